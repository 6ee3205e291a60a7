//! The plain HTTP routes. Most are gRPC calls with their messages as JSON.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{self, DefaultBodyLimit, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Json, Router};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use tonic::{Code, Request, Status};

use super::guard::Caller;
use super::{Answer, Api, MOST_PICKS_IN_REQUEST, MOST_REQUEST_BYTES, blocking, over_limit};
use crate::formats::picks::PickFile;
use crate::formats::results::{AXES, AXES_TIME, STRESS, json_object};
use crate::formats::text::Lines;
use crate::proto::v1;
use crate::proto::v1::first_motion_server::FirstMotion;
use crate::service::shared::RegionSnapshot;
use crate::service::telemetry;

pub fn routes(api: Api) -> Router {
    Router::new()
        .route("/v1/regions", get(regions))
        .route("/v1/pattern", get_call(|api, request| async move { api.get_pattern(request).await }))
        .route("/v1/find-region", get_call(|api, request| async move { api.find_region(request).await }))
        .route("/v1/events", get_call(|api, request| async move { api.list_events(request).await }))
        .route("/v1/axes", get_call(|api, request| async move { api.list_axes(request).await }))
        .route("/v1/alerts", get_call(|api, request| async move { api.list_alerts(request).await }))
        .route("/v1/mechanisms", get_call(|api, request| async move { api.list_mechanisms(request).await }))
        .route("/v1/faulting", get_call(|api, request| async move { api.list_faulting(request).await }))
        .route("/v1/models", get_call(|api, request| async move { api.list_models(request).await }))
        .route("/v1/picks", post(picks).layer(DefaultBodyLimit::max(MOST_REQUEST_BYTES)))
        .route("/v1/acknowledge", post(acknowledge))
        .route("/metrics", get(metrics))
        .route("/healthz", get(async || "alive\n"))
        .route("/readyz", get(readiness))
        .with_state(api)
}

pub struct Refusal(pub Status);

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self(status)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self.0.code() {
            Code::InvalidArgument => StatusCode::BAD_REQUEST,
            Code::Unauthenticated => StatusCode::UNAUTHORIZED,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::DeadlineExceeded => StatusCode::REQUEST_TIMEOUT,
            Code::FailedPrecondition => StatusCode::CONFLICT,
            Code::OutOfRange => StatusCode::GONE,
            Code::ResourceExhausted => StatusCode::PAYLOAD_TOO_LARGE,
            Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let challenge = (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (status, challenge, Json(json!({ "error": self.0.message() }))).into_response()
    }
}

type Query = extract::Query<BTreeMap<String, String>>;

/// A request message from the parameters of a URL.
fn message<T: DeserializeOwned>(query: Query) -> Result<T, Status> {
    let value = |name: &str, text: String| match text.parse() {
        Ok(truth) if name.ends_with("_only") || name.ends_with("_first") => Value::Bool(truth),
        _ => Value::String(text),
    };
    let fields = query.0.into_iter().map(|(name, text)| (name.clone(), value(&name, text))).collect();
    serde_json::from_value(Value::Object(fields)).map_err(|error| Status::invalid_argument(error.to_string()))
}

fn get_call<In, Out, Work>(call: fn(Api, Request<In>) -> Work) -> MethodRouter<Api>
where
    In: DeserializeOwned + Send + 'static,
    Out: Serialize + 'static,
    Work: Future<Output = Answer<Out>> + Send + 'static,
{
    get(move |State(api): State<Api>, query: Query| async move {
        Ok::<_, Refusal>(Json(call(api, Request::new(message(query)?)).await?.into_inner()))
    })
}

async fn acknowledge(
    State(api): State<Api>,
    caller: Option<Extension<Caller>>,
    query: Query,
) -> Result<Json<v1::AcknowledgeAlertResponse>, Refusal> {
    let mut request = Request::new(message(query)?);
    caller.map(|caller| request.extensions_mut().insert(caller.0));
    Ok(Json(api.acknowledge_alert(request).await?.into_inner()))
}

/// The body is a file of picks, in any format that `replay` reads.
async fn picks(
    State(api): State<Api>,
    body: Result<Bytes, BytesRejection>,
) -> Result<Json<v1::SubmitPicksResponse>, Refusal> {
    let body = body.map_err(|rejection| match rejection.status() {
        StatusCode::PAYLOAD_TOO_LARGE => over_limit(format!("{MOST_REQUEST_BYTES} bytes in a request")),
        _ => Status::invalid_argument(rejection.body_text()),
    })?;
    let read = move || {
        let mut file = PickFile::new(Lines::limited(
            Path::new("the request"),
            Cursor::new(body),
            16 * MOST_REQUEST_BYTES as u64,
        )?)?;
        let entries = std::iter::from_fn(|| file.next_entry().transpose()).take(MOST_PICKS_IN_REQUEST + 1);
        entries.map(|entry| entry.map(|entry| (entry.line as u32, entry.message))).collect::<Result<Vec<_>, _>>()
    };
    let picks = blocking(read).await.map_err(|status| Status::invalid_argument(status.message()))?;
    Ok(Json(api.submit(picks).await?))
}

async fn regions(State(api): State<Api>) -> Json<Value> {
    let flat = |axes: &Option<v1::Axes>| -> Map<String, Value> {
        axes.iter()
            .flat_map(|axes| json_object(AXES, axes).into_iter().chain(json_object(&[AXES_TIME], axes)))
            .collect()
    };
    let object = |snapshot: Arc<RegionSnapshot>| {
        let (region, mut object) = (&snapshot.message, flat(&snapshot.message.all));
        let more = [
            ("by_count", flat(&region.by_count).into()),
            ("by_time", flat(&region.by_time).into()),
            ("stress", region.faulting_all.as_ref().map(|faulting| json_object(STRESS, faulting)).into()),
            ("watched", region.watched.into()),
            ("unwatched_reason", (!region.watched).then_some(region.unwatched_reason.as_str()).into()),
        ];
        object.extend(more.map(|(name, value)| (name.into(), value)));
        object
    };
    Json(json!({ "regions": api.shared.sorted_regions().into_iter().map(object).collect::<Vec<_>>() }))
}

async fn metrics(State(api): State<Api>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], telemetry::render(&api.shared))
}

async fn readiness(State(api): State<Api>) -> (StatusCode, String) {
    let reasons: String =
        api.shared.hindrances.borrow().iter().map(|(part, reason)| format!("not ready: {part}: {reason}\n")).collect();
    if reasons.is_empty() { (StatusCode::OK, "ready\n".into()) } else { (StatusCode::SERVICE_UNAVAILABLE, reasons) }
}
