//! What the engine's thread shares with those that serve its results.

use std::sync::Arc;

use dashmap::DashMap;
use metrics_exporter_prometheus::PrometheusHandle;
use smol_str::SmolStr;
use tokio::sync::{mpsc, watch};
use tokio_util::sync::CancellationToken;

use super::Input;
use super::feed::Feed;
use crate::engine::RegionView;
use crate::network::RegionSet;
use crate::proto::v1;

/// How many events a subscriber can fall behind before it misses one.
const RECENT_EVENTS: usize = 1_000;

pub struct RegionSnapshot {
    pub view: RegionView,
    pub message: v1::Region,
}

pub struct EventUpdate {
    pub message: v1::Event,
    pub former_regions: Vec<SmolStr>,
}

/// Why the daemon is not ready, by the part that says so.
pub type Hindrances = std::collections::BTreeMap<String, String>;

pub struct Shared {
    pub region_set: Arc<RegionSet>,
    pub regions: DashMap<SmolStr, Arc<RegionSnapshot>>,
    pub axes: Feed<RegionSnapshot>,
    pub events: Feed<EventUpdate>,
    pub inputs: mpsc::Sender<Input>,
    pub hindrances: watch::Sender<Hindrances>,
    pub metrics: PrometheusHandle,
    pub stop: CancellationToken,
}

impl Shared {
    pub fn new(
        region_set: Arc<RegionSet>,
        inputs: mpsc::Sender<Input>,
        metrics: PrometheusHandle,
        stop: CancellationToken,
    ) -> Self {
        Self {
            region_set,
            regions: DashMap::new(),
            axes: Feed::new("axes", usize::MAX),
            events: Feed::new("origins", RECENT_EVENTS),
            inputs,
            hindrances: watch::Sender::default(),
            metrics,
            stop,
        }
    }

    pub fn sorted_regions(&self) -> Vec<Arc<RegionSnapshot>> {
        let mut regions: Vec<_> = self.regions.iter().map(|entry| entry.value().clone()).collect();
        regions.sort_by(|a, b| a.message.name.cmp(&b.message.name));
        regions
    }

    /// Sets or clears one part's reason for not being ready, and logs a change.
    pub fn set_hindrance(&self, part: &str, reason: Option<String>) {
        self.hindrances.send_if_modified(|all| {
            if all.get(part) == reason.as_ref() {
                return false;
            }
            match reason {
                Some(reason) => {
                    tracing::warn!("not ready: {part}: {reason}");
                    all.insert(part.into(), reason);
                }
                None => {
                    tracing::info!("{part} is ready");
                    all.remove(part);
                }
            }
            metrics::gauge!("firstmotion_ready").set(f64::from(all.is_empty()));
            true
        });
    }

    pub fn close_feeds(&self) {
        self.axes.close();
        self.events.close();
    }
}
