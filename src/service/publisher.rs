//! Summarises regions off the engine's thread. A region that changes while it waits is summarised once.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

use smol_str::SmolStr;

use super::shared::{RegionSnapshot, Shared};
use super::telemetry;
use crate::engine::RegionView;
use crate::formats::messages;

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
    let name = view.all.region.clone();
    let snapshot = Arc::new(RegionSnapshot { message: messages::region(&view), view });
    let former = shared.regions.insert(name.clone(), snapshot.clone());
    if former.is_none_or(|former| former.message != snapshot.message) {
        shared.axes.publish(name, snapshot);
    }
    telemetry::stage("summarise", started);
}
