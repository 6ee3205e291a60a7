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
    is_closed: bool,
}

pub struct Feed<T> {
    name: &'static str,
    capacity: usize,
    log: watch::Sender<Log<T>>,
}

impl<T> Feed<T> {
    pub fn new(name: &'static str, capacity: usize) -> Self {
        metrics::gauge!("firstmotion_subscribers", "stream" => name).set(0);
        let log = Log { items: BTreeMap::new(), sequences: HashMap::new(), latest: 0, is_closed: false };
        Self { name, capacity, log: watch::Sender::new(log) }
    }

    pub fn publish(&self, key: SmolStr, item: Arc<T>) {
        self.log.send_modify(|log| {
            log.latest += 1;
            if let Some(superseded) = log.sequences.insert(key.clone(), log.latest) {
                log.items.remove(&superseded);
            }
            log.items.insert(log.latest, (key, item));
            if log.items.len() > self.capacity
                && let Some((_, (oldest, _))) = log.items.pop_first()
            {
                log.sequences.remove(&oldest);
            }
        });
    }

    /// Subscriptions end once they have caught up.
    pub fn close(&self) {
        self.log.send_modify(|log| log.is_closed = true);
    }

    /// Everything held, and then each change, with sequence numbers.
    pub fn subscribe(&self) -> impl Stream<Item = (u64, Arc<T>)> + use<T> {
        let start = (self.log.subscribe(), 0, Counted::new(self.name));
        futures_util::stream::unfold(start, |(mut log, seen, counted)| async move {
            let (sequence, item) = {
                let log = log.wait_for(|log| log.latest > seen || log.is_closed).await.ok()?;
                log.items.range(seen + 1..).next().map(|(&sequence, (_, item))| (sequence, item.clone()))?
            };
            Some(((sequence, item), (log, sequence, counted)))
        })
    }
}

/// Counts a subscriber for as long as it lives.
struct Counted(metrics::Gauge);

impl Counted {
    fn new(stream: &'static str) -> Self {
        let gauge = metrics::gauge!("firstmotion_subscribers", "stream" => stream);
        gauge.increment(1);
        Self(gauge)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.decrement(1);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::StreamExt;

    use super::*;

    #[tokio::test]
    async fn a_subscriber_that_stalls_gets_the_latest_of_each() {
        let feed = Feed::new("test", 2);
        feed.publish("a".into(), Arc::new(0));
        let mut stream = std::pin::pin!(feed.subscribe().map(|(_, item)| *item));
        assert_eq!(stream.next().await, Some(0));
        for (key, item) in [("dropped", 1), ("a", 2), ("b", 3), ("a", 4)] {
            feed.publish(key.into(), Arc::new(item));
        }
        feed.close();
        assert_eq!(stream.collect::<Vec<_>>().await, [3, 4]);
    }
}
