//! All of a network's stations, by name.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::{Code, Epoch, Pick, Position, Reject, RejectReason, Station, Time, dotted, stable_hash};

/// Rows for one sensor may differ by this much, as surveys do.
const SAME_PLACE_KM: f64 = 0.1;

/// A span in which a sensor recorded upside down. An empty network means any.
#[derive(Clone, Debug, PartialEq)]
pub struct Reversal {
    pub network: String,
    pub code: String,
    pub start: Time,
    pub end: Time,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Station>", into = "Vec<Station>")]
pub struct Inventory {
    stations: Vec<Station>,
    by_code: FxHashMap<SmolStr, Vec<usize>>,
    /// By network and code.
    by_name: FxHashMap<(Code, Code), usize>,
}

impl From<Vec<Station>> for Inventory {
    fn from(stations: Vec<Station>) -> Self {
        let mut inventory = Self::default();
        stations.into_iter().for_each(|station| inventory.push(station));
        inventory
    }
}

impl From<Inventory> for Vec<Station> {
    fn from(inventory: Inventory) -> Self {
        inventory.stations
    }
}

impl Inventory {
    fn push(&mut self, station: Station) {
        self.by_code.entry(station.code.as_str().into()).or_default().push(self.stations.len());
        self.by_name.insert((station.network.as_str().into(), station.code.as_str().into()), self.stations.len());
        self.stations.push(station);
    }

    /// A repeat is harmless, and so is another epoch. The same name at another place, with no dates, is refused.
    pub fn add(&mut self, station: Station) -> Result<(), String> {
        let Some(&index) = self.by_name.get(&(station.network.as_str().into(), station.code.as_str().into())) else {
            self.push(station);
            return Ok(());
        };
        let known = &mut self.stations[index];
        let apart_km = known.position.distance_km(station.position);
        match (known.epochs.is_empty(), station.epochs.is_empty()) {
            (true, true) if apart_km < SAME_PLACE_KM => return Ok(()),
            (true, true) => {
                let name = station.name();
                return Err(format!("{name} is already listed {apart_km:.1} km away; keep one row, or give dates"));
            }
            (true, false) => known.epochs.push(Epoch::at(known.position, known.elevation_km)),
            (false, true) => known.epochs.push(Epoch::at(station.position, station.elevation_km)),
            (false, false) => {}
        }
        known.epochs.extend(station.epochs);
        if let Some(latest) = known.epochs.iter().max_by_key(|epoch| (epoch.end, epoch.channel.is_empty())) {
            (known.position, known.elevation_km) = (latest.position, latest.elevation_km);
        }
        Ok(())
    }

    pub fn reverse(&mut self, reversal: &Reversal) -> Result<(), String> {
        let mut found = false;
        for &index in self.by_code.get(reversal.code.as_str()).into_iter().flatten() {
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
        let detail = match (loose.next(), loose.next(), code.split_once('.')) {
            (Some(only), None, _) => return Ok(only),
            (Some(a), Some(b), _) => format!("station {code} could be {} or {}; give the network", a.name(), b.name()),
            (_, _, Some((network, code))) => return self.find(network, code),
            _ => format!("station {} is in no station file", dotted(network, code)),
        };
        Err(RejectReason::UnknownStation.because(detail))
    }

    /// As [`Self::find`], and quicker for an exact name.
    #[inline]
    pub fn station_of(&self, pick: &Pick) -> Result<&Station, Reject> {
        match self.by_name.get(&(pick.network, pick.station)) {
            Some(&index) => Ok(&self.stations[index]),
            None => self.find(&pick.network, &pick.station),
        }
    }

    /// Changes with any station's place, epochs or reversals, and not with the order of the rows.
    pub fn digest(&self) -> u64 {
        fn hash(parts: impl Serialize) -> u64 {
            stable_hash(&postcard::to_stdvec(&parts).unwrap_or_default())
        }
        let metres = |position: Position, elevation_km: f64| {
            let place = position.at_depth(elevation_km);
            [place.latitude * 1e5, place.longitude * 1e5, place.depth_km * 1e3].map(|x| (x + 0.123).round() as i64)
        };
        let digest = |station: &Station| {
            let epochs = station.epochs.iter().map(|e| {
                hash((
                    station.key(),
                    &e.location,
                    &e.channel,
                    e.start,
                    e.end,
                    metres(e.position, e.elevation_km),
                    e.dip_deg,
                ))
            });
            let own = hash((station.key(), metres(station.position, station.elevation_km), &station.reversals));
            epochs.fold(own, u64::wrapping_add)
        };
        self.stations.iter().map(digest).fold(0, u64::wrapping_add)
    }

    /// Of the circle about the stations' centre that holds this share of them.
    pub fn radius_km(&self, share: f64) -> Option<f64> {
        let places = || self.stations.iter().map(|station| station.position);
        let centre = Position::centroid(places())?;
        let mut distances_km: Vec<f64> = places().map(|place| place.distance_km(centre)).collect();
        distances_km.sort_by(f64::total_cmp);
        distances_km.get((share * distances_km.len() as f64) as usize).copied()
    }

    pub fn by_key(&self, key: u64) -> Option<&Station> {
        self.stations.iter().find(|station| station.key() == key)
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
