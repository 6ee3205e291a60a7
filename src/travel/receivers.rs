//! Times from one source to many stations at once, laid out for vector instructions.

use serde::{Deserialize, Serialize};

use super::TravelTimes;
use super::corrections::interpolate;
use super::table::{Between, Level, NODES_PER_ROOT_KM, Smooth};
use crate::network::{EARTH_RADIUS_KM, Phase, Position};
use crate::simd::*;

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

#[derive(Default)]
struct Block {
    /// From the first receiver, which keeps single precision good to centimetres in a local network.
    offset_km: [Lanes; 3],
    /// Their places among the levels in use.
    levels: [u8; LANES],
    /// The parts of a [`Climb`](super::table::Climb).
    climbs: [Lanes; 6],
    /// The rest is for the present source: the nearer node, the weight of the further one, and their bow.
    columns: [i32; LANES],
    share: Lanes,
    bow_km: Lanes,
    /// From the source to the level, in a straight line.
    front_km: Lanes,
    /// The parts of a [`Smooth`], at the level.
    smooth: [Lanes; 4],
}

pub struct Receivers<'a> {
    times: &'a TravelTimes,
    /// The last is repeated to fill a block.
    all: Vec<Receiver>,
    /// Empty if the model is curves.
    blocks: Vec<Block>,
    levels: Vec<&'a Level>,
    /// Of each of those levels, above the source and below it.
    rows: Vec<[&'a [Smooth]; 2]>,
    paths: Vec<Paths>,
    /// The source that they are from.
    traced: Option<(Position, f64)>,
}

impl<'a> Receivers<'a> {
    pub fn new(times: &'a TravelTimes, receivers: impl IntoIterator<Item = Receiver>) -> Self {
        let mut all: Vec<Receiver> = receivers.into_iter().collect();
        if let Some(&last) = all.last() {
            all.resize(all.len().next_multiple_of(LANES), last);
        }
        let (mut levels, mut places) = (Vec::new(), [None; Level::COUNT]);
        let block = |receivers: &[Receiver]| {
            let tables = times.tables()?;
            let mut block = Block::default();
            for (lane, receiver) in receivers.iter().enumerate() {
                let level = tables.level(receiver.phase, receiver.elevation_km);
                let place = &mut places[level.number];
                block.levels[lane] = *place.get_or_insert_with(|| {
                    levels.push(level);
                    levels.len() as u8 - 1
                });
                let offset_km = receiver.position.vector_km() - all[0].position.vector_km();
                (0..3).for_each(|axis| block.offset_km[axis][lane] = offset_km[axis] as f32);
                let c = tables.climb(level, receiver.elevation_km);
                let parts =
                    [c.level_km, c.rest_km, c.slowness, c.relief_km, c.relief_slowness[0], c.relief_slowness[1]];
                block.climbs.iter_mut().zip(parts).for_each(|(lanes, part)| lanes[lane] = part);
            }
            Some(block)
        };
        let mut blocks = Vec::with_capacity(all.len() / LANES);
        blocks.extend(all.chunks(LANES).filter_map(block));
        let (rows, paths) = (Vec::with_capacity(levels.len()), vec![Paths::default(); all.len() / LANES]);
        Self { times, all, blocks, levels, rows, paths, traced: None }
    }

