//! Prometheus metrics.

use std::time::Instant;

use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::shared::Shared;
use crate::engine::Outcome;
use crate::formats::alerts::{KINDS, kind_label};
use crate::network::RejectReason;

const BUCKETS_S: [f64; 12] = [0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0];

pub fn install() -> anyhow::Result<PrometheusHandle> {
    let handle = PrometheusBuilder::new().set_buckets(&BUCKETS_S)?.install_recorder()?;
    describe_counter!("firstmotion_picks_total", "Picks read, by whether they were accepted, repeated or rejected.");
    describe_counter!("firstmotion_rejects_total", "Messages left out, by reason.");
    describe_counter!(
        "firstmotion_events_settled_total",
        "Events settled, by whether they were located, unlocated or withdrawn."
    );
    describe_gauge!("firstmotion_events_open", "Events that have not settled yet.");
    describe_gauge!("firstmotion_consumer_lag_messages", "Messages in a Kafka partition that have not been read yet.");
    describe_gauge!("firstmotion_subscribers", "Open subscriptions, by stream.");
    describe_gauge!("firstmotion_ready", "1 if the daemon is ready, else 0.");
    describe_counter!("firstmotion_kafka_gaps_total", "Times that the broker no longer had the next message to read.");
    describe_gauge!("firstmotion_outbox_messages", "Messages waiting to be published to Kafka.");
    describe_counter!("firstmotion_alerts_total", "Alerts raised, by kind.");
    describe_gauge!("firstmotion_alerts_open", "Alerts that are not resolved, by kind.");
    describe_gauge!("firstmotion_regions", "Regions served, by whether they have enough data to be watched.");
    describe_counter!("firstmotion_webhook_attempts_total", "Requests to webhooks, by receiver and outcome.");
    describe_counter!(
        "firstmotion_webhook_abandoned_total",
        "Alerts that a receiver did not take in all its attempts."
    );
    describe_gauge!("firstmotion_webhook_failing", "1 if the last request to a receiver failed, else 0.");
    describe_counter!("firstmotion_refusals_total", "Requests refused, by reason.");
    describe_gauge!("firstmotion_mechanisms_waiting", "Settled events whose mechanisms have not been solved yet.");
    describe_gauge!(
        "firstmotion_relocation_waiting",
        "Stored events still to be relocated before a new model takes over."
    );
    describe_gauge!(
        "firstmotion_association_picks",
        "Picks without an event id, by whether they are waiting for a slower source or in the window."
    );
    describe_counter!("firstmotion_association_unused_total", "Picks without an event id that expired in no event.");
    describe_histogram!("firstmotion_stage_seconds", "Time that one piece of work spends in each stage.");

    // A counter that starts at zero shows its first rise to `rate()`.
    count_picks(&[]);
    RejectReason::ALL
        .iter()
        .for_each(|reason| counter!("firstmotion_rejects_total", "reason" => reason.label()).increment(0));
    KINDS.iter().for_each(|&kind| counter!("firstmotion_alerts_total", "kind" => kind_label(kind)).increment(0));
    counter!("firstmotion_kafka_gaps_total").increment(0);
    gauge!("firstmotion_ready").set(1);
    Ok(handle)
}

/// In the text format.
pub fn render(shared: &Shared) -> String {
    let (alerts, regions) = (shared.open_alerts(), shared.sorted_regions());
    for kind in KINDS {
        gauge!("firstmotion_alerts_open", "kind" => kind_label(kind))
            .set(alerts.iter().filter(|(_, alert)| alert.kind() == kind).count() as f64);
    }
    for watched in [true, false] {
        gauge!("firstmotion_regions", "watched" => watched.to_string())
            .set(regions.iter().filter(|region| region.message.watched == watched).count() as f64);
    }
    gauge!("firstmotion_events_open").set(shared.status.borrow().events_open);
    gauge!("firstmotion_mechanisms_waiting").set(shared.status.borrow().mechanisms_waiting);
    let models = shared.models.borrow().clone();
    gauge!("firstmotion_relocation_waiting").set(models.events_to_relocate.saturating_sub(models.events_relocated));
    shared.metrics.render()
}

pub fn stage(stage: &'static str, started: Instant) {
    histogram!("firstmotion_stage_seconds", "stage" => stage).record(started.elapsed());
}

pub fn count_association([waiting, in_window, unused]: [u64; 3]) {
    gauge!("firstmotion_association_picks", "place" => "waiting").set(waiting as f64);
    gauge!("firstmotion_association_picks", "place" => "window").set(in_window as f64);
    counter!("firstmotion_association_unused_total").increment(unused);
}

pub fn count_picks(outcomes: &[Outcome]) {
    let count = |wanted: Outcome| outcomes.iter().filter(|outcome| **outcome == wanted).count() as u64;
    let (accepted, repeated) = (count(Outcome::Accepted), count(Outcome::Repeated));
    for (outcome, count) in
        [("accepted", accepted), ("repeated", repeated), ("rejected", outcomes.len() as u64 - accepted - repeated)]
    {
        counter!("firstmotion_picks_total", "outcome" => outcome).increment(count);
    }
}
