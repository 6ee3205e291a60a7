//! One event's equations about its solution, for the joint solution of many.

use nalgebra::{Matrix4, Vector4};

use super::Origin;
use super::geiger::{Fit, Observation, Problem, Trial};
use crate::network::{Phase, Pick, Sensor, Station};
use crate::travel::{Path, TravelTimes};

pub struct Row<'a> {
    pub station: &'a Station,
    pub phase: Phase,
    pub distance_km: f64,
    pub residual_s: f64,
    /// Robust, over the square of the error.
    pub weight: f64,
    /// Of the time, by north, east, depth and origin time.
    pub slopes: Vector4<f64>,
}

pub struct Linearised<'a> {
    /// Those that have a say.
    pub rows: Vec<Row<'a>>,
    /// The event's own normal equations.
    pub normal: Matrix4<f64>,
    pub gradient: Vector4<f64>,
}

/// In double precision, and with no misfit. Each reading that has a say is shown with its residual and its weight.
pub(super) fn equations(
    problem: &mut Problem,
    trial: Trial,
    mut show: impl FnMut(&Observation, &Path, f64, f64),
) -> Fit {
    let (trial, mut normal, mut gradient) = (problem.within_bounds(trial), Matrix4::zeros(), Vector4::zeros());
    for (o, path) in problem.paths(&trial) {
        let residual_s = o.time_s - trial.time_s - f64::from(path.time_s);
        let weight = o.share * o.trust(residual_s) / (o.error_s * o.error_s);
        if weight > 0.0 {
            show(o, &path, residual_s, weight);
            let slopes = slopes(&path);
            normal += (slopes * weight) * slopes.transpose();
            gradient += slopes * (weight * residual_s);
        }
    }
    Fit::with_usual_depth(trial, (0.0, normal, gradient))
}

/// Of an arrival's time, by north, east, depth and origin time.
pub fn slopes(path: &Path) -> Vector4<f64> {
    Vector4::new(path.slopes[0], path.slopes[1], path.slopes[2], 1.0).cast()
}

pub fn linearise<'a>(tables: &TravelTimes, picks: &[(&Pick, Sensor<'a>)], origin: &Origin) -> Option<Linearised<'a>> {
    let mut problem = Problem::new(tables, picks).ok()?;
    let (trial, mut rows) = (problem.trial_at(origin), Vec::new());
    problem.reweigh(&trial);
    let mut fit = equations(&mut problem, trial, |o, path, residual_s, weight| {
        let (station, phase, distance_km) = (picks[o.index].1.station, o.receiver.phase, path.distance_km.into());
        rows.push(Row { station, phase, distance_km, residual_s, weight, slopes: slopes(path) });
    });
    if fit.trial.depth_km <= problem.shallowest_km {
        // Held at the ground, its depth can take up no residual.
        fit.normal[(2, 2)] += 1e6;
    }
    Some(Linearised { rows, normal: fit.normal, gradient: fit.gradient })
}
