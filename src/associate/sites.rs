//! What the stream has shown of each station: that it is alive, how surely it picks, and how often falsely.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::network::{Inventory, Phase, Position, Time};

/// An event is looked for once this many neighbours of its first station have had time to pick it.
const NEIGHBOURS: usize = 10;
const SLOWEST_WAVE_KM_S: f64 = 3.0;
pub const SHORTEST_WAIT_S: f64 = 6.0;
/// Of a station that has only just been heard, by phase.
const FIRST_HIT_RATE: [f32; 2] = [0.5, 0.3];
const HIT_RATES: (f32, f32) = (0.03, 0.85);
/// The least rate of false picks that is believed of one phase at one station: a few an hour.
const QUIETEST_PER_S: f64 = 1e-3;
const NETWORK_MEMORY_S: f64 = 100.0;
const STATION_MEMORY_S: f64 = 600.0;
/// Residuals, as a multiple of what a good model gives.
const ROUGHNESS: (f64, f64) = (0.5, 5.0);

/// A count that fades.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Fading {
    count: f64,
    at: Time,
}

impl Fading {
    fn count_at(&self, time: Time, memory_s: f64) -> f64 {
        let age = time.seconds_since(self.at).abs() / memory_s;
        if age > 10.0 { 0.0 } else { self.count * (-age).exp() }
    }

    fn add(&mut self, time: Time, memory_s: f64) {
        *self = Self { count: self.count_at(time, memory_s) + 1.0, at: time };
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Site {
    pub position: Position,
    /// By phase: the share of the events within its hearing that it picks, and the log of the rest.
    pub hit_rate: [f32; 2],
    pub silence: [f32; 2],
    events: u32,
    noise: [Fading; 2],
    /// With the number of sites when it was worked out.
    spread_s: (usize, f64),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sites {
    all: BTreeMap<u64, Site>,
    noise: Fading,
    log_roughness: f64,
    events: u32,
}

impl Sites {
    pub fn hear(&mut self, station: u64, position: Position) {
        let (hit_rate, silence) = (FIRST_HIT_RATE, FIRST_HIT_RATE.map(|rate| (1.0 - rate).ln()));
        let new = || Site { position, hit_rate, silence, events: 0, noise: Default::default(), spread_s: (0, 0.0) };
        self.all.entry(station).or_insert_with(new).position = position;
    }

    pub fn all(&self) -> impl Iterator<Item = &Site> {
        self.all.values()
    }

    /// How long a wave may take from a station to its neighbours. Station files list many that are long gone, so only
    /// those that have been heard count, once there are enough.
    pub fn spread_s(&mut self, station: u64, inventory: &Inventory) -> f64 {
        let (heard, Some(site)) = (self.all.len(), self.all.get(&station)) else { return SHORTEST_WAIT_S };
        if site.spread_s.0 * 5 > heard * 4 {
            return site.spread_s.1;
        }
        let chord_km2 = |other: Position| other.squared_chord_km2(site.position);
        let mut others: Vec<f64> = match heard > NEIGHBOURS {
            true => self.all().map(|other| chord_km2(other.position)).collect(),
            false => inventory.stations().iter().map(|other| chord_km2(other.position)).collect(),
        };
        let Some(last) = others.len().checked_sub(1) else { return SHORTEST_WAIT_S };
        let spread_s = SHORTEST_WAIT_S
            + others.select_nth_unstable_by(NEIGHBOURS.min(last), f64::total_cmp).1.sqrt() / SLOWEST_WAVE_KM_S;
        self.all.entry(station).and_modify(|site| site.spread_s = (heard, spread_s));
        spread_s
    }

    pub fn count_noise(&mut self, station: u64, phase: Phase, time: Time) {
        self.noise.add(time, NETWORK_MEMORY_S);
        self.all.entry(station).and_modify(|site| site.noise[phase as usize].add(time, STATION_MEMORY_S));
    }

    /// Of false picks of one phase at a usual station, per second.
    pub fn usual_noise(&self, time: Time) -> f64 {
        self.noise_of(self.noise.count_at(time, NETWORK_MEMORY_S) / NETWORK_MEMORY_S)
    }

    /// The same, from the rate of the whole network.
    pub fn noise_of(&self, network_per_s: f64) -> f64 {
        QUIETEST_PER_S + network_per_s / (2 * self.all.len().max(1)) as f64
    }

    /// A station's hit rate, and its own rate of false picks.
    pub fn habits(&self, (station, phase): (u64, Phase), time: Time) -> (f32, f64) {
        self.all.get(&station).map_or((FIRST_HIT_RATE[phase as usize], 0.0), |site| {
            (
                site.hit_rate[phase as usize],
                site.noise[phase as usize].count_at(time, STATION_MEMORY_S) / STATION_MEMORY_S,
            )
        })
    }

    pub fn roughness(&self) -> f64 {
        self.log_roughness.exp()
    }

    /// From a confirmed event. `roughness` is that of its own residuals.
    pub fn learn(
        &mut self,
        centre: Position,
        heard_to_km: f64,
        has: impl Fn((u64, Phase)) -> bool,
        roughness: Option<f64>,
    ) {
        // A plain mean at first, and later one of about the latest thirty.
        let share = |events: &mut u32| {
            *events = (*events + 1).min(27);
            1.0 / (*events + 3) as f32
        };
        for (&station, site) in &mut self.all {
            if site.position.squared_chord_km2(centre) > heard_to_km * heard_to_km {
                continue;
            }
            let share = share(&mut site.events);
            for phase in [Phase::P, Phase::S] {
                let rate = &mut site.hit_rate[phase as usize];
                *rate = (*rate + share * (f32::from(has((station, phase))) - *rate)).clamp(HIT_RATES.0, HIT_RATES.1);
                site.silence[phase as usize] = (1.0 - *rate).ln();
            }
        }
        if let Some(roughness) = roughness {
            let step = roughness.clamp(ROUGHNESS.0, ROUGHNESS.1).ln() - self.log_roughness;
            self.log_roughness += f64::from(share(&mut self.events)) * step;
        }
    }
}
