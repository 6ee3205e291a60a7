//! Focal mechanisms, and what each region's mechanisms say together. This runs apart from the path of the picks.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::{EventKey, Settings, Solution, WindowKind, WindowSettings};
use crate::focal::{DoubleCouple, Grade, Mechanism, Method, Observation, Unsolved};
use crate::network::{Hypocentre, RegionSet, Time, stable_hash};
use crate::watch::SetAside;

/// A region's widest window is its latest so many mechanisms, which bounds both memory and the cost of a summary.
const MOST_MECHANISMS: usize = 2_000;
/// A step is added to a region's history at about one event in so many.
const HISTORY_EVERY: u64 = 10;
/// What no one-dimensional model gets right.
const AZIMUTH_ERROR_DEG: f64 = 2.0;
const TAKEOFF_ERROR_DEG: f64 = 5.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Placed {
    pub time: Time,
    pub hypocentre: Hypocentre,
    pub magnitude: Option<f64>,
    pub model_version: SmolStr,
}

/// An event to be solved. Without a place, it is one that has been withdrawn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub event_id: SmolStr,
    place: Option<Placed>,
    observations: Vec<Observation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solved {
    pub event_id: SmolStr,
    pub place: Option<Placed>,
    pub mechanism: Result<Mechanism, Unsolved>,
}

impl Job {
    pub fn withdrawal(event_id: &SmolStr) -> Self {
        Self { event_id: event_id.clone(), place: None, observations: Vec::new() }
    }

    pub fn of(solution: &Solution, set_aside: &SetAside) -> Self {
        let Ok(origin) = &solution.origin else { return Self::withdrawal(&solution.event_id) };
        let chosen = solution
            .readings
            .iter()
            .filter(|reading| reading.polarity_weight > 0.0 && !set_aside.covers(reading.station, origin.time));
        let observations = chosen.filter_map(|reading| {
            let sideways_deg = (origin.errors.minor_km / 1.5)
                .atan2(f64::from(reading.arrival.distance_km).hypot(origin.hypocentre.depth_km))
                .to_degrees();
            Some(Observation {
                azimuth_deg: reading.arrival.azimuth_deg.into(),
                takeoff_deg: reading.arrival.ray?.takeoff_deg.into(),
                azimuth_error_deg: AZIMUTH_ERROR_DEG.hypot(sideways_deg),
                takeoff_error_deg: TAKEOFF_ERROR_DEG.hypot(reading.takeoff_spread_deg.into()),
                polarity: reading.polarity()?,
                weight: reading.polarity_weight.into(),
            })
        });
        let model_version = origin.model_version.as_str().into();
        Self {
            event_id: solution.event_id.clone(),
            place: Some(Placed {
                time: origin.time,
                hypocentre: origin.hypocentre,
                magnitude: solution.magnitude,
                model_version,
            }),
            observations: observations.collect(),
        }
    }

    pub fn solve(&self, method: Method) -> Solved {
        Solved {
            event_id: self.event_id.clone(),
            place: self.place.clone(),
            mechanism: Mechanism::solve(&self.observations, method),
        }
    }
}

impl Solved {
    pub fn regions(&self, set: &RegionSet) -> Vec<SmolStr> {
        self.place.as_ref().map(|place| set.containing(&place.hypocentre, place.magnitude)).unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub struct Member {
    pub couple: DoubleCouple,
    pub error_deg: f64,
    pub place: Placed,
}

/// One window's mechanisms, latest first.
#[derive(Clone, Debug)]
pub struct FaultingView {
    pub region: SmolStr,
    pub kind: WindowKind,
    pub members: Vec<Arc<Member>>,
}

#[derive(Default)]
struct Members {
    by_key: BTreeMap<EventKey, Arc<Member>>,
    times: BTreeMap<SmolStr, Time>,
}

/// Each region's mechanisms of grade A to C.
pub struct Faulting {
    regions: Arc<RegionSet>,
    windows: WindowSettings,
    members: BTreeMap<SmolStr, Members>,
    /// The latest event's time, at which the time windows end.
    now: Time,
    changed: BTreeSet<SmolStr>,
}

impl Faulting {
    pub fn new(settings: &Settings) -> Self {
        let names = settings.regions.regions.iter().map(|region| region.name.clone());
        Self {
            regions: settings.regions.clone(),
            windows: settings.windows,
            members: BTreeMap::new(),
            now: Time::MIN,
            changed: names.collect(),
        }
    }

    /// Puts an event's mechanism in place of its last, and returns the steps that it adds to the regions' histories.
    pub fn take(&mut self, solved: &Solved) -> Vec<(EventKey, FaultingView)> {
        for (name, members) in &mut self.members {
            if let Some(time) = members.times.remove(&solved.event_id) {
                members.by_key.remove(&EventKey { time, event_id: solved.event_id.clone() });
                self.changed.insert(name.clone());
            }
        }
        let Some(place) = &solved.place else { return Vec::new() };
        self.advance(place.time);
        let regions = solved.regions(&self.regions);
        self.changed.extend(regions.iter().cloned());
        let Some(mechanism) = solved.mechanism.as_ref().ok().filter(|mechanism| mechanism.grade() <= Grade::C) else {
            return Vec::new();
        };
        let key = EventKey { time: place.time, event_id: solved.event_id.clone() };
        let member = Arc::new(Member {
            couple: mechanism.preferred.couple,
            error_deg: mechanism.plane_error_deg,
            place: place.clone(),
        });
        for name in &regions {
            let members = self.members.entry(name.clone()).or_default();
            members.times.insert(key.event_id.clone(), key.time);
            members.by_key.insert(key.clone(), member.clone());
            if members.by_key.len() > MOST_MECHANISMS {
                members.by_key.pop_first().map(|(oldest, _)| members.times.remove(&oldest.event_id));
            }
        }
        let is_step = stable_hash(key.event_id.as_bytes()).is_multiple_of(HISTORY_EVERY);
        regions
            .iter()
            .filter(|_| is_step)
            .map(|name| (key.clone(), self.view(name, WindowKind::ByCount, &key)))
            .collect()
    }

    fn advance(&mut self, time: Time) {
        if time > self.now {
            let passed = self.windows.start(self.now)..self.windows.start(time);
            let aged = self.members.iter().filter(|(_, members)| members.by_key.range(passed.clone()).next().is_some());
            self.changed.extend(aged.map(|(name, _)| name.clone()));
            self.now = time;
        }
    }

    fn view(&self, region: &SmolStr, kind: WindowKind, end: &EventKey) -> FaultingView {
        let (most, start) = match kind {
            WindowKind::All => (MOST_MECHANISMS, EventKey::FIRST),
            WindowKind::ByCount => (self.windows.events, EventKey::FIRST),
            WindowKind::ByTime => (MOST_MECHANISMS, self.windows.start(self.now)),
        };
        let members = self
            .members
            .get(region)
            .into_iter()
            .flat_map(|members| members.by_key.range(&start..=end).rev().take(most));
        FaultingView { region: region.clone(), kind, members: members.map(|(_, member)| member.clone()).collect() }
    }

    /// All three windows of each region that has changed since the last call.
    pub fn changed_regions(&mut self) -> Vec<[FaultingView; 3]> {
        let views = |name: &SmolStr| {
            [WindowKind::All, WindowKind::ByCount, WindowKind::ByTime]
                .map(|kind| self.view(name, kind, &EventKey::LAST))
        };
        let views = self.changed.iter().map(views).collect();
        self.changed.clear();
        views
    }
}
