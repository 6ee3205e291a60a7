//! Learns travel times from the picks, by the two methods of the Travel Time Group (1967).

mod curves;
mod joint;

#[cfg(test)]
mod tests;

use rayon::prelude::*;
use smol_str::SmolStr;

pub use curves::fit_curves;
pub use joint::fit_corrections;

use crate::engine::Survey;
use crate::locate::{self, Located, median};
use crate::network::{Phase, Pick, Sensor, stable_hash};
use crate::travel::TravelTimes;

/// Each round relocates every event, and fits again.
pub const ROUNDS: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("too few events to learn from: {FEWEST_EVENTS} with {FEWEST_PHASES} phases or more are needed")]
pub struct TooFewEvents;

const FEWEST_EVENTS: usize = 10;
/// An event's own four unknowns take up its first four.
const FEWEST_PHASES: u32 = 6;

/// An event's picks that are for locating, with their stations.
#[derive(Clone)]
pub struct Event<'a> {
    hash: u64,
    picks: Vec<(&'a Pick, Sensor<'a>)>,
}

impl<'a> Event<'a> {
    pub fn new(event_id: &SmolStr, picks: &'a [Pick], survey: &'a Survey) -> Self {
        let picks = survey.with_stations(picks).into_iter().filter(|(pick, _)| pick.is_for_locating()).collect();
        Self { hash: stable_hash(event_id.as_bytes()), picks }
    }
}

/// The events to fit, and as many to test on. An event always falls on the same side.
pub fn split<'a>(events: &[Event<'a>]) -> (Vec<Event<'a>>, Vec<Event<'a>>) {
    events.iter().cloned().partition(|event| event.hash.is_multiple_of(2))
}

/// Afresh in the first rounds, while the times still change much, and in every third.
fn relocate(
    events: &[Event],
    tables: &TravelTimes,
    last: &[Option<Located>],
    round: u64,
) -> Result<Vec<Option<Located>>, TooFewEvents> {
    let locate = |(index, event): (usize, &Event)| {
        let located = match last.get(index).and_then(Option::as_ref).filter(|_| round > 1 && !round.is_multiple_of(3)) {
            Some((origin, _)) => locate::refine(tables, &event.picks, origin),
            None => locate::locate(tables, &event.picks),
        };
        located.ok().filter(|(origin, _)| origin.phases >= FEWEST_PHASES)
    };
    let located: Vec<_> = events.par_iter().enumerate().map(locate).collect();
    if located.iter().flatten().count() < FEWEST_EVENTS { Err(TooFewEvents) } else { Ok(located) }
}

/// Median absolute residuals, outliers included.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Residuals {
    pub events: usize,
    pub picks: usize,
    pub all_s: f64,
    /// By phase.
    pub by_phase_s: [Option<f64>; 2],
}

/// Under each of two sets of times, over the picks that both can place.
pub fn compare(events: &[Event], tables: [&TravelTimes; 2]) -> [Residuals; 2] {
    let residuals = |event: &Event| {
        let [before, after] = tables.map(|tables| locate::locate(tables, &event.picks).ok());
        let pairs = event.picks.iter().zip(before?.1.into_iter().zip(after?.1));
        Some(
            pairs
                .filter_map(|((pick, _), (a, b))| {
                    Some((pick.phase, [a.ray?.residual_s.abs(), b.ray?.residual_s.abs()]))
                })
                .collect::<Vec<_>>(),
        )
    };
    let by_event: Vec<Vec<(Phase, [f32; 2])>> = events.par_iter().filter_map(residuals).collect();
    [0, 1].map(|side| {
        let of = |phase: Option<Phase>| {
            median(
                &mut by_event
                    .iter()
                    .flatten()
                    .filter(|pick| phase.is_none_or(|phase| pick.0 == phase))
                    .map(|pick| f64::from(pick.1[side]))
                    .collect::<Vec<_>>(),
            )
        };
        Residuals {
            events: by_event.len(),
            picks: by_event.iter().map(Vec::len).sum(),
            all_s: of(None).unwrap_or(0.0),
            by_phase_s: [Phase::P, Phase::S].map(|phase| of(Some(phase))),
        }
    })
}
