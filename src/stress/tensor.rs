//! The headline axes: `Pr(compression) = logistic(g' M g)` for a ray `g` and a symmetric `M` of zero trace.

use std::borrow::Borrow;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use nalgebra::{Matrix2, Matrix3, Matrix5, Vector5};
use serde::{Deserialize, Serialize};

use super::balancing::balanced;
use super::stack::{Block, Bundle};
use crate::focal::{Axis, DoubleCouple, Vector};
use crate::simd::vectorised;

/// The five numbers of a tensor, in an orthonormal basis, so that nothing depends on the direction of north.
pub type Components = Vector5<f64>;

const FRAC_1_SQRT_6: f64 = 0.408_248_290_463_863;
/// A prior of about five on each component. It keeps a faultless pattern finite and is otherwise negligible.
const RIDGE: f64 = 0.04;
const MOST_STEPS: usize = 30;

/// The components whose product with those of `M` is `a' M b`.
#[inline]
pub fn basis(a: &Vector, b: &Vector) -> Components {
    Components::new(
        (2.0 * a.z * b.z - a.x * b.x - a.y * b.y) * FRAC_1_SQRT_6,
        (a.x * b.x - a.y * b.y) * FRAC_1_SQRT_2,
        (a.x * b.y + a.y * b.x) * FRAC_1_SQRT_2,
        (a.x * b.z + a.z * b.x) * FRAC_1_SQRT_2,
        (a.y * b.z + a.z * b.y) * FRAC_1_SQRT_2,
    )
}

/// The components whose product with those of `M` is `g' M g`.
#[inline]
pub fn ray_basis(ray: [f32; 3]) -> Components {
    let ray: Vector = nalgebra::Vector3::from(ray).cast();
    basis(&ray, &ray)
}

pub(super) fn matrix(tensor: &Components) -> Matrix3<f64> {
    let [zz, difference, xy, xz, yz] =
        [tensor[0] * FRAC_1_SQRT_6, tensor[1] / SQRT_2, tensor[2] / SQRT_2, tensor[3] / SQRT_2, tensor[4] / SQRT_2];
    Matrix3::new(difference - zz, xy, xz, xy, -difference - zz, yz, xz, yz, 2.0 * zz)
}

