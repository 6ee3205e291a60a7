//! Recognises a swarm: a run of events at one spot, far more than that spot's usual share of the region.
//!
//! The rule has no time scale, so it serves a region with an event a minute as well as one with an event a month.

use std::collections::VecDeque;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};
use statrs::distribution::{DiscreteCDF, Hypergeometric};

use super::Sighting;
use crate::network::Time;

/// A short run finds a sudden swarm, and a long one a swarm among other events.
const RUNS: [usize; 2] = [8, 40];
const FEWEST_NEIGHBOURS: u64 = 3;
const CHANCE: f64 = 5e-4;
/// A spot's radius, in location errors. The errors are clamped, so a spot is between 150 m and 5 km.
const RADII: [f64; 3] = [0.3, 0.8, 2.0];
const ERROR_RANGE_KM: (f64, f64) = (0.5, 2.5);
const FEWEST_USUAL_EVENTS: u64 = 20;
/// A swarm that lasts is let in at this pace, until its spot has become usual.
const ONE_IN: u32 = 25;
const ONE_EVERY_S: f64 = Time::DAY_S;
const REMEMBERED: usize = 340;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SwarmFilter {
    /// The places of the latest events, latest first, and whether each was held back.
    latest: VecDeque<(Vector3<f64>, bool)>,
    /// Of the events that were not, latest first.
    usual: VecDeque<Vector3<f64>>,
    held_back: u32,
    let_in_at: Time,
}

impl SwarmFilter {
    /// For which these events, earliest first, are the usual ones.
    pub fn after(events: Vec<&Sighting>) -> Self {
        Self { usual: events.iter().rev().map(|event| event.place_km).collect(), ..Self::default() }
    }

    /// If the event is to be held back, the radius of its swarm.
    pub fn judge(&mut self, event: &Sighting) -> Option<f64> {
        let mut radius_km = self.swarm_radius_km(event);
        self.held_back += u32::from(radius_km.is_some());
        if radius_km.is_some()
            && self.held_back >= ONE_IN
            && event.time.seconds_since(self.let_in_at).abs() >= ONE_EVERY_S
        {
            (radius_km, self.held_back, self.let_in_at) = (None, 0, event.time);
        }
        self.latest.push_front((event.place_km, radius_km.is_some()));
        self.latest.truncate(RUNS[1]);
        if radius_km.is_none() {
            self.usual.push_front(event.place_km);
            self.usual.truncate(REMEMBERED);
        }
        radius_km
    }

    /// Whether most of the latest events were a swarm's.
    pub fn is_swarming(&self) -> bool {
        2 * self.counted_in(RUNS[0]) < RUNS[0].min(self.latest.len())
    }

    /// How many of the events in the longer run were not held back.
    pub fn counted_lately(&self) -> usize {
        self.counted_in(RUNS[1])
    }

    fn counted_in(&self, run: usize) -> usize {
        self.latest.iter().take(run).filter(|event| !event.1).count()
    }

    fn swarm_radius_km(&self, event: &Sighting) -> Option<f64> {
        let radii_km = RADII.map(|radius| radius * event.error_km.clamp(ERROR_RANGE_KM.0, ERROR_RANGE_KM.1));
        let is_swarm = |run: usize, radius_km: f64| {
            let is_near = |place: &Vector3<f64>| (place - event.place_km).norm_squared() <= radius_km * radius_km;
            let neighbours = self.latest.iter().take(run).filter(|other| is_near(&other.0)).count() as u64;
            if neighbours < FEWEST_NEIGHBOURS {
                return false;
            }
            let earlier = self.usual.iter().skip(self.counted_in(run));
            let (all, near, run) =
                (earlier.len() as u64, earlier.filter(|place| is_near(place)).count() as u64, run as u64);
            // Fisher's exact test, where the spot's share has at least risen by half.
            all >= FEWEST_USUAL_EVENTS
                && 2 * neighbours * all > 3 * near * run
                && Hypergeometric::new(all + run, near + neighbours, run)
                    .is_ok_and(|chance| chance.sf(neighbours - 1) < CHANCE)
        };
        radii_km.into_iter().rev().find(|&radius_km| RUNS.iter().any(|&run| is_swarm(run, radius_km)))
    }
}
