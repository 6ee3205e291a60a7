//! The pattern as it would be with whole events reversed at random. That keeps the station layout and each event's own
//! coherence, and removes only what the events have in common.
//!
//! A bundle's signs are drawn from its contents, so a rolling window can add and drop it without a trace.

use std::hash::Hasher;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::caps::Caps;
use super::grid::Grid;
use super::running::Change;
use super::stack::{Bundle, Tally};
use crate::simd::*;

const TRIALS: usize = 199;
/// Enough for the points of Aki's grid.
const VECTORS: usize = 4;
/// The sums under every choice of signs are tabled for so many bundles at a time.
const GROUP: usize = 4;

/// A bit for each trial.
pub type Signs = [u64; TRIALS.div_ceil(64)];

pub fn draw_signs(tallies: &[Tally]) -> Signs {
    let mut hasher = twox_hash::XxHash64::default();
    for tally in tallies {
        hasher.write(&tally.station.to_le_bytes());
        tally.ray.iter().chain([&tally.balance]).for_each(|part| hasher.write(&part.to_le_bytes()));
    }
    let mut random = ChaCha8Rng::seed_from_u64(hasher.finish());
    std::array::from_fn(|_| random.next_u64())
}

/// Each trial's balances in percent, on Aki's grid.
#[derive(Debug)]
pub struct Trials(Vec<[Wide; VECTORS]>);

impl Trials {
    pub fn of(bundles: &[Arc<Bundle>]) -> Self {
        let mut trials = Self(vec![Default::default(); TRIALS]);
        trials.add(&bundles.iter().map(|bundle| (&**bundle, 1.0)).collect::<Vec<_>>());
        trials
    }

    pub fn add(&mut self, changes: &[Change]) {
        vectorised!(simd => {
            for group in changes.chunks(GROUP) {
                self.add_group(simd, group);
            }
        });
    }

    #[inline(always)]
    fn add_group<S: Simd>(&mut self, simd: S, group: &[Change]) {
        let (mut table, mut choices) = ([[f32x16::splat(simd, 0.0); VECTORS]; 1 << GROUP], [[0u8; 8]; 32]);
        for (bit, &(bundle, times)) in group.iter().enumerate() {
            let caps = bundle.caps(Grid::Aki);
            for choice in 0..1 << bit {
                for (vector, sum) in table[choice].into_iter().enumerate() {
                    let balance = f32x16::load_array_ref(simd, caps.balances(vector));
                    table[choice][vector] = sum + balance * times;
                    table[choice + (1 << bit)][vector] = sum - balance * times;
                }
            }
            // Eight trials at a time, with one bit in each byte.
            for (choices, word) in choices.chunks_mut(8).zip(bundle.signs()) {
                for (shift, eight) in choices.iter_mut().enumerate() {
                    *eight =
                        (u64::from_le_bytes(*eight) | (word >> shift & 0x0101_0101_0101_0101) << bit).to_le_bytes();
                }
            }
        }
        for (sums, &choice) in self.0.iter_mut().zip(choices.as_flattened()) {
            for (sum, &part) in sums.iter_mut().zip(&table[usize::from(choice) % (1 << GROUP)]) {
                (f32x16::load_array_ref(simd, sum) + part).store_array(sum);
            }
        }
    }

    /// For P and T, the share of trials whose pattern is as strong as that `observed` on Aki's grid.
    pub fn p_values(&self, observed: &Caps) -> [f64; 2] {
        let (mut scales, mut strongest) = ([[0.0; WIDE]; VECTORS], [0.0f32; 2]);
        for point in observed.well_covered() {
            let scale = (observed.weight(point) as f32).max(1e-6).sqrt().recip();
            let score = -observed.balance(point) as f32 * scale;
            scales[point / WIDE][point % WIDE] = -0.01 * scale;
            strongest = [strongest[0].max(score), strongest[1].max(-score)];
        }
        // The observed signs count as one trial, and the margin keeps rounding from breaking a tie.
        let (mut as_strong, bars) = ([1u32; 2], strongest.map(|score| score - 1e-3));
        vectorised!(simd => {
            for sums in &self.0 {
                let (mut highest, mut lowest) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
                for (sum, scale) in sums.iter().zip(&scales) {
                    let scores = f32x16::load_array_ref(simd, sum) * f32x16::load_array_ref(simd, scale);
                    (highest, lowest) = (highest.max(scores), lowest.min(scores));
                }
                as_strong[0] += u32::from(highest.simd_ge(bars[0]).any_true());
                as_strong[1] += u32::from(lowest.simd_le(-bars[1]).any_true());
            }
        });
        as_strong.map(|trials| f64::from(trials) / (TRIALS + 1) as f64)
    }
}
