//! `[server]` and `[[token]]`.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use serde::Deserialize;

use super::Secret;
use super::section::Section;

const SHORTEST_TOKEN: usize = 16;

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rights {
    Read,
    Write,
    Admin,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub name: String,
    pub secret: Secret,
    pub rights: Rights,
}

#[derive(Clone, Debug)]
pub struct ServerSettings {
    pub listen: SocketAddr,
    /// The URL at which others reach this daemon.
    pub advertise: Option<String>,
    pub tls: Option<Arc<ServerConfig>>,
    pub needs_client_certificate: bool,
    pub tokens: Vec<Token>,
}

impl Default for ServerSettings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 7466).into(),
            advertise: None,
            tls: None,
            needs_client_certificate: false,
            tokens: Vec::new(),
        }
    }
}

impl ServerSettings {
    /// How to reach, from the same machine, a daemon that listens at this address.
    pub fn local_url(&self, mut address: SocketAddr) -> String {
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                std::net::Ipv6Addr::LOCALHOST.into()
            });
        }
        format!("{}://{address}", if self.tls.is_some() { "https" } else { "http" })
    }
}

pub fn server(root: &mut Section) -> ServerSettings {
    let token_sections = root.sections("token");
    let has_tokens = !token_sections.is_empty();
    let tokens: Vec<Token> = token_sections.into_iter().filter_map(token).collect();
    if tokens.iter().enumerate().any(|(index, token)| tokens[..index].iter().any(|other| other.secret == token.secret))
    {
        root.complain("[[token]]", "two tokens have the same secret");
    }
    let mut section = root.section("server");
    let listen = section.checked("listen", |address: String| {
        let first = address.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
        first.ok_or(format!("{address:?} is not an address and port such as \"127.0.0.1:7466\""))
    });
    let settings = ServerSettings {
        listen: listen.unwrap_or(ServerSettings::default().listen),
        advertise: section
            .checked("advertise", |url: String| super::web_url(&url).map(|_| url.trim_end_matches('/').into())),
        needs_client_certificate: section.has("tls_client_ca"),
        tls: tls(&mut section),
        tokens,
    };
    let is_open_on_purpose = section.get("allow_unauthenticated").unwrap_or(false);
    if !(settings.listen.ip().is_loopback() || has_tokens || settings.needs_client_certificate || is_open_on_purpose) {
        section.complain("listen", "other machines could reach this address; add a [[token]] or tls_client_ca, or set allow_unauthenticated = true");
    }
    settings
}

fn token(mut section: Section) -> Option<Token> {
    section.require(&["secret"]);
    let (name, rights, secret) =
        (section.required("name"), section.required("rights"), Secret::read(&mut section, "secret"));
    if secret.as_ref().is_some_and(|secret| {
        secret.reveal().len() < SHORTEST_TOKEN || !secret.reveal().bytes().all(|byte| byte.is_ascii_graphic())
    }) {
        section.complain(
            "secret",
            format!(
                "use at least {SHORTEST_TOKEN} ASCII characters and no spaces, such as `openssl rand -hex 24` prints"
            ),
        );
    }
    Some(Token { name: name?, secret: secret?, rights: rights? })
}

#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds in seconds with only a C compiler")]
pub fn cryptography() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

fn tls(section: &mut Section) -> Option<Arc<ServerConfig>> {
    if ["tls_certificate", "tls_key", "tls_client_ca"].iter().any(|key| section.has(key)) {
        section.require(&["tls_certificate", "tls_key"]);
    }
    let chain = pem(section, "tls_certificate", certificates);
    let key = pem(section, "tls_key", |path| PrivateKeyDer::from_pem_file(path).map_err(|error| error.to_string()));
    let verifier = pem(section, "tls_client_ca", |path| {
        let mut roots = RootCertStore::empty();
        certificates(path)?.into_iter().try_for_each(|root| roots.add(root)).map_err(|error| error.to_string())?;
        // The probes need no certificate, so its absence is refused route by route.
        WebPkiClientVerifier::builder_with_provider(Arc::new(roots), cryptography().into())
            .allow_unauthenticated()
            .build()
            .map_err(|error| error.to_string())
    });
    let builder = ServerConfig::builder_with_provider(cryptography().into())
        .with_safe_default_protocol_versions()
        .map_err(|error| section.complain("tls_certificate", error))
        .ok()?;
    let builder = builder.with_client_cert_verifier(verifier.unwrap_or_else(WebPkiClientVerifier::no_client_auth));
    let mut config = builder.with_single_cert(chain?, key?).map_err(|error| section.complain("tls_key", error)).ok()?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Some(Arc::new(config))
}

fn pem<T>(section: &mut Section, key: &'static str, read: impl FnOnce(&Path) -> Result<T, String>) -> Option<T> {
    let path = section.path(key)?;
    read(&path).map_err(|cause| section.complain(key, format!("{}: {cause}", path.display()))).ok()
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let all: Vec<_> =
        CertificateDer::pem_file_iter(path).and_then(Iterator::collect).map_err(|error| error.to_string())?;
    if all.is_empty() { Err("it holds no PEM certificate".into()) } else { Ok(all) }
}
