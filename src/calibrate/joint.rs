//! The joint solution: station terms, distance terms and hypocentres at once.
//!
//! Each event's four unknowns are eliminated from the normal equations as it is added, so the cost is linear in events.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector, Vector4};

use super::{Event, ROUNDS, TooFewEvents, relocate};
use crate::engine::Survey;
use crate::locate::{self, Linearised};
use crate::network::{Phase, Station};
use crate::travel::{Corrections, DistanceTerm, StationTerm, interpolate};

/// The prior on a station's term, which pulls one with few readings toward zero.
const STATION_SPREAD_S: f64 = 0.2;
const FEWEST_READINGS: u32 = 3;
/// The equations are dense, so only the busiest stations of a very large network get terms.
const MOST_STATION_TERMS: usize = 3_000;
const KNOTS_KM: [f64; 27] = [
    0.0, 5.0, 10.0, 15.0, 22.0, 30.0, 40.0, 55.0, 70.0, 90.0, 115.0, 145.0, 180.0, 230.0, 300.0, 400.0, 550.0, 750.0,
    1e3, 1.5e3, 2e3, 3e3, 4.5e3, 6e3, 7.5e3, 9e3, 11.2e3,
];
/// Priors on the distance terms, in s/km: on their slope, and on its change at a knot. The second is what smooths them.
const SLOPE_SPREAD: f64 = 0.03;
const BEND_SPREAD: f64 = 0.004;

struct Unknowns<'a> {
    stations: BTreeMap<(u64, Phase), (usize, &'a Station, u32)>,
    /// For each phase, how many knots its picks reach.
    knots: [usize; 2],
}

impl<'a> Unknowns<'a> {
    fn new(events: &[Linearised<'a>]) -> Self {
        let (mut counts, mut knots) = (BTreeMap::<(u64, Phase), (&Station, u32)>::new(), [0; 2]);
        for row in events.iter().flat_map(|event| &event.rows) {
            counts.entry((row.station.key(), row.phase)).or_insert((row.station, 0)).1 += 1;
            let reached = (KNOTS_KM.partition_point(|&km| km <= row.distance_km) + 1).min(KNOTS_KM.len());
            knots[row.phase as usize] = reached.max(knots[row.phase as usize]);
        }
        let mut busiest: Vec<_> =
            counts.into_iter().filter(|(_, (_, readings))| *readings >= FEWEST_READINGS).collect();
        busiest.sort_by_key(|(_, (_, readings))| std::cmp::Reverse(*readings));
        let numbered = busiest.into_iter().take(MOST_STATION_TERMS).zip(knots[0] + knots[1]..);
        Self {
            stations: numbered.map(|((key, (station, readings)), index)| (key, (index, station, readings))).collect(),
            knots,
        }
    }

    fn count(&self) -> usize {
        self.knots[0] + self.knots[1] + self.stations.len()
    }

    fn knot(&self, phase: Phase, knot: usize) -> usize {
        phase as usize * self.knots[0] + knot
    }

    /// The unknowns that add up to one reading's correction, with their factors.
    fn of(
        &self,
        station: &Station,
        phase: Phase,
        distance_km: f64,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let far = KNOTS_KM.partition_point(|&km| km <= distance_km).clamp(1, self.knots[phase as usize] - 1);
        let share = ((distance_km - KNOTS_KM[far - 1]) / (KNOTS_KM[far] - KNOTS_KM[far - 1])).min(1.0);
        let own = self.stations.get(&(station.key(), phase)).map(|term| (term.0, 1.0));
        [(self.knot(phase, far - 1), 1.0 - share), (self.knot(phase, far), share)].into_iter().chain(own)
    }
}

struct Equations {
    left: DMatrix<f64>,
    right: DVector<f64>,
}

impl Equations {
    fn add(&mut self, terms: impl Iterator<Item = (usize, f64)> + Clone, value: f64, weight: f64) {
        for (row, factor) in terms.clone() {
            self.right[row] += weight * factor * value;
            terms.clone().for_each(|(column, other)| self.left[(row, column)] += weight * factor * other);
        }
    }

