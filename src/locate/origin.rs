//! A solution as users see it, with its errors and its rays.

use std::collections::BTreeSet;

use nalgebra::Matrix4;
use serde::{Deserialize, Serialize};

use super::geiger::{OUTER_LIMIT_S, Problem, Trial, is_enough};
use super::linearised::equations;
use super::{Located, Unlocated};
use crate::focal::widest_gap_deg;
use crate::network::{Course, Hypocentre, Pick, Position, Sensor, Time};
use crate::travel::{Aim, Ray, TravelTimes};

/// The assumed errors count as this many readings beside the residuals, so that an exact fit of four is not error-free.
const PRIOR_READINGS: f64 = 4.0;
/// With normal errors, Cauchy weights leave this share of the solution's variance in the weighted residuals.
const CAUCHY_SHRINKAGE: f64 = 0.71;
/// Another agency's origin comes from another model, so picks may miss ours by more than the usual limit.
const FOREIGN_LIMIT_S: f64 = 10.0;
/// The root of the 68.3% point of chi-square with two degrees of freedom.
const ELLIPSE_SCALE: f64 = 1.5152;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub time: Time,
    pub hypocentre: Hypocentre,
    /// It came from another agency.
    pub is_fixed: bool,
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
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

/// A pick further than `limit_s` from the first arrival is an outlier.
fn arrivals(
    tables: &TravelTimes,
    time: Time,
    source: (Position, f64),
    picks: &[(&Pick, Sensor)],
    limit_s: f64,
) -> Result<Vec<Arrival>, Unlocated> {
    let (frame, slice) = (source.0.frame(), tables.at_depth(source.1).ok_or(Unlocated::NoFit)?);
    let courses: Vec<Course> = picks.iter().map(|(_, sensor)| frame.course_to(sensor.position)).collect();
    let aim = |((pick, sensor), course): (&(&Pick, Sensor), &Course)| Aim {
        phase: pick.phase,
        distance_km: course.distance_km,
        elevation_km: sensor.elevation_km,
    };
    let rays = slice.rays(&picks.iter().zip(&courses).map(aim).collect::<Vec<_>>());
    let arrival = |(((pick, sensor), course), ray): ((&(&Pick, Sensor), &Course), Option<Ray>)| {
        let ray = ray.map(|ray| {
            let residual_s =
                pick.time.seconds_since(time) - ray.timing.time_s - tables.station_term_s(sensor.station, pick.phase);
            ArrivalRay {
                takeoff_deg: ray.takeoff_deg as f32,
                residual_s: residual_s as f32,
                lead_s: ray.lead_s as f32,
                is_outlier: residual_s.abs() > limit_s,
            }
        });
        Arrival { distance_km: course.distance_km as f32, azimuth_deg: course.azimuth_deg() as f32, ray, weight: 0.0 }
    };
    Ok(picks.iter().zip(&courses).zip(rays).map(arrival).collect())
}

/// The gap and the nearest distance.
fn coverage<'a>(used: impl Iterator<Item = &'a Arrival> + Clone) -> (f64, f64) {
    let nearest_km = used.clone().map(|arrival| f64::from(arrival.distance_km)).fold(f64::INFINITY, f64::min);
    let mut azimuths_deg = Vec::with_capacity(used.size_hint().1.unwrap_or(0) + 1);
    azimuths_deg.extend(used.map(|arrival| f64::from(arrival.azimuth_deg)));
    (widest_gap_deg(azimuths_deg), nearest_km)
}

/// Only the rays, for a hypocentre from elsewhere.
pub fn at_fixed_origin(
    tables: &TravelTimes,
    picks: &[(&Pick, Sensor)],
    time: Time,
    hypocentre: Hypocentre,
) -> Result<Located, Unlocated> {
    let arrivals = arrivals(tables, time, (hypocentre.position(), hypocentre.depth_km), picks, FOREIGN_LIMIT_S)?;
    let used = || picks.iter().zip(&arrivals).filter(|(_, arrival)| arrival.ray.is_some_and(|ray| !ray.is_outlier));
    let phases: BTreeSet<_> = used().map(|((pick, sensor), _)| (sensor.station.key(), pick.phase)).collect();
    if phases.is_empty() {
        return Err(if picks.is_empty() { Unlocated::TooFewPicks } else { Unlocated::NoFit });
    }
    let squares: f64 = used().filter_map(|(_, arrival)| Some(f64::from(arrival.ray?.residual_s).powi(2))).sum();
    let (gap_deg, nearest_km) = coverage(used().map(|(_, arrival)| arrival));
    let origin = Origin {
        time,
        hypocentre,
        is_fixed: true,
        rms_s: (squares / used().count() as f64).sqrt(),
        phases: phases.len() as u32,
        stations: phases.iter().map(|phase| phase.0).collect::<BTreeSet<_>>().len() as u32,
        gap_deg,
        nearest_km,
        errors: Errors::default(),
        model_version: tables.version().into(),
    };
    Ok((origin, arrivals))
}

pub fn describe(problem: &mut Problem, trial: &Trial, picks: &[(&Pick, Sensor)]) -> Result<Located, Unlocated> {
    let time = problem.epoch.plus_seconds(trial.time_s);
    let mut arrivals = arrivals(problem.tables, time, (trial.position, trial.depth_km), picks, OUTER_LIMIT_S)?;
    let (mut chi_square, mut precision) = (0.0, 0.0);
    for observation in problem.observations() {
        let arrival = &mut arrivals[observation.index];
        let Some(ray) = &mut arrival.ray else { continue };
        let residual_s = f64::from(ray.residual_s);
        let weight = observation.share * observation.trust(residual_s);
        (arrival.weight, ray.is_outlier) = (weight as f32, weight == 0.0);
        chi_square += weight * (residual_s / observation.error_s).powi(2);
        precision += weight / observation.error_s.powi(2);
    }
    let (phases, stations) = problem.count(|o| arrivals[o.index].weight > 0.0);
    // Any four readings fit somewhere, so a solution that disowns most of the rest means nothing.
    if !is_enough((phases, stations)) || phases * 3 < problem.count(|_| true).0 {
        return Err(Unlocated::NoFit);
    }
    let variance = (PRIOR_READINGS + chi_square / CAUCHY_SHRINKAGE) / (PRIOR_READINGS + phases as f64 - 4.0);
    let (gap_deg, nearest_km) = coverage(arrivals.iter().filter(|arrival| arrival.weight > 0.0));
    let origin = Origin {
        time,
        hypocentre: trial.position.at_depth(trial.depth_km),
        rms_s: (chi_square / precision).sqrt(),
        phases: phases as u32,
        stations: stations as u32,
        gap_deg,
        nearest_km,
        is_fixed: false,
        errors: errors(equations(problem, *trial, |_, _, _, _| ()).normal, variance).ok_or(Unlocated::NoFit)?,
        model_version: problem.tables.version().into(),
    };
    Ok((origin, arrivals))
}

/// The floor caps an undetermined direction at about 1,000 km.
pub fn covariance(normal: Matrix4<f64>) -> Option<Matrix4<f64>> {
    Some((normal + Matrix4::identity() * 1e-6).cholesky()?.inverse())
}

fn errors(normal: Matrix4<f64>, variance: f64) -> Option<Errors> {
    let covariance = covariance(normal)? * variance;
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
