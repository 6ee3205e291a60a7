//! Weighs whether one station is reversed, against the pattern that the other stations show for the same events.
//!
//! The pattern is fitted before and after the suspected onset, so a real rotation clears the station. Its ray may be
//! bent by some degrees, and by the same for every event, so a station near a nodal plane can disagree for ever
//! without being accused; but it cannot turn against its own past.

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{RegionWatch, SetAside, Sighting};
use crate::focal::Vector;
use crate::network::Time;
use crate::simd::*;
use crate::stress::{Bundle, Components, Motion, basis, ray_basis, rotated};

/// Fainter readings are mostly noise, and their errors are the model's as much as the sensor's.
pub const FAINTEST_WEIGHT: f64 = 0.2;
/// What the evidence must outweigh, in log odds: that the station was misjudged all along, or that it has changed.
/// A change costs more, since any station could seem to change at any event.
const MISJUDGED: f64 = 6.0;
const CHANGED: f64 = 10.5;
const TURNED_TO_NOISE: f64 = 7.5;
/// How far from a nodal plane the scatter between events still mixes the signs.
const NODAL_WIDTH_DEG: f64 = 12.0;
/// The standard deviation of a ray's lasting error, and of its change at the onset.
const BEND_DEG: f64 = 7.0;
const CHANGE_OF_BEND_DEG: f64 = 3.0;
/// With no past to turn against, a station must lie this far on the wrong side: fault zones bend rays by nearly as much.
const PLAINLY_WRONG_DEG: f64 = 9.0;
const BENDS: usize = 31;
const BEND_STEP_DEG: f64 = 3.0;
/// How well a station may follow the pattern, where that is strongest.
const FIDELITIES: [f64; 3] = [0.35, 0.6, 0.9];
/// A station that tells next to nothing, even if slightly the wrong way, is not reversed.
const NOISE: [f64; 2] = [-0.2, 0.1];
const FEWEST_EVENTS: usize = 8;
const MOST_EVENTS: usize = 120;
/// Keeps a product of likelihoods within range.
const RESCALE_EVERY: usize = 32;
const VARIANTS: usize = 64;

/// Side by side, component by component.
type Variants = [[Lanes; 5]; VARIANTS / LANES];

/// The ways in which an event's mechanism may be turned from its region's: by 14° about each axis, in opposite pairs.
static TURNS: LazyLock<[Vector; VARIANTS]> = LazyLock::new(|| {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let half: [Vector; VARIANTS / 2] =
        std::array::from_fn(|_| Vector::from_fn(|_, _| random.sample(StandardNormal)) * 14f64.to_radians());
    std::array::from_fn(|index| if index % 2 == 0 { half[index / 2] } else { -half[index / 2] })
});

pub struct Outcome {
    /// It turned over at the onset, and was not misjudged all along.
    pub has_changed: bool,
    pub log_odds: f64,
    pub readings: u32,
    pub agreeing: u32,
    pub latest: Time,
}

/// The amplitude along a ray, and how steeply it changes there, per degree.
fn amplitude(pattern: &Components, motion: &Motion) -> (f64, f64) {
    let ray = motion.direction();
    let amplitude = ray_basis(motion.ray).dot(pattern);
    let image = nalgebra::Vector3::from_fn(|axis, _| basis(&nalgebra::Vector3::ith(axis, 1.0), &ray).dot(pattern));
    // The floor is for the null axis, where the slope vanishes with the amplitude.
    (amplitude, (2.0 * (image - ray * amplitude).norm()).max(0.4 * pattern.norm()).max(1e-9).to_radians())
}

fn mean_sign(from_nodal_deg: f64, fidelity: f64, motion: &Motion) -> f64 {
    let x = from_nodal_deg / NODAL_WIDTH_DEG;
    fidelity * (0.5 + 0.5 * motion.weight()) * x / (1.0 + x * x).sqrt()
}

/// Of a healthy station.
pub fn expected_sign(pattern: &Components, motion: &Motion) -> f64 {
    let (amplitude, slope) = amplitude(pattern, motion);
    mean_sign(amplitude / slope, 0.8, motion)
}

