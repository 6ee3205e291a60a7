//! Retention.

use super::Runner;
use crate::network::Time;

/// At each tick, so that a shortened retention holds up no picks.
const MOST_EXPIRED: usize = 1_000;

impl Runner {
    pub(super) fn expire(&mut self) -> anyhow::Result<()> {
        let store = &mut self.engine.archive;
        let Some(before) =
            self.retention_days.zip(store.latest()?).map(|(days, latest)| latest.plus_seconds(-days * Time::DAY_S))
        else {
            return Ok(());
        };
        let expired = store.expire_events(before, MOST_EXPIRED)?;
        if expired.is_empty() {
            return Ok(());
        }
        self.is_dirty = true;
        // A locator keeps solutions, but stacks none.
        expired.iter().filter(|_| !self.engine.is_split).for_each(|solution| self.engine.aggregator.expire(solution));
        self.engine.aggregator.region_names().try_for_each(|region| store.expire_history(region, before))?;
        Ok(store.expire_alerts(before)?)
    }
}
