//! The stress tensor from focal mechanisms: Michael's linear inversion, with each fault plane chosen as the less
//! stable of the two, after Vavryčuk. Compression is negative.

use nalgebra::{Matrix3, Matrix3x5, Matrix5};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::tensor::{Components, ConeAxis, basis, matrix, principal};
use crate::focal::{Axis, DoubleCouple, Vector};

const FEWEST_MECHANISMS: usize = 15;
/// Mechanisms that scatter by less than this, beyond their own errors, are one fault. Any stress that slips it fits.
const LEAST_DIVERSITY_DEG: f64 = 15.0;
const FRICTION: f64 = 0.6;
const MOST_ROUNDS: usize = 8;
const RESAMPLES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoStress {
    #[error("too few mechanisms of grade A to C: {FEWEST_MECHANISMS} are needed")]
    TooFew,
    #[error("the mechanisms are too alike to tell the stress from the fault")]
    TooAlike,
    #[error("no one stress explains the mechanisms")]
    Incoherent,
}

/// The classes of the World Stress Map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regime {
    Normal,
    NormalStrikeSlip,
    StrikeSlip,
    ThrustStrikeSlip,
    Thrust,
    Unknown,
}

/// Ranges are 95% of the resamples.
#[derive(Clone, Debug, PartialEq)]
pub struct Stress {
    /// From the most compressive to the least.
    pub axes: [ConeAxis; 3],
    /// `(σ1 - σ2) / (σ1 - σ3)`.
    pub shape_ratio: f64,
    pub shape_ratio_range: [f64; 2],
    pub shmax_deg: f64,
    pub shmax_error_deg: f64,
    /// The mean angle between slip and shear stress.
    pub misfit_deg: f64,
}

impl Stress {
    pub fn regime(&self) -> Regime {
        match self.axes.map(|axis| axis.axis.plunge_deg) {
            [(52.0..), _, ..=35.0] => Regime::Normal,
            [40.0..52.0, _, ..=20.0] => Regime::NormalStrikeSlip,
            [..40.0, (45.0..), ..=20.0] | [..=20.0, (45.0..), ..40.0] => Regime::StrikeSlip,
            [..=20.0, _, 40.0..52.0] => Regime::ThrustStrikeSlip,
            [..=35.0, _, (52.0..)] => Regime::Thrust,
            _ => Regime::Unknown,
        }
    }
}

/// One nodal plane taken as the fault, with its part of the normal equations.
struct Fault {
    normal: Vector,
    slip: Vector,
    left: Matrix5<f64>,
    right: Components,
}

impl Fault {
    fn new(normal: Vector, slip: Vector) -> Self {
        let shear_along = |axis: usize| basis(&(Vector::ith(axis, 1.0) - normal * normal[axis]), &normal).transpose();
        let shear = Matrix3x5::from_rows(&[0, 1, 2].map(shear_along));
        Self { normal, slip, left: shear.transpose() * shear, right: shear.transpose() * slip }
    }

    fn shear(&self, stress: &Matrix3<f64>) -> (Vector, f64) {
        let traction = stress * self.normal;
        let tension = traction.dot(&self.normal);
        (traction - self.normal * tension, tension)
    }

    /// The Coulomb stress, which orders two planes as their instability does.
    fn instability(&self, stress: &Matrix3<f64>) -> f64 {
        let (shear, tension) = self.shear(stress);
        shear.norm() + FRICTION * tension
    }
}

fn chosen<'a>(planes: &'a [Fault; 2], stress: &Matrix3<f64>) -> &'a Fault {
    &planes[usize::from(planes[1].instability(stress) > planes[0].instability(stress))]
}

/// Each fault comes with the size of its shear stress.
fn solve<'a>(faults: impl Iterator<Item = (&'a Fault, f64)>) -> Option<Components> {
    let (left, right) = faults.fold((Matrix5::identity() * 1e-3, Components::zeros()), |sum, (fault, shear)| {
        (sum.0 + fault.left, sum.1 + fault.right * shear)
    });
    left.cholesky()?.solve(&right).try_normalize(1e-9)
}

fn iterate(events: &[&[Fault; 2]], mut tensor: Components, rounds: usize) -> Option<Components> {
    for _ in 0..rounds {
        let stress = matrix(&tensor);
        // To take the shear as equal on all faults, as Michael did, would bias the shape ratio low.
        let faults = events.iter().map(|planes| chosen(planes, &stress));
        let next = solve(faults.map(|fault| (fault, fault.shear(&stress).0.norm())))?;
        if (next - std::mem::replace(&mut tensor, next)).norm() < 5e-3 {
            break;
        }
    }
    Some(tensor)
}

fn shape_ratio(tensor: &Components) -> f64 {
    let [most, middle, least] = principal(tensor).map(|pair| pair.0);
    (most - middle) / (most - least)
}

fn shmax_deg(tensor: &Components) -> f64 {
    let stress = matrix(tensor);
    ((-2.0 * stress.m12).atan2(stress.m22 - stress.m11).to_degrees() / 2.0 + 180.0) % 180.0
}

