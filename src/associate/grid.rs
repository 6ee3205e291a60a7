//! The coarse search round an anchor: rings of trial sources, whose cells grow with their distance.
//!
//! The anchor fixes each trial's origin time. What another station then sees depends only on how far it is from the
//! anchor and in which direction, so one table serves every pair of stations, and a turn is a shift along a row.

use std::f64::consts::TAU;
use std::sync::Arc;

use multiversion::multiversion;
use rustc_hash::FxHashMap;

use crate::locate::{Trial, expected_error_s};
use crate::network::{Course, Phase, Position};
use crate::travel::TravelTimes;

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
    /// Half the width of the span in which its pick would fit, and the log of that.
    tolerance_s: f32,
    log_tolerance: f32,
}

/// A pick, as seen from the anchor.
pub struct Witness {
    pub course: Course,
    pub phase: Phase,
    pub delay_s: f32,
    /// In log odds, if its time were known to a second.
    pub worth: f32,
}

pub struct Grid {
    tables: Arc<TravelTimes>,
    rings: Vec<Ring>,
    /// By baseline, substep and phase; made when first needed.
    rows: FxHashMap<(u16, u8, Phase), Box<[Row]>>,
}

impl Grid {
    pub fn new(tables: Arc<TravelTimes>, reach_km: f64) -> Self {
        let (reach, mut rings) = (tables.reach(), Vec::new());
        let ranges_km = std::iter::successors(Some(NEAREST_KM), |km| Some(km * GROWTH));
        for range_km in ranges_km.take_while(|&km| km < GROWTH * reach_km.min(reach.distance_km)) {
            for (index, dip) in DIPS_DEG.map(f64::to_radians).into_iter().enumerate() {
                let depth_km = (range_km * dip.sin()).max(reach.top_km);
                let depth_km =
                    if index == 0 { depth_km.min(CRUSTAL_KM).clamp(reach.top_km, reach.depth_km) } else { depth_km };
                rings.extend((depth_km <= reach.depth_km).then_some(Ring {
                    distance_km: range_km * dip.cos(),
                    depth_km,
                    time_s: [f32::NAN; 2],
                }));
            }
        }
        Self { tables, rings, rows: FxHashMap::default() }
    }

    fn time_s(&self, phase: Phase, depth_km: f64, distance_km: f64) -> f32 {
        let timing = self.tables.at_depth(depth_km).and_then(|slice| slice.timing(phase, distance_km, 0.0));
        timing.map_or(1e9, |timing| timing.time_s as f32)
    }

    fn make_rows(&self, (baseline, substep, phase): (u16, u8, Phase)) -> Box<[Row]> {
        let baseline_km = (f64::from(baseline) / BASELINE_STEPS).exp_m1();
        let (anchor, bearing) =
            (Position::new(0.0, 0.0).frame(), TAU * f64::from(substep) / (POINTS * SUBSTEPS) as f64);
        let station = anchor.moved(baseline_km * bearing.cos(), baseline_km * bearing.sin());
        let row = |ring: &Ring| {
            let once: [f32; POINTS] = std::array::from_fn(|point| {
                let (east, north) = (TAU * point as f64 / POINTS as f64).sin_cos();
                self.time_s(
                    phase,
                    ring.depth_km,
                    anchor.moved(ring.distance_km * north, ring.distance_km * east).distance_km(station),
                )
            });
            // Across a cell, two stations' times drift apart as far as their rays diverge, and S falls behind P.
            let (range_km, [p_s, s_s]) = (ring.distance_km.hypot(ring.depth_km), ring.time_s.map(f64::from));
            let (own_s, lag_s) = if phase == Phase::S { (s_s, s_s - p_s) } else { (p_s, 0.0) };
            let drift_s = CELL_SHARE * (own_s * (baseline_km / range_km).min(1.2)).hypot(lag_s);
            let error_s = expected_error_s(phase, 1, own_s * range_km.hypot(baseline_km) / range_km);
            let tolerance_s = drift_s.hypot(4.0 * error_s) as f32;
            Row {
                time_s: std::array::from_fn(|point| once[point % POINTS]),
                tolerance_s,
                log_tolerance: tolerance_s.ln(),
            }
        };
        self.rings.iter().map(row).collect()
    }

    /// The best trial of each ring with its score, best first. Times count from the anchor's pick.
    pub fn search(&mut self, anchor: Position, phase: Phase, witnesses: &[Witness], least: f32) -> Vec<(f32, Trial)> {
        if self.rows.is_empty() {
            for index in 0..self.rings.len() {
                let Ring { distance_km, depth_km, .. } = self.rings[index];
                self.rings[index].time_s = [Phase::P, Phase::S].map(|phase| self.time_s(phase, depth_km, distance_km));
            }
            self.rings.retain(|ring| ring.time_s[1] < 1e9);
        }
        let mut scores = vec![[0.0; POINTS]; self.rings.len()];
        for witness in witnesses {
            let steps = (witness.course.azimuth_deg() / 360.0 * (POINTS * SUBSTEPS) as f64).round() as usize;
            let baseline = (witness.course.distance_km.ln_1p() * BASELINE_STEPS).round() as u16;
            let key = (baseline, (steps % SUBSTEPS) as u8, witness.phase);
            if !self.rows.contains_key(&key) {
                self.rows.insert(key, self.make_rows(key));
            }
            add(&mut scores, &self.rings, &self.rows[&key], POINTS - steps / SUBSTEPS % POINTS, phase, witness);
        }
        let frame = anchor.frame();
        let best = |(scores, ring): (&[f32; POINTS], &Ring)| {
            let score = Some(scores.iter().copied().fold(0.0, f32::max)).filter(|&score| score >= least)?;
            let (east, north) = (TAU * scores.iter().position(|&own| own == score)? as f64 / POINTS as f64).sin_cos();
            let position = frame.moved(ring.distance_km * north, ring.distance_km * east);
            Some((score, Trial { position, depth_km: ring.depth_km, time_s: -f64::from(ring.time_s[phase as usize]) }))
        };
        let mut found: Vec<_> = scores.iter().zip(&self.rings).filter_map(best).collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add(scores: &mut [[f32; POINTS]], rings: &[Ring], rows: &[Row], shift: usize, anchor: Phase, witness: &Witness) {
    for ((scores, ring), row) in scores.iter_mut().zip(rings).zip(rows) {
        let (travel_s, sharpness) = (witness.delay_s + ring.time_s[anchor as usize], 1.0 / row.tolerance_s);
        let worth = (witness.worth - row.log_tolerance).max(0.0);
        for (score, time_s) in scores.iter_mut().zip(&row.time_s[shift..shift + POINTS]) {
            let miss = (travel_s - time_s) * sharpness;
            let fit = 1.0 - miss * miss;
            *score += worth * if fit > 0.0 { fit } else { 0.0 };
        }
    }
}
