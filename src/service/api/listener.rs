//! Accepts connections, with or without TLS, in HTTP/1 or HTTP/2.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower_service::Service;

/// To finish a handshake, or the headers of a request.
const GREETING_TIME: Duration = Duration::from_secs(10);
/// Pings find subscribers that have vanished.
const PING_EVERY: Duration = Duration::from_secs(60);
const MOST_CONNECTIONS: usize = 10_000;

/// Whether the connection's client showed a valid certificate.
#[derive(Clone, Copy)]
pub struct Certified(pub bool);

/// Returns once it has been told to stop and every connection has ended.
pub async fn serve(
    listener: TcpListener,
    routes: Router,
    tls: Option<Arc<rustls::ServerConfig>>,
    stop: CancellationToken,
) {
    let (connections, tls) = (TaskTracker::new(), tls.map(TlsAcceptor::from));
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((stream, _)) if connections.len() < MOST_CONNECTIONS => {
                drop(connections.spawn(greet(stream, routes.clone(), tls.clone(), stop.clone())))
            }
            Ok(_) => metrics::counter!("firstmotion_refusals_total", "reason" => "connections").increment(1),
            Err(error) => {
                // Most likely out of file descriptors, which takes a while to pass.
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}

async fn greet(stream: TcpStream, routes: Router, tls: Option<TlsAcceptor>, stop: CancellationToken) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    match tls {
        Some(tls) => {
            let stream = tokio::time::timeout(GREETING_TIME, tls.accept(stream)).await.ok()?.ok()?;
            let certified = Certified(stream.get_ref().1.peer_certificates().is_some());
            converse(stream, routes, certified, stop).await
        }
        None => converse(stream, routes, Certified(false), stop).await,
    }
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    routes: Router,
    certified: Certified,
    stop: CancellationToken,
) -> Option<()> {
    let spoke = CancellationToken::new();
    let heard = spoke.clone();
    let service = hyper::service::service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        heard.cancel();
        request.extensions_mut().insert(certified);
        routes.clone().call(request)
    });
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).header_read_timeout(GREETING_TIME);
    builder.http2().timer(TokioTimer::new()).keep_alive_interval(PING_EVERY).max_concurrent_streams(1_024);
    let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(stream), service));
    // A connection that asks for nothing would otherwise keep its place for ever.
    let stays_silent = async {
        if tokio::time::timeout(3 * GREETING_TIME, spoke.cancelled()).await.is_ok() {
            std::future::pending::<()>().await;
        }
    };
    tokio::select! {
        ended = connection.as_mut() => return ended.ok(),
        () = stays_silent => return None,
        () = stop.cancelled() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.ok()
}
