//! Finds the right valley of the misfit, for Geiger's method to descend.

use super::geiger::{Fit, Problem, Trial, USUAL_DEPTH_KM, median};
use crate::network::Position;

/// Residuals count up to here while the hypocentre is still far off.
const ROUGH_LIMIT_S: f64 = 20.0;
const RING_RADII_KM: [f64; 5] = [25.0, 80.0, 250.0, 1_000.0, 4_000.0];
const DEEP_STARTS_KM: [f64; 3] = [60.0, 200.0, 500.0];
const STARTS_FOLLOWED: usize = 2;

/// Tries places under the first stations, deep below them, and in rings round them for events outside the network.
pub fn rough_hypocentre(problem: &mut Problem) -> Trial {
    let reach = problem.tables.reach();
    // A pick that precedes the median by more than any wave's journey has a wrong clock.
    let mut by_time: Vec<_> = problem.observations.iter().filter(|o| o.time_s > -reach.distance_km / 3.0).collect();
    by_time.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let first: Vec<Position> = by_time.iter().take(3).map(|o| o.station.position).collect();
    let middle = by_time[by_time.len() / 2].station.position;
    // Of three, the one nearest the others is not a lone false pick.
    let spread_km = |place: &Position| first.iter().map(|other| other.distance_km(*place)).sum::<f64>();
    let centre = first.iter().copied().min_by(|a, b| spread_km(a).total_cmp(&spread_km(b))).unwrap_or(middle);
    let aperture_km = by_time.iter().map(|o| o.station.position.distance_km(centre)).fold(0.0, f64::max);

    let mut places: Vec<(Position, f64)> = first.iter().map(|&place| (place, USUAL_DEPTH_KM)).collect();
    let anchor = Position::centroid(first.iter().copied()).unwrap_or(centre);
    places.extend([(middle, USUAL_DEPTH_KM), (anchor, 2.0)]);
    places.extend(
        DEEP_STARTS_KM.iter().filter(|&&km| km < reach.depth_km.min(3.0 * aperture_km)).map(|&km| (centre, km)),
    );
    for radius_km in RING_RADII_KM.into_iter().filter(|&km| km < (reach.distance_km / 1.5).min(5.0 * aperture_km)) {
        for (sine, cosine) in (0..8).map(|point| (f64::from(point) * 45.0).to_radians().sin_cos()) {
            places.push((centre.frame().moved(radius_km * cosine, radius_km * sine), USUAL_DEPTH_KM));
        }
    }
    let mut starts: Vec<(f64, Trial)> =
        places.into_iter().map(|(place, km)| with_best_time(problem, place, km)).collect();
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));

    // The weights narrow in steps, from the size of the best start's misses to that of a poor pick.
    let typical_miss_s = starts[0].0 / problem.observations.len() as f64;
    let mut fits: Vec<Fit> = starts.iter().take(STARTS_FOLLOWED).map(|start| problem.evaluate(start.1)).collect();
    for error_s in [typical_miss_s.max(0.6), (aperture_km / 100.0).clamp(0.1, 0.4)] {
        for observation in &mut problem.observations {
            observation.error_s = error_s;
            observation.limit_s = ROUGH_LIMIT_S.max(10.0 * error_s);
        }
        fits = fits.iter().map(|fit| problem.descend(fit.trial, 2.0 * error_s)).collect();
    }
    lowest(fits).unwrap_or(starts[0].1)
}

/// The trial at this place whose origin time fits best, with the sum of its misses.
fn with_best_time(problem: &Problem, position: Position, depth_km: f64) -> (f64, Trial) {
    let depth_km = depth_km.clamp(problem.shallowest_km, problem.tables.reach().depth_km);
    let mut trial = Trial { position, depth_km, time_s: 0.0 };
    let implied = problem.travel_times(&trial).zip(&problem.observations).filter_map(|(s, o)| Some(o.time_s - s?));
    let mut origin_times: Vec<f64> = implied.collect();
    trial.time_s = median(&mut origin_times).unwrap_or(0.0);
    let cap_s = ROUGH_LIMIT_S.max(-trial.time_s / 4.0);
    let unreached = (problem.observations.len() - origin_times.len()) as f64;
    (origin_times.iter().map(|s| (s - trial.time_s).abs().min(cap_s)).sum::<f64>() + unreached * cap_s, trial)
}

/// Layer boundaries cut the misfit into several valleys in depth, so descend from above and below too.
pub fn best_depth(problem: &mut Problem, rough: Trial) -> Trial {
    let depths_km = [rough.depth_km, (rough.depth_km * 0.4).max(1.0), rough.depth_km * 1.3 + 8.0];
    let fits = depths_km.map(|depth_km| problem.descend(with_best_time(problem, rough.position, depth_km).1, 0.15));
    lowest(fits).unwrap_or(rough)
}

fn lowest(fits: impl IntoIterator<Item = Fit>) -> Option<Trial> {
    fits.into_iter()
        .filter(|fit| fit.misfit.is_finite())
        .min_by(|a, b| a.misfit.total_cmp(&b.misfit))
        .map(|fit| fit.trial)
}
