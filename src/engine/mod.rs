//! The state machine that joins picks to axes. It has no clock, socket or file: inputs go in and updates come out.
//!
//! It has two halves. The [`Locator`] turns picks into reports of events, and the [`Aggregator`] turns those into
//! regions. What they no longer need at hand goes into an [`Archive`] that the caller provides.

mod aggregator;
mod archive;
mod event_picks;
mod faulting;
mod intake;
mod locator;
mod region;
mod shares;
mod solution;
mod sources;
mod survey;

#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use aggregator::{Aggregator, Update};
pub use archive::{Archive, ArchiveError};
pub use event_picks::EventPicks;
pub use faulting::{Faulting, FaultingView, Job, Solved};
pub use intake::Unassociated;
pub use locator::{ASSOCIATED, Locator, Outcome, Report};
pub use region::{RegionView, WindowKind, WindowSettings, WindowView};
pub use shares::Shares;
pub use solution::{EventKey, Reading, Solution};
pub use sources::{Duty, Source, SourceRules, SourceSettings, UNASSOCIATED, topic_of};
pub use survey::{Survey, SurveySpec};

use crate::associate::AssociationSettings;
use crate::focal::Method;
use crate::network::{PickMessage, RegionSet};
use crate::watch::WatchSettings;

#[derive(Clone)]
pub struct Settings {
    pub survey: Survey,
    pub regions: Arc<RegionSet>,
    /// An event settles after this long without a pick.
    pub settle_s: f64,
    pub windows: WindowSettings,
    /// `None` switches alerts off.
    pub alerts: Option<WatchSettings>,
    /// `None` switches mechanisms off.
    pub mechanisms: Option<Method>,
    /// With `None`, a pick without an event id is refused.
    pub association: Option<AssociationSettings>,
    pub sources: SourceSettings,
}

impl Settings {
    /// Not for a daemon, in which mechanisms may later be switched on for the events that it has stored.
    pub fn for_one_run(mut self) -> Self {
        self.survey.serves_mechanisms = self.mechanisms.is_some();
        self
    }
}

/// Both halves, and their archive.
pub struct Engine<A> {
    pub locator: Locator,
    pub aggregator: Aggregator,
    pub archive: A,
    /// The locator's reports are left for the caller, who sends them to aggregators elsewhere.
    pub is_split: bool,
}

impl<A: Archive> Engine<A> {
    /// Goes on from the archive's last checkpoint, if it has one.
    pub fn new(settings: &Settings, archive: A) -> Result<Self, ArchiveError> {
        Ok(Self {
            locator: Locator::new(settings, &archive)?,
            aggregator: Aggregator::new(settings, &archive)?,
            archive,
            is_split: false,
        })
    }

    /// Writes into the archive all that is needed to go on from here.
    pub fn checkpoint(&mut self) -> Result<(), ArchiveError> {
        self.hand_over()?;
        self.locator.checkpoint(&mut self.archive)?;
        self.aggregator.checkpoint(&mut self.archive)
    }

    /// The archive's solutions have just been replaced by those under the settings' survey.
    pub fn change_survey(&mut self, settings: &Settings) -> Result<(), ArchiveError> {
        self.locator.change_survey(&settings.survey);
        self.aggregator.change_survey(settings, &mut self.archive)?;
        self.refine()
    }

    /// The events that it settles are located at the next call of anything else.
    pub fn take(&mut self, source: &Source, message: PickMessage) -> Result<Outcome, ArchiveError> {
        self.locator.take(source, message, &mut self.archive)
    }

    /// Associates a batch of the picks that have no event id. Returns whether more are ready.
    pub fn associate(&mut self) -> Result<bool, ArchiveError> {
        let has_more = self.locator.associate(&mut self.archive)?;
        self.hand_over().map(|()| has_more)
    }

    /// Time passes on the caller's clock. Returns whether there is anything new to save.
    pub fn tick(&mut self, elapsed_s: f64) -> Result<bool, ArchiveError> {
        let is_changed = self.locator.tick(elapsed_s, &mut self.archive)?;
        self.hand_over().map(|()| is_changed)
    }

    /// Gives provisional origins to the events that have had picks since their last one.
    pub fn refine(&mut self) -> Result<(), ArchiveError> {
        self.locator.refine(&mut self.archive)?;
        self.hand_over()
    }

    /// No more picks will come.
    pub fn finish(&mut self) -> Result<(), ArchiveError> {
        self.locator.finish(&mut self.archive)?;
        self.hand_over()
    }

    pub fn changed_regions(&mut self) -> Result<Vec<RegionView>, ArchiveError> {
        self.hand_over()?;
        self.aggregator.changed_regions(&self.archive)
    }

    /// Locates the events that have settled, and stacks them.
    pub fn hand_over(&mut self) -> Result<(), ArchiveError> {
        if self.is_split {
            return Ok(());
        }
        self.locator
            .reports(&mut self.archive)?
            .into_iter()
            .try_for_each(|report| self.aggregator.take(report, &mut self.archive))
    }
}
