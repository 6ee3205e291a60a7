//! The default search: the likelihood of every orientation of faulting, about 5° apart.
//!
//! An orientation is a null axis and a turn about it. For one ray the amplitude is then `a cos 2φ + b sin 2φ`, with
//! `a` and `b` set by the axis alone, and a quarter turn only changes its sign. The arrays run over the axes, so the
//! inner loop is plain arithmetic on long rows.

use std::sync::LazyLock;

use super::mechanism::Observation;
use super::{DoubleCouple, Vector, direction, even_directions};
use crate::simd::*;

const AXES: usize = 832;
/// In a quarter turn.
const TURNS: usize = 18;
pub const STEP_DEG: f64 = 5.0;
/// So many factors between 0.02 and 2 stay within the range of an `f32`.
const RESCALE_EVERY: usize = 16;
const NEGLIGIBLE: f32 = 1e-9;

type Row = [f32; AXES];

/// Two unit vectors at right angles to each null axis, by component.
struct Frames {
    first: [Row; 3],
    second: [Row; 3],
    /// The sine and cosine of each turn.
    turns: [(f64, f64); 2 * TURNS],
}

static FRAMES: LazyLock<Frames> = LazyLock::new(|| {
    let nulls = even_directions(AXES as u32);
    // Each axis starts from a turn of its own, or all would share the same few strikes.
    let start =
        |axis: usize| nulls[axis].cross(&direction(axis as f64 * 97.0, 90.0 + 40.0 * (axis as f64).sin())).normalize();
    let rows = |vector: &dyn Fn(usize) -> Vector| {
        [0, 1, 2].map(|component| std::array::from_fn(|axis| vector(axis)[component] as f32))
    };
    let turns = std::array::from_fn(|turn| (turn as f64 * STEP_DEG).to_radians().sin_cos());
    Frames { first: rows(&start), second: rows(&|axis| nulls[axis].cross(&start(axis))), turns }
});

/// Two rays, whose length sets how sharply the amplitude counts, and half of the signed trust in the polarity.
type Reading = ([[f32; 3]; 2], f32);

/// In proportion, by turn and then by axis.
pub struct Likelihoods(Vec<Row>);

impl Likelihoods {
    pub fn of(observations: &[Observation], wrong_share: f64) -> Self {
        let reading = |observation: &Observation| {
            // The two ends of the take-off's range stand for its spread, and the ramp fills in between them.
            let ramp = 2.5 * observation.azimuth_error_deg.hypot(0.6 * observation.takeoff_error_deg).to_radians();
            let rays = [-0.8, 0.8]
                .map(|side| (observation.ray(side * observation.takeoff_error_deg) / ramp.sqrt()).cast().into());
            (rays, (0.5 * observation.polarity.sign() * observation.weight * (1.0 - 2.0 * wrong_share)) as f32)
        };
        let readings: Vec<Reading> = observations.iter().map(reading).collect();
        let (mut rows, mut scale) = (vec![[1.0; AXES]; 2 * TURNS], 1.0);
        for readings in readings.chunks(RESCALE_EVERY) {
            scale = 1.0 / vectorised!(simd => multiply(simd, &mut rows, scale, readings));
        }
        Self(rows)
    }

    fn orientation(turn: usize, axis: usize) -> DoubleCouple {
        let [first, second] =
            [&FRAMES.first, &FRAMES.second].map(|rows| Vector::from_fn(|component, _| rows[component][axis].into()));
        let (sine, cosine) = FRAMES.turns[turn];
        DoubleCouple { t: first * cosine + second * sine, p: second * cosine - first * sine }
    }

    /// Orientations drawn at equal steps of probability, the likeliest first.
    pub fn sample(&self, count: usize) -> Vec<DoubleCouple> {
        const BLOCK: usize = 4 * LANES;
        let blocks = || self.0.as_flattened().chunks_exact(BLOCK);
        let mut sums = Vec::with_capacity(2 * TURNS * AXES / BLOCK);
        vectorised!(simd => for [a, b, c, d] in self.0.as_flattened().as_chunks::<LANES>().0.as_chunks().0 {
            sums.push(total(load(simd, a) + load(simd, b) + load(simd, c) + load(simd, d)));
        });
        let step = sums.iter().sum::<f64>() / count as f64;
        let (mut drawn, mut due) = (Vec::with_capacity(count), step / 2.0);
        for (start, (block, sum)) in (0..).step_by(BLOCK).zip(blocks().zip(sums)) {
            if sum < due {
                due -= sum;
                continue;
            }
            for (index, &likelihood) in (start..).zip(block) {
                due -= f64::from(likelihood);
                while due <= 0.0 && drawn.len() < count {
                    drawn.push((likelihood, Self::orientation(index / AXES, index % AXES)));
                    due += step;
                }
            }
        }
        drawn.sort_by(|a, b| b.0.total_cmp(&a.0));
        drawn.into_iter().map(|(_, orientation)| orientation).collect()
    }
}

/// Rescales, multiplies in each reading's likelihood, which is `1 + trust` where the amplitude is plainly positive and
/// so on, and returns the highest product.
#[inline(always)]
fn multiply<S: Simd>(simd: S, rows: &mut [Row], scale: f32, readings: &[Reading]) -> f32 {
    let (Frames { first, second, turns }, zero) = (&*FRAMES, f32x16::splat(simd, 0.0));
    let ((ahead, behind), mut highest) = (rows.split_at_mut(TURNS), zero);
    for start in (0..AXES).step_by(WIDE) {
        let (lanes, mut terms) = (start..start + WIDE, [[[zero; 2]; 2]; RESCALE_EVERY]);
        for ((rays, _), terms) in readings.iter().zip(&mut terms) {
            for (ray, terms) in rays.iter().zip(terms) {
                let (mut u, mut v) = (zero, zero);
                for axis in 0..3 {
                    u += f32x16::from_slice(simd, &first[axis][lanes.clone()]) * ray[axis];
                    v += f32x16::from_slice(simd, &second[axis][lanes.clone()]) * ray[axis];
                }
                *terms = [u * u - v * v, u * v * 2.0];
            }
        }
        for (turn, (row, opposite)) in ahead.iter_mut().zip(behind.iter_mut()).enumerate() {
            let (sine, cosine) = (turns[2 * turn].0 as f32, turns[2 * turn].1 as f32);
            let mut with = (f32x16::from_slice(simd, &row[lanes.clone()]) * scale).max(NEGLIGIBLE);
            let mut against = (f32x16::from_slice(simd, &opposite[lanes.clone()]) * scale).max(NEGLIGIBLE);
            for ((_, trust), [near, far]) in readings.iter().zip(&terms) {
                let near = (near[0] * cosine + near[1] * sine).max(-1.0).min(1.0);
                let far = (far[0] * cosine + far[1] * sine).max(-1.0).min(1.0);
                let gain = (near + far) * *trust;
                (with, against) = (with * (1.0 + gain), against * (1.0 - gain));
            }
            with.store_slice(&mut row[lanes.clone()]);
            against.store_slice(&mut opposite[lanes.clone()]);
            highest = highest.max(with.max(against));
        }
    }
    highest.reduce_max()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::focal::tests::any_couple;
    use crate::testing::random;

    #[test]
    fn no_orientation_is_far_from_the_grid() {
        let grid: Vec<_> =
            (0..2 * TURNS * AXES).map(|index| Likelihoods::orientation(index / AXES, index % AXES)).collect();
        let mut random = random(2);
        for couple in (0..100).map(|_| any_couple(&mut random)) {
            assert!(grid.iter().any(|node| node.kagan_deg(&couple) < STEP_DEG));
        }
    }
}
