//! One region's watch: which events it compares, how often, and what follows from a change.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::alert::{AlertKind, Change, Evidence, Resolution};
use super::contrast::{Contrast, Matching, Sides};
use super::finding::{self, Shift};
use super::places::Places;
use super::swarm::SwarmFilter;
use super::{SetAside, Sighting, WatchSettings};
use crate::network::stable_hash;
use crate::stress::Components;

const LOOK_EVERY: u64 = 5;
/// The short window finds a large change soon, and the longer one a smaller change. Each is compared with the
/// events just before it.
const RECENT: [usize; 2] = [25, 60];
/// The longest window is compared with the anchor, which stands still, so that a slow drift adds up.
const DRIFT: usize = 120;
const BASELINE: usize = 240;
const SHORTEST_BASELINE: usize = 50;
const HISTORY: usize = BASELINE + RECENT[1];
/// An alert ends once this many events have passed with no further change.
const SETTLED_AFTER: u64 = 160;
const REFRESH_EVERY: u64 = 30;
/// Two patterns are told apart at this level when the question is only how an alert ends.
const STILL_DIFFERENT: f64 = 0.01;
const FEWEST_MOTIONS: usize = 3;
const REFIT_EVERY: u64 = 20;

/// Whether a region is being watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Vigilance {
    #[error("watched")]
    Watched,
    #[error("too few events: {0} of the {needed} that are needed", needed = SHORTEST_BASELINE + RECENT[0])]
    TooFewEvents(usize),
    #[error("the latest events share too few stations with those before")]
    Unmatched,
    #[error("the latest events are one swarm, which counts as one event")]
    Swarm,
    #[error("alerts are switched off")]
    Off,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Counted {
    sighting: Arc<Sighting>,
    /// This is the first of the event's regions.
    is_first: bool,
    /// Of its id, which saves fetching the event to compare that. `None` after a restart.
    #[serde(skip)]
    id_hash: Option<u64>,
}

/// A change whose alert is open.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Episode {
    kind: AlertKind,
    before: Vec<Counted>,
    since_onset: usize,
    /// The count of events when it was last seen to move.
    moved_at: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RegionWatch {
    history: VecDeque<Counted>,
    /// The first events to leave the longest window since the last change.
    anchor: Vec<Counted>,
    swarms: SwarmFilter,
    episode: Option<Episode>,
    counted: u64,
    is_unmatched: bool,
    is_model_new: bool,
    /// The present pattern, roughly, for the stations' running scores.
    pattern: Option<Components>,
}

struct Finding {
    kind: AlertKind,
    before: Vec<Counted>,
    /// The index in the history of the first event after the onset.
    onset: usize,
    shift: Shift,
}

fn sightings<'a>(events: impl IntoIterator<Item = &'a Counted>) -> Vec<&'a Sighting> {
    events.into_iter().map(|event| &*event.sighting).collect()
}

fn evidence(shift: Shift) -> Evidence {
    Evidence::Shift(Box::new(shift))
}

impl RegionWatch {
    pub fn vigilance(&self) -> Vigilance {
        match self.history.len() {
            _ if self.episode.is_some() => Vigilance::Watched,
            events if events < SHORTEST_BASELINE + RECENT[0] => Vigilance::TooFewEvents(events),
            _ if self.swarms.is_swarming() => Vigilance::Swarm,
            _ if self.is_unmatched => Vigilance::Unmatched,
            _ => Vigilance::Watched,
        }
    }

    pub(super) fn pattern(&self) -> Option<&Components> {
        self.pattern.as_ref()
    }

    /// The events for which this region speaks in the stations' tests, earliest first.
    pub(super) fn own_events(&self) -> impl DoubleEndedIterator<Item = &Sighting> {
        self.history.iter().filter(|event| event.is_first).map(|event| &*event.sighting)
    }

    fn lists(&mut self) -> impl Iterator<Item = &mut Counted> {
        self.history
            .iter_mut()
            .chain(&mut self.anchor)
            .chain(self.episode.iter_mut().flat_map(|episode| &mut episode.before))
    }

    /// Puts in each event's place what `solve` now makes of it, if anything.
    pub fn replace_events<E>(
        &mut self,
        mut solve: impl FnMut(&SmolStr) -> Result<Option<Sighting>, E>,
    ) -> Result<(), E> {
        let mut gone = Vec::new();
        for event in self.lists() {
            match solve(&event.sighting.event_id)? {
                Some(sighting) => event.sighting = Arc::new(sighting),
                None => gone.push(event.sighting.event_id.clone()),
            }
        }
        gone.iter().for_each(|event_id| self.forget(event_id));
        self.swarms = SwarmFilter::after(sightings(&self.history));
        self.pattern = None;
        Ok(())
    }

    pub(super) fn forget(&mut self, event_id: &str) {
        let is_other = |event: &Counted| event.sighting.event_id != event_id;
        self.history.retain(is_other);
        self.anchor.retain(is_other);
        self.episode.iter_mut().for_each(|episode| episode.before.retain(is_other));
    }

