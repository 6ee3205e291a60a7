//! The streams of updates.

use std::future::ready;

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt};
use tokio::sync::OwnedSemaphorePermit;
use tonic::Status;

use super::{Api, MOST_SUBSCRIBERS, no_such_region, over_limit};
use crate::engine::Shares;
use crate::network::Mesh;
use crate::proto::v1;
use crate::service::feed::{Feed, Item};
use crate::service::shared::EventUpdate;

/// How many events a new subscriber is sent at first.
const RECENT_EVENTS: usize = 1_000;

pub type Updates<T> = BoxStream<'static, Result<T, Status>>;

/// The regions that a caller asked for.
pub struct Wanted(Vec<String>);

impl Wanted {
    pub fn includes(&self, region: &str) -> bool {
        self.includes_any([region])
    }

    pub fn includes_any<'a>(&self, regions: impl IntoIterator<Item = &'a str>) -> bool {
        let is_within = |region: &str, name: &str| {
            region.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(Mesh::SEPARATOR))
        };
        self.0.is_empty() || regions.into_iter().any(|region| self.0.iter().any(|name| is_within(region, name)))
    }
}

/// A subscriber's place under the limit, and in the metric.
struct Seat {
    gauge: metrics::Gauge,
    _permit: OwnedSemaphorePermit,
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.gauge.decrement(1);
    }
}

/// `None` for a subscriber that is not resuming.
fn resume<T>(feed: &Feed<T>, after: u64) -> Result<Option<u64>, Status> {
    match after {
        0 => Ok(None),
        _ if feed.can_resume(after) => Ok(Some(after)),
        _ => Err(Status::out_of_range(format!(
            "sequence {after} is too old, or is another store's; subscribe without it, and list what was missed"
        ))),
    }
}

/// A gap before an item that is not wanted is reported with the next that is.
fn filtered<T>(items: impl Stream<Item = Item<T>>, is_wanted: impl Fn(&T) -> bool) -> impl Stream<Item = Item<T>> {
    let mut missed = false;
    items.filter_map(move |item| {
        missed |= item.missed;
        ready(is_wanted(&item.value).then(|| Item { missed: std::mem::take(&mut missed), ..item }))
    })
}

impl Api {
    pub(super) fn wanted(&self, mut names: Vec<String>) -> Result<Wanted, Status> {
        names.retain(|name| !name.is_empty());
        match names.iter().find(|name| !self.shared.region_set.knows(name)) {
            Some(unknown) => Err(no_such_region(unknown)),
            None => Ok(Wanted(names)),
        }
    }

    /// Likewise, where a region that is served elsewhere would be silent.
    fn wanted_here(&self, names: Vec<String>) -> Result<Wanted, Status> {
        let is_mesh = |name: &String| self.shared.region_set.meshes.iter().any(|mesh| mesh.name == *name);
        let wanted = self.wanted(names)?;
        wanted.0.iter().filter(|name| !is_mesh(name)).try_for_each(|name| self.check_served(name))?;
        Ok(wanted)
    }

