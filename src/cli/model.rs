use std::time::Duration;

use indicatif::ProgressBar;

use super::client::{Client, Target, refused};
use super::say;
use crate::formats::prose;
use crate::proto::v1;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the stored versions, and any change in progress
    List {
        #[command(flatten)]
        target: Target,
    },
    /// Make the daemon read its model, corrections, stations and reversals again, as SIGHUP does
    Reload {
        /// Return at once, and not when the new version has taken over
        #[arg(long)]
        no_wait: bool,
        #[command(flatten)]
        target: Target,
    },
    /// Go back to a stored version
    Rollback {
        /// As `list` prints it [default: the one before the current]
        version: Option<String>,
        /// Return at once, and not when it has taken over
        #[arg(long)]
        no_wait: bool,
        #[command(flatten)]
        target: Target,
    },
}

pub async fn run(command: Command) -> anyhow::Result<()> {
    let (Command::List { target } | Command::Reload { target, .. } | Command::Rollback { target, .. }) = &command;
    let mut client = target.remote()?.connect().await?;
    let (request, no_wait) = match command {
        Command::List { .. } => return print(&models(&mut client).await?),
        Command::Reload { no_wait, .. } => {
            (client.reload_model(v1::ReloadModelRequest {}).await.map_err(refused)?.into_inner().version, no_wait)
        }
        Command::Rollback { version, no_wait, .. } => {
            let request = v1::RollBackModelRequest { version: version.unwrap_or_default() };
            (client.roll_back_model(request).await.map_err(refused)?.into_inner().version, no_wait)
        }
    };
    if no_wait { Ok(say!("Asked for {request}.")?) } else { follow(client, &request).await }
}

async fn models(client: &mut Client) -> anyhow::Result<v1::Models> {
    Ok(client.list_models(v1::ListModelsRequest {}).await.map_err(refused)?.into_inner().models.unwrap_or_default())
}

async fn follow(mut client: Client, version: &str) -> anyhow::Result<()> {
    const PATIENCE: Duration = Duration::from_secs(60);
    let (progress, asked, mut has_begun) = (ProgressBar::new(0), std::time::Instant::now(), false);
    loop {
        let models = models(&mut client).await?;
        if models.current_version == version && models.pending_version.is_empty() {
            progress.finish_and_clear();
            return Ok(say!("The model is {version}.")?);
        }
        anyhow::ensure!(!has_begun || models.pending_version == version, "another version was asked for meanwhile");
        has_begun = models.pending_version == version;
        anyhow::ensure!(
            has_begun || asked.elapsed() < PATIENCE,
            "work on {version} has not begun in {PATIENCE:?}; see the daemon's log, and `firstmotion model list`"
        );
        progress.set_length(models.events_to_relocate.into());
        progress.set_position(models.events_relocated.into());
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

fn print(models: &v1::Models) -> anyhow::Result<()> {
    for listed in &models.versions {
        let state = match &listed.version {
            version if *version == models.current_version => "current".into(),
            version if *version == models.pending_version => {
                format!("{} of {} events", models.events_relocated, models.events_to_relocate)
            }
            _ => String::new(),
        };
        say!(
            "{}  {:24} {state:10} {} stations, {} station terms; {}",
            prose::time(&listed.time),
            listed.version,
            listed.stations,
            listed.station_terms,
            listed.note
        )?;
    }
    if !models.learning.is_empty() {
        say!("Learning: {}", models.learning)?;
    }
    Ok(())
}
