//! The history of events, axes and alerts, read in pages.

use prost::Message;
use redb::{AccessGuard, ReadableTable, StorageError};

use super::tables::{ALERTS, AXES, BY_TIME, SOLUTIONS};
use super::{Store, StoreReader, archive, failed};
use crate::engine::{ArchiveError, EventKey, Solution};
use crate::formats::alerts::is_open;
use crate::formats::messages::from_timestamp;
use crate::network::Time;
use crate::proto::v1;

/// A page ends after this many entries have been looked at, even if few were wanted.
const MOST_SCANNED: usize = 20_000;

/// What a page is to cover: from `start` up to but not including `end`.
#[derive(Clone, Debug)]
pub struct Span {
    pub start: EventKey,
    pub end: EventKey,
    pub is_latest_first: bool,
    pub size: usize,
}

pub struct Page<T> {
    pub items: Vec<T>,
    /// Where the next page starts, or ends if the latest come first.
    pub next: Option<EventKey>,
}

fn key_of(key: &EventKey) -> (i64, &str) {
    (key.time.micros(), &key.event_id)
}

fn event_key((micros, id): (i64, &str)) -> EventKey {
    EventKey { time: Time::from_micros(micros), event_id: id.into() }
}

type Entry<'a, K, V> = Result<(AccessGuard<'a, K>, AccessGuard<'a, V>), StorageError>;

fn page<'a, K: redb::Key + 'static, V: redb::Value + 'static, T>(
    mut entries: impl DoubleEndedIterator<Item = Entry<'a, K, V>>,
    span: &Span,
    place: impl Fn(&AccessGuard<K>) -> EventKey,
    mut read: impl FnMut(&EventKey, &AccessGuard<V>) -> Result<Option<T>, ArchiveError>,
) -> Result<Page<T>, ArchiveError> {
    let (mut items, mut last, mut scanned) = (Vec::new(), None, 0);
    while let Some(entry) = if span.is_latest_first { entries.next_back() } else { entries.next() } {
        let (key, value) = entry.map_err(failed)?;
        let key = place(&key);
        if items.len() == span.size || scanned == MOST_SCANNED {
            return Ok(Page { items, next: if span.is_latest_first { last } else { Some(key) } });
        }
        items.extend(read(&key, &value)?);
        (last, scanned) = (Some(key), scanned + 1);
    }
    Ok(Page { items, next: None })
}

impl Store {
    pub fn put_axes(&self, axes: &v1::Axes, end: &EventKey) -> Result<(), ArchiveError> {
        let key = (axes.region.as_str(), axes.window as u8, end.time.micros(), end.event_id.as_str());
        self.table(AXES)?.insert(key, axes.encode_to_vec().as_slice()).map(drop).map_err(failed)
    }

    /// Deletes a region's axes before a time.
    pub fn expire_axes(&self, region: &str, before: Time) -> Result<(), ArchiveError> {
        for window in [v1::Window::ByCount, v1::Window::ByTime].map(|window| window as u8) {
            self.table(AXES)?
                .retain_in((region, window, i64::MIN, "")..(region, window, before.micros(), ""), |_, _| false)
                .map_err(failed)?;
        }
        Ok(())
    }

    pub fn put_alert(&self, alert: &v1::Alert) -> Result<(), ArchiveError> {
        let time = alert.time.as_ref().map_or(0, |time| from_timestamp(time).micros());
        self.table(ALERTS)?
            .insert((time, alert.alert_id.as_str()), alert.encode_to_vec().as_slice())
            .map(drop)
            .map_err(failed)
    }

    /// Deletes the alerts that were resolved before a time.
    pub fn expire_alerts(&self, before: Time) -> Result<(), ArchiveError> {
        let is_kept = |alert: v1::Alert| {
            is_open(&alert) || alert.updated_time.is_some_and(|time| from_timestamp(&time) >= before)
        };
        self.table(ALERTS)?
            .retain_in(..(before.micros(), ""), |_, bytes| v1::Alert::decode(bytes).is_ok_and(is_kept))
            .map_err(failed)
    }
}

impl StoreReader {
    pub fn solution(&self, event_id: &str) -> Result<Option<Solution>, ArchiveError> {
        archive::get(&self.snapshot()?.open_table(SOLUTIONS).map_err(failed)?, event_id)
    }

    /// Those located events that `keep` makes something of.
    pub fn events<T>(&self, span: &Span, mut keep: impl FnMut(Solution) -> Option<T>) -> Result<Page<T>, ArchiveError> {
        let snapshot = self.snapshot()?;
        let (by_time, solutions) =
            (snapshot.open_table(BY_TIME).map_err(failed)?, snapshot.open_table(SOLUTIONS).map_err(failed)?);
        let entries = by_time.range(key_of(&span.start)..key_of(&span.end)).map_err(failed)?;
        page(
            entries,
            span,
            |key| event_key(key.value()),
            |key, _| Ok(archive::get(&solutions, &key.event_id)?.and_then(&mut keep)),
        )
    }

    pub fn axes(&self, region: &str, window: v1::Window, span: &Span) -> Result<Page<v1::Axes>, ArchiveError> {
        let table = self.snapshot()?.open_table(AXES).map_err(failed)?;
        let [start, end] =
            [&span.start, &span.end].map(|key| (region, window as u8, key.time.micros(), key.event_id.as_str()));
        let place =
            |key: &AccessGuard<(&'static str, u8, i64, &'static str)>| event_key((key.value().2, key.value().3));
        page(table.range(start..end).map_err(failed)?, span, place, |_, bytes| {
            v1::Axes::decode(bytes.value()).map(Some).map_err(failed)
        })
    }

    pub fn alerts(&self, span: &Span, is_wanted: impl Fn(&v1::Alert) -> bool) -> Result<Page<v1::Alert>, ArchiveError> {
        let table = self.snapshot()?.open_table(ALERTS).map_err(failed)?;
        let entries = table.range(key_of(&span.start)..key_of(&span.end)).map_err(failed)?;
        page(
            entries,
            span,
            |key| event_key(key.value()),
            |_, bytes| Ok(Some(v1::Alert::decode(bytes.value()).map_err(failed)?).filter(&is_wanted)),
        )
    }
}
