//! The likelihood of first motions under a tensor, laid out for vector instructions.

use nalgebra::{Matrix5, Vector5};

use super::stack::Block;
use super::tensor::Components;
use crate::simd::*;

/// Some readings are wrong however strong the wave. Allowing for one in ten stops them from pulling the axes.
const CEILING: f32 = 0.8;

/// The blocks of all the bundles, one after another.
pub struct Sample<'a> {
    blocks: Vec<&'a Block>,
    /// On the weight of each of their lanes.
    factors: Vec<Lanes>,
    /// Of the log likelihood in each lane's amplitude, `g' M g`, under the tensor that was last scored.
    slopes: Vec<Lanes>,
}

/// Sums over the bundles.
#[derive(Default)]
pub struct Scatter {
    /// Of each one's slope times itself.
    pub slopes: Matrix5<f64>,
    pub weight: f64,
    /// Of the squared weights of whole bundles, and of single readings.
    pub bundle_squares: f64,
    pub reading_squares: f64,
}

/// The numerator and the denominator of Lambert's continued fraction, within 0.0001.
#[inline(always)]
fn tanh<S: Simd>(x: f32x16<S>) -> [f32x16<S>; 2] {
    let x = x.max(-4.97).min(4.97);
    let s = x * x;
    [x * (135_135.0 + s * 17_325.0 + s * s * (378.0 + s)), 135_135.0 + s * 62_370.0 + s * s * (3_150.0 + s * 28.0)]
}

impl<'a> Sample<'a> {
    pub fn new(mut blocks: Vec<&'a Block>, mut factors: Vec<Lanes>) -> Self {
        // They are scored in pairs.
        if !blocks.len().is_multiple_of(2) {
            blocks.push(blocks[0]);
            factors.push([0.0; LANES]);
        }
        Self { slopes: vec![[0.0; LANES]; blocks.len()], blocks, factors }
    }

    /// The slope and the expected curvature in the tensor's components.
    #[inline(always)]
    pub fn score<S: Simd>(&mut self, simd: S, tensor: &Components) -> (Components, Matrix5<f64>) {
        let (halved, zero): ([f32; 5], _) = ((tensor / 2.0).cast().into(), f32x16::splat(simd, 0.0));
        let (mut slope, mut curvature, is_zero) = ([zero; 5], [[zero; 5]; 5], halved == [0.0; 5]);
        let pairs = self.blocks.as_chunks().0.iter().zip(self.factors.as_chunks::<2>().0);
        for (([a, b], factors), slopes) in pairs.zip(self.slopes.as_chunks_mut::<2>().0) {
            let mut basis = [zero; 5];
            for (part, both) in basis.iter_mut().enumerate() {
                *both = load(simd, &a.basis[part]).combine(load(simd, &b.basis[part]));
            }
            let (weight, balance) = (
                load(simd, &a.weight).combine(load(simd, &b.weight)),
                load(simd, &a.balance).combine(load(simd, &b.balance)),
            );
            let factors = f32x16::from_slice(simd, factors.as_flattened());
            let [first, second] = if is_zero {
                [factors * balance * (0.5 * CEILING), factors * weight * (0.25 * CEILING * CEILING)]
            } else {
                let [above, below] = tanh(
                    (basis[0] * halved[0] + basis[1] * halved[1])
                        + (basis[2] * halved[2] + basis[3] * halved[3])
                        + basis[4] * halved[4],
                );
                // The mean of +1 for a compression and -1 for a dilatation, and its rise with the amplitude.
                let (expected, above_squared, below_squared) = (above * CEILING / below, above * above, below * below);
                let rise = (CEILING * CEILING - expected * expected) * (0.5 / CEILING);
                // That rise over the variance, put so that neither division waits for the other.
                let gain = factors * (0.5 * CEILING) * (below_squared - above_squared)
                    / (below_squared - above_squared * (CEILING * CEILING));
                [gain * (balance - weight * expected), gain * (rise * weight)]
            };
            first.store_slice(slopes.as_flattened_mut());
            for row in 0..5 {
                slope[row] += first * basis[row];
                for column in 0..5 {
                    if column <= row {
                        curvature[row][column] += second * basis[row] * basis[column];
                    }
                }
            }
        }
        let (mut slopes, mut lower) = ([zero.split().0; LANES], [[zero.split().0; 5]; 5]);
        for row in 0..5 {
            slopes[row] = folded(slope[row]);
            for column in 0..5 {
                lower[row][column] = folded(curvature[row][column]);
            }
        }
        let [a, b, c, d, e, ..] = totals(slopes);
        (Vector5::new(a, b, c, d, e).cast(), symmetric_totals(&lower))
    }

    /// Under the tensor that was last scored. `bundles` are those that the blocks came from.
    #[inline(always)]
    pub fn scatter<S: Simd>(&self, simd: S, bundles: &[&[Block]]) -> Scatter {
        let (mut scatter, mut lanes) = (Scatter::default(), self.factors.iter().zip(&self.slopes));
        for blocks in bundles {
            let mut sums = [f32x8::splat(simd, 0.0); LANES];
            for (block, (factor, slope)) in blocks.iter().zip(&mut lanes) {
                for (sum, row) in sums.iter_mut().zip(&block.basis) {
                    *sum += load(simd, slope) * load(simd, row);
                }
                let weight = load(simd, &block.weight) * load(simd, factor);
                sums[5] += weight;
                sums[6] += weight * weight * load(simd, &block.per_reading);
            }
            let [a, b, c, d, e, weight, squares, _] = totals(sums);
            add_square(&mut scatter.slopes, [a, b, c, d, e]);
            scatter.weight += f64::from(weight);
            scatter.bundle_squares += f64::from(weight) * f64::from(weight);
            scatter.reading_squares += f64::from(squares);
        }
        scatter
    }
}

#[inline(always)]
fn folded<S: Simd>(lanes: f32x16<S>) -> f32x8<S> {
    let (low, high) = lanes.split();
    low + high
}

/// Adds the vector times its own transpose.
#[inline(always)]
pub fn add_square(sum: &mut Matrix5<f64>, vector: [f32; 5]) {
    for (column, scale) in sum.data.0.iter_mut().zip(vector) {
        for (entry, part) in column.iter_mut().zip(vector) {
            *entry += f64::from(part) * f64::from(scale);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::simd::*;

    #[test]
    fn the_fraction_follows_the_librarys_tanh() {
        let mut points = (-800..=800).map(|step| step as f32 / 100.0);
        let tanh = |x: f32| vectorised!(simd => super::tanh(f32x16::splat(simd, x)).map(|part| part[0]));
        assert!(points.all(|x| (tanh(x)[0] / tanh(x)[1] - x.tanh()).abs() < 1.1e-4));
    }
}
