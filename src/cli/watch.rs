use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use serde_json::json;
use tonic::{Code, Status};

use super::client::{self, Client, Target};
use super::say;
use crate::formats::prose;
use crate::proto::v1;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion watch")]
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
    Event(Box<v1::Event>),
    Alert(Box<v1::Alert>),
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (stop, remote) = (super::serve::on_signal()?, args.target.remote()?);
    let watch = async {
        let mut client = remote.connect().await?;
        loop {
            match print_updates(client, &args.options).await.map_err(anyhow::Error::downcast::<Status>) {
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
pub async fn print_updates(mut client: Client, options: &Options) -> anyhow::Result<()> {
    let regions = options.regions.clone();
    let axes = client
        .subscribe_axes(v1::SubscribeAxesRequest { regions: regions.clone(), after_sequence: 0 })
        .await?
        .into_inner();
    let mut streams: Vec<BoxStream<Result<Update, Status>>> =
        vec![axes.map(|update| Ok(Update::Region(update?.region.unwrap_or_default().into()))).boxed()];
    let alerts = client
        .subscribe_alerts(v1::SubscribeAlertsRequest { regions: regions.clone(), after_sequence: 0 })
        .await?
        .into_inner();
    streams.push(alerts.map(|update| Ok(Update::Alert(update?.alert.unwrap_or_default().into()))).boxed());
    if options.origins {
        let origins =
            client.subscribe_origins(v1::SubscribeOriginsRequest { regions, ..Default::default() }).await?.into_inner();
        streams.push(origins.map(|update| Ok(Update::Event(update?.event.unwrap_or_default().into()))).boxed());
    }
    let mut updates = futures_util::stream::select_all(streams);
    let period = Duration::try_from_secs_f64(options.every_s.clamp(0.001, 1e6)).unwrap_or(Duration::from_secs(1));
    let mut due = tokio::time::interval_at(tokio::time::Instant::now() + period.min(Duration::from_secs(1)), period);
    let mut waiting = BTreeMap::new();
    loop {
        tokio::select! {
            update = updates.next() => match update.transpose()? {
                Some(Update::Region(region)) => drop(waiting.insert(region.name.clone(), region)),
                Some(Update::Event(event)) if options.json => say!("{}", json!({ "event": event }))?,
                Some(Update::Event(event)) => say!("{}", prose::event(&event))?,
                Some(Update::Alert(alert)) if options.json => say!("{}", json!({ "alert": alert }))?,
                Some(Update::Alert(alert)) => say!("{}", prose::alert(&alert))?,
                None => return print_regions(&mut waiting, options),
            },
            _ = due.tick() => print_regions(&mut waiting, options)?,
        }
    }
}

fn print_regions(waiting: &mut BTreeMap<String, Box<v1::Region>>, options: &Options) -> anyhow::Result<()> {
    for region in std::mem::take(waiting).into_values() {
        if options.json {
            say!("{}", json!({ "region": region }))?;
        } else {
            say!("{}", prose::region(&region))?;
        }
    }
    Ok(())
}
