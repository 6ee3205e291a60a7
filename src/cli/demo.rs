use std::net::SocketAddr;
use std::time::Duration;

use tokio::sync::mpsc;

use super::{client, say, serve, watch};
use crate::config::{Config, ServerSettings};
use crate::network::Time;
use crate::service::{self, Batch, Daemon, Input, Message, Place};
use crate::simulate::Demo;

/// Five simulated minutes pass with each event.
const EVENT_EVERY: Duration = Duration::from_millis(80);

#[derive(clap::Args)]
#[command(after_help = "Example:\n  firstmotion demo --listen 127.0.0.1:8080")]
pub struct Args {
    /// The address to serve on
    #[arg(long, value_name = "ADDRESS", default_value_t = ServerSettings::default().listen)]
    listen: SocketAddr,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let stop = serve::on_signal()?;
    let demo = Demo::new(service::now().plus_seconds(-365.0 * Time::DAY_S));
    let config = Config::bare(demo.settings.clone());
    let daemon = Daemon::new(config, stop)?;
    let listener = serve::listen(args.listen).await?;
    let address = listener.local_addr()?;
    say!("A simulated network of 40 stations over three zones, at about an hour a second. Ctrl-C stops it.")?;
    say!("Within a minute, one station is reversed and one zone rotates: watch for the two alerts.")?;
    say!("The dashboard is at http://{address}/, and gRPC and JSON are on the same port.\n")?;

    tokio::spawn(feed(demo, daemon.inputs()));
    let options = watch::Options { every_s: 3.0, ..Default::default() };
    let remote = client::Access::default().remote(&ServerSettings { listen: address, ..Default::default() })?;
    tokio::spawn(async move { watch::print_updates(remote.connect().await?, &options, &mut Default::default()).await });
    daemon.run(listener).await
}

async fn feed(mut demo: Demo, inputs: mpsc::Sender<Input>) -> Option<()> {
    loop {
        // In three bursts, so that each event is seen being refined.
        let picks = demo.next_event();
        for burst in picks.chunks(picks.len().div_ceil(3).max(1)) {
            let picks =
                (0..).zip(burst).map(|(index, pick)| (Place::Index(index), Message::Pick(pick.clone()))).collect();
            inputs.send(Input::Batch(Batch::new("demo".into(), picks))).await.ok()?;
            tokio::time::sleep(EVENT_EVERY / 3).await;
        }
    }
}
