//! The misfit of a trial hypocentre, and damped Gauss-Newton steps down it.

use nalgebra::{Matrix4, Vector4};
use serde::{Deserialize, Serialize};

use super::misfit::{self, Observed};
use super::{FEWEST_PHASES, FEWEST_STATIONS, Origin, Unlocated};
use crate::network::{Phase, Pick, Position, Sensor, Time};
use crate::simd::{LANES, Lanes, vectorised};
use crate::travel::{Path, Paths, Receiver, Receivers, TravelTimes};

/// The Travel Time Group's limit: a reading further off than this has no say.
pub const OUTER_LIMIT_S: f64 = 2.0;
/// Residuals count up to here while the hypocentre is still far off.
pub const ROUGH_LIMIT_S: f64 = 20.0;
/// By grade, in the ratio of Hypoinverse's weights 1, 3/4, 1/2 and 1/4.
const PICK_ERROR_S: [f64; 5] = [0.09, 0.12, 0.18, 0.36, 0.72];
const S_ERROR_FACTOR: f64 = 1.5;
/// A one-dimensional model errs in proportion to the path, until rays spend most of it in the even deep mantle.
const MODEL_ERROR_SHARE: f64 = 0.015;
const LARGEST_MODEL_ERROR_S: f64 = 1.0;
/// A faint, heavy-tailed preference, which decides the depth only where the picks cannot.
pub const USUAL_DEPTH_KM: f64 = 10.0;
const USUAL_DEPTH_SPREAD_KM: f64 = 25.0;
const MOST_STEPS: usize = 40;

