//! What differs between the streams that picks come by.

use std::collections::BTreeMap;

use smol_str::SmolStr;

/// A stream of picks with an order of its own, such as one Kafka partition. Sources may run at different speeds.
pub type Source = SmolStr;

/// Which of a source's picks a locator answers for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    All,
    WithIds,
    WithoutIds,
}

impl Duty {
    pub fn associates(self) -> bool {
        self != Self::WithIds
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceRules {
    /// Its first motions are as recorded. If not, its producer has already turned those of channels that point down.
    pub apply_dip: bool,
    /// If not, its picks are associated afresh.
    pub use_event_ids: bool,
}

impl Default for SourceRules {
    fn default() -> Self {
        Self { apply_dip: true, use_event_ids: true }
    }
}

#[derive(Clone, Debug, Default)]
pub struct SourceSettings {
    pub usual: SourceRules,
    /// By topic, or for "api" or "files".
    pub named: BTreeMap<String, SourceRules>,
}

impl SourceSettings {
    pub fn rules(&self, source: &str) -> SourceRules {
        if self.named.is_empty() {
            return self.usual;
        }
        source.split(['/', '+']).next().and_then(|name| self.named.get(name)).copied().unwrap_or(self.usual)
    }
}
