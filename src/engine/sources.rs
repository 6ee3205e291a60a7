//! What differs between the streams that picks come by.

use std::collections::BTreeMap;

use smol_str::SmolStr;

/// A stream of picks with an order of its own, such as one Kafka partition. Sources may run at different speeds.
pub type Source = SmolStr;

/// Follows a topic's name in the associator's own reading of it. No topic's name can hold it.
pub const UNASSOCIATED: char = '+';

/// Without the partition or [`UNASSOCIATED`].
pub fn topic_of(source: &str) -> &str {
    source.split(['/', UNASSOCIATED]).next().unwrap_or(source)
}

/// Which of a source's picks a locator answers for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    All,
    WithIds,
    WithoutIds,
}

impl Duty {
    /// One locator associates for all: whichever has the first partition of the first topic.
    pub fn in_group(source: &str) -> Self {
        if source.contains(UNASSOCIATED) { Self::WithoutIds } else { Self::WithIds }
    }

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
        self.named.get(topic_of(source)).copied().unwrap_or(self.usual)
    }
}
