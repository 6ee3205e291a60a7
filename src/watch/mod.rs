//! Decides when a region's faulting has changed, and when it is only the network that has.
//!
//! It takes settled events in order of time, and is as pure as the engine: the same events give the same alerts.

mod alert;
mod contrast;
mod finding;
mod groups;
mod places;
mod region;
mod reversal;
mod set_aside;
mod stations;
mod swarm;
mod variants;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

pub use alert::{Alert, AlertKind, AlertState, Evidence, Resolution};
pub use finding::{Sample, Shift};
pub use region::{RegionWatch, Vigilance};
pub use set_aside::SetAside;
pub use stations::{StationWatch, Suspicion};

use crate::locate::Origin;
use crate::network::{Hypocentre, Inventory, Time};
use crate::stress::{Bundle, Cells, Motion};
use alert::Change;

/// 27 coarse directions. Within one of them, a station sees much the same part of the pattern.
const COARSE: Cells = Cells { cuts: &[-0.267_949_192_431_122_7, 0.267_949_192_431_122_7] };
/// Enough to number them.
const COARSE_BITS: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WatchSettings {
    /// The budget: one false `stress_shift` in this many of a region's events.
    pub events_per_false_alarm: f64,
    pub min_rotation_deg: f64,
}

impl Default for WatchSettings {
    fn default() -> Self {
        Self { events_per_false_alarm: 50_000.0, min_rotation_deg: 15.0 }
    }
}

/// A settled event, reduced to what the tests need.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sighting {
    pub event_id: SmolStr,
    pub time: Time,
    pub model_version: SmolStr,
    place_km: nalgebra::Vector3<f64>,
    error_km: f64,
    /// Each with its cell in [`COARSE`].
    motions: Vec<(Motion, u8)>,
    #[serde(skip)]
    bundle: OnceLock<Arc<Bundle>>,
    #[serde(skip)]
    batches: OnceLock<Box<[groups::Batch]>>,
}

impl Sighting {
    pub fn new(event_id: SmolStr, time: Time, hypocentre: &Hypocentre, error_km: f64, motions: &[Motion]) -> Self {
        Self {
            event_id,
            time,
            model_version: SmolStr::default(),
            place_km: hypocentre.cartesian_km(),
            error_km,
            motions: motions.iter().map(|motion| (*motion, COARSE.of(&motion.direction()))).collect(),
            bundle: OnceLock::new(),
            batches: OnceLock::new(),
        }
    }

    /// With a bundle of all its readings that exists already.
    pub fn sharing(self, bundle: Option<Arc<Bundle>>) -> Self {
        Self { bundle: bundle.map(OnceLock::from).unwrap_or_default(), ..self }
    }

    /// All its readings, in their order.
    fn bundle(&self) -> &Bundle {
        self.bundle.get_or_init(|| Arc::new(Bundle::of_event(self.motions.iter().map(|(motion, _)| motion))))
    }

    pub fn of(event_id: &SmolStr, origin: &Origin, motions: &[Motion]) -> Self {
        let error_km = origin.errors.overall_km();
        let sighting = Self::new(event_id.clone(), origin.time, &origin.hypocentre, error_km, motions);
        Self { model_version: origin.model_version.as_str().into(), ..sighting }
    }
}

