use std::path::PathBuf;

use anyhow::Context;

use super::client::{Access, refused};
use super::offline::Offline;
use crate::config::Config;
use crate::present::Figure;
use crate::proto::v1;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firstmotion plot map --out map.svg\n  firstmotion plot pattern --region fault --view upper --grid aki --config site.toml --picks picks.csv --out fault.svg"
)]
pub struct Args {
    #[command(flatten)]
    figure: Figure,
    /// The SVG file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Replay these files for the figure, instead of asking a running daemon
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "config")]
    picks: Vec<PathBuf>,
    #[command(flatten)]
    access: Access,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let config = args.config.as_deref().map(super::load).transpose()?;
    let svg = match config {
        Some(Config { engine, .. }) if !args.picks.is_empty() => {
            let mut offline = Offline::new(engine)?;
            offline.read(&args.picks, |_| Ok(()))?.summarise()?;
            args.figure.draw(&offline.results()?)?
        }
        config => {
            let mut client =
                args.access.remote(&config.map(|config| config.server).unwrap_or_default())?.connect().await?;
            client
                .get_figure(v1::GetFigureRequest { query: serde_urlencoded::to_string(&args.figure)? })
                .await
                .map_err(refused)?
                .into_inner()
                .svg
        }
    };
    match &args.out {
        Some(path) => std::fs::write(path, svg).with_context(|| format!("cannot write {}", path.display())),
        None => Ok(super::say!("{}", svg.trim_end())?),
    }
}
