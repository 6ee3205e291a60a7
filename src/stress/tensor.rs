//! The headline axes: `Pr(compression) = logistic(g' M g)` for a ray `g` and a symmetric `M` of zero trace.

use std::borrow::Borrow;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use nalgebra::{Matrix2, Matrix3, Matrix5, Vector5};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::scoring::{self, Term};
use super::stack::{Bundle, PATCHES, Tally};
use crate::focal::{Axis, DoubleCouple, Vector};

/// The five numbers of a tensor, in an orthonormal basis, so that nothing depends on the direction of north.
pub type Components = Vector5<f64>;

const FRAC_1_SQRT_6: f64 = 0.408_248_290_463_863;
/// A prior of about five on each component. It keeps a faultless pattern finite and is otherwise negligible.
const RIDGE: f64 = 0.04;
/// A station's errors (a bent ray, a reversed sensor) repeat with every event, so its say levels off past this weight.
const STATION_SATURATION: f64 = 10.0;
/// Likewise a patch of the focal sphere, past this share of all the weight.
const PATCH_SATURATION: f64 = 0.01;
const MOST_STEPS: usize = 30;

/// The components whose product with those of `M` is `a' M b`.
pub fn basis(a: &Vector, b: &Vector) -> Components {
    Components::new(
        (2.0 * a.z * b.z - a.x * b.x - a.y * b.y) * FRAC_1_SQRT_6,
        (a.x * b.x - a.y * b.y) * FRAC_1_SQRT_2,
        (a.x * b.y + a.y * b.x) / SQRT_2,
        (a.x * b.z + a.z * b.x) / SQRT_2,
        (a.y * b.z + a.z * b.y) / SQRT_2,
    )
}

/// The components whose product with those of `M` is `g' M g`.
pub fn ray_basis(ray: [f32; 3]) -> Components {
    let ray: Vector = nalgebra::Vector3::from(ray).cast();
    basis(&ray, &ray)
}

pub(super) fn matrix(tensor: &Components) -> Matrix3<f64> {
    Matrix3::from_fn(|row, column| basis(&Vector::ith(row, 1.0), &Vector::ith(column, 1.0)).dot(tensor))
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
    principal(tensor).iter().map(|(value, axis)| basis(&(rotation * axis), &(rotation * axis)) * *value).sum()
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

impl Term {
    /// With the weights evened out between stations and directions, and their sum kept.
    fn balanced(tallies: &[&Tally]) -> Vec<Self> {
        let mut stations = FxHashMap::<u64, f64>::default();
        tallies.iter().for_each(|tally| *stations.entry(tally.station).or_default() += f64::from(tally.weight));
        let mut factors: Vec<f64> =
            tallies.iter().map(|tally| 1.0 / (1.0 + stations[&tally.station] / STATION_SATURATION)).collect();
        let mut patches = [0.0; PATCHES.count()];
        tallies
            .iter()
            .zip(&factors)
            .for_each(|(tally, factor)| patches[usize::from(tally.patch)] += factor * f64::from(tally.weight));
        let saturation = PATCH_SATURATION * patches.iter().sum::<f64>();
        let patch_factors = patches.map(|weight| 1.0 / (1.0 + weight / saturation));
        let left: f64 = patches.iter().zip(&patch_factors).map(|(weight, factor)| weight * factor).sum();
        let scale = stations.values().sum::<f64>() / left;
        tallies
            .iter()
            .zip(&mut factors)
            .for_each(|(tally, factor)| *factor *= scale * patch_factors[usize::from(tally.patch)]);
        tallies.iter().zip(factors).map(|(tally, factor)| Self::scaled(tally, factor)).collect()
    }

    fn scaled(tally: &Tally, factor: f64) -> Self {
        Self {
            basis: ray_basis(tally.ray),
            weight: factor * f64::from(tally.weight),
            balance: factor * f64::from(tally.balance),
        }
    }
}

impl TensorFit {
    /// Fisher scoring from zero, so that the answer depends on the readings alone.
    pub fn new(bundles: &[impl Borrow<Bundle>]) -> Option<Self> {
        let tallies: Vec<&Tally> = bundles.iter().flat_map(|bundle| &bundle.borrow().tallies).collect();
        let terms = Term::balanced(&tallies);
        let (blocks, mut tensor) = (scoring::blocks(&terms), Components::zeros());
        let mut inverse = Matrix5::zeros();
        for _ in 0..MOST_STEPS {
            let (slope, curvature) = scoring::score(&blocks, &tensor);
            inverse = (curvature + Matrix5::identity() * RIDGE).cholesky()?.inverse();
            let step = inverse * (slope - RIDGE * tensor);
            tensor += step;
            // The last steps only stretch the tensor, and turn its axes by far less than a degree.
            if step.norm() <= 0.02 * tensor.norm() {
                break;
            }
        }

        let mut scatter = Matrix5::identity() * RIDGE;
        let (mut sum, mut sum_of_squares) = (0.0, 0.0);
        let mut rest = terms.as_slice();
        for bundle in bundles {
            let own = rest.split_off(..bundle.borrow().tallies.len())?;
            let score: Components = own.iter().map(|term| term.basis * term.slope(&tensor)).sum();
            scatter += score * score.transpose();
            let weight: f64 = own.iter().map(|term| term.weight).sum();
            (sum, sum_of_squares) = (sum + weight, sum_of_squares + weight * weight);
        }
        let effective_bundles = sum * sum / sum_of_squares;
        let covariance = inverse * scatter * inverse * (effective_bundles / (effective_bundles - 1.0).max(0.5));
        // The likelihood's own variance holds for weights of one.
        let squares: f64 =
            terms.iter().zip(&tallies).map(|(term, tally)| term.weight.powi(2) / f64::from(tally.readings)).sum();
        let floor = inverse * (squares / sum);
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
