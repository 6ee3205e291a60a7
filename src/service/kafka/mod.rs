//! Kafka clients.

mod consumer;
mod sender;

use rdkafka::ClientConfig;

pub use consumer::consumers;
pub use sender::PickSender;

use crate::config::KafkaSettings;

/// The user's properties override `defaults`.
fn client_config(settings: &KafkaSettings, defaults: &[(&str, &str)]) -> ClientConfig {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", &settings.brokers).set("client.id", "firstmotion");
    config.extend(defaults.iter().map(|&(key, value)| (key.into(), value.into())));
    config.extend(settings.properties.clone());
    config
}
