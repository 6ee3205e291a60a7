//! Travel times from any kind of model, with its corrections.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::corrections::{Corrections, DistanceTerm, interpolate};
use super::curves::Curves;
use super::model::{Reach, VelocityModel};
use super::table::{Cell, Ray, TableSlice, Tables, Timing};
use crate::network::{Phase, Station, stable_hash};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Model {
    Velocities(VelocityModel),
    Curves(Curves),
}

impl From<VelocityModel> for Model {
    fn from(model: VelocityModel) -> Self {
        Self::Velocities(model)
    }
}

impl Model {
    pub fn name(&self) -> &str {
        match self {
            Self::Velocities(model) => &model.name,
            Self::Curves(curves) => &curves.name,
        }
    }

    /// The name and a digest of the contents: equal models have equal versions on every machine.
    pub fn version(&self) -> String {
        let bytes: Vec<u8> = match self {
            // Rounded, since the last bits of a power differ between maths libraries.
            Self::Velocities(model) => {
                model.figures().flat_map(|figure| ((figure * 1e5).round() as i64).to_le_bytes()).collect()
            }
            Self::Curves(curves) => postcard::to_stdvec(curves.all()).unwrap_or_default(),
        };
        format!("{}-{:08x}", self.name(), stable_hash(&bytes) as u32)
    }
}

enum Source {
    Tables(Box<Tables>),
    Curves(Curves),
}

pub struct TravelTimes {
    source: Arc<Source>,
    version: String,
    /// By phase.
    by_distance: [Vec<DistanceTerm>; 2],
    by_station: FxHashMap<(u64, Phase), f64>,
}

impl TravelTimes {
    pub fn new(model: &Model) -> Self {
        let source = match model {
            Model::Velocities(model) => Source::Tables(Box::new(Tables::new(model))),
            Model::Curves(curves) => Source::Curves(curves.clone()),
        };
        Self {
            source: Arc::new(source),
            version: model.version(),
            by_distance: Default::default(),
            by_station: Default::default(),
        }
    }

    /// With these corrections in place of any that it has.
    pub fn corrected(&self, corrections: &Corrections, version: String) -> Self {
        Self {
            source: self.source.clone(),
            version,
            by_distance: corrections.by_phase(),
            by_station: corrections
                .stations
                .iter()
                .map(|term| ((Station::key_of(&term.station), term.phase), term.term_s))
                .collect(),
        }
    }

    /// `None` for curves.
    pub(super) fn tables(&self) -> Option<&Tables> {
        if let Source::Tables(tables) = &*self.source { Some(tables) } else { None }
    }

    pub(super) fn distance_terms(&self) -> &[Vec<DistanceTerm>; 2] {
        &self.by_distance
    }

    pub fn version(&self) -> &str {
        &self.version
    }

    pub fn reach(&self) -> Reach {
        match &*self.source {
            Source::Tables(tables) => tables.reach,
            Source::Curves(curves) => curves.reach(),
        }
    }

    /// How much later than the model a station's picks come. It is not part of a [`Timing`].
    pub fn station_term_s(&self, station: &Station, phase: Phase) -> f64 {
        self.term_s(station.key(), phase)
    }

    /// The same, by the station's key.
    pub fn term_s(&self, station: u64, phase: Phase) -> f64 {
        self.by_station.get(&(station, phase)).copied().unwrap_or(0.0)
    }

    /// For one source depth, unless the model does not reach it.
    pub fn at_depth(&self, depth_km: f64) -> Option<DepthSlice<'_>> {
        let reach = self.reach();
        let source = match &*self.source {
            _ if !(reach.top_km..=reach.depth_km).contains(&depth_km) => return None,
            Source::Tables(tables) => SliceSource::Tables(tables.at_depth(depth_km)),
            Source::Curves(curves) => SliceSource::Curves(curves, depth_km),
        };
        Some(DepthSlice { source, by_distance: &self.by_distance })
    }
}

#[derive(Clone, Copy)]
enum SliceSource<'a> {
    Tables(TableSlice<'a>),
    Curves(&'a Curves, f64),
}

#[derive(Clone, Copy)]
pub struct DepthSlice<'a> {
    source: SliceSource<'a>,
    by_distance: &'a [Vec<DistanceTerm>; 2],
}

#[derive(Clone, Copy)]
pub struct Aim {
    pub phase: Phase,
    pub distance_km: f64,
    pub elevation_km: f64,
}

/// Fetched in a loop of their own, the nodes' misses in the cache overlap.
fn cells<'a>(tables: &TableSlice<'a>, aims: &[Aim]) -> Vec<Option<Cell<'a>>> {
    aims.iter().map(|aim| tables.cell(aim.phase, aim.distance_km, aim.elevation_km)).collect()
}

impl DepthSlice<'_> {
    /// `None` beyond the model's reach.
    #[inline]
    pub fn timing(&self, phase: Phase, distance_km: f64, elevation_km: f64) -> Option<Timing> {
        let timing = match &self.source {
            SliceSource::Tables(tables) => {
                tables.cell(phase, distance_km, elevation_km).map(|cell| tables.timing(&cell))
            }
            SliceSource::Curves(curves, depth_km) => curves.timing(phase, *depth_km, distance_km, elevation_km),
        };
        Some(self.corrected(timing?, phase, distance_km))
    }

    /// `None` beyond the model's reach.
    pub fn ray(&self, phase: Phase, distance_km: f64, elevation_km: f64) -> Option<Ray> {
        let ray = match &self.source {
            SliceSource::Tables(tables) => tables.cell(phase, distance_km, elevation_km).map(|cell| tables.ray(&cell)),
            SliceSource::Curves(curves, depth_km) => curves.ray(phase, *depth_km, distance_km, elevation_km),
        }?;
        Some(Ray { timing: self.corrected(ray.timing, phase, distance_km), ..ray })
    }

    /// [`Self::ray`] for each, and sooner.
    pub fn rays(&self, aims: &[Aim]) -> Vec<Option<Ray>> {
        let SliceSource::Tables(tables) = &self.source else {
            return aims.iter().map(|aim| self.ray(aim.phase, aim.distance_km, aim.elevation_km)).collect();
        };
        let ray = |(cell, aim): (&Option<Cell>, &Aim)| {
            let ray = tables.ray(cell.as_ref()?);
            Some(Ray { timing: self.corrected(ray.timing, aim.phase, aim.distance_km), ..ray })
        };
        cells(tables, aims).iter().zip(aims).map(ray).collect()
    }

    /// Those of the rays, without the cost of their times.
    pub fn takeoffs_deg(&self, aims: &[Aim]) -> Vec<Option<f64>> {
        let SliceSource::Tables(tables) = &self.source else {
            return self.rays(aims).into_iter().map(|ray| Some(ray?.takeoff_deg)).collect();
        };
        cells(tables, aims).iter().map(|cell| Some(tables.branch(cell.as_ref()?).0)).collect()
    }

    #[inline]
    fn corrected(&self, timing: Timing, phase: Phase, distance_km: f64) -> Timing {
        let (term_s, slope) = interpolate(&self.by_distance[phase as usize], distance_km);
        Timing { time_s: timing.time_s + term_s, slowness: timing.slowness + slope, ..timing }
    }
}
