use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{Matrix3, Rotation3};
use serde::{Deserialize, Serialize};

use super::{Axis, Plane, Vector};

/// An orientation of faulting: unit pressure and tension axes at right angles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

    /// Two unit vectors at right angles; the normal points into the wall that slips.
    pub fn from_fault(normal: Vector, slip: Vector) -> Self {
        Self { p: (normal - slip) * FRAC_1_SQRT_2, t: (normal + slip) * FRAC_1_SQRT_2 }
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

    /// The normal of one nodal plane and the slip on it, which is the normal of the other.
    pub fn poles(&self) -> [Vector; 2] {
        [self.t + self.p, self.t - self.p].map(|pole| pole * FRAC_1_SQRT_2)
    }

    /// The steeper first.
    pub fn planes(&self) -> [Plane; 2] {
        let [a, b] = self.poles();
        if a.z.abs() <= b.z.abs() { [Plane::new(a, b), Plane::new(b, a)] } else { [Plane::new(b, a), Plane::new(a, b)] }
    }

    /// Kagan's angle: the least rotation that carries one into the other, from 0° to 120°.
    pub fn kagan_deg(&self, other: &Self) -> f64 {
        self.kagan_cosine(other).clamp(-1.0, 1.0).acos().to_degrees()
    }

    pub fn kagan_cosine(&self, other: &Self) -> f64 {
        let (p, t) = (self.p.dot(&other.p), self.t.dot(&other.t));
        let null = p * t - self.p.dot(&other.t) * self.t.dot(&other.p);
        // Half a turn about any of its axes leaves a double couple as it was.
        (((p + t).abs() + null).max((p - t).abs() - null) - 1.0) / 2.0
    }

    /// The axes of the sum of their moment tensors.
    pub fn mean<'a>(couples: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let sum: Matrix3<f64> = couples.into_iter().map(|c| c.t * c.t.transpose() - c.p * c.p.transpose()).sum();
        let eigen = (sum.norm() > 1e-9).then(|| sum.symmetric_eigen())?;
        let axis = |index| eigen.eigenvectors.column(index).into_owned();
        Some(Self { p: axis(eigen.eigenvalues.imin()), t: axis(eigen.eigenvalues.imax()) })
    }

    /// The root mean square Kagan angle to the others.
    pub fn scatter_deg(&self, others: &[Self]) -> f64 {
        (others.iter().map(|other| self.kagan_deg(other).powi(2)).sum::<f64>() / others.len() as f64).sqrt()
    }
}
