//! Hypocentres from arrival times: Geiger's method with robust weights.

mod geiger;
mod linearised;
mod misfit;
mod origin;
mod search;

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use geiger::{OUTER_LIMIT_S, Observation, Problem, Trial, expected_error_s, median};
pub use linearised::{Linearised, linearise, slopes};
pub use origin::{Arrival, ArrivalRay, Origin, at_fixed_origin, covariance};

use crate::network::{Pick, Sensor};
use crate::travel::TravelTimes;

/// Four unknowns need four readings, and two stations cannot tell left from right.
const FEWEST_PHASES: usize = 4;
const FEWEST_STATIONS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error, Serialize, Deserialize)]
pub enum Unlocated {
    #[error("fewer than {FEWEST_PHASES} phases or {FEWEST_STATIONS} stations")]
    TooFewPicks,
    #[error("no hypocentre within the model's reach fits enough of the picks")]
    NoFit,
}

/// An origin, and an arrival for each pick that was given.
pub type Located = (Origin, Vec<Arrival>);

/// Solves from the picks alone. They must come in a fixed order for the answer to be the same to the last digit.
pub fn locate(tables: &TravelTimes, picks: &[(&Pick, Sensor)]) -> Result<Located, Unlocated> {
    let mut problem = Problem::new(tables, picks)?;
    let rough = search::rough_hypocentre(&mut problem);
    problem.reweigh(&rough);
    let best = search::best_depth(&mut problem, rough);
    polish(problem, best, picks)
}

/// Improves on an earlier origin, which is quicker. Starts afresh if that origin rested on little, or no longer fits.
pub fn refine(tables: &TravelTimes, picks: &[(&Pick, Sensor)], earlier: &Origin) -> Result<Located, Unlocated> {
    const TRUSTED_PHASES: u32 = 8;
    if earlier.phases < TRUSTED_PHASES {
        return locate(tables, picks);
    }
    let problem = Problem::new(tables, picks)?;
    let (start, offered) = (problem.trial_at(earlier), problem.count(|_| true).0);
    match polish(problem, start, picks) {
        Ok(located) if located.0.phases as usize * 4 >= offered * 3 => Ok(located),
        _ => locate(tables, picks),
    }
}

fn polish(mut problem: Problem, mut trial: Trial, picks: &[(&Pick, Sensor)]) -> Result<Located, Unlocated> {
    for tolerance_km in [0.05, 0.005] {
        problem.reweigh(&trial);
        trial = problem.descend(trial, tolerance_km).trial;
    }
    origin::describe(&mut problem, &trial, picks)
}
