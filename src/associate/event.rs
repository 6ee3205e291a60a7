//! An earthquake as the associator holds it, and what a pick is worth to it.

use nalgebra::{Matrix3, Matrix4, Vector3};
use serde::{Deserialize, Serialize};
use smol_str::{SmolStr, format_smolstr};

use super::grid::CELL_SHARE;
use super::window::{Arrival, Key};
use crate::locate::{OUTER_LIMIT_S, Trial, expected_error_s, slopes};
use crate::network::{Phase, Position, Time};
use crate::travel::Path;

const PREFIX: &str = "auto-";
/// Picks of one phase at one station that are this close are one arrival, picked twice.
pub const TWIN_S: f64 = 0.5;
/// What such a second pick, or a passive one, is worth: enough to be held, and no evidence.
pub const TOKEN_WORTH: f32 = 0.01;
/// The share of its hit rate that a station keeps just beyond the distance to which an event is heard.
const FAINT_SHARE: f32 = 0.2;
/// In standard errors, unless that is under the locator's own limit.
const FURTHEST_MISS: f64 = 6.0;

/// Whether the associator gave this id.
pub fn is_automatic(event_id: &str) -> bool {
    event_id.starts_with(PREFIX)
}

/// After its first pick, so that the same picks give the same id anywhere.
pub fn name_after(first: &Arrival) -> SmolStr {
    format_smolstr!("{PREFIX}{}-{}", first.pick.time.label(), first.pick.station)
}

/// A hypothesis of where and when.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub time: Time,
    pub position: Position,
    pub depth_km: f64,
    /// In north, east, depth and time.
    pub covariance: Matrix4<f64>,
    /// Stations within this distance are expected to pick it.
    pub heard_to_km: f32,
}

/// How a pick lies against a source.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub residual_s: f64,
    /// Of the pick and the model, without the source's own.
    pub error_s: f64,
    /// The log of how much likelier a pick at just this time is the source's than noise, if the station is sure to
    /// pick it.
    pub fit: f32,
}

impl Source {
    pub fn at(trial: Trial, epoch: Time, covariance: Matrix4<f64>, heard_to_km: f32) -> Self {
        Self {
            time: epoch.plus_seconds(trial.time_s),
            position: trial.position,
            depth_km: trial.depth_km,
            covariance,
            heard_to_km,
        }
    }

    /// Anywhere in a cell of the grid, at the time that the anchor then sets.
    pub fn in_cell(trial: Trial, epoch: Time, to_anchor: &Path) -> Self {
        let radius_km = 0.5 * CELL_SHARE * f64::from(to_anchor.distance_km).hypot(trial.depth_km) + 0.3;
        let moves = Matrix3::identity().insert_row(3, 0.0)
            - nalgebra::Vector4::w() * Vector3::from(to_anchor.slopes).cast().transpose();
        let mut covariance = moves * moves.transpose() * radius_km.powi(2);
        covariance[(3, 3)] += 0.05;
        Self::at(trial, epoch, covariance, f32::INFINITY)
    }

    pub fn trial(&self, epoch: Time) -> Trial {
        Trial { position: self.position, depth_km: self.depth_km, time_s: self.time.seconds_since(epoch) }
    }

    /// `delay_s` counts from the origin time. `None` if the pick is far off.
    #[inline]
    pub fn compare(
        &self,
        path: &Path,
        delay_s: f64,
        (phase, grade): (Phase, usize),
        roughness: f64,
        noise_per_s: f64,
    ) -> Option<Match> {
        let residual_s = delay_s - f64::from(path.time_s);
        if residual_s.abs() > 4.0 + 0.2 * delay_s {
            return None;
        }
        let (error_s, slopes) = (roughness * expected_error_s(phase, grade, path.time_s.into()), slopes(path));
        let variance = error_s * error_s + slopes.dot(&(self.covariance * slopes)).max(0.0);
        let squared = residual_s * residual_s;
        // Student's t with three degrees of freedom.
        let density = 0.3676 / (variance.sqrt() * (1.0 + squared / (3.0 * variance)).powi(2));
        (squared <= (FURTHEST_MISS * FURTHEST_MISS * variance).max(OUTER_LIMIT_S * OUTER_LIMIT_S)).then(|| Match {
            residual_s,
            error_s,
            fit: ((density / noise_per_s) as f32).ln(),
        })
    }
}

/// What a source gains by a pick, against that station's silence, in log odds.
pub fn worth(fit: f32, hit_rate: f32, distance_km: f32, heard_to_km: f32) -> f32 {
    fit + match distance_km <= heard_to_km {
        true => hit_rate / (1.0 - hit_rate),
        false => hit_rate * FAINT_SHARE * (heard_to_km / distance_km).powi(2),
    }
    .ln()
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Member {
    pub key: Key,
    pub slot: (u64, Phase),
    pub worth: f32,
    pub is_for_locating: bool,
}

impl Member {
    pub fn is_evidence(&self) -> bool {
        self.worth > TOKEN_WORTH
    }
}

/// The distinct phases and stations that a location would rest on.
pub fn count(members: &[Member]) -> (usize, usize) {
    let usable = members.iter().filter(|member| member.is_evidence() && member.is_for_locating);
    let mut stations: Vec<u64> = usable.map(|member| member.slot.0).collect();
    let phases = stations.len();
    stations.sort_unstable();
    stations.dedup();
    (phases, stations.len())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub name: SmolStr,
    pub source: Source,
    pub members: Vec<Member>,
    /// How many members it had when it was last fitted, and when the grid was last searched for it.
    pub fitted_with: usize,
    pub searched_with: usize,
    /// How many it has lost since that search.
    pub lost: usize,
    pub is_to_be_reviewed: bool,
    /// Since it last had a new pick.
    pub reviews: u8,
    /// The stations' habits have been learnt from it.
    pub has_taught: bool,
}

impl Event {
    /// The pick that stands for a station and phase.
    pub fn holder(&self, slot: (u64, Phase)) -> Option<&Member> {
        self.members.iter().find(|member| member.slot == slot && member.is_evidence())
    }

    pub fn first(&self) -> Option<&Member> {
        self.members
            .iter()
            .filter(|member| member.is_evidence())
            .min_by_key(|member| (member.slot.1, member.key.0, member.slot.0))
    }
}
