//! The picks at hand, in order of time, and which event has each.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::event::TWIN_S;
use crate::network::{Phase, Pick, Position, Retraction, Time};
use crate::travel::Receiver;

/// A pick's time, and its place in the order of coming.
pub type Key = (Time, u64);
/// A revision moves a pick by less than this.
const FURTHEST_REVISION_S: f64 = 10.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Leaves(SmolStr, Pick),
    Joins(SmolStr, Pick),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Active,
    /// Of the lowest grade, which networks also give to times that are no arrivals. It may join an event, but is no
    /// evidence for one.
    Passive,
    /// Kept so that it does not come back when it is delivered again.
    Withdrawn,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub event: u64,
    /// What the event would lose with the pick, in log odds.
    pub worth: f32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Arrival {
    pub pick: Pick,
    pub station: u64,
    pub receiver: Receiver,
    pub role: Role,
    /// How many picks were taken before it.
    pub count: u64,
    pub claim: Option<Claim>,
    /// The same arrival has been picked already, so it tells nothing new of events or of noise.
    pub is_echo: bool,
    times_freed: u8,
    /// The event that it was last said to belong to.
    told: Option<SmolStr>,
}

impl Arrival {
    pub fn new(pick: Pick, station: u64, (position, elevation_km): (Position, f64), count: u64) -> Self {
        let role = if pick.grade() == 4 { Role::Passive } else { Role::Active };
        let receiver = Receiver { position, elevation_km, phase: pick.phase };
        Self { pick, station, receiver, role, count, claim: None, is_echo: false, times_freed: 0, told: None }
    }

    /// Whether it is evidence that an event, or a new one, can have for nothing.
    pub fn is_open_to(&self, event: Option<u64>) -> bool {
        self.role == Role::Active && self.claim.is_none_or(|claim| Some(claim.event) == event)
    }

    /// Whether it is noise, unless that event has it.
    pub fn is_unexplained(&self, event: Option<u64>) -> bool {
        self.is_open_to(event) && !self.is_echo
    }

    pub fn slot(&self) -> (u64, Phase) {
        (self.station, self.pick.phase)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Window {
    arrivals: BTreeMap<Key, Box<Arrival>>,
    /// Those whose claim has changed since the last report.
    touched: BTreeSet<Key>,
    /// Of picks that have expired since then.
    #[serde(skip)]
    last_changes: Vec<Change>,
}

impl Window {
    pub fn len(&self) -> usize {
        self.arrivals.len()
    }

    pub fn get(&self, key: Key) -> Option<&Arrival> {
        self.arrivals.get(&key).map(|arrival| &**arrival)
    }

    /// If it is evidence, and no event has it.
    pub fn free(&self, key: Key) -> Option<&Arrival> {
        self.get(key).filter(|arrival| arrival.is_open_to(None))
    }

    pub fn between(&self, start: Time, end: Time) -> impl Iterator<Item = (Key, &Arrival)> {
        self.arrivals.range((start, 0)..=(end.max(start), u64::MAX)).map(|(key, arrival)| (*key, &**arrival))
    }

    pub fn find(&self, is_wanted: impl Fn(Key, &Arrival) -> bool) -> Vec<Key> {
        self.arrivals.iter().filter(|(key, arrival)| is_wanted(**key, arrival)).map(|(key, _)| *key).collect()
    }

    pub fn matching(&self, retraction: &Retraction) -> Vec<Key> {
        self.find(|_, arrival| retraction.withdraws(&arrival.pick))
    }

    /// The earlier versions of a new pick. `None` if it is a repeat, or has been revised already.
    pub fn revises(&self, key: Key, new: &Arrival) -> Option<Vec<Key>> {
        let reach_s = if new.pick.id.is_empty() { 0.0 } else { FURTHEST_REVISION_S };
        let near = self.between(key.0.plus_seconds(-reach_s), key.0.plus_seconds(reach_s));
        let mut earlier = Vec::new();
        for (known_key, known) in near.filter(|(_, known)| known.station == new.station && known.pick.id == new.pick.id)
        {
            let is_later = (known.pick.revision, known_key.1) > (new.pick.revision, key.1);
            if known.pick == new.pick || (is_later && !new.pick.id.is_empty()) {
                return None;
            }
            earlier.extend((!new.pick.id.is_empty()).then_some(known_key));
        }
        Some(earlier)
    }

    pub fn has_twin(&self, new: &Arrival) -> bool {
        let mut near = self.between(new.pick.time.plus_seconds(-TWIN_S), new.pick.time.plus_seconds(TWIN_S));
        near.any(|(_, known)| known.slot() == new.slot() && known.role == Role::Active && !known.is_echo)
    }

    pub fn insert(&mut self, key: Key, arrival: Arrival) {
        self.arrivals.insert(key, Box::new(arrival));
    }

    /// Returns the former claim.
    pub fn set_claim(&mut self, key: Key, claim: Option<Claim>) -> Option<Claim> {
        let former = std::mem::replace(&mut self.arrivals.get_mut(&key)?.claim, claim);
        if former.map(|claim| claim.event) != claim.map(|claim| claim.event) {
            self.touched.insert(key);
        }
        former
    }

    /// Returns its station and phase if it deserves another look. The limit makes sure that every contest ends.
    pub fn set_free(&mut self, key: Key) -> Option<(u64, Phase)> {
        const MOST_LOOKS: u8 = 2;
        self.set_claim(key, None);
        let arrival = self.arrivals.get_mut(&key).filter(|a| a.role == Role::Active && a.times_freed < MOST_LOOKS)?;
        arrival.times_freed += 1;
        Some(arrival.slot())
    }

    pub fn set_withdrawn(&mut self, key: Key) {
        self.arrivals.get_mut(&key).into_iter().for_each(|arrival| arrival.role = Role::Withdrawn);
    }

    /// The caller has moved the pick to this event itself.
    pub fn retell(&mut self, key: Key, name: &SmolStr) {
        if let Some(told) = self.arrivals.get_mut(&key).and_then(|arrival| arrival.told.as_mut()) {
            *told = name.clone();
        }
    }

    pub fn expire(&mut self, key: Key, name: Option<&SmolStr>) {
        if let Some(mut arrival) = self.arrivals.remove(&key) {
            tell(&mut arrival, name, &mut self.last_changes);
        }
    }

    pub fn changes<'a>(&mut self, name_of: impl Fn(u64) -> Option<&'a SmolStr>) -> Vec<Change> {
        let mut changes = std::mem::take(&mut self.last_changes);
        while let Some(key) = self.touched.pop_first() {
            if let Some(arrival) = self.arrivals.get_mut(&key) {
                tell(arrival, arrival.claim.and_then(|claim| name_of(claim.event)), &mut changes);
            }
        }
        changes.sort_by_key(|change| matches!(change, Change::Joins(..)));
        changes
    }
}

fn tell(arrival: &mut Arrival, name: Option<&SmolStr>, changes: &mut Vec<Change>) {
    if arrival.told.as_ref() != name {
        let former = std::mem::replace(&mut arrival.told, name.cloned());
        changes.extend(former.map(|former| Change::Leaves(former, arrival.pick.clone())));
        changes.extend(name.map(|name| Change::Joins(name.clone(), arrival.pick.clone())));
    }
}
