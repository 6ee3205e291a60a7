//! One event solved: its origin, its rays, and the first motions that it gives to its regions.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::focal::{Polarity, direction};
use crate::locate::{self, Arrival, Origin, Unlocated};
use crate::network::{FirstMotion, Inventory, Pick, Station, Time};
use crate::stress::Motion;
use crate::travel::TravelTimes;

/// With less lead over the next branch than this, the first motion may belong to either.
const CROSSOVER_LEAD_S: f32 = 0.1;
const CROSSOVER_TRUST: f64 = 0.5;

/// What events are located with.
#[derive(Clone)]
pub struct Survey {
    pub inventory: Arc<Inventory>,
    pub tables: Arc<TravelTimes>,
}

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
    pub arrival: Arrival,
    /// The station was listed as reversed at the time.
    pub is_reversed: bool,
    /// Zero unless this is the first motion that stands for its station.
    pub polarity_weight: f32,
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
    pub picks: u32,
    pub origin: Result<Origin, Unlocated>,
    pub motions: Vec<Motion>,
    /// One for each pick, if the event is located.
    pub readings: Vec<Reading>,
}

impl Solution {
    pub fn key(&self) -> Option<EventKey> {
        Some(EventKey { time: self.origin.as_ref().ok()?.time, event_id: self.event_id.clone() })
    }
}

impl Survey {
    /// From the picks alone.
    pub fn settle(&self, event_id: &SmolStr, picks: &[Pick]) -> Solution {
        Solution { is_settled: true, ..self.solve(event_id, picks, None) }
    }

    /// A provisional solution, from an earlier origin if there is one.
    pub fn solve(&self, event_id: &SmolStr, picks: &[Pick], earlier: Option<&Origin>) -> Solution {
        let with_station = |pick: &'_ Pick| self.inventory.find(&pick.network, &pick.station).ok();
        let known: Vec<(&Pick, &Station)> = picks.iter().filter_map(|pick| Some((pick, with_station(pick)?))).collect();
        let located = match earlier {
            Some(earlier) => locate::refine(&self.tables, &known, earlier),
            None => locate::locate(&self.tables, &known),
        };
        let (origin, arrivals) = match located {
            Ok((origin, arrivals)) => (Ok(origin), arrivals),
            Err(reason) => (Err(reason), Vec::new()),
        };
        let reading = |(&(pick, station), arrival): (&(&Pick, &Station), Arrival)| Reading {
            pick: pick.clone(),
            arrival,
            is_reversed: station.is_reversed_at(pick.time),
            polarity_weight: 0.0,
        };
        let mut readings: Vec<Reading> = known.iter().zip(arrivals).map(reading).collect();
        let motions = choose_motions(&mut readings, |index| known[index].1.key());
        Solution {
            event_id: event_id.clone(),
            is_settled: false,
            revision: 0,
            picks: picks.len() as u32,
            origin,
            motions,
            readings,
        }
    }
}

/// Each station's most trusted first motion. One that an equal contradicts counts for nothing.
fn choose_motions(readings: &mut [Reading], station_of: impl Fn(usize) -> u64) -> Vec<Motion> {
    let mut candidates: Vec<(u64, f64, usize)> = readings
        .iter()
        .enumerate()
        .map(|(index, reading)| (station_of(index), reading.polarity_trust(), index))
        .collect();
    candidates.retain(|candidate| candidate.1 >= 0.005);
    // Between equals, an analyst's pick outranks one that was switched off for locating.
    let rank = |&(_, trust, index): &(u64, f64, usize)| {
        ((trust * 100.0).round() as u8, readings[index].pick.is_for_locating())
    };
    candidates.sort_by_key(|candidate| (candidate.0, std::cmp::Reverse(rank(candidate))));

    let mut chosen = Vec::new();
    for rivals in candidates.chunk_by(|a, b| a.0 == b.0) {
        let (station, trust, index) = rivals[0];
        let best = &readings[index];
        let is_disputed = rivals
            .iter()
            .any(|rival| rank(rival) == rank(&rivals[0]) && readings[rival.2].polarity() != best.polarity());
        if let (Some(polarity), Some(ray), false) = (best.polarity(), best.arrival.ray, is_disputed) {
            let ray = direction(f64::from(best.arrival.azimuth_deg), f64::from(ray.takeoff_deg));
            chosen.push((index, Motion::new(station, &ray, polarity, trust)));
        }
    }
    chosen.iter().for_each(|(index, motion)| readings[*index].polarity_weight = motion.weight() as f32);
    chosen.into_iter().map(|(_, motion)| motion).collect()
}
