//! Reaching a running daemon.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow};
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};
use tonic::{Request, Status};

use crate::config::{Config, ServerSettings};
use crate::proto::v1::first_motion_client::FirstMotionClient;

pub type Client = FirstMotionClient<InterceptedService<Channel, Bearer>>;

/// The token is never a flag, since other users can read a command line.
const TOKEN_VARIABLE: &str = "FIRSTMOTION_TOKEN";

#[derive(Clone)]
pub struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        self.0.clone().map(|token| request.metadata_mut().insert("authorization", token));
        Ok(request)
    }
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reaching the daemon (a token is taken from FIRSTMOTION_TOKEN, or else from --config)")]
pub struct Access {
    /// The daemon's address [default: that of --config, or 127.0.0.1:7466]
    #[arg(long, value_name = "URL", env = "FIRSTMOTION_SERVER")]
    pub server: Option<String>,
    /// The authority that signed the daemon's certificate, if this machine does not trust it already
    #[arg(long, value_name = "PEM", env = "FIRSTMOTION_CA")]
    ca: Option<PathBuf>,
    /// A client certificate
    #[arg(long, value_name = "PEM", env = "FIRSTMOTION_CERTIFICATE", requires = "key")]
    certificate: Option<PathBuf>,
    /// Its key
    #[arg(long, value_name = "PEM", env = "FIRSTMOTION_KEY", requires = "certificate")]
    key: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Target {
    /// The daemon's settings file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    access: Access,
}

impl Target {
    pub fn remote(&self) -> anyhow::Result<Remote> {
        let access = self.config.as_deref().map(Config::load_access).transpose()?;
        self.access.remote(&access.map(|(server, _)| server).unwrap_or_default())
    }
}

pub struct Remote {
    pub url: String,
    endpoint: Endpoint,
    bearer: Bearer,
}

impl Access {
    pub fn remote(&self, settings: &ServerSettings) -> anyhow::Result<Remote> {
        let url = match &self.server {
            Some(url) if url.contains("://") => url.clone(),
            Some(address) => {
                let is_secure = settings.tls.is_some() || self.ca.is_some() || self.certificate.is_some();
                format!("{}://{address}", if is_secure { "https" } else { "http" })
            }
            None => settings.advertise.clone().unwrap_or_else(|| settings.local_url(settings.listen)),
        };
        let endpoint = Endpoint::from_shared(url.clone()).map_err(|_| anyhow!("{url:?} is not an address"))?;
        let mut endpoint =
            endpoint.connect_timeout(Duration::from_secs(5)).http2_keep_alive_interval(Duration::from_secs(20));
        if url.starts_with("https:") {
            endpoint = endpoint.tls_config(self.tls()?)?;
        }
        let strongest =
            settings.tokens.iter().max_by_key(|token| token.rights).map(|token| token.secret.reveal().to_owned());
        let header =
            std::env::var(TOKEN_VARIABLE).ok().or(strongest).map(|token| format!("Bearer {}", token.trim()).parse());
        Ok(Remote {
            url,
            endpoint,
            bearer: Bearer(header.transpose().map_err(|_| anyhow!("{TOKEN_VARIABLE} is not plain ASCII"))?),
        })
    }

    fn tls(&self) -> anyhow::Result<ClientTlsConfig> {
        let read = |path: &Path| std::fs::read(path).with_context(|| format!("cannot read {}", path.display()));
        let tls = match &self.ca {
            Some(ca) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read(ca)?)),
            None => ClientTlsConfig::new().with_native_roots(),
        };
        Ok(match (&self.certificate, &self.key) {
            (Some(certificate), Some(key)) => tls.identity(Identity::from_pem(read(certificate)?, read(key)?)),
            _ => tls,
        })
    }
}

impl Remote {
    pub async fn connect(&self) -> anyhow::Result<Client> {
        let channel = self
            .endpoint
            .connect()
            .await
            .map_err(|error| anyhow!("no daemon answers at {}: {}", self.url, anyhow!(error).root_cause()))?;
        Ok(FirstMotionClient::with_interceptor(channel, self.bearer.clone()).max_decoding_message_size(usize::MAX))
    }
}

/// A refusal as a person would say it.
pub fn refused(status: Status) -> anyhow::Error {
    anyhow!(
        "the daemon answered: {}",
        if status.message().is_empty() { status.code().description() } else { status.message() }
    )
}
