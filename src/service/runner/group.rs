//! The daemon as one of a group.
//!
//! Locators relay settled events through one ordered topic. Every aggregator reads all of it, and so reaches the same
//! alerts; the regions that each serves, writes up and delivers for are shared out.

use std::time::Instant;

use super::Runner;
use crate::config::Role;
use crate::engine::{ASSOCIATED, Archive, Duty, Report, Shares, Source, Update};
use crate::formats::{alerts, messages};
use crate::network::Time;
use crate::proto::v1;
use crate::service::relayed::Relayed;
use crate::store::Outgoing;

impl Runner {
    /// Does nothing unless this is a locator.
    pub(super) fn relay_reports(&mut self) -> anyhow::Result<()> {
        if !self.engine.is_split {
            return Ok(());
        }
        for report in self.engine.locator.reports(&mut self.engine.archive)? {
            match report {
                Report::Event(solution) => {
                    self.announce_event(&solution, &solution.regions(&self.shared.region_set), Vec::new())?;
                    if solution.is_settled {
                        self.engine.archive.put_solution(&solution)?;
                        self.relay(&Relayed::Event(solution))?;
                    }
                }
                Report::Progress { source, horizon } => {
                    // The topic is kept for ever, so idleness is not repeated at every tick.
                    let is_recent = |said: &Instant| said.elapsed().as_secs_f64() < self.settings.settle_s / 3.0;
                    match self.said_idle.get(&source) {
                        _ if horizon != Time::MAX => self.said_idle.remove(&source),
                        Some(said) if is_recent(said) => continue,
                        _ => self.said_idle.insert(source.clone(), Instant::now()),
                    };
                    // The associator has got as far as all its own readings together.
                    let is_own =
                        |name: &Source| *name == source || (source == ASSOCIATED && Duty::in_group(name).associates());
                    let offset =
                        self.places.offsets.iter().filter(|(name, _)| is_own(name)).map(|(_, offset)| offset).sum();
                    self.relay(&Relayed::Progress { source, offset, horizon })?;
                }
            }
        }
        Ok(())
    }

    fn relay(&mut self, message: &Relayed) -> anyhow::Result<()> {
        let Some(kafka) = self.kafka.as_ref().filter(|kafka| kafka.role != Role::All) else { return Ok(()) };
        self.is_dirty = true;
        let message = Outgoing {
            topic: kafka.settled_topic(),
            partition: Some(0),
            key: String::new(),
            headers: Vec::new(),
            payload: message.encode()?,
        };
        Ok(self.engine.archive.post(&message)?)
    }

    pub(super) fn take_relayed(&mut self, message: Relayed) -> anyhow::Result<()> {
        let report = match message {
            // A locator may be a version ahead, or behind.
            Relayed::Event(solution) => match &solution.origin {
                Ok(origin) if origin.model_version == self.settings.survey.version() => Report::Event(solution),
                _ => Report::Event(self.settings.survey.solve_again(&solution).into()),
            },
            Relayed::Model(proposal) => return self.adopt(proposal),
            Relayed::Progress { source, offset, horizon } => {
                // A locator that has taken a partition over retreads what its last owner reported.
                if self.places.reported.get(&source).is_some_and(|&known| known > (offset, horizon)) {
                    return Ok(());
                }
                self.places.reported.insert(source.clone(), (offset, horizon));
                Report::Progress { source, horizon }
            }
            Relayed::Acknowledged { alert_id, by } => return self.acknowledge_here(&alert_id, &by).map(drop),
        };
        Ok(self.engine.aggregator.take(report, &mut self.engine.archive)?)
    }

    /// `None` unless the alert is open.
    pub(super) fn acknowledge(&mut self, alert_id: String, by: String) -> anyhow::Result<Option<v1::Alert>> {
        let alert = self.acknowledge_here(&alert_id, &by)?;
        if alert.is_some() {
            self.relay(&Relayed::Acknowledged { alert_id, by })?;
        }
        Ok(alert)
    }

    fn acknowledge_here(&mut self, alert_id: &str, by: &str) -> anyhow::Result<Option<v1::Alert>> {
        let alert = self.engine.aggregator.acknowledge(alert_id, by).map(|alert| alerts::alert(&alert));
        self.announce_updates()?;
        Ok(alert)
    }

    pub(super) fn expect(&mut self, sources: Vec<Source>) {
        self.engine.aggregator.keep_sources(|source| sources.contains(source));
        sources.into_iter().for_each(|source| self.engine.aggregator.expect(source));
    }

    pub(super) fn change_shares(&mut self, shares: Shares) -> anyhow::Result<()> {
        self.announce_updates()?;
        self.retrace(shares.clone())?;
        let former = self.shared.shares.send_replace(shares.clone());
        // Their last owner may have died before it could deliver them.
        let is_gained =
            |alert: &v1::Alert| shares.includes(alerts::subject(alert)) && !former.includes(alerts::subject(alert));
        let gained: Vec<v1::Alert> =
            self.engine.aggregator.open_alerts().map(alerts::alert).filter(is_gained).collect();
        gained.into_iter().try_for_each(|alert| self.journal_alert(alert).map(drop))
    }

    /// Writes what the histories of these shares' regions lack.
    pub(super) fn retrace(&mut self, shares: Shares) -> anyhow::Result<()> {
        let store = &self.engine.archive;
        Ok(self.engine.aggregator.set_shares(shares, store, |update| match update {
            Update::History { window, end } => store.put_axes([(&messages::axes(&window), &end)]),
            _ => Ok(()),
        })?)
    }
}
