//! `[stations]`, `[model]` and `[magnitude]`.

use super::section::Section;
use crate::formats::{learnt, models, stations};
use crate::network::{DurationMagnitude, Inventory};
use crate::travel::{AKI_CRUST_KM, AKI_CRUSTS_KM, BUILT_IN_NAMES, Corrections, Model, built_in};

pub fn inventory(mut section: Section) -> Inventory {
    let mut inventory = Inventory::default();
    if !section.has("files") {
        section.complain("files", "this is required: list at least one station file");
    }
    let mut were_all_read = true;
    let files = section.list("files");
    for file in files.iter().flatten() {
        let outcome = stations::read_stations(&section.resolve(file), &mut inventory);
        were_all_read &= outcome.is_ok();
        section.findings.add_outcome(outcome);
    }
    if files.is_some() && were_all_read && inventory.stations().is_empty() {
        section.complain("files", "they hold no station");
    }
    if let Some(path) = section.path("reversals") {
        section.findings.add_outcome(stations::read_reversals(&path, &mut inventory));
    }
    inventory
}

pub fn model(section: &mut Section) -> Option<Model> {
    let (file, name, interpolation) =
        (section.path("file"), section.get::<String>("name"), section.get("interpolation"));
    let crust_km = section.within("crust_km", AKI_CRUSTS_KM);
    if file.is_some() && name.is_some() {
        section.complain("name", "give a name or a file, not both");
    } else if crust_km.is_some() && name.as_deref() != Some("aki1966") {
        section.complain("crust_km", "this is for the model aki1966 alone");
    }
    match file {
        Some(path) => models::read_model(&path, interpolation)
            .map_err(|all| all.into_iter().for_each(|one| section.findings.add(one)))
            .ok(),
        None => {
            let name = name.as_deref().unwrap_or("ak135");
            let unknown = || section.complain("name", format!("{name:?} is not one of {}", BUILT_IN_NAMES.join(", ")));
            built_in(name, crust_km.unwrap_or(AKI_CRUST_KM)).ok_or_else(unknown).ok()
        }
    }
}

/// They are read only if there is a model to check them against.
pub fn corrections(section: &mut Section, model: Option<&Model>) -> Corrections {
    let read = section.path("corrections").zip(model).map(|(path, model)| learnt::read_corrections(&path, model));
    read.and_then(|read| read.map_err(|problem| section.findings.add(problem)).ok()).unwrap_or_default()
}

pub fn magnitude(mut section: Section) -> DurationMagnitude {
    let usual = DurationMagnitude::default();
    DurationMagnitude {
        slope: section.within("slope", 0.1..=10.0).unwrap_or(usual.slope),
        offset: section.within("offset", -20.0..=20.0).unwrap_or(usual.offset),
    }
}
