//! Aki's smoothed radiation pattern: the balance of first motions within 45° of each direction or its opposite.

use super::aki;
use super::caps::Caps;
use super::grid::Grid;
use super::stack::Stack;
use crate::focal::Axis;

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
    let caps = match grid {
        Grid::Aki => stack.with_sums(|sums| sums.coarse.clone()),
        Grid::Dense => stack.with_sums(|sums| sums.dense.clone()),
        Grid::Oike | Grid::Nishida => Caps::count(grid, stack.bundles.iter().map(|bundle| &**bundle)),
    };
    let point = |(point, &axis): (usize, &Axis)| {
        let (weight, balance) = (caps.weight(point), caps.balance(point));
        PatternPoint {
            axis,
            k: caps.k(point),
            readings: caps.readings(point),
            compressions: (weight + balance) / 2.0,
            dilatations: (weight - balance) / 2.0,
            can_be_axis: caps.can_be_axis(point),
            is_significant: aki::chance_of_extreme(weight, balance.abs()) <= 0.05,
        }
    };
    grid.points().axes.iter().enumerate().map(point).collect()
}
