//! First arrivals on a grid of source depth and distance, for each phase and each whole kilometre of station height.

mod cell;

use std::sync::OnceLock;

pub use cell::Cell;

use super::fan::{End, Fan};
use super::model::{Reach, Relief, VelocityModel};
use super::shell::Shell;
use crate::network::Phase;

/// Distance nodes lie at `(i / 10)²` km: 200 m apart at 1 km, 2 km apart at 100 km.
pub(super) const NODES_PER_ROOT_KM: f32 = 10.0;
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

/// What is interpolated, side by side so that one instruction serves all: the time, its slopes by distance and by
/// depth, and the cosine of the incidence.
pub(super) type Smooth = [f32; 4];

/// The nodes of one source depth, by distance.
#[derive(Clone)]
struct Row {
    smooth: Box<[Smooth]>,
    /// The layer that each ray turns in, and its lead over the next branch.
    branches: Box<[(u16, f32)]>,
}

#[derive(Clone, Copy, Debug)]
struct SourceDepth {
    km: f64,
    /// A boundary between layers is listed twice, so that no cell straddles one.
    layer: u16,
}

pub(super) struct Level {
    /// Below [`Self::COUNT`].
    pub number: usize,
    phase: Phase,
    receiver: End,
    relief: Option<Relief>,
    /// One for each source depth, traced when first needed.
    rows: Vec<OnceLock<Row>>,
}

impl Level {
    pub const COUNT: usize = 2 * LEVELS;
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
    /// For each half kilometre, a row that is not below it. It spares a search.
    first_rows: Vec<u16>,
    distances_km: Vec<f64>,
    phases: [PhaseTables; 2],
}

impl Tables {
    pub fn new(model: &VelocityModel) -> Self {
        let last_node = (model.reach.distance_km.sqrt() * f64::from(NODES_PER_ROOT_KM)) as u32 + 2;
        let depths = source_depths(model);
        let first_row = |step: u16| {
            let km = depths[0].km + 0.5 * f64::from(step) - 1e-6;
            depths.partition_point(|depth| depth.km <= km).clamp(1, depths.len() - 1) as u16 - 1
        };
        Self {
            radius_km: model.radius_km,
            reach: model.reach,
            first_rows: (0..=(2.0 * (model.reach.depth_km - depths[0].km)) as u16).map(first_row).collect(),
            depths,
            distances_km: (0..=last_node)
                .map(|node| (f64::from(node) / f64::from(NODES_PER_ROOT_KM)).powi(2))
                .collect(),
            phases: [Phase::P, Phase::S].map(|phase| PhaseTables {
                shells: model.shells(phase),
                relief: model.relief(phase),
                levels: Default::default(),
            }),
        }
    }

    /// The tables for one source depth within the model's reach.
    pub fn at_depth(&self, depth_km: f64) -> TableSlice<'_> {
        let mut row =
            self.first_rows.get(((depth_km - self.depths[0].km) * 2.0) as usize).map_or(0, |&row| usize::from(row));
        while row + 2 < self.depths.len() && self.depths[row + 1].km <= depth_km {
            row += 1;
        }
        let offsets_km = [depth_km - self.depths[row].km, depth_km - self.depths[row + 1].km];
        TableSlice {
            tables: self,
            depth_km,
            row,
            down: Between::new(offsets_km[0] as f32, (offsets_km[0] - offsets_km[1]) as f32),
        }
    }

    pub(super) fn climb(&self, level: &Level, elevation_km: f64) -> Climb {
        let (level_km, relief) = (level.receiver.radius_km - self.radius_km, level.relief.unwrap_or_default());
        Climb {
            level_km: level_km as f32,
            rest_km: (elevation_km - level_km) as f32,
            slowness: (level.receiver.eta / level.receiver.radius_km) as f32,
            relief_km: (elevation_km - relief.above_km).max(0.0) as f32,
            relief_slowness: [relief.tabled_slowness as f32, relief.slowness as f32],
        }
    }

    pub(super) fn level(&self, phase: Phase, height_km: f64) -> &Level {
        let tables = &self.phases[phase as usize];
        let index = ((height_km - LOWEST_LEVEL_KM + 0.5) as usize).min(LEVELS - 1);
        tables.levels[index].get_or_init(|| {
            let radius_km = self.radius_km + LOWEST_LEVEL_KM + index as f64;
            Level {
                number: phase as usize * LEVELS + index,
                phase,
                receiver: end_at(&tables.shells, radius_km),
                relief: tables.relief,
                rows: vec![OnceLock::new(); self.depths.len()],
            }
        })
    }

    #[cold]
    fn trace_row(&self, phase: Phase, receiver: End, depth: SourceDepth) -> Row {
        let shells = &self.phases[phase as usize].shells;
        let in_layer =
            shells.partition_point(|s| s.layer < depth.layer)..shells.partition_point(|s| s.layer <= depth.layer);
        let source = end_at(&shells[in_layer], self.radius_km - depth.km);
        let arrivals = Fan::first_arrivals(shells, self.radius_km, source, receiver, &self.distances_km);
        let smooth = arrivals.iter().map(|first| {
            let depth_slope = -first.shot.takeoff_cosine * source.eta / source.radius_km;
            [first.shot.time_s, first.shot.slowness, depth_slope, first.shot.incidence_cosine].map(|part| part as f32)
        });
        Row {
            smooth: smooth.collect(),
            branches: arrivals.iter().map(|first| (first.shot.layer, first.lead_s as f32)).collect(),
        }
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

/// A place between two nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Between {
    /// The weight of the second.
    pub share: f32,
    pub step_km: f32,
}