    /// Whether the event is a new one that counts.
    pub(super) fn admit(&mut self, sighting: &Arc<Sighting>, is_first: bool, set_aside: &SetAside) -> bool {
        let id_hash = stable_hash(sighting.event_id.as_bytes());
        let counted = Counted { sighting: sighting.clone(), is_first, id_hash: Some(id_hash) };
        if self.history.back().is_some_and(|latest| latest.sighting.model_version != sighting.model_version) {
            *self = Self { is_model_new: self.episode.is_some() || self.is_model_new, ..Self::default() };
        }
        let mut is_revision = false;
        let alike = self.lists().filter(|known| known.id_hash.is_none_or(|hash| hash == id_hash));
        for known in alike.filter(|known| known.sighting.event_id == sighting.event_id) {
            (*known, is_revision) = (counted.clone(), true);
        }
        // Back-filled events say nothing of the present.
        let is_stale = self.history.iter().nth_back(RECENT[0]).is_some_and(|older| sighting.time < older.sighting.time)
            && self.history.iter().rev().take(RECENT[0]).all(|later| sighting.time < later.sighting.time);
        if is_revision || is_stale || sighting.motions.len() < FEWEST_MOTIONS {
            return false;
        }
        let was_counted_lately = self.swarms.counted_lately().min(self.history.len());
        if let Some(radius_km) = self.swarms.judge(sighting) {
            // Its first members were counted before it showed itself; one stays.
            let is_member =
                |index: &usize| (self.history[*index].sighting.place_km - sighting.place_km).norm() <= radius_km;
            let members: Vec<usize> =
                (self.history.len() - was_counted_lately..self.history.len()).filter(is_member).collect();
            members.iter().skip(1).rev().for_each(|&index| drop(self.history.remove(index)));
            return false;
        }
        self.push(counted);
        if self.counted.is_multiple_of(REFIT_EVERY)
            || (self.pattern.is_none() && self.counted.is_multiple_of(LOOK_EVERY * 2))
        {
            self.refit(set_aside);
        }
        true
    }

    fn push(&mut self, event: Counted) {
        self.history.push_back(event);
        self.counted += 1;
        self.episode.iter_mut().for_each(|episode| episode.since_onset += 1);
        if let Some(leaving) = self.history.iter().nth_back(DRIFT)
            && self.anchor.len() < BASELINE
            && self.anchor.last().is_none_or(|last| last.sighting.time < leaving.sighting.time)
        {
            self.anchor.push(leaving.clone());
        }
        if self.history.len() > HISTORY {
            self.history.pop_front();
        }
    }

    fn refit(&mut self, set_aside: &SetAside) {
        self.pattern =
            set_aside.and(&[]).fit(&sightings(self.history.iter().rev().take(RECENT[1]))).map(|fit| fit.tensor);
    }

    /// Forgets all but these events.
    fn restart(&mut self, events: Vec<Counted>) {
        self.anchor = events[..events.len().saturating_sub(DRIFT).min(BASELINE)].to_vec();
        self.history = events[events.len().saturating_sub(HISTORY)..].iter().cloned().collect();
        self.pattern = None;
    }

    fn latest(&self, count: usize) -> Vec<Counted> {
        self.history.iter().skip(self.history.len().saturating_sub(count)).cloned().collect()
    }

    pub(super) fn look(&mut self, settings: &WatchSettings, set_aside: &SetAside) -> Vec<Change> {
        if std::mem::take(&mut self.is_model_new) {
            return vec![Change::Resolve(Resolution::NewModel, None)];
        }
        if !self.counted.is_multiple_of(LOOK_EVERY) {
            return Vec::new();
        }
        match self.search(settings, set_aside) {
            Some(finding) => self.begin(finding, settings, set_aside),
            None => self.follow(settings, set_aside).into_iter().collect(),
        }
    }

    fn search(&mut self, settings: &WatchSettings, set_aside: &SetAside) -> Option<Finding> {
        // Each test at each look gets an equal part of the budget. They overlap, so this errs on the quiet side.
        let threshold = LOOK_EVERY as f64 / (RECENT.len() + 1) as f64 / settings.events_per_false_alarm;
        let whole = Matching { set_aside, places: &Places::Whole, without: &[] };
        let (history, anchor) = (sightings(&self.history), sightings(&self.anchor));
        let (mut was_tried, mut was_matched, mut is_anchor_stale) = (false, false, false);
        let mut found = None;
        for length in [RECENT[0], RECENT[1], DRIFT] {
            let (earlier, recent) = history.split_at(history.len().saturating_sub(length));
            let baseline = if length == DRIFT { &anchor } else { &earlier[earlier.len().saturating_sub(BASELINE)..] };
            // A drift is in no hurry.
            if baseline.len() < SHORTEST_BASELINE || (length == DRIFT && !self.counted.is_multiple_of(2 * LOOK_EVERY)) {
                continue;
            }
            let verdict = Contrast::new([baseline, recent], whole).verdict();
            (was_tried, was_matched) = (true, was_matched || verdict.is_comparable);
            is_anchor_stale = length == DRIFT && !verdict.is_comparable;
            if verdict.p_value <= threshold {
                found = self.examine([baseline, recent], length == DRIFT, settings, set_aside, threshold);
            }
            if found.is_some() {
                break;
            }
        }
        self.is_unmatched = was_tried && !was_matched;
        if is_anchor_stale {
            self.anchor.clear();
        }
        found
    }

