//! Aki's axes, the extremes of k, and how often chance would give them.

use super::grid::Grid;
use super::running::Sums;
use super::stack::Stack;
use crate::focal::Axis;

/// Aki takes the sphere to hold this many independent caps.
const INDEPENDENT_CAPS: i32 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AkiAxis {
    pub axis: Axis,
    pub k: f64,
    /// By Aki's binomial test, which takes every reading as independent and so is too generous.
    pub aki_p_value: f64,
    /// The share of trials, each reversing whole events at random, in which the pattern is as strong.
    pub resampled_p_value: f64,
}

/// Aki's probability that random signs give one polarity such a `majority` of `total` readings somewhere.
///
/// Weighted sums stand in for counts: the incomplete beta function is the binomial tail, and needs no whole numbers.
pub fn chance_of_extreme(total: f64, majority: f64) -> f64 {
    let (more, fewer) = ((total + majority) / 2.0, ((total - majority) / 2.0).max(0.0));
    let tail = statrs::function::beta::checked_beta_reg(more, fewer + 1.0, 0.5).unwrap_or(1.0);
    1.0 - (1.0 - tail.clamp(0.0, 1.0)).powi(INDEPENDENT_CAPS)
}

/// P and T, on the dense grid. `sums` are those of the stack.
pub fn aki_axes(stack: &Stack, sums: &mut Sums) -> Option<[AkiAxis; 2]> {
    let ([p, t], [p_resampled, t_resampled]) = (sums.dense.extremes()?, sums.resampled_p_values(stack));
    let axis = |point: usize, sign: f64, resampled_p_value: f64| {
        let caps = &sums.dense;
        let aki_p_value = chance_of_extreme(caps.weight(point), -sign * caps.balance(point));
        Some(AkiAxis { axis: Grid::Dense.points().axes[point], k: caps.k(point)?, aki_p_value, resampled_p_value })
    };
    Some([axis(p, 1.0, p_resampled)?, axis(t, -1.0, t_resampled)?])
}
