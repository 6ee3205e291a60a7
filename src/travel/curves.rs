//! Empirical travel-time curves, in the form of the Travel Time Group (1967): two polynomials for each source depth.

use serde::{Deserialize, Serialize};

use super::model::{DEFAULT_VP_VS, ModelError, Reach};
use super::table::{Ray, Timing};
use crate::network::Phase;

/// The rock under a station, of which curves say nothing.
const SURFACE_VP_KM_S: f64 = 5.5;

/// Coefficients are of distance in km, from the constant up to the cube.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Curve {
    pub phase: Phase,
    pub depth_km: f64,
    pub near: [f64; 4],
    /// Where `far` takes over.
    pub critical_km: f64,
    pub far: [f64; 4],
    pub reach_km: f64,
}

impl Curve {
    /// The time and its slope.
    pub fn at(&self, km: f64) -> (f64, f64) {
        let [a, b, c, d] = if km < self.critical_km { self.near } else { self.far };
        (a + km * (b + km * (c + km * d)), b + km * (2.0 * c + km * 3.0 * d))
    }

    /// The distance and slope where the curve is steepest. That ray leaves the source level, so its slope is the
    /// slowness there.
    fn inflection(&self) -> (f64, f64) {
        let end_km = self.critical_km.min(self.reach_km) - 1e-6;
        let turning_km =
            if self.near[3] == 0.0 { 0.0 } else { (-self.near[2] / (3.0 * self.near[3])).clamp(0.0, end_km) };
        [0.0, turning_km, end_km, end_km + 2e-6]
            .map(|km| (km, self.at(km).1))
            .into_iter()
            .fold((0.0, 1e-3), |best, next| if next.1 > best.1 { next } else { best })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curves {
    pub(super) name: String,
    /// By phase, from the top down. Without S curves, S takes 1.732 times as long as P.
    curves: [Vec<Curve>; 2],
}

impl Curves {
    pub fn new(name: &str, all: &[Curve]) -> Result<Self, ModelError> {
        for (row, curve) in all.iter().enumerate() {
            let above = all[..row].iter().rfind(|other| other.phase == curve.phase);
            let times = (0..=200).map(|step| curve.at(curve.reach_km * f64::from(step) / 200.0).0);
            let cause = if !(0.0..=800.0).contains(&curve.depth_km)
                || above.is_some_and(|above| above.depth_km >= curve.depth_km)
            {
                "list each phase's curves from the top down, between 0 and 800 km"
            } else if !(1.0..=20_000.0).contains(&curve.reach_km) || !(1.0..=20_000.0).contains(&curve.critical_km) {
                "reach_km and critical_km lie between 1 and 20000"
            } else if !times.into_iter().all(|time_s| (-5.0..10_000.0).contains(&time_s))
                || curve.at(curve.reach_km).0 <= curve.at(0.0).0
            {
                "the curve does not rise with distance through plausible times"
            } else {
                continue;
            };
            return Err(ModelError { row: Some(row), cause: cause.into() });
        }
        let curves = [Phase::P, Phase::S]
            .map(|phase| all.iter().copied().filter(|curve| curve.phase == phase).collect::<Vec<_>>());
        if curves[0].len() < 2 || curves[1].len() == 1 {
            return Err(ModelError {
                row: None,
                cause: "P needs curves at two depths or more, and so does S if it has any".into(),
            });
        }
        Ok(Self { name: name.into(), curves })
    }

    /// By phase.
    pub fn all(&self) -> &[Vec<Curve>; 2] {
        &self.curves
    }

    pub fn reach(&self) -> Reach {
        let p = &self.curves[0];
        Reach {
            distance_km: p.iter().map(|curve| curve.reach_km).fold(0.0, f64::max),
            top_km: p[0].depth_km,
            depth_km: p[p.len() - 1].depth_km,
        }
    }

    /// The curves above and below, the weight of the lower, and the factor on their times.
    fn around(&self, phase: Phase, depth_km: f64) -> Option<([&Curve; 2], f64, f64)> {
        let (curves, factor) = if self.curves[phase as usize].is_empty() {
            (&self.curves[0], DEFAULT_VP_VS)
        } else {
            (&self.curves[phase as usize], 1.0)
        };
        let row = curves.partition_point(|curve| curve.depth_km <= depth_km).clamp(1, curves.len() - 1);
        let share = (depth_km - curves[row - 1].depth_km) / (curves[row].depth_km - curves[row - 1].depth_km);
        (0.0..=1.0).contains(&share).then_some(([&curves[row - 1], &curves[row]], share, factor))
    }

    pub(super) fn timing(&self, phase: Phase, depth_km: f64, distance_km: f64, elevation_km: f64) -> Option<Timing> {
        let ([upper, lower], share, factor) = self.around(phase, depth_km)?;
        if !(0.0..=upper.reach_km.min(lower.reach_km)).contains(&distance_km) {
            return None;
        }
        let (above, below) = (upper.at(distance_km), lower.at(distance_km));
        Some(Timing {
            time_s: factor * (above.0 + share * (below.0 - above.0)) + Self::climb_s(phase, elevation_km),
            slowness: factor * (above.1 + share * (below.1 - above.1)),
            depth_slope: factor * (below.0 - above.0) / (lower.depth_km - upper.depth_km),
        })
    }

    /// The time from sea level to a station, along a ray of a usual steepness.
    pub fn climb_s(phase: Phase, elevation_km: f64) -> f64 {
        0.7 * elevation_km / SURFACE_VP_KM_S * if phase == Phase::S { DEFAULT_VP_VS } else { 1.0 }
    }

    pub(super) fn ray(&self, phase: Phase, depth_km: f64, distance_km: f64, elevation_km: f64) -> Option<Ray> {
        let (timing, (curves, share, factor)) =
            (self.timing(phase, depth_km, distance_km, elevation_km)?, self.around(phase, depth_km)?);
        let [above, below] = curves.map(Curve::inflection);
        let (level_km, slowness) =
            (above.0 + share * (below.0 - above.0), factor * (above.1 + share * (below.1 - above.1)));
        let angle_deg = (timing.slowness / slowness).clamp(0.0, 1.0).asin().to_degrees();
        // A cubic does not flatten over the source as true times do, but no upgoing ray is flatter than the line of sight.
        let takeoff_deg = if distance_km < level_km {
            180.0 - angle_deg.min(distance_km.atan2(depth_km).to_degrees())
        } else {
            angle_deg
        };
        let is_at_bend = curves.iter().any(|curve| (distance_km - curve.critical_km).abs() < 10.0);
        Some(Ray { timing, takeoff_deg, lead_s: if is_at_bend { 0.0 } else { f64::INFINITY } })
    }
}

/// Equation 2-5 of the Travel Time Group (1967). The square term at 0 km is printed positive, which leaves its two
/// branches 3.5 s apart at the critical distance; negative, they meet.
pub(super) fn japan1967() -> Option<Curves> {
    let published = [
        (0.0, [2.002, 0.1844, -7.226e-5, -1.479e-7], 150.0, [7.528, 0.1318, 0.0, -3.381e-9]),
        (20.0, [1.800, 0.1377, 1.942e-4, -5.862e-7], 180.0, [5.722, 0.1314, 0.0, -2.424e-9]),
        (40.0, [6.346, 0.1007, 5.994e-6, 5.082e-7], 180.0, [3.599, 0.1329, 0.0, -3.096e-9]),
        (60.0, [8.164, 0.07258, 1.952e-4, 7.330e-8], 150.0, [4.164, 0.1296, 0.0, -1.866e-9]),
        (80.0, [11.49, 0.04974, 2.484e-4, 1.380e-7], 170.0, [7.487, 0.1169, 1.156e-5, -5.026e-9]),
    ];
    let curves = published.map(|(depth_km, near, critical_km, far)| Curve {
        phase: Phase::P,
        depth_km,
        near,
        critical_km,
        far,
        reach_km: 1_500.0,
    });
    Curves::new("japan1967", &curves).ok()
}
