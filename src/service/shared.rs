//! What the engine's thread shares with those that serve its results.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use dashmap::DashMap;
use metrics_exporter_prometheus::PrometheusHandle;
use smol_str::{SmolStr, format_smolstr};
use tokio::sync::{mpsc, watch};
use tokio_util::sync::CancellationToken;

use super::Input;
use super::feed::Feed;
use crate::config::{Config, Role};
use crate::engine::{ArchiveError, Shares, Survey};
use crate::formats::alerts::subject;
use crate::formats::messages::count;
use crate::network::RegionSet;
use crate::present::{RegionSnapshot, Results};
use crate::proto::v1;
use crate::store::{Store, StoreReader};

/// How far a subscriber can fall behind, in events or in changes of alerts, before it misses one.
const RESUMABLE: usize = 10_000;
pub const EVENTS_JOURNAL: &str = "events journal";
pub const MECHANISMS_JOURNAL: &str = "mechanisms journal";
pub const ALERTS_JOURNAL: &str = "alerts journal";

pub struct EventUpdate {
    pub message: v1::Event,
    pub former_regions: Vec<SmolStr>,
}

/// Which aggregator of a group last claimed each share.
#[derive(Clone, Debug, Default)]
pub struct Directory {
    pub count: u32,
    pub urls: BTreeMap<u32, String>,
}

/// A webhook's last attempt.
#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub sequence: u64,
    pub error: Option<String>,
}

pub struct Shared {
    pub role: Role,
    pub region_set: Arc<RegionSet>,
    pub regions: DashMap<SmolStr, Arc<RegionSnapshot>>,
    /// By id, with the number of the last change.
    pub open: DashMap<String, (u64, Arc<v1::Alert>)>,
    pub axes: Feed<RegionSnapshot>,
    pub events: Feed<EventUpdate>,
    pub alerts: Feed<v1::Alert>,
    pub mechanisms: Feed<v1::Mechanism>,
    /// Over everything, by count and by time.
    pub faulting: DashMap<SmolStr, [v1::Faulting; 3]>,
    pub settings_path: Option<PathBuf>,
    pub survey: watch::Sender<Survey>,
    pub pending_survey: watch::Sender<Option<Survey>>,
    /// The engine's part of it.
    pub status: watch::Sender<v1::Status>,
    /// By source.
    pub lags: Arc<DashMap<SmolStr, i64>>,
    pub models: watch::Sender<v1::Models>,
    /// How many events have settled since the start, as of the last commit.
    pub committed_events: AtomicU64,
    /// This locator associates for its group.
    pub is_associator: AtomicBool,
    /// For work that can wait. It has threads of its own, so picks never queue behind it.
    pub background: rayon::ThreadPool,
    pub store: StoreReader,
    pub inputs: mpsc::Sender<Input>,
    /// By source: the offset after the last message whose effects are committed.
    pub durable_offsets: watch::Sender<BTreeMap<SmolStr, i64>>,
    pub shares: watch::Sender<Shares>,
    pub directory: watch::Sender<Directory>,
    /// By receiver, for those that take test alerts.
    pub attempts: watch::Sender<BTreeMap<String, Attempt>>,
    /// Why the daemon is not ready, by the part that says so.
    pub hindrances: watch::Sender<BTreeMap<String, String>>,
    pub metrics: PrometheusHandle,
    pub stop: CancellationToken,
}

/// Every change of an alert is an item of its own, so that none is superseded before it is seen.
pub fn alert_key(alert: &v1::Alert) -> SmolStr {
    format_smolstr!("{} {}", alert.alert_id, alert.revision)
}

/// A feed with its journal in it. New numbers lie above any that the last run may have sent without committing.
fn restored<M: prost::Message + Default, T>(
    store: &Store,
    name: &str,
    item: impl Fn(M) -> (SmolStr, T),
) -> Result<Feed<T>, ArchiveError> {
    let (journal, start) = (store.journal(name)?, first_sequence());
    let feed = Feed::new(RESUMABLE, journal.floor.unwrap_or(start));
    for (sequence, message) in journal.entries {
        let (key, item) = item(message);
        feed.skip_to(sequence);
        feed.publish(key, Arc::new(item));
    }
    feed.skip_to(start.max(feed.latest() + 1_000_000));
    store.trim_journal(name, feed.floor())?;
    Ok(feed)
}

