//! Station lists: tables, which include FDSN's text, and StationXML.

mod reversals;
mod station_xml;

#[cfg(test)]
mod tests;

use std::path::Path;

pub use reversals::read_reversals;

use super::codes::Codes;
use super::table::{Names, Table, is_blank};
use super::text::Lines;
use super::{Problem, xml};
use crate::network::{ELEVATIONS_M, Epoch, Inventory, Position, Station, Time};

pub(super) const NETWORK: Names = &["network", "net", "network_code"];
pub(super) const STATION: Names = &["station", "sta", "station_code", "station_id", "trace_id"];
pub(super) const LOCATION: Names = &["location", "loc", "location_code"];
pub(super) const CHANNEL: Names = &["channel", "cha", "chan", "channel_code"];
pub(super) const LATITUDE: Names = &["latitude", "lat"];
pub(super) const LONGITUDE: Names = &["longitude", "lon", "long"];
const ELEVATION: Names = &["elevation_m", "elevation", "elev_m", "elev"];
const START: Names = &["start", "start_time", "start_date", "from"];
const END: Names = &["end", "end_time", "end_date", "to"];

/// Adds a file's stations, and returns the rows that were left out.
pub fn read_stations(path: &Path, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    read(Lines::open(path)?, inventory)
}

fn read(mut lines: Lines, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    if xml::is_xml(&lines.head()?) {
        return station_xml::read(lines, inventory);
    }
    // PyOcto and GaMMA call the station "id".
    let table = Table::new(lines, &[&[STATION, LATITUDE, LONGITUDE], &[&["id"], LATITUDE, LONGITUDE]])?;
    let [network, location, channel, latitude, longitude, elevation, start, end] =
        [NETWORK, LOCATION, CHANNEL, LATITUDE, LONGITUDE, ELEVATION, START, END].map(|names| table.column(names));
    let (code, elevation_km, dip) = (
        table.column(STATION).or(table.column(&["id"])),
        table.column(&["elevation_km"]),
        table.column(&["dip", "dip_deg"]),
    );
    table.each_row(|row| {
        let in_km = row.optional_number(elevation_km)?.map(|km| km * 1e3);
        let listing = Listing {
            codes: Codes::new(row.text(network), row.text(code), row.text(location), row.text(channel)),
            latitude: row.number(latitude)?,
            longitude: row.number(longitude)?,
            elevation_m: row.optional_number(elevation)?.or(in_km).unwrap_or(0.0),
            dip_deg: row.optional_number(dip)?,
            span: [row.text(start), row.text(end)],
        };
        inventory.add(listing.station()?)
    })
}

/// A station or one of its channels, before the checks.
struct Listing<'a> {
    codes: Codes<'a>,
    latitude: f64,
    longitude: f64,
    /// The sensor's own, so a borehole's depth is not taken off again.
    elevation_m: f64,
    dip_deg: Option<f64>,
    span: [&'a str; 2],
}

impl Listing<'_> {
    fn station(&self) -> Result<Station, String> {
        let Self { codes, latitude, longitude, elevation_m, dip_deg, span } = *self;
        if codes.station.is_empty() {
            return Err("station is missing".into());
        }
        let limits = [
            ("latitude", latitude, "", -90.0..=90.0),
            ("longitude", longitude, "", -180.0..=360.0),
            ("elevation", elevation_m, " m", ELEVATIONS_M),
            ("dip", dip_deg.unwrap_or(0.0), "", -90.0..=90.0),
        ];
        if let Some((name, value, unit, range)) = limits.into_iter().find(|(_, value, _, range)| !range.contains(value))
        {
            return Err(format!("{name} {value}{unit} is not between {} and {}", range.start(), range.end()));
        }
        let epoch = Epoch {
            location: codes.location.to_uppercase().as_str().into(),
            channel: codes.channel.to_uppercase().as_str().into(),
            start: time_or(span[0], Time::MIN)?,
            end: time_or(span[1], Time::MAX)?,
            dip_deg,
            ..Epoch::at(Position::new(latitude, longitude), elevation_m / 1e3)
        };
        Ok(Station::of_epoch(&codes.network.to_uppercase(), &codes.station.to_uppercase(), epoch))
    }
}

fn time_or(text: &str, open: Time) -> Result<Time, String> {
    if is_blank(text) { Ok(open) } else { Time::parse_date_or_time(text).map_err(|error| error.to_string()) }
}