/// The mean of the variants of a region's pattern, weighted by how well they explain one event's other readings. It
/// tells on which side of a nodal plane the event put a station that is usually on the plane.
#[inline(always)]
fn event_pattern<S: Simd>(simd: S, variants: &Variants, size: f64, event: &Bundle, left_out: &[u64]) -> Components {
    // An amplitude of about this much lies half of `NODAL_WIDTH_DEG` from a nodal plane.
    let (sharpness, zero) = (1.0 / (0.12 * size + 1e-9), f32x8::splat(simd, 0.0));
    let mut likelihoods = [zero + 1.0; VARIANTS / LANES];
    for tallies in event.tallies().chunks(RESCALE_EVERY) {
        for tally in tallies.iter().filter(|tally| !left_out.contains(&tally.station)) {
            let (basis, trust): ([f32; 5], _) = ((ray_basis(tally.ray) * sharpness).cast().into(), 0.7 * tally.balance);
            for (likelihood, variants) in likelihoods.iter_mut().zip(variants) {
                let mut amplitude = zero;
                for (part, component) in basis.iter().zip(variants) {
                    amplitude += load(simd, component) * *part;
                }
                *likelihood *= amplitude.max(-1.0).min(1.0) * trust + 1.0;
            }
        }
        let mut highest = zero;
        for likelihood in likelihoods {
            highest = highest.max(likelihood);
        }
        for likelihood in &mut likelihoods {
            *likelihood = (*likelihood * (1.0 / highest.reduce_max())).max(1e-15);
        }
    }
    let (mut sums, mut whole) = ([zero; 5], zero);
    for (likelihood, variants) in likelihoods.into_iter().zip(variants) {
        whole += likelihood;
        for (sum, component) in sums.iter_mut().zip(variants) {
            *sum += likelihood * load(simd, component);
        }
    }
    Components::new(total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3]), total(sums[4])) / total(whole)
}

/// A station's readings in one region, on one side of the onset.
#[derive(Default)]
struct Run<'a> {
    /// Each with its angle from the nearest nodal surface, positive on the side of compressions.
    readings: Vec<(&'a Motion, f64)>,
    /// For each reading and bend, its sign times the mean sign of a wholly faithful station.
    agreements: Vec<[f64; BENDS]>,
    /// The standard error of the angles.
    error_deg: f64,
}

impl<'a> Run<'a> {
    fn new(station: u64, events: &[&'a Sighting], set_aside: &SetAside) -> Option<Self> {
        let own = |event: &&'a Sighting| {
            event
                .motions
                .iter()
                .map(|(motion, _)| motion)
                .find(|m| m.station == station && m.weight() >= FAINTEST_WEIGHT)
        };
        let readings = events.iter().filter_map(own).count();
        if events.len() < FEWEST_EVENTS || readings < FEWEST_EVENTS / 2 {
            return None;
        }
        let fit = set_aside.fit(events, Some(station))?;
        let mut variants = Variants::default();
        for (index, variant) in TURNS.iter().map(|&turn| rotated(&fit.tensor, turn)).enumerate() {
            (0..5).for_each(|part| variants[index / LANES][part][index % LANES] = variant[part] as f32);
        }
        let mut run = Self::default();
        let mut mean_lean_deg = 0.0;
        for (motion, event) in events.iter().filter_map(|event| Some((own(event)?, event))) {
            let left_out: Vec<u64> = set_aside.at(event.time).chain([station]).collect();
            let pattern =
                vectorised!(simd => event_pattern(simd, &variants, fit.tensor.norm(), event.bundle(), &left_out));
            let (amplitude, slope) = amplitude(&pattern, motion);
            run.readings.push((motion, amplitude / slope));
            let (usual, usual_slope) = self::amplitude(&fit.tensor, motion);
            mean_lean_deg += (amplitude / slope - usual / usual_slope) / readings as f64;
            run.error_deg += fit.error_of(&ray_basis(motion.ray)) / usual_slope / readings as f64;
        }
        // On average the region's fit is the better guide, since it evens out the other stations' own errors.
        run.readings.iter_mut().for_each(|reading| reading.1 -= mean_lean_deg);
        let agreements = |&(motion, angle): &(&Motion, f64)| {
            let (mut agreements, sign) = ([0.0; BENDS], motion.polarity.sign());
            for (bend, agreement) in agreements.iter_mut().enumerate() {
                *agreement = sign * mean_sign(angle + bend_deg(bend), 1.0, motion);
            }
            agreements
        };
        run.agreements = run.readings.iter().map(agreements).collect();
        Some(run)
    }

    /// For each bend. A negative fidelity is a reversed station's.
    fn likelihoods(&self, fidelity: f64) -> [f64; BENDS] {
        let mut likelihoods = [1.0; BENDS];
        for agreements in &self.agreements {
            likelihoods
                .iter_mut()
                .zip(agreements)
                .for_each(|(product, agreement)| *product *= 1.0 + fidelity * agreement);
        }
        likelihoods
    }
}

