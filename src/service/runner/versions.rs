//! Changing the model while running.
//!
//! Picks go on being solved under the current version while the stored events are solved under the pending one, into
//! a table of their own. Then one transaction swaps them, and the regions are stacked anew.

use serde::{Deserialize, Serialize};

use super::Runner;
use crate::config::Role;
use crate::engine::{Archive, ArchiveError, Survey};
use crate::formats::messages::{count, timestamp};
use crate::network::Time;
use crate::proto::v1;
use crate::service::models::{Proposal, Relocated};
use crate::service::relayed::Relayed;
use crate::store::{Outgoing, Store};

const VERSIONS: &str = "versions";
const SPEC: &str = "version";
const MOST_VERSIONS: usize = 50;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Listed {
    version: String,
    time: Time,
    note: String,
    stations: u32,
    station_terms: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Versions {
    current: String,
    pending: Option<String>,
    /// What the settings' files held when last read. While they hold the same, a rollback outlasts a restart.
    of_files: String,
    /// The latest first.
    listed: Vec<Listed>,
}

fn stored(store: &Store, version: &str) -> Result<Option<Survey>, ArchiveError> {
    Ok(store.named_part(SPEC, version)?.map(Survey::new))
}

impl Versions {
    /// With the survey that the stored events were solved with.
    pub fn load(store: &Store, of_files: &Survey) -> Result<(Self, Survey), ArchiveError> {
        let versions: Self = store.part(VERSIONS)?.unwrap_or_default();
        let current = if versions.current == of_files.version() { None } else { stored(store, &versions.current)? };
        Ok((versions, current.unwrap_or_else(|| of_files.clone())))
    }
}

impl Runner {
    pub(super) fn resume_versions(&mut self, of_files: &Survey) -> anyhow::Result<()> {
        let proposal = Proposal { spec: of_files.spec.clone(), note: "the settings' files".into() };
        if let Some(pending) =
            self.versions.pending.as_deref().map(|version| stored(&self.engine.archive, version)).transpose()?.flatten()
        {
            self.set_pending(Some(pending));
        }
        match std::mem::replace(&mut self.versions.of_files, of_files.version().into()) {
            // A newcomer to a group follows the group.
            former if former.is_empty() => {
                self.versions.current = of_files.version().into();
                self.adopt(proposal)?;
            }
            former if former != of_files.version() => self.propose(proposal)?,
            _ => {}
        }
        self.save_versions()
    }

    pub(super) fn reload(&mut self, proposal: Proposal) -> anyhow::Result<()> {
        self.versions.of_files = proposal.spec.version();
        self.propose(proposal)?;
        self.save_versions()
    }

    /// In a group it goes by way of a topic, so that all hear of the same versions in the same order.
    pub(super) fn propose(&mut self, proposal: Proposal) -> anyhow::Result<()> {
        if let Some(kafka) = self.kafka.as_ref().filter(|kafka| kafka.role != Role::All) {
            let payload = Relayed::Model(proposal).encode()?;
            return Ok(self.engine.archive.post(&Outgoing {
                topic: kafka.models_topic(),
                partition: Some(0),
                key: String::new(),
                headers: Vec::new(),
                payload,
            })?);
        }
        self.adopt(proposal)
    }

    /// Without a name, to the one before the current. Returns the version, if the store has it.
    pub(super) fn roll_back(&mut self, version: &str) -> anyhow::Result<Option<String>> {
        let latest = self.versions.pending.as_ref().unwrap_or(&self.versions.current);
        let listed = self
            .versions
            .listed
            .iter()
            .find(|listed| if version.is_empty() { listed.version != *latest } else { listed.version == version });
        let Some(listed) = listed.cloned() else { return Ok(None) };
        let Some(survey) = stored(&self.engine.archive, &listed.version)? else { return Ok(None) };
        self.propose(Proposal { spec: survey.spec, note: listed.note })?;
        Ok(Some(listed.version))
    }

    pub(super) fn adopt(&mut self, Proposal { spec, note }: Proposal) -> anyhow::Result<()> {
        let (version, store) = (spec.version(), &mut self.engine.archive);
        store.put_part(SPEC, &version, Some(&spec))?;
        let (stations, station_terms) =
            (count(spec.inventory.stations().len()), count(spec.corrections.stations.len()));
        self.versions.listed.retain(|listed| listed.version != version);
        self.versions
            .listed
            .insert(0, Listed { version: version.clone(), time: crate::service::now(), note, stations, station_terms });
        if let Some(oldest) = self
            .versions
            .listed
            .iter()
            .rposition(|listed| listed.version != self.versions.current)
            .filter(|&oldest| oldest >= MOST_VERSIONS)
        {
            store.put_part::<()>(SPEC, &self.versions.listed.remove(oldest).version, None)?;
        }
        if self.versions.pending.as_ref() != Some(&version) {
            store.clear_staging()?;
            let pending = (version != self.versions.current).then(|| Survey::new((*spec).clone()));
            pending
                .iter()
                .for_each(|pending| tracing::info!("relocating the stored events under {}", pending.version()));
            self.set_pending(pending);
        }
        self.save_versions()
    }

    fn set_pending(&mut self, pending: Option<Survey>) {
        self.versions.pending = pending.as_ref().map(|survey| survey.version().into());
        self.engine.locator.expect_stations(pending.as_ref().map(|survey| survey.inventory.clone()));
        self.shared.models.send_modify(|models| (models.events_relocated, models.events_to_relocate) = (0, 0));
        // The relocator reads what is committed, so it must not start before the old staging is seen to be gone.
        let shared = self.shared.clone();
        self.answers.push(Box::new(move || drop(shared.pending_survey.send_replace(pending))));
    }

    pub(super) fn stage(&mut self, Relocated { version, solutions, done, is_last }: Relocated) -> anyhow::Result<()> {
        let pending = self.shared.pending_survey.borrow().clone();
        let Some(survey) =
            pending.filter(|survey| survey.version() == version && self.versions.pending.as_ref() == Some(&version))
        else {
            return Ok(());
        };
        solutions.iter().try_for_each(|solution| self.engine.archive.stage(solution))?;
        let total = self.engine.archive.event_count()?;
        self.shared.models.send_modify(|models| {
            (models.events_relocated, models.events_to_relocate) = (count(done.min(total)), count(total))
        });
        if !is_last {
            return Ok(());
        }
        self.engine.checkpoint()?;
        self.announce_updates()?;
        // Whatever has settled or changed since it was staged is solved now.
        self.engine.archive.swap_in_staging(|solution| survey.solve_again(solution))?;
        self.settings.survey = survey.clone();
        self.engine.change_survey(&self.settings)?;
        let shares = self.shared.shares.borrow().clone();
        self.retrace(shares)?;
        self.queue_all_mechanisms()?;
        tracing::info!("the model is now {version}");
        self.versions.current = version;
        self.shared.survey.send_replace(survey);
        self.set_pending(None);
        self.save_versions()
    }

    fn save_versions(&mut self) -> anyhow::Result<()> {
        let Versions { current, pending, listed, .. } = self.versions.clone();
        let message = |Listed { version, time, note, stations, station_terms }| v1::ModelVersion {
            version,
            time: Some(timestamp(time)),
            note,
            stations,
            station_terms,
        };
        // Shown once it is committed, and the history with it.
        let shared = self.shared.clone();
        self.answers.push(Box::new(move || {
            shared.models.send_modify(|models| {
                (models.current_version, models.pending_version) = (current, pending.unwrap_or_default());
                models.versions = listed.into_iter().map(message).collect();
            });
        }));
        Ok(self.engine.archive.put_part(VERSIONS, "", Some(&self.versions))?)
    }
}
