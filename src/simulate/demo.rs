//! The demo's network: three zones of different faulting under forty stations. In time one station is reversed,
//! and one zone rotates.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::{Picker, Quake, Random, hypocentre, offset, scattered, stations};
use crate::associate::AssociationSettings;
use crate::engine::{Settings, Survey, SurveySpec, WindowSettings};
use crate::focal::{Axis, DoubleCouple, Vector};
use crate::network::{Area, FirstMotion, PickMessage, Region, RegionSet, Time, Volume};
use crate::travel::{AKI_CRUST_KM, aki1966};

const CENTRE: [f64; 2] = [35.9, 137.4];
const ZONE_RADIUS_KM: f64 = 12.0;
/// The first zone turns by this much, from this event on.
const ROTATION: (f64, usize) = (45.0, 390);
/// This station is reversed from this event on.
const REVERSAL: (&str, usize) = ("S07", 200);
const PICKER: Picker = Picker { detection: 0.75, time_error_s: 0.04, emergent_share: 0.3 };

struct Zone {
    name: &'static str,
    azimuth_deg: f64,
    /// Trend and plunge of P, then of T.
    axes: [[f64; 2]; 2],
}

const ZONES: [Zone; 3] = [
    Zone { name: "strike-slip-fault", azimuth_deg: 300.0, axes: [[110.0, 5.0], [201.0, 10.0]] },
    Zone { name: "thrust-belt", azimuth_deg: 60.0, axes: [[285.0, 10.0], [105.0, 80.0]] },
    Zone { name: "rift", azimuth_deg: 180.0, axes: [[40.0, 72.0], [170.0, 12.0]] },
];

impl Zone {
    fn centre(&self) -> [f64; 2] {
        offset(CENTRE, self.azimuth_deg, 28.0)
    }
}

/// An endless stream of events, each as its picks.
pub struct Demo {
    pub settings: Settings,
    random: Random,
    time: Time,
    events: usize,
}

impl Demo {
    pub fn new(start: Time) -> Self {
        let mut random = Random::seed_from_u64(1966);
        let inventory = stations(CENTRE, 40, 85.0, 360.0, &mut random);
        let region = |zone: &Zone| {
            let [latitude, longitude] = zone.centre();
            let area = Area::Circle { latitude, longitude, radius_km: ZONE_RADIUS_KM + 4.0 };
            Region { name: zone.name.into(), volumes: vec![Volume { area, depth_km: -5.0..40.0, magnitude: None }] }
        };
        let settings = Settings {
            association: Some(AssociationSettings::for_layout(&inventory)),
            sources: Default::default(),
            survey: Survey::new(SurveySpec::plain(inventory, aki1966(AKI_CRUST_KM))),
            regions: Arc::new(RegionSet { regions: ZONES.iter().map(region).collect(), meshes: Vec::new() }),
            settle_s: 30.0,
            windows: WindowSettings { events: 60, days: 1.0 },
            alerts: Some(Default::default()),
            mechanisms: Some(Default::default()),
        };
        Self { settings, random, time: start, events: 0 }
    }

    pub fn next_event(&mut self) -> Vec<PickMessage> {
        let zone = &ZONES[self.events % ZONES.len()];
        self.events += 1;
        self.time = self.time.plus_seconds(self.random.random_range(120.0..480.0));
        let [p, t] = zone.axes.map(|[trend_deg, plunge_deg]| Axis { trend_deg, plunge_deg });
        let turn_deg = if zone.name == ZONES[0].name && self.events >= ROTATION.1 { ROTATION.0 } else { 0.0 };
        let regional = DoubleCouple::from_axes(p, t).rotated(Vector::z() * turn_deg.to_radians());
        let quake = Quake {
            time: self.time,
            hypocentre: hypocentre(zone.centre(), ZONE_RADIUS_KM, 4.0..20.0, &mut self.random),
            mechanism: scattered(&regional, &mut self.random),
        };
        let event_id = smol_str::format_smolstr!("demo{:06}", self.events);
        let mut picks = PICKER.picks(&self.settings.survey, &quake, &mut self.random);
        for pick in picks.iter_mut().filter(|pick| pick.station.as_str() == REVERSAL.0 && self.events >= REVERSAL.1) {
            pick.first_motion = pick.first_motion.map(FirstMotion::opposite);
        }
        picks.into_iter().map(|pick| PickMessage::Pick { event_id: event_id.clone(), pick }).collect()
    }
}
