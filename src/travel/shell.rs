//! Ray integrals through a shell in which velocity is a power of the radius.
//!
//! With `eta = r / v` and the ray parameter `p = eta sin(i)` in s/rad, a ray gains `acos(p / eta) / c` of angle and
//! `sqrt(eta² - p²) / c` of time above its turning point, where `c = d ln(eta) / d ln(r)`.

#[derive(Clone, Copy, Debug)]
pub(super) struct Shell {
    /// `[top, bottom]`.
    pub radius_km: [f64; 2],
    pub eta: [f64; 2],
    /// One over `c`.
    per_exponent: f64,
    /// The layer of the model that the shell is part of.
    pub layer: u16,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Leg {
    pub angle_rad: f64,
    pub time_s: f64,
}

impl Shell {
    pub fn new(radius_km: [f64; 2], velocity_km_s: [f64; 2], layer: u16) -> Self {
        let mut eta = [radius_km[0] / velocity_km_s[0], radius_km[1] / velocity_km_s[1]];
        let log_radii = (radius_km[0] / radius_km[1]).ln();
        // The integrals divide by the exponent.
        if (eta[0] / eta[1]).ln().abs() < 1e-4 * log_radii {
            eta[1] = eta[0] * (-1e-4 * log_radii).exp();
        }
        Self { radius_km, eta, per_exponent: log_radii / (eta[0] / eta[1]).ln(), layer }
    }

    pub fn eta_at(&self, radius_km: f64) -> f64 {
        self.eta[0] * (radius_km / self.radius_km[0]).powf(self.per_exponent.recip())
    }

    /// The part of the shell between two radii, if it has one.
    pub fn clipped(&self, upper_km: f64, lower_km: f64) -> Option<Self> {
        let radius_km = [self.radius_km[0].min(upper_km), self.radius_km[1].max(lower_km)];
        let end = |i: usize| if radius_km[i] == self.radius_km[i] { self.eta[i] } else { self.eta_at(radius_km[i]) };
        (radius_km[0] - radius_km[1] > 1e-9).then(|| Self { radius_km, eta: [end(0), end(1)], ..*self })
    }
}

/// `atan2`. A crustal shell turns a ray by so little that the series is as exact, and several times faster.
fn angle_rad(y: f64, x: f64) -> f64 {
    if y.abs() >= 0.04 * x {
        return y.atan2(x);
    }
    let (t, s) = (y / x, (y / x) * (y / x));
    t * (1.0 - s * (1.0 / 3.0 - s * (1.0 / 5.0 - s * (1.0 / 7.0 - s * (1.0 / 9.0)))))
}

/// The way from the top to the bottom, or to the turning point if that comes first.
pub(super) fn through(shells: &[Shell], p: f64) -> Leg {
    let (mut leg, mut last) = (Leg::default(), (f64::NAN, 0.0));
    let root = |eta: f64| ((eta - p) * (eta + p)).max(0.0).sqrt();
    for shell in shells {
        // Within a gradient, a shell begins as the last one ended.
        let (top, bottom) = (if shell.eta[0] == last.0 { last.1 } else { root(shell.eta[0]) }, root(shell.eta[1]));
        leg.angle_rad += angle_rad(p * (top - bottom), p * p + top * bottom) * shell.per_exponent;
        leg.time_s += (top - bottom) * shell.per_exponent;
        last = (shell.eta[1], bottom);
    }
    leg
}
