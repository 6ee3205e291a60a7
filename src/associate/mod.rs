//! Groups picks that have no event id into earthquakes, as they stream in.
//!
//! A pick that no known event explains becomes, a little later, the anchor of a search for one. Events compete for
//! picks by how much likelier each is theirs than noise, and one that no longer earns its keep is withdrawn.

mod contest;
mod event;
mod grid;
mod scene;
mod search;
mod sites;
mod window;

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

pub use event::is_automatic;
pub use window::{Change, Key};

use crate::network::{Inventory, Phase, Pick, Position, Retraction, StreamClock, Time};
use crate::travel::TravelTimes;
use event::Event;
use grid::Grid;
use sites::{SHORTEST_WAIT_S, Sites};
use window::{Arrival, Role, Window};

/// So many of the latest picks are kept whatever their times, since the clock takes a few to follow a jump.
const ALWAYS_KEPT: u64 = 500;
/// Past this many picks, the window is cut short.
const MOST_KEPT: u64 = 200_000;
/// The second look at an anchor, and the first review of an event, come after this many times the first wait.
const SECOND_WAIT: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AssociationSettings {
    /// For an event: distinct phases that may be used for locating.
    pub min_phases: usize,
    pub min_stations: usize,
    /// How long picks are kept, and so how late one may come.
    pub window_s: f64,
    /// How far from its first station an event is looked for.
    pub reach_km: f64,
}

