//! The default search: the likelihood of every orientation of faulting, about 5° apart.
//!
//! An orientation is a null axis and a turn about it. For one ray the amplitude is then `a cos 2φ + b sin 2φ`, with
//! `a` and `b` set by the axis alone, and a quarter turn only changes its sign. The arrays run over the axes, so the
//! inner loop is plain arithmetic on long rows.

use std::sync::LazyLock;

use multiversion::multiversion;

use super::mechanism::Observation;
use super::{DoubleCouple, Vector, direction, even_directions};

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
}

static FRAMES: LazyLock<Frames> = LazyLock::new(|| {
    let nulls = even_directions(AXES as u32);
    // Each axis starts from a turn of its own, or all would share the same few strikes.
    let start =
        |axis: usize| nulls[axis].cross(&direction(axis as f64 * 97.0, 90.0 + 40.0 * (axis as f64).sin())).normalize();
    let rows = |vector: &dyn Fn(usize) -> Vector| {
        [0, 1, 2].map(|component| std::array::from_fn(|axis| vector(axis)[component] as f32))
    };
    Frames { first: rows(&start), second: rows(&|axis| nulls[axis].cross(&start(axis))) }
});

fn turn_rad(turn: usize) -> f64 {
    (turn as f64 * STEP_DEG).to_radians()
}

/// In proportion, by turn and then by axis.
pub struct Likelihoods(Vec<Row>);

impl Likelihoods {
    pub fn of(observations: &[Observation], wrong_share: f64) -> Self {
        Self::by(multiply_dispatched, observations, wrong_share)
    }

    fn by(multiply: fn(&mut [Row], [[f32; 3]; 2], f32, f32), observations: &[Observation], wrong_share: f64) -> Self {
        let mut rows = vec![[1.0; AXES]; 2 * TURNS];
        for block in observations.chunks(RESCALE_EVERY) {
            for observation in block {
                // The two ends of the take-off's range stand for its spread, and the ramp fills in between them.
                let rays = [-0.8, 0.8].map(|side| observation.ray(side * observation.takeoff_error_deg).cast().into());
                let ramp = 2.5 * observation.azimuth_error_deg.hypot(0.6 * observation.takeoff_error_deg).to_radians();
                let trust = observation.polarity.sign() * observation.weight * (1.0 - 2.0 * wrong_share);
                multiply(&mut rows, rays, (1.0 / ramp) as f32, trust as f32);
            }
            rescale(&mut rows);
        }
        Self(rows)
    }

    fn orientation(turn: usize, axis: usize) -> DoubleCouple {
        let [first, second] =
            [&FRAMES.first, &FRAMES.second].map(|rows| Vector::from_fn(|component, _| rows[component][axis].into()));
        let (sine, cosine) = turn_rad(turn).sin_cos();
        DoubleCouple { t: first * cosine + second * sine, p: second * cosine - first * sine }
    }

    /// Orientations drawn at equal steps of probability, the likeliest first.
    pub fn sample(&self, count: usize) -> Vec<DoubleCouple> {
        const BLOCK: usize = 32;
        let blocks = || self.0.as_flattened().chunks_exact(BLOCK);
        let sums: Vec<f64> = blocks().map(|block| f64::from(block.iter().sum::<f32>())).collect();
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

#[multiversion(targets("x86_64+avx2"))]
fn rescale(rows: &mut [Row]) {
    // Positive floats order as their bits do, and a maximum of integers vectorises.
    let scale =
        1.0 / f32::from_bits(rows.as_flattened().iter().map(|likelihood| likelihood.to_bits()).fold(0, u32::max));
    rows.as_flattened_mut().iter_mut().for_each(|likelihood| *likelihood = (*likelihood * scale).max(NEGLIGIBLE));
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn multiply_dispatched(rows: &mut [Row], rays: [[f32; 3]; 2], sharpness: f32, trust: f32) {
    multiply(rows, rays, sharpness, trust);
}

/// Multiplies in one reading's likelihood: `1 + trust` where the amplitude is plainly positive, and so on.
#[inline(always)]
fn multiply(rows: &mut [Row], rays: [[f32; 3]; 2], sharpness: f32, trust: f32) {
    let Frames { first, second } = &*FRAMES;
    let mut terms = [[[0.0; AXES]; 2]; 2];
    for (ray, [a, b]) in rays.iter().zip(&mut terms) {
        for axis in 0..AXES {
            let u = ray[0] * first[0][axis] + ray[1] * first[1][axis] + ray[2] * first[2][axis];
            let v = ray[0] * second[0][axis] + ray[1] * second[1][axis] + ray[2] * second[2][axis];
            (a[axis], b[axis]) = (sharpness * (u * u - v * v), sharpness * 2.0 * u * v);
        }
    }
    let (ahead, behind) = rows.split_at_mut(TURNS);
    for (turn, (row, opposite)) in ahead.iter_mut().zip(behind).enumerate() {
        let (sine, cosine) = ((2.0 * turn_rad(turn)).sin() as f32, (2.0 * turn_rad(turn)).cos() as f32);
        for axis in 0..AXES {
            let near = (terms[0][0][axis] * cosine + terms[0][1][axis] * sine).clamp(-1.0, 1.0);
            let far = (terms[1][0][axis] * cosine + terms[1][1][axis] * sine).clamp(-1.0, 1.0);
            let gain = 0.5 * trust * (near + far);
            row[axis] *= 1.0 + gain;
            opposite[axis] *= 1.0 - gain;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::focal::tests::{any_couple, observed};
    use crate::testing::{oblique, random};

    #[test]
    fn the_vector_path_and_the_portable_one_agree_to_the_bit() {
        let observations = observed(&oblique(), 70, 0.1, &mut random(1));
        assert!(Likelihoods::of(&observations, 0.1).0 == Likelihoods::by(multiply, &observations, 0.1).0);
    }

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
