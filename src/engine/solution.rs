//! One event solved: its origin, its rays, and the first motions that it gives to its regions.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::Survey;
use crate::focal::{Polarity, direction};
use crate::locate::{self, Arrival, Origin, Unlocated, median};
use crate::network::{Facts, FirstMotion, Phase, Pick, RegionSet, Sensor, Time};
use crate::stress::Motion;
use crate::travel::Aim;

/// With less lead over the next branch than this, the first motion may belong to either.
const CROSSOVER_LEAD_S: f32 = 0.1;
const CROSSOVER_TRUST: f64 = 0.5;

/// Orders events by origin time, whatever order they came in.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EventKey {
    pub time: Time,
    pub event_id: SmolStr,
}

impl EventKey {
    pub const FIRST: Self = Self::before(Time::MIN);
    pub const LAST: Self = Self::before(Time::MAX);

    /// Sorts before every event at this time.
    pub const fn before(time: Time) -> Self {
        Self { time, event_id: SmolStr::new_inline("") }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub pick: Pick,
    pub station: u64,
    pub arrival: Arrival,
    /// The station was listed as reversed at the time, or its channel pointed down.
    pub is_reversed: bool,
    /// Zero unless this is the first motion that stands for its station.
    pub polarity_weight: f32,
    /// For that first motion, how far the take-off swings over the depth's error.
    pub takeoff_spread_deg: f32,
}

impl Reading {
    /// Of the ground, with any reversal undone.
    pub fn polarity(&self) -> Option<Polarity> {
        let recorded =
            if self.pick.first_motion? == FirstMotion::Up { Polarity::Compression } else { Polarity::Dilatation };
        Some(if self.is_reversed { recorded.opposite() } else { recorded })
    }

    fn polarity_trust(&self) -> f64 {
        let Some(ray) = self.arrival.ray.filter(|ray| !ray.is_outlier) else { return 0.0 };
        self.pick.polarity_quality()
            * trust_at(f64::from(self.arrival.distance_km))
            * if ray.lead_s < CROSSOVER_LEAD_S { CROSSOVER_TRUST } else { 1.0 }
    }
}

/// At regional distances the first wave is a faint refraction, easily missed, that leaves at an angle set by the
/// model's Moho. Teleseismic rays are steep and sure again.
fn trust_at(distance_km: f64) -> f64 {
    const HALF_TRUST_KM: f64 = 120.0;
    const TELESEISMIC_KM: f64 = 3_000.0;
    (1.0 / (1.0 + (distance_km / HALF_TRUST_KM).powi(2))).max(distance_km / TELESEISMIC_KM).clamp(0.15, 1.0)
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub event_id: SmolStr,
    pub is_settled: bool,
    /// That of the picks.
    pub revision: u32,
    pub facts: Facts,
    pub magnitude: Option<f64>,
    pub origin: Result<Origin, Unlocated>,
    pub motions: Vec<Motion>,
    /// One for each pick, if the event is located.
    pub readings: Vec<Reading>,
    /// The picks that have no reading. With them, a solution can be solved again under another model.
    pub other_picks: Vec<Pick>,
}

impl Solution {
    pub fn pick_count(&self) -> usize {
        self.readings.len() + self.other_picks.len()
    }

    /// In the order in which an event keeps them.
    pub fn all_picks(&self) -> Vec<Pick> {
        let mut picks: Vec<Pick> =
            self.readings.iter().map(|reading| &reading.pick).chain(&self.other_picks).cloned().collect();
        picks.sort();
        picks
    }

    pub fn regions(&self, set: &RegionSet) -> Vec<SmolStr> {
        self.origin.as_ref().map(|origin| set.containing(&origin.hypocentre, self.magnitude)).unwrap_or_default()
    }

    pub fn key(&self) -> Option<EventKey> {
        Some(EventKey { time: self.origin.as_ref().ok()?.time, event_id: self.event_id.clone() })
    }
}

impl Survey {
    /// Leaves out picks at unknown stations.
    pub fn with_stations<'a>(&'a self, picks: &'a [Pick]) -> Vec<(&'a Pick, Sensor<'a>)> {
        let mut known = Vec::with_capacity(picks.len());
        for own in picks.chunk_by(|a, b| (a.station, a.network) == (b.station, b.network)) {
            if let Ok(station) = self.inventory.station_of(&own[0]) {
                known.extend(own.iter().map(|pick| (pick, station.sensor(pick))));
            }
        }
        known
    }

    /// From the picks alone.
    pub fn settle(&self, event_id: &SmolStr, picks: &[Pick], facts: Facts) -> Solution {
        Solution { is_settled: true, ..self.solve(event_id, picks, facts, None) }
    }

    pub fn solve_again(&self, solution: &Solution) -> Solution {
        Solution {
            revision: solution.revision,
            ..self.settle(&solution.event_id, &solution.all_picks(), solution.facts)
        }
    }

