//! First arrivals on a grid of source depth and distance, for each phase and each whole kilometre of station height.

use std::sync::OnceLock;

use super::fan::{End, Fan};
use super::model::{Reach, Relief, VelocityModel};
use super::shell::Shell;
use crate::network::Phase;

/// Distance nodes lie at `(i / 10)²` km: 200 m apart at 1 km, 2 km apart at 100 km.
const NODES_PER_ROOT_KM: f64 = 10.0;
/// Station heights run from 12 km below sea level to 8 km above.
const LOWEST_LEVEL_KM: f64 = -12.0;
const LEVELS: usize = 21;

/// The time of a first arrival and its derivatives, smooth across crossovers as a locator needs them.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub time_s: f64,
    /// By distance, in s/km.
    pub slowness: f64,
    /// By source depth, in s/km.
    pub depth_slope: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Ray {
    pub timing: Timing,
    /// From straight down. It belongs to one branch, never to a blend of two.
    pub takeoff_deg: f64,
    /// The lead over the next branch that leaves in another direction; infinite if there is none.
    pub lead_s: f64,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    time_s: f32,
    slowness: f32,
    depth_slope: f32,
    incidence_cosine: f32,
    lead_s: f32,
    layer: u16,
}

#[derive(Clone, Copy, Debug)]
struct SourceDepth {
    km: f64,
    /// A boundary between layers is listed twice, so that no cell straddles one.
    layer: u16,
}

struct Level {
    receiver: End,
    relief: Option<Relief>,
    /// One for each source depth, traced when first needed.
    rows: Vec<OnceLock<Box<[Node]>>>,
}

struct PhaseTables {
    shells: Vec<Shell>,
    relief: Option<Relief>,
    levels: [OnceLock<Level>; LEVELS],
}

pub struct Tables {
    radius_km: f64,
    pub reach: Reach,
    depths: Vec<SourceDepth>,
    distances_km: Vec<f64>,
    phases: [PhaseTables; 2],
}

impl Tables {
    pub fn new(model: &VelocityModel) -> Self {
        let last_node = (model.reach.distance_km.sqrt() * NODES_PER_ROOT_KM) as u32 + 1;
        Self {
            radius_km: model.radius_km,
            reach: model.reach,
            depths: source_depths(model),
            distances_km: (0..=last_node).map(|node| (f64::from(node) / NODES_PER_ROOT_KM).powi(2)).collect(),
            phases: [Phase::P, Phase::S].map(|phase| PhaseTables {
                shells: model.shells(phase),
                relief: model.relief(phase),
                levels: Default::default(),
            }),
        }
    }

    /// The tables for one source depth within the model's reach.
    pub fn at_depth(&self, depth_km: f64) -> TableSlice<'_> {
        let row = self.depths.partition_point(|depth| depth.km <= depth_km).clamp(1, self.depths.len() - 1) - 1;
        let offsets_km = [row, row + 1].map(|row| depth_km - self.depths[row].km);
        TableSlice { tables: self, depth_km, row, offsets_km, share: offsets_km[0] / (offsets_km[0] - offsets_km[1]) }
    }

    fn level(&self, phase: Phase, height_km: f64) -> &Level {
        let tables = &self.phases[phase as usize];
        let index = ((height_km - LOWEST_LEVEL_KM + 0.5) as usize).min(LEVELS - 1);
        tables.levels[index].get_or_init(|| {
            let radius_km = self.radius_km + LOWEST_LEVEL_KM + index as f64;
            Level {
                receiver: end_at(&tables.shells, radius_km),
                relief: tables.relief,
                rows: vec![OnceLock::new(); self.depths.len()],
            }
        })
    }

    fn trace_row(&self, phase: Phase, receiver: End, depth: SourceDepth) -> Box<[Node]> {
        let shells = &self.phases[phase as usize].shells;
        let in_layer =
            shells.partition_point(|s| s.layer < depth.layer)..shells.partition_point(|s| s.layer <= depth.layer);
        let source = end_at(&shells[in_layer], self.radius_km - depth.km);
        let arrivals = Fan::first_arrivals(shells, self.radius_km, source, receiver, &self.distances_km);
        let nodes = arrivals.iter().map(|first| Node {
            time_s: first.shot.time_s as f32,
            slowness: first.shot.slowness as f32,
            depth_slope: (-first.shot.takeoff_cosine * source.eta / source.radius_km) as f32,
            incidence_cosine: first.shot.incidence_cosine as f32,
            lead_s: first.lead_s as f32,
            layer: first.shot.layer,
        });
        nodes.collect()
    }
}

fn end_at(shells: &[Shell], radius_km: f64) -> End {
    let shell = &shells[shells.partition_point(|shell| shell.radius_km[1] >= radius_km).min(shells.len() - 1)];
    End { radius_km, eta: shell.eta_at(radius_km), layer: shell.layer }
}

fn source_depths(model: &VelocityModel) -> Vec<SourceDepth> {
    let mut depths = Vec::new();
    for (index, layer) in model.layers.iter().enumerate() {
        let (mut km, bottom_km) = (layer.depth_km[0], layer.depth_km[1].min(model.reach.depth_km));
        if km >= bottom_km {
            break;
        }
        while km < bottom_km - 1e-7 {
            depths.push(SourceDepth { km, layer: index as u16 });
            km += (bottom_km - km) / ((bottom_km - km) / (0.03 * km).max(0.5) - 1e-6).ceil().max(1.0);
        }
        depths.push(SourceDepth { km: bottom_km, layer: index as u16 });
    }
    depths
}

