use std::path::PathBuf;

use super::client::{self, Access, Remote};
use super::inputs::{FileLine, Inputs};
use crate::config::KafkaSettings;
use crate::formats::picks;
use crate::network::{PickMessage, RejectReason};
use crate::proto::v1;
use crate::service::kafka::PickSender;

const PICKS_IN_REQUEST: usize = 2_000;
const MOST_SORTED: usize = 500_000;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion send --config site.toml picks.csv bulletin.xml")]
pub struct Args {
    /// The settings file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Files of picks, sent in the order of their rows; a run of picks without event ids is sorted by time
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

/// Pickers write their files station by station as often as in order of time, which the daemon's associator needs.
#[derive(Default)]
struct Ordered {
    latest_first: Vec<(FileLine, PickMessage)>,
}

impl Ordered {
    fn next(&mut self, inputs: &mut Inputs) -> Option<(FileLine, PickMessage)> {
        if self.latest_first.is_empty() {
            let mut end = None;
            for entry in inputs.take(MOST_SORTED) {
                if !entry.1.event_id().is_empty() || entry.1.pick().is_none() {
                    end = Some(entry);
                    break;
                }
                self.latest_first.push(entry);
            }
            self.latest_first.sort_by_cached_key(|(_, message)| message.time());
            self.latest_first.extend(end);
            self.latest_first.reverse();
        }
        self.latest_first.pop()
    }
}

async fn to_kafka(settings: &KafkaSettings, inputs: &mut Inputs) -> anyhow::Result<()> {
    let mut sender = PickSender::connect(settings).await?;
    let mut sent = 0;
    let mut ordered = Ordered::default();
    while let Some((_, message)) = ordered.next(inputs) {
        sender.send(&picks::to_proto(&message)).await?;
        sent += 1;
    }
    sender.finish().await?;
    eprintln!("Sent {sent} picks to the topic {} at {}", settings.topics[0], settings.brokers);
    Ok(())
}

async fn to_daemon(remote: &Remote, inputs: &mut Inputs) -> anyhow::Result<()> {
    let mut client = remote.connect().await?;
    let (mut accepted, mut repeated, mut ordered) = (0, 0, Ordered::default());
    loop {
        let (places, picks): (Vec<_>, Vec<_>) = std::iter::from_fn(|| ordered.next(inputs))
            .take(PICKS_IN_REQUEST)
            .map(|(place, pick)| (place, picks::to_proto(&pick)))
            .unzip();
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
