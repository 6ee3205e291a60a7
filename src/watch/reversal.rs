//! Weighs whether one station is reversed, against the pattern that the other stations show for the same events.
//!
//! The pattern is fitted before and after the suspected onset, so a real rotation clears the station. Its ray may be
//! bent by some degrees, and by the same for every event, so a station near a nodal plane can disagree for ever
//! without being accused; but it cannot turn against its own past.

use super::set_aside::LeftOut;
use super::variants::Variants;
use super::{RegionWatch, SetAside, Sighting};
use crate::network::Time;
use crate::simd::vectorised;
use crate::stress::{Components, Motion, basis, ray_basis, roster};

/// Fainter readings are mostly noise, and their errors are the model's as much as the sensor's.
pub const FAINTEST_WEIGHT: f64 = 0.2;
/// What the evidence must outweigh, in log odds: that the station was misjudged all along, or that it has changed.
/// A change costs more, since any station could seem to change at any event.
const MISJUDGED: f64 = 6.0;
const CHANGED: f64 = 10.5;
const TURNED_TO_NOISE: f64 = 7.5;
/// How far from a nodal plane the scatter between events still mixes the signs.
const NODAL_WIDTH_DEG: f32 = 12.0;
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

/// Of a wholly faithful station.
#[inline]
fn mean_sign(from_nodal_deg: f32, motion: &Motion) -> f32 {
    (0.5 + 0.5 * motion.weight() as f32) * from_nodal_deg / (NODAL_WIDTH_DEG.powi(2) + from_nodal_deg.powi(2)).sqrt()
}

/// Of a healthy station.
pub fn expected_sign(pattern: &Components, motion: &Motion) -> f64 {
    let (amplitude, slope) = amplitude(pattern, motion);
    0.8 * f64::from(mean_sign((amplitude / slope) as f32, motion))
}

/// A station's readings in one region, on one side of the onset.
#[derive(Default)]
struct Run<'a> {
    /// Each with its angle from the nearest nodal surface, positive on the side of compressions.
    readings: Vec<(&'a Motion, f64)>,
    /// For each reading and bend, its sign times the mean sign of a wholly faithful station.
    agreements: Vec<[f32; BENDS]>,
    /// The standard error of the angles.
    error_deg: f64,
}

impl<'a> Run<'a> {
    fn new(station: u64, events: &[&'a Sighting], left_out: &LeftOut) -> Option<Self> {
        let number = roster::number(station);
        let own = |event: &&'a Sighting| {
            let (motion, _) = &event.motions[event.bundle().place_of(number)?];
            (motion.weight() >= FAINTEST_WEIGHT).then_some((motion, *event))
        };
        let readings: Vec<(&Motion, &Sighting)> = events.iter().filter_map(own).collect();
        if events.len() < FEWEST_EVENTS || readings.len() < FEWEST_EVENTS / 2 {
            return None;
        }
        let (fit, count) = (left_out.fit(events)?, readings.len() as f64);
        let (variants, mut run, mut mean_lean_deg) = (Variants::of(&fit.tensor), Self::default(), 0.0);
        for (motion, event) in readings {
            let left_out: Vec<u32> = left_out.at(event.time).collect();
            let pattern = vectorised!(simd => variants.pattern_of(simd, event.bundle(), &left_out));
            let (amplitude, slope) = amplitude(&pattern, motion);
            run.readings.push((motion, amplitude / slope));
            let (usual, usual_slope) = self::amplitude(&fit.tensor, motion);
            mean_lean_deg += (amplitude / slope - usual / usual_slope) / count;
            run.error_deg += fit.error_of(&ray_basis(motion.ray)) / usual_slope / count;
        }
        // On average the region's fit is the better guide, since it evens out the other stations' own errors.
        run.readings.iter_mut().for_each(|reading| reading.1 -= mean_lean_deg);
        let agreements = |&(motion, angle): &(&Motion, f64)| {
            std::array::from_fn(|bend| {
                let bend_deg = (bend as f32 - (BENDS / 2) as f32) * BEND_STEP_DEG as f32;
                motion.polarity.sign() as f32 * mean_sign(angle as f32 + bend_deg, motion)
            })
        };
        run.agreements = run.readings.iter().map(agreements).collect();
        Some(run)
    }