/// Of a pick of this grade, and of the model over this travel time.
pub fn expected_error_s(phase: Phase, grade: usize, travel_s: f64) -> f64 {
    let (factor, p_share) = if phase == Phase::S { (S_ERROR_FACTOR, 1.0 / 1.73) } else { (1.0, 1.0) };
    let model_error_s = (MODEL_ERROR_SHARE * travel_s * p_share).min(LARGEST_MODEL_ERROR_S);
    factor * (PICK_ERROR_S[grade].powi(2) + model_error_s.powi(2)).sqrt()
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Trial {
    pub position: Position,
    pub depth_km: f64,
    /// From the problem's epoch.
    pub time_s: f64,
}

impl Trial {
    /// The square of the distance between the two hypocentres.
    pub fn apart_km2(&self, other: &Self) -> f64 {
        self.position.squared_chord_km2(other.position) + (self.depth_km - other.depth_km).powi(2)
    }
}

#[derive(Clone, Debug)]
pub struct Observation {
    /// Its place among the picks that were given.
    pub index: usize,
    pub station: u64,
    pub receiver: Receiver,
    /// From the problem's epoch, less the station's term.
    pub time_s: f64,
    pub grade: usize,
    /// Several picks of one phase at one station share one vote.
    pub share: f64,
    pub error_s: f64,
    pub limit_s: f64,
}

impl Observation {
    /// The robust weight of a residual, from 0 to 1.
    pub fn trust(&self, residual_s: f64) -> f64 {
        if residual_s.abs() > self.limit_s {
            0.0
        } else {
            1.0 / f64::from(misfit::strain((residual_s / self.error_s) as f32))
        }
    }

    fn slot(&self) -> (u64, Phase) {
        (self.station, self.receiver.phase)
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

impl Fit {
    pub(super) fn with_usual_depth(trial: Trial, (misfit, mut normal, mut gradient): misfit::Sums) -> Self {
        let oddness = (USUAL_DEPTH_KM - trial.depth_km) / USUAL_DEPTH_SPREAD_KM;
        let strain = 1.0 + oddness * oddness;
        normal[(2, 2)] += 1.0 / (strain * USUAL_DEPTH_SPREAD_KM.powi(2));
        gradient[2] += oddness / (strain * USUAL_DEPTH_SPREAD_KM);
        Self { trial, misfit: misfit + strain.ln(), normal, gradient }
    }
}

pub struct Problem<'a> {
    pub tables: &'a TravelTimes,
    pub epoch: Time,
    /// Those of one station and phase lie together.
    observations: Vec<Observation>,
    observed: Vec<Observed>,
    receivers: Receivers<'a>,
    implied: Vec<Lanes>,
    pub shallowest_km: f64,
}

impl<'a> Problem<'a> {
    /// Its epoch is the median time of the picks, which no wrong clock can drag away.
    pub fn new(tables: &'a TravelTimes, picks: &[(&Pick, Sensor)]) -> Result<Self, Unlocated> {
        let usable = || picks.iter().enumerate().filter(|(_, (pick, _))| pick.is_for_locating());
        let mut times = Vec::with_capacity(picks.len());
        times.extend(usable().map(|(_, (pick, _))| pick.time));
        let middle = times.len().checked_sub(1).ok_or(Unlocated::TooFewPicks)?.div_ceil(2);
        let epoch = *times.select_nth_unstable(middle).1;
        let observe = |(index, (pick, sensor)): (usize, &(&Pick, Sensor))| Observation {
            index,
            station: sensor.station.key(),
            receiver: Receiver { position: sensor.position, elevation_km: sensor.elevation_km, phase: pick.phase },
            time_s: pick.time.seconds_since(epoch) - tables.station_term_s(sensor.station, pick.phase),
            grade: pick.grade(),
            share: 1.0,
            error_s: 1.0,
            limit_s: 1e9,
        };
        let mut observations = Vec::with_capacity(times.len());
        observations.extend(usable().map(observe));
        // An event keeps a station's picks together, unless they name it in different ways.
        let order = |(pick, _): &(&Pick, Sensor)| (pick.station, pick.network, pick.phase);
        if !picks.iter().all(|(pick, sensor)| sensor.is_named_by(pick)) || !picks.is_sorted_by_key(order) {
            observations.sort_by_key(Observation::slot);
        }
        for rivals in observations.chunk_by_mut(|a, b| a.slot() == b.slot()) {
            let total: f64 = rivals.iter().map(|o| PICK_ERROR_S[o.grade].powi(-2)).sum();
            rivals.iter_mut().for_each(|o| o.share = PICK_ERROR_S[o.grade].powi(-2) / total);
        }
        let problem = Self::of(tables, epoch, observations);
        if is_enough(problem.count(|_| true)) { Ok(problem) } else { Err(Unlocated::TooFewPicks) }
    }

    pub fn of(tables: &'a TravelTimes, epoch: Time, observations: Vec<Observation>) -> Self {
        let mut problem = Self {
            tables,
            epoch,
            observed: vec![Observed::default(); observations.len().div_ceil(LANES)],
            receivers: Receivers::new(tables, observations.iter().map(|o| o.receiver)),
            observations,
            implied: Vec::new(),
            shallowest_km: tables.reach().top_km.max(0.0),
        };
        problem.set_errors(|_, o| (o.error_s, o.limit_s));
        problem
    }

    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// Gives each observation, by its place, a standard error and a limit.
    pub fn set_errors(&mut self, errors: impl Fn(usize, &Observation) -> (f64, f64)) {
        for (place, o) in self.observations.iter_mut().enumerate() {
            (o.error_s, o.limit_s) = errors(place, o);
            let (block, lane) = (&mut self.observed[place / LANES], place % LANES);
            (block.time_s[lane], block.share[lane]) = (o.time_s as f32, o.share as f32);
            (block.sharpness[lane], block.limit_s[lane]) = (1.0 / o.error_s as f32, o.limit_s as f32);
        }
    }

    /// The distinct phases and stations among the observations that pass `keep`.
    pub fn count(&self, keep: impl Fn(&Observation) -> bool) -> (usize, usize) {
        let (mut counts, mut last) = ((0, 0), None::<(u64, Phase)>);
        for slot in self.observations.iter().filter(|o| keep(o)).map(Observation::slot) {
            counts.0 += usize::from(last != Some(slot));
            counts.1 += usize::from(last.is_none_or(|last| last.0 != slot.0));
            last = Some(slot);
        }
        counts
    }

    pub fn trial_at(&self, origin: &Origin) -> Trial {
        Trial {
            position: origin.hypocentre.position(),
            depth_km: origin.hypocentre.depth_km,
            time_s: origin.time.seconds_since(self.epoch),
        }
    }

    pub fn within_bounds(&self, trial: Trial) -> Trial {
        Trial { depth_km: trial.depth_km.clamp(self.shallowest_km, self.tables.reach().depth_km), ..trial }
    }

    pub fn paths(&mut self, trial: &Trial) -> impl Iterator<Item = (&Observation, Path)> {
        let paths = self.receivers.paths(trial.position, trial.depth_km);
        self.observations.iter().enumerate().map(|(place, o)| (o, Paths::nth(paths, place)))
    }

    /// The trial at this place whose origin time fits best, with the sum of its misses.
    pub fn with_best_time(&mut self, position: Position, depth_km: f64) -> (f64, Trial) {
        let trial = self.within_bounds(Trial { position, depth_km, time_s: 0.0 });
        let (paths, cap_s) =
            (self.receivers.paths(position, trial.depth_km), |time_s: f32| (ROUGH_LIMIT_S as f32).max(-time_s / 4.0));
        let [time_s, misses_s] =
            vectorised!(simd => misfit::best_time(simd, &self.observed, paths, &mut self.implied, cap_s));
        (misses_s.into(), Trial { time_s: time_s.into(), ..trial })
    }

    /// Sets each error, each limit and the ground level for a hypocentre near `trial`.
    pub fn reweigh(&mut self, trial: &Trial) {
        const GROUND_STATIONS: usize = 5;
        let count = self.observations.len();
        let (mut errors_s, mut misses, mut heights) =
            (Vec::with_capacity(count), Vec::with_capacity(count), Vec::with_capacity(count));
        for (o, path) in self.paths(trial) {
            let error_s = expected_error_s(o.receiver.phase, o.grade, path.time_s.into());
            errors_s.push(error_s);
            if path.time_s.is_finite() {
                misses.push((o.time_s - trial.time_s - f64::from(path.time_s)).abs() / error_s);
                heights.push((path.time_s, o.receiver.elevation_km));
            }
        }
        // With a poor model everything misses, and narrow weights would latch on to a few readings.
        let spread = (1.4826 * median(&mut misses).unwrap_or(0.0)).clamp(0.7, 10.0);
        self.set_errors(|place, _| (spread * errors_s[place], OUTER_LIMIT_S.max(3.0 * errors_s[place])));

        // The nearest stations stand for the ground, above which no source lies.
        if heights.len() > GROUND_STATIONS {
            heights.select_nth_unstable_by(GROUND_STATIONS, |a, b| a.0.total_cmp(&b.0));
        }
        let ground_km = heights.iter().take(GROUND_STATIONS).map(|near| near.1).fold(0.0, f64::max);
        self.shallowest_km = self.tables.reach().top_km.max(-ground_km);
    }

    pub fn evaluate(&mut self, trial: Trial) -> Fit {
        let trial = self.within_bounds(trial);
        let paths = self.receivers.paths(trial.position, trial.depth_km);
        Fit::with_usual_depth(
            trial,
            vectorised!(simd => misfit::sums(simd, &self.observed, paths, trial.time_s as f32)),
        )
    }

    /// Levenberg-Marquardt, until a step is shorter than the tolerance.
    pub fn descend(&mut self, start: Trial, tolerance_km: f64) -> Fit {
        self.descend_until(start, tolerance_km, |_| false)
    }

    /// It gives up, where it stands, if the next step leads to a valley that is known already.
    pub fn descend_until(&mut self, start: Trial, tolerance_km: f64, is_known: impl Fn(&Trial) -> bool) -> Fit {
        let mut fit = self.evaluate(start);
        let mut damping = 1e-4;
        for _ in 0..MOST_STEPS {
            let Some(step) = self.step(&fit, damping) else { break };
            let Trial { position, depth_km, time_s } = fit.trial;
            let position = position.frame().moved(step[0], step[1]);
            let trial = Trial { position, depth_km: depth_km + step[2], time_s: time_s + step[3] };
            // So short a step is not worth checking.
            if step.xyz().norm() + 6.0 * step[3].abs() < tolerance_km {
                (fit.trial, fit.misfit) = (self.within_bounds(trial), fit.misfit - step.dot(&fit.gradient));
                break;
            }
            if is_known(&trial) {
                break;
            }
            let next = self.evaluate(trial);
            if next.misfit < fit.misfit {
                fit = next;
                damping /= 5.0;
            } else {
                damping = (damping * 8.0).max(2e-3);
            }
        }
        fit
    }

    fn step(&self, fit: &Fit, damping: f64) -> Option<Vector4<f64>> {
        let mut normal = fit.normal;
        // The sums are in single precision, whose rounding must not pass for curvature.
        let per_km = damping.max(1e-6) * (normal[(0, 0)] + normal[(1, 1)] + normal[(2, 2)]) / 3.0;
        (0..3).for_each(|axis| normal[(axis, axis)] += per_km + 1e-12);
        // With the origin time taken out, three equations are left.
        let (cross, per_time) = (normal.column(3).xyz(), 1.0 / normal[(3, 3)]);
        let reduced = normal.fixed_view::<3, 3>(0, 0) - cross * (cross * per_time).transpose();
        let moved = reduced.try_inverse()? * (fit.gradient.xyz() - cross * (fit.gradient[3] * per_time));
        let free = moved.push((fit.gradient[3] - cross.dot(&moved)) * per_time);
        if fit.trial.depth_km > self.shallowest_km || free[2] >= 0.0 {
            return free.norm_squared().is_finite().then_some(free);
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
