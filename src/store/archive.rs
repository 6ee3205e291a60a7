//! Events, and the engine's checkpoint.

use std::ops::ControlFlow;
use std::sync::Arc;

use redb::{ReadableTable, TableDefinition};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::tables::{AGES, BY_AGE, BY_TIME, Bytes, PARTS, PICKS, SOLUTIONS, Text};
use super::{Store, failed};
use crate::associate::Key;
use crate::engine::{Archive, ArchiveError, EventKey, EventPicks, Solution, Unassociated};
use crate::network::Time;

impl Store {
    pub(super) fn put(
        &self,
        table: TableDefinition<Text, Bytes>,
        key: &str,
        value: &impl Serialize,
    ) -> Result<(), ArchiveError> {
        self.table(table)?.insert(key, self.reader.records.encode(value)?.as_slice()).map(drop).map_err(failed)
    }

    pub fn named_part<T: DeserializeOwned>(&self, kind: &str, name: &str) -> Result<Option<T>, ArchiveError> {
        self.table(PARTS)?
            .get((kind, name))
            .map_err(failed)?
            .map(|bytes| postcard::from_bytes(bytes.value()).map_err(failed))
            .transpose()
    }

    /// The time of the latest event.
    pub fn latest(&self) -> Result<Option<Time>, ArchiveError> {
        Ok(self.table(BY_AGE)?.last().map_err(failed)?.map(|(key, _)| Time::from_micros(key.value().0)))
    }

    /// An event without a time of its own ages from the present.
    fn set_age(&self, event_id: &str, time: Option<Time>) -> Result<(), ArchiveError> {
        if self.one_run.is_some() {
            return Ok(());
        }
        let time = if time.is_some() { time } else { self.latest()? }.unwrap_or(Time::MIN).micros();
        let mut by_age = self.table(BY_AGE)?;
        if let Some(former) = self.table(AGES)?.insert(event_id, time).map_err(failed)? {
            by_age.remove((former.value(), event_id)).map_err(failed)?;
        }
        by_age.insert((time, event_id), ()).map(drop).map_err(failed)
    }

    fn unindex(&self, solution: &Solution) -> Result<(), ArchiveError> {
        let Some(key) = solution.key() else { return Ok(()) };
        self.table(BY_TIME)?.remove((key.time.micros(), key.event_id.as_str())).map(drop).map_err(failed)
    }

    /// Deletes up to `most` of the events before a time, and returns their solutions.
    pub fn expire_events(&mut self, before: Time, most: usize) -> Result<Vec<Solution>, ArchiveError> {
        let mut expired = Vec::new();
        let mut by_age = self.table(BY_AGE)?;
        for entry in by_age.extract_if(..(before.micros(), ""), |_, _| true).map_err(failed)?.take(most) {
            let (key, _) = entry.map_err(failed)?;
            let event_id = key.value().1;
            if let Some(solution) = self.solution(event_id)? {
                self.unindex(&solution)?;
                expired.push(solution);
            }
            self.table(AGES)?.remove(event_id).map_err(failed)?;
            for table in [PICKS, SOLUTIONS] {
                self.table(table)?.remove(event_id).map_err(failed)?;
            }
        }
        Ok(expired)
    }
}

impl Archive for Store {
    fn picks(&self, event_id: &str) -> Result<Option<EventPicks>, ArchiveError> {
        let written = || self.reader.records.get(&self.table(PICKS)?, event_id);
        let Some(one_run) = &self.one_run else { return written() };
        let unsolved = one_run.unsolved(event_id);
        if unsolved.is_some() || !one_run.may_have_written(event_id) {
            return Ok(unsolved);
        }
        written()?.map_or_else(|| Ok(self.solution(event_id)?.as_ref().map(EventPicks::of)), |picks| Ok(Some(picks)))
    }

    fn put_picks(&mut self, event_id: &str, picks: Arc<EventPicks>) -> Result<(), ArchiveError> {
        if self.one_run.as_mut().is_some_and(|one_run| one_run.keep(event_id, &picks)) {
            return Ok(());
        }
        self.put(PICKS, event_id, &picks)
    }

    fn solution(&self, event_id: &str) -> Result<Option<Solution>, ArchiveError> {
        if self.one_run.as_ref().is_some_and(|one_run| !one_run.may_have_written(event_id)) {
            return Ok(None);
        }
        self.reader.records.get(&self.table(SOLUTIONS)?, event_id)
    }

    fn put_solution(&mut self, solution: &Solution) -> Result<(), ArchiveError> {
        self.one_run.iter_mut().for_each(|one_run| one_run.note(solution));
        let (records, mut solutions) = (&self.reader.records, self.table(SOLUTIONS)?);
        let former = solutions.insert(solution.event_id.as_str(), records.encode(solution)?.as_slice());
        if let Some(former) = former.map_err(failed)? {
            self.unindex(&records.decode(former.value())?)?;
        }
        if let Some(key) = solution.key() {
            self.table(BY_TIME)?.insert((key.time.micros(), key.event_id.as_str()), ()).map_err(failed)?;
        }
        self.set_age(&solution.event_id, solution.key().map(|key| key.time))
    }

    fn put_waiting(&mut self, messages: &[(Key, Unassociated)]) -> Result<(), ArchiveError> {
        self.queue_waiting(messages)
    }

    fn take_waiting(&mut self, until: Time, most: usize) -> Result<Vec<(Key, Unassociated)>, ArchiveError> {
        self.unqueue_waiting(until, most)
    }

    fn put_part<T: Serialize>(&mut self, kind: &str, name: &str, part: Option<&T>) -> Result<(), ArchiveError> {
        let mut parts = self.table(PARTS)?;
        match part {
            Some(part) => parts.insert((kind, name), postcard::to_stdvec(part).map_err(failed)?.as_slice()),
            None => parts.remove((kind, name)),
        }
        .map(drop)
        .map_err(failed)
    }

    fn parts<T: DeserializeOwned>(&self, kind: &str) -> Result<Vec<(String, T)>, ArchiveError> {
        let mut parts = Vec::new();
        for entry in self.table(PARTS)?.range((kind, "")..(format!("{kind}\0").as_str(), "")).map_err(failed)? {
            let (key, bytes) = entry.map_err(failed)?;
            parts.push((key.value().1.to_owned(), postcard::from_bytes(bytes.value()).map_err(failed)?));
        }
        Ok(parts)
    }

    fn visit<E: From<ArchiveError>>(&self, mut visit: impl FnMut(Solution) -> Result<(), E>) -> Result<(), E> {
        for entry in self.table(BY_TIME)?.iter().map_err(failed)? {
            self.solution(entry.map_err(failed)?.0.value().1)?.map(&mut visit).transpose()?;
        }
        Ok(())
    }

    fn visit_between(
        &self,
        start: &EventKey,
        end: &EventKey,
        visit: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), ArchiveError> {
        let by_time = self.table(BY_TIME)?;
        for entry in by_time
            .range((start.time.micros(), start.event_id.as_str())..(end.time.micros(), end.event_id.as_str()))
            .map_err(failed)?
            .rev()
        {
            if self.solution(entry.map_err(failed)?.0.value().1)?.is_some_and(|solution| visit(solution).is_break()) {
                break;
            }
        }
        Ok(())
    }
}
