//! Against librdkafka's mock cluster.

use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};

use crate::support::*;

pub fn cluster(topics: &[(&str, i32)]) -> (MockCluster<'static, DefaultProducerContext>, String) {
    let cluster = MockCluster::new(1).unwrap();
    topics.iter().for_each(|(topic, partitions)| cluster.create_topic(topic, *partitions, 1).unwrap());
    let section =
        format!("[events]\nsettle_s = 0.5\n[kafka]\nbrokers = '{}'\ntopics = ['picks']\n", cluster.bootstrap_servers());
    (cluster, section)
}

pub fn produce(brokers: &str, topic: &str, payloads: impl IntoIterator<Item = Vec<u8>>) {
    let producer: BaseProducer = ClientConfig::new().set("bootstrap.servers", brokers).create().unwrap();
    for payload in payloads {
        producer.send(BaseRecord::<(), _>::to(topic).partition(0).payload(&payload)).unwrap();
    }
    producer.flush(Duration::from_secs(60)).unwrap();
}

#[test]
fn protobuf_and_json_picks_among_bad_messages_give_the_replays_regions() {
    let (site, (cluster, kafka)) = (Site::new(), cluster(&[("picks", 3)]));
    let settings = site.settings(&kafka);
    succeed(&[&"send", &"--config", &settings, &site.picks(0..30)]);
    let junk = (0..500).map(|index| format!("{{\"broken\": {}", "1".repeat(index)).into_bytes());
    let unknown = br#"{"event_id":"e1","station":"NOPE","phase":"P","time":"2020-09-13T13:26:45Z"}"#.to_vec();
    let json = rows(site.picks(25..40)).into_iter().map(|row| serde_json::to_vec(&row).unwrap());
    produce(
        &cluster.bootstrap_servers(),
        "picks",
        junk.chain([vec![0xff; 9], vec![b' '; 70_000], unknown]).chain(json),
    );

    let mut daemon = Daemon::serve(&settings);
    daemon.wait_for_regions_of(&site.replay("", &site.picks(0..40)));
    for (series, count) in [
        ("picks_total{outcome=\"accepted\"}", 960.0),
        ("picks_total{outcome=\"repeated\"}", 120.0),
        ("rejects_total{reason=\"malformed\"}", 501.0),
        ("rejects_total{reason=\"oversized\"}", 1.0),
        ("rejects_total{reason=\"unknown_station\"}", 1.0),
    ] {
        daemon.wait_for_metric(series, count);
    }
    eventually(|| {
        Some(daemon.get("/metrics").1)
            .filter(|text| text.contains("consumer_lag{topic=\"picks\",partition=\"0\"} 0"))
            .ok_or("lag".into())
    });
    assert!(daemon.metric("stage_seconds_count{stage=\"ingest\"}") > 0.0);
    daemon.stop();
    let log = daemon.process.log();
    assert!(
        log.contains("left out picks/0 offset") && log.contains("station NOPE") && log.lines().count() < 20,
        "{log}"
    );
}

#[test]
fn a_broker_that_is_down_is_retried_and_meanwhile_the_daemon_is_not_ready() {
    let (site, (cluster, kafka)) = (Site::new(), cluster(&[("picks", 1)]));
    let settings = site.settings(&kafka);
    cluster.broker_down(1).unwrap();
    let daemon = Daemon::serve(&settings);
    assert!(daemon.wait_for_readiness(503).contains("topic picks"));
    for events in [0..10, 10..20] {
        cluster.broker_up(1).unwrap();
        daemon.wait_for_readiness(200);
        succeed(&[&"send", &"--config", &settings, &site.picks(events.clone())]);
        daemon.wait_for_regions_of(&site.replay("", &site.picks(0..events.end)));
        cluster.broker_down(1).unwrap();
        assert!(daemon.wait_for_readiness(503).contains("no broker answers"));
    }
    assert_eq!(daemon.get("/healthz").0, 200);
}
