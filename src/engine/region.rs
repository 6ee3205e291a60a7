//! One region's first motions: all of them as sums, and the latest event by event.

use std::collections::BTreeMap;
use std::sync::Arc;

use smol_str::SmolStr;

use super::EventKey;
use crate::network::{Time, stable_hash};
use crate::stress::{Accumulator, Bundle, Motion, Stack};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WindowSettings {
    pub events: usize,
    pub days: f64,
}

impl WindowSettings {
    /// The start of the time window that ends at `end`.
    pub fn start(&self, end: Time) -> EventKey {
        EventKey::before(end.plus_seconds(-self.days * Time::DAY_S))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WindowKind {
    All,
    ByCount,
    ByTime,
}

/// What a window holds at one moment. It is cheap to copy, and can be summarised on another thread.
#[derive(Clone, Debug)]
pub struct WindowView {
    pub region: SmolStr,
    pub kind: WindowKind,
    pub latest: Option<Time>,
    pub stack: Stack,
    pub set_aside: u64,
    pub model_version: SmolStr,
}

#[derive(Clone, Debug)]
pub struct RegionView {
    pub all: WindowView,
    pub by_count: WindowView,
    pub by_time: WindowView,
}

/// What one event gives to each of its regions.
#[derive(Clone, Debug)]
pub struct Contribution {
    pub key: EventKey,
    pub motions: Vec<Motion>,
    pub entry: Entry,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub bundle: Arc<Bundle>,
    pub set_aside: u64,
    pub model_version: SmolStr,
}

#[derive(Debug)]
pub struct RegionState {
    name: SmolStr,
    accumulator: Accumulator,
    set_aside: u64,
    /// Holds every event from `complete_from` on.
    recent: BTreeMap<EventKey, Entry>,
    complete_from: EventKey,
}

impl RegionState {
    pub fn new(name: SmolStr) -> Self {
        Self {
            name,
            accumulator: Accumulator::default(),
            set_aside: 0,
            recent: BTreeMap::new(),
            complete_from: EventKey::FIRST,
        }
    }

    pub fn add(&mut self, event: &Contribution) {
        self.accumulator.add(stable_hash(event.key.event_id.as_bytes()), &event.motions);
        self.set_aside += event.entry.set_aside;
        if event.key >= self.complete_from {
            self.recent.insert(event.key.clone(), event.entry.clone());
        }
    }

    pub fn remove(&mut self, event: &Contribution) {
        self.accumulator.remove(stable_hash(event.key.event_id.as_bytes()), &event.motions);
        self.set_aside -= event.entry.set_aside;
        self.recent.remove(&event.key);
    }

    /// Forgets the events that neither window needs when it ends at `end` or later, but for a few spares.
    pub fn trim(&mut self, end: &EventKey, windows: &WindowSettings) {
        const SPARES: usize = 10;
        let Some((by_count, _)) = self.recent.range(..=end).nth_back(windows.events + SPARES) else { return };
        let cut = by_count.clone().min(windows.start(end.time));
        if cut > self.complete_from {
            self.recent = self.recent.split_off(&cut);
            self.complete_from = cut;
        }
    }

    /// Where to look back from, if the windows that end at `end` reach events that have been forgotten.
    pub fn lacking(&self, end: &EventKey, now: Time, windows: &WindowSettings) -> Option<&EventKey> {
        let is_short =
            self.recent.range(..=end).nth_back(windows.events - 1).is_none() || windows.start(now) < self.complete_from;
        (is_short && self.complete_from != EventKey::FIRST).then_some(&self.complete_from)
    }

    /// Takes back a forgotten event. They must come latest first, and `None` after the last.
    pub fn recall(&mut self, event: Option<Contribution>) {
        self.complete_from = event.as_ref().map_or(EventKey::FIRST, |event| event.key.clone());
        self.recent.extend(event.map(|event| (event.key, event.entry)));
    }

    pub fn has_events_between(&self, a: &EventKey, b: &EventKey) -> bool {
        self.recent.range(a.min(b)..a.max(b)).next().is_some() || *a.min(b) < self.complete_from
    }

    pub fn by_count(&self, end: &EventKey, windows: &WindowSettings) -> WindowView {
        self.window(WindowKind::ByCount, self.recent.range(..=end).rev().take(windows.events))
    }

    pub fn by_time(&self, end: &EventKey, now: Time, windows: &WindowSettings) -> WindowView {
        let start = windows.start(now);
        self.window(WindowKind::ByTime, self.recent.range(..=end).rev().take_while(|(key, _)| **key >= start))
    }

    pub fn view(&self, now: Time, windows: &WindowSettings) -> RegionView {
        let by_count = self.by_count(&EventKey::LAST, windows);
        let all = WindowView {
            kind: WindowKind::All,
            stack: self.accumulator.stack(),
            set_aside: self.set_aside,
            ..by_count.clone()
        };
        RegionView { all, by_count, by_time: self.by_time(&EventKey::LAST, now, windows) }
    }

    fn window<'a>(
        &self,
        kind: WindowKind,
        latest_first: impl Iterator<Item = (&'a EventKey, &'a Entry)>,
    ) -> WindowView {
        let events: Vec<_> = latest_first.collect();
        WindowView {
            region: self.name.clone(),
            kind,
            latest: events.first().map(|(key, _)| key.time),
            stack: events.iter().map(|(_, entry)| entry.bundle.clone()).collect(),
            set_aside: events.iter().map(|(_, entry)| entry.set_aside).sum(),
            model_version: events.first().map(|(_, entry)| entry.model_version.clone()).unwrap_or_default(),
        }
    }
}
