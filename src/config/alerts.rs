//! `[alerts]` and `[[webhook]]`.

use std::time::Duration;

use serde::Deserialize;

use super::Secret;
use super::section::Section;
use crate::formats::alerts::{KINDS, kind_label};
use crate::proto::v1;
use crate::watch::WatchSettings;

pub fn watch(mut section: Section) -> Option<WatchSettings> {
    let usual = WatchSettings::default();
    let settings = WatchSettings {
        events_per_false_alarm: section
            .within("events_per_false_alarm", 100.0..=1e12)
            .unwrap_or(usual.events_per_false_alarm),
        min_rotation_deg: section.within("min_rotation_deg", 0.0..=90.0).unwrap_or(usual.min_rotation_deg),
    };
    section.get("enabled").unwrap_or(true).then_some(settings)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WebhookFormat {
    #[default]
    Json,
    Alertmanager,
}

#[derive(Clone, Debug)]
pub struct Webhook {
    pub name: String,
    /// Many services put their key in the URL.
    pub url: Secret,
    pub token: Option<Secret>,
    pub format: WebhookFormat,
    pub kinds: Vec<v1::AlertKind>,
    pub timeout: Duration,
    pub attempts: u32,
    /// The first pause between attempts, which doubles.
    pub backoff: Duration,
}

pub fn webhooks(root: &mut Section) -> Vec<Webhook> {
    let webhooks: Vec<Webhook> = root.sections("webhook").into_iter().enumerate().filter_map(webhook).collect();
    if webhooks
        .iter()
        .enumerate()
        .any(|(index, webhook)| webhooks[..index].iter().any(|other| other.name == webhook.name))
    {
        root.complain("[[webhook]]", "two webhooks have the same name");
    }
    webhooks
}

fn webhook((index, mut section): (usize, Section)) -> Option<Webhook> {
    section.require(&["url"]);
    let url = Secret::read(&mut section, "url");
    url.iter().filter_map(|url| super::web_url(url.reveal()).err()).for_each(|cause| section.complain("url", cause));
    let kind = |label: &String| KINDS.into_iter().find(|&kind| kind_label(kind) == label);
    let kinds = section.checked("kinds", |labels: Vec<String>| {
        labels
            .iter()
            .map(|label| {
                kind(label).ok_or_else(|| format!("{label:?} is not one of {}", KINDS.map(kind_label).join(", ")))
            })
            .collect()
    });
    Some(Webhook {
        name: section.get("name").unwrap_or_else(|| format!("webhook-{}", index + 1)),
        token: Secret::read(&mut section, "token"),
        format: section.get("format").unwrap_or_default(),
        kinds: kinds.unwrap_or(KINDS.into()),
        timeout: Duration::from_secs_f64(section.within("timeout_s", 0.01..=300.0).unwrap_or(10.0)),
        attempts: section.within("attempts", 1..=1_000).unwrap_or(20),
        backoff: Duration::from_secs_f64(section.within("backoff_s", 0.001..=300.0).unwrap_or(1.0)),
        url: url?,
    })
}