    /// In the order of the receivers, with spare lanes at the end.
    pub fn paths(&mut self, source: Position, depth_km: f64) -> &[Paths] {
        if self.traced.replace((source, depth_km)) == Some((source, depth_km)) {
            return &self.paths;
        }
        let reach = self.times.reach();
        match self.times.tables().filter(|_| (reach.top_km..=reach.depth_km).contains(&depth_km)) {
            Some(tables) => {
                let slice = tables.at_depth(depth_km);
                self.rows.clear();
                self.rows.extend(self.levels.iter().map(|level| slice.smooth_rows(level)));
                // Each step waits on roots or on memory. In a short loop of its own, several blocks wait at once.
                vectorised!(simd => {
                    self.measure(simd, source);
                    self.find_cells(simd, slice.depth().0, reach.distance_km as f32);
                    self.look_up(simd, slice.depth().1);
                    self.climb(simd, reach.distance_km as f32);
                });
                self.correct();
            }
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

    /// Sets the distances, and for now puts in the slopes the way from each receiver to the source.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, source: Position) {
        const RADIUS_KM: f32 = EARTH_RADIUS_KM as f32;
        /// Within 600 km the arcsine's series is as good as single precision.
        const NEAR_KM: f32 = 0.9955 * RADIUS_KM;
        let Some(first) = self.all.first().map(|first| first.position.vector_km()) else { return };
        let turn =
            source.frame().axes().map(|axis| [axis.x as f32, axis.y as f32, axis.z as f32, axis.dot(&first) as f32]);
        for (block, paths) in self.blocks.iter().zip(&mut self.paths) {
            let (x, y, z) =
                (load(simd, &block.offset_km[0]), load(simd, &block.offset_km[1]), load(simd, &block.offset_km[2]));
            let mut local = [x; 3];
            for (part, row) in local.iter_mut().zip(&turn) {
                *part = x * row[0] + y * row[1] + z * row[2] + row[3];
            }
            let [north, east, up] = local;
            let squared_km2 = north * north + east * east + 1e-12;
            let (flat_km, sine_squared) = (squared_km2.sqrt(), squared_km2 * (1.0 / (RADIUS_KM * RADIUS_KM)));
            paths.distance_km = (flat_km * (1.0 + sine_squared * (1.0 / 6.0 + sine_squared * 0.075))).to_array();
            let per_km = -1.0 / flat_km;
            (paths.slopes[0], paths.slopes[1]) = ((north * per_km).to_array(), (east * per_km).to_array());
            if up.simd_lt(NEAR_KM).any_true() {
                for lane in (0..LANES).filter(|&lane| up[lane] < NEAR_KM) {
                    paths.distance_km[lane] = RADIUS_KM * flat_km[lane].atan2(up[lane]);
                }
            }
        }
    }

    /// This and the next two do what [`Path::new`] does for one.
    #[inline(always)]
    fn find_cells<S: Simd>(&mut self, simd: S, depth_km: f32, reach_km: f32) {
        const AREA: f32 = 1.0 / (NODES_PER_ROOT_KM * NODES_PER_ROOT_KM);
        for (block, paths) in self.blocks.iter_mut().zip(&self.paths) {
            let is_reached = load(simd, &paths.distance_km).simd_le(reach_km);
            let distance_km = is_reached.select(load(simd, &paths.distance_km), f32x8::splat(simd, reach_km));
            let columns: i32x8<S> = (distance_km.sqrt() * NODES_PER_ROOT_KM).to_int();
            let column: f32x8<S> = columns.to_float();
            let step_km = (column * 2.0 + 1.0) * AREA;
            let share = (distance_km - column * column * AREA) / step_km;
            let height_km = load(simd, &block.climbs[0]) + depth_km;
            (block.columns, block.share) = (columns.to_array(), share.to_array());
            block.bow_km = (share * (1.0 - share) * step_km * 0.5).to_array();
            block.front_km = (distance_km * distance_km + height_km * height_km).sqrt().to_array();
        }
    }

    #[inline(always)]
    fn look_up<S: Simd>(&mut self, simd: S, down: Between) {
        let bow_km = load(simd, &[down.bow_km(), 0.0, 0.0, 0.0, down.bow_km(), 0.0, 0.0, 0.0]);
        for block in &mut self.blocks {
            // Each receiver's nearer and further node, at the source's depth.
            let mut nodes = [bow_km; LANES];
            for ((nodes, &level), &column) in nodes.iter_mut().zip(&block.levels).zip(&block.columns) {
                let ([upper, lower], column) = (self.rows[usize::from(level)], column as u16 as usize);
                let upper = f32x8::from_slice(simd, upper[column..column + 2].as_flattened());
                let rise = f32x8::from_slice(simd, lower[column..column + 2].as_flattened()) - upper;
                *nodes = upper + rise * down.share - rise.slide_within_blocks::<2>(rise) * bow_km;
            }
            let (nodes, share) = (transposed(nodes), load(simd, &block.share));
            for (part, blend) in block.smooth.iter_mut().enumerate() {
                (nodes[part] + share * (nodes[part + 4] - nodes[part])).store_array(blend);
            }
            (load(simd, &block.smooth[0]) + load(simd, &block.bow_km) * (nodes[1] - nodes[5]))
                .store_array(&mut block.smooth[0]);
        }
    }

    #[inline(always)]
    fn climb<S: Simd>(&mut self, simd: S, reach_km: f32) {
        for (block, paths) in self.blocks.iter().zip(&mut self.paths) {
            let ([time_s, horizontal, depth_slope, cosine], [_, rest_km, slowness, relief_km, tabled, actual]) =
                (&block.smooth, &block.climbs);
            let (front_km, rest_km, horizontal) =
                (load(simd, &block.front_km), load(simd, rest_km), load(simd, horizontal));
            let climbed_km =
                (front_km * front_km + rest_km * (front_km * load(simd, cosine) * 2.0 + rest_km)).max(0.0).sqrt()
                    - front_km;
            let (tabled, actual, squared) = (load(simd, tabled), load(simd, actual), horizontal * horizontal);
            let gain = (tabled * tabled - squared).max(0.0).sqrt() - (actual * actual - squared).max(0.0).sqrt();
            let time_s = load(simd, time_s) + climbed_km * load(simd, slowness) - gain * load(simd, relief_km);

            let is_reached = load(simd, &paths.distance_km).simd_le(reach_km);
            paths.time_s = is_reached.select(time_s, f32x8::splat(simd, f32::INFINITY)).to_array();
            let [north, east] = [load(simd, &paths.slopes[0]), load(simd, &paths.slopes[1])];
            paths.slopes = [(north * horizontal).to_array(), (east * horizontal).to_array(), *depth_slope];
        }
    }

    /// Adds the distance terms.
    fn correct(&mut self) {
        let terms = self.times.distance_terms();
        if terms.iter().all(Vec::is_empty) {
            return;
        }
        for (index, receiver) in self.all.iter().enumerate() {
            let (Paths { distance_km, time_s, slopes: [north, east, _] }, lane) =
                (&mut self.paths[index / LANES], index % LANES);
            let (term_s, slope) = interpolate(&terms[receiver.phase as usize], distance_km[lane].into());
            let stretch = 1.0 + slope as f32 / (north[lane].powi(2) + east[lane].powi(2)).sqrt().max(1e-6);
            (time_s[lane], north[lane], east[lane]) =
                (time_s[lane] + term_s as f32, north[lane] * stretch, east[lane] * stretch);
        }
    }
}
