//! The robust misfit of many residuals and its normal equations, laid out for vector instructions.

use multiversion::multiversion;
use nalgebra::{Matrix4, Vector4};

use crate::travel::{LANES, Lanes, Paths};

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
#[inline(always)]
pub fn strain(errors: f32) -> f32 {
    1.0 + errors * errors * (1.0 / (CAUCHY_WIDTH * CAUCHY_WIDTH))
}

/// For a positive number, by its exponent and the series of the inverse hyperbolic tangent.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let exponent = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()).cast_signed() >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23).cast_unsigned()));
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let s = z * z;
    exponent as f32 * std::f32::consts::LN_2 + z * (2.0 + s * (2.0 / 3.0 + s * (2.0 / 5.0 + s * (2.0 / 7.0))))
}

/// The misfit, the normal matrix and the gradient, in north, east, depth and time.
pub type Sums = (f64, Matrix4<f64>, Vector4<f64>);

#[multiversion(targets("x86_64+avx2"))]
pub fn sums(observed: &[Observed], paths: &[Paths], origin_s: f32) -> Sums {
    portable_sums(observed, paths, origin_s)
}

/// Each lane sums alone, so every processor agrees.
#[inline(always)]
pub fn portable_sums(observed: &[Observed], paths: &[Paths], origin_s: f32) -> Sums {
    let (mut misfit, mut normal, mut gradient) = ([0.0; LANES], [[[0.0; LANES]; 4]; 4], [[0.0; LANES]; 4]);
    for (Observed { time_s, share, sharpness, limit_s }, paths) in observed.iter().zip(paths) {
        let (mut weight, mut residual_s) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let miss_s = time_s[lane] - origin_s - paths.time_s[lane];
            let has_say = miss_s.abs() <= limit_s[lane];
            residual_s[lane] = if has_say { miss_s } else { limit_s[lane] };
            let strain = strain(residual_s[lane] * sharpness[lane]);
            misfit[lane] += share[lane] * ln(strain);
            let full = share[lane] * sharpness[lane] * sharpness[lane] / strain;
            weight[lane] = if has_say { full } else { 0.0 };
        }
        let slopes = [paths.slopes[0], paths.slopes[1], paths.slopes[2], [1.0; LANES]];
        for row in 0..4 {
            let mut weighted = [0.0; LANES];
            for lane in 0..LANES {
                weighted[lane] = weight[lane] * slopes[row][lane];
                gradient[row][lane] += weighted[lane] * residual_s[lane];
            }
            for column in 0..row + 1 {
                for lane in 0..LANES {
                    normal[row][column][lane] += weighted[lane] * slopes[column][lane];
                }
            }
        }
    }
    let total = |[a, b, c, d, e, f, g, h]: Lanes| f64::from(((a + e) + (c + g)) + ((b + f) + (d + h)));
    let mut sums = (total(misfit) * f64::from(CAUCHY_WIDTH * CAUCHY_WIDTH), Matrix4::zeros(), Vector4::zeros());
    for row in 0..4 {
        sums.2[row] = total(gradient[row]);
        for column in 0..row + 1 {
            let sum = total(normal[row][column]);
            (sums.1[(row, column)], sums.1[(column, row)]) = (sum, sum);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_series_follows_the_librarys_logarithm() {
        let mut points = (0..4_000).map(|step| 1.005f32.powi(step));
        assert!(points.all(|x| (super::ln(x) - x.ln()).abs() < 1e-6 * x.ln().max(1.0)));
    }
}
