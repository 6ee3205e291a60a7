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
pub struct Args {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    options: Options,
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
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (stop, url) = (super::serve::on_signal()?, args.target.url()?);
    let watch = async {
        let mut client = client::connect(&url).await?;
        loop {
            match print_updates(client, &args.options).await.map_err(anyhow::Error::downcast::<Status>) {
                Err(Err(error)) => return Err(error),
                Err(Ok(status))
                    if matches!(status.code(), Code::NotFound | Code::Unauthenticated | Code::PermissionDenied) =>
                {
                    return Err(client::refused(status));
                }
                Ok(()) | Err(Ok(_)) => tracing::warn!("lost the daemon at {url}; reconnecting"),
            }
            client = loop {
                tokio::time::sleep(Duration::from_secs(1)).await;
                if let Ok(client) = client::connect(&url).await {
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
    let axes = client.subscribe_axes(v1::SubscribeAxesRequest { regions: regions.clone() }).await?.into_inner();
    let mut streams: Vec<BoxStream<Result<Update, Status>>> =
        vec![axes.map(|update| Ok(Update::Region(update?.region.unwrap_or_default().into()))).boxed()];
    if options.origins {
        let origins =
            client.subscribe_origins(v1::SubscribeOriginsRequest { regions, settled_only: false }).await?.into_inner();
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
        } else if let Some(axes) = &region.by_count {
            say!("{}", prose::axes(axes))?;
        }
    }
    Ok(())
}
