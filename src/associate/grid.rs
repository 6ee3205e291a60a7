//! The coarse search round an anchor: rings of trial sources, whose cells grow with their distance.
//!
//! The anchor fixes each trial's origin time. What another station then sees depends only on how far it is from the
//! anchor and in which direction, so one table serves every pair of stations, and a turn is a shift along a row.

use std::cell::{OnceCell, RefCell};
use std::f64::consts::TAU;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::locate::{Trial, expected_error_s};
use crate::network::{Course, Phase, Position};
use crate::simd::*;
use crate::travel::{Paths, Receiver, Receivers, TravelTimes};

const POINTS: usize = 16;
/// A station's direction is rounded to this part of the step between points.
const SUBSTEPS: usize = 3;
const NEAREST_KM: f64 = 1.5;
const GROWTH: f64 = 1.4;
const DIPS_DEG: [f64; 4] = [5.0, 25.0, 50.0, 80.0];
/// The first dip stands for the crust, however far the ring.
const CRUSTAL_KM: f64 = 15.0;
/// A cell's radius, as a share of its distance.
pub const CELL_SHARE: f64 = 0.2;
/// Distances between stations are rounded to steps of about 4%.
const BASELINE_STEPS: f64 = 25.0;

const UNREACHED_S: f32 = 1e9;

struct Ring {
    distance_km: f64,
    depth_km: f64,
    /// To the anchor, by phase.
    time_s: [f32; 2],
}

/// What one station sees of one ring.
struct Row {
    /// Twice round, so that any turn is a slice.
    time_s: [f32; 2 * POINTS],
    /// One over half the width of the span in which its pick would fit, and the log of that half.
    sharpness: f32,
    tolerance_s: f32,
    log_tolerance: f32,
}

/// A pick, as seen from the anchor.
pub struct Witness {
    pub course: Course,
    pub phase: Phase,
    pub delay_s: f32,
    /// Over which a false pick would have been as likely.
    pub span_s: f32,
    /// In log odds, if its time were known to a second.
    pub worth: f32,
}

/// A station's baseline and substep, and the phase.
type Sight = (u16, u8, Phase);

pub struct Grid {
    tables: Arc<TravelTimes>,
    reach_km: f64,
    /// These two are made when first needed.
    rings: OnceCell<Vec<Ring>>,
    rows: RefCell<FxHashMap<Sight, Box<[Row]>>>,
}

impl Grid {
    pub fn new(tables: Arc<TravelTimes>, reach_km: f64) -> Self {
        Self { tables, reach_km, rings: OnceCell::new(), rows: RefCell::default() }
    }

    fn make_rings(&self) -> Vec<Ring> {
        let (reach, mut rings) = (self.tables.reach(), Vec::new());
        let ranges_km = std::iter::successors(Some(NEAREST_KM), |km| Some(km * GROWTH));
        for range_km in ranges_km.take_while(|&km| km < GROWTH * self.reach_km.min(reach.distance_km)) {
            for (index, dip) in DIPS_DEG.map(f64::to_radians).into_iter().enumerate() {
                let depth_km = (range_km * dip.sin()).max(reach.top_km);
                let depth_km =
                    if index == 0 { depth_km.min(CRUSTAL_KM).clamp(reach.top_km, reach.depth_km) } else { depth_km };
                let distance_km = range_km * dip.cos();
                let time_s = [Phase::P, Phase::S].map(|phase| self.time_s(phase, depth_km, distance_km));
                rings.extend((time_s[1] < UNREACHED_S).then_some(Ring { distance_km, depth_km, time_s }));
            }
        }
        rings
    }

    fn time_s(&self, phase: Phase, depth_km: f64, distance_km: f64) -> f32 {
        let timing = self.tables.at_depth(depth_km).and_then(|slice| slice.timing(phase, distance_km, 0.0));
        timing.map_or(UNREACHED_S, |timing| timing.time_s as f32)
    }

