//! Writes settings for a network from its own files.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::offline::Offline;
use super::say;
use crate::config::{Config, ConfigError};
use crate::engine::{Archive, Settings};
use crate::formats::Problem;
use crate::network::{Mesh, Position};

/// What a problem is said to be with, since the settings file does not exist yet.
const GIVEN: &str = "the files given";
const MOST_CLUSTERS: usize = 6;
const FEWEST_EVENTS: usize = 10;
/// Finding clusters costs their square.
const MOST_EVENTS: usize = 3_000;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  firstmotion init --stations stations.xml
  firstmotion init --stations channels.txt --model crust.nd --picks march.csv --out site.toml")]
pub struct Args {
    /// Station files: StationXML, FDSN text or a table
    #[arg(long, value_name = "FILE", required = true, num_args = 1..)]
    stations: Vec<PathBuf>,
    /// A velocity model's file; without it, ak135
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Sample picks. They are located, and their clusters become regions
    #[arg(long, value_name = "FILE", num_args = 1..)]
    picks: Vec<PathBuf>,
    /// The settings file to write
    #[arg(long, value_name = "FILE", default_value = "firstmotion.toml")]
    out: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    replace: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let out = args.out.display();
    ensure!(args.replace || !args.out.exists(), "{out} exists already; --replace writes over it");
    let folder = args.out.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let files = files(args, &folder.canonicalize()?)?;
    let config = Config::of_text(&args.out, &files).map_err(|error| ConfigError { path: GIVEN.into(), ..error })?;
    config.log_warnings();
    if args.model.is_none() {
        eprintln!("Without --model it is ak135, a global average. Your own crust will give better take-off angles.");
    }
    let text =
        format!("{HEADING}{files}{OTHERS}{}{}", association(&config.engine), regions(config.engine, &args.picks)?);
    Config::of_text(&args.out, &text)?;
    std::fs::write(&args.out, text).with_context(|| format!("cannot write {out}"))?;
    say!("Wrote {out}. Start the daemon, send it picks from another terminal, and open http://127.0.0.1:7466/")?;
    Ok(say!("  firstmotion serve --config {out}\n  firstmotion send --config {out} PICKS...")?)
}

/// As TOML, and relative to the settings if the file lies under their folder.
fn quoted_path(path: &Path, folder: &Path) -> anyhow::Result<String> {
    let whole = path.canonicalize().map_err(|error| ConfigError {
        path: GIVEN.into(),
        problems: vec![Problem::in_file(path, error)],
        warnings: Vec::new(),
    })?;
    let text = whole.strip_prefix(folder).unwrap_or(&whole).to_str();
    Ok(toml::Value::from(text.with_context(|| format!("the name of {} is not UTF-8", path.display()))?).to_string())
}

fn files(args: &Args, folder: &Path) -> anyhow::Result<String> {
    let stations = args.stations.iter().map(|path| quoted_path(path, folder)).collect::<anyhow::Result<Vec<_>>>()?;
    let model = match &args.model {
        Some(path) => format!(
            "file = {}\n# A table's rows are the tops of uniform layers, unless a depth is repeated. If they are points of a\n\
             # smooth profile, say so here. Other formats know which they are.\n# interpolation = \"gradient\"",
            quoted_path(path, folder)?
        ),
        None => {
            "# A global average. Your own crust will locate better: give `file` in place of `name`.\nname = \"ak135\""
                .into()
        }
    };
    Ok(format!(
        "[stations]
files = [{}]
# First motions on channels that point down are turned over. Set this to false if your picker does that itself.
# apply_dip = true
# Spans in which a sensor recorded upside down: a table of network,station,start,end, or HASH's list.
# reversals = \"reversals.csv\"

[model]
{model}
# What `firstmotion calibrate` wrote.
# corrections = \"corrections.toml\"
",
        stations.join(", ")
    ))
}

const HEADING: &str =
    "# Settings for firstmotion. Paths are relative to this file. `firstmotion check` reports any problem.\n\n";

const OTHERS: &str = r#"
# Without this section, picks come by `firstmotion send`, gRPC and HTTP alone.
# [kafka]
# brokers = "127.0.0.1:9092"
# topics = ["picks"]

