//! Decides who may do what, for every route alike. A route that is not listed needs the admin right.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, Method, Uri, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;
use tonic::Status;

use super::http::Refusal;
use super::listener::Certified;
use crate::config::{Rights, ServerSettings, Token};

/// Until the answer begins. A stream may then last for ever.
const REQUEST_TIME: Duration = Duration::from_secs(30);

/// The name of the token that a request came with.
#[derive(Clone)]
pub struct Caller(pub String);

/// `None` for the probes and the dashboard's own files, which are open to all.
fn rights_for(method: &Method, path: &str) -> Option<Rights> {
    if matches!(path, "/healthz" | "/readyz" | "/grpc.health.v1.Health/Check")
        || crate::service::dashboard::is_asset(path)
    {
        return None;
    }
    let call = path.strip_prefix("/firstmotion.v1.FirstMotion/").unwrap_or("");
    let only_reads = ["List", "Get", "Subscribe", "Find"].iter().any(|verb| call.starts_with(verb))
        || matches!(*method, Method::GET | Method::HEAD)
        || path.starts_with("/grpc.reflection.")
        || path.starts_with("/grpc.health.");
    Some(match (call, path) {
        ("SubmitPicks" | "AcknowledgeAlert", _) | (_, "/v1/picks" | "/v1/acknowledge") => Rights::Write,
        // The gRPC routes answer to any method.
        ("", _) if only_reads => Rights::Read,
        _ if only_reads && *method == Method::POST => Rights::Read,
        _ => Rights::Admin,
    })
}

fn text(request: &Request, name: HeaderName) -> Option<&str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or(""))
}

/// Whether a browser sent this for a page that is not the daemon's own.
fn is_from_another_site(request: &Request, settings: &ServerSettings) -> bool {
    if matches!(text(request, HeaderName::from_static("sec-fetch-site")), Some("cross-site" | "same-site")) {
        return true;
    }
    let Some(origin) = text(request, header::ORIGIN) else { return false };
    let Some(page) = origin.parse::<Uri>().ok().and_then(|origin| origin.authority().cloned()) else { return true };
    let host = text(request, header::HOST).or(request.uri().authority().map(|authority| authority.as_str()));
    // A page can make its own name resolve to this machine. That gains it no token, but without tokens it is enough.
    let cannot_be_rebound =
        page.host() == "localhost" || page.host().trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok();
    settings.advertise.as_deref() != Some(origin)
        && !(host == Some(page.as_str()) && (cannot_be_rebound || !settings.tokens.is_empty()))
}

fn admit<'a>(
    request: &Request,
    needed: Rights,
    settings: &'a ServerSettings,
) -> Result<Option<&'a Token>, (&'static str, Status)> {
    if needed > Rights::Read && is_from_another_site(request, settings) {
        return Err(("cross_site", Status::permission_denied("another site's page may not write or administer")));
    }
    if settings.needs_client_certificate && request.extensions().get::<Certified>().is_none_or(|certified| !certified.0)
    {
        return Err(("unauthenticated", Status::unauthenticated("a client certificate is needed")));
    }
    if settings.tokens.is_empty() {
        return Ok(None);
    }
    let offered = text(request, header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    let is_offered = |token: &&Token| {
        offered.is_some_and(|(_, secret)| token.secret.reveal().as_bytes().ct_eq(secret.trim().as_bytes()).into())
    };
    match settings.tokens.iter().find(is_offered) {
        Some(token) if token.rights >= needed => Ok(Some(token)),
        Some(_) => Err((
            "forbidden",
            Status::permission_denied(format!(
                "this needs a token with the {} right",
                format!("{needed:?}").to_lowercase()
            )),
        )),
        None if offered.is_some() => Err(("unauthenticated", Status::unauthenticated("the token is not known"))),
        None => Err(("unauthenticated", Status::unauthenticated("a bearer token is needed"))),
    }
}

pub async fn guard(State(settings): State<Arc<ServerSettings>>, mut request: Request, next: Next) -> Response {
    let grpc_type = request
        .headers()
        .get(header::CONTENT_TYPE)
        .filter(|kind| kind.as_bytes().starts_with(b"application/grpc"))
        .cloned();
    let refuse = |(reason, status): (&'static str, Status)| {
        metrics::counter!("firstmotion_refusals_total", "reason" => reason).increment(1);
        let Some(kind) = grpc_type.clone() else { return Refusal(status).into_response() };
        let mut response: Response = status.into_http();
        response.headers_mut().insert(header::CONTENT_TYPE, kind);
        response
    };
    match rights_for(request.method(), request.uri().path()).map(|needed| admit(&request, needed, &settings)) {
        Some(Err(refusal)) => return refuse(refusal),
        Some(Ok(Some(token))) => drop(request.extensions_mut().insert(Caller(token.name.clone()))),
        Some(Ok(None)) | None => {}
    }
    let too_slow = |_| {
        refuse((
            "limit",
            Status::deadline_exceeded(format!("this is over the limit of {REQUEST_TIME:?} for a request")),
        ))
    };
    let mut response = tokio::time::timeout(REQUEST_TIME, next.run(request)).await.unwrap_or_else(too_slow);
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
