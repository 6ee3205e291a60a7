//! Measures the alerts on streams whose truth is known: how often they cry wolf, and how soon they find a change.

mod pool;
mod scenario;

use rand::SeedableRng;
use rayon::prelude::*;

pub use pool::{Pool, PoolEvent, simulated_pools};
pub use scenario::Scenario;

use crate::network::{Inventory, stable_hash};
use crate::simulate::Random;
use crate::watch::{Alert, AlertKind, AlertState, Evidence, Vigilance, Watch, WatchSettings};

/// What one stream raised. Delays count events from the start of the change.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub watched_events: u64,
    pub shifts: u64,
    pub migrations: u64,
    /// Alerts for stations that the scenario did not reverse, and that are not named in the untouched stream.
    pub wrong_stations: Vec<String>,
    pub shift_delay: Option<usize>,
    pub station_delay: Option<usize>,
    pub alerts: Vec<Alert>,
}

pub fn trial(pool: &Pool, scenario: Scenario, settings: WatchSettings, inventory: &Inventory, seed: u64) -> Trial {
    let stream = scenario.stream(pool, &mut Random::seed_from_u64(seed));
    let (mut watch, mut trial) = (Watch::new(settings), Trial::default());
    let reversed = stream.reversed.and_then(|key| inventory.by_key(key)).map(|station| station.name());
    for (index, sighting) in stream.sightings.into_iter().enumerate() {
        let alerts = watch.observe(sighting, std::slice::from_ref(&pool.name), inventory);
        trial.watched_events += u64::from(!matches!(watch.vigilance(&pool.name), Vigilance::TooFewEvents(_)));
        let delay = (index + 1).checked_sub(stream.change_at).filter(|&delay| delay > 0);
        for alert in alerts.iter().filter(|alert| alert.state == AlertState::Raised) {
            match (alert.kind, &alert.evidence) {
                (_, Evidence::Station(suspicion)) if Some(suspicion.name()) == reversed => {
                    trial.station_delay = trial.station_delay.or(delay)
                }
                (_, Evidence::Station(suspicion)) => trial.wrong_stations.push(suspicion.name()),
                (AlertKind::StressShift, _) => {
                    (trial.shifts, trial.shift_delay) = (trial.shifts + 1, trial.shift_delay.or(delay))
                }
                _ => trial.migrations += 1,
            }
        }
        trial.alerts.extend(alerts);
    }
    trial
}

/// The same number of streams from each pool, each with a seed of its own.
pub fn trials(
    pools: &[Pool],
    scenario: Scenario,
    runs_each: u64,
    settings: WatchSettings,
    seed: u64,
) -> Vec<Vec<Trial>> {
    let run = |pool: &Pool, run: u64| {
        let seed = stable_hash(format!("{seed} {} {scenario:?} {run}", pool.name).as_bytes());
        Trial { alerts: Vec::new(), ..trial(pool, scenario, settings, &pool.inventory, seed) }
    };
    pools.iter().map(|pool| (0..runs_each).into_par_iter().map(|index| run(pool, index)).collect()).collect()
}
