use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::offline::{Offline, Step};
use super::say;
use crate::engine::Archive;
use crate::formats::results::{
    ALERT, ARRIVAL, AVERAGE, AXES, AXES_TIME, ArrivalRow, CsvFile, EVENT, MECHANISM, STRESS, UNSOLVED,
};
use crate::formats::{alerts, mechanisms, messages, prose, quakeml};
use crate::locate::Unlocated;
use crate::present::{self, Results};
use crate::proto::v1;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firstmotion replay --config site.toml --out results picks-2023.csv picks-2024.csv.gz"
)]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The folder to write into; it is created if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also write events.xml, in QuakeML 1.2, with picks, arrivals and mechanisms
    #[arg(long)]
    quakeml: bool,
    /// Files of picks, taken in the order of their rows
    #[arg(required = true)]
    picks: Vec<PathBuf>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut offline, folder) = (Offline::new(super::load(&args.config)?.engine)?, args.out.as_path());
    // A run that fails must leave the last one's results whole.
    let draft = std::fs::create_dir_all(folder).and_then(|()| tempfile::TempDir::with_prefix_in("unfinished-", folder));
    let draft = draft.with_context(|| format!("cannot create {}", folder.display()))?;
    let out = draft.path();
    let columns = [&[AXES_TIME], AXES].concat();
    let (mut by_count, mut by_time) =
        (CsvFile::create(&out.join("axes.csv"), &columns)?, CsvFile::create(&out.join("axes_by_time.csv"), &columns)?);
    let mut stress = CsvFile::create(&out.join("stress_history.csv"), STRESS)?;
    let inputs = offline.read(&args.picks, |step| {
        Ok(match step {
            Step::Axes(axes) if axes.window() == v1::Window::ByTime => by_time.write(axes),
            Step::Axes(axes) => by_count.write(axes),
            Step::Faulting(faulting) => stress.write(faulting),
        }?)
    })?;
    if inputs.is_useless() {
        return inputs.summarise();
    }
    by_count.finish().and(by_time.finish()).and(stress.finish())?;

    let results = offline.results()?;
    let [located, solved] = write_events(&offline, &results, out, args.quakeml)?;
    write_regions(&results, out)?;
    let summary = format!(
        "Read {} picks ({} repeats), located {located} of {} events, and solved {solved} mechanisms. Alerts: {}.",
        inputs.read,
        offline.repeats,
        located + offline.unlocated.len(),
        write_alerts(&results, out)?,
    );
    write(&out.join("report.html"), present::report(&results, &summary)?)?;
    for name in std::fs::read_dir(out)?.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()? {
        let path = folder.join(&name);
        std::fs::rename(out.join(name), &path).with_context(|| format!("cannot write {}", path.display()))?;
    }

    eprintln!("{summary} The results are in {}; start with report.html.", folder.display());
    report_unlocated(&offline);
    if offline.unused > 0 {
        eprintln!("{} picks without an event id joined no event.", offline.unused);
    }
    inputs.summarise()?;
    let mut regions: Vec<&v1::Axes> = results.regions.iter().filter_map(|region| region.message.all.as_ref()).collect();
    regions.sort_by_key(|axes| std::cmp::Reverse(axes.events));
    regions.iter().take(20).try_for_each(|axes| say!("{}", prose::axes(axes)))?;
    // The process is about to end, and closing a store that goes with it would be wasted work.
    std::mem::forget((offline, results));
    Ok(())
}

fn write(path: &Path, contents: String) -> anyhow::Result<()> {
    std::fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))
}

