//! The runner's end of the solver's queue.

use std::sync::Arc;

use super::Runner;
use crate::engine::{Archive, ArchiveError};
use crate::focal::Method;
use crate::formats::mechanisms;
use crate::service::mechanisms::Answers;
use crate::service::shared::MECHANISMS_JOURNAL;

const METHOD: &str = "mechanism method";

impl Runner {
    /// Stored events are solved again when mechanisms are switched on, or their method changes.
    pub(super) fn resume_mechanisms(&mut self) -> anyhow::Result<()> {
        if self.engine.archive.part::<Method>(METHOD)? != self.settings.mechanisms {
            self.engine.archive.put_part(METHOD, "", self.settings.mechanisms.as_ref())?;
            self.engine.archive.clear_mechanisms()?;
            self.queue_all_mechanisms()?;
        }
        Ok(())
    }

    pub(super) fn queue_all_mechanisms(&mut self) -> Result<(), ArchiveError> {
        if self.settings.mechanisms.is_none() {
            return Ok(());
        }
        self.engine.archive.visit(|solution| self.engine.archive.queue_job(&self.engine.aggregator.job(&solution)))
    }

    pub(super) fn record_mechanisms(&mut self, Answers { through, solved, history }: Answers) -> anyhow::Result<()> {
        let (store, feed) = (&self.engine.archive, &self.shared.mechanisms);
        for solved in solved {
            store.put_mechanism(&solved)?;
            let message = Arc::new(mechanisms::mechanism(&solved, &solved.regions(&self.shared.region_set)));
            store.append(
                MECHANISMS_JOURNAL,
                feed.publish(solved.event_id, message.clone()),
                &*message,
                feed.floor(),
            )?;
        }
        history.iter().try_for_each(|(end, faulting)| store.put_faulting(faulting, end))?;
        Ok(store.clear_jobs(through)?)
    }
}
