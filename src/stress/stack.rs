//! First motions gathered as if from one source, in bundles that are independent of each other.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::caps::Caps;
use super::grid::{Cells, Grid};
use super::roster;
use super::running::Running;
use super::tensor::ray_basis;
use super::trials::{Signs, draw_signs};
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
        Self { station, ray: ray.cast().into(), polarity, weight_percent: (weight * 100.0 + 0.5) as u8 }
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
    pub patch: u8,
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

/// Tallies side by side. A spare lane has no weight.
#[derive(Debug, Default)]
pub struct Block {
    /// Of the rays.
    pub basis: [Lanes; 5],
    pub weight: Lanes,
    pub balance: Lanes,
    pub per_reading: Lanes,
    /// By their numbers in the [`roster`].
    pub stations: [u32; LANES],
    pub patches: [u8; LANES],
}

impl Block {
    fn new(tallies: &[Tally]) -> Self {
        // A spare lane has a patch to itself, so that its sum waits for no other.
        let patches = std::array::from_fn(|lane| u8::MAX - lane as u8);
        let stations = roster::numbers(tallies.iter().map(|tally| tally.station));
        let mut block = Self { stations, patches, ..Self::default() };
        for (lane, tally) in tallies.iter().enumerate() {
            block.basis.iter_mut().zip(&ray_basis(tally.ray)).for_each(|(row, part)| row[lane] = *part as f32);
            (block.weight[lane], block.balance[lane]) = (tally.weight, tally.balance);
            (block.per_reading[lane], block.patches[lane]) = (1.0 / tally.readings, tally.patch);
        }
        block
    }
}

/// The readings of one event, or of several whole events: the unit that is resampled.
#[derive(Debug, Default)]
pub struct Bundle {
    tallies: Vec<Tally>,
    readings: u64,
    weight: f32,
    blocks: OnceLock<Box<[Block]>>,
    caps: [OnceLock<Caps>; 2],
    signs: OnceLock<Signs>,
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

    pub fn blocks(&self) -> &[Block] {
        self.blocks.get_or_init(|| self.tallies.chunks(LANES).map(Block::new).collect())
    }

    /// Of a station's first tally, by its number in the [`roster`].
    pub fn place_of(&self, station: u32) -> Option<usize> {
        let lanes = |block: &Block| {
            (0..LANES).fold(0u32, |bits, lane| bits | u32::from(block.stations[lane] == station) << lane)
        };
        let (index, lanes) = self.blocks().iter().map(lanes).enumerate().find(|(_, lanes)| *lanes != 0)?;
        Some(index * LANES + lanes.trailing_zeros() as usize)
    }

    pub(super) fn signs(&self) -> &Signs {
        self.signs.get_or_init(|| draw_signs(&self.tallies))
    }

    /// On Aki's grid, or else on the dense one.
    pub(super) fn caps(&self, grid: Grid) -> &Caps {
        self.caps[usize::from(grid != Grid::Aki)].get_or_init(|| Caps::count(grid, [self]))
    }
}

impl FromIterator<Tally> for Bundle {
    fn from_iter<T: IntoIterator<Item = Tally>>(tallies: T) -> Self {
        let given = tallies.into_iter();
        let mut tallies = Vec::with_capacity(given.size_hint().1.unwrap_or(0));
        tallies.extend(given);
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