/// Eigenvalues and eigenvectors in the order P, null, T.
pub(super) fn principal(tensor: &Components) -> [(f64, Vector); 3] {
    let eigen = matrix(tensor).symmetric_eigen();
    let mut pairs = [0, 1, 2].map(|index| (eigen.eigenvalues[index], eigen.eigenvectors.column(index).into_owned()));
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

/// Turned about `turn` by its length, in radians.
pub fn rotated(tensor: &Components, turn: Vector) -> Components {
    let rotation = nalgebra::Rotation3::new(turn);
    let turned = rotation * matrix(tensor) * rotation.inverse();
    (0..3).map(|axis| basis(&Vector::ith(axis, 1.0), &turned.column(axis).into_owned())).sum()
}

pub fn double_couple(tensor: &Components) -> DoubleCouple {
    let [(_, p), _, (_, t)] = principal(tensor);
    DoubleCouple { p, t }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ConeAxis {
    pub axis: Axis,
    /// The half-angle of the 95% confidence cone.
    pub cone_deg: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FittedAxes {
    pub p: ConeAxis,
    pub null: ConeAxis,
    pub t: ConeAxis,
}

#[derive(Clone, Debug)]
pub struct TensorFit {
    pub tensor: Components,
    /// From the scatter between bundles.
    pub covariance: Matrix5<f64>,
    /// What the covariance would be if every reading were independent: a floor, for few bundles can agree by luck.
    floor: Matrix5<f64>,
    /// The number of equally strong bundles that would carry as much.
    effective_bundles: f64,
}

impl TensorFit {
    /// Fisher scoring from zero, so that the answer depends on the readings alone.
    pub fn new(bundles: &[impl Borrow<Bundle>]) -> Option<Self> {
        Self::leaving_out(bundles.iter().map(Borrow::borrow), |_, _| ())
    }

    /// `leave_out` lists, by their numbers in the roster, the stations that do not count in the bundle of an index.
    pub fn leaving_out<'a>(
        bundles: impl Iterator<Item = &'a Bundle>,
        leave_out: impl Fn(usize, &mut Vec<u32>),
    ) -> Option<Self> {
        Self::of_blocks(&bundles.map(Bundle::blocks).collect::<Vec<_>>(), &leave_out)
    }

    fn of_blocks(bundles: &[&[Block]], leave_out: &dyn Fn(usize, &mut Vec<u32>)) -> Option<Self> {
        let mut sample = vectorised!(simd => balanced(simd, bundles, leave_out));
        let (mut tensor, mut inverse) = (Components::zeros(), Matrix5::zeros());
        for round in 0..MOST_STEPS {
            let (slope, curvature) = vectorised!(simd => sample.score(simd, &tensor));
            inverse = (curvature + Matrix5::identity() * RIDGE).cholesky()?.inverse();
            let pull = slope - RIDGE * tensor;
            let step = inverse * pull;
            tensor += step;
            // The last steps only stretch the tensor, and turn its axes by far less than a degree. With many events
            // each is a twentieth of the one before, so nothing is left after one within the fit's own error.
            let is_within_error = bundles.len() >= 50 && step.dot(&pull) <= 0.5;
            if step.norm() <= if is_within_error { 0.06 } else { 0.02 } * tensor.norm() {
                break;
            }
            // The likelihood flattens away from zero, so the first step always falls short.
            if round == 0 {
                tensor *= (1.0 + 0.03 * tensor.norm_squared()).min(1.5);
            }
        }

        let sums = vectorised!(simd => sample.scatter(simd, bundles));
        let (scatter, effective_bundles) =
            (sums.slopes + Matrix5::identity() * RIDGE, sums.weight * sums.weight / sums.bundle_squares);
        let covariance = inverse * scatter * inverse * (effective_bundles / (effective_bundles - 1.0).max(0.5));
        // The likelihood's own variance holds for weights of one.
        let floor = inverse * (sums.reading_squares / sums.weight);
        (tensor.norm() + covariance.norm()).is_finite().then_some(Self { tensor, covariance, floor, effective_bundles })
    }

    /// The standard error of the tensor's product with `components`.
    pub fn error_of(&self, components: &Components) -> f64 {
        components.dot(&(self.covariance * components)).max(components.dot(&(self.floor * components))).sqrt()
    }

    /// Wald's statistic against no pattern at all; chi-square with five degrees of freedom for random signs.
    pub fn strength(&self) -> f64 {
        let wald =
            |covariance: Matrix5<f64>| covariance.cholesky().map_or(0.0, |c| c.solve(&self.tensor).dot(&self.tensor));
        wald(self.covariance).min(wald(self.floor))
    }

    pub fn axes(&self) -> FittedAxes {
        let pairs = principal(&self.tensor);
        // Student's t over the normal point, to first order.
        let few_bundles = 1.0 + 1.5 / (self.effective_bundles - 1.0).max(1.0);
        let [p, null, t] = [0, 1, 2].map(|own| {
            // An axis tilts toward another by their cross term over the gap between their eigenvalues.
            let tilts = [1, 2].map(|offset| {
                let (value, vector) = pairs[(own + offset) % 3];
                basis(&pairs[own].1, &vector) / (pairs[own].0 - value).abs().max(1e-9)
            });
            let radius =
                |covariance: &Matrix5<f64>| radius_95(Matrix2::from_fn(|i, j| tilts[i].dot(&(covariance * tilts[j]))));
            let cone = (few_bundles * radius(&self.covariance)).max(radius(&self.floor));
            ConeAxis { axis: Axis::along(&pairs[own].1), cone_deg: cone.to_degrees().min(90.0) }
        });
        FittedAxes { p, null, t }
    }
}

/// The circle that holds 95% of a normal distribution in the plane: exact for a line and a disc, within 1% between.
fn radius_95(covariance: Matrix2<f64>) -> f64 {
    let swing = ((covariance.m11 - covariance.m22) / 2.0).hypot(covariance.m12);
    let [major, minor] = [swing, -swing].map(|swing| (covariance.trace() / 2.0 + swing).max(1e-18).sqrt());
    major * (1.960 + 0.488 * (minor / major).powi(3))
}
