use std::collections::BTreeSet;

use crate::network::stable_hash;

/// The part of the regions and stations that one aggregator answers for. Each name falls in one of `count` shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shares {
    pub count: u32,
    pub held: BTreeSet<u32>,
}

impl Shares {
    pub fn all() -> Self {
        Self { count: 1, held: [0].into() }
    }

    pub fn none() -> Self {
        Self { count: 1, held: BTreeSet::new() }
    }

    pub fn share_of(name: &str, count: u32) -> u32 {
        (stable_hash(name.as_bytes()) % u64::from(count.max(1))) as u32
    }

    pub fn includes(&self, name: &str) -> bool {
        self.held.contains(&Self::share_of(name, self.count))
    }
}
