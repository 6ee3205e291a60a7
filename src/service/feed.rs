//! The latest state of each of a set of things, in the order in which they changed.
//!
//! A subscriber holds only its place in that order, so it costs no queue, and one that falls behind skips what has
//! been superseded.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use futures_util::Stream;
use smol_str::SmolStr;
use tokio::sync::watch;

struct Log<T> {
    items: BTreeMap<u64, (SmolStr, Arc<T>)>,
    sequences: HashMap<SmolStr, u64>,
    latest: u64,
    /// Items up to this number have been dropped for lack of room.
    floor: u64,
    is_closed: bool,
}

pub struct Feed<T> {
    capacity: usize,
    log: watch::Sender<Log<T>>,
}

pub struct Item<T> {
    pub sequence: u64,
    pub value: Arc<T>,
    /// Items before this one were dropped unseen.
    pub missed: bool,
}

impl<T> Feed<T> {
    /// Numbers begin after `floor`.
    pub fn new(capacity: usize, floor: u64) -> Self {
        let log = Log { items: BTreeMap::new(), sequences: HashMap::new(), latest: floor, floor, is_closed: false };
        Self { capacity, log: watch::Sender::new(log) }
    }

    /// Returns the item's number.
    pub fn publish(&self, key: SmolStr, item: Arc<T>) -> u64 {
        let mut sequence = 0;
        self.log.send_modify(|log| {
            log.latest += 1;
            sequence = log.latest;
            if let Some(superseded) = log.sequences.insert(key.clone(), sequence) {
                log.items.remove(&superseded);
            }
            log.items.insert(sequence, (key, item));
            if log.items.len() > self.capacity
                && let Some((floor, (oldest, _))) = log.items.pop_first()
            {
                log.sequences.remove(&oldest);
                log.floor = floor;
            }
        });
        sequence
    }

    /// Makes the next number at least `sequence`.
    pub fn skip_to(&self, sequence: u64) {
        self.log.send_modify(|log| log.latest = log.latest.max(sequence.saturating_sub(1)));
    }

    pub fn latest(&self) -> u64 {
        self.log.borrow().latest
    }

    pub fn floor(&self) -> u64 {
        self.log.borrow().floor
    }

    /// Whether everything after this number is still held.
    pub fn can_resume(&self, after: u64) -> bool {
        (self.floor()..=self.latest()).contains(&after)
    }

    /// The number after which the latest `count` items lie.
    pub fn before_latest(&self, count: usize) -> u64 {
        let log = self.log.borrow();
        log.items.keys().nth_back(count).copied().unwrap_or(log.floor)
    }

    /// The latest `most` of the items after `seen`, which moves on past them all.
    pub fn take(&self, seen: &mut u64, most: usize) -> Vec<(u64, Arc<T>)> {
        let log = self.log.borrow();
        let later = log.items.range(std::mem::replace(seen, log.latest) + 1..).rev().take(most);
        let mut items: Vec<_> = later.map(|(&sequence, (_, item))| (sequence, item.clone())).collect();
        items.reverse();
        items
    }

    /// Subscriptions end once they have caught up.
    pub fn close(&self) {
        self.log.send_modify(|log| log.is_closed = true);
    }

    /// What is held after a number, and then each change.
    pub fn subscribe(&self, after: u64) -> impl Stream<Item = Item<T>> + use<T> {
        futures_util::stream::unfold((self.log.subscribe(), after), |(mut log, seen)| async move {
            let item = {
                let log = log
                    .wait_for(|log| log.is_closed || log.items.last_key_value().is_some_and(|(&last, _)| last > seen))
                    .await
                    .ok()?;
                let (&sequence, (_, value)) = log.items.range(seen.saturating_add(1)..).next()?;
                Item { sequence, value: value.clone(), missed: seen < log.floor }
            };
            let seen = item.sequence;
            Some((item, (log, seen)))
        })
    }
}

#[cfg(test)]
mod tests {
    use futures_util::StreamExt;

    use super::*;

    #[tokio::test]
    async fn a_subscriber_that_stalls_gets_the_latest_of_each_and_is_told_what_it_missed() {
        let feed = Feed::new(2, 100);
        let first = feed.publish("a".into(), Arc::new(0));
        let mut stream = std::pin::pin!(feed.subscribe(100).map(|item| (*item.value, item.missed)));
        assert_eq!(stream.next().await, Some((0, false)));
        for (key, item) in [("dropped", 1), ("a", 2), ("b", 3), ("a", 4)] {
            feed.publish(key.into(), Arc::new(item));
        }
        feed.close();
        assert_eq!(stream.collect::<Vec<_>>().await, [(3, true), (4, false)]);
        assert_eq!(
            [first, first + 1, first + 4, first + 5].map(|after| feed.can_resume(after)),
            [false, true, true, false]
        );
    }
}
