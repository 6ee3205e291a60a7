use std::path::PathBuf;

use super::client::{self, Access, Remote};
use super::inputs::Inputs;
use crate::config::KafkaSettings;
use crate::formats::picks;
use crate::network::RejectReason;
use crate::proto::v1;
use crate::service::kafka::PickSender;

const PICKS_IN_REQUEST: usize = 2_000;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion send --config site.toml picks.csv bulletin.xml")]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Files of picks, sent in the order of their rows
    #[arg(required = true)]
    picks: Vec<PathBuf>,
    #[command(flatten)]
    access: Access,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let config = super::load(&args.config)?;
    let mut inputs = Inputs::open(&args.picks)?;
    match config.kafka.as_ref().filter(|_| args.access.server.is_none()) {
        Some(kafka) => to_kafka(kafka, &mut inputs).await?,
        None => to_daemon(&args.access.remote(&config.server)?, &mut inputs).await?,
    }
    inputs.summarise()
}

async fn to_kafka(settings: &KafkaSettings, inputs: &mut Inputs) -> anyhow::Result<()> {
    let mut sender = PickSender::connect(settings).await?;
    let mut sent = 0;
    for (_, message) in inputs {
        sender.send(&picks::to_proto(&message)).await?;
        sent += 1;
    }
    sender.finish().await?;
    eprintln!("Sent {sent} picks to the topic {} at {}", settings.topics[0], settings.brokers);
    Ok(())
}

async fn to_daemon(remote: &Remote, inputs: &mut Inputs) -> anyhow::Result<()> {
    let mut client = remote.connect().await?;
    let (mut accepted, mut repeated) = (0, 0);
    loop {
        let (places, picks): (Vec<_>, Vec<_>) =
            inputs.take(PICKS_IN_REQUEST).map(|(place, pick)| (place, picks::to_proto(&pick))).unzip();
        if picks.is_empty() {
            break;
        }
        let response =
            client.submit_picks(v1::SubmitPicksRequest { picks }).await.map_err(client::refused)?.into_inner();
        (accepted, repeated) = (accepted + u64::from(response.accepted), repeated + u64::from(response.repeated));
        for rejection in response.rejected {
            let reason = RejectReason::ALL.into_iter().find(|reason| reason.label() == rejection.reason);
            if let Some(place) = places.get(rejection.index as usize) {
                inputs.reject(place, &reason.unwrap_or(RejectReason::Malformed).because(rejection.detail));
            }
        }
    }
    eprintln!("The daemon at {} took {accepted} picks, and had {repeated} already", remote.url);
    Ok(())
}
