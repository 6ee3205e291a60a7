//! Summarises regions off the engine's thread. A region that changes while it waits is summarised once.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

use smol_str::SmolStr;

use super::shared::Shared;
use super::telemetry;
use crate::engine::{FaultingView, RegionView};
use crate::formats::{mechanisms, messages};
use crate::present::RegionSnapshot;
use crate::proto::v1;

#[derive(Default)]
struct Waiting {
    views: BTreeMap<SmolStr, RegionView>,
    /// First come, first served, so that a busy region starves no other.
    order: VecDeque<SmolStr>,
    is_closed: bool,
}

#[derive(Default)]
struct Mailbox {
    waiting: Mutex<Waiting>,
    changed: Condvar,
}

impl Mailbox {
    fn change(&self, change: impl FnOnce(&mut Waiting)) {
        change(&mut self.waiting.lock().unwrap_or_else(PoisonError::into_inner));
        self.changed.notify_one();
    }

    fn next(&self) -> Option<RegionView> {
        let waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let is_idle = |waiting: &mut Waiting| waiting.order.is_empty() && !waiting.is_closed;
        let mut waiting = self.changed.wait_while(waiting, is_idle).unwrap_or_else(PoisonError::into_inner);
        let name = waiting.order.pop_front()?;
        waiting.views.remove(&name)
    }
}

/// Dropping it lets the publisher finish.
pub struct ViewSender(Arc<Mailbox>);

pub struct Publisher {
    mailbox: Arc<Mailbox>,
    shared: Arc<Shared>,
}

pub fn channel(shared: Arc<Shared>) -> (ViewSender, Publisher) {
    let mailbox = Arc::<Mailbox>::default();
    (ViewSender(mailbox.clone()), Publisher { mailbox, shared })
}

impl ViewSender {
    pub fn send(&self, view: RegionView) {
        self.0.change(|waiting| {
            let name = view.all.region.clone();
            if waiting.views.insert(name.clone(), view).is_none() {
                waiting.order.push_back(name);
            }
        });
    }
}

impl Drop for ViewSender {
    fn drop(&mut self) {
        self.0.change(|waiting| waiting.is_closed = true);
    }
}

impl Publisher {
    pub fn run(self) -> anyhow::Result<()> {
        while let Some(view) = self.mailbox.next() {
            publish(&self.shared, view);
        }
        Ok(())
    }
}

pub fn publish(shared: &Shared, view: RegionView) {
    let started = Instant::now();
    let (name, message) = (view.all.region.clone(), messages::region(&view));
    replace(shared, name, |_| Some((view, message)));
    telemetry::stage("summarise", started);
}

pub fn publish_faulting(shared: &Shared, views: &[FaultingView; 3]) {
    let name = views[0].region.clone();
    shared.faulting.insert(name.clone(), views.each_ref().map(mechanisms::faulting));
    replace(shared, name, |former| former.map(|former| (former.view.clone(), former.message.clone())));
}

/// Two threads each bring half of a region. The entry's lock keeps either from undoing the other's.
fn replace(
    shared: &Shared,
    name: SmolStr,
    axes: impl FnOnce(Option<&RegionSnapshot>) -> Option<(RegionView, v1::Region)>,
) {
    let entry = shared.regions.entry(name.clone());
    let former = if let dashmap::Entry::Occupied(former) = &entry { Some(former.get().clone()) } else { None };
    let Some((view, mut message)) = axes(former.as_deref()) else { return };
    if let Some(faulting) = shared.faulting.get(&name) {
        mechanisms::attach(&mut message, faulting.clone());
    }
    let snapshot = Arc::new(RegionSnapshot { view, message });
    let _locked = entry.insert(snapshot.clone());
    if former.is_none_or(|former| former.message != snapshot.message) {
        shared.axes.publish(name, snapshot);
    }
}
