//! The three streams of updates.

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

    fn seated<T: Send + 'static>(
        &self,
        name: &'static str,
        updates: impl Stream<Item = T> + Send + 'static,
    ) -> Result<Updates<T>, Status> {
        let permit = self
            .seats
            .clone()
            .try_acquire_owned()
            .map_err(|_| over_limit(format!("{MOST_SUBSCRIBERS} subscribers")))?;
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
        let (wanted, feed, mut missed) = (self.wanted(request.regions)?, &self.shared.events, false);
        let after = resume(feed, request.after_sequence)?.unwrap_or_else(|| feed.before_latest(RECENT_EVENTS));
        let updates = feed.subscribe(after).filter_map(move |Item { sequence, value, missed: now }| {
            missed |= now;
            let regions = value
                .message
                .regions
                .iter()
                .map(String::as_str)
                .chain(value.former_regions.iter().map(|name| name.as_str()));
            let is_wanted = (value.message.settled || !request.settled_only) && wanted.includes_any(regions);
            ready(is_wanted.then(|| v1::SubscribeOriginsResponse {
                sequence,
                event: Some(value.message.clone()),
                missed: std::mem::take(&mut missed),
            }))
        });
        self.seated("origins", updates)
    }

    pub(super) fn alert_updates(
        &self,
        request: v1::SubscribeAlertsRequest,
    ) -> Result<Updates<v1::SubscribeAlertsResponse>, Status> {
        let (wanted, feed, mut missed) = (self.wanted_here(request.regions)?, &self.shared.alerts, false);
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
        let updates = futures_util::stream::iter(open).chain(feed.subscribe(after)).filter_map(
            move |Item { sequence, value, missed: now }| {
                missed |= now;
                let is_wanted = value.region.is_empty() || wanted.includes(&value.region);
                ready(is_wanted.then(|| v1::SubscribeAlertsResponse {
                    sequence,
                    alert: Some((*value).clone()),
                    missed: std::mem::take(&mut missed),
                }))
            },
        );
        self.seated("alerts", updates)
    }
}
