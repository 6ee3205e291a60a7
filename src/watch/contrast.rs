//! Compares two runs of events like with like: the same station, seen along much the same ray, from the same place.
//!
//! A group of readings weighs the same on both sides, by the harmonic mean of what each side has of it. One that only
//! one side has counts for nothing, so stations may come and go. Each side then gives five numbers: its mean signs,
//! projected on the tensor's basis. If only the share of wrong readings has changed, one side's numbers are a
//! positive multiple of the other's, and the test is of just that.

use std::collections::BTreeMap;

use nalgebra::{Matrix5, Vector5};
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::groups::{BALANCE, FIRST_GROUP, Groups, WEIGHT};
use super::places::Places;
use super::{SetAside, Sighting};
use crate::simd::*;
use crate::stress::{Bundle, Components, Motion, Tally, add_square};

/// The multiples tried, from a picker that has gone deaf to one far better than before.
const MULTIPLES: [f64; 14] = [0.0, 0.15, 0.3, 0.42, 0.54, 0.65, 0.76, 0.88, 1.0, 1.15, 1.35, 1.7, 2.3, 3.5];
/// Five numbers, less the multiple.
const DEGREES_OF_FREEDOM: f64 = 4.0;
/// With fewer events' worth of matched readings on a side, nothing is claimed.
const FEWEST_EFFECTIVE_EVENTS: f64 = 8.0;

/// Pairs are `[before, after]`.
pub type Sides<'a> = [&'a [&'a Sighting]; 2];

/// A reading, its group, and that group's weights.
type Matched<'a> = (&'a Motion, usize, [f64; 2]);

#[derive(Clone, Copy)]
pub struct Matching<'a> {
    pub set_aside: &'a SetAside,
    pub places: &'a Places,
    pub without: &'a [u64],
}

pub struct Contrast<'a> {
    sides: Sides<'a>,
    groups: Groups,
}

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub statistic: f64,
    /// The chance of so large a statistic with no change.
    pub p_value: f64,
    /// Whether the sides have enough in common to be compared.
    pub is_comparable: bool,
    /// The direction in which the sides differ.
    direction: Components,
}

/// One side's five numbers, and the scatter of its events about them.
#[derive(Default)]
struct Projection {
    sum: Components,
    scatter: Matrix5<f64>,
    mass: f64,
    mass_squares: f64,
}

impl<'a> Contrast<'a> {
    pub fn new(sides: Sides<'a>, matching: Matching) -> Self {
        Self { sides, groups: vectorised!(simd => Groups::new(simd, sides, matching)) }
    }

    #[inline(always)]
    fn project<S: Simd>(&self, simd: S, side: usize) -> Projection {
        let (zero, sums) = (f32x8::splat(simd, 0.0), &self.groups.sums);
        // For each group: its mean basis times the factor that evens out this side's weight, and then that factor, its
        // mean sign and one over its weight. All are zero if it has no match.
        let (mut table, mut sum) = (vec![[0.0; LANES]; sums[side].len()], [0.0; LANES]);
        for ((row, own), other) in table.iter_mut().zip(&sums[side]).zip(&sums[1 - side]).skip(FIRST_GROUP) {
            let per_weight = 1.0 / (own[WEIGHT] + other[WEIGHT]).max(1e-12);
            let factor = if own[WEIGHT] > 0.0 { other[WEIGHT] * per_weight } else { 0.0 };
            let means = (load(simd, own) + load(simd, other)) * per_weight;
            let evened = (means * factor).to_array();
            for (sum, part) in sum.iter_mut().zip(evened) {
                *sum += f64::from(part * own[BALANCE]);
            }
            *row = evened;
            (row[BALANCE], row[BALANCE + 1]) = (means[BALANCE], per_weight);
        }
        let mut projection = Projection { sum: Components::from_column_slice(&sum[..5]), ..Projection::default() };
        let (mut scores, mut weighted_scores) = (Components::zeros(), Components::zeros());
        let mut numbers = self.groups.numbers[side].iter();
        for event in self.sides[side] {
            let mut sums = [zero; LANES];
            for (batch, numbers) in event.batches().iter().zip(&mut numbers) {
                let mut rows = [zero; LANES];
                for (row, &number) in rows.iter_mut().zip(numbers) {
                    *row = load(simd, &table[number as usize]);
                }
                let (columns, weight) = (transposed(rows), load(simd, &batch.weight));
                // A reading pulls its group's mean toward itself, which the root makes up for.
                let residual = (load(simd, &batch.balance) - weight * columns[BALANCE])
                    / (1.0 - weight * columns[BALANCE + 1]).max(1e-6).sqrt();
                for (sum, column) in sums.iter_mut().zip(columns).take(5) {
                    *sum += column * residual;
                }
                sums[WEIGHT] += weight * columns[WEIGHT];
            }
            let [a, b, c, d, e, mass, ..] = totals(sums);
            add_square(&mut projection.scatter, [a, b, c, d, e]);
            let (score, mass) = (Components::new(a.into(), b.into(), c.into(), d.into(), e.into()), f64::from(mass));
            (scores, weighted_scores) = (scores + score, weighted_scores + score * mass);
            (projection.mass, projection.mass_squares) =
                (projection.mass + mass, projection.mass_squares + mass * mass);
        }
        // About the side's own mean, or a large change would hide in its own variance.
        let mean = scores / projection.mass;
        let cross = weighted_scores * mean.transpose();
        projection.scatter += mean * mean.transpose() * projection.mass_squares - cross - cross.transpose();
        projection
    }

