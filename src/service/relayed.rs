//! The messages of a group's own topics: a version byte, then postcard.

use std::sync::Arc;

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};

use super::models::Proposal;
use crate::engine::{Solution, Source};
use crate::network::Time;
use crate::store::upgrade_survey;

const VERSION: u8 = 2;
/// The number by which postcard knows [`Relayed::Model`].
const MODEL: u8 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Relayed {
    Event(Arc<Solution>),
    /// `offset` is how far the locator had read, by which an aggregator knows an old report from a new one.
    Progress {
        source: Source,
        offset: i64,
        horizon: Time,
    },
    /// On the models topic.
    Model(Proposal),
    Acknowledged {
        alert_id: String,
        by: String,
    },
}

impl Relayed {
    pub fn encode(&self) -> anyhow::Result<Vec<u8>> {
        Ok(postcard::to_extend(self, vec![VERSION])?)
    }

    pub fn decode(bytes: &[u8]) -> anyhow::Result<Self> {
        match bytes {
            [1, MODEL, survey @ ..] => Self::decode(&[&[VERSION, MODEL], &*upgrade_survey(survey)?].concat()),
            [1 | VERSION, body @ ..] => postcard::from_bytes(body).context("it is damaged"),
            _ => bail!("it is not of a format version up to {VERSION}"),
        }
    }

    /// A later version's message must stop the reader; anything else on the topic is only in the way.
    pub fn is_of_later_version(bytes: &[u8]) -> bool {
        bytes.first().is_some_and(|version| (VERSION + 1..8).contains(version))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::SurveySpec;
    use crate::network::Station;
    use crate::travel::aki1966;

    #[test]
    fn a_model_that_was_relayed_in_version_1_is_read() {
        let station = Station::new("ZZ", "BETA", 46.1, 7.2, 900.0);
        let spec = SurveySpec::plain(vec![station.clone()].into(), aki1966(32.0));
        let stations = vec![("ZZ", "BETA", station.position, 0.9, station.key(), Vec::<(Time, Time)>::new())];
        let written =
            (1u8, 2u8, stations, vec![("BETA", vec![0usize])], &spec.model, &spec.corrections, spec.magnitude, "note");
        let read = Relayed::decode(&postcard::to_stdvec(&written).unwrap()).unwrap();
        assert_eq!(read, Relayed::Model(Proposal { spec: Arc::new(spec), note: "note".into() }));
    }
}
