//! The regions as they stand now.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use smol_str::SmolStr;

use super::Aggregator;
use crate::engine::region::Contribution;
use crate::engine::{Archive, ArchiveError, EventKey, RegionView, Solution};
use crate::network::Time;
use crate::watch::Vigilance;

impl Aggregator {
    /// The regions that have changed since the last call.
    pub fn changed_regions(&mut self, archive: &impl Archive) -> Result<Vec<RegionView>, ArchiveError> {
        let mut now = Time::MIN;
        visit_present(&self.provisional, archive, &EventKey::LAST, &mut |solution| {
            now = solution.key().map_or(now, |key| key.time);
            ControlFlow::Break(())
        })?;
        let (was, is) = (self.windows.start(self.shown_until), self.windows.start(now));
        if std::mem::replace(&mut self.shown_until, now) != now {
            let aged = self.states.iter().filter(|(_, state)| state.has_events_between(&was, &is));
            self.changed.extend(aged.map(|(name, _)| name.clone()));
        }
        let mut views = Vec::new();
        for name in std::mem::take(&mut self.changed) {
            if !self.shares.includes(&name) {
                continue;
            }
            self.refill(&name, &EventKey::LAST, now, archive)?;
            let vigilance = if self.is_watching { self.watch.vigilance(&name) } else { Vigilance::Off };
            views.extend(self.states.get(&name).map(|state| state.view(now, &self.windows, vigilance)));
        }
        Ok(views)
    }

    /// When events leave a window, older ones come back into it from the archive.
    pub(super) fn refill(
        &mut self,
        name: &SmolStr,
        end: &EventKey,
        now: Time,
        archive: &impl Archive,
    ) -> Result<(), ArchiveError> {
        let Some(state) = self.states.get_mut(name) else { return Ok(()) };
        let Some(from) = state.lacking(end, now, &self.windows).cloned() else { return Ok(()) };
        visit_present(&self.provisional, archive, &from, &mut |solution| {
            if solution.regions(&self.regions).contains(name) {
                state.recall(Contribution::of(solution, self.watch.stations.set_aside()));
            }
            if state.lacking(end, now, &self.windows).is_some() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        if state.lacking(end, now, &self.windows).is_some() {
            state.recall(None);
        }
        Ok(())
    }
}

/// Visits the present solution of each located event before `end`, latest first.
fn visit_present(
    provisional: &BTreeMap<SmolStr, Arc<Solution>>,
    archive: &impl Archive,
    end: &EventKey,
    visit: &mut dyn FnMut(&Solution) -> ControlFlow<()>,
) -> Result<(), ArchiveError> {
    let mut waiting: Vec<&Arc<Solution>> =
        provisional.values().filter(|s| s.key().is_some_and(|key| key < *end)).collect();
    waiting.sort_by_key(|solution| solution.key());
    let mut flow = ControlFlow::Continue(());
    archive.visit_between(&EventKey::FIRST, end, &mut |archived| {
        while flow.is_continue()
            && let Some(later) = waiting.pop_if(|solution| solution.key() > archived.key())
        {
            flow = visit(later);
        }
        if flow.is_continue() && !provisional.contains_key(&archived.event_id) {
            flow = visit(&archived);
        }
        flow
    })?;
    if flow.is_continue() {
        let _ = waiting.iter().rev().try_for_each(|solution| visit(solution));
    }
    Ok(())
}
