//! Passes the engine's updates on: to subscribers, to the history, and to the outbox.

use std::sync::Arc;

use serde::Serialize;
use smol_str::SmolStr;

use super::Runner;
use crate::config::{Encoding, KafkaSettings, Outputs, Role};
use crate::engine::{Solution, Source, Update};
use crate::formats::{alerts, messages, prose};
use crate::network::{Reject, Time};
use crate::present;
use crate::proto::v1;
use crate::service::Place;
use crate::service::shared::{ALERTS_JOURNAL, EVENTS_JOURNAL, EventUpdate, alert_key};
use crate::store::{Outgoing, Store};

/// Puts a result in the outbox, if it has a topic.
fn post<M: prost::Message + Serialize>(
    store: &Store,
    kafka: Option<&KafkaSettings>,
    topic: fn(&Outputs) -> &Option<String>,
    key: &str,
    message: &M,
) -> anyhow::Result<()> {
    let Some((outputs, topic)) = kafka.and_then(|kafka| Some((&kafka.outputs, topic(&kafka.outputs).clone()?))) else {
        return Ok(());
    };
    let payload =
        if outputs.encoding == Encoding::Json { serde_json::to_vec(message)? } else { message.encode_to_vec() };
    Ok(store.post(&Outgoing { topic, partition: None, key: key.into(), headers: Vec::new(), payload })?)
}

impl Runner {
    pub(super) fn announce_updates(&mut self) -> anyhow::Result<()> {
        present::with_axes(self.engine.aggregator.updates()).try_for_each(|(update, axes)| self.announce(update, axes))
    }

    fn announce(&mut self, update: Update, axes: Option<Box<v1::Axes>>) -> anyhow::Result<()> {
        match update {
            Update::Event { solution, regions, former_regions } => {
                return self.announce_event(&solution, &regions, former_regions);
            }
            Update::History { end, .. } => {
                let Some(axes) = axes.map(|axes| *axes) else { return Ok(()) };
                self.engine.archive.put_axes([(&axes, &end)])?;
                post(&self.engine.archive, self.kafka.as_ref(), |outputs| &outputs.axes, &axes.region, &axes)?;
            }
            Update::Alert(alert) => self.record_alert(alerts::alert(&alert))?,
            Update::Mechanism(job) => self.engine.archive.queue_job(&job)?,
            Update::Redrawn { region } => self.engine.archive.expire_history(&region, Time::MAX)?,
        }
        self.is_dirty = true;
        Ok(())
    }

    pub(super) fn announce_event(
        &mut self,
        solution: &Solution,
        regions: &[SmolStr],
        former_regions: Vec<SmolStr>,
    ) -> anyhow::Result<()> {
        let update = Arc::new(EventUpdate { message: messages::event(solution, regions), former_regions });
        let sequence = self.shared.events.publish(solution.event_id.clone(), update.clone());
        if !solution.is_settled {
            return Ok(());
        }
        (self.is_dirty, self.settled_events) = (true, self.settled_events + 1);
        let outcome = match solution.origin {
            Ok(_) => "located",
            Err(_) if solution.pick_count() == 0 => "withdrawn",
            Err(_) => "unlocated",
        };
        metrics::counter!("firstmotion_events_settled_total", "outcome" => outcome).increment(1);
        self.engine.archive.append(EVENTS_JOURNAL, sequence, &update.message, self.shared.events.floor())?;
        // In a group it is the locators that publish origins.
        let kafka = self.kafka.as_ref().filter(|kafka| kafka.role != Role::Aggregator);
        post(&self.engine.archive, kafka, |outputs| &outputs.origins, &solution.event_id, &update.message)
    }

    /// Every aggregator of a group keeps every alert, and one announces it.
    pub(super) fn record_alert(&mut self, alert: v1::Alert) -> anyhow::Result<()> {
        self.engine.archive.put_alert(&alert)?;
        if self.shared.serves(alerts::subject(&alert)) {
            self.journal_alert(alert)?;
        } else {
            self.shared.open.remove(&alert.alert_id);
        }
        Ok(())
    }

    /// Returns the number under which it will be announced.
    pub(super) fn journal_alert(&mut self, alert: v1::Alert) -> anyhow::Result<u64> {
        let sequence = self.alerts.last().map_or(self.shared.alerts.latest(), |last| last.0) + 1;
        self.engine.archive.append(ALERTS_JOURNAL, sequence, &alert, self.shared.alerts.floor())?;
        post(&self.engine.archive, self.kafka.as_ref(), |outputs| &outputs.alerts, &alert.alert_id, &alert)?;
        self.alerts.push((sequence, alert));
        Ok(sequence)
    }

    /// Nobody is woken by an alert that a crash could still take back.
    pub(super) fn publish_alerts(&mut self) {
        for (sequence, alert) in self.alerts.drain(..) {
            if alert.state() == v1::AlertState::Raised {
                metrics::counter!("firstmotion_alerts_total", "kind" => alerts::kind_label(alert.kind())).increment(1);
            }
            if alert.state() != v1::AlertState::Updated {
                tracing::info!(target: "alerts", "{}", prose::alert(&alert));
            }
            let alert = Arc::new(alert);
            if alerts::is_open(&alert) {
                self.shared.open.insert(alert.alert_id.clone(), (sequence, alert.clone()));
            } else {
                self.shared.open.remove(&alert.alert_id);
            }
            self.shared.alerts.publish(alert_key(&alert), alert);
        }
    }

    pub(super) fn post_dead_letter(
        &self,
        source: &Source,
        place: Place,
        reject: &Reject,
        payload: Vec<u8>,
    ) -> anyhow::Result<()> {
        let (Some(topic), Place::Offset(offset)) =
            (self.kafka.as_ref().and_then(|kafka| kafka.outputs.dead_letters.clone()), place)
        else {
            return Ok(());
        };
        let headers = [
            ("reason", reject.reason.label().into()),
            ("detail", reject.detail.clone()),
            ("source", source.to_string()),
            ("offset", offset.to_string()),
        ];
        let headers = headers.map(|(name, value)| (name.into(), value)).into();
        Ok(self.engine.archive.post(&Outgoing {
            topic,
            partition: None,
            key: reject.reason.label().into(),
            headers,
            payload,
        })?)
    }
}
