use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Position, Reject, RejectReason, Time, stable_hash};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Station {
    pub network: String,
    pub code: String,
    pub position: Position,
    pub elevation_km: f64,
    key: u64,
    reversals: Vec<(Time, Time)>,
}

impl Station {
    pub fn new(network: &str, code: &str, latitude: f64, longitude: f64, elevation_m: f64) -> Self {
        Self {
            network: network.into(),
            code: code.into(),
            position: Position::new(latitude, longitude),
            elevation_km: elevation_m / 1e3,
            key: Self::key_of(&dotted(network, code)),
            reversals: Vec::new(),
        }
    }

    /// `NET.STA`, or the bare code of a station without a network.
    pub fn name(&self) -> String {
        dotted(&self.network, &self.code)
    }

    /// A number that stands for the name, whatever else the station file holds.
    pub fn key(&self) -> u64 {
        self.key
    }

    pub fn key_of(name: &str) -> u64 {
        stable_hash(name.as_bytes())
    }

    pub fn reversals(&self) -> &[(Time, Time)] {
        &self.reversals
    }

    pub fn is_reversed_at(&self, time: Time) -> bool {
        self.reversals.iter().any(|&(start, end)| (start..end).contains(&time))
    }
}

pub fn dotted(network: &str, code: &str) -> String {
    if network.is_empty() { code.into() } else { format!("{network}.{code}") }
}

/// A span in which a sensor recorded upside down. An empty network means any.
#[derive(Clone, Debug, PartialEq)]
pub struct Reversal {
    pub network: String,
    pub code: String,
    pub start: Time,
    pub end: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Inventory {
    stations: Vec<Station>,
    by_code: BTreeMap<String, Vec<usize>>,
}

impl Inventory {
    /// A repeat is harmless; the same name at another place is refused.
    pub fn add(&mut self, station: Station) -> Result<(), String> {
        let namesakes = self.by_code.entry(station.code.clone()).or_default();
        if let Some(known) = namesakes.iter().map(|&i| &self.stations[i]).find(|s| s.network == station.network) {
            let apart_km = known.position.distance_km(station.position);
            return if apart_km < 0.1 {
                Ok(())
            } else {
                Err(format!("{} is already listed {apart_km:.1} km away; keep one row", station.name()))
            };
        }
        namesakes.push(self.stations.len());
        self.stations.push(station);
        Ok(())
    }

    pub fn reverse(&mut self, reversal: &Reversal) -> Result<(), String> {
        let mut found = false;
        for &index in self.by_code.get(&reversal.code).into_iter().flatten() {
            let station = &mut self.stations[index];
            if reversal.network.is_empty() || station.network.is_empty() || station.network == reversal.network {
                station.reversals.push((reversal.start, reversal.end));
                found = true;
            }
        }
        if found { Ok(()) } else { Err(format!("{} is in no station file", dotted(&reversal.network, &reversal.code))) }
    }

    /// A missing network, on either side, matches as long as the code is then unambiguous.
    pub fn find(&self, network: &str, code: &str) -> Result<&Station, Reject> {
        let namesakes = || self.by_code.get(code).into_iter().flatten().map(|&index| &self.stations[index]);
        if let Some(exact) = namesakes().find(|station| station.network == network) {
            return Ok(exact);
        }
        let mut loose = namesakes().filter(|station| network.is_empty() || station.network.is_empty());
        let detail = match (loose.next(), loose.next()) {
            (Some(only), None) => return Ok(only),
            (Some(a), Some(b)) => format!("station {code} could be {} or {}; give the network", a.name(), b.name()),
            _ => format!("station {} is in no station file", dotted(network, code)),
        };
        Err(RejectReason::UnknownStation.because(detail))
    }

    /// Changes with any station's place or reversals, and not with the order of the rows.
    pub fn digest(&self) -> u64 {
        let digest = |station: &Station| {
            let place = station.position.at_depth(station.elevation_km);
            let metres = [place.latitude * 1e5, place.longitude * 1e5, place.depth_km * 1e3]
                .map(|figure| (figure + 0.123).round() as i64);
            stable_hash(&postcard::to_stdvec(&(station.key, metres, &station.reversals)).unwrap_or_default())
        };
        self.stations.iter().map(digest).fold(0, u64::wrapping_add)
    }

    pub fn by_key(&self, key: u64) -> Option<&Station> {
        self.stations.iter().find(|station| station.key == key)
    }

    pub fn stations(&self) -> &[Station] {
        &self.stations
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inventory() -> Inventory {
        let mut inventory = Inventory::default();
        for (network, code, latitude) in [("AA", "ONE", 1.0), ("AA", "TWO", 2.0), ("BB", "TWO", 3.0), ("", "ANY", 4.0)]
        {
            inventory.add(Station::new(network, code, latitude, 0.0, 0.0)).unwrap();
        }
        inventory
    }

    #[test]
    fn a_missing_network_matches_only_when_unambiguous() {
        let inventory = inventory();
        assert_eq!(inventory.find("", "ONE").unwrap().name(), "AA.ONE");
        assert_eq!(inventory.find("CC", "ANY").unwrap().name(), "ANY");
        assert!(inventory.find("", "TWO").unwrap_err().detail.contains("AA.TWO or BB.TWO"));
        assert!(inventory.find("BB", "ONE").is_err());
    }

    #[test]
    fn a_reversal_holds_for_its_network_and_span() {
        let mut inventory = inventory();
        let at = Time::from_micros;
        inventory.reverse(&Reversal { network: "BB".into(), code: "TWO".into(), start: at(10), end: at(20) }).unwrap();
        let reversed = |network, time| inventory.find(network, "TWO").unwrap().is_reversed_at(at(time));
        assert_eq!(
            [reversed("BB", 9), reversed("BB", 10), reversed("BB", 20), reversed("AA", 15)],
            [false, true, false, false]
        );
    }
}
