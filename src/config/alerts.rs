//! `[alerts]` and `[[webhook]]`.

use super::section::Section;
use crate::watch::WatchSettings;

pub fn watch(mut section: Section) -> Option<WatchSettings> {
    let usual = WatchSettings::default();
    let settings = WatchSettings {
        events_per_false_alarm: section.within("events_per_false_alarm", 100.0..=1e12).unwrap_or(usual.events_per_false_alarm),
        min_rotation_deg: section.within("min_rotation_deg", 0.0..=90.0).unwrap_or(usual.min_rotation_deg),
    };
    section.get("enabled").unwrap_or(true).then_some(settings)
}
