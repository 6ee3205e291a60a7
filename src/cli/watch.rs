use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use serde_json::json;
use tonic::{Code, Status};

use super::client::{self, Client, Target};
use super::say;
use crate::formats::prose;
use crate::proto::v1;

#[derive(clap::Args)]
#[command(
    after_help = "A region's line is for its latest `[windows] events`; --json has every window.\n\nExample:\n  firstmotion watch"
)]
pub struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args, Default)]
pub struct Options {
    /// Only this region or mesh; may be repeated
    #[arg(long = "region", value_name = "NAME")]
    pub regions: Vec<String>,
    /// Print origins too
    #[arg(long)]
    pub origins: bool,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// Print each region at most this often
    #[arg(long = "every", value_name = "SECONDS", default_value_t = 0.5)]
    pub every_s: f64,
}

enum Update {
    Region(Box<v1::Region>),
    Event(u64, Box<v1::Event>),
    Alert(u64, Box<v1::Alert>),
}

/// The last sequence numbers seen, to resume after.
#[derive(Default)]
pub struct Seen {
    alerts: u64,
    origins: u64,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (stop, remote) = (super::serve::on_signal()?, args.target.remote()?);
    let watch = async {
        let (mut client, mut seen) = (remote.connect().await?, Seen::default());
        loop {
            match print_updates(client, &args.options, &mut seen).await.map_err(anyhow::Error::downcast::<Status>) {
                Err(Err(error)) => return Err(error),
                Err(Ok(status))
                    if matches!(
                        status.code(),
                        Code::NotFound
                            | Code::FailedPrecondition
                            | Code::ResourceExhausted
                            | Code::Unauthenticated
                            | Code::PermissionDenied
                    ) =>
                {
                    return Err(client::refused(status));
                }
                Err(Ok(status)) if status.code() == Code::OutOfRange => seen = Seen::default(),
                Ok(()) | Err(Ok(_)) => tracing::warn!("lost the daemon at {}; reconnecting", remote.url),
            }
            client = loop {
                tokio::time::sleep(Duration::from_secs(1)).await;
                if let Ok(client) = remote.connect().await {
                    break client;
                }
            };
        }
    };
    stop.run_until_cancelled(watch).await.unwrap_or(Ok(()))
}

/// Until the daemon ends the subscriptions.
pub async fn print_updates(mut client: Client, options: &Options, seen: &mut Seen) -> anyhow::Result<()> {
    let regions = options.regions.clone();
    let axes = client
        .subscribe_axes(v1::SubscribeAxesRequest { regions: regions.clone(), after_sequence: 0 })
        .await?
        .into_inner();
    let mut streams: Vec<BoxStream<Result<Update, Status>>> =
        vec![axes.map(|update| Ok(Update::Region(update?.region.unwrap_or_default().into()))).boxed()];
    let alerts = client
        .subscribe_alerts(v1::SubscribeAlertsRequest { regions: regions.clone(), after_sequence: seen.alerts })
        .await?
        .into_inner();
    streams
        .push(alerts.map_ok(|update| Update::Alert(update.sequence, update.alert.unwrap_or_default().into())).boxed());
    if options.origins {
        let request = v1::SubscribeOriginsRequest { regions, after_sequence: seen.origins, ..Default::default() };
        let origins = client.subscribe_origins(request).await?.into_inner();
        streams.push(
            origins.map_ok(|update| Update::Event(update.sequence, update.event.unwrap_or_default().into())).boxed(),
        );
    }
    let mut updates = futures_util::stream::select_all(streams);
    let period = Duration::try_from_secs_f64(options.every_s.clamp(0.001, 1e6)).unwrap_or(Duration::from_secs(1));
    let mut due = tokio::time::interval_at(tokio::time::Instant::now() + period.min(Duration::from_secs(1)), period);
    let mut waiting = BTreeMap::new();
    loop {
        tokio::select! {
            update = updates.next() => match update.transpose()? {
                Some(Update::Region(region)) => drop(waiting.insert(region.name.clone(), region)),
                Some(Update::Event(sequence, event)) => {
                    seen.origins = sequence;
                    print(options, "event", &*event, prose::event)?;
                }
                Some(Update::Alert(sequence, alert)) => {
                    seen.alerts = sequence;
                    print(options, "alert", &*alert, prose::alert)?;
                }
                None => return print_regions(&mut waiting, options),
            },
            _ = due.tick() => print_regions(&mut waiting, options)?,
        }
    }
}

fn print_regions(waiting: &mut BTreeMap<String, Box<v1::Region>>, options: &Options) -> anyhow::Result<()> {
    std::mem::take(waiting).values().try_for_each(|region| print(options, "region", &**region, prose::region))
}

fn print<T: serde::Serialize>(options: &Options, key: &str, update: &T, prose: fn(&T) -> String) -> anyhow::Result<()> {
    Ok(say!("{}", if options.json { json!({ key: update }).to_string() } else { prose(update) })?)
}