fn create(path: &Path) -> anyhow::Result<BufWriter<File>> {
    File::create(path)
        .map(|file| BufWriter::with_capacity(1 << 16, file))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn report_unlocated(offline: &Offline) {
    let mut by_reason = BTreeMap::<Unlocated, Vec<&str>>::new();
    offline.unlocated.iter().for_each(|(event_id, reason)| by_reason.entry(*reason).or_default().push(event_id));
    for (reason, ids) in by_reason {
        let (shown, rest) = ids.split_at(ids.len().min(5));
        eprintln!(
            "Not located, {}: {reason} ({}{})",
            ids.len(),
            shown.join(", "),
            if rest.is_empty() { "" } else { ", ..." }
        );
    }
}

/// Returns how many are located, and how many have a mechanism.
fn write_events(offline: &Offline, results: &Results, out: &Path, wants_quakeml: bool) -> anyhow::Result<[usize; 2]> {
    let (mut events, mut arrivals) =
        (CsvFile::create(&out.join("events.csv"), EVENT)?, CsvFile::create(&out.join("arrivals.csv"), ARRIVAL)?);
    let (mut solved, mut unsolved) = (
        CsvFile::create(&out.join("mechanisms.csv"), MECHANISM)?,
        CsvFile::create(&out.join("unsolved.csv"), UNSOLVED)?,
    );
    let (mut geojson, mut counts) = (create(&out.join("events.geojson"))?, [0; 2]);
    let mut xml =
        wants_quakeml.then(|| anyhow::Ok(quakeml::Writer::start(create(&out.join("events.xml"))?)?)).transpose()?;
    write!(geojson, r#"{{"type":"FeatureCollection","features":["#)?;
    offline.engine.archive.visit(|mut solution| {
        let event = messages::event(&solution, &solution.regions(&results.region_set));
        let stored = offline.settings.mechanisms.map(|_| results.store.mechanism(&solution.event_id)).transpose()?;
        let mechanism = stored.flatten().map(|solved| mechanisms::mechanism(&solved, &[]));
        events.write(&event)?;
        geojson.write_all(if counts[0] == 0 { b"\n" } else { b",\n" })?;
        serde_json::to_writer(&mut geojson, &Results::event_feature(&event))?;
        counts[0] += 1;
        if let Some(mechanism) = &mechanism {
            counts[1] += usize::from(mechanism.preferred.is_some());
            (if mechanism.preferred.is_some() { &mut solved } else { &mut unsolved }).write(mechanism)?;
        }
        solution.readings.sort_by_cached_key(|reading| reading.pick.time);
        xml.iter_mut().try_for_each(|xml| xml.event(&solution, mechanism.as_ref()))?;
        let mut rows =
            solution.readings.into_iter().map(|reading| ArrivalRow { event_id: solution.event_id.clone(), reading });
        anyhow::Ok(rows.try_for_each(|row| arrivals.write(&row))?)
    })?;
    writeln!(geojson, "\n]}}").and_then(|()| geojson.flush())?;
    xml.map(quakeml::Writer::finish).transpose()?.map(|mut file| file.flush()).transpose()?;
    events.finish().and(arrivals.finish()).and(solved.finish()).and(unsolved.finish())?;
    Ok(counts)
}

fn write_regions(results: &Results, out: &Path) -> anyhow::Result<()> {
    let messages = || results.regions.iter().map(|region| &region.message);
    CsvFile::write_all(
        &out.join("regions.csv"),
        AXES,
        &messages().filter_map(|region| region.all.clone()).collect::<Vec<_>>(),
    )?;
    let faulting: Vec<v1::Faulting> = messages().filter_map(|region| region.faulting_all.clone()).collect();
    CsvFile::write_all(&out.join("stress.csv"), STRESS, &faulting)?;
    let averages = faulting.iter().flat_map(|region| region.averages.iter().map(|average| (region.clone(), *average)));
    CsvFile::write_all(&out.join("averages.csv"), AVERAGE, &averages.collect::<Vec<_>>())?;
    write(&out.join("regions.geojson"), results.regions_geojson().to_string())
}

/// Each as it last stood. Returns how many there are of each kind.
fn write_alerts(results: &Results, out: &Path) -> anyhow::Result<String> {
    let all = results.all_alerts()?;
    CsvFile::write_all(&out.join("alerts.csv"), ALERT, &all)?;
    let counts =
        alerts::KINDS.map(|kind| (all.iter().filter(|alert| alert.kind() == kind).count(), alerts::kind_label(kind)));
    let raised: Vec<String> =
        counts.iter().filter(|kind| kind.0 > 0).map(|(count, kind)| format!("{count} {kind}")).collect();
    Ok(if raised.is_empty() { "none".into() } else { raised.join(", ") })
}
