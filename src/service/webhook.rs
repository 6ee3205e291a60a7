//! Delivers alerts to one receiver, in order. Each receiver has its own task, so a dead one delays no other.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use reqwest::StatusCode;
use serde_json::{Value, json};

use super::Input;
use super::shared::{Attempt, Shared};
use crate::config::{Webhook, WebhookFormat};
use crate::formats::alerts::kind_label;
use crate::formats::prose;
use crate::network::Time;
use crate::proto::v1;

const LONGEST_PAUSE: Duration = Duration::from_secs(300);
const MOST_OWED: usize = 1_000;
/// Alertmanager takes an alert to have ended unless it is sent again and again.
const REPEAT_EVERY: Duration = Duration::from_secs(60);
const LASTS_S: f64 = 600.0;

struct Failure {
    cause: String,
    /// The receiver understood the request and refused it.
    is_final: bool,
}

pub struct Receiver {
    settings: Webhook,
    client: reqwest::Client,
    shared: Arc<Shared>,
    /// Abandoned, by number. They get another try once the receiver is back, and after a restart.
    owed: BTreeMap<u64, Arc<v1::Alert>>,
}

impl Receiver {
    pub fn new(settings: Webhook, shared: Arc<Shared>) -> anyhow::Result<Self> {
        let client = reqwest::Client::builder().timeout(settings.timeout).redirect(reqwest::redirect::Policy::none());
        let client = client.user_agent(concat!("firstmotion/", env!("CARGO_PKG_VERSION"))).build()?;
        if settings.kinds.contains(&v1::AlertKind::Test) {
            shared.attempts.send_modify(|attempts| drop(attempts.insert(settings.name.clone(), Attempt::default())));
        }
        metrics::gauge!("firstmotion_webhook_failing", "receiver" => settings.name.clone()).set(0);
        metrics::counter!("firstmotion_webhook_abandoned_total", "receiver" => settings.name.clone()).increment(0);
        Ok(Self { settings, client, shared, owed: BTreeMap::new() })
    }

    /// A receiver that is new, or has been away too long, begins with the open alerts.
    pub fn run(mut self, delivered: Option<u64>) -> impl Future<Output = ()> {
        let resumed = delivered.filter(|&sequence| self.shared.alerts.can_resume(sequence));
        let (after, open) = resumed
            .map_or_else(|| (self.shared.alerts.latest(), self.shared.open_alerts()), |after| (after, Vec::new()));
        async move {
            for (sequence, alert) in open {
                self.deliver(sequence, alert).await;
            }
            self.note_place(after).await;
            let mut changes = std::pin::pin!(self.shared.alerts.subscribe(after));
            let mut repeat = tokio::time::interval(REPEAT_EVERY);
            loop {
                tokio::select! {
                    biased;
                    change = changes.next() => {
                        let Some(change) = change else { return };
                        self.deliver(change.sequence, change.value).await;
                        self.note_place(change.sequence).await;
                    }
                    _ = repeat.tick(), if self.settings.format == WebhookFormat::Alertmanager => self.repeat_open().await,
                }
            }
        }
    }

    async fn note_place(&self, reached: u64) {
        let sequence = self.owed.keys().next().map_or(reached, |first| (first - 1).min(reached));
        // If the engine has stopped, the alert is merely sent again after the restart.
        let _ = self.shared.inputs.send(Input::Delivered { receiver: self.settings.name.clone(), sequence }).await;
    }

    async fn deliver(&mut self, sequence: u64, alert: Arc<v1::Alert>) {
        if !self.settings.kinds.contains(&alert.kind()) {
            return;
        }
        self.owed.retain(|_, owed| owed.alert_id != alert.alert_id);
        let mut pause = self.settings.backoff;
        for attempt in 1..=self.settings.attempts {
            let Err(failure) = self.post(sequence, std::slice::from_ref(&alert)).await else {
                return self.pay_debts().await;
            };
            let (receiver, id) = (&self.settings.name, &alert.alert_id);
            if failure.is_final || attempt == self.settings.attempts {
                tracing::error!("webhook {receiver}: gave up on {id} at attempt {attempt}: {}", failure.cause);
                break;
            }
            tracing::warn!(
                "webhook {receiver}: attempt {attempt} at {id} failed: {}; next in {pause:?}",
                failure.cause
            );
            tokio::time::sleep(pause).await;
            pause = (2 * pause).min(LONGEST_PAUSE);
        }
        metrics::counter!("firstmotion_webhook_abandoned_total", "receiver" => self.settings.name.clone()).increment(1);
        if self.owed.len() < MOST_OWED && alert.kind() != v1::AlertKind::Test {
            self.owed.insert(sequence, alert);
        }
    }

