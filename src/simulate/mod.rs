//! A synthetic network whose truth is known, for the demo, the evaluation and the tests.

mod demo;
mod polarities;

use geographiclib_rs::{DirectGeodesic, Geodesic};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub use demo::Demo;
pub use polarities::{draw_polarity, scattered};

use crate::engine::Survey;
use crate::focal::{DoubleCouple, Polarity, direction};
use crate::network::{FirstMotion, Hypocentre, Inventory, Onset, Phase, Pick, Station, Time};

pub type Random = ChaCha8Rng;

pub fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

/// Latitude and longitude of the point at this azimuth and distance from `centre`.
pub fn offset(centre: [f64; 2], azimuth_deg: f64, distance_km: f64) -> [f64; 2] {
    let (latitude, longitude) = Geodesic::wgs84().direct(centre[0], centre[1], azimuth_deg, distance_km * 1e3);
    [latitude, longitude]
}

/// Stations `XX.S00` and on, in a sunflower spiral that fills a sector of a disc.
pub fn stations(centre: [f64; 2], count: u32, radius_km: f64, sector_deg: f64, random: &mut Random) -> Inventory {
    let mut inventory = Inventory::default();
    for index in 0..count {
        let azimuth_deg = (f64::from(index) * 0.618_034 + random.random_range(0.0..0.04)).fract() * sector_deg;
        let [latitude, longitude] =
            offset(centre, azimuth_deg, radius_km * ((f64::from(index) + 0.7) / f64::from(count)).powf(0.8));
        let station =
            Station::new("XX", &format!("S{index:02}"), latitude, longitude, random.random_range(0.0..1_500.0));
        // Every name is new, so none is refused.
        let _ = inventory.add(station);
    }
    inventory
}

/// A hypocentre anywhere in a cylinder.
pub fn hypocentre(centre: [f64; 2], radius_km: f64, depth_km: std::ops::Range<f64>, random: &mut Random) -> Hypocentre {
    let [latitude, longitude] =
        offset(centre, random.random_range(0.0..360.0), radius_km * random.random::<f64>().sqrt());
    Hypocentre { latitude, longitude, depth_km: random.random_range(depth_km) }
}

#[derive(Clone, Copy, Debug)]
pub struct Quake {
    pub time: Time,
    pub hypocentre: Hypocentre,
    pub mechanism: DoubleCouple,
}

#[derive(Clone, Copy, Debug)]
pub struct Picker {
    /// The chance that a station picks P. It picks S half as often.
    pub detection: f64,
    pub time_error_s: f64,
    pub emergent_share: f64,
}

impl Picker {
    /// In order of time.
    pub fn picks(&self, survey: &Survey, quake: &Quake, random: &mut Random) -> Vec<Pick> {
        let mut picks = Vec::new();
        let (frame, slice) = (quake.hypocentre.position().frame(), survey.tables.at_depth(quake.hypocentre.depth_km));
        for station in survey.inventory.stations() {
            let course = frame.course_to(station.position);
            let draw: f64 = random.random();
            for (phase, detection) in [(Phase::P, self.detection), (Phase::S, self.detection / 2.0)] {
                let ray = slice.and_then(|slice| slice.ray(phase, course.distance_km, station.elevation_km));
                let Some(ray) = ray.filter(|_| draw < detection) else { continue };
                let is_emergent = random.random_bool(self.emergent_share);
                let leaving = direction(course.azimuth_deg(), ray.takeoff_deg);
                let is_up = draw_polarity(&quake.mechanism, &leaving, is_emergent, random) == Polarity::Compression;
                let error_s = self.time_error_s * normal(random) * if is_emergent { 2.0 } else { 1.0 };
                picks.push(Pick {
                    channel: if phase == Phase::P { "HHZ" } else { "HHN" }.into(),
                    first_motion: (phase == Phase::P).then_some(if is_up {
                        FirstMotion::Up
                    } else {
                        FirstMotion::Down
                    }),
                    onset: Some(if is_emergent { Onset::Emergent } else { Onset::Impulsive }),
                    quality_code: if is_emergent { 2 } else { 0 },
                    ..Pick::new(
                        &station.network,
                        &station.code,
                        phase,
                        quake.time.plus_seconds(ray.timing.time_s + error_s),
                    )
                });
            }
        }
        picks.sort_by_key(|pick| pick.time);
        picks
    }
}
