//! The misfit of a trial hypocentre, and damped Gauss-Newton steps down it.

use nalgebra::{Matrix4, Vector4};

use super::linearised::Row;
use super::{FEWEST_PHASES, FEWEST_STATIONS, Origin, Unlocated};
use crate::network::{Phase, Pick, Position, Station, Time};
use crate::travel::TravelTimes;

/// The Travel Time Group's limit: a reading further off than this has no say.
pub const OUTER_LIMIT_S: f64 = 2.0;
/// By grade, in the ratio of Hypoinverse's weights 1, 3/4, 1/2 and 1/4.
const PICK_ERROR_S: [f64; 5] = [0.09, 0.12, 0.18, 0.36, 0.72];
const S_ERROR_FACTOR: f64 = 1.5;
/// A one-dimensional model errs in proportion to the path, until rays spend most of it in the even deep mantle.
const MODEL_ERROR_SHARE: f64 = 0.015;
const LARGEST_MODEL_ERROR_S: f64 = 1.0;
/// Cauchy weights of this width, in standard errors, keep 95% of the efficiency of least squares.
const CAUCHY_WIDTH: f64 = 2.385;
/// A faint, heavy-tailed preference, which decides the depth only where the picks cannot.
pub const USUAL_DEPTH_KM: f64 = 10.0;
const USUAL_DEPTH_SPREAD_KM: f64 = 25.0;
const MOST_STEPS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub position: Position,
    pub depth_km: f64,
    /// From the problem's epoch.
    pub time_s: f64,
}

#[derive(Clone, Debug)]
pub struct Observation<'a> {
    /// Its place among the picks that were given.
    pub index: usize,
    pub station: &'a Station,
    pub phase: Phase,
    pub time_s: f64,
    pick_error_s: f64,
    /// Several picks of one phase at one station share one vote.
    pub share: f64,
    pub error_s: f64,
    pub limit_s: f64,
}

impl Observation<'_> {
    /// The robust weight of a residual, from 0 to 1.
    pub fn trust(&self, residual_s: f64) -> f64 {
        if residual_s.abs() > self.limit_s { 0.0 } else { 1.0 / self.strain(residual_s) }
    }

    fn strain(&self, residual_s: f64) -> f64 {
        1.0 + (residual_s.abs().min(self.limit_s) / (CAUCHY_WIDTH * self.error_s)).powi(2)
    }
}

/// A trial with its misfit, and the normal equations there in north, east, depth and time.
#[derive(Clone, Debug)]
pub struct Fit {
    pub trial: Trial,
    pub misfit: f64,
    pub normal: Matrix4<f64>,
    pub gradient: Vector4<f64>,
}

pub struct Problem<'a> {
    pub tables: &'a TravelTimes,
    /// The median time of the picks, which no wrong clock can drag away.
    pub epoch: Time,
    /// Sorted by station and phase.
    pub observations: Vec<Observation<'a>>,
    pub shallowest_km: f64,
}

