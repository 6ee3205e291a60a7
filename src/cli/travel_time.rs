use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use serde_json::json;

use super::say;
use crate::config::ConfigError;
use crate::formats::models::read_model;
use crate::network::{ELEVATIONS_M, Phase};
use crate::travel::{AKI_CRUST_KM, AKI_CRUSTS_KM, BUILT_IN_NAMES, Interpolation, TravelTimes, built_in};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(after_help = "Example:\n  firstmotion travel-time --model ak135 --depth 10 --distance 150 --json")]
pub struct Args {
    /// A model file, or the name of a built-in model: ak135, aki1966 or japan1967
    #[arg(long, value_name = "FILE_OR_NAME")]
    model: String,
    /// What a CSV model means between its rows [default: gradient if a depth is repeated, else layers]
    #[arg(long)]
    interpolation: Option<Interpolation>,
    /// The source's depth below sea level
    #[arg(long, value_name = "KM")]
    depth: f64,
    /// The distance along the surface
    #[arg(long, value_name = "KM")]
    distance: f64,
    /// The station's height above sea level
    #[arg(long, value_name = "M", default_value_t = 0.0)]
    elevation: f64,
    /// The thickness of the crust in aki1966
    #[arg(long, value_name = "KM", default_value_t = AKI_CRUST_KM)]
    crust: f64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn within(what: &str, value: f64, unit: &str, range: RangeInclusive<f64>) -> anyhow::Result<()> {
    ensure!(range.contains(&value), "{what} {value} {unit} is not between {} and {}", range.start(), range.end());
    Ok(())
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let path = Path::new(&args.model);
    within("a crust of", args.crust, "km", AKI_CRUSTS_KM)?;
    let model = match built_in(&args.model, args.crust) {
        Some(model) => model,
        None if path.exists() => read_model(path, args.interpolation).map_err(|problems| ConfigError {
            path: path.into(),
            problems,
            warnings: Vec::new(),
        })?,
        None => return Err(anyhow!("{:?} is neither a file nor one of {}", args.model, BUILT_IN_NAMES.join(", "))),
    };
    within("elevation", args.elevation, "m", ELEVATIONS_M)?;
    let tables = TravelTimes::new(&model);
    let (version, reach) = (tables.version(), tables.reach());
    let slice = tables.at_depth(args.depth).with_context(|| {
        format!("{version} covers depths from {} to {} km, not {}", reach.top_km, reach.depth_km, args.depth)
    })?;
    let ray = |phase| slice.ray(phase, args.distance, args.elevation / 1e3);
    let beyond = || format!("{version} covers distances from 0 to {} km, not {}", reach.distance_km, args.distance);
    let (p, s) = ray(Phase::P).zip(ray(Phase::S)).with_context(beyond)?;

    if !args.json {
        for (phase, ray) in [(Phase::P, p), (Phase::S, s)] {
            say!("{phase}  {:.3} s, leaving at {:.1}° from straight down", ray.timing.time_s, ray.takeoff_deg)?;
        }
        return Ok(say!("model {version}")?);
    }
    let rounded = |value: f64| (value * 1e5).round() / 1e5;
    let object = json!({
        "p_time_s": rounded(p.timing.time_s),
        "takeoff_deg": rounded(p.takeoff_deg),
        "p_slowness_s_km": rounded(p.timing.slowness),
        "p_depth_derivative_s_km": rounded(p.timing.depth_slope),
        "p_next_branch_s": rounded(p.lead_s),
        "s_time_s": rounded(s.timing.time_s),
        "s_takeoff_deg": rounded(s.takeoff_deg),
        "s_slowness_s_km": rounded(s.timing.slowness),
        "s_depth_derivative_s_km": rounded(s.timing.depth_slope),
        "model_version": version,
    });
    Ok(say!("{object}")?)
}