    async fn pay_debts(&mut self) {
        while let Some((sequence, alert)) = self.owed.pop_first() {
            if self.post(sequence, std::slice::from_ref(&alert)).await.is_err_and(|failure| !failure.is_final) {
                self.owed.insert(sequence, alert);
                return;
            }
        }
    }

    async fn repeat_open(&self) {
        let open = self.shared.open_alerts().into_iter().map(|(_, alert)| alert);
        let open: Vec<_> = open.filter(|alert| self.settings.kinds.contains(&alert.kind())).collect();
        if !open.is_empty()
            && let Err(failure) = self.post(0, &open).await
        {
            tracing::warn!("webhook {}: could not repeat the open alerts: {}", self.settings.name, failure.cause);
        }
    }

    async fn post(&self, sequence: u64, alerts: &[Arc<v1::Alert>]) -> Result<(), Failure> {
        let url = self.settings.url.reveal();
        let request = match self.settings.format {
            WebhookFormat::Json => self.client.post(url).json(&alerts[0]),
            WebhookFormat::Alertmanager => {
                let url = format!("{}/api/v2/alerts", url.trim_end_matches('/').trim_end_matches("/api/v2/alerts"));
                self.client
                    .post(url)
                    .json(&alerts.iter().map(|alert| for_alertmanager(alert, super::now())).collect::<Vec<_>>())
            }
        };
        let request = self.settings.token.iter().fold(request, |request, token| request.bearer_auth(token.reveal()));
        let outcome = match request.send().await.map(|response| response.status()) {
            Ok(status) if status.is_success() => Ok(()),
            Ok(status) => {
                let may_pass = status.is_server_error()
                    || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS);
                Err(Failure { cause: format!("it answered {status}"), is_final: !may_pass })
            }
            Err(error) if error.is_timeout() => {
                Err(Failure { cause: format!("no answer in {:?}", self.settings.timeout), is_final: false })
            }
            Err(error) => Err(Failure {
                cause: anyhow::Error::from(error.without_url()).root_cause().to_string(),
                is_final: false,
            }),
        };
        let (name, label) = (&self.settings.name, if outcome.is_ok() { "delivered" } else { "failed" });
        metrics::counter!("firstmotion_webhook_attempts_total", "receiver" => name.clone(), "outcome" => label)
            .increment(1);
        metrics::gauge!("firstmotion_webhook_failing", "receiver" => name.clone()).set(f64::from(outcome.is_err()));
        self.shared.attempts.send_modify(|attempts| {
            if let Some(last) = attempts.get_mut(name) {
                *last = Attempt {
                    sequence: sequence.max(last.sequence),
                    error: outcome.as_ref().err().map(|failure| failure.cause.clone()),
                };
            }
        });
        outcome
    }
}

/// Labels identify an alert there, so they hold only what never changes.
fn for_alertmanager(alert: &v1::Alert, now: Time) -> Value {
    let severity = match alert.kind() {
        v1::AlertKind::StressShift | v1::AlertKind::Test => "critical",
        v1::AlertKind::StationPolarity => "warning",
        _ => "info",
    };
    let labels = [
        ("alertname", kind_label(alert.kind())),
        ("alert_id", &alert.alert_id),
        ("severity", severity),
        ("region", &alert.region),
        ("station", &alert.station),
    ];
    let labels: BTreeMap<_, _> = labels.into_iter().filter(|label| !label.1.is_empty()).collect();
    json!({
        "labels": labels,
        "annotations": { "summary": alert.summary, "raised": prose::time(&alert.time), "acknowledged_by": alert.acknowledged_by, "resolution": alert.resolution },
        // A second's grace, lest its clock be behind ours.
        "endsAt": now.plus_seconds(if alert.state() == v1::AlertState::Resolved { -1.0 } else { LASTS_S }).to_string(),
    })
}
