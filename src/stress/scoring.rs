//! The likelihood of first motions under a tensor, laid out for vector instructions.

use nalgebra::Matrix5;

use super::stack::Tally;
use super::tensor::{Components, ray_basis};
use crate::simd::*;

/// Some readings are wrong however strong the wave. Allowing for one in ten stops them from pulling the axes.
const CEILING: f32 = 0.8;

/// Tallies side by side. A spare lane has no weight.
#[derive(Debug, Default)]
pub struct Block {
    basis: [Lanes; 5],
    weight: Lanes,
    balance: Lanes,
    per_reading: Lanes,
}

impl Block {
    pub fn new(tallies: &[Tally]) -> Self {
        let mut block = Self::default();
        for (lane, tally) in tallies.iter().enumerate() {
            block.basis.iter_mut().zip(&ray_basis(tally.ray)).for_each(|(row, part)| row[lane] = *part as f32);
            (block.weight[lane], block.balance[lane], block.per_reading[lane]) =
                (tally.weight, tally.balance, 1.0 / tally.readings);
        }
        block
    }

    /// The slope and the expected curvature of the log likelihood in the amplitude, `g' M g`.
    #[inline(always)]
    fn derivatives<S: Simd>(&self, simd: S, factor: &Lanes, tensor: &[f32; 5]) -> [f32x8<S>; 2] {
        let mut amplitude = load(simd, &self.basis[0]) * tensor[0];
        for (row, component) in self.basis.iter().zip(tensor).skip(1) {
            amplitude += load(simd, row) * *component;
        }
        // The mean of +1 for a compression and -1 for a dilatation.
        let (expected, weight) = (tanh(amplitude * 0.5) * CEILING, load(simd, &self.weight));
        let rise = (CEILING * CEILING - expected * expected) * (0.5 / CEILING);
        let gain = load(simd, factor) * rise / (1.0 - expected * expected);
        [gain * (load(simd, &self.balance) - weight * expected), gain * rise * weight]
    }
}

/// Lambert's continued fraction, within 0.0001.
#[inline(always)]
fn tanh<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let x = x.max(-4.97).min(4.97);
    let s = x * x;
    x * (135_135.0 + s * (17_325.0 + s * (378.0 + s))) / (135_135.0 + s * (62_370.0 + s * (3_150.0 + s * 28.0)))
}

/// A bundle's blocks, and a factor on the weight of each of their lanes.
pub type Weighted<'a> = (&'a [Block], &'a [Lanes]);

/// The slope and the expected curvature in the tensor's components.
#[inline(always)]
pub fn score<S: Simd>(simd: S, bundles: &[Weighted], tensor: &Components) -> (Components, Matrix5<f64>) {
    let (tensor, zero): ([f32; 5], _) = (tensor.cast().into(), f32x8::splat(simd, 0.0));
    let (mut slope, mut curvature) = ([zero; 5], [[zero; 5]; 5]);
    for (blocks, factors) in bundles {
        for (block, factor) in blocks.iter().zip(*factors) {
            let [first, second] = block.derivatives(simd, factor, &tensor);
            for row in 0..5 {
                let basis = load(simd, &block.basis[row]);
                slope[row] += first * basis;
                for (column, sum) in curvature[row].iter_mut().enumerate() {
                    if column <= row {
                        *sum += second * basis * load(simd, &block.basis[column]);
                    }
                }
            }
        }
    }
    let mut sums = (Components::zeros(), Matrix5::zeros());
    for row in 0..5 {
        sums.0[row] = total(slope[row]);
        for column in 0..5 {
            sums.1[(row, column)] = total(curvature[row.max(column)][row.min(column)]);
        }
    }
    sums
}

/// One bundle's slope, its weight, and the sum of the squared weights of its single readings.
#[inline(always)]
pub fn score_one<S: Simd>(simd: S, (blocks, factors): Weighted, tensor: &Components) -> (Components, f64, f64) {
    let (tensor, zero): ([f32; 5], _) = (tensor.cast().into(), f32x8::splat(simd, 0.0));
    let (mut slope, mut weights, mut squares) = ([zero; 5], zero, zero);
    for (block, factor) in blocks.iter().zip(factors) {
        let ([first, _], weight) =
            (block.derivatives(simd, factor, &tensor), load(simd, &block.weight) * load(simd, factor));
        for (sum, row) in slope.iter_mut().zip(&block.basis) {
            *sum += first * load(simd, row);
        }
        weights += weight;
        squares += weight * weight * load(simd, &block.per_reading);
    }
    let [a, b, c, d, e] = slope;
    (Components::new(total(a), total(b), total(c), total(d), total(e)), total(weights), total(squares))
}

#[cfg(test)]
mod tests {
    use crate::simd::*;

    #[test]
    fn the_fraction_follows_the_librarys_tanh() {
        let mut points = (-800..=800).map(|step| step as f32 / 100.0);
        assert!(points.all(|x| (vectorised!(simd => super::tanh(f32x8::splat(simd, x))[0]) - x.tanh()).abs() < 1.1e-4));
    }
}
