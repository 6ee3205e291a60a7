//! Regions, events, alerts and the daemon's health as one stream of JSON lines, for clients without gRPC.
//!
//! A subscriber is served in rounds, so that what changes many times between two costs it one line. Each update is
//! turned into text once, however many read it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::body::Bytes;
use futures_util::Stream;
use serde::Serialize;

use crate::formats::messages::count;
use crate::proto::v1;
use crate::service::shared::Shared;

const ROUND: Duration = Duration::from_millis(500);
const STATUS_EVERY_ROUNDS: u32 = 4;
const EVENTS_AT_FIRST: usize = 1_000;
/// In a swarm, a page has no use for more.
const EVENTS_IN_ROUND: usize = 100;
const MOST_CACHED: usize = 5_000;

/// By the kind of update and its sequence number.
#[derive(Default)]
pub struct Lines(Mutex<HashMap<(&'static str, u64), Bytes>>);

fn line(kind: &str, message: &impl Serialize) -> Bytes {
    format!("{{\"{kind}\":{}}}\n", serde_json::to_string(message).unwrap_or_else(|_| "null".into())).into()
}

impl Lines {
    fn get(&self, kind: &'static str, sequence: u64, message: &impl Serialize) -> Bytes {
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if lines.len() > MOST_CACHED {
            lines.clear();
        }
        lines.entry((kind, sequence)).or_insert_with(|| line(kind, message)).clone()
    }
}

pub fn status(shared: &Shared) -> v1::Status {
    let (models, mut status) = (shared.models.borrow().clone(), shared.status.borrow().clone());
    status.not_ready_reasons =
        shared.hindrances.borrow().iter().map(|(part, reason)| format!("{part}: {reason}")).collect();
    status.consumer_lag_messages = count(shared.lags.iter().map(|lag| *lag.value()).sum::<i64>());
    v1::Status {
        ready: status.not_ready_reasons.is_empty(),
        model_version: models.current_version,
        pending_model_version: models.pending_version,
        ..status
    }
}

pub fn stream(shared: Arc<Shared>, lines: Arc<Lines>) -> impl Stream<Item = Bytes> {
    futures_util::stream::unfold((0u32, [0; 3]), move |(round, mut seen)| {
        let (shared, lines) = (shared.clone(), lines.clone());
        async move {
            let mut text = Vec::new();
            if round == 0 {
                seen[2] = shared.alerts.latest();
                text.extend(shared.open_alerts().iter().map(|(_, alert)| line("alert", &**alert)));
            } else {
                shared.stop.run_until_cancelled(tokio::time::sleep(ROUND)).await?;
            }
            let regions = shared
                .axes
                .take(&mut seen[0], usize::MAX)
                .into_iter()
                .filter(|(_, region)| shared.serves(&region.message.name));
            text.extend(regions.map(|(sequence, region)| lines.get("region", sequence, &region.message)));
            let events = shared.events.take(&mut seen[1], if round == 0 { EVENTS_AT_FIRST } else { EVENTS_IN_ROUND });
            text.extend(events.iter().map(|(sequence, event)| lines.get("event", *sequence, &event.message)));
            text.extend(
                shared
                    .alerts
                    .take(&mut seen[2], usize::MAX)
                    .iter()
                    .map(|(sequence, alert)| lines.get("alert", *sequence, &**alert)),
            );
            text.extend(round.is_multiple_of(STATUS_EVERY_ROUNDS).then(|| line("status", &status(&shared))));
            Some((text.concat().into(), (round.wrapping_add(1).max(1), seen)))
        }
    })
}