    pub fn verdict(&self) -> Verdict {
        let mut verdict =
            Verdict { statistic: 0.0, p_value: 1.0, is_comparable: false, direction: Components::zeros() };
        let [before, after] = [0, 1].map(|side| vectorised!(simd => self.project(simd, side)));
        let events = [&before, &after].map(|side| side.mass * side.mass / side.mass_squares);
        if !events.iter().all(|&events| events >= FEWEST_EFFECTIVE_EVENTS) {
            return verdict;
        }
        // A few events say little of their own scatter, so each side borrows half from the other.
        let per_mass = [(&before, events[0]), (&after, events[1])]
            .map(|(side, n)| side.scatter * (n / (n - 1.0) / side.mass_squares));
        let shared = (per_mass[0] + per_mass[1]) / 2.0;
        let shared = shared + Matrix5::identity() * (1e-3 * shared.trace() + 1e-6);
        let Some(shared) = shared.cholesky() else { return verdict };
        (verdict.is_comparable, verdict.statistic) = (true, f64::INFINITY);
        for multiple in MULTIPLES {
            let difference = after.sum - before.sum * multiple;
            let direction = shared.solve(&difference);
            let statistic =
                direction.dot(&difference) / (after.mass_squares + multiple * multiple * before.mass_squares);
            if statistic < verdict.statistic {
                (verdict.statistic, verdict.direction) = (statistic, direction);
            }
        }
        // Satterthwaite's count of the events that the scatter rests on.
        let distribution = FisherSnedecor::new(DEGREES_OF_FREEDOM, 4.0 / (events[0].recip() + events[1].recip()) - 5.0);
        verdict.p_value = distribution.map_or(1.0, |f| f.sf((verdict.statistic / DEGREES_OF_FREEDOM).clamp(0.0, 1e9)));
        verdict
    }

    /// For each of a side's events.
    fn matched(&self, side: usize) -> impl Iterator<Item = (&Sighting, Vec<Matched<'_>>)> {
        let mut rest = self.groups.numbers[side].as_slice();
        self.sides[side].iter().map(move |&event| {
            let numbers = rest.split_off(..event.batches().len()).unwrap_or_default().as_flattened();
            let readings = event.motions.iter().zip(numbers).map(|((motion, _), &group)| (motion, group as usize));
            (event, readings.filter_map(|(motion, group)| Some((motion, group, self.groups.weights(group)?))).collect())
        })
    }

    /// The matched stations, those that do most for the verdict first.
    pub fn stations(&self, verdict: &Verdict) -> Vec<u64> {
        let readings = self.matched(1).flat_map(|(_, readings)| readings);
        let groups: BTreeMap<_, _> =
            readings.map(|(motion, group, weights)| (group, (motion.station, weights))).collect();
        let mut shares = BTreeMap::<u64, f64>::new();
        for (group, (station, weights)) in groups {
            let ([before, after], whole) = ([0, 1].map(|side| self.groups.sums[side][group]), weights[0] + weights[1]);
            let change = f64::from(after[BALANCE]) / weights[1] - f64::from(before[BALANCE]) / weights[0];
            let basis = Vector5::from_fn(|lane, _| before[lane] + after[lane]).cast() / whole;
            *shares.entry(station).or_default() +=
                weights[0] * weights[1] / whole * change * basis.dot(&verdict.direction);
        }
        let mut stations: Vec<u64> = shares.keys().copied().collect();
        stations.sort_by(|a, b| shares[b].total_cmp(&shares[a]));
        stations
    }

    /// One side's matched readings, event by event, weighted as in the test but on their usual scale.
    pub fn bundles(&self, side: usize) -> Vec<Bundle> {
        let mut events: Vec<Vec<(&Motion, f64)>> = Vec::new();
        for (event, readings) in self.matched(side).filter(|(_, readings)| !readings.is_empty()) {
            let share = |weights: [f64; 2]| f64::from(event.share()) * weights[1 - side] / (weights[0] + weights[1]);
            events.push(
                readings.iter().map(|&(motion, _, weights)| (motion, motion.weight() * share(weights))).collect(),
            );
        }
        let readings = || events.iter().flatten();
        let scale = readings().map(|(motion, _)| motion.weight()).sum::<f64>()
            / readings().map(|(_, weight)| weight).sum::<f64>();
        events
            .iter()
            .map(|event| event.iter().map(|(motion, weight)| Tally::of(motion, scale * weight)).collect())
            .collect()
    }
}
