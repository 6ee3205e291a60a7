mod mechanisms;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Context;
use smol_str::SmolStr;

use super::inputs::Inputs;
use super::say;
use crate::engine::{Archive, Engine, Outcome, Settings, Update, WindowKind};
use crate::formats::results::{ALERT, ARRIVAL, AXES, AXES_TIME, ArrivalRow, CsvFile, EVENT};
use crate::formats::{alerts, messages, prose};
use crate::locate::Unlocated;
use crate::proto::v1;
use crate::store::Store;
use mechanisms::Mechanisms;

const COMMIT_EVERY_PICKS: u64 = 100_000;

#[derive(clap::Args)]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The folder to write into; it is created if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Files of picks, taken in the order of their rows
    #[arg(required = true)]
    picks: Vec<PathBuf>,
}

/// What is written as the replay goes.
struct Running {
    mechanisms: Mechanisms,
    by_count: CsvFile<v1::Axes>,
    by_time: CsvFile<v1::Axes>,
    unlocated: BTreeMap<SmolStr, Unlocated>,
    /// In the order raised, each as it last stood.
    alerts: Vec<v1::Alert>,
}

impl Running {
    fn create(settings: &Settings, out: &Path) -> anyhow::Result<Self> {
        let columns = [&[AXES_TIME], AXES].concat();
        Ok(Self {
            mechanisms: Mechanisms::create(settings, out)?,
            by_count: CsvFile::create(&out.join("axes.csv"), &columns)?,
            by_time: CsvFile::create(&out.join("axes_by_time.csv"), &columns)?,
            unlocated: BTreeMap::new(),
            alerts: Vec::new(),
        })
    }

    fn take(&mut self, engine: &mut Engine<Store>) -> anyhow::Result<()> {
        for update in engine.aggregator.updates() {
            match update {
                Update::Event { solution, .. } => match solution.origin {
                    Ok(_) => drop(self.unlocated.remove(&solution.event_id)),
                    Err(reason) => drop(self.unlocated.insert(solution.event_id.clone(), reason)),
                },
                Update::Alert(alert) => match self.alerts.iter_mut().rfind(|known| known.alert_id == alert.id) {
                    Some(known) => *known = alerts::alert(&alert),
                    None => self.alerts.push(alerts::alert(&alert)),
                },
                Update::Redrawn { .. } => {}
                Update::Mechanism(job) => self.mechanisms.take(&job, &engine.archive)?,
                Update::History { window, .. } if window.kind == WindowKind::ByTime => {
                    self.by_time.write(&messages::axes(&window))?
                }
                Update::History { window, .. } => self.by_count.write(&messages::axes(&window))?,
            }
        }
        Ok(())
    }

    fn finish(self, settings: &Settings, store: &Store, out: &Path) -> anyhow::Result<()> {
        self.mechanisms.finish(settings, store, out)?;
        CsvFile::write_all(&out.join("alerts.csv"), ALERT, &self.alerts)?;
        let raised = |kind| (self.alerts.iter().filter(|alert| alert.kind() == kind).count(), alerts::kind_label(kind));
        let raised: Vec<String> = alerts::KINDS
            .map(raised)
            .iter()
            .filter(|kind| kind.0 > 0)
            .map(|(count, kind)| format!("{count} {kind}"))
            .collect();
        eprintln!("Alerts: {}", if raised.is_empty() { "none".into() } else { raised.join(", ") });
        let mut by_reason = BTreeMap::<Unlocated, Vec<&str>>::new();
        self.unlocated.iter().for_each(|(event_id, reason)| by_reason.entry(*reason).or_default().push(event_id));
        for (reason, ids) in by_reason {
            let (shown, rest) = ids.split_at(ids.len().min(5));
            eprintln!(
                "Not located, {}: {reason} ({}{})",
                ids.len(),
                shown.join(", "),
                if rest.is_empty() { "" } else { ", ..." }
            );
        }
        Ok(self.by_count.finish().and(self.by_time.finish())?)
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let config = super::load(&args.config)?;
    let mut inputs = Inputs::open(&args.picks)?;
    std::fs::create_dir_all(&args.out).with_context(|| format!("cannot create {}", args.out.display()))?;
    let mut running = Running::create(&config.engine, &args.out)?;
    let mut engine = Engine::new(&config.engine, Store::temporary()?)?;
    let (source, mut repeats) = ("files".into(), 0);
    while let Some((place, message)) = inputs.next() {
        match engine.take(&source, message)? {
            Outcome::Accepted => {}
            Outcome::Repeated => repeats += 1,
            Outcome::Rejected(reject) => inputs.reject(&place, &reject),
        }
        running.take(&mut engine)?;
        if inputs.read.is_multiple_of(COMMIT_EVERY_PICKS) {
            engine.archive.commit()?;
        }
    }
    engine.finish()?;
    running.take(&mut engine)?;

    engine.archive.commit()?;
    let located = write_events(&engine.archive, &args.out)?;
    let regions = write_regions(&mut engine, &config.engine, &args.out)?;
    let events = located + running.unlocated.len();
    eprintln!(
        "Read {} picks ({repeats} repeats) and located {located} of {events} events, into {}",
        inputs.read,
        args.out.display()
    );
    running.finish(&config.engine, &engine.archive, &args.out)?;
    inputs.summarise()?;
    Ok(regions.iter().take(20).try_for_each(|axes| say!("{}", prose::axes(axes)))?)
}

fn write_events(store: &Store, out: &Path) -> anyhow::Result<usize> {
    let mut events = CsvFile::create(&out.join("events.csv"), EVENT)?;
    let mut arrivals = CsvFile::create(&out.join("arrivals.csv"), ARRIVAL)?;
    let mut count = 0;
    store.visit(|mut solution| {
        count += 1;
        events.write(&messages::event(&solution, &[]))?;
        solution.readings.sort_by_key(|reading| reading.pick.time);
        let mut rows =
            solution.readings.into_iter().map(|reading| ArrivalRow { event_id: solution.event_id.clone(), reading });
        anyhow::Ok(rows.try_for_each(|row| arrivals.write(&row))?)
    })?;
    events.finish().and(arrivals.finish())?;
    Ok(count)
}

/// Returns the regions, the busiest first.
fn write_regions(engine: &mut Engine<Store>, settings: &Settings, out: &Path) -> anyhow::Result<Vec<v1::Axes>> {
    let mut regions: Vec<v1::Axes> = engine.changed_regions()?.iter().map(|view| messages::axes(&view.all)).collect();
    regions.retain(|axes| settings.regions.lists(&axes.region, axes.events));
    CsvFile::write_all(&out.join("regions.csv"), AXES, &regions)?;
    regions.sort_by_key(|axes| std::cmp::Reverse(axes.events));
    Ok(regions)
}
