//! `[stations]` and `[model]`.

use super::section::Section;
use crate::formats::{models, stations};
use crate::network::Inventory;
use crate::travel::{BUILT_IN_NAMES, TravelTimes, built_in};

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

pub fn tables(mut section: Section) -> Option<TravelTimes> {
    let (file, name, interpolation) =
        (section.path("file"), section.get::<String>("name"), section.get("interpolation"));
    if file.is_some() && name.is_some() {
        section.complain("name", "give a name or a file, not both");
    }
    let model = match file {
        Some(path) => models::read_model(&path, interpolation)
            .map_err(|all| all.into_iter().for_each(|one| section.findings.add(one)))
            .ok()?,
        None => {
            let name = name.as_deref().unwrap_or("ak135");
            let unknown = || section.complain("name", format!("{name:?} is not one of {}", BUILT_IN_NAMES.join(", ")));
            built_in(name).ok_or_else(unknown).ok()?
        }
    };
    Some(TravelTimes::new(&model))
}
