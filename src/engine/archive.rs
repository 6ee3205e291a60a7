use std::ops::ControlFlow;

use super::{EventKey, EventPicks, Solution};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ArchiveError(pub String);

/// Where settled events are kept, so that a repeat or a late pick finds its event however old that is.
pub trait Archive {
    fn picks(&self, event_id: &str) -> Result<Option<EventPicks>, ArchiveError>;

    fn put_picks(&mut self, event_id: &str, picks: &EventPicks) -> Result<(), ArchiveError>;

    fn solution(&self, event_id: &str) -> Result<Option<Solution>, ArchiveError>;

    fn put_solution(&mut self, solution: &Solution) -> Result<(), ArchiveError>;

    /// Visits the located events before `end`, latest first.
    fn visit_back(
        &self,
        end: &EventKey,
        visit: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), ArchiveError>;
}
