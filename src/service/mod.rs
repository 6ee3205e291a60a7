//! The daemon: Kafka, gRPC and HTTP in, the engine on a thread of its own, and results and alerts out.

mod api;
mod dashboard;
mod feed;
mod input;
pub mod kafka;
mod learning;
mod mechanisms;
mod models;
mod publisher;
pub mod rejects;
mod relayed;
mod runner;
mod shared;
mod telemetry;
mod webhook;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

pub use input::{Batch, Input, Message, Place};

use crate::config::Config;
use crate::network::Time;
use crate::store::Store;
use publisher::Publisher;
use runner::Runner;
use shared::Shared;

/// Batches that may wait for the engine. Past this, Kafka is read more slowly and calls wait.
const QUEUE_BATCHES: usize = 16;
const TICK: Duration = Duration::from_millis(250);
/// How long Kafka clients get to leave their groups, and then how long connections and webhooks get to finish.
const DRAIN_DEADLINE: Duration = Duration::from_secs(3);

/// The present on this machine's clock.
pub fn now() -> Time {
    Time::from_micros(
        SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_micros() as i64),
    )
}

/// A daemon that has loaded its state, and has bound no port yet.
pub struct Daemon {
    config: Config,
    runner: Runner,
    publisher: Publisher,
    shared: Arc<Shared>,
    inputs: mpsc::Receiver<Input>,
    hangups: Signal,
}

impl Daemon {
    pub fn new(config: Config, stop: CancellationToken) -> anyhow::Result<Self> {
        // Until this is in place, SIGHUP would end the process.
        let hangups = signal(SignalKind::hangup())?;
        let store = match &config.store.path {
            Some(folder) => Store::open(folder)?,
            None => Store::temporary()?,
        };
        let (sender, inputs) = mpsc::channel(QUEUE_BATCHES);
        let shared = Arc::new(Shared::new(&config, &store, sender, stop)?);
        let (views, publisher) = publisher::channel(shared.clone());
        Ok(Self {
            runner: Runner::new(&config, store, shared.clone(), views)?,
            config,
            publisher,
            shared,
            inputs,
            hangups,
        })
    }

    pub fn inputs(&self) -> mpsc::Sender<Input> {
        self.shared.inputs.clone()
    }

    /// Runs until it is told to stop or a part of it fails, and then drains.
    pub async fn run(self, listener: TcpListener) -> anyhow::Result<()> {
        let Self { config, runner, publisher, shared, inputs, hangups } = self;
        let url = config.server.advertise.clone().unwrap_or(config.server.local_url(listener.local_addr()?));
        let jobs = config
            .kafka
            .as_ref()
            .map(|settings| kafka::jobs(settings, &shared, url, config.engine.association.is_some()))
            .transpose()?;
        let (mut feeders, mut core, mut outlets) = (JoinSet::new(), JoinSet::new(), JoinSet::new());
        for settings in &config.webhooks {
            outlets
                .spawn(webhook::Receiver::new(settings.clone(), shared.clone())?.run(runner.delivered(&settings.name)));
        }
        outlets.spawn(api::serve(
            listener,
            api::routes(shared.clone(), &config.server)?,
            config.server.tls.clone(),
            shared.stop.clone(),
        ));
        core.spawn_blocking(move || runner.run(inputs));
        core.spawn_blocking(move || publisher.run());
        jobs.into_iter().flatten().for_each(|job| drop(feeders.spawn_blocking(job)));
        feeders.spawn(tick(shared.clone()));
        feeders.spawn(models::reload_on_hangup(shared.clone(), hangups));
        let (relocating, learner) = (shared.clone(), shared.clone());
        feeders.spawn_blocking(move || models::relocate(&relocating));
        config.learn_every_events.map(|every| feeders.spawn_blocking(move || learning::learn(&learner, every)));
        let solver = mechanisms::Solver::new(&config.engine, shared.clone()).filter(|_| config.mechanisms().is_some());
        solver.map(|solver| feeders.spawn_blocking(move || solver.run()));

        let mut outcomes = Vec::new();
        tokio::select! {
            () = shared.stop.cancelled() => {}
            Some(outcome) = feeders.join_next() => outcomes.push(outcome),
            Some(outcome) = core.join_next() => outcomes.push(outcome),
        }
        tracing::info!("draining");
        shared.stop.cancel();
        let deadline = tokio::time::Instant::now() + DRAIN_DEADLINE;
        while let Ok(Some(outcome)) = tokio::time::timeout_at(deadline, feeders.join_next()).await {
            outcomes.push(outcome);
        }
        // The engine is gone already if it was what failed.
        let _ = shared.inputs.send(Input::Stop).await;
        while let Some(outcome) = core.join_next().await {
            outcomes.push(outcome);
        }
        shared.close_feeds();
        if tokio::time::timeout(DRAIN_DEADLINE, outlets.join_all()).await.is_err() {
            tracing::warn!("closing connections that did not finish in {DRAIN_DEADLINE:?}");
        }
        outcomes.into_iter().try_for_each(|outcome| outcome.context("a part of the daemon failed")?)
    }
}

async fn tick(shared: Arc<Shared>) -> anyhow::Result<()> {
    while shared.stop.run_until_cancelled(tokio::time::sleep(TICK)).await.is_some() {
        shared.inputs.send(Input::Tick).await.ok();
        shared.metrics.run_upkeep();
    }
    Ok(())
}
