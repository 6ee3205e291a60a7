//! The engine over files, into a temporary store that then holds what a daemon's would.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use smol_str::SmolStr;

use super::inputs::Inputs;
use crate::engine::{Engine, Faulting, Job, Outcome, Settings, Update};
use crate::formats::{alerts, mechanisms, messages};
use crate::locate::Unlocated;
use crate::present::{self, RegionSnapshot, Results};
use crate::proto::v1;
use crate::store::Store;

/// Enough events to share among the cores.
const RECORD_EVERY_PICKS: u64 = 10_000;
const COMMIT_EVERY_PICKS: u64 = 100_000;
const COMMIT_EVERY_BATCHES: u64 = 25;

/// A step in a region's history.
pub enum Step<'a> {
    Axes(&'a v1::Axes),
    Faulting(&'a v1::Faulting),
}

pub struct Offline {
    pub settings: Settings,
    pub engine: Engine<Store>,
    faulting: Faulting,
    pub repeats: u64,
    /// Picks without an event id that joined no event.
    pub unused: u64,
    pub unlocated: BTreeMap<SmolStr, Unlocated>,
}

impl Offline {
    pub fn new(settings: Settings) -> anyhow::Result<Self> {
        let settings = settings.for_one_run();
        Ok(Self {
            engine: Engine::new(&settings, Store::for_one_run()?)?,
            faulting: Faulting::new(&settings),
            settings,
            repeats: 0,
            unused: 0,
            unlocated: BTreeMap::new(),
        })
    }

    pub fn locating_only(settings: Settings) -> anyhow::Result<Self> {
        Self::new(Settings { regions: Arc::default(), alerts: None, mechanisms: None, ..settings })
    }

    /// Returns the inputs, for their summary.
    pub fn read(
        &mut self,
        paths: &[PathBuf],
        mut on_step: impl FnMut(Step) -> anyhow::Result<()>,
    ) -> anyhow::Result<Inputs> {
        let (mut inputs, source, mut taken) = (Inputs::open(paths)?, "files".into(), 0u64);
        // Pickers write their files station by station as often as in order of time.
        self.engine.locator.hold_unassociated();
        while let Some((place, message)) = inputs.next() {
            match self.engine.take(&source, message)? {
                Outcome::Accepted => {}
                Outcome::Repeated => self.repeats += 1,
                Outcome::Rejected(reject) => inputs.reject(&place, &reject),
            }
            taken += 1;
            if taken.is_multiple_of(RECORD_EVERY_PICKS) {
                self.record(&mut on_step)?;
            }
            if taken.is_multiple_of(COMMIT_EVERY_PICKS) {
                self.engine.archive.commit()?;
            }
        }
        self.engine.locator.release_unassociated();
        for batch in 1u64.. {
            let has_more = self.engine.associate()?;
            self.record(&mut on_step)?;
            if !has_more {
                break;
            } else if batch.is_multiple_of(COMMIT_EVERY_BATCHES) {
                self.engine.archive.commit()?;
            }
        }
        self.engine.finish()?;
        self.unused = self.engine.locator.association_counts()[2];
        self.record(&mut on_step)?;
        self.engine.archive.commit()?;
        Ok(inputs)
    }

    fn record(&mut self, on_step: &mut impl FnMut(Step) -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.engine.hand_over()?;
        let (updates, store) = (self.engine.aggregator.updates(), &self.engine.archive);
        let jobs: Vec<&Job> = updates
            .iter()
            .filter_map(|update| if let Update::Mechanism(job) = update { Some(job) } else { None })
            .collect();
        let (solved, steps) =
            present::solve_mechanisms(&jobs, self.settings.mechanisms.unwrap_or_default(), &mut self.faulting);
        solved.iter().try_for_each(|solved| store.put_mechanism(solved))?;
        steps.iter().try_for_each(|(_, faulting)| on_step(Step::Faulting(faulting)))?;
        let mut history = Vec::new();
        for (update, axes) in present::with_axes(updates) {
            match update {
                Update::Event { solution, .. } => match solution.origin {
                    Err(reason) if solution.pick_count() > 0 => {
                        self.unlocated.insert(solution.event_id.clone(), reason);
                    }
                    _ => drop(self.unlocated.remove(&solution.event_id)),
                },
                Update::History { end, .. } => {
                    let Some(axes) = axes else { continue };
                    on_step(Step::Axes(&axes))?;
                    history.push((axes, end));
                }
                Update::Alert(alert) => store.put_alert(&alerts::alert(&alert))?,
                Update::Mechanism(_) | Update::Redrawn { .. } => {}
            }
        }
        Ok(store.put_axes(history.iter().map(|(axes, end)| (&**axes, end)))?)
    }

    /// To be called once, after reading.
    pub fn results(&mut self) -> anyhow::Result<Results> {
        let faulting = self.faulting.changed_regions();
        let mut regions = Vec::new();
        for view in self.engine.changed_regions()? {
            let mut message = messages::region(&view);
            if let Some(views) = faulting
                .iter()
                .find(|views| views[0].region == message.name)
                .filter(|_| self.settings.mechanisms.is_some())
            {
                mechanisms::attach(&mut message, views.each_ref().map(mechanisms::faulting));
            }
            if self.settings.regions.lists(&message.name, messages::count(view.all.stack.events)) {
                regions.push(Arc::new(RegionSnapshot { view, message }));
            }
        }
        Ok(Results {
            store: self.engine.archive.reader(),
            survey: self.settings.survey.clone(),
            region_set: self.settings.regions.clone(),
            regions,
        })
    }
}
