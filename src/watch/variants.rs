//! One event's own pattern, from the ways in which its mechanism may be turned from its region's.

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::focal::Vector;
use crate::simd::*;
use crate::stress::{Bundle, Components, rotated};

const VARIANTS: usize = 64;
/// Keeps a product of likelihoods within range.
const RESCALE_EVERY_BLOCKS: usize = 4;

/// Side by side, component by component.
type Tensors = [[Lanes; 5]; VARIANTS / LANES];

/// What the turns make of each unit tensor. They are by 14° about each axis, in opposite pairs.
static TURNED: LazyLock<[Tensors; 5]> = LazyLock::new(|| {
    let (mut random, mut turned) = (ChaCha8Rng::seed_from_u64(0), [Tensors::default(); 5]);
    for pair in 0..VARIANTS / 2 {
        let turn = Vector::from_fn(|_, _| random.sample(StandardNormal)) * 14f64.to_radians();
        for (index, turn) in [(2 * pair, turn), (2 * pair + 1, -turn)] {
            for (unit, tensors) in turned.iter_mut().enumerate() {
                let variant = rotated(&Components::ith(unit, 1.0), turn);
                (0..5).for_each(|part| tensors[index / LANES][part][index % LANES] = variant[part] as f32);
            }
        }
    }
    turned
});

pub struct Variants {
    /// Scaled so that an amplitude of one lies about 6° from a nodal plane.
    tensors: Tensors,
    scale: f64,
}

impl Variants {
    pub fn of(pattern: &Components) -> Self {
        let (mut tensors, scale) = (Tensors::default(), 0.12 * pattern.norm() + 1e-9);
        for (turned, component) in TURNED.iter().zip(pattern) {
            let parts = tensors.as_flattened_mut().as_flattened_mut().iter_mut();
            let times = (component / scale) as f32;
            parts.zip(turned.as_flattened().as_flattened()).for_each(|(sum, part)| *sum += times * part);
        }
        Self { tensors, scale }
    }

    /// Their mean, weighted by how well they explain the readings of the stations that are not `left_out`. It tells on
    /// which side of a nodal plane the event put a station that is usually on the plane.
    #[inline(always)]
    pub fn pattern_of<S: Simd>(&self, simd: S, event: &Bundle, left_out: &[u32]) -> Components {
        let zero = f32x8::splat(simd, 0.0);
        let mut likelihoods = [zero + 1.0; VARIANTS / LANES];
        for blocks in event.blocks().chunks(RESCALE_EVERY_BLOCKS) {
            for block in blocks {
                for lane in 0..LANES {
                    if block.weight[lane] == 0.0 || left_out.iter().any(|&station| station == block.stations[lane]) {
                        continue;
                    }
                    for (likelihood, tensors) in likelihoods.iter_mut().zip(&self.tensors) {
                        let mut amplitude = load(simd, &tensors[0]) * block.basis[0][lane];
                        for (component, basis) in tensors.iter().zip(&block.basis).skip(1) {
                            amplitude += load(simd, component) * basis[lane];
                        }
                        *likelihood *= amplitude.max(-1.0).min(1.0) * (0.7 * block.balance[lane]) + 1.0;
                    }
                }
            }
            let mut highest = zero;
            for likelihood in likelihoods {
                highest = highest.max(likelihood);
            }
            let rescale = 1.0 / highest.reduce_max();
            for likelihood in &mut likelihoods {
                *likelihood = (*likelihood * rescale).max(1e-15);
            }
        }
        let mut sums = [zero; LANES];
        for (likelihood, tensors) in likelihoods.into_iter().zip(&self.tensors) {
            sums[5] += likelihood;
            for (sum, component) in sums.iter_mut().zip(tensors) {
                *sum += likelihood * load(simd, component);
            }
        }
        let [a, b, c, d, e, whole, ..] = totals(sums);
        Components::new(a.into(), b.into(), c.into(), d.into(), e.into()) * (self.scale / f64::from(whole))
    }
}
