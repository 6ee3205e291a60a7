//! Times from one source to many stations at once, laid out for vector instructions.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use super::TravelTimes;
use super::corrections::interpolate;
use super::table::{Between, Climb, Level, TableSlice};
use crate::network::{EARTH_RADIUS_KM, Phase, Position};

pub const LANES: usize = 8;
pub type Lanes = [f32; LANES];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receiver {
    pub position: Position,
    pub elevation_km: f64,
    pub phase: Phase,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Path {
    pub distance_km: f32,
    /// Infinite beyond the model's reach.
    pub time_s: f32,
    /// Of the time, as the source moves north, east and down.
    pub slopes: [f32; 3],
}

impl Path {
    /// One at a time, with no vector instructions.
    pub fn new(times: &TravelTimes, source: Position, depth_km: f64, to: &Receiver) -> Self {
        let course = source.frame().course_to(to.position);
        let timing =
            times.at_depth(depth_km).and_then(|slice| slice.timing(to.phase, course.distance_km, to.elevation_km));
        Self {
            distance_km: course.distance_km as f32,
            time_s: timing.map_or(f32::INFINITY, |timing| timing.time_s as f32),
            slopes: timing.map_or([0.0; 3], |t| {
                [-t.slowness * course.north, -t.slowness * course.east, t.depth_slope].map(|x| x as f32)
            }),
        }
    }
}

/// Paths side by side.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Paths {
    pub distance_km: Lanes,
    pub time_s: Lanes,
    pub slopes: [Lanes; 3],
}

impl Paths {
    /// Of all the blocks together.
    #[inline]
    pub fn nth(blocks: &[Self], index: usize) -> Path {
        let (Self { distance_km, time_s, slopes }, lane) = (&blocks[index / LANES], index % LANES);
        Path {
            distance_km: distance_km[lane],
            time_s: time_s[lane],
            slopes: [slopes[0][lane], slopes[1][lane], slopes[2][lane]],
        }
    }
}

struct Block<'a> {
    /// From the first receiver, which keeps single precision good to centimetres in a local network.
    offset_km: [Lanes; 3],
    levels: [&'a Level; LANES],
    /// The parts of a [`Climb`].
    climbs: [Lanes; 6],
}

pub struct Receivers<'a> {
    times: &'a TravelTimes,
    /// The last is repeated to fill a block.
    all: Vec<Receiver>,
    /// Empty if the model is curves.
    blocks: Vec<Block<'a>>,
    paths: Vec<Paths>,
}

impl<'a> Receivers<'a> {
    pub fn new(times: &'a TravelTimes, receivers: impl IntoIterator<Item = Receiver>) -> Self {
        let mut all: Vec<Receiver> = receivers.into_iter().collect();
        if let Some(&last) = all.last() {
            all.resize(all.len().next_multiple_of(LANES), last);
        }
        let block = |receivers: &[Receiver]| {
            let tables = times.tables()?;
            let levels = std::array::from_fn(|lane| tables.level(receivers[lane].phase, receivers[lane].elevation_km));
            let mut block = Block { offset_km: Default::default(), levels, climbs: Default::default() };
            for (lane, receiver) in receivers.iter().enumerate() {
                let offset_km = receiver.position.vector_km() - all[0].position.vector_km();
                (0..3).for_each(|axis| block.offset_km[axis][lane] = offset_km[axis] as f32);
                let c = tables.climb(levels[lane], receiver.elevation_km);
                let parts =
                    [c.level_km, c.rest_km, c.slowness, c.relief_km, c.relief_slowness[0], c.relief_slowness[1]];
                block.climbs.iter_mut().zip(parts).for_each(|(lanes, part)| lanes[lane] = part);
            }
            Some(block)
        };
        let mut blocks = Vec::with_capacity(all.len() / LANES);
        blocks.extend(all.chunks(LANES).filter_map(block));
        Self { times, blocks, paths: vec![Paths::default(); all.len() / LANES], all }
    }