    /// The unknowns are the whole terms, not steps, so that the priors act on the whole.
    fn add_event(
        &mut self,
        event: &Linearised,
        unknowns: &Unknowns,
        survey: &Survey,
        by_distance: &[Vec<DistanceTerm>; 2],
    ) {
        let Some(inverse) = event.normal.cholesky().map(|factors| factors.inverse()) else { return };
        let (mut coupling, mut own) = (BTreeMap::<usize, Vector4<f64>>::new(), event.gradient);
        for row in &event.rows {
            let applied_s = survey.tables.station_term_s(row.station, row.phase)
                + interpolate(&by_distance[row.phase as usize], row.distance_km).0;
            let terms = unknowns.of(row.station, row.phase, row.distance_km);
            self.add(terms.clone(), row.residual_s + applied_s, row.weight);
            terms.for_each(|(index, factor)| *coupling.entry(index).or_default() += row.slopes * (row.weight * factor));
            own += row.slopes * (row.weight * applied_s);
        }
        let coupling: Vec<(usize, Vector4<f64>)> = coupling.into_iter().collect();
        for (column, vector) in &coupling {
            let through = inverse * vector;
            self.right[*column] -= through.dot(&own);
            coupling.iter().for_each(|(row, other)| self.left[(*row, *column)] -= through.dot(other));
        }
    }

    fn add_priors(&mut self, unknowns: &Unknowns) {
        unknowns
            .stations
            .values()
            .for_each(|term| self.add([(term.0, 1.0)].into_iter(), 0.0, STATION_SPREAD_S.powi(-2)));
        for (phase, spread_at_zero_s) in [(Phase::P, 1e-3f64), (Phase::S, 1.0)] {
            let slope = |far: usize, sign: f64| {
                let per_km = sign / (KNOTS_KM[far] - KNOTS_KM[far - 1]);
                [(unknowns.knot(phase, far - 1), -per_km), (unknowns.knot(phase, far), per_km)].into_iter()
            };
            for far in 1..unknowns.knots[phase as usize] {
                self.add(slope(far, 1.0), 0.0, SLOPE_SPREAD.powi(-2));
                match far {
                    // A delay common to all is the same as earlier origins, so P's is fixed at zero.
                    1 => self.add([(unknowns.knot(phase, 0), 1.0)].into_iter(), 0.0, spread_at_zero_s.powi(-2)),
                    _ => self.add(slope(far, 1.0).chain(slope(far - 1, -1.0)), 0.0, BEND_SPREAD.powi(-2)),
                }
            }
        }
    }
}

fn solve(events: &[Linearised], survey: &Survey, with_errors: bool) -> Option<Corrections> {
    let unknowns = Unknowns::new(events);
    let by_distance = survey.spec.corrections.by_phase();
    let mut equations =
        Equations { left: DMatrix::zeros(unknowns.count(), unknowns.count()), right: DVector::zeros(unknowns.count()) };
    events.iter().for_each(|event| equations.add_event(event, &unknowns, survey, &by_distance));
    equations.add_priors(&unknowns);
    let factors = equations.left.cholesky()?;
    let (terms, variances) = (factors.solve(&equations.right), with_errors.then(|| factors.inverse().diagonal()));
    // To the millisecond, as they are written, so that a file read back is the same version.
    let rounded = |seconds: f64| (seconds * 1e3).round() / 1e3 + 0.0;
    let term = |index: usize| {
        (rounded(terms[index]), rounded(variances.as_ref().map_or(0.0, |variances| variances[index].sqrt())))
    };
    let station = |(&(_, phase), &(index, station, readings)): (&(u64, Phase), &(usize, &Station, u32))| StationTerm {
        station: station.name(),
        phase,
        term_s: term(index).0,
        error_s: term(index).1,
        readings,
    };
    let mut stations: Vec<StationTerm> = unknowns.stations.iter().map(station).collect();
    stations.sort_by(|a, b| (&a.station, a.phase).cmp(&(&b.station, b.phase)));
    let knots = [Phase::P, Phase::S]
        .into_iter()
        .flat_map(|phase| (0..unknowns.knots[phase as usize]).map(move |knot| (phase, knot)));
    let distance = |(phase, knot)| {
        let (term_s, error_s) = term(unknowns.knot(phase, knot));
        DistanceTerm { distance_km: KNOTS_KM[knot], phase, term_s, error_s }
    };
    Some(Corrections { stations, distances: knots.map(distance).collect() })
}

/// Starts from the bare model, whatever corrections the survey has. `on_round` is called [`ROUNDS`] times.
pub fn fit_corrections(events: &[Event], survey: &Survey, on_round: impl Fn()) -> Result<Survey, TooFewEvents> {
    let (mut survey, mut located) = (survey.corrected(Corrections::default()), Vec::new());
    for round in 0..ROUNDS {
        located = relocate(events, &survey.tables, &located, round)?;
        let with_origins =
            events.iter().zip(&located).filter_map(|(event, located)| Some((event, &located.as_ref()?.0)));
        let linearised: Vec<Linearised> = with_origins
            .filter_map(|(event, origin)| locate::linearise(&survey.tables, &event.picks, origin))
            .collect();
        survey = survey.corrected(solve(&linearised, &survey, round + 1 == ROUNDS).ok_or(TooFewEvents)?);
        on_round();
    }
    Ok(survey)
}
