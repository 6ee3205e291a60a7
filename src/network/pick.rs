use std::fmt;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::{Code, Hypocentre, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Phase {
    P,
    S,
}

impl Phase {
    pub fn name(self) -> &'static str {
        if self == Self::P { "P" } else { "S" }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The direction in which the trace first moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum FirstMotion {
    Up,
    Down,
}

impl FirstMotion {
    pub fn opposite(self) -> Self {
        if self == Self::Up { Self::Down } else { Self::Up }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Onset {
    Impulsive,
    Emergent,
    Questionable,
    /// A picker's own trust in its first motion, in percent: the chance that it is right, less that of the opposite.
    Scored(u8),
}

/// One reading of one phase. The order of the fields is the order in which an event keeps its picks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pick {
    pub station: Code,
    pub network: Code,
    pub phase: Phase,
    pub time: Time,
    pub location: Code,
    pub channel: Code,
    pub first_motion: Option<FirstMotion>,
    pub onset: Option<Onset>,
    /// Hypoinverse's code: 0 best, 3 poor, 4 to 9 not for locating.
    pub quality_code: u8,
    pub coda_ms: Option<u32>,
    /// The producer's name for the pick within its event. Empty if it has none.
    pub id: SmolStr,
    pub revision: u32,
}

impl Pick {
    /// A pick of the best grade, with nothing but what is required.
    pub fn new(network: &str, station: &str, phase: Phase, time: Time) -> Self {
        Self {
            station: station.into(),
            network: network.into(),
            phase,
            time,
            location: Code::default(),
            channel: Code::default(),
            first_motion: None,
            onset: None,
            quality_code: 0,
            coda_ms: None,
            id: SmolStr::default(),
            revision: 0,
        }
    }

    pub fn is_for_locating(&self) -> bool {
        self.quality_code < 4
    }

    /// Codes 5 to 9 are codes 0 to 4 of a pick that was switched off for locating.
    pub fn grade(&self) -> usize {
        usize::from(self.quality_code % 5)
    }

    /// How far the first motion can be trusted, from 0 to 1.
    pub fn polarity_quality(&self) -> f64 {
        if self.phase != Phase::P || self.first_motion.is_none() {
            return 0.0;
        }
        let by_grade = [1.0, 0.7, 0.4, 0.2, 0.1][self.grade()];
        match self.onset {
            Some(Onset::Impulsive) => by_grade,
            None if self.grade() == 0 => by_grade,
            None => 0.5 * by_grade,
            Some(Onset::Emergent) => (0.6 * by_grade).min(0.3),
            Some(Onset::Questionable) => 0.1 * by_grade,
            Some(Onset::Scored(percent)) => f64::from(percent) / 100.0,
        }
    }

    /// Going by the channel's code.
    pub fn is_on_horizontal(&self) -> bool {
        matches!(self.channel.as_bytes(), [_, _, b'N' | b'E' | b'1' | b'2' | b'R' | b'T'] | [b'N' | b'E'])
    }

    /// Whether both name the same channel, phase and time.
    pub fn is_same_reading(&self, other: &Self) -> bool {
        let reading = |pick: &Self| (pick.time, pick.phase, pick.station, pick.network, pick.location, pick.channel);
        reading(self) == reading(other)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Retraction {
    /// Withdraws the pick of this id, up to this revision; every revision if it is 0.
    ById { id: SmolStr, revision: u32 },
    /// Withdraws the picks that have this channel, phase and time.
    ByReading(Box<Pick>),
}

impl Retraction {
    pub fn withdraws(&self, pick: &Pick) -> bool {
        match self {
            Self::ById { id, revision } => pick.id == *id && (*revision == 0 || pick.revision <= *revision),
            Self::ByReading(reading) => pick.is_same_reading(reading),
        }
    }
}

/// What another agency says of a whole event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    pub revision: u32,
    /// With it, the event is not located.
    pub origin: Option<(Time, Hypocentre)>,
    pub magnitude: Option<f64>,
}

/// With an empty `event_id`, a pick or a retraction is for the associator.
#[derive(Clone, Debug, PartialEq)]
pub enum PickMessage {
    Facts { event_id: SmolStr, facts: Facts },
    Pick { event_id: SmolStr, pick: Pick },
    Retract { event_id: SmolStr, retraction: Retraction },
}

impl PickMessage {
    pub fn event_id(&self) -> &SmolStr {
        let (Self::Pick { event_id, .. } | Self::Retract { event_id, .. } | Self::Facts { event_id, .. }) = self;
        event_id
    }

    pub fn pick(&self) -> Option<&Pick> {
        if let Self::Pick { pick, .. } = self { Some(pick) } else { None }
    }

    /// That of the pick or of the origin.
    pub fn time(&self) -> Option<Time> {
        match self {
            Self::Pick { pick, .. } => Some(pick.time),
            Self::Facts { facts, .. } => Some(facts.origin?.0),
            Self::Retract { .. } => None,
        }
    }

    pub fn require_event(&self) -> Result<(), Reject> {
        if self.event_id().is_empty() { Err(RejectReason::NoEventId.because("it has no event_id")) } else { Ok(()) }
    }
}

/// Why a message was left out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
pub struct Reject {
    pub reason: RejectReason,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RejectReason {
    Malformed,
    Oversized,
    Implausible,
    UnsupportedPhase,
    NoEventId,
    UnknownStation,
    TooManyPicks,
}

impl RejectReason {
    pub const ALL: [Self; 7] = [
        Self::Malformed,
        Self::Oversized,
        Self::Implausible,
        Self::UnsupportedPhase,
        Self::NoEventId,
        Self::UnknownStation,
        Self::TooManyPicks,
    ];

    pub fn because(self, detail: impl Into<String>) -> Reject {
        Reject { reason: self, detail: detail.into() }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::Oversized => "oversized",
            Self::Implausible => "implausible",
            Self::UnsupportedPhase => "unsupported_phase",
            Self::NoEventId => "no_event_id",
            Self::UnknownStation => "unknown_station",
            Self::TooManyPicks => "too_many_picks",
        }
    }
}
