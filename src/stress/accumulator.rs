//! All of a region's first motions ever, in a space that does not grow with their number.
//!
//! Events are dealt whole into a fixed number of groups, whose scatter then stands for that between events. In a
//! group, a station's rays through one patch of the sphere are kept as their mean. All sums are integers, so an event
//! can be taken back without a trace.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::running::Running;
use super::stack::{Bundle, Motion, PATCHES, Stack, Tally};

const GROUPS: u64 = 32;
/// The length of a ray whose components are rounded to integers.
const RAY_LENGTH: f64 = 1e6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Sums {
    weight_percent: i64,
    balance_percent: i64,
    readings: i64,
    rays: Vector3<i64>,
}

#[derive(Debug, Default)]
struct Group {
    cells: FxHashMap<(u64, u8), Sums>,
    bundle: OnceLock<Arc<Bundle>>,
}

#[derive(Debug, Default)]
pub struct Accumulator {
    events: i64,
    groups: BTreeMap<u64, Group>,
    running: Running,
}

impl Accumulator {
    /// `event_hash` picks the event's group.
    pub fn add(&mut self, event_hash: u64, motions: &[Motion]) {
        self.change(event_hash, motions, 1);
    }

    pub fn remove(&mut self, event_hash: u64, motions: &[Motion]) {
        self.change(event_hash, motions, -1);
    }

    fn change(&mut self, event_hash: u64, motions: &[Motion], times: i64) {
        self.events += times;
        let group = self.groups.entry(event_hash % GROUPS).or_default();
        group.bundle.take();
        for motion in motions {
            let ray = motion.direction();
            let cell = (motion.station, PATCHES.of(&ray));
            let sums = group.cells.entry(cell).or_default();
            sums.weight_percent += times * i64::from(motion.weight_percent);
            sums.balance_percent += times * i64::from(motion.weight_percent) * motion.polarity.sign() as i64;
            sums.readings += times;
            // A patch holds opposite rays too, which must not cancel.
            sums.rays += (ray * ray[ray.iamax()].signum() * RAY_LENGTH)
                .map(|part| times * (part + 0.5f64.copysign(part)) as i64);
            if sums.readings == 0 {
                group.cells.remove(&cell);
            }
        }
    }

    pub fn stack(&self) -> Stack {
        let tally = |(&(station, patch), sums): (&(u64, u8), &Sums)| Tally {
            station,
            patch,
            ray: sums.rays.map(|part| part as f64).normalize().cast().into(),
            weight: sums.weight_percent as f32 / 100.0,
            balance: sums.balance_percent as f32 / 100.0,
            readings: sums.readings as f32,
        };
        let filled = self.groups.values().filter(|group| !group.cells.is_empty());
        let bundle = |group: &Group| {
            let mut tallies: Vec<Tally> = group.cells.iter().map(tally).collect();
            tallies.sort_unstable_by_key(|tally| (tally.station, tally.patch));
            Arc::new(tallies.into_iter().collect())
        };
        let bundles = filled.map(|group| group.bundle.get_or_init(|| bundle(group)));
        Stack { events: self.events.max(0) as u64, bundles: bundles.cloned().collect(), running: self.running.clone() }
    }
}
