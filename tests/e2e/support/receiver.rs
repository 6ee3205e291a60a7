//! A webhook receiver on loopback that does as it is told.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use serde_json::Value;

use super::{block_on, eventually};

#[derive(Clone, Copy, Debug)]
pub enum Reaction {
    Answer(u16),
    Stall,
}

#[derive(Default)]
struct State {
    /// The last one stands for all that follow.
    script: VecDeque<Reaction>,
    taken: Vec<Value>,
    authorizations: Vec<String>,
}

pub struct Receiver {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Receiver {
    pub fn start(script: &[Reaction]) -> Self {
        let state = Arc::new(Mutex::new(State { script: script.iter().copied().collect(), ..Default::default() }));
        let shared = state.clone();
        let handle = async move |headers: HeaderMap, axum::Json(body): axum::Json<Value>| {
            let reaction = {
                let mut state = shared.lock().unwrap();
                let reaction = if state.script.len() > 1 { state.script.pop_front().unwrap() } else { state.script[0] };
                state
                    .authorizations
                    .push(headers.get("authorization").map_or("", |value| value.to_str().unwrap()).into());
                state.taken.extend(matches!(reaction, Reaction::Answer(200)).then_some(body));
                reaction
            };
            match reaction {
                Reaction::Answer(status) => StatusCode::from_u16(status).unwrap(),
                Reaction::Stall => std::future::pending().await,
            }
        };
        let url = block_on(async {
            let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
            let url = format!("http://{}/hook", listener.local_addr().unwrap());
            tokio::spawn(
                axum::serve(listener, axum::Router::new().route("/hook", axum::routing::post(handle))).into_future(),
            );
            url
        });
        Self { url, state }
    }

    pub fn switch_to(&self, reaction: Reaction) {
        self.state.lock().unwrap().script = [reaction].into();
    }

    /// One for each request.
    pub fn authorizations(&self) -> Vec<String> {
        self.state.lock().unwrap().authorizations.clone()
    }

    /// All that it has taken, once that holds an alert with this in a field.
    pub fn wait_for(&self, field: &str, value: &str) -> Vec<Value> {
        eventually(|| {
            let taken = self.state.lock().unwrap().taken.clone();
            if taken.iter().any(|alert| alert[field] == value) {
                Ok(taken)
            } else {
                Err(format!("{field} {value} in {taken:?}"))
            }
        })
    }
}
