//! Says what was left out and why, without flooding the log.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::{Duration, Instant};

use crate::network::{Reject, RejectReason};

/// For each reason, in each period.
const EXAMPLES: usize = 5;
const PERIOD: Duration = Duration::from_secs(60);

#[derive(Default)]
struct Tally {
    count: u64,
    /// Places and causes. A cause is given once, so that one dead station does not hide the next.
    examples: Vec<(String, String)>,
}

#[derive(Default)]
pub struct RejectTally(BTreeMap<RejectReason, Tally>);

impl RejectTally {
    /// Whether it was kept as an example.
    pub fn note(&mut self, place: impl Display, reject: &Reject) -> bool {
        let tally = self.0.entry(reject.reason).or_default();
        tally.count += 1;
        let is_example =
            tally.examples.len() < EXAMPLES && tally.examples.iter().all(|example| example.1 != reject.detail);
        if is_example {
            tally.examples.push((place.to_string(), reject.detail.clone()));
        }
        is_example
    }

    pub fn total(&self) -> u64 {
        self.0.values().map(|tally| tally.count).sum()
    }

    /// A line for each reason, and under it one for each example.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|(reason, tally)| {
            let examples = tally.examples.iter().map(|(place, cause)| format!("    {place}: {cause}"));
            std::iter::once(format!("  {} {}", tally.count, reason.label())).chain(examples)
        })
    }
}

pub struct RejectLog {
    tally: RejectTally,
    since: Instant,
}

impl RejectLog {
    pub fn new(now: Instant) -> Self {
        Self { tally: RejectTally::default(), since: now }
    }

    pub fn note(&mut self, place: impl Display, reject: &Reject) {
        metrics::counter!("firstmotion_rejects_total", "reason" => reject.reason.label()).increment(1);
        if self.tally.note(&place, reject) {
            tracing::warn!(reason = reject.reason.label(), "left out {place}: {reject}");
        }
    }

    /// Once a period, counts those that were not logged.
    pub fn summarise(&mut self, now: Instant) {
        if now.duration_since(self.since) < PERIOD {
            return;
        }
        for (reason, tally) in std::mem::replace(self, Self::new(now)).tally.0 {
            let unlogged = tally.count - tally.examples.len() as u64;
            if unlogged > 0 {
                tracing::warn!(reason = reason.label(), "left out {unlogged} more in the last minute");
            }
        }
    }
}
