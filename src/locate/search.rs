//! Finds the right valley of the misfit, for Geiger's method to descend.

use super::geiger::{Fit, Problem, ROUGH_LIMIT_S, Trial, USUAL_DEPTH_KM};
use crate::network::Position;

const RING_RADII_KM: [f64; 5] = [25.0, 80.0, 250.0, 1_000.0, 4_000.0];
const DEEP_STARTS_KM: [f64; 3] = [60.0, 200.0, 500.0];
const COMPASS: [[f64; 2]; 8] = {
    const D: f64 = std::f64::consts::FRAC_1_SQRT_2;
    [[1.0, 0.0], [D, D], [0.0, 1.0], [-D, D], [-1.0, 0.0], [-D, -D], [0.0, -1.0], [D, -D]]
};
const MOST_SAMPLED: usize = 16;
const STARTS_FOLLOWED: usize = 2;
const SAME_VALLEY_KM: f64 = 1.0;
/// The bits of a rank that hold an observation's place.
const PLACE: u64 = (1 << 24) - 1;

/// Tries places under the first stations, deep below them, and in rings round them for events outside the network.
pub fn rough_hypocentre(problem: &mut Problem) -> Trial {
    let reach = problem.tables.reach();
    // A pick that precedes the median by more than any wave's journey has a wrong clock.
    let (all, earliest_s) = (problem.observations(), -reach.distance_km / 3.0);
    // Whole numbers sort several times faster: a positive float's bits, and then the observation's place.
    let mut ranks = Vec::with_capacity(all.len());
    let timely = all.iter().zip(0u64..).filter(|(o, _)| o.time_s > earliest_s);
    ranks.extend(timely.map(|(o, place)| (o.time_s - earliest_s).to_bits() & !PLACE | place));
    ranks.sort_unstable();
    let by_time: Vec<_> = ranks.iter().map(|rank| &all[(rank & PLACE) as usize]).collect();
    let first: Vec<Position> = by_time.iter().take(3).map(|o| o.receiver.position).collect();
    let middle = by_time[by_time.len() / 2].receiver.position;
    // Of three, the one nearest the others is not a lone false pick.
    let spread_km = |place: &Position| first.iter().map(|other| other.distance_km(*place)).sum::<f64>();
    let centre = first.iter().copied().min_by(|a, b| spread_km(a).total_cmp(&spread_km(b))).unwrap_or(middle);
    let chord_km2 = |place: &Position| place.squared_chord_km2(centre);
    let furthest = by_time.iter().map(|o| o.receiver.position).max_by(|a, b| chord_km2(a).total_cmp(&chord_km2(b)));
    let aperture_km = furthest.map_or(0.0, |place| place.distance_km(centre));

    let mut places: Vec<(Position, f64)> = first.iter().map(|&place| (place, USUAL_DEPTH_KM)).collect();
    let anchor = Position::centroid(first.iter().copied()).unwrap_or(centre);
    places.extend([(middle, USUAL_DEPTH_KM), (anchor, 2.0)]);
    places.extend(
        DEEP_STARTS_KM.iter().filter(|&&km| km < reach.depth_km.min(3.0 * aperture_km)).map(|&km| (centre, km)),
    );
    // A few picks from all along the spread tell the places apart as well as all of them.
    let sample = (0..MOST_SAMPLED.min(by_time.len()))
        .map(|rank| by_time[rank * by_time.len() / MOST_SAMPLED.min(by_time.len())].clone());
    let mut sample = Problem::of(problem.tables, problem.epoch, sample.collect());
    let mut starts: Vec<(f64, Trial)> = Vec::with_capacity(places.len() + RING_RADII_KM.len() * COMPASS.len());
    starts.extend(places.into_iter().map(|(place, km)| sample.with_best_time(place, km)));
    let (frame, least) =
        (centre.frame(), |starts: &[(f64, Trial)]| starts.iter().map(|start| start.0).fold(f64::INFINITY, f64::min));
    for radius_km in RING_RADII_KM.into_iter().filter(|&km| km < (reach.distance_km / 1.5).min(5.0 * aperture_km)) {
        let (inner, ring) =
            (starts.len(), COMPASS.iter().map(|[north, east]| frame.moved(radius_km * north, radius_km * east)));
        starts.extend(ring.map(|place| sample.with_best_time(place, USUAL_DEPTH_KM)));
        // Once a whole ring fits plainly worse than what lies within it, those beyond it will too.
        if least(&starts[inner..]) > 1.5 * least(&starts[..inner]) {
            break;
        }
    }
    for rank in 0..STARTS_FOLLOWED {
        let best = (rank..starts.len()).min_by(|&a, &b| starts[a].0.total_cmp(&starts[b].0));
        starts.swap(rank, best.unwrap_or(rank));
    }

    // The weights narrow in steps, from the size of the best start's misses to that of a poor pick.
    let typical_miss_s = starts[0].0 / sample.observations().len() as f64;
    let mut fits: Vec<Fit> = Vec::new();
    let mut trials: Vec<Trial> = starts.iter().take(STARTS_FOLLOWED).map(|start| start.1).collect();
    for (problem, error_s) in [(&mut sample, typical_miss_s.max(0.6)), (problem, (aperture_km / 100.0).clamp(0.1, 0.4))]
    {
        problem.set_errors(|_, _| (error_s, ROUGH_LIMIT_S.max(10.0 * error_s)));
        fits = trials.iter().map(|&trial| problem.descend(trial, 2.0 * error_s)).collect();
        trials = fits.iter().map(|fit| fit.trial).collect();
        // Two starts that have met need following only once.
        trials.dedup_by(|a, b| a.apart_km2(b) < 0.25);
    }
    lowest(fits).unwrap_or(starts[0].1)
}

/// Layer boundaries cut the misfit into several valleys in depth, so descend from above and below too.
pub fn best_depth(problem: &mut Problem, rough: Trial) -> Trial {
    let depths_km = [rough.depth_km, (rough.depth_km * 0.4).max(1.0), rough.depth_km * 1.3 + 8.0];
    let mut fits: Vec<Fit> = Vec::with_capacity(depths_km.len());
    for depth_km in depths_km {
        let start = problem.with_best_time(rough.position, depth_km).1;
        let is_known =
            |trial: &Trial| fits.iter().any(|fit| fit.trial.apart_km2(trial) < SAME_VALLEY_KM * SAME_VALLEY_KM);
        let fit = problem.descend_until(start, 0.15, is_known);
        fits.push(fit);
    }
    lowest(fits).unwrap_or(rough)
}

fn lowest(fits: impl IntoIterator<Item = Fit>) -> Option<Trial> {
    fits.into_iter()
        .filter(|fit| fit.misfit.is_finite())
        .min_by(|a, b| a.misfit.total_cmp(&b.misfit))
        .map(|fit| fit.trial)
}
