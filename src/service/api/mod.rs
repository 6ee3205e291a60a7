//! The one port: gRPC, gRPC-Web, JSON and metrics, behind one guard.

mod grpc;
mod guard;
mod history;
mod http;
mod listener;
mod studio;
mod subscriptions;
mod updates;

use std::sync::Arc;

use tokio::sync::{Semaphore, oneshot};
use tonic::{Response, Status};

pub use listener::serve;

use super::shared::Shared;
use super::{Batch, Input, Message, Place};
use crate::config::{Role, ServerSettings};
use crate::engine::{Outcome, Shares};
use crate::formats::{picks, quoted};
use crate::network::{PickMessage, Reject};
use crate::proto::v1;

pub const MOST_REQUEST_BYTES: usize = 4 << 20;
const MOST_PICKS_IN_REQUEST: usize = 50_000;
const MOST_SUBSCRIBERS: usize = 5_000;

type Answer<T> = Result<Response<T>, Status>;

#[derive(Clone)]
struct Api {
    shared: Arc<Shared>,
    seats: Arc<Semaphore>,
    lines: Arc<updates::Lines>,
    studio: Arc<studio::Studio>,
}

pub fn routes(shared: Arc<Shared>, settings: &ServerSettings) -> anyhow::Result<axum::Router> {
    let api = Api {
        shared,
        seats: Arc::new(Semaphore::new(MOST_SUBSCRIBERS)),
        lines: Arc::default(),
        studio: Arc::default(),
    };
    let guard = axum::middleware::from_fn_with_state(Arc::new(settings.clone()), guard::guard);
    Ok(http::routes(api.clone()).merge(grpc::routes(api)?).merge(super::dashboard::routes()).layer(guard))
}

fn no_such_region(name: &str) -> Status {
    Status::not_found(format!("there is no region {}; ListRegions names them", quoted(name)))
}

fn stopping() -> Status {
    Status::unavailable("the daemon is stopping")
}

/// Marks a limit that the same request may be within later.
const RETRY_AFTER: &str = "retry-after";

fn over_limit(limit: String) -> Status {
    metrics::counter!("firstmotion_refusals_total", "reason" => "limit").increment(1);
    Status::resource_exhausted(format!("this is over the limit of {limit}"))
}

/// Runs work that would hold up other requests.
async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Status> {
    let failed =
        |error: tokio::task::JoinError| if error.is_panic() { Status::internal(error.to_string()) } else { stopping() };
    tokio::task::spawn_blocking(work).await.map_err(failed)
}

/// The same, for work whose failure is the daemon's own.
async fn blocking<T: Send + 'static, E: std::fmt::Display + Send + 'static>(
    work: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> Result<T, Status> {
    aside(work).await?.map_err(|error| Status::internal(error.to_string()))
}

impl Api {
    async fn ask<T>(&self, input: impl FnOnce(oneshot::Sender<T>) -> Input) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        self.shared.inputs.send(input(reply)).await.map_err(|_| stopping())?;
        answer.await.map_err(|_| stopping())
    }

    /// Each pick comes with the index by which a rejection is to name it.
    async fn submit(&self, picks: Vec<(u32, Result<PickMessage, Reject>)>) -> Result<v1::SubmitPicksResponse, Status> {
        if self.shared.role != Role::All {
            return Err(Status::failed_precondition(
                "in a group, picks go to the Kafka topic, so that one locator has each event",
            ));
        }
        if picks.len() > MOST_PICKS_IN_REQUEST {
            return Err(over_limit(format!("{MOST_PICKS_IN_REQUEST} picks in a request")));
        }
        let (now, indices): (_, Vec<u32>) = (super::now(), picks.iter().map(|pick| pick.0).collect());
        let read = |(index, pick): (u32, Result<_, _>)| {
            (Place::Index(index), Message::from(pick.and_then(|pick| picks::plausible(pick, now))))
        };
        let batch = Batch::new("api".into(), picks.into_iter().map(read).collect());
        let mut response = v1::SubmitPicksResponse::default();
        for (index, outcome) in
            indices.into_iter().zip(self.ask(|reply| Input::Batch(Batch { reply: Some(reply), ..batch })).await?)
        {
            match outcome {
                Outcome::Accepted => response.accepted += 1,
                Outcome::Repeated => response.repeated += 1,
                Outcome::Rejected(reject) => response.rejected.push(v1::Rejection {
                    index,
                    reason: reject.reason.label().into(),
                    detail: reject.detail,
                }),
            }
        }
        Ok(response)
    }

    fn find(&self, region: &str) -> Result<v1::FindRegionResponse, Status> {
        if !self.shared.region_set.knows(region) {
            return Err(no_such_region(region));
        }
        let (served_here, directory) = (self.shared.serves(region), self.shared.directory.borrow());
        match directory.urls.get(&Shares::share_of(region, directory.count)) {
            None if !served_here => {
                Err(Status::unavailable(format!("no aggregator has claimed {} yet", quoted(region))))
            }
            url => Ok(v1::FindRegionResponse { served_here, url: url.cloned().unwrap_or_default() }),
        }
    }

    fn check_served(&self, region: &str) -> Result<(), Status> {
        match self.find(region)? {
            found if found.served_here => Ok(()),
            found => Err(Status::failed_precondition(format!("{} is served at {}", quoted(region), found.url))),
        }
    }
}
