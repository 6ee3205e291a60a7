use std::io::Cursor;

use proptest::prelude::*;

use super::*;
use crate::network::{Phase, Pick};
use crate::testing::{damaged, seeded};

/// BETA's sensor was upside down until 2022, and it moved in 2023, in epochs that overlap. It has a borehole too.
const TEXT: &str = "#Network | Station | Location | Channel | Latitude | Longitude | Elevation | Depth | Azimuth | Dip | SensorDescription | Scale | ScaleFreq | ScaleUnits | SampleRate | StartTime | EndTime
ZZ|BETA|  |HHZ|46.1|7.2|1500|0|0|90|a 3\" sensor, new|1e9|1|M/S|100|2019-01-01T00:00:00|2022-01-01T00:00:00
ZZ|BETA|--|HHZ|46.1|7.2|1500|0|0|-90||1e9|1|M/S|100|2022-01-01T00:00:00|2599-12-31T23:59:59
ZZ|BETA||HHZ|46.3|7.2|900|0|0|-90||1e9|1|M/S|100|2023-01-01T00:00:00.0000|
ZZ|BETA|10|DP1|46.1|7.2|1200|300|0|90||1e9|1|M/S|100|2019-01-01T00:00:00|
";
const XML: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="ZZ">
<Station code="BETA" startDate="2019-01-01T00:00:00Z"><Latitude>46.1</Latitude><Longitude>7.2</Longitude><Elevation>1500</Elevation>
<Channel code="HHZ" locationCode="  " endDate="2022-01-01T00:00:00Z"><Dip unit="DEGREES">90</Dip><Response><Dip>0</Dip></Response></Channel>
<Channel code="HHZ" locationCode="--" startDate="2022-01-01T00:00:00Z"><Dip>-90</Dip></Channel>
<Channel code="HHZ" locationCode="" startDate="2023-01-01T00:00:00Z"><Latitude>46.3</Latitude><Longitude>7.2</Longitude><Elevation>900</Elevation></Channel>
<Channel code="DP1" locationCode="10"><Elevation>1200</Elevation><Depth>300</Depth><Dip>90</Dip></Channel>
</Station></Network></FDSNStationXML>"#;
const HASH_LIST: &str = "BETA 19920301 19921231\nBETA        0 19850101\nBETA 20240101 0\n";

fn lines(bytes: impl Into<Vec<u8>>) -> Result<Lines, Problem> {
    Lines::new(Path::new("stations"), Cursor::new(bytes.into()))
}

fn inventory(text: &str) -> Inventory {
    let mut inventory = Inventory::default();
    assert_eq!(read(lines(text).unwrap(), &mut inventory), Ok(Vec::new()));
    inventory
}

#[test]
fn a_pick_gets_the_place_and_the_dip_of_its_own_channel_and_epoch() {
    for inventory in [TEXT, XML].map(inventory) {
        let sensor = |location: &str, channel: &str, day: &str| {
            let pick = Pick::new("ZZ", "BETA", Phase::P, Time::parse_date_or_time(day).unwrap());
            let pick = Pick { location: location.into(), channel: channel.into(), ..pick };
            let sensor = inventory.find("ZZ", "BETA").unwrap().sensor(&pick);
            let latitude = (sensor.position.at_depth(0.0).latitude * 10.0).round() / 10.0;
            (latitude, sensor.elevation_km, sensor.is_vertical, sensor.points_down)
        };
        assert_eq!(sensor("", "HHZ", "2021-12-31"), (46.1, 1.5, true, true));
        assert_eq!(sensor("", "HHZ", "2022-01-01"), (46.1, 1.5, true, false));
        assert_eq!(sensor("", "HHZ", "2024-01-01"), (46.3, 0.9, true, false));
        // Before every epoch, under another location code, and without a component.
        assert_eq!(sensor("", "HHZ", "2010-01-01"), (46.1, 1.5, true, true));
        assert_eq!(sensor("00", "HH", "2020-01-01"), (46.1, 1.5, true, true));
        // The elevation is the sensor's already, and a numbered component is vertical if its dip says so.
        assert_eq!(sensor("10", "DP1", "2020-01-01"), (46.1, 1.2, true, true));
        assert_eq!(sensor("", "EHZ", "2020-01-01"), (46.1, 1.5, true, false));
        assert!(!sensor("", "HH1", "2020-01-01").2);
    }
}

#[test]
fn station_level_text_and_pyoctos_table_are_read() {
    let text = "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\nZZ|BETA|46.1|7.2|-2500|Sea floor|2019-01-01T00:00:00|\n";
    for inventory in [text, "id,latitude,longitude,elevation,x,y,z\nZZ.BETA.,46.1,7.2,-2500,0,0,2.5\n"].map(inventory) {
        assert_eq!(inventory.find("ZZ", "BETA").unwrap().elevation_km, -2.5);
    }
}

#[test]
fn a_bad_channel_is_named_by_its_line_and_the_others_are_kept() {
    let mut inventory = Inventory::default();
    let left_out = read(lines(XML.replace("46.3", "north")).unwrap(), &mut inventory).unwrap();
    assert_eq!(left_out, [Problem::new("stations:6", "Latitude \"north\" is not a number")]);
    assert_eq!(inventory.stations().len(), 1);
}

#[test]
fn hashs_list_includes_its_last_days_and_has_zero_for_an_open_end() {
    let mut inventory = inventory(TEXT);
    let left_out = reversals::read(lines(format!("{HASH_LIST}BETA 1992 x\n")).unwrap(), &mut inventory).unwrap();
    assert_eq!(left_out.iter().map(|problem| problem.place.as_str()).collect::<Vec<_>>(), ["stations:4"]);
    let is_reversed = |time: &str| inventory.stations()[0].is_reversed_at(time.parse().unwrap());
    assert!(["1950-01-01T00:00", "1992-12-31T23:59", "2030-01-01T00:00"].into_iter().all(is_reversed));
    assert!(!["1985-01-02T00:00", "1992-02-29T23:59", "1993-01-01T00:00"].into_iter().any(is_reversed));
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn what_survives_damage_is_on_earth(bytes in prop_oneof![damaged(TEXT), damaged(XML)], list in damaged(HASH_LIST)) {
        let mut inventory = Inventory::default();
        let _ = lines(bytes).and_then(|lines| read(lines, &mut inventory));
        let _ = lines(list).and_then(|lines| reversals::read(lines, &mut inventory));
        for station in inventory.stations() {
            prop_assert!(station.position.at_depth(0.0).latitude.abs() <= 90.0 && station.elevation_km.abs() <= 12.0);
            prop_assert!(station.reversals().iter().all(|(start, end)| start < end));
        }
    }
}