/// Each mechanism comes with its root mean square error, as a Kagan angle.
pub fn invert(mechanisms: &[(DoubleCouple, f64)]) -> Result<Stress, NoStress> {
    if mechanisms.len() < FEWEST_MECHANISMS {
        return Err(NoStress::TooFew);
    }
    let couples: Vec<DoubleCouple> = mechanisms.iter().map(|mechanism| mechanism.0).collect();
    let scatter_deg = DoubleCouple::mean(&couples).ok_or(NoStress::Incoherent)?.scatter_deg(&couples);
    // An estimate that is a mean of its possibilities strays about half as far as they do.
    let noise = mechanisms.iter().map(|mechanism| (mechanism.1 / 2.0).powi(2)).sum::<f64>() / mechanisms.len() as f64;
    if scatter_deg.powi(2) - noise < LEAST_DIVERSITY_DEG.powi(2) {
        return Err(NoStress::TooAlike);
    }
    let planes: Vec<[Fault; 2]> =
        couples.iter().map(DoubleCouple::poles).map(|[a, b]| [Fault::new(a, b), Fault::new(b, a)]).collect();
    describe(&planes)
        .filter(|stress| stress.axes[0].cone_deg.min(stress.axes[2].cone_deg) <= 45.0)
        .ok_or(NoStress::Incoherent)
}

fn describe(planes: &[[Fault; 2]]) -> Option<Stress> {
    let events: Vec<&[Fault; 2]> = planes.iter().collect();
    let tensor = iterate(&events, solve(planes.iter().flatten().map(|fault| (fault, 1.0)))?, MOST_ROUNDS)?;
    let mut random = ChaCha8Rng::seed_from_u64(1984);
    let resample = |_| {
        iterate(
            &events.iter().map(|_| events[random.random_range(0..events.len() as u32) as usize]).collect::<Vec<_>>(),
            tensor,
            3,
        )
    };
    let resamples: Vec<Components> = (0..RESAMPLES).filter_map(resample).collect();
    let quantile = |share: f64, read: &dyn Fn(usize) -> f64| {
        let mut values: Vec<f64> = (0..resamples.len()).map(read).collect();
        values.sort_by(f64::total_cmp);
        values.get((share * values.len() as f64) as usize).copied().unwrap_or(90.0)
    };
    let axes_of = |tensor: &Components| principal(tensor).map(|pair| Axis::along(&pair.1));
    let (axes, others): (_, Vec<[Axis; 3]>) = (axes_of(&tensor), resamples.iter().map(axes_of).collect());
    let (stress, shmax) = (matrix(&tensor), shmax_deg(&tensor));
    let misfit_deg = |fault: &Fault| fault.shear(&stress).0.angle(&fault.slip).to_degrees();
    Some(Stress {
        axes: [0, 1, 2].map(|own| ConeAxis {
            axis: axes[own],
            cone_deg: quantile(0.95, &|index| others[index][own].angle_deg(&axes[own])),
        }),
        shape_ratio: shape_ratio(&tensor),
        shape_ratio_range: [0.025, 0.975].map(|share| quantile(share, &|index| shape_ratio(&resamples[index]))),
        shmax_deg: shmax,
        shmax_error_deg: quantile(0.95, &|index| ((shmax_deg(&resamples[index]) - shmax + 270.0) % 180.0 - 90.0).abs()),
        misfit_deg: planes.iter().map(|planes| misfit_deg(chosen(planes, &stress))).sum::<f64>() / planes.len() as f64,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::{Random, normal, scattered};
    use crate::testing::{oblique, random};

    /// Faults that slip along the shear stress, the nearer to failure the likelier, read with 10° of error on each axis.
    fn faults(count: usize, shape_ratio: f64, random: &mut Random) -> Vec<(DoubleCouple, f64)> {
        let (most, least) = (oblique().p, oblique().t);
        let middle = most.cross(&least);
        let stress = -most * most.transpose() - middle * middle.transpose() * (1.0 - shape_ratio);
        let fault = || {
            let pole = Vector::from_fn(|_, _| normal(random)).normalize();
            let (traction, error) = (stress * pole, Vector::from_fn(|_, _| normal(random)) * 10f64.to_radians());
            let shear = traction - pole * traction.dot(&pole);
            (shear.norm() + 0.6 * traction.dot(&pole) > 0.12)
                .then(|| (DoubleCouple::from_fault(pole, shear.normalize()).rotated(error), 17.0))
        };
        std::iter::repeat_with(fault).flatten().take(count).collect()
    }

    #[test]
    fn a_known_stress_comes_back_from_noisy_faults() {
        let mut held = 0;
        for seed in 0..30 {
            let stress = invert(&faults(300, 0.5, &mut random(seed))).unwrap();
            for (found, truth) in [(stress.axes[0], oblique().p), (stress.axes[2], oblique().t)] {
                let miss_deg = found.axis.angle_deg(&Axis::along(&truth));
                assert!(miss_deg < 10.0, "{stress:?}");
                held += u32::from(miss_deg <= found.cone_deg);
            }
        }
        assert!(held >= 50, "{held} of 60");
        let ratios = [0.2, 0.8].map(|ratio| invert(&faults(300, ratio, &mut random(1))).unwrap().shape_ratio);
        assert!((ratios[0] - 0.2).abs() < 0.15 && (ratios[1] - 0.8).abs() < 0.15, "{ratios:?}");
    }

    #[test]
    fn shmax_and_the_regime_follow_level_axes() {
        let level = DoubleCouple::from_axes(
            Axis { trend_deg: 125.0, plunge_deg: 0.0 },
            Axis { trend_deg: 35.0, plunge_deg: 0.0 },
        );
        let mut random = random(2);
        let stress = invert(&(0..200).map(|_| (scattered(&level, &mut random), 5.0)).collect::<Vec<_>>()).unwrap();
        assert!((stress.shmax_deg - 125.0).abs() < 5.0 && stress.regime() == Regime::StrikeSlip, "{stress:?}");
    }

    #[test]
    fn too_few_or_too_alike_is_unresolved() {
        assert_eq!(invert(&faults(14, 0.5, &mut random(3))), Err(NoStress::TooFew));
        assert_eq!(invert(&[(oblique(), 20.0); 50]), Err(NoStress::TooAlike));
    }
}