#[derive(Clone, Copy)]
pub struct TableSlice<'a> {
    tables: &'a Tables,
    depth_km: f64,
    row: usize,
    /// How far the source lies below the row above it, and below the row under it.
    offsets_km: [f64; 2],
    /// The weight of the row under it.
    share: f64,
}

/// A node of the cell round a point.
struct Corner<'a> {
    node: &'a Node,
    weight: f64,
    /// The time gained from the node to the point, along the node's own slopes.
    rise_s: f64,
}

impl TableSlice<'_> {
    /// `None` beyond the model's reach.
    pub fn timing(&self, phase: Phase, distance_km: f64, elevation_km: f64) -> Option<Timing> {
        let level = self.tables.level(phase, elevation_km);
        Some(self.blend(level, &self.corners(phase, level, distance_km)?, distance_km, elevation_km))
    }

    /// `None` beyond the model's reach.
    pub fn ray(&self, phase: Phase, distance_km: f64, elevation_km: f64) -> Option<Ray> {
        let level = self.tables.level(phase, elevation_km);
        let corners = self.corners(phase, level, distance_km)?;
        let timing = self.blend(level, &corners, distance_km, elevation_km);

        let extrapolated = |corner: &&Corner| f64::from(corner.node.time_s) + corner.rise_s;
        let near = corners.iter().filter(|corner| corner.weight > 0.0);
        let earliest = near.min_by(|a, b| extrapolated(a).total_cmp(&extrapolated(b)))?.node;
        let is_same_branch = |node: &Node| {
            node.layer == earliest.layer || (node.depth_slope - earliest.depth_slope).abs() < 0.02 * earliest.slowness
        };
        let (mut across, mut down, mut lead_s) = (0.0, 0.0, f64::INFINITY);
        for corner in corners.iter().filter(|corner| is_same_branch(corner.node)) {
            across += corner.weight * f64::from(corner.node.slowness);
            down -= corner.weight * f64::from(corner.node.depth_slope);
            lead_s = lead_s.min(f64::from(corner.node.lead_s));
        }
        let radius_km = self.tables.radius_km;
        let mut takeoff = (across * radius_km / (radius_km - self.depth_km)).atan2(down);
        if earliest.layer == self.tables.depths[self.row].layer.max(level.receiver.layer) {
            // A direct ray turns with the line of sight as the station leaves its level.
            let sight = |height_km: f64| distance_km.atan2(-self.depth_km - height_km);
            takeoff += sight(elevation_km) - sight(level.receiver.radius_km - radius_km);
        }
        Some(Ray { timing, takeoff_deg: takeoff.to_degrees().clamp(0.0, 180.0), lead_s })
    }

    #[inline(always)]
    fn corners<'a>(&self, phase: Phase, level: &'a Level, distance_km: f64) -> Option<[Corner<'a>; 4]> {
        let tables = self.tables;
        if !(0.0..=tables.reach.distance_km).contains(&distance_km) {
            return None;
        }
        let column = (distance_km.sqrt() * NODES_PER_ROOT_KM) as usize;
        let offsets_km = [distance_km - tables.distances_km[column], distance_km - tables.distances_km[column + 1]];
        let share = offsets_km[0] / (offsets_km[0] - offsets_km[1]);
        let row =
            |row: usize| level.rows[row].get_or_init(|| tables.trace_row(phase, level.receiver, tables.depths[row]));
        let rows = [row(self.row), row(self.row + 1)];
        let corner = |down: usize, across: usize| {
            let node = &rows[down][column + across];
            Corner {
                node,
                weight: [1.0 - self.share, self.share][down] * [1.0 - share, share][across],
                rise_s: f64::from(node.slowness) * offsets_km[across]
                    + f64::from(node.depth_slope) * self.offsets_km[down],
            }
        };
        Some([corner(0, 0), corner(0, 1), corner(1, 0), corner(1, 1)])
    }

    #[inline(always)]
    fn blend(&self, level: &Level, corners: &[Corner; 4], distance_km: f64, elevation_km: f64) -> Timing {
        let mut timing = Timing { time_s: 0.0, slowness: 0.0, depth_slope: 0.0 };
        let mut incidence_cosine = 0.0;
        for Corner { node, weight, rise_s } in corners {
            // Half the rise makes the blend exact for a quadratic.
            timing.time_s += weight * (f64::from(node.time_s) + 0.5 * rise_s);
            timing.slowness += weight * f64::from(node.slowness);
            timing.depth_slope += weight * f64::from(node.depth_slope);
            incidence_cosine += weight * f64::from(node.incidence_cosine);
        }
        // The wave front covers the rest of the station's height as a sphere about the source.
        let level_km = level.receiver.radius_km - self.tables.radius_km;
        let rest_km = elevation_km - level_km;
        let front_km = (distance_km.powi(2) + (self.depth_km + level_km).powi(2)).sqrt();
        let squared = front_km * front_km + rest_km * (2.0 * front_km * incidence_cosine + rest_km);
        timing.time_s += (squared.max(0.0).sqrt() - front_km) * level.receiver.eta / level.receiver.radius_km;
        timing.time_s -= level.relief.map_or(0.0, |relief| relief.gain_s(elevation_km, timing.slowness));
        timing
    }
}
