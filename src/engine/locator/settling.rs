//! When an open event has settled, and how far each source has got.

use std::sync::Arc;

use smol_str::SmolStr;

use super::{Locator, OpenEvent, Queued};
use crate::associate::is_automatic;
use crate::engine::{Archive, ArchiveError, Source};
use crate::network::Time;

/// Past this, the event that has been open longest is settled early. Nothing is lost: a later pick reopens it.
const MOST_OPEN_EVENTS: usize = 10_000;
/// How long before its source's clock an event may still turn out to have begun.
const ORDERING_LAG_S: f64 = 120.0;

impl Locator {
    /// While a source is behind, its events settle by event time alone, and later events of other sources wait for it.
    pub fn set_behind(&mut self, source: &Source, is_behind: bool) {
        self.sources.entry(source.clone()).or_default().is_behind = is_behind;
        self.report_progress(source);
    }

    pub(super) fn settle_overdue(
        &mut self,
        source: &Source,
        was_idle: bool,
        archive: &mut impl Archive,
    ) -> Result<(), ArchiveError> {
        let Some(state) = self.sources.get(source) else { return Ok(()) };
        let now = state.clock.now();
        let quiet = state.waiting.iter().take_while(|(heard_at, _)| now.seconds_since(*heard_at) > self.settle_s);
        let mut due: Vec<SmolStr> = quiet.map(|(_, event_id)| event_id.clone()).collect();
        // A source that has opened no event is still idle, and has nothing new to report.
        let has_opened = was_idle && !state.waiting.is_empty();
        if self.open.len() - due.len() > MOST_OPEN_EVENTS {
            let longest = self.sources.values().max_by_key(|state| state.waiting.len());
            due.extend(
                longest.into_iter().flat_map(|state| state.waiting.iter().take(100)).map(|waiting| waiting.1.clone()),
            );
        }
        if has_opened || !due.is_empty() {
            self.settle(due, archive)?;
            self.report_progress(source);
        }
        Ok(())
    }

    /// Returns whether there is anything new to save.
    pub fn tick(&mut self, elapsed_s: f64, archive: &mut impl Archive) -> Result<bool, ArchiveError> {
        self.now_s += elapsed_s;
        let has_associated = self.tick_associator(elapsed_s, archive)?;
        let is_quiet = |event: &OpenEvent| {
            self.now_s - event.heard_at_s >= self.settle_s
                && self.sources.get(&event.source).is_none_or(|state| !state.is_behind)
        };
        let due: Vec<_> =
            self.open.iter().filter(|(_, event)| is_quiet(event)).map(|(event_id, _)| event_id.clone()).collect();
        let is_changed = has_associated || !due.is_empty();
        self.settle(due, archive)?;
        self.report_all_progress();
        Ok(is_changed)
    }

    pub fn finish(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        self.sources.values_mut().for_each(|state| state.is_behind = false);
        self.finish_association(archive)?;
        self.settle(self.open.keys().cloned().collect(), archive)?;
        // An idle source is believed the second time.
        (0..2).for_each(|_| self.report_all_progress());
        Ok(())
    }

    pub(super) fn settle(&mut self, event_ids: Vec<SmolStr>, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        for (event_id, event) in event_ids.iter().filter_map(|event_id| self.open.remove_entry(event_id)) {
            self.unrefined.remove(&event_id);
            self.unsaved.insert(event_id.clone());
            if let Some(state) = self.sources.get_mut(&event.source) {
                state.waiting.remove(&(event.heard_at, event_id.clone()));
            }
            // The associator may withdraw an event that nobody has heard of.
            let is_void = event.picks.picks().is_empty() && event.provisional.is_none() && is_automatic(&event_id);
            if event.is_changed && !(is_void && archive.picks(&event_id)?.is_none()) {
                let picks = Arc::new(event.picks);
                archive.put_picks(&event_id, picks.clone())?;
                self.queue.push(Queued::Settled(event_id, picks));
            }
        }
        Ok(())
    }

    fn report_all_progress(&mut self) {
        for source in self.sources.keys().cloned().collect::<Vec<_>>() {
            self.report_progress(&source);
        }
    }

    fn report_progress(&mut self, source: &Source) {
        let Some(state) = self.sources.get_mut(source) else { return };
        let horizon = if state.waiting.is_empty() && !state.is_behind {
            Time::MAX
        } else {
            // Events heard from later than these began no earlier, or are stragglers.
            let open = state.waiting.iter().take(100).filter_map(|(_, event_id)| self.open.get(event_id));
            open.map(|event| event.earliest).fold(state.clock.now(), Time::min).plus_seconds(-ORDERING_LAG_S)
        };
        if state.horizon.replace(horizon) != Some(horizon) || horizon == Time::MAX {
            self.queue.push(Queued::Progress(source.clone(), horizon));
        }
    }
}