fn bend_deg(index: usize) -> f64 {
    (index as f64 - (BENDS / 2) as f64) * BEND_STEP_DEG
}

/// Averages the likelihoods over bends spread normally about the one of index `centre`.
fn averaged(likelihoods: &[f64; BENDS], centre: usize, bell: &[f64; BENDS]) -> f64 {
    let weights = || (0..BENDS).map(|bend| bell[bend.abs_diff(centre)]);
    weights().zip(likelihoods).map(|(weight, likelihood)| weight * likelihood).sum::<f64>() / weights().sum::<f64>()
}

fn bell(deviation_deg: f64) -> [f64; BENDS] {
    std::array::from_fn(|steps| (-0.5 * (steps as f64 * BEND_STEP_DEG / deviation_deg).powi(2)).exp())
}

/// Of the readings in all regions, if the station follows the pattern with these fidelities before and after the onset.
fn log_likelihood(runs: &[[Run; 2]], fidelities: [f64; 2]) -> f64 {
    let in_region = |[before, after]: &[Run; 2]| {
        let lasting = bell(BEND_DEG.hypot(before.error_deg));
        let change = bell(CHANGE_OF_BEND_DEG.hypot(before.error_deg).hypot(after.error_deg));
        let (earlier, later) = (before.likelihoods(fidelities[0]), after.likelihoods(fidelities[1]));
        averaged(&std::array::from_fn(|bend| earlier[bend] * averaged(&later, bend, &change)), BENDS / 2, &lasting).ln()
    };
    runs.iter().map(in_region).sum()
}

/// Uses the events from `from` on. `None` unless they overturn what is believed of the station.
pub fn test<'a>(
    station: u64,
    from: Time,
    onset: Time,
    regions: impl Iterator<Item = &'a RegionWatch>,
    set_aside: &SetAside,
) -> Option<Outcome> {
    let (mut runs, mut latest) = (Vec::new(), onset);
    for region in regions {
        let run = |start: Time, end: Time| {
            let events: Vec<&Sighting> = region
                .own_events()
                .rev()
                .filter(|event| (start..end).contains(&event.time))
                .take(MOST_EVENTS)
                .collect();
            Run::new(station, &events, set_aside)
        };
        if let Some(after) = run(onset, Time::MAX) {
            runs.push([run(from, onset).unwrap_or_default(), after]);
            latest = region.own_events().next_back().map_or(latest, |event| event.time.max(latest));
        }
    }
    let believed = if set_aside.is_suspect(station) { -1.0 } else { 1.0 };
    let best = |fidelities: &[f64], pair: fn(f64) -> [f64; 2]| {
        fidelities
            .iter()
            .map(|&fidelity| log_likelihood(&runs, pair(fidelity).map(|part| part * believed)))
            .fold(f64::NEG_INFINITY, f64::max)
    };
    let (changed, misjudged) =
        (best(&FIDELITIES, |f| [f, -f]) - CHANGED, best(&FIDELITIES[1..], |f| [-f, -f]) - MISJUDGED);
    let all = || runs.iter().flatten().flat_map(|run| &run.readings);
    let wrong_by_deg =
        -believed * all().map(|(motion, angle)| motion.polarity.sign() * angle).sum::<f64>() / all().count() as f64;
    let verdict = if wrong_by_deg >= PLAINLY_WRONG_DEG { changed.max(misjudged) } else { changed };
    let has_changed = changed + CHANGED > misjudged + MISJUDGED + 1.0;
    let as_believed = [
        best(&FIDELITIES, |f| [f, f]),
        best(&NOISE, |f| [f, f]),
        best(&FIDELITIES, |f| [f, NOISE[1]]) - TURNED_TO_NOISE,
        best(&FIDELITIES, |f| [-f, f]) - CHANGED - MISJUDGED,
    ];
    let log_odds = verdict - as_believed.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let after = || runs.iter().flat_map(|[_, after]| &after.readings);
    (log_odds > 0.0 && (has_changed || wrong_by_deg >= PLAINLY_WRONG_DEG)).then(|| Outcome {
        has_changed,
        log_odds,
        readings: after().count() as u32,
        agreeing: after().filter(|(motion, angle)| motion.polarity.sign() * angle > 0.0).count() as u32,
        latest,
    })
}
