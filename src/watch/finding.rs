//! What a difference between two runs of events is due to, when it began, and how to explain it.

use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::contrast::{Contrast, Matching, Sides, Verdict};
use super::places::Places;
use super::{AlertKind, SetAside, Sighting};
use crate::network::Time;
use crate::stress::{Components, FittedAxes, TensorFit, double_couple};

/// A difference that has passed the threshold must survive each further check at this multiple of it. The checks
/// throw readings away, and only matter while an artefact is there.
const CHECK_LENIENCY: f64 = 10.0;
/// Leaving out any other station lowers the statistic less than leaving out one of these.
const STATIONS_TRIED: usize = 4;
const FEWEST_AFTER_ONSET: usize = 12;
const DRAWS: u32 = 200;

/// The events on one side of a change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// Fitted to the readings that the other side has a match for.
    pub axes: FittedAxes,
    pub events: u32,
    pub polarities: u32,
    pub first: Time,
    pub last: Time,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shift {
    pub before: Sample,
    pub after: Sample,
    /// Kagan's angle, and its standard error.
    pub rotation_deg: f64,
    pub rotation_error_deg: f64,
    pub stations: u32,
    pub p_value: f64,
    pub center_moved_km: f64,
    /// The angle between the two tensors. It is small where the axes swing only because two of them are ill-defined.
    tensor_angle_deg: f64,
}

impl Shift {
    pub fn is_at_least(&self, rotation_deg: f64) -> bool {
        self.rotation_deg.min(self.tensor_angle_deg) >= rotation_deg
    }
}

/// Whether a difference that passed `threshold` is a shift or a migration. `None` if a station or two carry it.
pub fn cause(sides: Sides, set_aside: &SetAside, threshold: f64) -> Option<(AlertKind, Places)> {
    let holds = |places| outlasts_its_stations(sides, Matching { set_aside, places, without: &[] }, threshold);
    if !holds(&Places::Whole) {
        return None;
    }
    let places = Places::find(sides);
    if places.has_moved() && !holds(&places) {
        Some((AlertKind::ActivityMigration, Places::Whole))
    } else {
        Some((AlertKind::StressShift, places))
    }
}

fn outlasts_its_stations(sides: Sides, matching: Matching, threshold: f64) -> bool {
    let mut without = Vec::new();
    // Sensors are often replaced in pairs, so the second strongest station goes too, at a lower bar.
    let [all, less_one, less_two] = [0, 1, 3].map(|power| threshold * CHECK_LENIENCY.powi(power));
    for (threshold, lower) in [(all, less_one), (less_one, less_two)] {
        let contrast = Contrast::new(sides, Matching { without: &without, ..matching });
        let verdict = contrast.verdict();
        if verdict.p_value > threshold {
            return false;
        }
        let p_without = |station: u64| {
            let without = [without.as_slice(), &[station]].concat();
            (Contrast::new(sides, Matching { without: &without, ..matching }).verdict().p_value, station)
        };
        match contrast
            .stations(&verdict)
            .into_iter()
            .take(STATIONS_TRIED)
            .map(p_without)
            .max_by(|a, b| a.0.total_cmp(&b.0))
        {
            Some((p_value, station)) if p_value <= lower => without.push(station),
            _ => return false,
        }
    }
    true
}

/// The index in `events`, `earliest` or later, from which they differ most from those before.
pub fn onset(events: &[&Sighting], earliest: usize, matching: Matching) -> usize {
    let latest = events.len().saturating_sub(FEWEST_AFTER_ONSET).max(earliest);
    let strength =
        |index: usize| (Contrast::new([&events[..index], &events[index..]], matching).verdict().statistic, index);
    let best = |from: usize, to: usize, step| {
        (from..=to).step_by(step).map(strength).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(from, |best| best.1)
    };
    let step = (latest - earliest) / 12 + 1;
    let rough = best(earliest, latest, step);
    best((rough + 1).saturating_sub(step).max(earliest), (rough + step - 1).min(latest), step / 6 + 1)
}

pub fn explain(sides: Sides, matching: Matching) -> Option<Shift> {
    let contrast = Contrast::new(sides, matching);
    let verdict: Verdict = contrast.verdict();
    let fit = |side: usize| {
        let bundles = contrast.bundles(side);
        let fit = TensorFit::new(&bundles)?;
        let sample = Sample {
            axes: fit.axes(),
            events: bundles.len() as u32,
            polarities: bundles.iter().map(|bundle| bundle.readings() as u32).sum(),
            first: sides[side].first()?.time,
            last: sides[side].last()?.time,
        };
        Some((fit, sample))
    };
    let ((fit_before, before), (fit_after, after)) = (fit(0)?, fit(1)?);
    let centres = sides.map(|side| side.iter().map(|event| event.place_km).sum::<Vector3<f64>>() / side.len() as f64);
    Some(Shift {
        before,
        after,
        rotation_deg: kagan_deg(&fit_before.tensor, &fit_after.tensor),
        rotation_error_deg: rotation_error_deg(&fit_before, &fit_after)?,
        stations: contrast.stations(&verdict).len() as u32,
        p_value: verdict.p_value,
        center_moved_km: (centres[1] - centres[0]).norm(),
        tensor_angle_deg: fit_before.tensor.angle(&fit_after.tensor).to_degrees(),
    })
}

fn kagan_deg(a: &Components, b: &Components) -> f64 {
    double_couple(a).kagan_deg(&double_couple(b))
}

fn rotation_error_deg(before: &TensorFit, after: &TensorFit) -> Option<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let fits = [(before.tensor, before.covariance.cholesky()?.l()), (after.tensor, after.covariance.cholesky()?.l())];
    let estimate = kagan_deg(&before.tensor, &after.tensor);
    let squared_error = |_| {
        let [a, b] =
            fits.map(|(tensor, root)| tensor + root * Components::from_fn(|_, _| random.sample(StandardNormal)));
        (kagan_deg(&a, &b) - estimate).powi(2)
    };
    Some(((0..DRAWS).map(squared_error).sum::<f64>() / f64::from(DRAWS)).sqrt())
}