[server]
# The dashboard, gRPC, JSON and /metrics share this address.
listen = "127.0.0.1:7466"

[store]
# Events, history and alerts are kept here over a restart.
path = "state"

# Where alerts are sent.
# [[webhook]]
# url = "http://127.0.0.1:9093"
# format = "alertmanager"
"#;

fn association(settings: &Settings) -> String {
    let section = settings.association.map(|own| {
        format!(
            "\n# For picks without an event id. These are the defaults for your stations.\n# [association]\n\
             # min_phases = {}\n# min_stations = {}\n# window_s = {}\n# reach_km = {}\n",
            own.min_phases, own.min_stations, own.window_s, own.reach_km
        )
    });
    section.unwrap_or_default()
}

fn regions(settings: Settings, picks: &[PathBuf]) -> anyhow::Result<String> {
    let step_deg = Mesh::step_for(&settings.survey.inventory);
    eprintln!("Read {} stations.", settings.survey.inventory.stations().len());
    let places = if picks.is_empty() { Vec::new() } else { epicentres(settings, picks)? };
    let (radius_km, mut text) = ((55.0 * step_deg).min(25.0).round(), String::new());
    let clusters = clusters(&places, radius_km);
    text += "\n# Each region has its own axes and alerts, so draw it round events that share a style of faulting. It may be a\n\
             # box, a circle, a polygon or a union, with `depth_km = [top, bottom]`.\n";
    if clusters.is_empty() {
        text += "# [[region]]\n# name = \"fault\"\n# latitude = [35.9, 36.2]\n# longitude = [136.9, 137.3]\n";
    }
    for (number, (centre, events)) in (1..).zip(clusters) {
        let (place, name) = (centre.at_depth(0.0), format!("cluster-{number}"));
        eprintln!("The region {name} has {events} of them.");
        writeln!(text, "\n# {events} of the sample's events.\n[[region]]\nname = \"{name}\"")?;
        writeln!(text, "center = [{:.3}, {:.3}]\nradius_km = {radius_km}", place.latitude, place.longitude)?;
    }
    writeln!(text, "\n# Each cell that has events is a region too, so activity in a new place is watched.")?;
    writeln!(text, "[[mesh]]\nname = \"mesh\"\nstep_deg = {step_deg:?}")?;
    Ok(text)
}

fn epicentres(settings: Settings, picks: &[PathBuf]) -> anyhow::Result<Vec<Position>> {
    let mut offline = Offline::locating_only(settings)?;
    offline.read(picks, |_| Ok(()))?.summarise()?;
    let (mut places, mut first_motions) = (Vec::new(), 0);
    offline.engine.archive.visit(|solution| {
        places.extend(solution.origin.map(|origin| origin.hypocentre.position()));
        first_motions += solution.motions.len();
        anyhow::Ok(())
    })?;
    eprintln!("The sample has {} events that can be located, with {first_motions} first motions.", places.len());
    if first_motions == 0 {
        eprintln!("Without first motions there will be locations, but no axes and no alerts.");
    }
    Ok(places)
}

/// The circles that hold the most events, largest first, each with those that no earlier one holds.
fn clusters(places: &[Position], radius_km: f64) -> Vec<(Position, usize)> {
    let is_near = |a: &Position, b: &Position| a.squared_chord_km2(*b) <= radius_km * radius_km;
    let (mut rest, mut found) = (places.to_vec(), Vec::new());
    while found.len() < MOST_CLUSTERS {
        let sample: Vec<Position> = rest.iter().copied().step_by(rest.len().div_ceil(MOST_EVENTS).max(1)).collect();
        let round = |centre: Position| sample.iter().copied().filter(move |place| is_near(place, &centre));
        let densest = sample.iter().max_by_key(|centre| round(**centre).count());
        let Some(centre) = densest.and_then(|densest| Position::centroid(round(*densest))) else { break };
        let events = rest.extract_if(.., |place| is_near(place, &centre)).count();
        if events < FEWEST_EVENTS.max(places.len() / 20) {
            break;
        }
        found.push((centre, events));
    }
    found
}
