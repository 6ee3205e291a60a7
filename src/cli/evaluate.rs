use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::ensure;
use indicatif::ProgressBar;

use super::offline::Offline;
use super::say;
use crate::engine::{Archive, ArchiveError, Settings};
use crate::evaluate::{Pool, PoolEvent, Scenario, Trial, simulated_pools, trials};
use crate::watch::WatchSettings;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion evaluate --config site.toml picks.csv")]
pub struct Args {
    /// Settings whose regions, stations and alert budget to use [default: three simulated networks]
    #[arg(long, value_name = "FILE", requires = "picks")]
    config: Option<PathBuf>,
    /// Files of picks; a region needs 300 events
    #[arg(requires = "config")]
    picks: Vec<PathBuf>,
    /// Streams for each region and scenario
    #[arg(long, default_value_t = 40, value_parser = clap::value_parser!(u64).range(1..=100_000))]
    runs: u64,
    /// Streams for the scenarios with no change, where a rare false alarm takes many to measure [default: --runs]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=100_000))]
    quiet_runs: Option<u64>,
    /// The same seed gives the same tables
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

const ARTEFACTS: [(&str, Scenario); 7] = [
    ("steady", Scenario::Steady),
    ("half the stations go dark", Scenario::HalfDark),
    ("half the stations come on", Scenario::HalfNew),
    ("the busiest station is reversed", Scenario::BusiestReversed),
    ("a noisier picker", Scenario::NoisierPicker),
    ("swarms", Scenario::Swarms),
    ("activity moves", Scenario::Migration),
];
const CHANGES: [(&str, Scenario); 8] = [
    ("15° about the vertical", Scenario::Rotation { degrees: 15.0, over_events: 1 }),
    ("30° about the vertical", Scenario::Rotation { degrees: 30.0, over_events: 1 }),
    ("45° about the vertical", Scenario::Rotation { degrees: 45.0, over_events: 1 }),
    ("90° about the vertical", Scenario::Rotation { degrees: 90.0, over_events: 1 }),
    ("30° about any axis", Scenario::Tumble { degrees: 30.0 }),
    ("45° over 300 events", Scenario::Rotation { degrees: 45.0, over_events: 300 }),
    ("busiest station reversed, redrawn", Scenario::RedrawnReversed),
    ("busiest station reversed, as picked", Scenario::BusiestReversed),
];

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (pools, settings) = match &args.config {
        Some(path) => real_pools(path, &args.picks)?,
        None => (simulated_pools(1_500, args.seed), WatchSettings::default()),
    };
    ensure!(!pools.is_empty(), "no region has {} located events", Pool::FEWEST_EVENTS);
    let progress = ProgressBar::new((ARTEFACTS.len() + CHANGES.len()) as u64);
    let run = |(name, scenario), runs| {
        progress.inc(1);
        (name, scenario, trials(&pools, scenario, runs, settings, args.seed))
    };
    let artefacts = ARTEFACTS.map(|scenario| run(scenario, args.quiet_runs.unwrap_or(args.runs)));
    let changes = CHANGES.map(|scenario| run(scenario, args.runs));
    progress.finish_and_clear();

    say!(
        "| No change in faulting | Events watched | False `stress_shift` | `activity_migration` | Other stations named |\n|---|---|---|---|---|"
    )?;
    for (name, _, by_pool) in &artefacts {
        let sum = |count: fn(&Trial) -> u64| by_pool.iter().flatten().map(count).sum::<u64>();
        let counts = [
            sum(|t| t.watched_events),
            sum(|t| t.shifts),
            sum(|t| t.migrations),
            sum(|t| t.wrong_stations.len() as u64),
        ];
        say!("| {name} | {} |", counts.map(|count| count.to_string()).join(" | "))?;
    }
    let names: Vec<&str> = pools.iter().map(|pool| pool.name.as_str()).collect();
    say!("\nMedian events to the alert (share of runs within 50, and within 100).\n")?;
    say!(
        "| Change | All | {} | Alerts for each one found | Other stations named |\n|---|---|{}---|---|",
        names.join(" | "),
        "---|".repeat(names.len())
    )?;
    for (name, scenario, by_pool) in &changes {
        let is_station = matches!(scenario, Scenario::RedrawnReversed | Scenario::BusiestReversed);
        let delays = |trials: &[Trial]| {
            describe(trials.iter().map(|t| if is_station { t.station_delay } else { t.shift_delay }).collect())
        };
        let all = by_pool.concat();
        let found = all.iter().filter(|trial| trial.shift_delay.is_some()).count();
        let repeats = if is_station {
            "-".into()
        } else {
            format!("{:.2}", all.iter().map(|t| t.shifts).sum::<u64>() as f64 / found.max(1) as f64)
        };
        let each: Vec<String> = by_pool.iter().map(|trials| delays(trials)).collect();
        say!(
            "| {name} | {} | {} | {repeats} | {} |",
            delays(&all),
            each.join(" | "),
            all.iter().map(|t| t.wrong_stations.len()).sum::<usize>()
        )?;
    }
    let mut named = BTreeMap::<&str, u64>::new();
    artefacts[0]
        .2
        .iter()
        .flatten()
        .flat_map(|trial| &trial.wrong_stations)
        .for_each(|station| *named.entry(station).or_default() += 1);
    let named: Vec<String> = named.iter().map(|(station, runs)| format!("{station} ({runs})")).collect();
    Ok(say!(
        "\nStations named in the steady streams: {}",
        if named.is_empty() { "none".into() } else { named.join(", ") }
    )?)
}

fn describe(mut delays: Vec<Option<usize>>) -> String {
    delays.sort_by_key(|delay| delay.unwrap_or(usize::MAX));
    let within = |events| 100 * delays.iter().flatten().filter(|&&delay| delay <= events).count() / delays.len();
    format!(
        "{} ({}%, {}%)",
        delays[delays.len() / 2].map_or("missed".into(), |median| median.to_string()),
        within(50),
        within(100)
    )
}

fn real_pools(path: &Path, picks: &[PathBuf]) -> anyhow::Result<(Vec<Pool>, WatchSettings)> {
    let settings = super::load(path)?.engine;
    let mut offline = Offline::new(Settings { alerts: None, mechanisms: None, ..settings.clone() })?;
    offline.read(picks, |_| Ok(()))?.summarise()?;
    let (inventory, mut by_region) = (&settings.survey.inventory, BTreeMap::<_, Vec<_>>::new());
    offline.engine.archive.visit(|solution| {
        if let Some(event) = PoolEvent::of(&solution) {
            solution
                .regions(&settings.regions)
                .into_iter()
                .for_each(|name| by_region.entry(name).or_default().push(event.clone()));
        }
        Ok::<_, ArchiveError>(())
    })?;
    let pools = by_region.into_iter().filter_map(|(name, events)| Pool::new(name, inventory.clone(), events));
    Ok((pools.collect(), settings.alerts.unwrap_or_default()))
}