    /// In the order of the receivers, with spare lanes at the end.
    pub fn paths(&mut self, source: Position, depth_km: f64) -> &[Paths] {
        let reach = self.times.reach();
        match self.times.tables().filter(|_| (reach.top_km..=reach.depth_km).contains(&depth_km)) {
            Some(tables) => trace(self, &tables.at_depth(depth_km), source, depth_km as f32, reach.distance_km as f32),
            None => {
                for (index, receiver) in self.all.iter().enumerate() {
                    let (path, paths, lane) = (
                        Path::new(self.times, source, depth_km, receiver),
                        &mut self.paths[index / LANES],
                        index % LANES,
                    );
                    (paths.distance_km[lane], paths.time_s[lane]) = (path.distance_km, path.time_s);
                    (0..3).for_each(|axis| paths.slopes[axis][lane] = path.slopes[axis]);
                }
            }
        }
        &self.paths
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn trace(receivers: &mut Receivers, slice: &TableSlice, source: Position, depth_km: f32, reach_km: f32) {
    const RADIUS_KM: f32 = EARTH_RADIUS_KM as f32;
    /// Within 600 km the arcsine's series is as good as single precision.
    const NEAR_KM: f32 = 0.9955 * RADIUS_KM;
    let Receivers { times, all, blocks, paths } = receivers;
    let Some(first) = all.first() else { return };
    let (axes, terms) = (source.frame().axes(), times.distance_terms());
    let mut turn = [[0.0; 4]; 3];
    for (row, axis) in turn.iter_mut().zip(axes) {
        *row = [axis.x as f32, axis.y as f32, axis.z as f32, axis.dot(&first.position.vector_km()) as f32];
    }
    for (index, (block, paths)) in blocks.iter().zip(paths).enumerate() {
        let ([x, y, z], mut local) = (&block.offset_km, [[0.0; LANES]; 3]);
        for (lanes, row) in local.iter_mut().zip(&turn) {
            for lane in 0..LANES {
                lanes[lane] = row[0] * x[lane] + row[1] * y[lane] + row[2] * z[lane] + row[3];
            }
        }
        let ([north, east, up], mut flat_km, mut distance_km) = (local, [0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            flat_km[lane] = (north[lane] * north[lane] + east[lane] * east[lane] + 1e-12).sqrt();
            let squared = flat_km[lane] * flat_km[lane] * (1.0 / (RADIUS_KM * RADIUS_KM));
            distance_km[lane] = flat_km[lane] * (1.0 + squared * (1.0 / 6.0 + squared * 0.075));
        }
        if up.iter().fold(false, |any, &up| any | (up < NEAR_KM)) {
            for lane in (0..LANES).filter(|&lane| up[lane] < NEAR_KM) {
                distance_km[lane] = RADIUS_KM * flat_km[lane].atan2(up[lane]);
            }
        }
        let (mut columns, mut shares, mut steps_km) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let (column, across) =
                Between::columns(if distance_km[lane] < reach_km { distance_km[lane] } else { reach_km });
            (columns[lane], shares[lane], steps_km[lane]) = (column, across.share, across.step_km);
        }
        let mut smooth = [[0.0; LANES]; 4];
        for lane in 0..LANES {
            let across = Between { share: shares[lane], step_km: steps_km[lane] };
            [smooth[0][lane], smooth[1][lane], smooth[2][lane], smooth[3][lane]] =
                slice.blend(block.levels[lane], usize::from(columns[lane] as u16), across);
        }
        let ([level_km, rest_km, slowness, relief_km, tabled, actual], mut time_s) = (&block.climbs, [0.0; LANES]);
        for lane in 0..LANES {
            let climb = Climb {
                level_km: level_km[lane],
                rest_km: rest_km[lane],
                slowness: slowness[lane],
                relief_km: relief_km[lane],
                relief_slowness: [tabled[lane], actual[lane]],
            };
            let tabled = [smooth[0][lane], smooth[1][lane], smooth[2][lane], smooth[3][lane]];
            time_s[lane] = climb.time_s(tabled, distance_km[lane], depth_km);
        }
        if terms.iter().any(|terms| !terms.is_empty()) {
            for lane in 0..LANES {
                let (term_s, slope) =
                    interpolate(&terms[all[index * LANES + lane].phase as usize], distance_km[lane].into());
                (time_s[lane], smooth[1][lane]) = (time_s[lane] + term_s as f32, smooth[1][lane] + slope as f32);
            }
        }
        let mut slopes = [smooth[2]; 3];
        for lane in 0..LANES {
            let per_km = -smooth[1][lane] / flat_km[lane];
            (slopes[0][lane], slopes[1][lane]) = (per_km * north[lane], per_km * east[lane]);
            time_s[lane] = if distance_km[lane] <= reach_km { time_s[lane] } else { f32::INFINITY };
        }
        *paths = Paths { distance_km, time_s, slopes };
    }
}
