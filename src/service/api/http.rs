//! The plain HTTP routes. Most are gRPC calls with their messages as JSON.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;

use axum::body::{Body, Bytes};
use axum::extract::rejection::BytesRejection;
use axum::extract::{self, DefaultBodyLimit, RawQuery, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Json, Router};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use tonic::{Code, Request, Status};

use super::guard::Caller;
use super::{
    Answer, Api, MOST_PICKS_IN_REQUEST, MOST_REQUEST_BYTES, RETRY_AFTER, aside, blocking, over_limit, updates,
};
use crate::formats::picks::PickFile;
use crate::formats::results::region_object;
use crate::formats::text::Lines;
use crate::formats::{mechanisms, quakeml};
use crate::network::Time;
use crate::present::Results;
use crate::proto::v1;
use crate::proto::v1::first_motion_server::FirstMotion;
use crate::service::telemetry;

const GEOJSON: &str = "application/geo+json";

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
        .route("/v1/event", get_call(|api, request| async move { api.get_event(request).await }))
        .route("/v1/stations", get_call(|api, request| async move { api.list_stations(request).await }))
        .route("/v1/station", get_call(|api, request| async move { api.get_station(request).await }))
        .route("/v1/status", get_call(|api, request| async move { api.get_status(request).await }))
        .route("/v1/regions.geojson", get(regions_geojson))
        .route("/v1/events.geojson", get(events_geojson))
        .route("/v1/events.xml", get(events_quakeml))
        .route("/v1/figure.svg", get(figure))
        .route("/v1/updates", get(updates))
        .route("/v1/openapi.json", get(openapi))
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
            Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
            Code::FailedPrecondition => StatusCode::CONFLICT,
            Code::OutOfRange => StatusCode::GONE,
            Code::ResourceExhausted if self.0.metadata().contains_key(RETRY_AFTER) => StatusCode::TOO_MANY_REQUESTS,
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
        _ if name.ends_with("_time") => {
            Value::String(Time::parse_date_or_time(&text).map_or(text, |time| time.to_string()))
        }
        // The words that figures take.
        _ if matches!(name, "window" | "grid") && !text.contains(char::is_uppercase) => {
            let by = if matches!(text.as_str(), "count" | "time") { "by_" } else { "" };
            Value::String(format!("{name}_{by}{text}").to_uppercase())
        }
        _ => Value::String(text),
    };
    let fields: Map<_, _> = query.0.into_iter().map(|(name, text)| (name.clone(), value(&name, text))).collect();
    T::deserialize(&fields).map_err(|error| {
        let is_wrong = |(name, value): &(&String, &Value)| T::deserialize(json!({ *name: value })).is_err();
        let place = fields.iter().find(is_wrong).map(|(name, value)| format!("{name} is {value}: "));
        Status::invalid_argument(format!("{}{error}", place.unwrap_or_default()))
    })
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
        let file = PickFile::new(Lines::limited(
            Path::new("the request"),
            Cursor::new(body),
            16 * MOST_REQUEST_BYTES as u64,
        )?)?;
        let entries = file.take(MOST_PICKS_IN_REQUEST + 1);
        entries.map(|entry| entry.map(|entry| (entry.line as u32, entry.message))).collect::<Result<Vec<_>, _>>()
    };
    let picks = aside(read).await?.map_err(|problem| Status::invalid_argument(problem.to_string()))?;
    Ok(Json(api.submit(picks).await?))
}

async fn regions(State(api): State<Api>) -> Json<Value> {
    let regions: Vec<_> = api.shared.sorted_regions().iter().map(|region| region_object(&region.message)).collect();
    Json(json!({ "regions": regions }))
}

async fn regions_geojson(State(api): State<Api>) -> Result<impl IntoResponse, Refusal> {
    let text = blocking(move || serde_json::to_string(&api.shared.results().regions_geojson())).await?;
    Ok(([(header::CONTENT_TYPE, GEOJSON)], text))
}

async fn events_geojson(State(api): State<Api>, query: Query) -> Result<impl IntoResponse, Refusal> {
    let page = api.events_page(message(query)?).await?;
    let mut collection = Results::events_geojson(&page.events);
    collection["next_page_token"] = page.next_page_token.into();
    Ok(([(header::CONTENT_TYPE, GEOJSON)], collection.to_string()))
}

/// The next page's token is in a header.
async fn events_quakeml(State(api): State<Api>, query: Query) -> Result<impl IntoResponse, Refusal> {
    let page = api.events_page(message(query)?).await?;
    let write = move || {
        let (mut xml, store) = (quakeml::Writer::start(Vec::new())?, &api.shared.store);
        for event in &page.events {
            let mechanism = store.mechanism(&event.event_id)?.map(|solved| mechanisms::mechanism(&solved, &[]));
            store.solution(&event.event_id)?.iter().try_for_each(|solution| xml.event(solution, mechanism.as_ref()))?;
        }
        anyhow::Ok(xml.finish()?)
    };
    Ok((
        [("content-type", "application/xml".into()), ("next-page-token", page.next_page_token)],
        blocking(write).await?,
    ))
}

async fn figure(State(api): State<Api>, RawQuery(query): RawQuery) -> Result<impl IntoResponse, Refusal> {
    let svg =
        api.get_figure(Request::new(v1::GetFigureRequest { query: query.unwrap_or_default() })).await?.into_inner().svg;
    Ok(([(header::CONTENT_TYPE, "image/svg+xml"), (header::CONTENT_SECURITY_POLICY, "default-src 'none'")], svg))
}

async fn updates(State(api): State<Api>) -> Result<impl IntoResponse, Refusal> {
    let lines = api.seated("updates", updates::stream(api.shared.clone(), api.lines.clone()))?;
    // The last header stops nginx from holding lines back.
    Ok((
        [("content-type", "application/x-ndjson"), ("cache-control", "no-store"), ("x-accel-buffering", "no")],
        Body::from_stream(lines),
    ))
}

async fn openapi() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], include_str!("../../../proto/openapi.json"))
}

async fn metrics(State(api): State<Api>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], telemetry::render(&api.shared))
}

async fn readiness(State(api): State<Api>) -> (StatusCode, String) {
    let reasons: String =
        api.shared.hindrances.borrow().iter().map(|(part, reason)| format!("not ready: {part}: {reason}\n")).collect();
    if reasons.is_empty() { (StatusCode::OK, "ready\n".into()) } else { (StatusCode::SERVICE_UNAVAILABLE, reasons) }
}
