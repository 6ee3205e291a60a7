//! The gRPC service, with health and reflection. gRPC-Web clients reach the same calls.

use std::io::Read;
use std::time::Duration;

use futures_util::StreamExt;
use tonic::server::NamedService;
use tonic::{Request, Response, Status};
use tonic_health::ServingStatus;

use super::guard::Caller;
use super::subscriptions::Updates;
use super::{Answer, Api, MOST_REQUEST_BYTES, aside, blocking, no_such_region};
use crate::formats::{messages, picks, quoted};
use crate::proto::v1::first_motion_server::{FirstMotion, FirstMotionServer};
use crate::proto::{DESCRIPTORS, v1};
use crate::service::{Input, models};
use crate::stress::{self, Grid};

/// How long a test alert's sender waits to hear how it went.
const TEST_PATIENCE: Duration = Duration::from_secs(15);
const BACKUP_PIECE_BYTES: u64 = 1 << 20;
const LONGEST_NAME: usize = 100;

pub fn routes(api: Api) -> anyhow::Result<axum::Router> {
    let (health, health_service) = tonic_health::server::health_reporter();
    let mut hindrances = api.shared.hindrances.subscribe();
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
        .add_service(FirstMotionServer::new(api).max_decoding_message_size(MOST_REQUEST_BYTES))
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    Ok(services.into_axum_router().route_layer(tonic_web::GrpcWebLayer::new()))
}

#[tonic::async_trait]
impl FirstMotion for Api {
    async fn submit_picks(&self, request: Request<v1::SubmitPicksRequest>) -> Answer<v1::SubmitPicksResponse> {
        self.submit((0..).zip(request.get_ref().picks.iter().map(picks::from_proto)).collect()).await.map(Response::new)
    }

    async fn list_regions(&self, _: Request<v1::ListRegionsRequest>) -> Answer<v1::ListRegionsResponse> {
        let regions = self.shared.sorted_regions().iter().map(|snapshot| snapshot.message.clone()).collect();
        Ok(Response::new(v1::ListRegionsResponse { regions }))
    }

    async fn get_pattern(&self, request: Request<v1::GetPatternRequest>) -> Answer<v1::GetPatternResponse> {
        let request = request.into_inner();
        self.check_served(&request.region)?;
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
        let points = aside(move || stress::pattern(&stack, grid)).await?;
        Ok(Response::new(v1::GetPatternResponse {
            axes: axes.clone(),
            points: points.iter().map(messages::pattern_point).collect(),
        }))
    }

    type SubscribeAxesStream = Updates<v1::SubscribeAxesResponse>;

    async fn subscribe_axes(&self, request: Request<v1::SubscribeAxesRequest>) -> Answer<Self::SubscribeAxesStream> {
        self.axes_updates(request.into_inner()).map(Response::new)
    }

    type SubscribeOriginsStream = Updates<v1::SubscribeOriginsResponse>;

    async fn subscribe_origins(
        &self,
        request: Request<v1::SubscribeOriginsRequest>,
    ) -> Answer<Self::SubscribeOriginsStream> {
        self.origin_updates(request.into_inner()).map(Response::new)
    }

    type SubscribeAlertsStream = Updates<v1::SubscribeAlertsResponse>;

    async fn subscribe_alerts(
        &self,
        request: Request<v1::SubscribeAlertsRequest>,
    ) -> Answer<Self::SubscribeAlertsStream> {
        self.alert_updates(request.into_inner()).map(Response::new)
    }

    async fn list_alerts(&self, request: Request<v1::ListAlertsRequest>) -> Answer<v1::ListAlertsResponse> {
        self.alerts_page(request.into_inner()).await.map(Response::new)
    }

    async fn list_events(&self, request: Request<v1::ListEventsRequest>) -> Answer<v1::ListEventsResponse> {
        self.events_page(request.into_inner()).await.map(Response::new)
    }

    async fn list_axes(&self, request: Request<v1::ListAxesRequest>) -> Answer<v1::ListAxesResponse> {
        self.axes_page(request.into_inner()).await.map(Response::new)
    }

    type SubscribeMechanismsStream = Updates<v1::SubscribeMechanismsResponse>;

    async fn subscribe_mechanisms(
        &self,
        request: Request<v1::SubscribeMechanismsRequest>,
    ) -> Answer<Self::SubscribeMechanismsStream> {
        self.mechanism_updates(request.into_inner()).map(Response::new)
    }

    async fn list_mechanisms(&self, request: Request<v1::ListMechanismsRequest>) -> Answer<v1::ListMechanismsResponse> {
        self.mechanisms_page(request.into_inner()).await.map(Response::new)
    }

    async fn list_faulting(&self, request: Request<v1::ListFaultingRequest>) -> Answer<v1::ListFaultingResponse> {
        self.faulting_page(request.into_inner()).await.map(Response::new)
    }

    async fn list_models(&self, _: Request<v1::ListModelsRequest>) -> Answer<v1::ListModelsResponse> {
        Ok(Response::new(v1::ListModelsResponse { models: Some(self.shared.models.borrow().clone()) }))
    }