#[derive(Debug, Default)]
pub struct Watch {
    pub settings: WatchSettings,
    pub regions: BTreeMap<SmolStr, RegionWatch>,
    pub stations: StationWatch,
    /// By region or station, each of which has one open alert at most.
    pub open: BTreeMap<Subject, Alert>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Subject {
    Region(SmolStr),
    Station(u64),
}

impl Watch {
    pub fn new(settings: WatchSettings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Takes an event that lies in these regions, and returns each alert that it changes.
    pub fn observe(&mut self, sighting: Sighting, regions: &[SmolStr], inventory: &Inventory) -> Vec<Alert> {
        let (sighting, mut alerts) = (Arc::new(sighting), Vec::new());
        for (rank, name) in regions.iter().enumerate() {
            // Where regions overlap, the first speaks for the event in the stations' tests, so that it counts once.
            let is_first = rank == 0;
            if !self.regions.entry(name.clone()).or_default().admit(&sighting, is_first, self.stations.set_aside()) {
                continue;
            }
            // Stations come first, so that a reversed one is set aside before it can pass for a shift.
            if is_first {
                for (station, change) in self.stations.observe(&sighting, name, &self.regions, inventory) {
                    alerts.extend(self.record(Subject::Station(station), change, &sighting));
                }
            }
            let changes =
                self.regions.get_mut(name).map(|region| region.look(&self.settings, self.stations.set_aside()));
            for change in changes.unwrap_or_default() {
                alerts.extend(self.record(Subject::Region(name.clone()), change, &sighting));
            }
        }
        alerts
    }

    /// An event has left a region, or has been withdrawn.
    pub fn forget(&mut self, event_id: &str, region: &str) {
        if let Some(region) = self.regions.get_mut(region) {
            region.forget(event_id);
        }
    }

    /// Takes an event from the past into a region's baseline, and raises nothing.
    pub fn recall(&mut self, sighting: Sighting, region: &SmolStr, is_first: bool) {
        self.regions.entry(region.clone()).or_default().admit(&Arc::new(sighting), is_first, self.stations.set_aside());
    }

    /// Forgets the other regions, and returns their names.
    pub fn keep_regions(&mut self, is_kept: impl Fn(&SmolStr) -> bool) -> Vec<SmolStr> {
        self.regions.extract_if(.., |name, _| !is_kept(name)).map(|(name, _)| name).collect()
    }

    /// A station whose reversals or dips have been edited starts with a clean record.
    pub fn change_stations(&mut self, former: &Inventory, present: &Inventory) -> Vec<Alert> {
        let edited = former.stations().iter().filter(|was| {
            present
                .find(&was.network, &was.code)
                .ok()
                .is_none_or(|is| is.reversals() != was.reversals() || is.downward_spans().ne(was.downward_spans()))
        });
        let edited: Vec<u64> = edited.map(|station| station.key()).collect();
        self.stations.forget(|station| edited.contains(&station));
        self.end_alerts(
            Resolution::Listed,
            |subject| matches!(subject, Subject::Station(station) if edited.contains(station)),
        )
    }

    /// Resolves the open alerts of the subjects chosen.
    pub fn end_alerts(&mut self, resolution: Resolution, is_chosen: impl Fn(&Subject) -> bool) -> Vec<Alert> {
        let end = |(_, mut alert): (Subject, Alert)| {
            alert.apply(Change::Resolve(resolution, None), alert.updated);
            alert
        };
        self.open.extract_if(.., |subject, _| is_chosen(subject)).map(end).collect()
    }

    pub fn vigilance(&self, region: &str) -> Vigilance {
        self.regions.get(region).map_or_else(|| RegionWatch::default().vigilance(), RegionWatch::vigilance)
    }

    /// The alert if it is open, and whether it had not been acknowledged before.
    pub fn acknowledge(&mut self, alert_id: &str, by: &str) -> Option<(Alert, bool)> {
        let alert = self.open.values_mut().find(|alert| alert.id == alert_id)?;
        let is_news = alert.acknowledged_by.is_none();
        if is_news {
            (alert.state, alert.revision, alert.acknowledged_by) =
                (AlertState::Acknowledged, alert.revision + 1, Some(by.into()));
        }
        Some((alert.clone(), is_news))
    }

    fn record(&mut self, subject: Subject, change: Change, event: &Sighting) -> Option<Alert> {
        if let Change::Raise(kind, evidence) = change {
            let alert = Alert::raise(kind, &subject, evidence, event);
            self.open.insert(subject, alert.clone());
            return Some(alert);
        }
        let alert = self.open.get_mut(&subject)?;
        alert.apply(change, event.time);
        if alert.resolution.is_some() { self.open.remove(&subject) } else { Some(alert.clone()) }
    }
}
