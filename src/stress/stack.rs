//! First motions gathered as if from one source, in bundles that are independent of each other.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::caps::{Caps, Running};
use super::grid::{Cells, Grid};
use super::scoring::Block;
use super::tensor::ray_basis;
use crate::focal::{Polarity, Vector};
use crate::simd::{LANES, Lanes};

/// One station's first motion for one event.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Motion {
    pub station: u64,
    pub ray: [f32; 3],
    pub polarity: Polarity,
    /// A whole number, so that what is added to a sum can be taken back exactly.
    pub weight_percent: u8,
}

impl Motion {
    pub fn new(station: u64, ray: &Vector, polarity: Polarity, weight: f64) -> Self {
        Self { station, ray: ray.cast().into(), polarity, weight_percent: (weight * 100.0).round() as u8 }
    }

    pub fn direction(&self) -> Vector {
        nalgebra::Vector3::from(self.ray).cast()
    }

    pub fn weight(&self) -> f64 {
        f64::from(self.weight_percent) / 100.0
    }
}

/// Cells about 11° wide.
pub const PATCHES: Cells = {
    const TANGENTS: [f64; 3] = [0.198_912_367_379_658, 0.414_213_562_373_095, 0.668_178_637_919_299];
    Cells { cuts: &[-TANGENTS[2], -TANGENTS[1], -TANGENTS[0], 0.0, TANGENTS[0], TANGENTS[1], TANGENTS[2]] }
};

/// One station's readings along one ray.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tally {
    pub station: u64,
    pub ray: [f32; 3],
    /// The ray's cell in [`PATCHES`].
    pub patch: u16,
    /// The sum of their weights.
    pub weight: f32,
    /// The weight of the compressions less that of the dilatations.
    pub balance: f32,
    pub readings: f32,
}

impl Tally {
    pub fn of(motion: &Motion, weight: f64) -> Self {
        Self {
            station: motion.station,
            ray: motion.ray,
            patch: PATCHES.of(&motion.direction()),
            weight: weight as f32,
            balance: (weight * motion.polarity.sign()) as f32,
            readings: 1.0,
        }
    }
}

/// The readings of one event, or of several whole events: the unit that is resampled.
#[derive(Debug, Default)]
pub struct Bundle {
    pub(super) tallies: Vec<Tally>,
    readings: u64,
    weight: f32,
    terms: OnceLock<Box<[Lanes]>>,
    blocks: OnceLock<Box<[Block]>>,
    caps: [OnceLock<Caps>; 2],
}

impl Bundle {
    pub fn of_event<'a>(motions: impl IntoIterator<Item = &'a Motion>) -> Self {
        motions.into_iter().map(|motion| Tally::of(motion, motion.weight())).collect()
    }

    pub fn tallies(&self) -> &[Tally] {
        &self.tallies
    }

    pub fn readings(&self) -> u64 {
        self.readings
    }

    pub fn weight(&self) -> f32 {
        self.weight
    }

    /// For each tally: its ray's basis times its weight, then its weight, and its balance.
    pub fn terms(&self) -> &[Lanes] {
        let terms = |tally: &Tally| {
            let [a, b, c, d, e] = (ray_basis(tally.ray).cast() * tally.weight).into();
            [a, b, c, d, e, tally.weight, tally.balance, 0.0]
        };
        self.terms.get_or_init(|| self.tallies.iter().map(terms).collect())
    }

    pub(super) fn blocks(&self) -> &[Block] {
        self.blocks.get_or_init(|| self.tallies.chunks(LANES).map(Block::new).collect())
    }

    /// On Aki's grid, or else on the dense one.
    pub(super) fn caps(&self, grid: Grid) -> &Caps {
        self.caps[usize::from(grid != Grid::Aki)].get_or_init(|| Caps::count(grid, [self]))
    }
}

impl FromIterator<Tally> for Bundle {
    fn from_iter<T: IntoIterator<Item = Tally>>(tallies: T) -> Self {
        let tallies: Vec<Tally> = tallies.into_iter().collect();
        Self {
            weight: tallies.iter().map(|tally| tally.weight).sum(),
            readings: tallies.iter().map(|tally| tally.readings as u64).sum(),
            tallies,
            ..Self::default()
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stack {
    pub events: u64,
    pub bundles: Vec<Arc<Bundle>>,
    /// Shared with the stacks before and after it, which mostly hold the same bundles. It changes no result.
    pub running: Running,
}

impl Stack {
    pub fn readings(&self) -> u64 {
        self.bundles.iter().map(|bundle| bundle.readings()).sum()
    }
}

/// One bundle for each event.
impl FromIterator<Arc<Bundle>> for Stack {
    fn from_iter<T: IntoIterator<Item = Arc<Bundle>>>(events: T) -> Self {
        let mut bundles: Vec<_> = events.into_iter().collect();
        let events = bundles.len() as u64;
        bundles.retain(|bundle| !bundle.tallies.is_empty());
        Self { events, bundles, running: Running::default() }
    }
}
