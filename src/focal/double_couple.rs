use nalgebra::Rotation3;

use super::{Axis, Vector};

/// An orientation of faulting: unit pressure and tension axes at right angles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DoubleCouple {
    pub p: Vector,
    pub t: Vector,
}

impl DoubleCouple {
    /// T is turned, if need be, to lie at right angles to P.
    pub fn from_axes(p: Axis, t: Axis) -> Self {
        let (p, t) = (p.vector(), t.vector());
        Self { p, t: (t - p * p.dot(&t)).normalize() }
    }

    pub fn null(&self) -> Vector {
        self.t.cross(&self.p)
    }

    /// The P wave's amplitude along a unit ray, from -1 to 1; positive is a compression.
    pub fn amplitude(&self, ray: &Vector) -> f64 {
        self.t.dot(ray).powi(2) - self.p.dot(ray).powi(2)
    }

    /// Turned about `turn` by its length, in radians.
    pub fn rotated(&self, turn: Vector) -> Self {
        let rotation = Rotation3::new(turn);
        Self { p: rotation * self.p, t: rotation * self.t }
    }

    /// Kagan's angle: the least rotation that carries one into the other, from 0° to 120°.
    pub fn kagan_deg(&self, other: &Self) -> f64 {
        let (p, t, null) = (self.p.dot(&other.p), self.t.dot(&other.t), self.null().dot(&other.null()));
        // Half a turn about any of its axes leaves a double couple as it was.
        let trace = (p + t + null).max(p - t - null).max(t - p - null).max(null - p - t);
        ((trace - 1.0) / 2.0).clamp(-1.0, 1.0).acos().to_degrees()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn null_axis_matches_table_1_of_maki_1983() {
        let axis = |trend_deg, plunge_deg| Axis { trend_deg, plunge_deg };
        let couple = DoubleCouple::from_axes(axis(100.0, 50.0), axis(243.0, 33.8));
        assert!(Axis::along(&couple.null()).angle_deg(&axis(346.5, 18.8)) < 1.0);
    }

    #[test]
    fn exchanging_all_three_axes_is_the_largest_rotation() {
        let couple = DoubleCouple { p: Vector::x(), t: Vector::y() };
        assert!((couple.kagan_deg(&DoubleCouple { p: Vector::y(), t: Vector::z() }) - 120.0).abs() < 1e-9);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn kagan_angle_gives_back_a_rotation(azimuth in 0.0..360.0, takeoff in 0.0..180.0, angle_deg in 0.1..90.0f64) {
            let couple = DoubleCouple { p: Vector::x(), t: Vector::y() }.rotated(Vector::new(0.3, -0.8, 0.5));
            let turned = couple.rotated(crate::focal::direction(azimuth, takeoff) * angle_deg.to_radians());
            let other_end = DoubleCouple { p: -turned.p, t: turned.t };
            prop_assert!((couple.kagan_deg(&other_end) - angle_deg).abs() < 1e-6);
        }
    }
}
