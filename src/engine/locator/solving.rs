//! Turns open and settled events into reports, in batches that the cores share.

use std::sync::Arc;

use rayon::prelude::*;
use smol_str::SmolStr;

use super::{Locator, OpenEvent, Queued, Report};
use crate::engine::{Archive, ArchiveError, EventPicks, Solution};

/// Fewer events than this take less time to locate than to hand to another thread.
const FEWEST_TO_SHARE: usize = 8;

impl Locator {
    pub fn reports(&mut self, archive: &mut impl Archive) -> Result<Vec<Report>, ArchiveError> {
        self.solve_queue(archive)?;
        Ok(std::mem::take(&mut self.reports))
    }

    /// A burst of picks costs one solution.
    pub fn refine(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        self.solve_queue(archive)?;
        let unrefined = std::mem::take(&mut self.unrefined);
        let events: Vec<_> = unrefined.iter().filter_map(|event_id| self.open.get_key_value(event_id)).collect();
        let solve = |(event_id, event): &(&SmolStr, &OpenEvent)| {
            self.survey.solve(event_id, event.picks.picks(), event.picks.facts(), event.provisional.as_ref())
        };
        for solution in events.par_iter().with_min_len(FEWEST_TO_SHARE).map(solve).collect::<Vec<_>>() {
            let Some(event) = self.open.get_mut(&solution.event_id) else { continue };
            event.is_unrefined = false;
            // An event's first few picks are no news.
            if std::mem::replace(&mut event.provisional, solution.origin.clone().ok()).is_some()
                || solution.origin.is_ok()
            {
                self.reports.push(Report::Event(Arc::new(solution)));
            }
        }
        Ok(())
    }

    /// Locates the events that have settled, all at once so that every core can help.
    fn solve_queue(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        while !self.queue.is_empty() {
            let settled = self
                .queue
                .iter()
                .filter_map(|queued| if let Queued::Settled(id, picks) = queued { Some((id, picks)) } else { None });
            let solve = |(event_id, picks): (&SmolStr, &Arc<EventPicks>)| {
                Arc::new(Solution {
                    revision: picks.revision(),
                    ..self.survey.settle(event_id, picks.picks(), picks.facts())
                })
            };
            let settled = settled.collect::<Vec<_>>().into_par_iter().with_min_len(FEWEST_TO_SHARE);
            let mut solutions = settled.map(solve).collect::<Vec<_>>().into_iter();
            for queued in std::mem::take(&mut self.queue) {
                if let Queued::Progress(source, horizon) = queued {
                    self.reports.push(Report::Progress { source, horizon });
                } else if let Some(solution) = solutions.next() {
                    match self.merge_twin(&solution, archive)? {
                        Some(both) => self.settle(both.into(), archive)?,
                        None => self.reports.push(Report::Event(solution)),
                    }
                }
            }
        }
        Ok(())
    }
}
