//! The robust misfit of many residuals and its normal equations, laid out for vector instructions.

use nalgebra::{Matrix4, Vector4};

use crate::simd::*;
use crate::travel::Paths;

/// Cauchy weights of this width, in standard errors, keep 95% of the efficiency of least squares.
const CAUCHY_WIDTH: f32 = 2.385;

/// Observed times side by side. A spare lane has no share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observed {
    pub time_s: Lanes,
    pub share: Lanes,
    /// One over the standard error.
    pub sharpness: Lanes,
    pub limit_s: Lanes,
}

/// One over the robust weight of a residual in standard errors.
pub fn strain(errors: f32) -> f32 {
    1.0 + errors * errors * (1.0 / (CAUCHY_WIDTH * CAUCHY_WIDTH))
}

/// For a positive number, by its exponent and the series of the inverse hyperbolic tangent.
#[inline(always)]
fn ln<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let bits: i32x8<S> = x.bitcast();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits().cast_signed()) >> 23;
    let (mantissa, exponent): (f32x8<S>, f32x8<S>) = ((bits - (exponent << 23)).bitcast(), exponent.to_float());
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let s = z * z;
    exponent * std::f32::consts::LN_2 + z * (2.0 + s * (2.0 / 3.0 + s * (2.0 / 5.0 + s * (2.0 / 7.0))))
}

/// The misfit, the normal matrix and the gradient, in north, east, depth and time.
pub type Sums = (f64, Matrix4<f64>, Vector4<f64>);

#[inline(always)]
pub fn sums<S: Simd>(simd: S, observed: &[Observed], paths: &[Paths], origin_s: f32) -> Sums {
    let zero = f32x8::splat(simd, 0.0);
    let (mut misfit, mut normal, mut gradient) = (zero, [[zero; 4]; 4], [zero; 4]);
    for (observed, paths) in observed.iter().zip(paths) {
        let (share, sharpness, limit_s) =
            (load(simd, &observed.share), load(simd, &observed.sharpness), load(simd, &observed.limit_s));
        let miss_s = load(simd, &observed.time_s) - origin_s - load(simd, &paths.time_s);
        let has_say = miss_s.abs().simd_le(limit_s);
        let residual_s = has_say.select(miss_s, limit_s);
        let errors = residual_s * sharpness;
        let strain = 1.0 + errors * errors * (1.0 / (CAUCHY_WIDTH * CAUCHY_WIDTH));
        misfit += share * ln(strain);
        let weight = has_say.select(share * sharpness * sharpness / strain, zero);
        let slopes =
            [load(simd, &paths.slopes[0]), load(simd, &paths.slopes[1]), load(simd, &paths.slopes[2]), zero + 1.0];
        for row in 0..4 {
            let weighted = weight * slopes[row];
            gradient[row] += weighted * residual_s;
            for column in 0..4 {
                if column <= row {
                    normal[row][column] += weighted * slopes[column];
                }
            }
        }
    }
    let [north, east, down, time] = gradient;
    let [north, east, down, time, misfit, ..] = totals([north, east, down, time, misfit, zero, zero, zero]);
    let misfit = f64::from(misfit * (CAUCHY_WIDTH * CAUCHY_WIDTH));
    (misfit, symmetric_totals(&normal), Vector4::new(north, east, down, time).cast())
}

/// The median of the origin times that the observations imply, and the sum of their misses. A miss counts only up to
/// the limit that `cap_s` gives for that median, and so does an observation beyond the model's reach.
#[inline(always)]
pub fn best_time<S: Simd>(
    simd: S,
    observed: &[Observed],
    paths: &[Paths],
    implied: &mut Vec<Lanes>,
    cap_s: fn(f32) -> f32,
) -> [f32; 2] {
    /// Counting what lies below each costs their square, but has no branches to guess.
    const MOST_COUNTED: usize = 8;
    let (zero, never) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, f32::INFINITY));
    let mut count = 0;
    implied.clear();
    for (observed, paths) in observed.iter().zip(paths) {
        let time_s = load(simd, &observed.time_s) - load(simd, &paths.time_s);
        let is_known = time_s.is_finite() & load(simd, &observed.share).simd_gt(0.0);
        count += is_known.to_bitmask().count_ones() as usize;
        implied.push(is_known.select(time_s, never).to_array());
    }
    let median_s = if count == 0 {
        0.0
    } else if implied.len() > MOST_COUNTED {
        *implied.as_flattened().to_vec().select_nth_unstable_by(count / 2, f32::total_cmp).1
    } else {
        let mut highest = -never;
        for own in implied.iter() {
            let (own, mut below) = (load(simd, own), i32x8::splat(simd, 0));
            for others in implied.iter() {
                for &other in others {
                    below -= own.simd_gt(other).to_vector();
                }
            }
            highest = highest.max(below.simd_le((count / 2) as i32).select(own, -never));
        }
        highest.reduce_max()
    };
    let (mut misses_s, cap_s) = (zero, cap_s(median_s));
    for (observed, time_s) in observed.iter().zip(implied.iter()) {
        misses_s +=
            load(simd, &observed.share).simd_gt(0.0).select((load(simd, time_s) - median_s).abs().min(cap_s), zero);
    }
    [median_s, total(misses_s) as f32]
}

#[cfg(test)]
mod tests {
    use crate::simd::*;

    #[test]
    fn the_series_follows_the_librarys_logarithm() {
        let mut points = (0..4_000).map(|step| 1.005f32.powi(step));
        assert!(points.all(
            |x| (vectorised!(simd => super::ln(f32x8::splat(simd, x))[0]) - x.ln()).abs() < 1e-6 * x.ln().max(1.0)
        ));
    }
}
