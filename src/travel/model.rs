use serde::{Deserialize, Serialize};

use super::shell::Shell;
use crate::network::{EARTH_RADIUS_KM, Phase};

/// The top velocity continues up to here, above every station and source.
pub(super) const CEILING_KM: f64 = -9.0;
pub(super) const DEEPEST_SOURCE_KM: f64 = 720.0;
/// A model that stops short of the core goes on at its last velocity down to here.
pub(super) const CORE_DEPTH_KM: f64 = 2891.5;
pub(super) const DEFAULT_VP_VS: f64 = 1.732;
const MOST_ROWS: usize = 1000;

/// What a model file means between its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Interpolation {
    /// Each row is the top of a layer of constant velocity
    Layers,
    /// Velocity is linear between rows, and a repeated depth is a jump
    Gradient,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ModelRow {
    pub depth_km: f64,
    pub vp_km_s: f64,
    pub vs_km_s: Option<f64>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub struct ModelError {
    /// The index of the row at fault, if one is.
    pub row: Option<usize>,
    pub cause: String,
}

/// A stretch of depth in which velocity is smooth. Pairs are `[top, bottom]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Layer {
    pub depth_km: [f64; 2],
    pub vp_km_s: [f64; 2],
    pub vs_km_s: [f64; 2],
    /// Velocity is a power of the radius, not linear in depth.
    pub power_law: bool,
}

impl Layer {
    fn velocity_km_s(&self, phase: Phase) -> [f64; 2] {
        if phase == Phase::P { self.vp_km_s } else { self.vs_km_s }
    }

    pub fn uniform(depth_km: [f64; 2], vp_km_s: f64, vs_km_s: f64) -> Self {
        Self { depth_km, vp_km_s: [vp_km_s; 2], vs_km_s: [vs_km_s; 2], power_law: false }
    }
}

/// The rock between the top of a model and a station above it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Relief {
    pub above_km: f64,
    /// Rays are traced with the model's top velocity, so that no lid casts a shadow.
    pub tabled_slowness: f64,
    pub slowness: f64,
}

/// How far a model can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    pub distance_km: f64,
    /// The range of source depths.
    pub top_km: f64,
    pub depth_km: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VelocityModel {
    pub(super) name: String,
    pub(super) radius_km: f64,
    pub(super) layers: Vec<Layer>,
    pub(super) reach: Reach,
}

impl VelocityModel {
    /// Without an `interpolation`, rows are layers unless a depth is repeated.
    pub fn from_rows(
        name: &str,
        rows: &[ModelRow],
        interpolation: Option<Interpolation>,
    ) -> Result<Self, Vec<ModelError>> {
        // First arrivals never enter the liquid core.
        let is_core = |row: &ModelRow| row.depth_km > 2000.0 && (row.vs_km_s == Some(0.0) || row.depth_km > 2900.0);
        let rows = &rows[..rows.iter().position(is_core).unwrap_or(rows.len())];
        let errors = check(rows);
        let (Some(first), Some(last), true) = (rows.first(), rows.last(), errors.is_empty()) else {
            return Err(errors);
        };
        let has_jumps = rows.windows(2).any(|pair| pair[0].depth_km == pair[1].depth_km);
        let is_gradient = interpolation.map_or(has_jumps, |given| given == Interpolation::Gradient);
        let vs = |row: &ModelRow| row.vs_km_s.unwrap_or(row.vp_km_s / DEFAULT_VP_VS);

        let mut layers = vec![Layer::uniform([CEILING_KM, first.depth_km], first.vp_km_s, vs(first))];
        layers.extend(rows.windows(2).map(|pair| {
            let (top, bottom) = (&pair[0], &pair[usize::from(is_gradient)]);
            Layer {
                depth_km: [top.depth_km, pair[1].depth_km],
                vp_km_s: [top.vp_km_s, bottom.vp_km_s],
                vs_km_s: [vs(top), vs(bottom)],
                power_law: false,
            }
        }));
        if last.depth_km < 2850.0 {
            layers.push(Layer::uniform([last.depth_km, CORE_DEPTH_KM], last.vp_km_s, vs(last)));
        }
        layers.retain(|layer| layer.depth_km[1] - layer.depth_km[0] > 1e-6);
        Ok(Self { name: name.into(), radius_km: EARTH_RADIUS_KM, layers, reach: reach_of(last) })
    }

