//! The daemon: Kafka and gRPC in, the engine on a thread of its own, and gRPC, JSON and metrics out.

mod feed;
mod grpc;
mod http;
pub mod kafka;
mod publisher;
pub mod rejects;
mod runner;
mod shared;
mod telemetry;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

pub use runner::{Batch, Input, Place};

use crate::config::Config;
use crate::engine::Engine;
use crate::network::Time;
use crate::store::Store;
use shared::Shared;

/// Batches that may wait for the engine. Past this, Kafka is read more slowly and gRPC calls wait.
const QUEUE_BATCHES: usize = 16;
const TICK: Duration = Duration::from_millis(250);
/// How long open connections get to finish.
const DRAIN_DEADLINE: Duration = Duration::from_secs(3);

/// The present on this machine's clock.
pub fn now() -> Time {
    Time::from_micros(
        SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_micros() as i64),
    )
}

/// A daemon that is ready to run, and has bound no port yet.
pub struct Daemon {
    config: Config,
    engine: Engine<Store>,
    shared: Arc<Shared>,
    inputs: mpsc::Receiver<Input>,
}

impl Daemon {
    pub fn new(config: Config, stop: CancellationToken) -> anyhow::Result<Self> {
        let (sender, inputs) = mpsc::channel(QUEUE_BATCHES);
        let shared = Arc::new(Shared::new(config.engine.regions.clone(), sender, telemetry::install()?, stop));
        let mut engine = Engine::new(&config.engine, Store::temporary()?);
        engine.changed_regions()?.into_iter().for_each(|view| publisher::publish(&shared, view));
        Ok(Self { config, engine, shared, inputs })
    }

    pub fn inputs(&self) -> mpsc::Sender<Input> {
        self.shared.inputs.clone()
    }

    /// Runs until it is told to stop or a part of it fails, and then drains.
    pub async fn run(self, listener: TcpListener) -> anyhow::Result<()> {
        let Self { config, engine, shared, inputs } = self;
        let mut feeders = JoinSet::new();
        for consumer in config.kafka.iter().flat_map(|settings| kafka::consumers(settings, &shared)) {
            feeders.spawn_blocking(move || consumer?.run());
        }
        feeders.spawn(tick(shared.clone()));
        let mut core = JoinSet::new();
        let (views, publisher) = publisher::channel(shared.clone());
        let runner = runner::Runner::new(engine, shared.clone(), views);
        core.spawn_blocking(move || runner.run(inputs));
        core.spawn_blocking(move || publisher.run());

        let app = http::routes(shared.clone()).merge(grpc::routes(shared.clone())?);
        let listener = axum::serve::ListenerExt::tap_io(listener, |stream| drop(stream.set_nodelay(true)));
        let server = axum::serve(listener, app).with_graceful_shutdown(shared.stop.clone().cancelled_owned());
        let server = tokio::spawn(server.into_future());

        let mut outcomes = Vec::new();
        tokio::select! {
            () = shared.stop.cancelled() => {}
            Some(outcome) = feeders.join_next() => outcomes.push(outcome),
            Some(outcome) = core.join_next() => outcomes.push(outcome),
        }
        tracing::info!("draining");
        shared.stop.cancel();
        while let Some(outcome) = feeders.join_next().await {
            outcomes.push(outcome);
        }
        // The engine is gone already if it was what failed.
        let _ = shared.inputs.send(Input::Stop).await;
        while let Some(outcome) = core.join_next().await {
            outcomes.push(outcome);
        }
        shared.close_feeds();
        if tokio::time::timeout(DRAIN_DEADLINE, server).await.is_err() {
            tracing::warn!("closing connections that did not finish in {DRAIN_DEADLINE:?}");
        }
        outcomes.into_iter().try_for_each(|outcome| outcome.context("a part of the daemon failed")?)
    }
}

async fn tick(shared: Arc<Shared>) -> anyhow::Result<()> {
    while shared.stop.run_until_cancelled(tokio::time::sleep(TICK)).await.is_some() {
        // With a full queue the stream is not quiet, and needs no tick.
        let _ = shared.inputs.try_send(Input::Tick(TICK));
        shared.metrics.run_upkeep();
    }
    Ok(())
}
