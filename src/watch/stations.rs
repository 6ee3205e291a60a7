//! Keeps a running score against each station, and sets aside those that a closer test finds reversed.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::alert::{AlertKind, Change, Evidence, Resolution};
use super::reversal::{self, FAINTEST_WEIGHT};
use super::{RegionWatch, SetAside, Sighting};
use crate::network::{Inventory, Time, dotted};
use crate::stress::Motion;

/// A running score is a log likelihood ratio. It only decides when the costly test is run.
const TRIGGER: f64 = 6.0;
const HIGHEST_SCORE: f64 = 20.0;
/// Readings to wait after a test that found nothing: at first, and at most.
const PATIENCE: (f64, f64) = (3.0, 250.0);
/// A station's habit along a ray is the mean of about this many readings.
const HABIT_READINGS: f64 = 60.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Suspicion {
    pub network: String,
    pub code: String,
    /// `None` if it has been reversed for as far back as the events at hand go.
    pub onset: Option<Time>,
    pub recovered: Option<Time>,
    /// The reversals file, or a channel's dip, already turns the station over, so the mistake is there.
    pub is_listed: bool,
    /// Since the onset: the readings tested, and how many agree with what the other stations show.
    pub readings: u32,
    pub agreeing: u32,
    pub log_odds: f64,
}

impl Suspicion {
    pub fn name(&self) -> String {
        dotted(&self.network, &self.code)
    }
}

/// Page's cumulative sum.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Score {
    value: f64,
    since: Time,
    wait: f64,
    patience: f64,
}

impl Score {
    /// Takes a reading whose sign times its expected sign is `agreement`. Returns the likely onset when a test is due.
    fn add(&mut self, agreement: f64, time: Time) -> Option<Time> {
        if self.value == 0.0 {
            *self = Self { since: time, patience: (0.9 * self.patience).max(PATIENCE.0), ..Self::default() };
        }
        self.value = (self.value - 2.0 * agreement.atanh()).clamp(0.0, HIGHEST_SCORE);
        self.wait -= 1.0;
        if self.value < TRIGGER || self.wait > 0.0 {
            return None;
        }
        (self.wait, self.patience) = (self.patience, (1.4 * self.patience).min(PATIENCE.1));
        Some(self.since)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Record {
    against_pattern: Score,
    /// This one hears a station near a nodal plane, of which the pattern expects little.
    against_habit: Score,
    /// The mean sign and its number of readings, by region and coarse ray.
    habits: Vec<((SmolStr, u8), (f64, f64))>,
    suspicion: Option<Suspicion>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StationWatch {
    records: FxHashMap<u64, Record>,
    set_aside: SetAside,
}

impl StationWatch {
    pub fn set_aside(&self) -> &SetAside {
        &self.set_aside
    }

    /// Forgets all about the stations chosen.
    pub(super) fn forget(&mut self, is_chosen: impl Fn(u64) -> bool) {
        self.records.retain(|&station, _| !is_chosen(station));
        self.set_aside.forget(is_chosen);
    }

    pub(super) fn observe(
        &mut self,
        event: &Sighting,
        region: &SmolStr,
        regions: &BTreeMap<SmolStr, RegionWatch>,
        inventory: &Inventory,
    ) -> Vec<(u64, Change)> {
        let (mut changes, pattern) = (Vec::new(), regions.get(region).and_then(RegionWatch::pattern));
        for (motion, cell) in event.motions.iter().filter(|(motion, _)| motion.weight() >= FAINTEST_WEIGHT) {
            let expected = pattern.map_or(0.0, |pattern| reversal::expected_sign(pattern, motion));
            let change = self
                .score(motion, (region, *cell), expected, event.time)
                .and_then(|onset| self.test(motion.station, onset, regions, inventory));
            changes.extend(change.map(|change| (motion.station, change)));
        }
        changes
    }

    fn score(&mut self, motion: &Motion, (region, cell): (&SmolStr, u8), expected: f64, time: Time) -> Option<Time> {
        // A suspect is scored upside down, so that the same scores notice its recovery.
        let sign =
            if self.set_aside.is_suspect(motion.station) { -motion.polarity.sign() } else { motion.polarity.sign() };
        let record = self.records.entry(motion.station).or_default();
        let place =
            record.habits.iter().position(|(known, _)| known.1 == cell && known.0 == *region).unwrap_or_else(|| {
                record.habits.push(((region.clone(), cell), (0.0, 0.0)));
                record.habits.len() - 1
            });
        let (habit, readings) = &mut record.habits[place].1;
        let by_habit = record.against_habit.add(sign * 0.8 * *habit * *readings / (*readings + 5.0), time);
        *readings = (*readings + 1.0).min(HABIT_READINGS);
        *habit += (sign - *habit) / *readings;
        by_habit.or(record.against_pattern.add(sign * expected, time))
    }

    fn test(
        &mut self,
        station: u64,
        onset: Time,
        regions: &BTreeMap<SmolStr, RegionWatch>,
        inventory: &Inventory,
    ) -> Option<Change> {
        let was_suspect = self.set_aside.is_suspect(station);
        let from = self.set_aside.last_change(station);
        let outcome = reversal::test(station, from, onset, regions.values(), &self.set_aside)?;
        let former = std::mem::take(self.records.get_mut(&station)?).suspicion;
        if was_suspect {
            self.set_aside.recover(station, onset);
            let recovered =
                former.map(|suspicion| Evidence::Station(Suspicion { recovered: Some(onset), ..suspicion }));
            return Some(Change::Resolve(Resolution::Recovered, recovered));
        }
        let known = inventory.by_key(station);
        let suspicion = Suspicion {
            network: known.map(|known| known.network.clone()).unwrap_or_default(),
            code: known.map_or_else(|| format!("{station:x}"), |known| known.code.clone()),
            onset: if outcome.has_changed { Some(onset) } else { (from != Time::MIN).then_some(from) },
            recovered: None,
            is_listed: known.is_some_and(|known| {
                known.is_reversed_at(outcome.latest)
                    || known.downward_spans().any(|span| span.contains(&outcome.latest))
            }),
            readings: outcome.readings,
            agreeing: outcome.agreeing,
            log_odds: outcome.log_odds,
        };
        self.set_aside.suspect(station, suspicion.onset.unwrap_or(Time::MIN));
        self.records.get_mut(&station)?.suspicion = Some(suspicion.clone());
        Some(Change::Raise(AlertKind::StationPolarity, Evidence::Station(suspicion)))
    }
}
