//! An alert and its life cycle.

use serde::{Deserialize, Serialize};
use smol_str::{SmolStr, format_smolstr};

use super::{Shift, Sighting, Subject, Suspicion};
use crate::network::{Time, stable_hash};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AlertKind {
    StressShift,
    /// The region's pattern changed because its events moved; no one place is seen to have changed.
    ActivityMigration,
    StationPolarity,
}

impl AlertKind {
    pub fn label(self) -> &'static str {
        match self {
            Self::StressShift => "stress_shift",
            Self::ActivityMigration => "activity_migration",
            Self::StationPolarity => "station_polarity",
        }
    }
}

/// The last thing that happened to an alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AlertState {
    Raised,
    Updated,
    Acknowledged,
    Resolved,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
pub enum Resolution {
    #[error("the pattern is back to what it was")]
    Returned,
    #[error("the change has lasted, and is the new baseline")]
    NewBaseline,
    #[error("a stress shift has taken its place")]
    Superseded,
    #[error("the station agrees with the pattern again")]
    Recovered,
    #[error("the travel-time model changed, and the baseline is being gathered anew")]
    NewModel,
    #[error("its region was redrawn or removed, or alerts were switched off")]
    Unwatched,
    #[error("the station's entry in the reversals file has changed")]
    Listed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Evidence {
    Shift(Box<Shift>),
    Station(Suspicion),
}

pub enum Change {
    Raise(AlertKind, Evidence),
    /// More events have sharpened the figures.
    Refresh(Evidence),
    /// The pattern has moved on, so an acknowledgement no longer covers it.
    Escalate(Evidence),
    Resolve(Resolution, Option<Evidence>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    /// Follows from the kind, the subject and the event that raised it, so a replay gives the same id.
    pub id: SmolStr,
    pub kind: AlertKind,
    pub state: AlertState,
    pub revision: u32,
    /// Empty for a station's alert.
    pub region: SmolStr,
    pub event_id: SmolStr,
    /// The origin times of the event that raised it, and of the one that last changed it.
    pub time: Time,
    pub updated: Time,
    pub model_version: SmolStr,
    pub evidence: Evidence,
    pub acknowledged_by: Option<String>,
    pub resolution: Option<Resolution>,
}

impl Alert {
    pub(super) fn raise(kind: AlertKind, subject: &Subject, evidence: Evidence, event: &Sighting) -> Self {
        let (region, key) = match subject {
            Subject::Region(name) => (name.clone(), stable_hash(name.as_bytes())),
            Subject::Station(key) => (SmolStr::default(), *key),
        };
        let digest = stable_hash(format!("{key} {}", event.event_id).as_bytes());
        Self {
            id: format_smolstr!("{}-{:012x}", kind.label(), digest >> 16),
            kind,
            state: AlertState::Raised,
            revision: 1,
            region,
            event_id: event.event_id.clone(),
            time: event.time,
            updated: event.time,
            model_version: event.model_version.clone(),
            evidence,
            acknowledged_by: None,
            resolution: None,
        }
    }

    pub(super) fn apply(&mut self, change: Change, time: Time) {
        (self.state, self.revision, self.updated) = (AlertState::Updated, self.revision + 1, time);
        match change {
            Change::Refresh(evidence) => self.evidence = evidence,
            Change::Raise(_, evidence) | Change::Escalate(evidence) => {
                (self.evidence, self.acknowledged_by) = (evidence, None)
            }
            Change::Resolve(resolution, evidence) => {
                (self.state, self.resolution) = (AlertState::Resolved, Some(resolution));
                self.evidence = evidence.unwrap_or_else(|| self.evidence.clone());
            }
        }
    }
}
