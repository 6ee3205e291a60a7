use anyhow::ensure;

use super::client::{Client, Target, refused};
use super::say;
use crate::formats::prose;
use crate::proto::v1;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the open alerts
    List {
        /// Print resolved ones too
        #[arg(long)]
        all: bool,
        /// Print one JSON object a line
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        target: Target,
    },
    /// Mark an open alert as seen
    #[command(alias = "ack")]
    Acknowledge {
        alert_id: String,
        /// Who has seen it [default: the token's name]
        #[arg(long, value_name = "NAME")]
        by: Option<String>,
        #[command(flatten)]
        target: Target,
    },
    /// Send a test alert to every subscriber and webhook, and say how it went
    Test {
        #[command(flatten)]
        target: Target,
    },
}

pub async fn run(command: Command) -> anyhow::Result<()> {
    let (Command::List { target, .. } | Command::Acknowledge { target, .. } | Command::Test { target }) = &command;
    let mut client = target.remote()?.connect().await?;
    match command {
        Command::List { all, json, .. } => list(client, all, json).await,
        Command::Acknowledge { alert_id, by, .. } => {
            let answer = client
                .acknowledge_alert(v1::AcknowledgeAlertRequest { alert_id, by: by.unwrap_or_default() })
                .await
                .map_err(refused)?;
            Ok(say!("{}", prose::alert(&answer.into_inner().alert.unwrap_or_default()))?)
        }
        Command::Test { .. } => {
            let answer = client.send_test_alert(v1::SendTestAlertRequest {}).await.map_err(refused)?.into_inner();
            say!(
                "Sent {} to the subscribers, and to {} webhooks.",
                answer.alert.unwrap_or_default().alert_id,
                answer.deliveries.len()
            )?;
            answer.deliveries.iter().try_for_each(|sent| {
                say!("  {}: {}", sent.receiver, if sent.delivered { "delivered" } else { &sent.error })
            })?;
            ensure!(answer.deliveries.iter().all(|sent| sent.delivered), "not every webhook took it");
            Ok(())
        }
    }
}

async fn list(mut client: Client, all: bool, json: bool) -> anyhow::Result<()> {
    let (mut request, mut count) = (v1::ListAlertsRequest { open_only: !all, ..Default::default() }, 0);
    loop {
        let page = client.list_alerts(request.clone()).await.map_err(refused)?.into_inner();
        count += page.alerts.len();
        for alert in &page.alerts {
            say!("{}", if json { serde_json::to_string(alert)? } else { prose::alert(alert) })?;
        }
        request.page_token = page.next_page_token;
        if request.page_token.is_empty() {
            eprintln!("{count} {}alerts", if all { "" } else { "open " });
            return Ok(());
        }
    }
}
