//! The readings that are left out because their station looks reversed.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Sighting;
use crate::network::Time;
use crate::stress::{TensorFit, roster};

const SPANS_KEPT: usize = 8;

/// The spans of time in which stations' readings are not used.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SetAside(BTreeMap<u64, Vec<(Time, Time)>>);

impl SetAside {
    pub fn covers(&self, station: u64, time: Time) -> bool {
        self.0.get(&station).is_some_and(|spans| spans.iter().any(|&(start, end)| (start..end).contains(&time)))
    }

    /// With some more stations that are left out at all times.
    pub(super) fn and(&self, more: &[u64]) -> LeftOut {
        let spans = self.0.iter().flat_map(|(&station, spans)| spans.iter().map(move |&span| (station, span)));
        let all = spans.chain(more.iter().map(|&station| (station, (Time::MIN, Time::MAX))));
        LeftOut(all.map(|(station, (start, end))| (roster::number(station), start..end)).collect())
    }

    /// From this time on, until it [recovers](Self::recover).
    pub(super) fn suspect(&mut self, station: u64, from: Time) {
        let spans = self.0.entry(station).or_default();
        spans.drain(..spans.len().saturating_sub(SPANS_KEPT));
        spans.push((from, Time::MAX));
    }

    pub(super) fn recover(&mut self, station: u64, time: Time) {
        if let Some(span) = self.0.get_mut(&station).and_then(|spans| spans.last_mut()) {
            span.1 = time;
        }
    }

    pub(super) fn forget(&mut self, is_chosen: impl Fn(u64) -> bool) {
        self.0.retain(|&station, _| !is_chosen(station));
    }

    pub(super) fn is_suspect(&self, station: u64) -> bool {
        self.0.get(&station).and_then(|spans| spans.last()).is_some_and(|span| span.1 == Time::MAX)
    }

    /// Since when the station has been as it is believed to be.
    pub(super) fn last_change(&self, station: u64) -> Time {
        let span = self.0.get(&station).and_then(|spans| spans.last());
        span.map_or(Time::MIN, |&(start, end)| if end == Time::MAX { start } else { end })
    }
}

/// Stations whose readings are not used, by their numbers in the roster, and when.
pub(super) struct LeftOut(Vec<(u32, Range<Time>)>);

impl LeftOut {
    #[inline]
    pub fn at(&self, time: Time) -> impl Iterator<Item = u32> {
        self.0.iter().filter(move |(_, span)| span.contains(&time)).map(|(station, _)| *station)
    }

    /// Of the rest of these events' readings.
    pub fn fit(&self, events: &[&Sighting]) -> Option<TensorFit> {
        let bundles = events.iter().map(|event| event.bundle());
        TensorFit::leaving_out(bundles, |index, stations| stations.extend(self.at(events[index].time)))
    }
}
