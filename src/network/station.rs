//! A station, and what its sensors were like at any time.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::{Code, Pick, Position, Time, stable_hash};

/// From the deepest trench to the highest summit.
pub const ELEVATIONS_M: RangeInclusive<f64> = -12_000.0..=8_900.0;
/// A dip further from the horizontal than this is a vertical sensor's.
const STEEP_DEG: f64 = 45.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Station {
    pub network: String,
    pub code: String,
    /// These two are those of its latest epoch.
    pub position: Position,
    pub elevation_km: f64,
    key: u64,
    pub(super) reversals: Vec<(Time, Time)>,
    /// Empty if the station file gives one place, and no more.
    pub(super) epochs: Vec<Epoch>,
}

/// One channel over one span of time. Without a channel code it stands for the whole station.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    pub location: Code,
    pub channel: Code,
    pub start: Time,
    pub end: Time,
    pub position: Position,
    pub elevation_km: f64,
    /// Below the horizontal: -90 is the usual vertical.
    pub dip_deg: Option<f64>,
}

impl Epoch {
    /// For all channels and all time.
    pub fn at(position: Position, elevation_km: f64) -> Self {
        let (location, channel) = Default::default();
        Self { location, channel, start: Time::MIN, end: Time::MAX, position, elevation_km, dip_deg: None }
    }

    pub(super) fn is_bare(&self) -> bool {
        *self == Self::at(self.position, self.elevation_km)
    }

    fn is_vertical(&self) -> bool {
        self.channel.as_bytes().ends_with(b"Z") || self.dip_deg.is_some_and(|dip| dip.abs() > STEEP_DEG)
    }

    /// Whether it could have recorded a pick whose channel is whole, lacks its component, is only that, or is missing.
    fn could_record(&self, pick: &Pick) -> bool {
        match pick.channel.as_bytes().len() {
            0 | 2 => self.channel.as_bytes().starts_with(pick.channel.as_bytes()) && self.is_vertical(),
            1 => self.channel.as_bytes().ends_with(pick.channel.as_bytes()),
            _ => self.channel == pick.channel,
        }
    }
}

/// What recorded one pick.
#[derive(Clone, Copy, Debug)]
pub struct Sensor<'a> {
    pub station: &'a Station,
    pub position: Position,
    pub elevation_km: f64,
    /// Up and down mean nothing on any other.
    pub is_vertical: bool,
    pub points_down: bool,
}

impl Sensor<'_> {
    /// In full. A pick that matched its station only loosely has a network or a code of another length.
    pub fn is_named_by(&self, pick: &Pick) -> bool {
        (pick.network.as_bytes().len(), pick.station.as_bytes().len())
            == (self.station.network.len(), self.station.code.len())
    }
}

impl Station {
    pub fn new(network: &str, code: &str, latitude: f64, longitude: f64, elevation_m: f64) -> Self {
        Self::of_epoch(network, code, Epoch::at(Position::new(latitude, longitude), elevation_m / 1e3))
    }

    pub fn of_epoch(network: &str, code: &str, epoch: Epoch) -> Self {
        Self {
            network: network.into(),
            code: code.into(),
            position: epoch.position,
            elevation_km: epoch.elevation_km,
            key: Self::key_of(&dotted(network, code)),
            reversals: Vec::new(),
            epochs: if epoch.is_bare() { Vec::new() } else { vec![epoch] },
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

    /// By the list of reversals.
    pub fn is_reversed_at(&self, time: Time) -> bool {
        self.reversals.iter().any(|&(start, end)| (start..end).contains(&time))
    }

    /// In which some channel pointed down.
    pub fn downward_spans(&self) -> impl Iterator<Item = Range<Time>> {
        self.epochs
            .iter()
            .filter(|epoch| epoch.dip_deg.is_some_and(|dip| dip > STEEP_DEG))
            .map(|epoch| epoch.start..epoch.end)
    }

    /// No pick is lost for want of an epoch: the nearest in time serves, and of several that overlap, the latest.
    pub fn sensor(&self, pick: &Pick) -> Sensor<'_> {
        let fit = |epoch: &&Epoch| {
            let gap_s = epoch.start.seconds_since(pick.time).max(pick.time.seconds_since(epoch.end));
            let (is_own, is_here) = (epoch.could_record(pick), epoch.location == pick.location);
            let nearness = (-1e6 * gap_s.max(0.0)) as i64;
            (nearness, is_own, is_here, epoch.channel == Code::default(), epoch.start)
        };
        let epoch = self.epochs.iter().max_by_key(fit);
        let dip_deg = epoch.filter(|epoch| epoch.could_record(pick)).and_then(|epoch| epoch.dip_deg);
        Sensor {
            station: self,
            position: epoch.map_or(self.position, |epoch| epoch.position),
            elevation_km: epoch.map_or(self.elevation_km, |epoch| epoch.elevation_km),
            // Numbered components may point any way.
            is_vertical: match (pick.channel.as_bytes(), dip_deg) {
                ([_, _, b'1'..=b'3'], Some(dip)) => dip.abs() > STEEP_DEG,
                _ => !pick.is_on_horizontal(),
            },
            points_down: dip_deg.is_some_and(|dip| dip > STEEP_DEG),
        }
    }
}

pub fn dotted(network: &str, code: &str) -> String {
    if network.is_empty() { code.into() } else { format!("{network}.{code}") }
}