/// No stream has a million updates a second, so the clock outruns them.
fn first_sequence() -> u64 {
    super::now().micros().max(1) as u64
}

impl Shared {
    pub fn new(
        config: &Config,
        store: &Store,
        inputs: mpsc::Sender<Input>,
        stop: CancellationToken,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            role: config.role(),
            region_set: config.engine.regions.clone(),
            regions: DashMap::new(),
            open: DashMap::new(),
            axes: Feed::new(usize::MAX, first_sequence()),
            events: restored(store, EVENTS_JOURNAL, |message: v1::Event| {
                (message.event_id.as_str().into(), EventUpdate { message, former_regions: Vec::new() })
            })?,
            alerts: restored(store, ALERTS_JOURNAL, |alert| (alert_key(&alert), alert))?,
            mechanisms: restored(store, MECHANISMS_JOURNAL, |message: v1::Mechanism| {
                (message.event_id.as_str().into(), message)
            })?,
            faulting: DashMap::new(),
            settings_path: config.path.clone(),
            survey: watch::Sender::new(config.engine.survey.clone()),
            pending_survey: watch::Sender::new(None),
            status: watch::Sender::default(),
            lags: Arc::default(),
            models: watch::Sender::default(),
            committed_events: AtomicU64::new(0),
            is_associator: AtomicBool::new(false),
            background: background_pool()?,
            store: store.reader(),
            inputs,
            durable_offsets: watch::Sender::default(),
            shares: watch::Sender::new(if config.role() == Role::All { Shares::all() } else { Shares::none() }),
            directory: watch::Sender::default(),
            attempts: watch::Sender::default(),
            hindrances: watch::Sender::default(),
            metrics: super::telemetry::install()?,
            stop,
        })
    }

    /// Blocks a worker's thread on a future. `None` if the daemon stops first.
    pub fn wait<T>(&self, future: impl Future<Output = T>) -> Option<T> {
        tokio::runtime::Handle::current().block_on(self.stop.run_until_cancelled(future))
    }

    /// Whether this daemon answers for a region or a station.
    pub fn serves(&self, name: &str) -> bool {
        self.shares.borrow().includes(name)
    }

    pub fn sorted_regions(&self) -> Vec<Arc<RegionSnapshot>> {
        let mut regions: Vec<_> = self.regions.iter().map(|entry| entry.value().clone()).collect();
        regions.retain(|region| {
            self.serves(&region.message.name)
                && self.region_set.lists(&region.message.name, count(region.view.all.stack.events))
        });
        regions.sort_by(|a, b| a.message.name.cmp(&b.message.name));
        regions
    }

    pub fn results(&self) -> Results {
        Results {
            store: self.store.clone(),
            survey: self.survey.borrow().clone(),
            region_set: self.region_set.clone(),
            regions: self.sorted_regions(),
        }
    }

    /// In the order in which they last changed.
    pub fn open_alerts(&self) -> Vec<(u64, Arc<v1::Alert>)> {
        let mut alerts: Vec<_> = self.open.iter().map(|entry| entry.value().clone()).collect();
        alerts.retain(|(_, alert)| self.serves(subject(alert)));
        alerts.sort_by_key(|(sequence, _)| *sequence);
        alerts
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
        self.alerts.close();
        self.mechanisms.close();
    }
}

fn background_pool() -> Result<rayon::ThreadPool, rayon::ThreadPoolBuildError> {
    let give_way = |_| {
        // Elsewhere this would slow the whole process, and not one thread.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(5);
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads((rayon::current_num_threads() - 1).max(1))
        .start_handler(give_way)
        .build()
}