    fn examine(
        &self,
        sides: Sides,
        is_drift: bool,
        settings: &WatchSettings,
        set_aside: &SetAside,
        threshold: f64,
    ) -> Option<Finding> {
        let (kind, places) = finding::cause(sides, set_aside, threshold)?;
        if kind == AlertKind::ActivityMigration && self.episode.is_some() {
            return None;
        }
        let matching = Matching { set_aside, places: &places, without: &[] };
        // The window was fixed beforehand, but the onset is chosen to make the change look large.
        if !finding::explain(sides, matching)?.is_at_least(settings.min_rotation_deg) {
            return None;
        }
        let start = self.history.front()?.sighting.time;
        let older = self.anchor.iter().filter(|event| is_drift && event.sighting.time < start);
        let events: Vec<&Counted> = older.chain(&self.history).collect();
        let (all, offset) = (sightings(events.iter().copied()), events.len() - self.history.len());
        let earliest = all.len().saturating_sub(2 * sides[1].len()).max(SHORTEST_BASELINE / 2).max(offset);
        let onset = finding::onset(&all, earliest, matching);
        let before =
            if is_drift { &events[..onset.min(BASELINE)] } else { &events[onset.saturating_sub(BASELINE)..onset] };
        let before: Vec<Counted> = before.iter().copied().cloned().collect();
        let shift = finding::explain([&sightings(&before), &all[onset..]], matching)?;
        Some(Finding { kind, before, onset: onset - offset, shift })
    }

    fn begin(&mut self, finding: Finding, settings: &WatchSettings, set_aside: &SetAside) -> Vec<Change> {
        let Finding { kind, before, onset, shift } = finding;
        let after = self.latest(self.history.len() - onset);
        let since_onset = after.len();
        let changes = match self.episode.take() {
            Some(open) if open.kind == kind => {
                let (is_different, overall) = compare(&open, &after, settings, set_aside);
                if !is_different {
                    self.restart([open.before, after].concat());
                    return vec![Change::Resolve(Resolution::Returned, None)];
                }
                self.episode = Some(Episode { since_onset, moved_at: self.counted, ..open });
                vec![Change::Escalate(evidence(overall.unwrap_or(shift)))]
            }
            open => {
                self.episode = Some(Episode { kind, before, since_onset, moved_at: self.counted });
                let superseded = open.map(|_| Change::Resolve(Resolution::Superseded, None));
                superseded.into_iter().chain([Change::Raise(kind, evidence(shift))]).collect()
            }
        };
        // After a migration the old events still serve, for a shift in the places that they cover.
        if kind == AlertKind::StressShift {
            self.restart(after);
        }
        changes
    }

    fn follow(&mut self, settings: &WatchSettings, set_aside: &SetAside) -> Option<Change> {
        let episode = self.episode.as_ref()?;
        if self.counted - episode.moved_at < SETTLED_AFTER {
            let after = self.counted.is_multiple_of(REFRESH_EVERY).then(|| self.latest(episode.since_onset))?;
            return compare(episode, &after, settings, set_aside).1.map(|shift| Change::Refresh(evidence(shift)));
        }
        // The first events after the onset may belong to the change itself.
        let settled = self.latest(DRIFT);
        let (is_different, _) = compare(episode, &settled, settings, set_aside);
        let whole_episode = compare(episode, &self.latest(episode.since_onset), settings, set_aside).1;
        self.episode = None;
        self.restart(settled);
        Some(match is_different {
            true => Change::Resolve(Resolution::NewBaseline, whole_episode.map(evidence)),
            false => Change::Resolve(Resolution::Returned, None),
        })
    }
}

/// Whether later events still differ from those before the episode, and how.
fn compare(
    episode: &Episode,
    after: &[Counted],
    settings: &WatchSettings,
    set_aside: &SetAside,
) -> (bool, Option<Shift>) {
    let sides: Sides = [&sightings(&episode.before), &sightings(after)];
    let places = if episode.kind == AlertKind::StressShift { Places::find(sides) } else { Places::Whole };
    let shift = finding::explain(sides, Matching { set_aside, places: &places, without: &[] });
    (
        shift
            .as_ref()
            .is_some_and(|shift| shift.p_value < STILL_DIFFERENT && shift.is_at_least(settings.min_rotation_deg / 2.0)),
        shift,
    )
}