    /// A provisional solution, from an earlier origin if there is one.
    pub fn solve(&self, event_id: &SmolStr, picks: &[Pick], facts: Facts, earlier: Option<&Origin>) -> Solution {
        let known = self.with_stations(picks);
        let located = match (facts.origin, earlier) {
            (Some((time, hypocentre)), _) => locate::at_fixed_origin(&self.tables, &known, time, hypocentre),
            (None, Some(earlier)) => locate::refine(&self.tables, &known, earlier),
            (None, None) => locate::locate(&self.tables, &known),
        };
        let (origin, arrivals) =
            located.map_or_else(|reason| (Err(reason), Vec::new()), |(origin, arrivals)| (Ok(origin), arrivals));
        let reading = |(&(pick, sensor), arrival): (&(&Pick, Sensor), Arrival)| Reading {
            pick: pick.clone(),
            station: sensor.station.key(),
            arrival,
            // Either is enough, and both together turn it only once.
            is_reversed: sensor.points_down || sensor.station.is_reversed_at(pick.time),
            polarity_weight: 0.0,
            takeoff_spread_deg: 0.0,
        };
        let mut readings: Vec<Reading> = known.iter().zip(arrivals).map(reading).collect();
        let motions = choose_motions(&mut readings, &known);
        if let (Ok(origin), true) = (&origin, self.serves_mechanisms) {
            self.spread_takeoffs(origin, &mut readings, &known);
        }
        let has_no_reading = |pick: &&Pick| {
            readings.is_empty() || (known.len() < picks.len() && self.inventory.station_of(pick).is_err())
        };
        Solution {
            event_id: event_id.clone(),
            is_settled: false,
            revision: 0,
            facts,
            magnitude: facts.magnitude.or_else(|| self.duration_magnitude(&readings)),
            origin,
            motions,
            other_picks: picks.iter().filter(has_no_reading).cloned().collect(),
            readings,
        }
    }

    fn spread_takeoffs(&self, origin: &Origin, readings: &mut [Reading], known: &[(&Pick, Sensor)]) {
        // A formal error leaves out the model's, which is about a tenth of the depth.
        let (depth_km, reach) = (origin.hypocentre.depth_km, self.tables.reach());
        let error_km = origin.errors.depth_km.hypot(0.1 * depth_km);
        let chosen = readings.iter().zip(known).filter(|(reading, _)| reading.polarity_weight > 0.0);
        let aims: Vec<Aim> = chosen
            .map(|(reading, (_, sensor))| Aim {
                phase: Phase::P,
                distance_km: reading.arrival.distance_km.into(),
                elevation_km: sensor.elevation_km,
            })
            .collect();
        let takeoffs_deg = [-error_km, error_km].map(|step| {
            let depth_km = (depth_km + step).clamp(reach.top_km.max(depth_km.min(0.0)), reach.depth_km);
            self.tables.at_depth(depth_km).map(|slice| slice.takeoffs_deg(&aims)).unwrap_or_default()
        });
        for (place, reading) in readings.iter_mut().filter(|reading| reading.polarity_weight > 0.0).enumerate() {
            let swing_deg =
                |side: usize| Some((*takeoffs_deg[side].get(place)?)? as f32 - reading.arrival.ray?.takeoff_deg);
            reading.takeoff_spread_deg =
                (0.5 * (swing_deg(0).unwrap_or(0.0).powi(2) + swing_deg(1).unwrap_or(0.0).powi(2))).sqrt();
        }
    }

    /// The median over the picks.
    fn duration_magnitude(&self, readings: &[Reading]) -> Option<f64> {
        let durations_s = readings
            .iter()
            .filter(|reading| reading.arrival.ray.is_some_and(|ray| !ray.is_outlier))
            .filter_map(|reading| reading.pick.coda_ms);
        median(&mut durations_s.map(|ms| self.spec.magnitude.of(f64::from(ms) / 1e3)).collect::<Vec<_>>())
    }
}

/// Each station's most trusted first motion. One that an equal contradicts counts for nothing.
fn choose_motions(readings: &mut [Reading], known: &[(&Pick, Sensor)]) -> Vec<Motion> {
    let mut candidates: Vec<(u64, f64, usize)> = Vec::with_capacity(readings.len());
    let vertical = readings.iter().enumerate().filter(|(index, _)| known[*index].1.is_vertical);
    let trusted = vertical.map(|(index, reading)| (reading.station, reading.polarity_trust(), index));
    candidates.extend(trusted.filter(|candidate| candidate.1 >= 0.005));
    // Between equals, an analyst's pick outranks one that was switched off for locating.
    let rank =
        |&(_, trust, index): &(u64, f64, usize)| ((trust * 100.0 + 0.5) as u8, readings[index].pick.is_for_locating());
    candidates.sort_unstable_by_key(|candidate| candidate.0);

    let mut chosen = Vec::with_capacity(candidates.len());
    for rivals in candidates.chunk_by(|a, b| a.0 == b.0) {
        let first = rivals.iter().min_by_key(|rival| (std::cmp::Reverse(rank(rival)), rival.2)).unwrap_or(&rivals[0]);
        let ((station, trust, index), best) = (*first, &readings[first.2]);
        let is_disputed = rivals.len() > 1
            && rivals.iter().any(|rival| rank(rival) == rank(first) && readings[rival.2].polarity() != best.polarity());
        if let (Some(polarity), Some(ray), false) = (best.polarity(), best.arrival.ray, is_disputed) {
            let ray = direction(best.arrival.azimuth_deg, ray.takeoff_deg).cast();
            chosen.push((index, Motion::new(station, &ray, polarity, trust)));
        }
    }
    chosen.iter().for_each(|(index, motion)| readings[*index].polarity_weight = motion.weight() as f32);
    chosen.into_iter().map(|(_, motion)| motion).collect()
}
