//! Aki's axes, the extremes of k, and how often chance would give them.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::caps::Caps;
use super::grid::Grid;
use super::stack::Stack;
use crate::focal::Axis;
use crate::simd::*;

/// Aki takes the sphere to hold this many independent caps.
const INDEPENDENT_CAPS: i32 = 4;
const RESAMPLES: usize = 199;
/// The sums under every choice of signs are tabled for so many bundles at a time.
const GROUP: usize = 4;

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

/// P and T, on the dense grid. `coarse` is the stack on Aki's.
pub fn aki_axes(stack: &Stack, coarse: &Caps) -> Option<[AkiAxis; 2]> {
    let caps = Caps::of_stack(Grid::Dense, stack);
    let [p_resampled, t_resampled] = resampled_p_values(stack, coarse);
    let ks: Vec<(usize, f64)> = caps.well_covered().filter_map(|point| Some((point, caps.k(point)?))).collect();
    let extreme = |sign: f64, resampled_p_value: f64| {
        // On a plateau of k, the point with the most behind it wins.
        let merits = ks.iter().map(|&(point, k)| (sign * k, point));
        let is_better = |own: (f64, usize), best: (f64, usize)| {
            own.0 > best.0 || (own.0 == best.0 && caps.weight(own.1) > caps.weight(best.1))
        };
        let (_, point) = merits.reduce(|best, own| if is_better(own, best) { own } else { best })?;
        let aki_p_value = chance_of_extreme(caps.weight(point), -sign * caps.balance(point));
        Some(AkiAxis { axis: Grid::Dense.points().axes[point], k: caps.k(point)?, aki_p_value, resampled_p_value })
    };
    Some([extreme(1.0, p_resampled)?, extreme(-1.0, t_resampled)?])
}

/// For P and T. Reversing whole events keeps the station layout and each event's own coherence, and removes only
/// what the events have in common.
fn resampled_p_values(stack: &Stack, total: &Caps) -> [f64; 2] {
    let mut scales = vec![[0.0; WIDE]; Grid::Aki.points().vectors.len()];
    let mut observed = [0.0f32; 2];
    for point in total.well_covered() {
        let scale = total.weight(point).max(1e-6).sqrt().recip();
        let score = (-total.balance(point) * scale) as f32;
        (scales[point / WIDE][point % WIDE], observed) =
            (-0.01 * scale as f32, [observed[0].max(score), observed[1].max(-score)]);
    }
    let bundles: Vec<&Caps> = stack.bundles.iter().map(|bundle| bundle.caps(Grid::Aki)).collect();
    let (words, mut rng) = (bundles.len().div_ceil(64), ChaCha8Rng::seed_from_u64(1966));
    let signs: Vec<u64> = (0..RESAMPLES * words).map(|_| rng.next_u64()).collect();
    // The margin keeps rounding from breaking a tie.
    let as_strong =
        vectorised!(simd => trials_as_strong(simd, &bundles, &scales, &signs, observed.map(|most| most - 1e-3)));
    // The observed signs count as one trial.
    [0, 1].map(|axis| (1 + as_strong.iter().filter(|trial| trial[axis]).count()) as f64 / (RESAMPLES + 1) as f64)
}

/// Each trial has a bit of `signs` for each bundle.
#[inline(always)]
fn trials_as_strong<S: Simd>(
    simd: S,
    bundles: &[&Caps],
    scales: &[Wide],
    signs: &[u64],
    observed: [f32; 2],
) -> [[bool; 2]; RESAMPLES] {
    let (zero, words) = (f32x16::splat(simd, 0.0), bundles.len().div_ceil(64));
    let mut as_strong = [[false; 2]; RESAMPLES];
    for (vector, scale) in scales.iter().enumerate() {
        let mut sums = [zero; RESAMPLES];
        for (word, bundles) in bundles.chunks(64).enumerate() {
            let mut tables = [[zero; 1 << GROUP]; 64 / GROUP];
            for (table, group) in tables.iter_mut().zip(bundles.chunks(GROUP)) {
                for bit in 0..GROUP {
                    let balance = if let Some(caps) = group.get(bit) {
                        f32x16::load_array_ref(simd, caps.balances(vector))
                    } else {
                        zero
                    };
                    for choice in 0..1 << bit {
                        (table[choice], table[choice + (1 << bit)]) =
                            (table[choice] + balance, table[choice] - balance);
                    }
                }
            }
            let tables = &tables[..bundles.len().div_ceil(GROUP)];
            for (trial, sum) in sums.iter_mut().enumerate() {
                let (mut bits, mut own) = (signs[trial * words + word], *sum);
                for table in tables {
                    (own, bits) = (own + table[bits as usize % (1 << GROUP)], bits >> GROUP);
                }
                *sum = own;
            }
        }
        for (flags, sum) in as_strong.iter_mut().zip(&sums) {
            let scores = *sum * f32x16::load_array_ref(simd, scale);
            *flags =
                [flags[0] | scores.simd_ge(observed[0]).any_true(), flags[1] | scores.simd_le(-observed[1]).any_true()];
        }
    }
    as_strong
}
