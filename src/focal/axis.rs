use nalgebra::{RealField, Vector3};
use serde::{Deserialize, Serialize};

/// North, east, down.
pub type Vector = Vector3<f64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Polarity {
    /// The ground first moves away from the source, and so upward.
    Compression,
    Dilatation,
}

impl Polarity {
    /// That of the P wave's amplitude.
    pub fn sign(self) -> f64 {
        if self == Self::Compression { 1.0 } else { -1.0 }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Compression { Self::Dilatation } else { Self::Compression }
    }
}

/// The unit vector of a ray.
pub fn direction<T: RealField + Copy>(azimuth_deg: T, takeoff_deg: T) -> Vector3<T> {
    let per_deg: T = nalgebra::convert(1f64.to_radians());
    let (sin_azimuth, cos_azimuth) = (azimuth_deg * per_deg).sin_cos();
    let (sin_takeoff, cos_takeoff) = (takeoff_deg * per_deg).sin_cos();
    Vector3::new(sin_takeoff * cos_azimuth, sin_takeoff * sin_azimuth, cos_takeoff)
}

/// On the lower hemisphere. Equal steps in height and the golden angle in azimuth give each the same area.
pub fn even_directions(count: u32) -> Vec<Vector> {
    let point = |index: f64| direction(index * 137.507_764_05, ((index + 0.5) / f64::from(count)).acos().to_degrees());
    (0..count).map(f64::from).map(point).collect()
}

pub fn widest_gap_deg(mut azimuths_deg: Vec<f64>) -> f64 {
    azimuths_deg.extend(azimuths_deg.iter().copied().reduce(f64::min).map(|first| first + 360.0));
    widest_step(azimuths_deg)
}

/// Among values of zero or more, whose bits sort as they do.
pub(super) fn widest_step(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by_key(|value| value.abs().to_bits());
    values.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}

/// A line through the source, given by its lower end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub trend_deg: f64,
    pub plunge_deg: f64,
}

impl Axis {
    pub fn along(vector: &Vector) -> Self {
        let lower = if vector.z < 0.0 { -vector } else { *vector };
        Self {
            trend_deg: (lower.y.atan2(lower.x).to_degrees() + 360.0) % 360.0,
            plunge_deg: lower.z.abs().atan2(lower.xy().norm()).to_degrees(),
        }
    }

    pub fn vector(&self) -> Vector {
        direction(self.trend_deg, 90.0 - self.plunge_deg)
    }

    /// From 0° to 90°.
    pub fn angle_deg(&self, other: &Self) -> f64 {
        self.vector().dot(&other.vector()).abs().min(1.0).acos().to_degrees()
    }
}
