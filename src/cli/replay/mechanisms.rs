//! A replay's mechanisms, averages and stress tensors.

use std::path::Path;

use crate::engine::{Faulting, FaultingView, Job, Settings};
use crate::focal::Method;
use crate::formats::mechanisms;
use crate::formats::results::{AVERAGE, CsvFile, MECHANISM, STRESS, UNSOLVED};
use crate::proto::v1;
use crate::store::Store;

pub struct Mechanisms {
    method: Method,
    faulting: Faulting,
    history: CsvFile<v1::Faulting>,
}

impl Mechanisms {
    pub fn create(settings: &Settings, out: &Path) -> anyhow::Result<Self> {
        let history = CsvFile::create(&out.join("stress_history.csv"), STRESS)?;
        Ok(Self { method: settings.mechanisms.unwrap_or_default(), faulting: Faulting::new(settings), history })
    }

    pub fn take(&mut self, job: &Job, store: &Store) -> anyhow::Result<()> {
        let solved = job.solve(self.method);
        store.put_mechanism(&solved)?;
        Ok(self
            .faulting
            .take(&solved)
            .iter()
            .try_for_each(|(_, view)| self.history.write(&mechanisms::faulting(view)))?)
    }

    /// The store must have been committed. Returns each region's faulting over everything.
    pub fn finish(mut self, settings: &Settings, store: &Store, out: &Path) -> anyhow::Result<Vec<v1::Faulting>> {
        let mut files = [
            CsvFile::create(&out.join("mechanisms.csv"), MECHANISM)?,
            CsvFile::create(&out.join("unsolved.csv"), UNSOLVED)?,
        ];
        let (mut outcome, mut counts) = (Ok(()), [0; 2]);
        store.reader().visit_mechanisms(|solved| {
            let file = usize::from(solved.mechanism.is_err());
            counts[file] += 1;
            outcome = outcome.clone().and_then(|()| files[file].write(&mechanisms::mechanism(&solved, &[])));
        })?;
        outcome?;
        files.into_iter().try_for_each(CsvFile::finish)?;
        self.history.finish()?;

        let changed = self.faulting.changed_regions();
        let all: Vec<&FaultingView> =
            changed.iter().map(|[all, ..]| all).filter(|_| settings.mechanisms.is_some()).collect();
        let regions: Vec<v1::Faulting> = all.into_iter().map(mechanisms::faulting).collect();
        CsvFile::write_all(&out.join("stress.csv"), STRESS, &regions)?;
        let averages =
            regions.iter().flat_map(|region| region.averages.iter().map(|average| (region.clone(), *average)));
        CsvFile::write_all(&out.join("averages.csv"), AVERAGE, &averages.collect::<Vec<_>>())?;
        if settings.mechanisms.is_some() {
            eprintln!("Mechanisms: {} solved, and {} in unsolved.csv", counts[0], counts[1]);
        }
        Ok(regions)
    }
}
