//! `[[region]]` and `[[mesh]]`.

use std::collections::BTreeSet;
use std::ops::Range;

use super::section::Section;
use crate::network::{Area, Inventory, LongitudeRange, Mesh, Region, RegionSet, Volume};

const ALL_DEPTHS_KM: Range<f64> = -10.0..800.0;
const LONGEST_NAME_BYTES: usize = 100;

pub fn regions(root: &mut Section, inventory: &Inventory) -> RegionSet {
    let mut set = RegionSet::default();
    let mut names = BTreeSet::new();
    let mut unions = Vec::new();
    for mut section in root.sections("region") {
        let name = name(&mut section, &mut names);
        let volume = volume(&mut section);
        let members = section.list("union");
        set.regions.push(Region { name: name.into(), volumes: Vec::from_iter(volume) });
        unions.extend(members.map(|members| (set.regions.len() - 1, members, section)));
    }
    let all_unions: Vec<usize> = unions.iter().map(|union| union.0).collect();
    for (index, members, section) in unions {
        for member in members {
            match set.regions.iter().position(|region| region.name == member) {
                Some(other) if other >= index && all_unions.contains(&other) => {
                    section.complain("union", format!("{member:?} is a union too, and must come before this one"));
                }
                Some(other) => {
                    let mut new = set.regions[other].volumes.clone();
                    new.retain(|volume| !set.regions[index].volumes.contains(volume));
                    set.regions[index].volumes.extend(new);
                }
                None => section.complain("union", format!("no region is named {member:?}")),
            }
        }
    }
    for mut section in root.sections("mesh") {
        let name = name(&mut section, &mut names);
        set.meshes.push(mesh(&name, section, inventory));
    }
    if set == RegionSet::default() {
        set.meshes.push(Mesh::worldwide("mesh", Mesh::step_for(inventory)));
    }
    set
}

fn name(section: &mut Section, taken: &mut BTreeSet<String>) -> String {
    let Some(name) = section.required::<String>("name") else { return String::new() };
    if name.trim().is_empty() || name.len() > LONGEST_NAME_BYTES || name.contains(char::is_control) {
        section.complain("name", format!("a name is 1 to {LONGEST_NAME_BYTES} bytes on one line"));
    } else if !taken.insert(name.clone()) {
        section.complain("name", "another region or mesh has this name");
    }
    name
}

fn volume(section: &mut Section) -> Option<Volume> {
    let shapes = [["latitude", "longitude"], ["center", "radius_km"], ["polygon"; 2], ["union"; 2]];
    let given: Vec<[&str; 2]> = shapes.into_iter().filter(|keys| keys.iter().any(|key| section.has(key))).collect();
    match given[..] {
        [["union", _]] if section.has("depth_km") || section.has("magnitude") => {
            section.complain("union", "a union has the depths and magnitudes of its members")
        }
        [keys] => section.require(&keys),
        _ => section.complain("", "give one shape: latitude and longitude, center and radius_km, polygon, or union"),
    }
    let (latitude, longitude) = (section.checked("latitude", latitudes), section.checked("longitude", longitudes));
    let (center, radius_km) = (section.checked("center", point), section.within("radius_km", 0.001..=20_000.0));
    let polygon = section.checked("polygon", |corners: Vec<[f64; 2]>| match corners.len() {
        ..3 => Err("a polygon needs three corners, each [latitude, longitude]".into()),
        _ => corners.iter().try_for_each(|&corner| point(corner).map(drop)).map(|()| Area::polygon(&corners)),
    });
    let depth_km = section.checked("depth_km", ascending).unwrap_or(ALL_DEPTHS_KM);
    let magnitude = section.checked("magnitude", ascending);
    let a_box = latitude.zip(longitude).map(|(latitude, longitude)| Area::Box { latitude, longitude });
    let circle =
        center.zip(radius_km).map(|([latitude, longitude], radius_km)| Area::Circle { latitude, longitude, radius_km });
    Some(Volume { area: a_box.or(circle).or(polygon)?, depth_km, magnitude })
}

fn mesh(name: &str, mut section: Section, inventory: &Inventory) -> Mesh {
    if name.contains(Mesh::SEPARATOR) {
        section.complain("name", format!("a mesh's name cannot hold {:?}", Mesh::SEPARATOR));
    }
    let world =
        Mesh::worldwide(name, section.within("step_deg", 0.001..=90.0).unwrap_or_else(|| Mesh::step_for(inventory)));
    let edges =
        section.checked("depth_km", |edges: Vec<f64>| match edges.len() >= 2 && edges.is_sorted_by(|a, b| a < b) {
            true => Ok(edges),
            false => Err("list the edges of the layers from the top down, at least two".into()),
        });
    Mesh {
        latitude: section.checked("latitude", latitudes).unwrap_or(world.latitude),
        longitude: section.checked("longitude", longitudes).unwrap_or(world.longitude),
        depth_edges_km: edges.unwrap_or(world.depth_edges_km),
        ..world
    }
}

fn ascending([low, high]: [f64; 2]) -> Result<Range<f64>, String> {
    if low < high { Ok(low..high) } else { Err(format!("{low} is not below {high}; give the smaller first")) }
}

fn latitudes(ends: [f64; 2]) -> Result<Range<f64>, String> {
    ends.iter().try_for_each(|&latitude| point([latitude, 0.0]).map(drop))?;
    ascending(ends)
}

fn longitudes([west, east]: [f64; 2]) -> Result<LongitudeRange, String> {
    point([0.0, west]).and(point([0.0, east]))?;
    match LongitudeRange::new(west, east) {
        range if range.width == 0.0 => Err("the range is empty".into()),
        range if east < west && range.width > 180.0 => {
            Err(format!("going east from {west} to {east} nearly circles the earth; give the western edge first"))
        }
        range => Ok(range),
    }
}

fn point([latitude, longitude]: [f64; 2]) -> Result<[f64; 2], String> {
    if !(-90.0..=90.0).contains(&latitude) {
        Err(format!("latitude {latitude} is not between -90 and 90"))
    } else if !(-360.0..=360.0).contains(&longitude) {
        Err(format!("longitude {longitude} is not between -360 and 360"))
    } else {
        Ok([latitude, longitude])
    }
}
