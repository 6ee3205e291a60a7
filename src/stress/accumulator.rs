//! All of a region's first motions ever, in a space that does not grow with their number.
//!
//! Rays are binned by station and direction, and events are dealt whole into a fixed number of groups. The scatter between groups then stands
//! for the scatter between events. All sums are integers, so an event can be taken back without a trace.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::grid::Cells;
use super::stack::{Bundle, Motion, PATCHES, Stack, Tally};

const GROUPS: u64 = 64;
/// Cells under 3° wide.
const CELLS: Cells = Cells { per_edge: 32 };

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Sums {
    weight_percent: i64,
    balance_percent: i64,
    readings: i64,
}

#[derive(Debug, Default)]
struct Group {
    cells: BTreeMap<(u64, u16), Sums>,
    bundle: OnceLock<Arc<Bundle>>,
}

#[derive(Debug, Default)]
pub struct Accumulator {
    events: i64,
    groups: BTreeMap<u64, Group>,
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
            let cell = (motion.station, CELLS.of(&motion.direction()));
            let sums = group.cells.entry(cell).or_default();
            sums.weight_percent += times * i64::from(motion.weight_percent);
            sums.balance_percent += times * i64::from(motion.weight_percent) * motion.polarity.sign() as i64;
            sums.readings += times;
            if sums.readings == 0 {
                group.cells.remove(&cell);
            }
        }
    }

    pub fn stack(&self) -> Stack {
        let tally = |(&(station, cell), sums): (&(u64, u16), &Sums)| Tally {
            station,
            patch: CELLS.coarser(cell, PATCHES),
            ray: CELLS.centre(cell).cast().into(),
            weight: sums.weight_percent as f32 / 100.0,
            balance: sums.balance_percent as f32 / 100.0,
            readings: sums.readings as f32,
        };
        let filled = self.groups.values().filter(|group| !group.cells.is_empty());
        let bundles =
            filled.map(|group| group.bundle.get_or_init(|| Arc::new(group.cells.iter().map(tally).collect())));
        Stack { events: self.events.max(0) as u64, bundles: bundles.cloned().collect() }
    }
}
