use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Context;
use indicatif::ProgressBar;
use smol_str::SmolStr;

use super::offline::Offline;
use super::say;
use crate::calibrate::{self, Event, ROUNDS, Residuals};
use crate::config::Config;
use crate::engine::{Archive, Settings, Survey};
use crate::formats::{learnt, models};
use crate::network::Pick;
use crate::travel::Model;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion calibrate --config site.toml --out corrections.toml picks.csv")]
pub struct Args {
    /// The settings file; corrections that it names are ignored
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The file to write, for `[model] corrections`. The report goes beside it, with `.report.md` added
    #[arg(long, value_name = "CORRECTIONS")]
    out: PathBuf,
    /// Fit empirical curves instead, and write them as a file for `[model] file`
    #[arg(long)]
    curves: bool,
    /// Files of picks
    #[arg(required = true)]
    picks: Vec<PathBuf>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let settings = Config::load_uncorrected(&args.config).inspect(Config::log_warnings)?.engine;
    let (survey, picks) = (settings.survey.clone(), read(&args.picks, settings)?);
    let events: Vec<Event> = picks.iter().map(|(event_id, picks)| Event::new(event_id, picks, &survey)).collect();
    let progress = ProgressBar::new(2 * ROUNDS + 1);
    let fit = |events: &[Event]| match args.curves {
        true => calibrate::fit_curves(events, &survey, models::name_of(&args.out), || progress.inc(1)),
        false => Ok(calibrate::fit_corrections(events, &survey, || progress.inc(1))?),
    };
    // Half the events show what the method is worth, and all of them give the terms.
    let (fitted, held_out) = calibrate::split(&events);
    let residuals = fit(&fitted).map(|trial| calibrate::compare(&held_out, [&survey.tables, &trial.tables]));
    progress.inc(1);
    let learnt = fit(&events)?;
    progress.finish_and_clear();

    let contents = match &learnt.spec.model {
        Model::Curves(curves) if args.curves => learnt::write_curves(curves),
        model => learnt::write_corrections(&learnt.spec.corrections, model),
    };
    let summary = residuals
        .map_or_else(|_| "There are too few events to test on half of them.\n".into(), |residuals| summary(&residuals));
    let mut report_path = args.out.clone().into_os_string();
    report_path.push(".report.md");
    let report = format!(
        "# Calibration of {} on {} events\n\n{summary}{}",
        survey.spec.model.version(),
        events.len(),
        terms(&learnt)
    );
    for (path, text) in [(args.out.clone(), contents), (report_path.into(), report)] {
        std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("Wrote {}", path.display());
    }
    Ok(say!("{summary}")?)
}

/// Through the engine, which finds the events of picks that have no id.
fn read(paths: &[PathBuf], settings: Settings) -> anyhow::Result<BTreeMap<SmolStr, Vec<Pick>>> {
    let mut offline = Offline::locating_only(settings)?;
    offline.read(paths, |_| Ok(()))?.summarise()?;
    let (archive, mut events) = (&offline.engine.archive, BTreeMap::new());
    archive.visit(|solution| {
        events.insert(solution.event_id.clone(), solution.all_picks());
        anyhow::Ok(())
    })?;
    // Better times may yet locate these.
    for event_id in offline.unlocated.keys() {
        events.extend(archive.solution(event_id)?.map(|solution| (event_id.clone(), solution.all_picks())));
    }
    Ok(events)
}

fn summary([before, after]: &[Residuals; 2]) -> String {
    let row = |name: &str, before: Option<f64>, after: Option<f64>| {
        before
            .zip(after)
            .map(|(a, b)| format!("| {name} | {a:.3} s | {b:.3} s | {:+.0}% |\n", 100.0 * (b / a.max(1e-9) - 1.0)))
            .unwrap_or_default()
    };
    format!(
        "Fitted on half of the events, and tested on the other {} ({} picks). Median absolute residuals:\n\n\
         | Phase | Before | After | Change |\n|---|---|---|---|\n{}{}{}",
        after.events,
        after.picks,
        row("all", Some(before.all_s), Some(after.all_s)),
        row("P", before.by_phase_s[0], after.by_phase_s[0]),
        row("S", before.by_phase_s[1], after.by_phase_s[1]),
    )
}

fn terms(learnt: &Survey) -> String {
    let corrections = &learnt.spec.corrections;
    if corrections.distances.is_empty() {
        return String::new();
    }
    let distances = corrections
        .distances
        .iter()
        .map(|t| format!("| {} | {} | {:.3} | {:.3} |\n", t.distance_km, t.phase, t.term_s, t.error_s));
    let stations = corrections.stations.iter().map(|t| {
        format!(
            "| `{}` | {} | {:.3} | {:.3} | {} |\n",
            t.station.replace(['`', '|'], "?"),
            t.phase,
            t.term_s,
            t.error_s,
            t.readings
        )
    });
    format!(
        "\n## Distance terms, from all events\n\n| Distance (km) | Phase | Term (s) | Error (s) |\n|---|---|---|---|\n{}\
         \n## Station terms, from all events\n\n| Station | Phase | Term (s) | Error (s) | Readings |\n|---|---|---|---|---|\n{}",
        distances.collect::<String>(),
        stations.collect::<String>(),
    )
}