    /// For each bend. A negative fidelity is a reversed station's.
    #[inline(always)]
    fn likelihoods(&self, fidelity: f64) -> [f64; BENDS] {
        let mut likelihoods = [1.0; BENDS];
        for agreements in &self.agreements {
            for (product, &agreement) in likelihoods.iter_mut().zip(agreements) {
                *product *= 1.0 + fidelity * f64::from(agreement);
            }
        }
        likelihoods
    }
}

/// A station's readings in one region, before the onset and after.
struct Record<'a> {
    runs: [Run<'a>; 2],
    /// The chance of each bend after the onset, together with each bend before it.
    chances: [[f64; BENDS]; BENDS],
}

impl<'a> Record<'a> {
    /// Bends are spread normally, and so are their changes.
    fn new(before: Run<'a>, after: Run<'a>) -> Self {
        let lasting = bell(BEND_DEG.hypot(before.error_deg));
        let change = bell(CHANGE_OF_BEND_DEG.hypot(before.error_deg).hypot(after.error_deg));
        let whole =
            |bell: &[f64; BENDS], centre: usize| (0..BENDS).map(|bend| bell[bend.abs_diff(centre)]).sum::<f64>();
        let all = whole(&lasting, BENDS / 2);
        let shares: [f64; BENDS] =
            std::array::from_fn(|bend| lasting[bend.abs_diff(BENDS / 2)] / all / whole(&change, bend));
        let chances = |later: usize| std::array::from_fn(|bend| shares[bend] * change[later.abs_diff(bend)]);
        Self { runs: [before, after], chances: std::array::from_fn(chances) }
    }

    /// If the station follows the pattern with these fidelities before and after the onset.
    fn log_likelihood(&self, fidelities: [f64; 2]) -> f64 {
        vectorised!(_ => {
            let mut sums = [0.0; BENDS];
            for (chances, later) in self.chances.iter().zip(self.runs[1].likelihoods(fidelities[1])) {
                for (sum, chance) in sums.iter_mut().zip(chances) {
                    *sum += chance * later;
                }
            }
            let earlier = self.runs[0].likelihoods(fidelities[0]);
            sums.iter().zip(earlier).map(|(sum, earlier)| sum * earlier).sum::<f64>().ln()
        })
    }
}

fn bell(deviation_deg: f64) -> [f64; BENDS] {
    std::array::from_fn(|steps| (-0.5 * (steps as f64 * BEND_STEP_DEG / deviation_deg).powi(2)).exp().max(1e-100))
}

/// Uses the events from `from` on. `None` unless they overturn what is believed of the station.
pub fn test<'a>(
    station: u64,
    from: Time,
    onset: Time,
    regions: impl Iterator<Item = &'a RegionWatch>,
    set_aside: &SetAside,
) -> Option<Outcome> {
    let (mut records, mut latest, left_out) = (Vec::new(), onset, set_aside.and(&[station]));
    for region in regions {
        let run = |start: Time, end: Time| {
            let events: Vec<&Sighting> = region
                .own_events()
                .rev()
                .filter(|event| (start..end).contains(&event.time))
                .take(MOST_EVENTS)
                .collect();
            Run::new(station, &events, &left_out)
        };
        if let Some(after) = run(onset, Time::MAX) {
            records.push(Record::new(run(from, onset).unwrap_or_default(), after));
            latest = region.own_events().next_back().map_or(latest, |event| event.time.max(latest));
        }
    }
    let believed = if set_aside.is_suspect(station) { -1.0 } else { 1.0 };
    let best = |fidelities: &[f64], pair: fn(f64) -> [f64; 2]| {
        fidelities
            .iter()
            .map(|&fidelity| pair(fidelity).map(|part| part * believed))
            .map(|pair| records.iter().map(|record| record.log_likelihood(pair)).sum())
            .fold(f64::NEG_INFINITY, f64::max)
    };
    let (changed, misjudged) =
        (best(&FIDELITIES, |f| [f, -f]) - CHANGED, best(&FIDELITIES[1..], |f| [-f, -f]) - MISJUDGED);
    let all = || records.iter().flat_map(|record| &record.runs).flat_map(|run| &run.readings);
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
    let after = || records.iter().flat_map(|record| &record.runs[1].readings);
    (log_odds > 0.0 && (has_changed || wrong_by_deg >= PLAINLY_WRONG_DEG)).then(|| Outcome {
        has_changed,
        log_odds,
        readings: after().count() as u32,
        agreeing: after().filter(|(motion, angle)| motion.polarity.sign() * angle > 0.0).count() as u32,
        latest,
    })
}
