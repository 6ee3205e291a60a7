//! A pick as named fields of text: the columns of a table, or the keys of a JSON object.

use super::draft::{Draft, quality_of_error, quality_of_score};
use super::words::{self, decimal, probability, whole};
use crate::formats::stations::{CHANNEL, LATITUDE, LOCATION, LONGITUDE, NETWORK, STATION};
use crate::formats::table::{Names, is_blank, number};
use crate::network::{FirstMotion, PickMessage, Reject};

macro_rules! fields {
    ($($(#[$note:meta])* $field:ident: $names:expr,)*) => {
        #[derive(Clone, Copy)]
        pub enum Field { $($(#[$note])* $field,)* }

        /// In the order of [`Field`].
        pub const FIELDS: [Names; [$(Field::$field),*].len()] = [$($names),*];
    };
}

fields! {
    EventId: &["event_id", "event"],
    Network: NETWORK,
    Station: STATION,
    Location: LOCATION,
    Channel: CHANNEL,
    Phase: &["phase", "phase_type", "phase_hint"],
    Time: &["time", "phase_time", "peak_time", "timestamp"],
    Polarity: &["polarity", "first_motion"],
    Onset: &["onset"],
    Weight: &["weight"],
    PickId: &["pick_id"],
    Revision: &["revision"],
    Retracted: &["retracted"],
    Duration: &["duration_s", "coda_s", "coda_duration"],
    Latitude: LATITUDE,
    Longitude: LONGITUDE,
    Depth: &["depth_km"],
    Magnitude: &["magnitude", "mag"],
    PolarityWeight: &["polarity_weight"],
    /// PhaseNet+'s: the probability of up, less that of down.
    SignedPolarity: &["phase_polarity"],
    /// SeisBench's: that of the polarity given.
    PolarityProbability: &["polarity_probability"],
    Score: &["phase_score", "probability", "prob"],
    TimeError: &["time_error_s", "time_uncertainty"],
    /// In the older PhaseNet form these two are the station and the phase. In the USGS forms they are the pick's id
    /// and the word "Pick".
    Id: &["id"],
    Type: &["type"],
}

const fn names(field: Field) -> Names {
    FIELDS[field as usize]
}

/// The columns of a table of picks, of hypocentres, of magnitudes, or of the older PhaseNet's picks.
pub const REQUIRED: [&[Names]; 4] = [
    &[STATION, names(Field::Phase), names(Field::Time)],
    &[names(Field::EventId), names(Field::Time), LATITUDE, LONGITUDE, names(Field::Depth)],
    &[names(Field::EventId), names(Field::Magnitude)],
    &[names(Field::Id), names(Field::Type), &["timestamp"]],
];

/// Each is trimmed, and empty if it is missing.
pub struct Fields<'a>(pub [&'a str; FIELDS.len()]);

impl<'a> Fields<'a> {
    fn get(&self, field: Field) -> &'a str {
        self.0[field as usize]
    }

    pub fn message(&self) -> Result<PickMessage, Reject> {
        use Field::*;
        let (id, kind) = (self.get(Id), self.get(Type));
        let is_unnamed = self.get(Station).is_empty() && self.get(Phase).is_empty();
        let is_old_phasenet = is_unnamed && matches!(kind, "p" | "s" | "P" | "S");
        let is_usgs = kind.eq_ignore_ascii_case("pick");
        let is_about_event = is_unnamed
            && !is_old_phasenet
            && [Latitude, Longitude, Depth, Magnitude].iter().any(|&field| !is_blank(self.get(field)));
        let of_event = |field| if is_about_event { decimal(names(field)[0], self.get(field)) } else { Ok(None) };
        let (first_motion, polarity_weight) = self.polarity()?;
        Draft {
            // Tables write a missing id as "nan" or "null".
            event_id: Some(self.get(EventId)).filter(|event_id| !is_blank(event_id)).unwrap_or(""),
            network: self.get(Network),
            station: if is_old_phasenet { id } else { self.get(Station) },
            location: self.get(Location),
            channel: self.get(Channel),
            phase: if is_old_phasenet { kind } else { self.get(Phase) },
            may_lack_phase: is_usgs,
            time: words::time(self.get(Time))?,
            first_motion,
            onset: words::onset(self.get(Onset))?,
            polarity_weight,
            quality_code: self.quality_code()?,
            pick_id: if is_usgs && self.get(PickId).is_empty() { id } else { self.get(PickId) },
            revision: whole("revision", self.get(Revision), "a whole number")?,
            is_retracted: words::truth("retracted", self.get(Retracted))?,
            duration_s: decimal("duration_s", self.get(Duration))?,
            place: [of_event(Latitude)?, of_event(Longitude)?, of_event(Depth)?],
            magnitude: of_event(Magnitude)?,
            is_about_event,
        }
        .message()
    }

    fn quality_code(&self) -> Result<u32, Reject> {
        if !is_blank(self.get(Field::Weight)) {
            return whole("weight", self.get(Field::Weight), "a quality code from 0 to 9");
        }
        let by_error = decimal("time_error_s", self.get(Field::TimeError))?.map(quality_of_error);
        Ok(by_error.or(probability("the pick's score", self.get(Field::Score))?.map(quality_of_score)).unwrap_or(0))
    }

    /// With its weight, if the picker gives one.
    fn polarity(&self) -> Result<(Option<FirstMotion>, Option<f64>), Reject> {
        let (word, signed) = (self.get(Field::Polarity), self.get(Field::SignedPolarity));
        if is_blank(word)
            && !is_blank(signed)
            && let Some(balance) = number(signed)
        {
            let motion = if balance > 0.0 { FirstMotion::Up } else { FirstMotion::Down };
            return Ok(((balance != 0.0).then_some(motion), Some(balance.abs())));
        }
        let Some(motion) = words::first_motion(if is_blank(word) { signed } else { word })? else {
            return Ok((None, None));
        };
        let chance = probability("polarity_probability", self.get(Field::PolarityProbability))?;
        let weight = probability("polarity_weight", self.get(Field::PolarityWeight))?;
        Ok((Some(motion), weight.or(chance.map(|chance| (2.0 * chance - 1.0).max(0.0)))))
    }
}
