//! One event's equations about its solution, for the joint solution of many.

use nalgebra::{Matrix4, Vector4};

use super::Origin;
use super::geiger::Problem;
use crate::network::{Phase, Pick, Station};
use crate::travel::TravelTimes;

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

pub fn linearise<'a>(
    tables: &'a TravelTimes,
    picks: &[(&Pick, &'a Station)],
    origin: &Origin,
) -> Option<Linearised<'a>> {
    let mut problem = Problem::new(tables, picks).ok()?;
    let (trial, mut rows) = (problem.trial_at(origin), Vec::new());
    problem.reweigh(&trial);
    let mut fit = problem.evaluate_rows(trial, |row| rows.extend((row.weight > 0.0).then_some(row)));
    if fit.trial.depth_km <= problem.shallowest_km {
        // Held at the ground, its depth can take up no residual.
        fit.normal[(2, 2)] += 1e6;
    }
    Some(Linearised { rows, normal: fit.normal, gradient: fit.gradient })
}
