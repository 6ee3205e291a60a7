//! Station lists and polarity reversals.

use std::path::Path;

use super::Problem;
use super::table::{Names, Row, Table, is_blank};
use super::text::Lines;
use crate::network::{Inventory, Reversal, Station, Time};

pub(super) const NETWORK: Names = &["network", "net", "network_code"];
pub(super) const STATION: Names = &["station", "sta", "station_code"];
pub(super) const LATITUDE: Names = &["latitude", "lat"];
pub(super) const LONGITUDE: Names = &["longitude", "lon", "long"];
const ELEVATION: Names = &["elevation_m", "elevation", "elev_m", "elev"];

/// Adds a file's stations, and returns the rows that were left out.
pub fn read_stations(path: &Path, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    let table = Table::new(Lines::open(path)?, &[&[STATION, LATITUDE, LONGITUDE]])?;
    let [network, code, latitude, longitude, elevation] =
        [NETWORK, STATION, LATITUDE, LONGITUDE, ELEVATION].map(|names| table.column(names));
    let elevation_km = table.column(&["elevation_km"]);
    each_row(table, |row| {
        let (latitude, longitude) = (row.number(latitude)?, row.number(longitude)?);
        let in_km = row.optional_number(elevation_km)?.map(|km| km * 1e3);
        let elevation_m = row.optional_number(elevation)?.or(in_km).unwrap_or(0.0);
        let station = Station::new(
            &row.text(network).to_uppercase(),
            &row.text(code).to_uppercase(),
            latitude,
            longitude,
            elevation_m,
        );
        check_station(&station.code, latitude, longitude, elevation_m)?;
        inventory.add(station)
    })
}

fn check_station(code: &str, latitude: f64, longitude: f64, elevation_m: f64) -> Result<(), String> {
    if code.is_empty() {
        Err("station is missing".into())
    } else if !(-90.0..=90.0).contains(&latitude) {
        Err(format!("latitude {latitude} is not between -90 and 90"))
    } else if !(-180.0..=360.0).contains(&longitude) {
        Err(format!("longitude {longitude} is not between -180 and 360"))
    } else if !(-12_000.0..=8_900.0).contains(&elevation_m) {
        Err(format!("elevation {elevation_m} m is not between -12000 and 8900"))
    } else {
        Ok(())
    }
}

/// Applies a file's reversals, and returns the rows that were left out. An `end` that is a bare date includes that day.
pub fn read_reversals(path: &Path, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    let table = Table::new(Lines::open(path)?, &[&[STATION]])?;
    let [network, station, start, end] =
        [NETWORK, STATION, &["start", "start_time", "from"], &["end", "end_time", "to"]]
            .map(|names| table.column(names));
    each_row(table, |row| {
        let time = |text: &str, open: Time| match text {
            _ if is_blank(text) => Ok(open),
            _ => Time::parse_date_or_time(text).map_err(|error| error.to_string()),
        };
        let whole_day_s = if row.text(end).len() == "2024-03-04".len() { Time::DAY_S } else { 0.0 };
        let (start, end) =
            (time(row.text(start), Time::MIN)?, time(row.text(end), Time::MAX)?.plus_seconds(whole_day_s));
        if end <= start {
            return Err(format!("the reversal ends before it starts at {start}"));
        }
        let (network, code) = row.text(station).split_once('.').unwrap_or((row.text(network), row.text(station)));
        inventory.reverse(&Reversal { network: network.to_uppercase(), code: code.to_uppercase(), start, end })
    })
}

fn each_row(mut table: Table, mut take: impl FnMut(&Row) -> Result<(), String>) -> Result<Vec<Problem>, Problem> {
    let mut left_out = Vec::new();
    while let Some(row) = table.next_row()? {
        left_out.extend(row.check().and_then(|()| take(&row)).err().map(|cause| row.problem(cause)));
    }
    Ok(left_out)
}
