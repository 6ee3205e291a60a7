//! A solution as users see it, with its errors and its rays.

use nalgebra::Matrix4;
use serde::{Deserialize, Serialize};

use super::geiger::{OUTER_LIMIT_S, Problem, Trial, is_enough};
use super::{Located, Unlocated};
use crate::network::{Hypocentre, Pick, Station, Time};

/// The assumed errors count as this many readings beside the residuals, so that an exact fit of four is not error-free.
const PRIOR_READINGS: f64 = 4.0;
/// With normal errors, Cauchy weights leave this share of the solution's variance in the weighted residuals.
const CAUCHY_SHRINKAGE: f64 = 0.71;
/// The root of the 68.3% point of chi-square with two degrees of freedom.
const ELLIPSE_SCALE: f64 = 1.5152;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub time: Time,
    pub hypocentre: Hypocentre,
    /// Weighted as in the fit.
    pub rms_s: f64,
    /// Distinct station and phase pairs that have a say.
    pub phases: u32,
    pub stations: u32,
    pub gap_deg: f64,
    pub nearest_km: f64,
    pub errors: Errors,
    pub model_version: String,
}

/// At 68% confidence.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Errors {
    pub major_km: f64,
    pub minor_km: f64,
    pub major_azimuth_deg: f64,
    pub depth_km: f64,
    pub time_s: f64,
}

impl Errors {
    pub fn overall_km(&self) -> f64 {
        self.major_km.hypot(self.depth_km)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arrival {
    pub distance_km: f32,
    pub azimuth_deg: f32,
    /// `None` beyond the model's reach.
    pub ray: Option<ArrivalRay>,
    /// The pick's say in the location, from 0 to 1.
    pub weight: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ArrivalRay {
    pub takeoff_deg: f32,
    pub residual_s: f32,
    /// The lead over the next branch.
    pub lead_s: f32,
    /// The pick is too far from the first arrival to be it.
    pub is_outlier: bool,
}

pub fn describe(problem: &Problem, trial: &Trial, picks: &[(&Pick, &Station)]) -> Result<Located, Unlocated> {
    let time = problem.epoch.plus_seconds(trial.time_s);
    let (frame, slice) = (trial.position.frame(), problem.tables.at_depth(trial.depth_km).ok_or(Unlocated::NoFit)?);
    let arrival = |(pick, station): &(&Pick, &Station)| {
        let course = frame.course_to(station.position);
        let ray = slice.ray(pick.phase, course.distance_km, station.elevation_km).map(|ray| {
            let residual_s = pick.time.seconds_since(time) - ray.timing.time_s;
            ArrivalRay {
                takeoff_deg: ray.takeoff_deg as f32,
                residual_s: residual_s as f32,
                lead_s: ray.lead_s as f32,
                is_outlier: residual_s.abs() > OUTER_LIMIT_S,
            }
        });
        Arrival { distance_km: course.distance_km as f32, azimuth_deg: course.azimuth_deg() as f32, ray, weight: 0.0 }
    };
    let mut arrivals: Vec<Arrival> = picks.iter().map(arrival).collect();

    let (mut chi_square, mut precision) = (0.0, 0.0);
    for observation in &problem.observations {
        let arrival = &mut arrivals[observation.index];
        let Some(ray) = &mut arrival.ray else { continue };
        let residual_s = f64::from(ray.residual_s);
        let weight = observation.share * observation.trust(residual_s);
        (arrival.weight, ray.is_outlier) = (weight as f32, weight == 0.0);
        chi_square += weight * (residual_s / observation.error_s).powi(2);
        precision += weight / observation.error_s.powi(2);
    }
    let (phases, stations) = problem.count(|place| arrivals[problem.observations[place].index].weight > 0.0);
    // Any four readings fit somewhere, so a solution that disowns most of the rest means nothing.
    if !is_enough((phases, stations)) || phases * 3 < problem.count(|_| true).0 {
        return Err(Unlocated::NoFit);
    }
    let variance = (PRIOR_READINGS + chi_square / CAUCHY_SHRINKAGE) / (PRIOR_READINGS + phases as f64 - 4.0);
    let used = || arrivals.iter().filter(|arrival| arrival.weight > 0.0);
    let origin = Origin {
        time,
        hypocentre: trial.position.at_depth(trial.depth_km),
        rms_s: (chi_square / precision).sqrt(),
        phases: phases as u32,
        stations: stations as u32,
        gap_deg: widest_gap_deg(used().map(|arrival| f64::from(arrival.azimuth_deg)).collect()),
        nearest_km: used().map(|arrival| f64::from(arrival.distance_km)).fold(f64::INFINITY, f64::min),
        errors: errors(problem.evaluate(*trial).normal, variance).ok_or(Unlocated::NoFit)?,
        model_version: problem.tables.version().into(),
    };
    Ok((origin, arrivals))
}

fn errors(normal: Matrix4<f64>, variance: f64) -> Option<Errors> {
    // The floor caps an undetermined direction at about 1,000 km.
    let covariance = (normal + Matrix4::identity() * 1e-6).cholesky()?.inverse() * variance;
    let (north, east, cross) = (covariance[(0, 0)], covariance[(1, 1)], covariance[(0, 1)]);
    let (mean, swing) = ((north + east) / 2.0, ((north - east) / 2.0).hypot(cross));
    mean.is_finite().then(|| Errors {
        major_km: ELLIPSE_SCALE * (mean + swing).sqrt(),
        minor_km: ELLIPSE_SCALE * (mean - swing).max(0.0).sqrt(),
        major_azimuth_deg: ((2.0 * cross).atan2(north - east).to_degrees() / 2.0).rem_euclid(180.0),
        depth_km: covariance[(2, 2)].sqrt(),
        time_s: covariance[(3, 3)].sqrt(),
    })
}

fn widest_gap_deg(mut azimuths_deg: Vec<f64>) -> f64 {
    azimuths_deg.sort_by(f64::total_cmp);
    azimuths_deg.extend(azimuths_deg.first().map(|first| first + 360.0));
    azimuths_deg.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}
