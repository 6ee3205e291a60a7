//! `[[source]]` and `[association]`.

use super::section::Section;
use crate::associate::AssociationSettings;
use crate::engine::{SourceRules, SourceSettings};
use crate::network::Inventory;

/// The sources that are not Kafka topics.
const OTHERS: [&str; 2] = ["api", "files"];

pub fn sources(root: &mut Section, usual: SourceRules, topics: &[String]) -> SourceSettings {
    let mut settings = SourceSettings { usual, ..SourceSettings::default() };
    for mut section in root.sections("source") {
        let rules = SourceRules {
            apply_dip: section.get("apply_dip").unwrap_or(usual.apply_dip),
            use_event_ids: section.get("use_event_ids").unwrap_or(usual.use_event_ids),
        };
        let Some(name) = section.required::<String>("name") else { continue };
        if !OTHERS.contains(&name.as_str()) && !topics.contains(&name) {
            section.complain("name", "this is not \"api\", \"files\" or one of [kafka] topics");
        } else if settings.named.insert(name, rules).is_some() {
            section.complain("name", "another source has this name");
        }
    }
    settings
}

pub fn association(mut section: Section, inventory: &Inventory) -> Option<AssociationSettings> {
    let usual = AssociationSettings::for_layout(inventory);
    let settings = AssociationSettings {
        min_phases: section.within("min_phases", 5..=100).unwrap_or(usual.min_phases),
        min_stations: section.within("min_stations", 3..=100).unwrap_or(usual.min_stations),
        window_s: section.within("window_s", 30.0..=86_400.0).unwrap_or(usual.window_s),
        reach_km: section.within("reach_km", 5.0..=12_000.0).unwrap_or(usual.reach_km),
    };
    section.get("enabled").unwrap_or(true).then_some(settings)
}
