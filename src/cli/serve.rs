use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::service::Daemon;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion serve --config site.toml")]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let stop = on_signal()?;
    let config = super::load(&args.config)?;
    if config.store.path.is_none() {
        tracing::warn!("there is no [store] path, so nothing will outlive this process");
    }
    let address = config.server.listen;
    let daemon = Daemon::new(config, stop)?;
    daemon.run(listen(address).await?).await
}

pub async fn listen(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let listener = TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
    tracing::info!("listening on {}", listener.local_addr()?);
    Ok(listener)
}

/// Cancelled by SIGTERM or Ctrl-C. A second signal ends the process at once.
pub fn on_signal() -> anyhow::Result<CancellationToken> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let stop = CancellationToken::new();
    let signalled = stop.clone();
    tokio::spawn(async move {
        for _ in 0..2 {
            tokio::select! {
                _ = terminate.recv() => signalled.cancel(),
                _ = interrupt.recv() => signalled.cancel(),
            }
        }
        std::process::exit(1);
    });
    Ok(stop)
}
