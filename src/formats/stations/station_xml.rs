//! FDSN StationXML, a station at a time. Responses are passed over.

use super::Listing;
use crate::formats::codes::Codes;
use crate::formats::table::number;
use crate::formats::text::Lines;
use crate::formats::xml::{Element, Xml};
use crate::formats::{Problem, quoted};
use crate::network::{Inventory, Station};

const KEPT: [&str; 5] = ["Channel", "Latitude", "Longitude", "Elevation", "Dip"];

pub fn read(lines: Lines, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    let mut xml = Xml::new(lines, &["FDSNStationXML"], "StationXML")?;
    let (mut network, mut left_out) = (String::new(), Vec::new());
    while let Some(start) = xml.next_start()? {
        if start.name == "Network" {
            network = start.attribute("code").into();
        } else if start.name == "Station" {
            let station = xml.fill(start, &KEPT)?;
            // The station's own epoch serves the channels that are not listed.
            for part in [&station].into_iter().chain(station.all("Channel")) {
                let outcome = epoch(&network, &station, part).and_then(|epoch| inventory.add(epoch));
                left_out.extend(outcome.err().map(|cause| Problem::at_line(xml.path(), part.line, cause)));
            }
        }
    }
    Ok(left_out)
}

/// What a channel does not say, it has from its station.
fn epoch(network: &str, station: &Element, part: &Element) -> Result<Station, String> {
    let figure = |name: &str| {
        let text = [part, station].map(|element| element.text(&[name])).into_iter().find(|text| !text.is_empty());
        text.map(|text| number(text).ok_or_else(|| format!("{name} {} is not a number", quoted(text)))).transpose()
    };
    let required = |name: &str| figure(name)?.ok_or_else(|| format!("{name} is missing"));
    let date = |name| Some(part.attribute(name)).filter(|date| !date.is_empty()).unwrap_or(station.attribute(name));
    let channel = if part.name == "Channel" { part.attribute("code") } else { "" };
    Listing {
        codes: Codes::new(network, station.attribute("code"), part.attribute("locationCode"), channel),
        latitude: required("Latitude")?,
        longitude: required("Longitude")?,
        elevation_m: figure("Elevation")?.unwrap_or(0.0),
        dip_deg: figure("Dip")?,
        span: [date("startDate"), date("endDate")],
    }
    .station()
}
