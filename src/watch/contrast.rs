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
use crate::simd::{LANES, Lanes};
use crate::stress::{Bundle, Components, Motion, Tally};

/// An event's readings share its mechanism's quirks, so its say levels off past this weight.
const EVENT_SATURATION: f32 = 5.0;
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

/// A group's sums on one side, in the lanes of [`Bundle::terms`].
const WEIGHT: usize = 5;
const BALANCE: usize = 6;

#[derive(Clone, Default)]
struct Group {
    station: u64,
    weight: [f64; 2],
    balance: [f64; 2],
    /// The mean, by weight.
    basis: Components,
}

impl Group {
    fn matched_weight(&self) -> f64 {
        self.weight[0] * self.weight[1] / (self.weight[0] + self.weight[1])
    }

    /// What evens out a side's weight; zero if it has no match.
    fn factor(&self, side: usize) -> f64 {
        self.weight[1 - side] / (self.weight[0] + self.weight[1])
    }
}

/// An event, with the weight of one reading of full weight in it.
struct Member<'a> {
    sighting: &'a Sighting,
    share: f32,
}

/// The group of a reading that is left out.
const NO_GROUP: u32 = 0;

pub struct Contrast<'a> {
    groups: Vec<Group>,
    events: [Vec<Member<'a>>; 2],
    /// Of each reading of those events, in their order.
    numbers: [Vec<u32>; 2],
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
        let mut index = FxHashMap::<u64, (u32, bool)>::with_capacity_and_hasher(1_600, Default::default());
        let (mut stations, mut sums) = (vec![0], vec![[[0.0f32; LANES]; 2]]);
        let (mut events, mut numbers) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for side in 0..2 {
            numbers[side].reserve(sides[side].iter().map(|event| event.motions.len()).sum());
            for &sighting in sides[side] {
                let (place, terms) = (matching.places.of(&sighting.place_km) as u64, sighting.bundle().terms());
                let share = 1.0 / (EVENT_SATURATION + sighting.bundle().weight());
                for (&(Motion { station, .. }, cell), terms) in sighting.motions.iter().zip(terms) {
                    // A station's key is a hash, so adding to it makes no other.
                    let key = station.wrapping_add(place << 8 | u64::from(cell));
                    let (number, is_listed) = index.get(&key).copied().unwrap_or_else(|| {
                        stations.push(station);
                        sums.push(Default::default());
                        let is_listed = matching.without.contains(&station) || matching.set_aside.lists(station);
                        *index.entry(key).or_insert((sums.len() as u32 - 1, is_listed))
                    });
                    let is_left_out = is_listed
                        && (matching.without.contains(&station) || matching.set_aside.covers(station, sighting.time));
                    let number = if is_left_out { NO_GROUP } else { number };
                    let sums = &mut sums[number as usize][side];
                    *sums = std::array::from_fn(|lane| sums[lane] + share * terms[lane]);
                    numbers[side].push(number);
                }
                events[side].push(Member { sighting, share });
            }
        }
        let group = |(number, (station, [before, after])): (u32, (u64, [Lanes; 2]))| {
            let (both, whole) =
                (|lane: usize| [f64::from(before[lane]), f64::from(after[lane])], before[WEIGHT] + after[WEIGHT]);
            match number == NO_GROUP || whole == 0.0 {
                // Unmatched, whichever side asks.
                true => Group { station, ..Group::default() },
                false => {
                    let basis = Components::from_fn(|lane, _| ((before[lane] + after[lane]) / whole).into());
                    Group { station, weight: both(WEIGHT), balance: both(BALANCE), basis }
                }
            }
        };
        Self { groups: (0..).zip(stations.into_iter().zip(sums)).map(group).collect(), events, numbers }
    }

    /// Each of a side's events, with the groups of its readings.
    fn members(&self, side: usize) -> impl Iterator<Item = (&Member<'a>, &[u32])> {
        let mut rest = self.numbers[side].as_slice();
        self.events[side]
            .iter()
            .map(move |event| (event, rest.split_off(..event.sighting.motions.len()).unwrap_or_default()))
    }

    fn project(&self, side: usize) -> Projection {
        let mut projection = Projection::default();
        // For each group: its basis times its factor, and that factor, its mean sign and one over its weight.
        let mut table = vec![[0.0f32; LANES]; self.groups.len()];
        for (row, group) in table.iter_mut().zip(&self.groups).filter(|(_, group)| group.matched_weight() > 0.0) {
            let (factor, whole) = (group.factor(side), group.weight[0] + group.weight[1]);
            projection.sum += group.basis * (factor * group.balance[side]);
            (0..5).for_each(|lane| row[lane] = (group.basis[lane] * factor) as f32);
            (row[5], row[6], row[7]) =
                (factor as f32, ((group.balance[0] + group.balance[1]) / whole) as f32, (1.0 / whole) as f32);
        }
        let (mut scores, mut weighted_scores) = (Components::zeros(), Components::zeros());
        for (event, numbers) in self.members(side) {
            let (mut score, mut mass) = ([0.0f32; LANES], 0.0);
            for (&number, terms) in numbers.iter().zip(event.sighting.bundle().terms()) {
                let (row, weight) = (&table[number as usize], event.share * terms[WEIGHT]);
                // A reading pulls its group's mean toward itself, which the root makes up for.
                let residual =
                    (event.share * terms[BALANCE] - weight * row[6]) / (1.0 - weight * row[7]).max(1e-6).sqrt();
                score = std::array::from_fn(|lane| score[lane] + row[lane] * residual);
                mass += weight * row[5];
            }
            let (score, mass) = (Components::from_fn(|lane, _| score[lane].into()), f64::from(mass));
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
        let matched = |(event, numbers): (&Member<'a>, &[u32])| -> Vec<(&Motion, f64)> {
            let readings = event
                .sighting
                .motions
                .iter()
                .zip(numbers)
                .map(|((motion, _), &number)| (motion, &self.groups[number as usize]));
            let readings = readings.filter(|(_, group)| group.matched_weight() > 0.0);
            readings
                .map(|(motion, group)| (motion, f64::from(event.share) * motion.weight() * group.factor(side)))
                .collect()
        };
        let events: Vec<_> = self.members(side).map(matched).filter(|readings| !readings.is_empty()).collect();
        let readings = || events.iter().flatten();
        let scale = readings().map(|(motion, _)| motion.weight()).sum::<f64>()
            / readings().map(|(_, weight)| weight).sum::<f64>();
        events
            .iter()
            .map(|event| event.iter().map(|(motion, weight)| Tally::of(motion, scale * weight)).collect())
            .collect()
    }
}
