use std::path::PathBuf;

use super::say;
use crate::config::{Config, ConfigError};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion check --config site.toml")]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

/// Fails on rows that the other commands would only warn of.
pub fn run(args: &Args) -> anyhow::Result<()> {
    let Config { engine, kafka, server, warnings, .. } = Config::load(&args.config)?;
    if !warnings.is_empty() {
        return Err(ConfigError { path: args.config.clone(), problems: Vec::new(), warnings }.into());
    }
    let (tables, reach) = (&engine.survey.tables, engine.survey.tables.reach());
    let stations = engine.survey.inventory.stations();
    say!("stations  {}", stations.len())?;
    let downward = stations.iter().filter(|station| station.downward_spans().next().is_some()).count();
    if downward > 0 {
        let effect = if engine.sources.usual.apply_dip { "turned over" } else { "taken as given" };
        say!("          {downward} have had a channel that points down, whose first motions are {effect}")?;
    }
    say!(
        "model     {}, for stations within {} km and sources to {} km deep",
        tables.version(),
        reach.distance_km,
        reach.depth_km
    )?;
    engine.regions.regions.iter().try_for_each(|region| say!("region    {}", region.name))?;
    engine
        .regions
        .meshes
        .iter()
        .try_for_each(|mesh| say!("mesh      {}, in cells of {}°", mesh.name, mesh.step_deg))?;
    kafka
        .iter()
        .try_for_each(|kafka| say!("kafka     {} at {} (not contacted)", kafka.topics.join(", "), kafka.brokers))?;
    say!("listen    {}", server.listen)?;
    Ok(say!("No problems found.")?)
}
