use std::ops::ControlFlow;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{EventKey, EventPicks, Solution, Unassociated};
use crate::associate::Key;
use crate::network::Time;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ArchiveError(pub String);

/// Where settled events are kept, so that a repeat or a late pick finds its event however old that is.
pub trait Archive {
    fn picks(&self, event_id: &str) -> Result<Option<EventPicks>, ArchiveError>;

    fn put_picks(&mut self, event_id: &str, picks: Arc<EventPicks>) -> Result<(), ArchiveError>;

    fn solution(&self, event_id: &str) -> Result<Option<Solution>, ArchiveError>;

    fn put_solution(&mut self, solution: &Solution) -> Result<(), ArchiveError>;

    fn put_waiting(&mut self, messages: &[(Key, Unassociated)]) -> Result<(), ArchiveError>;

    /// Removes the earliest of them, up to a time.
    fn take_waiting(&mut self, until: Time, most: usize) -> Result<Vec<(Key, Unassociated)>, ArchiveError>;

    /// Saves or deletes one named part of the engine's own state.
    fn put_part<T: Serialize>(&mut self, kind: &str, name: &str, part: Option<&T>) -> Result<(), ArchiveError>;

    fn parts<T: DeserializeOwned>(&self, kind: &str) -> Result<Vec<(String, T)>, ArchiveError>;

    /// The one part of a kind that has no name.
    fn part<T: DeserializeOwned>(&self, kind: &str) -> Result<Option<T>, ArchiveError> {
        Ok(self.parts(kind)?.pop().map(|(_, part)| part))
    }

    /// Visits the located events, earliest first.
    fn visit<E: From<ArchiveError>>(&self, visit: impl FnMut(Solution) -> Result<(), E>) -> Result<(), E>;

    /// Visits the located events from `start` to before `end`, latest first.
    fn visit_between(
        &self,
        start: &EventKey,
        end: &EventKey,
        visit: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), ArchiveError>;
}