    async fn reload_model(&self, _: Request<v1::ReloadModelRequest>) -> Answer<v1::ReloadModelResponse> {
        let refusal = |error| Status::invalid_argument(format!("the running model stays: {error:#}"));
        let proposal = models::read_files(self.shared.settings_path.clone()).await.map_err(refusal)?;
        let version = proposal.spec.version();
        self.ask(|reply| Input::Reload(proposal, Some(reply))).await?;
        Ok(Response::new(v1::ReloadModelResponse { version }))
    }

    async fn roll_back_model(&self, request: Request<v1::RollBackModelRequest>) -> Answer<v1::RollBackModelResponse> {
        let version = self.ask(|reply| Input::RollBack(request.into_inner().version, reply)).await?;
        let version =
            version.ok_or_else(|| Status::not_found("the store has no such version; ListModels names them"))?;
        Ok(Response::new(v1::RollBackModelResponse { version }))
    }

    async fn get_event(&self, request: Request<v1::GetEventRequest>) -> Answer<v1::GetEventResponse> {
        let (results, event_id) = (self.shared.results(), request.into_inner().event_id);
        let unknown = Status::not_found(format!("there is no settled event {}", quoted(&event_id)));
        blocking(move || results.event(&event_id)).await?.map(Response::new).ok_or(unknown)
    }

    async fn list_stations(&self, _: Request<v1::ListStationsRequest>) -> Answer<v1::ListStationsResponse> {
        let results = self.shared.results();
        Ok(Response::new(v1::ListStationsResponse {
            stations: results.survey.inventory.stations().iter().map(|station| results.station(station)).collect(),
        }))
    }

    async fn get_station(&self, request: Request<v1::GetStationRequest>) -> Answer<v1::GetStationResponse> {
        let (results, name) = (self.shared.results(), request.into_inner().station);
        let (network, code) = name.split_once('.').unwrap_or(("", &name));
        let station =
            results.survey.inventory.find(network, code).map_err(|reject| Status::not_found(reject.detail))?.clone();
        let (message, _easel) = (results.station(&station), self.studio.easels.acquire().await);
        Ok(Response::new(v1::GetStationResponse {
            station: Some(message),
            agreement: blocking(move || results.agreement(&station)).await?,
        }))
    }

    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Answer<v1::Status> {
        Ok(Response::new(super::updates::status(&self.shared)))
    }

    async fn get_figure(&self, request: Request<v1::GetFigureRequest>) -> Answer<v1::GetFigureResponse> {
        let svg = self.studio.draw(request.into_inner().query, &self.shared).await?;
        Ok(Response::new(v1::GetFigureResponse { svg }))
    }

    async fn acknowledge_alert(
        &self,
        request: Request<v1::AcknowledgeAlertRequest>,
    ) -> Answer<v1::AcknowledgeAlertResponse> {
        let caller = request.extensions().get::<Caller>().map_or("an operator".into(), |caller| caller.0.clone());
        let v1::AcknowledgeAlertRequest { alert_id, by } = request.into_inner();
        let by = if by.trim().is_empty() {
            caller
        } else {
            by.chars().filter(|c| !c.is_control()).take(LONGEST_NAME).collect()
        };
        let not_open = Status::not_found(format!("no open alert has the id {}", quoted(&alert_id)));
        let alert = self.ask(|reply| Input::Acknowledge { alert_id, by, reply }).await?.ok_or(not_open)?;
        Ok(Response::new(v1::AcknowledgeAlertResponse { alert: Some(alert) }))
    }

    async fn send_test_alert(&self, _: Request<v1::SendTestAlertRequest>) -> Answer<v1::SendTestAlertResponse> {
        let (sequence, alert) = self.ask(Input::TestAlert).await?;
        let mut attempts = self.shared.attempts.subscribe();
        // Whoever has not been tried by then is reported as such.
        let _ = tokio::time::timeout(
            TEST_PATIENCE,
            attempts.wait_for(|all| all.values().all(|last| last.sequence >= sequence)),
        )
        .await
        .is_ok();
        let deliveries = attempts.borrow().clone().into_iter().map(|(receiver, last)| {
            let busy = |cause: String| format!("it is still being sent an earlier alert: {cause}");
            let error = if last.sequence >= sequence {
                last.error
            } else {
                Some(last.error.map_or("no answer yet".into(), busy))
            };
            v1::Delivery { receiver, delivered: error.is_none(), error: error.unwrap_or_default() }
        });
        Ok(Response::new(v1::SendTestAlertResponse { alert: Some(alert), deliveries: deliveries.collect() }))
    }

    async fn find_region(&self, request: Request<v1::FindRegionRequest>) -> Answer<v1::FindRegionResponse> {
        self.find(&request.get_ref().region).map(Response::new)
    }

    type BackupStream = Updates<v1::BackupResponse>;

    async fn backup(&self, _: Request<v1::BackupRequest>) -> Answer<Self::BackupStream> {
        // The copy is made once the stream is read, since a large one outlasts the time limit of a request.
        let store = self.shared.store.clone();
        let pieces = futures_util::stream::try_unfold(None, move |file: Option<std::fs::File>| {
            let store = store.clone();
            blocking(move || {
                let (file, mut data) = (file.map_or_else(|| store.backup(), Ok)?, Vec::new());
                (&file).take(BACKUP_PIECE_BYTES).read_to_end(&mut data)?;
                anyhow::Ok((!data.is_empty()).then_some((v1::BackupResponse { data }, Some(file))))
            })
        });
        Ok(Response::new(pieces.boxed()))
    }
}
