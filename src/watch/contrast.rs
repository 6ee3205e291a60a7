//! Compares two runs of events like with like: the same station, seen along much the same ray, from the same place.
//!
//! A group of readings weighs the same on both sides, by the harmonic mean of what each side has of it. One that only
//! one side has counts for nothing, so stations may come and go. Each side then gives five numbers: its mean signs,
//! projected on the tensor's basis. If only the share of wrong readings has changed, one side's numbers are a
//! positive multiple of the other's, and the test is of just that.

use nalgebra::Matrix5;
use rustc_hash::FxHashMap;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::places::Places;
use super::{SetAside, Sighting};
use crate::stress::{Bundle, Components, Motion, Tally, ray_basis};

/// An event's readings share its mechanism's quirks, so its say levels off past this weight.
const EVENT_SATURATION: f64 = 5.0;
/// The multiples tried, from a picker that has gone deaf to one far better than before.
const MULTIPLES: [f64; 14] = [0.0, 0.15, 0.3, 0.42, 0.54, 0.65, 0.76, 0.88, 1.0, 1.15, 1.35, 1.7, 2.3, 3.5];
/// Five numbers, less the multiple.
const DEGREES_OF_FREEDOM: f64 = 4.0;
/// With fewer events' worth of matched readings on a side, nothing is claimed.
const FEWEST_EFFECTIVE_EVENTS: f64 = 8.0;

/// Pairs are `[before, after]`.
pub type Sides<'a> = [&'a [&'a Sighting]; 2];

#[derive(Clone, Copy)]
pub struct Matching<'a> {
    pub set_aside: &'a SetAside,
    pub places: &'a Places,
    pub without: &'a [u64],
}

#[derive(Clone, Default)]
struct Group {
    station: u64,
    weight: [f64; 2],
    balance: [f64; 2],
    /// Summed by weight at first, then the mean.
    basis: Components,
}

impl Group {
    fn matched_weight(&self) -> f64 {
        self.weight[0] * self.weight[1] / (self.weight[0] + self.weight[1])
    }
}

struct Row<'a> {
    motion: &'a Motion,
    group: u32,
    event: u32,
    weight: f64,
}

pub struct Contrast<'a> {
    groups: Vec<Group>,
    rows: [Vec<Row<'a>>; 2],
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
        let mut index = FxHashMap::with_capacity_and_hasher(512, Default::default());
        let mut groups = Vec::<Group>::new();
        let rows = [0, 1].map(|side| {
            let mut rows = Vec::with_capacity(sides[side].iter().map(|event| event.motions.len()).sum());
            for (event, sighting) in (0..).zip(sides[side]) {
                let place = matching.places.of(&sighting.place_km);
                let share =
                    1.0 / (EVENT_SATURATION + sighting.motions.iter().map(|(motion, _)| motion.weight()).sum::<f64>());
                for (motion, cell) in &sighting.motions {
                    if matching.without.contains(&motion.station)
                        || matching.set_aside.covers(motion.station, sighting.time)
                    {
                        continue;
                    }
                    let group = *index.entry((motion.station, *cell, place)).or_insert_with(|| {
                        groups.push(Group { station: motion.station, ..Group::default() });
                        groups.len() as u32 - 1
                    });
                    let (sums, weight) = (&mut groups[group as usize], share * motion.weight());
                    sums.weight[side] += weight;
                    sums.balance[side] += weight * motion.polarity.sign();
                    sums.basis += ray_basis(motion.ray) * weight;
                    rows.push(Row { motion, group, event, weight });
                }
            }
            rows
        });
        groups.iter_mut().for_each(|group| group.basis /= group.weight[0] + group.weight[1]);
        Self { groups, rows }
    }

    /// Each reading's weight once its group has been evened out; zero if it has no match.
    fn matched(&self, side: usize, row: &Row) -> f64 {
        let weight = self.groups[row.group as usize].weight;
        row.weight * weight[1 - side] / (weight[0] + weight[1])
    }

    fn project(&self, side: usize) -> Projection {
        let mut projection = Projection::default();
        let (mut scores, mut weighted_scores) = (Components::zeros(), Components::zeros());
        for event in self.rows[side].chunk_by(|a, b| a.event == b.event) {
            let (mut score, mut mass) = (Components::zeros(), 0.0);
            for row in event {
                let (group, weight) = (&self.groups[row.group as usize], self.matched(side, row));
                if weight == 0.0 {
                    continue;
                }
                let (total, sign) = (group.weight[0] + group.weight[1], row.motion.polarity.sign());
                // A reading pulls its group's mean toward itself, which the root makes up for.
                let residual =
                    (sign - (group.balance[0] + group.balance[1]) / total) / (1.0 - row.weight / total).sqrt();
                score += group.basis * (weight * residual);
                projection.sum += group.basis * (weight * sign);
                mass += weight;
            }
            projection.scatter += score * score.transpose();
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
        let [before, after] = [0, 1].map(|side| self.project(side));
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

    /// The matched stations, those that do most for the verdict first.
    pub fn stations(&self, verdict: &Verdict) -> Vec<u64> {
        let mut shares = std::collections::BTreeMap::<u64, f64>::new();
        for group in self.groups.iter().filter(|group| group.matched_weight() > 0.0) {
            let change = group.balance[1] / group.weight[1] - group.balance[0] / group.weight[0];
            *shares.entry(group.station).or_default() +=
                group.matched_weight() * change * group.basis.dot(&verdict.direction);
        }
        let mut stations: Vec<u64> = shares.keys().copied().collect();
        stations.sort_by(|a, b| shares[b].total_cmp(&shares[a]));
        stations
    }

    /// One side's matched readings, event by event, weighted as in the test but on their usual scale.
    pub fn bundles(&self, side: usize) -> Vec<Bundle> {
        let rows = || self.rows[side].iter().filter(|row| self.matched(side, row) > 0.0);
        let scale =
            rows().map(|row| row.motion.weight()).sum::<f64>() / rows().map(|row| self.matched(side, row)).sum::<f64>();
        let rows: Vec<&Row> = rows().collect();
        let bundle =
            |event: &[&Row]| event.iter().map(|row| Tally::of(row.motion, scale * self.matched(side, row))).collect();
        rows.chunk_by(|a, b| a.event == b.event).map(bundle).collect()
    }
}
