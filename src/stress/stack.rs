//! First motions gathered as if from one source, in bundles that are independent of each other.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::grid::{Cells, Grid};
use super::pattern::Caps;
use crate::focal::{Polarity, Vector};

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
pub const PATCHES: Cells = Cells { per_edge: 8 };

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
    on_aki_grid: OnceLock<Caps>,
    on_dense_grid: OnceLock<Caps>,
}

impl Bundle {
    pub fn of_event<'a>(motions: impl IntoIterator<Item = &'a Motion>) -> Self {
        motions.into_iter().map(|motion| Tally::of(motion, motion.weight())).collect()
    }

    pub fn tallies(&self) -> &[Tally] {
        &self.tallies
    }

    pub fn readings(&self) -> u64 {
        self.tallies.iter().map(|tally| tally.readings as u64).sum()
    }

    /// The sums are kept for the two grids that every update needs.
    pub(super) fn caps(&self, grid: Grid) -> std::borrow::Cow<'_, Caps> {
        let count = || Caps::count(grid, &self.tallies);
        match grid {
            Grid::Aki => std::borrow::Cow::Borrowed(self.on_aki_grid.get_or_init(count)),
            Grid::Dense => std::borrow::Cow::Borrowed(self.on_dense_grid.get_or_init(count)),
            Grid::Oike | Grid::Nishida => std::borrow::Cow::Owned(count()),
        }
    }
}

impl FromIterator<Tally> for Bundle {
    fn from_iter<T: IntoIterator<Item = Tally>>(tallies: T) -> Self {
        Self { tallies: tallies.into_iter().collect(), ..Self::default() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stack {
    pub events: u64,
    pub bundles: Vec<Arc<Bundle>>,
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
        Self { events, bundles }
    }
}
