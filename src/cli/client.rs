//! Reaching a running daemon.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::anyhow;
use tonic::transport::{Channel, Endpoint};

use crate::config::{Config, ServerSettings};
use crate::proto::v1::first_motion_client::FirstMotionClient;

pub type Client = FirstMotionClient<Channel>;

#[derive(clap::Args)]
pub struct Target {
    /// The daemon's address [default: that of --config, or 127.0.0.1:7466]
    #[arg(long, value_name = "URL", env = "FIRSTMOTION_SERVER")]
    server: Option<String>,
    /// The daemon's settings file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Target {
    pub fn url(&self) -> anyhow::Result<String> {
        Ok(match (&self.server, &self.config) {
            (Some(url), _) if url.contains("://") => url.clone(),
            (Some(address), _) => format!("http://{address}"),
            (None, Some(path)) => url_of(Config::load(path)?.server.listen),
            (None, None) => url_of(ServerSettings::default().listen),
        })
    }
}

/// How to reach, from the same machine, a daemon that listens here.
pub fn url_of(mut listen: SocketAddr) -> String {
    if listen.ip().is_unspecified() {
        listen.set_ip(if listen.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    format!("http://{listen}")
}

pub async fn connect(url: &str) -> anyhow::Result<Client> {
    let endpoint = Endpoint::from_shared(url.to_owned()).map_err(|_| anyhow!("{url:?} is not an address"))?;
    let endpoint = endpoint.connect_timeout(Duration::from_secs(5)).http2_keep_alive_interval(Duration::from_secs(20));
    let channel = endpoint
        .connect()
        .await
        .map_err(|error| anyhow!("no daemon answers at {url}: {}", anyhow!(error).root_cause()))?;
    Ok(FirstMotionClient::new(channel).max_decoding_message_size(usize::MAX))
}

/// A refusal as a person would say it.
pub fn refused(status: tonic::Status) -> anyhow::Error {
    anyhow!(
        "the daemon answered: {}",
        if status.message().is_empty() { status.code().description() } else { status.message() }
    )
}
