//! The plain HTTP routes.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use super::shared::{RegionSnapshot, Shared};
use crate::formats::results::{AXES, AXES_TIME, json_object};
use crate::proto::v1;

pub fn routes(shared: Arc<Shared>) -> Router {
    Router::new()
        .route("/v1/regions", get(regions))
        .route("/metrics", get(metrics))
        .route("/healthz", get(async || "alive\n"))
        .route("/readyz", get(readiness))
        .with_state(shared)
}

async fn regions(State(shared): State<Arc<Shared>>) -> Json<Value> {
    let flat = |axes: &Option<v1::Axes>| {
        axes.iter()
            .flat_map(|axes| json_object(AXES, axes).into_iter().chain(json_object(&[AXES_TIME], axes)))
            .collect()
    };
    let object = |snapshot: Arc<RegionSnapshot>| {
        let mut object: serde_json::Map<String, Value> = flat(&snapshot.message.all);
        object.insert("by_count".into(), Value::Object(flat(&snapshot.message.by_count)));
        object.insert("by_time".into(), Value::Object(flat(&snapshot.message.by_time)));
        object
    };
    Json(json!({ "regions": shared.sorted_regions().into_iter().map(object).collect::<Vec<_>>() }))
}

async fn metrics(State(shared): State<Arc<Shared>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], shared.metrics.render())
}

async fn readiness(State(shared): State<Arc<Shared>>) -> (StatusCode, String) {
    let reasons: String =
        shared.hindrances.borrow().iter().map(|(part, reason)| format!("not ready: {part}: {reason}\n")).collect();
    if reasons.is_empty() { (StatusCode::OK, "ready\n".into()) } else { (StatusCode::SERVICE_UNAVAILABLE, reasons) }
}