    pub(super) fn figures(&self) -> impl Iterator<Item = f64> {
        self.layers.iter().flat_map(|layer| [layer.depth_km, layer.vp_km_s, layer.vs_km_s]).flatten()
    }

    /// A gradient at the top of a model stands for weathering and compaction, which follow the ground and not sea
    /// level. Under a higher station that layer is thicker, so the added rock has the layer's mean velocity.
    pub(super) fn relief(&self, phase: Phase) -> Option<Relief> {
        let top = self.layers.iter().find(|layer| layer.depth_km[0] > CEILING_KM)?;
        let [surface, base] = top.velocity_km_s(phase);
        (base > surface && !top.power_law).then(|| Relief {
            above_km: -top.depth_km[0],
            tabled_slowness: 1.0 / surface,
            slowness: (base / surface).ln() / (base - surface),
        })
    }

    /// The model as power-law shells, whose ray integrals have a closed form.
    pub(super) fn shells(&self, phase: Phase) -> Vec<Shell> {
        let mut shells = Vec::new();
        for (index, layer) in self.layers.iter().enumerate() {
            let velocity = layer.velocity_km_s(phase);
            let radius = layer.depth_km.map(|depth| self.radius_km - depth);
            // Over a change of 4%, a power law is within 0.02% of the straight line.
            let change = (velocity[1] / velocity[0]).ln().abs();
            let bend = (change * (change + (radius[0] / radius[1]).ln())).sqrt();
            let parts = if layer.power_law { 1.0 } else { (bend / 0.04).ceil().max(1.0) };
            let along = |ends: [f64; 2], part: f64| ends[0] + (ends[1] - ends[0]) * part / parts;
            for part in (0..parts as u32).map(f64::from) {
                let ends = |values| [along(values, part), along(values, part + 1.0)];
                shells.push(Shell::new(ends(radius), ends(velocity), index as u16));
            }
        }
        shells
    }
}

/// Beyond its reach the first arrival runs through a part of the earth that the model does not describe.
fn reach_of(last: &ModelRow) -> Reach {
    const SLOWEST_MANTLE_KM_S: f64 = 7.2;
    let (distance_km, depth_km) = match last.depth_km {
        2700.0.. => (11_200.0, DEEPEST_SOURCE_KM),
        660.0.. => (2_800.0, DEEPEST_SOURCE_KM),
        _ if last.vp_km_s >= SLOWEST_MANTLE_KM_S => (1_500.0, DEEPEST_SOURCE_KM),
        _ => (400.0, last.depth_km.max(100.0)),
    };
    Reach { distance_km, top_km: CEILING_KM, depth_km }
}

fn check(rows: &[ModelRow]) -> Vec<ModelError> {
    if !(1..=MOST_ROWS).contains(&rows.len()) {
        let cause = format!("a model needs 1 to {MOST_ROWS} rows, and this has {}", rows.len());
        return vec![ModelError { row: None, cause }];
    }
    let fault = |index: usize, row: &ModelRow| {
        let above = index.checked_sub(1).map(|above| rows[above].depth_km);
        if !(CEILING_KM..=EARTH_RADIUS_KM).contains(&row.depth_km) {
            Some(format!("depth {} is not between {CEILING_KM} km and the earth's centre", row.depth_km))
        } else if above.is_some_and(|above| row.depth_km < above) {
            Some(format!("depth {} km is above the row before; list rows from the top down", row.depth_km))
        } else if !(0.2..=15.0).contains(&row.vp_km_s) {
            Some(format!("P velocity {} is not between 0.2 and 15; the unit is km/s", row.vp_km_s))
        } else {
            let vs = row.vs_km_s.filter(|vs| !(0.05..row.vp_km_s).contains(vs))?;
            Some(format!("S velocity {vs} is not between 0.05 km/s and the P velocity; leave water layers out"))
        }
    };
    let faults = rows.iter().enumerate().filter_map(|(index, row)| Some((index, fault(index, row)?)));
    faults.map(|(index, cause)| ModelError { row: Some(index), cause }).collect()
}
