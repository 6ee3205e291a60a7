use serde::{Deserialize, Serialize};

/// `M = slope * log10(duration in s) + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DurationMagnitude {
    pub slope: f64,
    pub offset: f64,
}

/// Nishida's (1973), for the Tottori network.
impl Default for DurationMagnitude {
    fn default() -> Self {
        Self { slope: 4.1, offset: -5.1 }
    }
}

impl DurationMagnitude {
    pub fn of(&self, duration_s: f64) -> f64 {
        self.slope * duration_s.log10() + self.offset
    }
}
