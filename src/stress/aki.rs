//! Aki's axes, the extremes of k, and how often chance would give them.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::grid::Grid;
use super::pattern::Caps;
use super::stack::Stack;
use crate::focal::Axis;

/// Aki takes the sphere to hold this many independent caps.
const INDEPENDENT_CAPS: i32 = 4;
const RESAMPLES: usize = 199;
/// Aki's 61 points, padded to a whole number of vector registers.
const LANES: usize = 64;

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

/// P and T, on the dense grid.
pub fn aki_axes(stack: &Stack) -> Option<[AkiAxis; 2]> {
    let caps = Caps::of_stack(Grid::Dense, stack);
    let [p_resampled, t_resampled] = resampled_p_values(stack);
    let extreme = |sign: f64, resampled_p_value: f64| {
        // On a plateau of k, the point with the most behind it wins.
        let merit = |point: usize| (caps.k(point).map(|k| sign * k), caps.weight[point]);
        let point = caps.well_covered().reduce(|best, point| if merit(point) > merit(best) { point } else { best })?;
        let aki_p_value = chance_of_extreme(f64::from(caps.weight[point]), -sign * f64::from(caps.balance[point]));
        Some(AkiAxis { axis: Grid::Dense.points().axes[point], k: caps.k(point)?, aki_p_value, resampled_p_value })
    };
    Some([extreme(1.0, p_resampled)?, extreme(-1.0, t_resampled)?])
}

/// For P and T. Reversing whole events keeps the station layout and each event's own coherence, and removes only
/// what the events have in common.
fn resampled_p_values(stack: &Stack) -> [f64; 2] {
    let total = Caps::of_stack(Grid::Aki, stack);
    let mut scale = [0.0; LANES];
    total.well_covered().for_each(|point| scale[point] = total.weight[point].max(1e-6).sqrt().recip());
    let scores = |balance: &[f32]| -> [f32; LANES] {
        std::array::from_fn(|point| balance.get(point).map_or(0.0, |balance| -balance * scale[point]))
    };
    let bundles: Vec<[f32; LANES]> =
        stack.bundles.iter().map(|bundle| scores(&bundle.caps(Grid::Aki).balance)).collect();
    let observed = scores(&total.balance).iter().fold([0.0f32; 2], |most, &sum| [most[0].max(sum), most[1].max(-sum)]);
    // The margin keeps rounding from breaking a tie.
    count_as_strong(&bundles, observed.map(|most| most - 1e-3)).map(|count| f64::from(count) / (RESAMPLES + 1) as f64)
}

/// The observed signs count as one trial.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn count_as_strong(bundles: &[[f32; LANES]], observed: [f32; 2]) -> [u32; 2] {
    let mut rng = ChaCha8Rng::seed_from_u64(1966);
    let mut as_strong = [1u32; 2];
    for _ in 0..RESAMPLES {
        let mut sums = [0.0; LANES];
        for word in bundles.chunks(64) {
            let bits = rng.next_u64();
            for (bit, bundle) in word.iter().enumerate() {
                let sign = 1.0 - 2.0 * ((bits >> bit) & 1) as f32;
                sums.iter_mut().zip(bundle).for_each(|(sum, score)| *sum += sign * score);
            }
        }
        as_strong[0] += u32::from(sums.iter().fold(false, |any, &sum| any | (sum >= observed[0])));
        as_strong[1] += u32::from(sums.iter().fold(false, |any, &sum| any | (-sum >= observed[1])));
    }
    as_strong
}