    fn make_rows(&self, rings: &[Ring], (baseline, substep, phase): Sight) -> Box<[Row]> {
        let baseline_km = (f64::from(baseline) / BASELINE_STEPS).exp_m1();
        let anchor = Position::new(0.0, 0.0).frame();
        // The source stays in the north and the station goes round, which comes to the same.
        let station = |point: usize| {
            let (east, north) = (TAU * (f64::from(substep) / SUBSTEPS as f64 - point as f64) / POINTS as f64).sin_cos();
            Receiver { position: anchor.moved(baseline_km * north, baseline_km * east), elevation_km: 0.0, phase }
        };
        let mut stations = Receivers::new(&self.tables, (0..POINTS).map(station));
        let row = |ring: &Ring| {
            let paths = stations.paths(anchor.moved(ring.distance_km, 0.0), ring.depth_km);
            let once: [f32; POINTS] = std::array::from_fn(|point| Paths::nth(paths, point).time_s.min(UNREACHED_S));
            // Across a cell, two stations' times drift apart as far as their rays diverge, and S falls behind P.
            let (range_km, [p_s, s_s]) = (ring.distance_km.hypot(ring.depth_km), ring.time_s.map(f64::from));
            let (own_s, lag_s) = if phase == Phase::S { (s_s, s_s - p_s) } else { (p_s, 0.0) };
            let drift_s = CELL_SHARE * (own_s * (baseline_km / range_km).min(1.2)).hypot(lag_s);
            let error_s = expected_error_s(phase, 1, own_s * range_km.hypot(baseline_km) / range_km);
            let tolerance_s = drift_s.hypot(4.0 * error_s) as f32;
            Row {
                time_s: std::array::from_fn(|point| once[point % POINTS]),
                sharpness: 1.0 / tolerance_s,
                tolerance_s,
                log_tolerance: tolerance_s.ln(),
            }
        };
        rings.iter().map(row).collect()
    }

    /// The best trial of each ring with its score, best first. Times count from the anchor's pick.
    pub fn search(&self, anchor: Position, phase: Phase, witnesses: &[Witness], least: f32) -> Vec<(f32, Trial)> {
        let (rings, mut rows) = (self.rings.get_or_init(|| self.make_rings()), self.rows.borrow_mut());
        let mut scores = vec![[0.0; POINTS]; rings.len()];
        for witness in witnesses {
            let steps = (witness.course.azimuth_deg() / 360.0 * (POINTS * SUBSTEPS) as f64).round() as usize;
            let baseline = (witness.course.distance_km.ln_1p() * BASELINE_STEPS).round() as u16;
            let key = (baseline, (steps % SUBSTEPS) as u8, witness.phase);
            let (rows, shift) =
                (rows.entry(key).or_insert_with(|| self.make_rows(rings, key)), POINTS - steps / SUBSTEPS % POINTS);
            vectorised!(simd => add(simd, &mut scores, rings, rows, shift, phase, witness));
        }
        let frame = anchor.frame();
        let best = |(scores, ring): (&[f32; POINTS], &Ring)| {
            let score = Some(scores.iter().copied().fold(0.0, f32::max)).filter(|&score| score >= least)?;
            let (east, north) = (TAU * scores.iter().position(|&own| own == score)? as f64 / POINTS as f64).sin_cos();
            let position = frame.moved(ring.distance_km * north, ring.distance_km * east);
            Some((score, Trial { position, depth_km: ring.depth_km, time_s: -f64::from(ring.time_s[phase as usize]) }))
        };
        let mut found: Vec<_> = scores.iter().zip(rings).filter_map(best).collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found
    }
}

#[inline(always)]
fn add<S: Simd>(
    simd: S,
    scores: &mut [[f32; POINTS]],
    rings: &[Ring],
    rows: &[Row],
    shift: usize,
    anchor: Phase,
    witness: &Witness,
) {
    let per_span = 4.0 / 3.0 / witness.span_s;
    for ((scores, ring), row) in scores.iter_mut().zip(rings).zip(rows) {
        let worth = (f32x16::splat(simd, witness.worth) - row.log_tolerance).max(0.0);
        // What a false pick scores on average is no evidence.
        let by_chance = f32x16::splat(simd, row.tolerance_s * per_span).min(0.3);
        let travel_s = witness.delay_s + ring.time_s[anchor as usize];
        let miss = (f32x16::from_slice(simd, &row.time_s[shift..shift + POINTS]) - travel_s) * row.sharpness;
        (f32x16::load_array_ref(simd, scores) + worth * ((1.0 - miss * miss).max(0.0) - by_chance)).store_array(scores);
    }
}
