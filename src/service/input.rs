//! What the engine's thread can be asked to do.

use std::fmt;
use std::time::Instant;

use tokio::sync::oneshot;

use super::mechanisms::Answers;
use super::models::{Proposal, Relocated};
use super::relayed::Relayed;
use crate::engine::{Outcome, Shares, Source};
use crate::network::{PickMessage, Reject};
use crate::proto::v1;

/// Answers are sent once what they report is committed.
pub enum Input {
    Batch(Batch),
    /// Whether a source is known to hold messages that have not been read yet.
    Behind(Source, bool),
    /// These are the sources that locators read.
    Expect(Vec<Source>),
    Shares(Shares),
    Acknowledge {
        alert_id: String,
        by: String,
        reply: oneshot::Sender<Option<v1::Alert>>,
    },
    /// The answer has the alert's sequence number.
    TestAlert(oneshot::Sender<(u64, v1::Alert)>),
    /// A webhook has had every change of an alert up to this number.
    Delivered {
        receiver: String,
        sequence: u64,
    },
    /// Kafka has the outbox up to this number.
    Published(u64),
    Mechanisms(Answers),
    /// What the settings' files hold now.
    Reload(Proposal, Option<oneshot::Sender<()>>),
    Learnt(Proposal),
    /// The answer is the version, if the store has it.
    RollBack(String, oneshot::Sender<Option<String>>),
    Relocated(Relocated),
    Tick,
    Stop,
}

/// Messages from one source, in order.
pub struct Batch {
    pub source: Source,
    pub messages: Vec<(Place, Message)>,
    pub received: Instant,
    /// Gets each pick's outcome.
    pub reply: Option<oneshot::Sender<Vec<Outcome>>>,
}

impl Batch {
    pub fn new(source: Source, messages: Vec<(Place, Message)>) -> Self {
        Self { source, messages, received: Instant::now(), reply: None }
    }
}

pub enum Message {
    Pick(PickMessage),
    /// With its bytes, if they are wanted as a dead letter.
    Unreadable(Reject, Option<Vec<u8>>),
    Relayed(Relayed),
    /// It could be read, and held no pick.
    Empty,
}

impl From<Result<PickMessage, Reject>> for Message {
    fn from(read: Result<PickMessage, Reject>) -> Self {
        read.map_or_else(|reject| Self::Unreadable(reject, None), Self::Pick)
    }
}

/// Where in its source a message was.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    Offset(i64),
    Index(u32),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Offset(offset) => write!(f, "offset {offset}"),
            Self::Index(index) => write!(f, "request, at {index}"),
        }
    }
}
