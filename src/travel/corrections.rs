//! What is added to a model's times: the Travel Time Group's station terms and distance terms.

use serde::{Deserialize, Serialize};

use crate::network::Phase;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Corrections {
    pub stations: Vec<StationTerm>,
    /// Each phase's in order of distance. The term is linear between them, and level beyond.
    pub distances: Vec<DistanceTerm>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StationTerm {
    /// `NET.STA`.
    pub station: String,
    pub phase: Phase,
    pub term_s: f64,
    #[serde(default)]
    pub error_s: f64,
    #[serde(default)]
    pub readings: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DistanceTerm {
    pub distance_km: f64,
    pub phase: Phase,
    pub term_s: f64,
    #[serde(default)]
    pub error_s: f64,
}

impl Corrections {
    /// The distance terms.
    pub fn by_phase(&self) -> [Vec<DistanceTerm>; 2] {
        [Phase::P, Phase::S].map(|phase| self.distances.iter().copied().filter(|term| term.phase == phase).collect())
    }
}

/// One phase's term and its slope.
#[inline]
pub fn interpolate(terms: &[DistanceTerm], distance_km: f64) -> (f64, f64) {
    let next = terms.partition_point(|term| term.distance_km <= distance_km);
    match (next.checked_sub(1).map(|last| &terms[last]), terms.get(next)) {
        (Some(near), Some(far)) => {
            let slope = (far.term_s - near.term_s) / (far.distance_km - near.distance_km);
            (near.term_s + slope * (distance_km - near.distance_km), slope)
        }
        (near, far) => (near.or(far).map_or(0.0, |term| term.term_s), 0.0),
    }
}
