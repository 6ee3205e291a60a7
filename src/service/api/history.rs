//! Pages of history.

use pbjson_types::Timestamp;
use tonic::Status;

use super::{Api, blocking};
use crate::engine::{EventKey, Solution};
use crate::formats::alerts::is_open;
use crate::formats::mechanisms;
use crate::formats::messages::{self, from_timestamp};
use crate::network::Time;
use crate::proto::v1;
use crate::store::{Page, Span};

const USUAL_PAGE: u32 = 100;
const LARGEST_PAGE: u32 = 1_000;

fn span(times: [Option<Timestamp>; 2], page_size: u32, token: &str, is_latest_first: bool) -> Result<Span, Status> {
    let [start, end] = times.map(|time| time.map(|time| EventKey::before(from_timestamp(&time))));
    let size = if page_size == 0 { USUAL_PAGE } else { page_size.min(LARGEST_PAGE) } as usize;
    let mut span =
        Span { start: start.unwrap_or(EventKey::FIRST), end: end.unwrap_or(EventKey::LAST), is_latest_first, size };
    if !token.is_empty() {
        *(if is_latest_first { &mut span.end } else { &mut span.start }) =
            read_token(token).ok_or_else(|| Status::invalid_argument("page_token is not one of ours"))?;
    }
    if span.start > span.end { Err(Status::invalid_argument("start_time is after end_time")) } else { Ok(span) }
}

/// Safe in a URL as it is.
fn token<T>(page: &Page<T>) -> String {
    let write = |key: &EventKey| {
        format!("{}.{}", key.time.micros(), key.event_id.bytes().map(|byte| format!("{byte:02x}")).collect::<String>())
    };
    page.next.as_ref().map(write).unwrap_or_default()
}

fn read_token(token: &str) -> Option<EventKey> {
    let (micros, hex) = token.split_once('.')?;
    let bytes: Option<Vec<u8>> =
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok()).collect();
    Some(EventKey { time: Time::from_micros(micros.parse().ok()?), event_id: String::from_utf8(bytes?).ok()?.into() })
}

impl Api {
    pub(super) async fn events_page(&self, request: v1::ListEventsRequest) -> Result<v1::ListEventsResponse, Status> {
        let span =
            span([request.start_time, request.end_time], request.page_size, &request.page_token, request.latest_first)?;
        let (wanted, shared) = (self.wanted(vec![request.region])?, self.shared.clone());
        let page = blocking(move || {
            shared.store.events(&span, |solution: Solution| {
                let regions = solution.regions(&shared.region_set);
                wanted
                    .includes_any(regions.iter().map(|name| name.as_str()))
                    .then(|| messages::event(&solution, &regions))
            })
        });
        page.await.map(|page| v1::ListEventsResponse { next_page_token: token(&page), events: page.items })
    }

    pub(super) async fn mechanisms_page(
        &self,
        request: v1::ListMechanismsRequest,
    ) -> Result<v1::ListMechanismsResponse, Status> {
        let span =
            span([request.start_time, request.end_time], request.page_size, &request.page_token, request.latest_first)?;
        let (wanted, shared) = (self.wanted(vec![request.region])?, self.shared.clone());
        let page = blocking(move || {
            shared.store.mechanisms(&span, |solved| {
                let regions = solved.regions(&shared.region_set);
                wanted
                    .includes_any(regions.iter().map(|name| name.as_str()))
                    .then(|| mechanisms::mechanism(&solved, &regions))
            })
        });
        page.await.map(|page| v1::ListMechanismsResponse { next_page_token: token(&page), mechanisms: page.items })
    }

    pub(super) async fn faulting_page(
        &self,
        request: v1::ListFaultingRequest,
    ) -> Result<v1::ListFaultingResponse, Status> {
        let span =
            span([request.start_time, request.end_time], request.page_size, &request.page_token, request.latest_first)?;
        self.check_served(&request.region)?;
        let store = self.shared.store.clone();
        let page = blocking(move || store.faulting(&request.region, &span)).await?;
        Ok(v1::ListFaultingResponse { next_page_token: token(&page), faulting: page.items })
    }

    pub(super) async fn axes_page(&self, request: v1::ListAxesRequest) -> Result<v1::ListAxesResponse, Status> {
        let span =
            span([request.start_time, request.end_time], request.page_size, &request.page_token, request.latest_first)?;
        let window = match v1::Window::try_from(request.window) {
            Ok(v1::Window::Unspecified | v1::Window::ByCount) => v1::Window::ByCount,
            Ok(v1::Window::ByTime) => v1::Window::ByTime,
            _ => return Err(Status::invalid_argument("only WINDOW_BY_COUNT and WINDOW_BY_TIME have a history")),
        };
        self.check_served(&request.region)?;
        let store = self.shared.store.clone();
        let page = blocking(move || store.axes(&request.region, window, &span)).await?;
        Ok(v1::ListAxesResponse { next_page_token: token(&page), axes: page.items })
    }

    pub(super) async fn alerts_page(&self, request: v1::ListAlertsRequest) -> Result<v1::ListAlertsResponse, Status> {
        let span =
            span([request.start_time, request.end_time], request.page_size, &request.page_token, request.latest_first)?;
        let (wanted, store) = (self.wanted(vec![request.region])?, self.shared.store.clone());
        let is_wanted = move |alert: &v1::Alert| {
            (request.alert_id.is_empty() || alert.alert_id == request.alert_id)
                && wanted.includes(&alert.region)
                && (is_open(alert) || !request.open_only)
                && (request.station.is_empty() || alert.station == request.station)
        };
        let page = blocking(move || store.alerts(&span, is_wanted)).await?;
        Ok(v1::ListAlertsResponse { next_page_token: token(&page), alerts: page.items })
    }
}