impl<'a> Problem<'a> {
    pub fn new(tables: &'a TravelTimes, picks: &[(&Pick, &'a Station)]) -> Result<Self, Unlocated> {
        let usable = || picks.iter().enumerate().filter(|(_, (pick, _))| pick.is_for_locating());
        let mut times: Vec<Time> = usable().map(|(_, (pick, _))| pick.time).collect();
        times.sort_unstable();
        let epoch = *times.get(times.len() / 2).ok_or(Unlocated::TooFewPicks)?;
        let observe = |(index, &(pick, station)): (usize, &(&Pick, &'a Station))| Observation {
            index,
            station,
            phase: pick.phase,
            time_s: pick.time.seconds_since(epoch) - tables.station_term_s(station, pick.phase),
            pick_error_s: PICK_ERROR_S[pick.grade()],
            share: 1.0,
            error_s: 1.0,
            limit_s: f64::INFINITY,
        };
        let mut observations: Vec<Observation> = usable().map(observe).collect();
        observations.sort_by_key(|o| (o.station.key(), o.phase));
        for rivals in observations.chunk_by_mut(|a, b| (a.station.key(), a.phase) == (b.station.key(), b.phase)) {
            let total: f64 = rivals.iter().map(|o| o.pick_error_s.powi(-2)).sum();
            rivals.iter_mut().for_each(|o| o.share = o.pick_error_s.powi(-2) / total);
        }
        let problem = Self { tables, epoch, observations, shallowest_km: tables.reach().top_km.max(0.0) };
        if is_enough(problem.count(|_| true)) { Ok(problem) } else { Err(Unlocated::TooFewPicks) }
    }

    /// The distinct phases and stations among the observations whose places pass `keep`.
    pub fn count(&self, keep: impl Fn(usize) -> bool) -> (usize, usize) {
        let kept = self.observations.iter().enumerate().filter(|(place, _)| keep(*place));
        let mut keys: Vec<_> = kept.map(|(_, o)| (o.station.key(), o.phase)).collect();
        keys.dedup();
        (keys.len(), keys.chunk_by(|a, b| a.0 == b.0).count())
    }

    pub fn trial_at(&self, origin: &Origin) -> Trial {
        Trial {
            position: origin.hypocentre.position(),
            depth_km: origin.hypocentre.depth_km,
            time_s: origin.time.seconds_since(self.epoch),
        }
    }

    /// The travel time to each observation; `None` beyond the model's reach.
    pub fn travel_times(&self, trial: &Trial) -> impl Iterator<Item = Option<f64>> {
        let (frame, slice) = (trial.position.frame(), self.tables.at_depth(trial.depth_km));
        self.observations.iter().map(move |o| {
            let distance_km = frame.course_to(o.station.position).distance_km;
            Some(slice?.timing(o.phase, distance_km, o.station.elevation_km)?.time_s)
        })
    }

    /// Sets each error, each limit and the ground level for a hypocentre near `trial`.
    pub fn reweigh(&mut self, trial: &Trial) {
        let travel_times: Vec<Option<f64>> = self.travel_times(trial).collect();
        let mut misses = Vec::with_capacity(travel_times.len());
        for (o, travel_s) in self.observations.iter_mut().zip(&travel_times) {
            let (factor, p_share) = if o.phase == Phase::S { (S_ERROR_FACTOR, 1.0 / 1.73) } else { (1.0, 1.0) };
            let model_error_s = travel_s.map_or(f64::INFINITY, |s| MODEL_ERROR_SHARE * s * p_share);
            o.error_s = factor * o.pick_error_s.hypot(model_error_s.min(LARGEST_MODEL_ERROR_S));
            o.limit_s = OUTER_LIMIT_S.max(3.0 * o.error_s);
            misses.extend(travel_s.map(|s| (o.time_s - trial.time_s - s).abs() / o.error_s));
        }
        // With a poor model everything misses, and narrow weights would latch on to a few readings.
        let spread = (1.4826 * median(&mut misses).unwrap_or(0.0)).clamp(0.7, 10.0);
        self.observations.iter_mut().for_each(|o| o.error_s *= spread);

        // The nearest stations stand for the ground, above which no source lies.
        let mut by_travel: Vec<(f64, f64)> = self
            .observations
            .iter()
            .zip(&travel_times)
            .filter_map(|(o, s)| Some(((*s)?, o.station.elevation_km)))
            .collect();
        by_travel.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.shallowest_km =
            self.tables.reach().top_km.max(-by_travel.iter().take(5).map(|near| near.1).fold(0.0, f64::max));
    }

    pub fn evaluate(&self, trial: Trial) -> Fit {
        self.evaluate_rows(trial, drop)
    }

    #[inline]
    pub fn evaluate_rows(&self, mut trial: Trial, mut each: impl FnMut(Row<'a>)) -> Fit {
        trial.depth_km = trial.depth_km.clamp(self.shallowest_km, self.tables.reach().depth_km);
        let (frame, slice) = (trial.position.frame(), self.tables.at_depth(trial.depth_km));
        let mut fit = Fit { trial, misfit: 0.0, normal: Matrix4::zeros(), gradient: Vector4::zeros() };
        for o in &self.observations {
            let course = frame.course_to(o.station.position);
            let timing = slice.and_then(|slice| slice.timing(o.phase, course.distance_km, o.station.elevation_km));
            let residual_s = timing.map_or(f64::INFINITY, |timing| o.time_s - trial.time_s - timing.time_s);
            fit.misfit += o.share * CAUCHY_WIDTH.powi(2) * o.strain(residual_s).ln();
            if let Some(timing) = timing {
                let row = Vector4::new(
                    -timing.slowness * course.north,
                    -timing.slowness * course.east,
                    timing.depth_slope,
                    1.0,
                );
                let weight = o.share * o.trust(residual_s) / (o.error_s * o.error_s);
                each(Row {
                    station: o.station,
                    phase: o.phase,
                    distance_km: course.distance_km,
                    residual_s,
                    weight,
                    slopes: row,
                });
                let weighted = row * weight;
                fit.normal += weighted * row.transpose();
                fit.gradient += weighted * residual_s;
            }
        }
        let oddness = (USUAL_DEPTH_KM - trial.depth_km) / USUAL_DEPTH_SPREAD_KM;
        let strain = 1.0 + oddness * oddness;
        fit.misfit += strain.ln();
        fit.normal[(2, 2)] += 1.0 / (strain * USUAL_DEPTH_SPREAD_KM.powi(2));
        fit.gradient[2] += oddness / (strain * USUAL_DEPTH_SPREAD_KM);
        fit
    }

    /// Levenberg-Marquardt, until a step is shorter than the tolerance.
    pub fn descend(&self, start: Trial, tolerance_km: f64) -> Fit {
        let mut fit = self.evaluate(start);
        let mut damping = 1e-4;
        for _ in 0..MOST_STEPS {
            let Some(step) = self.step(&fit, damping) else { break };
            let Trial { position, depth_km, time_s } = fit.trial;
            let next = self.evaluate(Trial {
                position: position.frame().moved(step[0], step[1]),
                depth_km: depth_km + step[2],
                time_s: time_s + step[3],
            });
            if next.misfit < fit.misfit {
                fit = next;
                damping /= 5.0;
            } else {
                damping = (damping * 8.0).max(2e-3);
            }
            if step.xyz().norm() + 6.0 * step[3].abs() < tolerance_km {
                break;
            }
        }
        fit
    }

    fn step(&self, fit: &Fit, damping: f64) -> Option<Vector4<f64>> {
        let mut normal = fit.normal;
        let per_km = damping * (normal[(0, 0)] + normal[(1, 1)] + normal[(2, 2)]) / 3.0;
        (0..3).for_each(|axis| normal[(axis, axis)] += per_km + 1e-12);
        let free = normal.cholesky()?.solve(&fit.gradient);
        if fit.trial.depth_km > self.shallowest_km || free[2] >= 0.0 {
            return Some(free);
        }
        // Held at the ground, the other three must adjust without it.
        normal[(2, 2)] = 1e15;
        Some(normal.cholesky()?.solve(&fit.gradient))
    }
}

pub fn is_enough((phases, stations): (usize, usize)) -> bool {
    phases >= FEWEST_PHASES && stations >= FEWEST_STATIONS
}

pub fn median(values: &mut [f64]) -> Option<f64> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1)
}
