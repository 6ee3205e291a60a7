//! Aki's smoothed radiation pattern: the balance of first motions within 45° of each direction or its opposite.

use super::aki;
use super::grid::Grid;
use super::stack::{Stack, Tally};
use crate::focal::Axis;

/// Where k rests on fewer readings it is shown, but cannot be an axis.
pub const FEWEST_READINGS: f32 = 10.0;

/// Sums over the cap round each point of a grid.
#[derive(Clone, Debug)]
pub struct Caps {
    pub weight: Vec<f32>,
    pub balance: Vec<f32>,
    pub readings: Vec<f32>,
}

impl Caps {
    pub fn count(grid: Grid, tallies: &[Tally]) -> Self {
        let points = grid.points();
        let count = points.axes.len();
        let (mut weight, mut balance, mut readings) = (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
        let (north, east, down) = (&points.north[..count], &points.east[..count], &points.down[..count]);
        for tally in tallies {
            for point in 0..count {
                let cosine = tally.ray[0] * north[point] + tally.ray[1] * east[point] + tally.ray[2] * down[point];
                let inside = if cosine * cosine >= 0.5 { 1.0 } else { 0.0 };
                weight[point] += inside * tally.weight;
                balance[point] += inside * tally.balance;
                readings[point] += inside * tally.readings;
            }
        }
        Self { weight, balance, readings }
    }

    pub fn of_stack(grid: Grid, stack: &Stack) -> Self {
        let mut total = Self::count(grid, &[]);
        for caps in stack.bundles.iter().map(|bundle| bundle.caps(grid)) {
            add(&mut total.weight, &caps.weight);
            add(&mut total.balance, &caps.balance);
            add(&mut total.readings, &caps.readings);
        }
        total
    }

    /// +1 where all are dilatations, -1 where all are compressions.
    pub fn k(&self, point: usize) -> Option<f64> {
        (self.weight[point] > 0.0).then(|| f64::from(-self.balance[point] / self.weight[point]).clamp(-1.0, 1.0) + 0.0)
    }

    /// The points that may be an axis.
    pub fn well_covered(&self) -> impl Iterator<Item = usize> {
        (0..self.readings.len()).filter(|&point| self.readings[point] >= FEWEST_READINGS)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add(sums: &mut [f32], parts: &[f32]) {
    for (sum, part) in sums.iter_mut().zip(parts) {
        *sum += part;
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PatternPoint {
    pub axis: Axis,
    pub k: Option<f64>,
    pub readings: u64,
    /// Sums of weights.
    pub compressions: f64,
    pub dilatations: f64,
    pub can_be_axis: bool,
    /// By Aki's test, at 5%.
    pub is_significant: bool,
}

pub fn pattern(stack: &Stack, grid: Grid) -> Vec<PatternPoint> {
    let caps = Caps::of_stack(grid, stack);
    let point = |(point, &axis): (usize, &Axis)| {
        let (weight, balance) = (f64::from(caps.weight[point]), f64::from(caps.balance[point]));
        PatternPoint {
            axis,
            k: caps.k(point),
            readings: caps.readings[point] as u64,
            compressions: (weight + balance) / 2.0,
            dilatations: (weight - balance) / 2.0,
            can_be_axis: caps.readings[point] >= FEWEST_READINGS,
            is_significant: aki::chance_of_extreme(weight, balance.abs()) <= 0.05,
        }
    };
    grid.points().axes.iter().enumerate().map(point).collect()
}
