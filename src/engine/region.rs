//! One region's first motions: all of them as sums, and the latest event by event.

use std::collections::BTreeMap;
use std::sync::Arc;

use smol_str::SmolStr;

use super::{EventKey, Solution};
use crate::network::{Time, stable_hash};
use crate::stress::{Accumulator, Bundle, Motion, Running, Stack};
use crate::watch::{SetAside, Vigilance};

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
    pub vigilance: Vigilance,
}

/// What one event gives to each of its regions.
#[derive(Clone, Debug)]
pub struct Contribution {
    key: EventKey,
    entry: Entry,
}

#[derive(Clone, Debug)]
struct Entry {
    motions: Arc<[Motion]>,
    /// The motions that are not set aside.
    bundle: Arc<Bundle>,
    model_version: SmolStr,
}

impl Contribution {
    pub fn of(solution: &Solution, set_aside: &SetAside) -> Option<Self> {
        let (key, motions) = (solution.key()?, solution.motions.as_slice());
        let model_version = solution.origin.as_ref().ok()?.model_version.as_str().into();
        Some(Self {
            entry: Entry { motions: motions.into(), bundle: usable(motions, key.time, set_aside), model_version },
            key,
        })
    }
}

fn usable(motions: &[Motion], time: Time, set_aside: &SetAside) -> Arc<Bundle> {
    Arc::new(Bundle::of_event(motions.iter().filter(|motion| !set_aside.covers(motion.station, time))))
}

#[derive(Debug)]
pub struct RegionState {
    name: SmolStr,
    /// Every reading as recorded: a suspicion does not rewrite the long-term record.
    accumulator: Accumulator,
    /// Holds every event from `complete_from` on.
    recent: BTreeMap<EventKey, Entry>,
    complete_from: EventKey,
    /// Of the window by count, and of that by time.
    running: [Running; 2],
}

impl RegionState {
    pub fn new(name: SmolStr) -> Self {
        Self {
            name,
            accumulator: Accumulator::default(),
            recent: BTreeMap::new(),
            complete_from: EventKey::FIRST,
            running: Default::default(),
        }
    }

    pub fn add(&mut self, event: &Contribution) {
        self.accumulator.add(stable_hash(event.key.event_id.as_bytes()), &event.entry.motions);
        if event.key >= self.complete_from {
            self.recent.insert(event.key.clone(), event.entry.clone());
        }
    }

    pub fn remove(&mut self, event: &Contribution) {
        self.accumulator.remove(stable_hash(event.key.event_id.as_bytes()), &event.entry.motions);
        self.recent.remove(&event.key);
    }

    /// If the event is at hand, and none of its readings is set aside.
    pub fn whole_bundle(&self, key: &EventKey, motions: &[Motion]) -> Option<Arc<Bundle>> {
        let is_whole = |entry: &&Entry| *entry.motions == *motions && entry.bundle.tallies().len() == motions.len();
        self.recent.get(key).filter(is_whole).map(|entry| entry.bundle.clone())
    }

    /// Applies a change in what is set aside. Returns whether any event was affected.
    pub fn restack(&mut self, set_aside: &SetAside) -> bool {
        let mut is_changed = false;
        for (key, entry) in &mut self.recent {
            let bundle = usable(&entry.motions, key.time, set_aside);
            if bundle.readings() != entry.bundle.readings() {
                (entry.bundle, is_changed) = (bundle, true);
            }
        }
        is_changed
    }

    /// Forgets the events that neither window needs when it ends at `end` or later, but for a few spares.
    pub fn trim(&mut self, end: &EventKey, windows: &WindowSettings) {
        const SPARES: usize = 10;
        // Finding the cut walks the whole window, so it waits until there is something to gain.
        if self.recent.len() < windows.events + 2 * SPARES {
            return;
        }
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

    pub fn view(&self, now: Time, windows: &WindowSettings, vigilance: Vigilance) -> RegionView {
        let by_count = self.by_count(&EventKey::LAST, windows);
        let all =
            WindowView { kind: WindowKind::All, stack: self.accumulator.stack(), set_aside: 0, ..by_count.clone() };
        RegionView { all, by_count, vigilance, by_time: self.by_time(&EventKey::LAST, now, windows) }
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
            stack: Stack {
                running: self.running[usize::from(kind == WindowKind::ByTime)].clone(),
                ..events.iter().map(|(_, entry)| entry.bundle.clone()).collect()
            },
            set_aside: events.iter().map(|(_, entry)| entry.motions.len() as u64 - entry.bundle.readings()).sum(),
            model_version: events.first().map(|(_, entry)| entry.model_version.clone()).unwrap_or_default(),
        }
    }
}