    pub(super) fn seated<T: Send + 'static>(
        &self,
        name: &'static str,
        updates: impl Stream<Item = T> + Send + 'static,
    ) -> Result<Updates<T>, Status> {
        let permit = self.seats.clone().try_acquire_owned().map_err(|_| {
            let mut status = over_limit(format!("{MOST_SUBSCRIBERS} subscribers"));
            status.metadata_mut().insert(super::RETRY_AFTER, 10.into());
            status
        })?;
        let seat = Seat { gauge: metrics::gauge!("firstmotion_subscribers", "stream" => name), _permit: permit };
        seat.gauge.increment(1);
        // A subscriber whose regions have moved must hear of it, and not just hear nothing.
        let (mut shares, held) = (self.shared.shares.subscribe(), self.shared.shares.borrow().held.clone());
        let has_lost = move |now: &Shares| !held.is_subset(&now.held);
        let (watching, is_lost) = (shares.clone(), has_lost.clone());
        let updates = updates.take_until(async move { drop(shares.wait_for(has_lost).await) }).map(Ok);
        let ending = futures_util::stream::once(async move {
            drop(seat);
            is_lost(&watching.borrow())
                .then(|| Err(Status::unavailable("regions have moved to another aggregator; FindRegion says where")))
        });
        Ok(updates.chain(ending.filter_map(ready)).boxed())
    }

    pub(super) fn axes_updates(
        &self,
        request: v1::SubscribeAxesRequest,
    ) -> Result<Updates<v1::SubscribeAxesResponse>, Status> {
        let (wanted, shared) = (self.wanted_here(request.regions)?, self.shared.clone());
        let after = resume(&shared.axes, request.after_sequence).unwrap_or(None).unwrap_or(shared.axes.floor());
        let updates = shared.axes.subscribe(after).filter(move |item| {
            ready(wanted.includes(&item.value.message.name) && shared.serves(&item.value.message.name))
        });
        self.seated(
            "axes",
            updates.map(|item| v1::SubscribeAxesResponse {
                sequence: item.sequence,
                region: Some(item.value.message.clone()),
            }),
        )
    }

    pub(super) fn origin_updates(
        &self,
        request: v1::SubscribeOriginsRequest,
    ) -> Result<Updates<v1::SubscribeOriginsResponse>, Status> {
        let (wanted, feed) = (self.wanted(request.regions)?, &self.shared.events);
        let after = resume(feed, request.after_sequence)?.unwrap_or_else(|| feed.before_latest(RECENT_EVENTS));
        let is_wanted = move |update: &EventUpdate| {
            let regions = update
                .message
                .regions
                .iter()
                .map(String::as_str)
                .chain(update.former_regions.iter().map(|name| name.as_str()));
            (update.message.settled || !request.settled_only) && wanted.includes_any(regions)
        };
        let updates = filtered(feed.subscribe(after), is_wanted);
        self.seated(
            "origins",
            updates.map(|Item { sequence, value, missed }| v1::SubscribeOriginsResponse {
                sequence,
                event: Some(value.message.clone()),
                missed,
            }),
        )
    }

    pub(super) fn mechanism_updates(
        &self,
        request: v1::SubscribeMechanismsRequest,
    ) -> Result<Updates<v1::SubscribeMechanismsResponse>, Status> {
        let (wanted, feed) = (self.wanted(request.regions)?, &self.shared.mechanisms);
        let after = resume(feed, request.after_sequence)?.unwrap_or_else(|| feed.before_latest(RECENT_EVENTS));
        let is_wanted = move |message: &v1::Mechanism| {
            message.time.is_none() || wanted.includes_any(message.regions.iter().map(String::as_str))
        };
        let updates = filtered(feed.subscribe(after), is_wanted);
        self.seated(
            "mechanisms",
            updates.map(|Item { sequence, value, missed }| v1::SubscribeMechanismsResponse {
                sequence,
                mechanism: Some((*value).clone()),
                missed,
            }),
        )
    }

    pub(super) fn alert_updates(
        &self,
        request: v1::SubscribeAlertsRequest,
    ) -> Result<Updates<v1::SubscribeAlertsResponse>, Status> {
        let (wanted, feed) = (self.wanted_here(request.regions)?, &self.shared.alerts);
        let (after, mut open) = resume(feed, request.after_sequence)?
            .map_or_else(|| (feed.latest(), self.shared.open_alerts()), |after| (after, Vec::new()));
        open.retain(|(sequence, _)| *sequence <= after);
        // Only the last of the open alerts can be resumed after, so those before it have no number.
        let last = open.len();
        let open = (1..).zip(open).map(move |(place, (_, value))| Item {
            sequence: if place == last { after } else { 0 },
            value,
            missed: false,
        });
        let updates = filtered(futures_util::stream::iter(open).chain(feed.subscribe(after)), move |alert| {
            alert.region.is_empty() || wanted.includes(&alert.region)
        });
        self.seated(
            "alerts",
            updates.map(|Item { sequence, value, missed }| v1::SubscribeAlertsResponse {
                sequence,
                alert: Some((*value).clone()),
                missed,
            }),
        )
    }
}
