//! Sums of first motions over the cap round each point of a grid.
//!
//! Weights are summed in whole percent. That is exact, so a rolling window can add and drop events without a trace.

use super::grid::Grid;
use super::stack::Bundle;
use crate::simd::*;

/// Where k rests on fewer readings it is shown, but cannot be an axis.
const FEWEST_READINGS: f32 = 10.0;

#[derive(Clone, Debug)]
pub struct Caps {
    /// Weights and balances in percent, and readings.
    sums: Vec<[Wide; 3]>,
    points: usize,
}

impl Caps {
    pub fn count<'a>(grid: Grid, bundles: impl IntoIterator<Item = &'a Bundle>) -> Self {
        let points = grid.points();
        let mut caps = Self { sums: vec![Default::default(); points.vectors.len()], points: points.axes.len() };
        bundles.into_iter().for_each(|bundle| caps.add(grid, bundle, 1.0));
        caps
    }

    pub fn add(&mut self, grid: Grid, bundle: &Bundle, times: f32) {
        let whole = |weight: f32| times * (100.0 * weight + 0.5f32.copysign(weight)) as i64 as f32;
        let tallies: Vec<_> =
            bundle.tallies().iter().map(|t| (t.ray, [whole(t.weight), whole(t.balance), times * t.readings])).collect();
        vectorised!(simd => {
            let zero = f32x16::splat(simd, 0.0);
            for (sums, points) in self.sums.iter_mut().zip(&grid.points().vectors) {
                let (mut axes, mut totals) = ([zero; 3], [zero; 3]);
                for part in 0..3 {
                    axes[part] = f32x16::load_array_ref(simd, &points[part]);
                    totals[part] = f32x16::load_array_ref(simd, &sums[part]);
                }
                for (ray, amounts) in &tallies {
                    let cosine = axes[0] * ray[0] + axes[1] * ray[1] + axes[2] * ray[2];
                    let is_inside = (cosine * cosine).simd_ge(0.5);
                    for part in 0..3 {
                        totals[part] = is_inside.select(totals[part] + amounts[part], totals[part]);
                    }
                }
                for part in 0..3 {
                    totals[part].store_array(&mut sums[part]);
                }
            }
        });
    }

    /// Adds sums that were counted on the same grid.
    pub fn add_sums(&mut self, other: &Self, times: f32) {
        let sums = self.sums.as_flattened_mut().as_flattened_mut().iter_mut();
        sums.zip(other.sums.as_flattened().as_flattened()).for_each(|(sum, part)| *sum += times * part);
    }

    /// The well-covered points of the highest k and of the lowest. On a plateau, the one with the most behind it.
    pub fn extremes(&self) -> Option<[usize; 2]> {
        let mut best = [None::<((f32, f32), usize)>; 2];
        vectorised!(simd => {
            let mut bars = [f32::MIN; 2];
            for (vector, [weight, balance, readings]) in self.sums.iter().enumerate() {
                let ks = -f32x16::load_array_ref(simd, balance) / f32x16::load_array_ref(simd, weight);
                let is_covered = f32x16::load_array_ref(simd, readings).simd_ge(FEWEST_READINGS);
                for (axis, merits) in [ks, -ks].into_iter().enumerate() {
                    let mut lanes = (is_covered & merits.simd_ge(bars[axis])).to_bitmask();
                    while lanes != 0 {
                        let lane = lanes.trailing_zeros() as usize;
                        let merit = (merits[lane], weight[lane]);
                        if best[axis].is_none_or(|best| merit > best.0) {
                            (best[axis], bars[axis]) = (Some((merit, vector * WIDE + lane)), merit.0);
                        }
                        lanes &= lanes - 1;
                    }
                }
            }
        });
        Some([best[0]?.1, best[1]?.1])
    }

    pub fn weight(&self, point: usize) -> f64 {
        f64::from(self.sums[point / WIDE][0][point % WIDE]) / 100.0
    }

    /// The weight of the compressions less that of the dilatations.
    pub fn balance(&self, point: usize) -> f64 {
        f64::from(self.sums[point / WIDE][1][point % WIDE]) / 100.0
    }

    /// Of so many points side by side, in percent.
    pub fn balances(&self, vector: usize) -> &Wide {
        &self.sums[vector][1]
    }

    pub fn readings(&self, point: usize) -> u64 {
        self.sums[point / WIDE][2][point % WIDE] as u64
    }

    /// +1 where all are dilatations, -1 where all are compressions.
    pub fn k(&self, point: usize) -> Option<f64> {
        let [weight, balance, _] = &self.sums[point / WIDE];
        (weight[point % WIDE] > 0.0)
            .then(|| f64::from(-balance[point % WIDE] / weight[point % WIDE]).clamp(-1.0, 1.0) + 0.0)
    }

    pub fn can_be_axis(&self, point: usize) -> bool {
        self.sums[point / WIDE][2][point % WIDE] >= FEWEST_READINGS
    }

    pub fn well_covered(&self) -> impl Iterator<Item = usize> {
        (0..self.points).filter(|&point| self.can_be_axis(point))
    }
}
