//! The α curves: polynomials fitted to observed times, in turn with relocation.

use anyhow::Context;
use nalgebra::{Matrix4, Vector4};

use super::{Event, ROUNDS, TooFewEvents, relocate};
use crate::engine::{Survey, SurveySpec};
use crate::locate::Located;
use crate::network::Phase;
use crate::travel::{Corrections, Curve, Curves, Model, TravelTimes};

const DEPTHS: u32 = 5;
const CRITICAL_KM: f64 = 170.0;
/// The paper's: a first fit to all, then one within 5 s of it, then one within 2 s of that.
const REJECTIONS_S: [f64; 3] = [f64::INFINITY, 5.0, 2.0];
const FEWEST_POINTS: usize = 30;
/// Of a reading from an event at another curve's depth: just enough to stand in where a curve has none of its own.
const BORROWED_WEIGHT: f64 = 0.01;

#[derive(Clone, Copy)]
struct Point {
    distance_km: f64,
    time_s: f64,
    weight: f64,
}

/// Without `has_square` it is the paper's far form, `a + bΔ + dΔ³`.
fn polynomial(points: &[Point], has_square: bool) -> Option<[f64; 4]> {
    let scale_km = points.iter().map(|point| point.distance_km).fold(1.0, f64::max);
    let powers = |km: f64| {
        Vector4::new(1.0, km / scale_km, f64::from(has_square) * (km / scale_km).powi(2), (km / scale_km).powi(3))
    };
    let mut fit = Vector4::zeros();
    for limit_s in REJECTIONS_S {
        let kept = points.iter().filter(|point| (point.time_s - powers(point.distance_km).dot(&fit)).abs() <= limit_s);
        let (mut left, mut right) = (Matrix4::identity() * 1e-9, Vector4::zeros());
        for (point, row) in kept.clone().map(|point| (point, powers(point.distance_km))) {
            (left, right) = (left + row * row.transpose() * point.weight, right + row * (point.weight * point.time_s));
        }
        fit = left.cholesky().filter(|_| kept.count() >= FEWEST_POINTS)?.solve(&right);
    }
    Some([0, 1, 2, 3].map(|power| fit[power] / scale_km.powi(power as i32)))
}

fn curve(phase: Phase, depth_km: f64, mut points: Vec<Point>) -> Option<Curve> {
    points.sort_by(|a, b| a.distance_km.total_cmp(&b.distance_km));
    // A polynomial is worthless beyond its data, and the last few points hold it poorly.
    let reach_km = points.get(points.len().saturating_sub(3))?.distance_km.ceil();
    let (near, far) = points.split_at(points.partition_point(|point| point.distance_km < CRITICAL_KM));
    let Some(far) = polynomial(far, false).filter(|_| reach_km > 1.5 * CRITICAL_KM) else {
        let all = polynomial(&points, true)?;
        return Some(Curve { phase, depth_km, near: all, critical_km: reach_km, far: all, reach_km });
    };
    let at = |critical_km: f64| Curve {
        phase,
        depth_km,
        near: polynomial(near, true).unwrap_or(far),
        critical_km,
        far,
        reach_km,
    };
    // The critical distance is where the two come closest.
    let (only_near, only_far) = (at(f64::INFINITY), at(0.0));
    let apart_s = |km: &f64| (only_near.at(*km).0 - only_far.at(*km).0).abs();
    Some(Curve {
        critical_km: (130..=200).map(f64::from).min_by(|a, b| apart_s(a).total_cmp(&apart_s(b)))?,
        ..only_near
    })
}

/// Every reading as it would be from a source at this depth, under a station at sea level.
fn points(
    events: &[Event],
    located: &[Option<Located>],
    tables: &TravelTimes,
    phase: Phase,
    depth_km: f64,
    step_km: f64,
) -> Vec<Point> {
    let mut points = Vec::new();
    for (event, (origin, arrivals)) in
        events.iter().zip(located).filter_map(|(event, located)| Some((event, located.as_ref()?)))
    {
        let nearness = (1.0 - (origin.hypocentre.depth_km - depth_km).abs() / step_km).max(BORROWED_WEIGHT);
        points.extend(event.picks.iter().zip(arrivals).filter(|((pick, _), _)| pick.phase == phase).filter_map(
            |((pick, sensor), arrival)| {
                let distance_km = f64::from(arrival.distance_km);
                let modelled_s = tables.at_depth(depth_km)?.timing(phase, distance_km, sensor.elevation_km)?.time_s;
                // A wrong clock would wreck even the first fit.
                let residual_s = f64::from(arrival.ray?.residual_s).clamp(-20.0, 20.0);
                let time_s = modelled_s + residual_s - Curves::climb_s(phase, sensor.elevation_km);
                Some(Point { distance_km, time_s, weight: nearness / (1 + pick.grade()) as f64 })
            },
        ));
    }
    points
}

/// `on_round` is called [`ROUNDS`] times.
pub fn fit_curves(events: &[Event], survey: &Survey, name: &str, on_round: impl Fn()) -> anyhow::Result<Survey> {
    let (mut survey, mut located) = (survey.corrected(Corrections::default()), Vec::new());
    let mut depths_km = Vec::new();
    for round in 0..ROUNDS {
        located = relocate(events, &survey.tables, &located, round)?;
        if depths_km.is_empty() {
            let mut found: Vec<f64> = located.iter().flatten().map(|(origin, _)| origin.hypocentre.depth_km).collect();
            found.sort_by(f64::total_cmp);
            let reach = survey.tables.reach();
            let (top_km, bottom_km) =
                (reach.top_km.max(0.0), (found[found.len() * 99 / 100].max(8.0) * 1.2).ceil().min(reach.depth_km));
            depths_km =
                (0..DEPTHS).map(|row| top_km + (bottom_km - top_km) * f64::from(row) / f64::from(DEPTHS - 1)).collect();
        }
        let fit = |phase| -> Option<Vec<Curve>> {
            depths_km
                .iter()
                .map(|&km| {
                    curve(phase, km, points(events, &located, &survey.tables, phase, km, depths_km[1] - depths_km[0]))
                })
                .collect()
        };
        let all = [fit(Phase::P).ok_or(TooFewEvents)?, fit(Phase::S).unwrap_or_default()].concat();
        survey = Survey::new(SurveySpec {
            model: Model::Curves(Curves::new(name, &all).context("the fitted curves are unusable")?),
            ..(*survey.spec).clone()
        });
        on_round();
    }
    Ok(survey)
}
