//! The gRPC service, with health and reflection. gRPC-Web clients reach the same calls.

use std::future::ready;
use std::sync::Arc;
use std::time::Instant;

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use tonic::server::NamedService;
use tonic::{Request, Response, Status};
use tonic_health::ServingStatus;

use super::shared::Shared;
use super::{Batch, Input, Place};
use crate::engine::Outcome;
use crate::formats::{messages, picks, quoted};
use crate::network::Mesh;
use crate::proto::v1::first_motion_server::{FirstMotion, FirstMotionServer};
use crate::proto::{DESCRIPTORS, v1};
use crate::stress::{self, Grid};

type Answer<T> = Result<Response<T>, Status>;
type Updates<T> = BoxStream<'static, Result<T, Status>>;

pub fn routes(shared: Arc<Shared>) -> anyhow::Result<axum::Router> {
    let (health, health_service) = tonic_health::server::health_reporter();
    let mut hindrances = shared.hindrances.subscribe();
    tokio::spawn(async move {
        loop {
            let status = if hindrances.borrow_and_update().is_empty() {
                ServingStatus::Serving
            } else {
                ServingStatus::NotServing
            };
            health.set_service_status("", status).await;
            health.set_service_status(FirstMotionServer::<Api>::NAME, status).await;
            if hindrances.changed().await.is_err() {
                break;
            }
        }
    });
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let services = tonic::service::Routes::from(axum::Router::new())
        .add_service(FirstMotionServer::new(Api { shared }))
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    Ok(services.into_axum_router().route_layer(tonic_web::GrpcWebLayer::new()))
}

struct Api {
    shared: Arc<Shared>,
}

/// The regions that a subscriber asked for.
struct Wanted(Vec<String>);

impl Wanted {
    fn includes(&self, region: &str) -> bool {
        let is_within = |name: &String| {
            region.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(Mesh::SEPARATOR))
        };
        self.0.is_empty() || self.0.iter().any(is_within)
    }
}

impl Api {
    fn wanted(&self, names: Vec<String>) -> Result<Wanted, Status> {
        match names.iter().find(|name| !self.shared.region_set.knows(name)) {
            Some(unknown) => Err(no_such_region(unknown)),
            None => Ok(Wanted(names)),
        }
    }
}

fn no_such_region(name: &str) -> Status {
    Status::not_found(format!("there is no region {}; ListRegions names them", quoted(name)))
}

fn stopping() -> Status {
    Status::unavailable("the daemon is stopping")
}

#[tonic::async_trait]
impl FirstMotion for Api {
    async fn submit_picks(&self, request: Request<v1::SubmitPicksRequest>) -> Answer<v1::SubmitPicksResponse> {
        let (now, (reply, outcomes)) = (super::now(), tokio::sync::oneshot::channel());
        let read =
            |(index, pick)| (Place::Index(index), picks::from_proto(pick).and_then(|pick| picks::plausible(pick, now)));
        let picks = request.get_ref().picks.iter().enumerate().map(read).collect();
        let batch = Batch { source: "api".into(), picks, received: Instant::now(), reply: Some(reply) };
        self.shared.inputs.send(Input::Picks(batch)).await.map_err(|_| stopping())?;

        let mut response = v1::SubmitPicksResponse::default();
        for (index, outcome) in (0..).zip(outcomes.await.map_err(|_| stopping())?) {
            match outcome {
                Outcome::Accepted => response.accepted += 1,
                Outcome::Repeated => response.repeated += 1,
                Outcome::Rejected(reject) => {
                    response.rejected.push(v1::Rejection {
                        index,
                        reason: reject.reason.label().into(),
                        detail: reject.detail,
                    });
                }
            }
        }
        Ok(Response::new(response))
    }

    async fn list_regions(&self, _: Request<v1::ListRegionsRequest>) -> Answer<v1::ListRegionsResponse> {
        let regions = self.shared.sorted_regions().iter().map(|snapshot| snapshot.message.clone()).collect();
        Ok(Response::new(v1::ListRegionsResponse { regions }))
    }

    async fn get_pattern(&self, request: Request<v1::GetPatternRequest>) -> Answer<v1::GetPatternResponse> {
        let request = request.into_inner();
        let snapshot = self.shared.regions.get(request.region.as_str()).map(|entry| entry.clone());
        let snapshot = snapshot.ok_or_else(|| no_such_region(&request.region))?;
        let (view, axes) =
            match v1::Window::try_from(request.window).map_err(|_| Status::invalid_argument("unknown window"))? {
                v1::Window::Unspecified | v1::Window::All => (&snapshot.view.all, &snapshot.message.all),
                v1::Window::ByCount => (&snapshot.view.by_count, &snapshot.message.by_count),
                v1::Window::ByTime => (&snapshot.view.by_time, &snapshot.message.by_time),
            };
        let grid = match v1::Grid::try_from(request.grid).map_err(|_| Status::invalid_argument("unknown grid"))? {
            v1::Grid::Unspecified | v1::Grid::Dense => Grid::Dense,
            v1::Grid::Aki => Grid::Aki,
            v1::Grid::Oike => Grid::Oike,
            v1::Grid::Nishida => Grid::Nishida,
        };
        let stack = view.stack.clone();
        let points =
            tokio::task::spawn_blocking(move || stress::pattern(&stack, grid)).await.map_err(|_| stopping())?;
        Ok(Response::new(v1::GetPatternResponse {
            axes: axes.clone(),
            points: points.iter().map(messages::pattern_point).collect(),
        }))
    }

    type SubscribeAxesStream = Updates<v1::SubscribeAxesResponse>;

    async fn subscribe_axes(&self, request: Request<v1::SubscribeAxesRequest>) -> Answer<Self::SubscribeAxesStream> {
        let wanted = self.wanted(request.into_inner().regions)?;
        let updates =
            self.shared.axes.subscribe().filter(move |(_, snapshot)| ready(wanted.includes(&snapshot.message.name)));
        let updates = updates.map(|(sequence, snapshot)| {
            Ok(v1::SubscribeAxesResponse { sequence, region: Some(snapshot.message.clone()) })
        });
        Ok(Response::new(updates.boxed()))
    }

    type SubscribeOriginsStream = Updates<v1::SubscribeOriginsResponse>;

    async fn subscribe_origins(
        &self,
        request: Request<v1::SubscribeOriginsRequest>,
    ) -> Answer<Self::SubscribeOriginsStream> {
        let v1::SubscribeOriginsRequest { regions, settled_only } = request.into_inner();
        let wanted = self.wanted(regions)?;
        let updates = self.shared.events.subscribe().filter(move |(_, update)| {
            let mut regions = update
                .message
                .regions
                .iter()
                .map(String::as_str)
                .chain(update.former_regions.iter().map(|name| name.as_str()));
            ready(
                (update.message.settled || !settled_only)
                    && (wanted.0.is_empty() || regions.any(|name| wanted.includes(name))),
            )
        });
        let updates = updates.map(|(sequence, update)| {
            Ok(v1::SubscribeOriginsResponse { sequence, event: Some(update.message.clone()) })
        });
        Ok(Response::new(updates.boxed()))
    }
}