impl Between {
    #[inline(always)]
    fn new(offset_km: f32, step_km: f32) -> Self {
        Self { share: offset_km / step_km, step_km }
    }

    /// With the column of the nearer node.
    #[inline(always)]
    fn columns(distance_km: f32) -> (usize, Self) {
        const AREA: f32 = 1.0 / (NODES_PER_ROOT_KM * NODES_PER_ROOT_KM);
        let index = (distance_km.sqrt() * NODES_PER_ROOT_KM) as u16;
        let column = f32::from(index);
        (index.into(), Self::new(distance_km - column * column * AREA, (2.0 * column + 1.0) * AREA))
    }

    /// Times the fall of a slope from node to node, it makes the blend exact for a quadratic.
    #[inline(always)]
    pub fn bow_km(self) -> f32 {
        0.5 * self.share * (1.0 - self.share) * self.step_km
    }
}

/// The way from a level of the tables to a station.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Climb {
    pub level_km: f32,
    pub rest_km: f32,
    pub slowness: f32,
    /// The rock above the model's top, and its slowness as tabled and as it is.
    pub relief_km: f32,
    pub relief_slowness: [f32; 2],
}

#[derive(Clone, Copy)]
pub struct TableSlice<'a> {
    tables: &'a Tables,
    depth_km: f64,
    row: usize,
    down: Between,
}

impl<'a> TableSlice<'a> {
    /// `None` beyond the model's reach.
    #[inline(always)]
    pub fn cell(&self, phase: Phase, distance_km: f64, elevation_km: f64) -> Option<Cell<'a>> {
        if !(0.0..=self.tables.reach.distance_km).contains(&distance_km) {
            return None;
        }
        let (level, (column, across)) = (self.tables.level(phase, elevation_km), Between::columns(distance_km as f32));
        let [upper, lower] = self.rows(level);
        Some(Cell {
            level,
            distance_km,
            elevation_km,
            across,
            smooth: [*upper.smooth[column..].first_chunk()?, *lower.smooth[column..].first_chunk()?],
            branches: [*upper.branches[column..].first_chunk()?, *lower.branches[column..].first_chunk()?],
        })
    }

    pub(super) fn depth(&self) -> (f32, Between) {
        (self.depth_km as f32, self.down)
    }

    /// Above the source, and below it.
    #[inline(always)]
    fn rows<'l>(&self, level: &'l Level) -> [&'l Row; 2] {
        let trace = |row: usize| self.tables.trace_row(level.phase, level.receiver, self.tables.depths[row]);
        [
            level.rows[self.row].get_or_init(|| trace(self.row)),
            level.rows[self.row + 1].get_or_init(|| trace(self.row + 1)),
        ]
    }

    #[inline]
    pub(super) fn smooth_rows<'l>(&self, level: &'l Level) -> [&'l [Smooth]; 2] {
        let [upper, lower] = self.rows(level);
        [&upper.smooth, &lower.smooth]
    }
}