impl AssociationSettings {
    pub fn for_layout(inventory: &Inventory) -> Self {
        let radius_km = inventory.radius_km(0.9).unwrap_or(0.0);
        let reach_km = radius_km.max(200.0).round();
        Self {
            min_phases: 6,
            min_stations: inventory.stations().len().clamp(4, 5) - 1,
            // The S wave's journey across the network, and minutes to spare.
            window_s: (300.0 + reach_km / 2.0).min(2_400.0).round(),
            reach_km,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Task {
    FirstLook(Key),
    /// With the number of free picks that the first look saw. Without a first look, it only counts the pick as noise.
    LastLook(Key, Option<usize>),
    Review(u64),
}

/// All that is needed to go on after a restart.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct State {
    window: Window,
    events: BTreeMap<u64, Event>,
    events_founded: u64,
    sites: Sites,
    agenda: BTreeSet<(Time, Task)>,
    clock: StreamClock,
    /// The clock, and any silence since.
    now: Time,
    /// How far behind the clock picks come, on average.
    lateness_s: f64,
    picks_taken: u64,
    sweep_at: u64,
}

pub struct Associator {
    settings: AssociationSettings,
    inventory: Arc<Inventory>,
    tables: Arc<TravelTimes>,
    grid: Grid,
    state: State,
    unused: u64,
}

impl Associator {
    pub fn new(
        settings: AssociationSettings,
        inventory: Arc<Inventory>,
        tables: Arc<TravelTimes>,
        state: State,
    ) -> Self {
        Self { grid: Grid::new(tables.clone(), settings.reach_km), settings, inventory, tables, state, unused: 0 }
    }

    pub fn change_survey(&mut self, inventory: Arc<Inventory>, tables: Arc<TravelTimes>) {
        (self.grid, self.inventory, self.tables) =
            (Grid::new(tables.clone(), self.settings.reach_km), inventory, tables);
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn clock(&self) -> &StreamClock {
        &self.state.clock
    }

    pub fn has_worked(&self) -> bool {
        self.state.events_founded > 0
    }

    pub fn picks_held(&self) -> usize {
        self.state.window.len()
    }

    /// How many picks have expired without an event since the last call.
    pub fn take_unused(&mut self) -> u64 {
        std::mem::take(&mut self.unused)
    }

    /// What has changed since the last call. Picks leave their events before any joins one.
    pub fn changes(&mut self) -> Vec<Change> {
        let events = &self.state.events;
        self.state.window.changes(|number| events.get(&number).map(|event| &event.name))
    }

    /// An event has been merged into another, which gets whatever is found for it from now on.
    pub fn rename(&mut self, former: &str, name: &SmolStr) {
        for event in self.state.events.values_mut().filter(|event| event.name == former) {
            event.name = name.clone();
            event.members.iter().for_each(|member| self.state.window.retell(member.key, name));
        }
    }

    /// `serial` orders picks by their coming. `place` is the sensor's position and elevation.
    pub fn take(&mut self, pick: Pick, serial: u64, station: u64, place: (Position, f64)) {
        let key = (pick.time, serial);
        let mut arrival = Arrival::new(pick, station, place, self.state.picks_taken);
        let Some(replaced) = self.state.window.revises(key, &arrival) else { return };
        replaced.into_iter().for_each(|key| self.withdraw(key));
        arrival.is_echo = self.state.window.has_twin(&arrival);
        if arrival.role != Role::Passive && !arrival.is_echo {
            self.state.sites.hear(station, place.0);
            let is_late = self.state.now.seconds_since(key.0) > SHORTEST_WAIT_S;
            self.state.clock.witness(station, key.0);
            self.state.now = self.state.clock.now();
            let late_s = self.state.now.seconds_since(key.0).max(0.0);
            if late_s < self.settings.window_s {
                self.state.lateness_s += (late_s - self.state.lateness_s) / 50.0;
            }
            self.schedule_look(key, arrival.slot(), is_late);
        }
        self.state.window.insert(key, arrival);
        self.state.picks_taken += 1;
        self.offer(key);
        self.work_until(self.state.now);
        if self.state.picks_taken >= self.state.sweep_at {
            self.sweep(ALWAYS_KEPT);
        }
    }

    pub fn retract(&mut self, retraction: &Retraction) {
        self.state.window.matching(retraction).into_iter().for_each(|key| self.withdraw(key));
    }

    /// No pick has come for this long on the caller's clock. Returns whether there was anything to do.
    pub fn wait(&mut self, quiet_s: f64) -> bool {
        let (tasks, picks) = (self.state.agenda.clone(), self.picks_held());
        // Nothing is gained by waiting for picks that are not coming.
        for task in tasks.iter().filter(|task| matches!(task.1, Task::FirstLook(_))) {
            self.state.agenda.remove(task);
            self.perform(*task);
        }
        self.state.now = self.state.clock.latest().plus_seconds(quiet_s);
        self.work_until(self.state.now);
        if quiet_s > self.settings.window_s {
            self.sweep(0);
        }
        tasks != self.state.agenda || picks != self.picks_held()
    }

    /// No more picks will come.
    pub fn finish(&mut self) {
        self.state.now = Time::MAX;
        self.work_until(Time::MAX);
        self.sweep(0);
    }

    /// How long after a station's pick its neighbours' have come.
    fn wait_s(&mut self, station: u64) -> f64 {
        let wait_s = self.state.sites.spread_s(station, &self.inventory) + 3.0 * self.state.lateness_s;
        wait_s.min(self.settings.window_s / (SECOND_WAIT + 1.0))
    }

    /// An S is an anchor only if it may have come too late to be seen from its P.
    fn schedule_look(&mut self, key: Key, (station, phase): (u64, Phase), is_late: bool) {
        let wait_s = self.wait_s(station);
        self.state.agenda.insert(match phase == Phase::P || is_late {
            true => (key.0.plus_seconds(wait_s), Task::FirstLook(key)),
            false => (key.0.plus_seconds(SECOND_WAIT * wait_s), Task::LastLook(key, None)),
        });
    }

    fn work_until(&mut self, end: Time) {
        while let Some(task) = self.state.agenda.first().copied().filter(|task| task.0 <= end) {
            self.state.agenda.pop_first();
            self.perform(task);
        }
    }

    fn perform(&mut self, (due, task): (Time, Task)) {
        let (key, seen, is_last) = match task {
            Task::Review(number) => return self.review(number, due),
            Task::FirstLook(key) => (key, Some(0), false),
            Task::LastLook(key, seen) => (key, seen, true),
        };
        let Some(station) = self.state.window.free(key).map(|anchor| anchor.station) else { return };
        let free = seen.map(|seen| self.look(key, seen, due));
        match (self.state.window.free(key), is_last) {
            (None, _) => {}
            (Some(anchor), true) => self.state.sites.count_noise(station, anchor.pick.phase, key.0),
            (Some(_), false) => {
                let due = key.0.plus_seconds(SECOND_WAIT * self.wait_s(station));
                self.state.agenda.insert((due, Task::LastLook(key, free)));
            }
        }
    }

    /// Forgets what lies outside the window, but for so many of the latest picks.
    fn sweep(&mut self, kept: u64) {
        let (now, taken, window_s) = (self.state.now, self.state.picks_taken, self.settings.window_s);
        let is_stale = |time: Time, count: u64| {
            taken - count > MOST_KEPT || (taken - count >= kept && now.seconds_since(time).abs() > window_s)
        };
        // When the clock has gone back, what it left behind is finished first.
        let stale = self.state.window.find(|key, arrival| is_stale(key.0, arrival.count));
        let is_left = |key: Key| stale.binary_search(&key).is_ok();
        loop {
            let is_due = |task: &&(Time, Task)| match task.1 {
                Task::FirstLook(key) | Task::LastLook(key, _) => is_left(key),
                Task::Review(number) => self
                    .state
                    .events
                    .get(&number)
                    .is_none_or(|event| event.members.iter().any(|member| is_left(member.key))),
            };
            let due: Vec<_> = self.state.agenda.iter().filter(is_due).copied().collect();
            if due.is_empty() {
                break;
            }
            self.state.now = Time::MAX;
            for task in due {
                self.state.agenda.remove(&task);
                self.perform(task);
            }
            self.state.now = now;
        }
        // An event goes whole, with its earliest pick.
        let ended: Vec<_> = self
            .state
            .events
            .extract_if(.., |_, event| event.members.iter().any(|member| is_left(member.key)))
            .collect();
        for (_, event) in ended {
            event.members.iter().for_each(|member| self.state.window.expire(member.key, Some(&event.name)));
        }
        for key in stale {
            self.unused += u64::from(self.state.window.get(key).is_some_and(|arrival| arrival.role != Role::Withdrawn));
            self.state.window.expire(key, None);
        }
        self.state.sweep_at = taken + (self.picks_held() as u64 / 4).max(ALWAYS_KEPT / 2);
    }
}
