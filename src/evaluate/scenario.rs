//! A pool's events in a random order, with something done to them from part-way through.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::{Pool, PoolEvent};
use crate::focal::{DoubleCouple, Vector};
use crate::network::Time;
use crate::simulate::{Random, draw_polarity, normal, scattered};
use crate::watch::Sighting;

const MOST_EVENTS: usize = 700;
const LATEST_CHANGE: usize = 300;
const SWARM_EVENTS: std::ops::Range<usize> = 20..150;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scenario {
    Steady,
    HalfDark,
    /// Half the stations are missing until the change.
    HalfNew,
    BusiestReversed,
    /// A further quarter of the readings are wrong.
    NoisierPicker,
    /// Near copies of one event, alone or among as many others.
    Swarms,
    /// Two halves of the region have patterns 40° apart, and most activity moves from one to the other.
    Migration,
    /// Polarities are redrawn, and the busiest station is reversed.
    RedrawnReversed,
    /// Polarities are redrawn, and the pattern turns about the vertical over this many events.
    Rotation {
        degrees: f64,
        over_events: usize,
    },
    /// Likewise at once, about an axis in any direction.
    Tumble {
        degrees: f64,
    },
}

pub struct Stream {
    pub sightings: Vec<Sighting>,
    /// The index of the first event that is changed.
    pub change_at: usize,
    pub reversed: Option<u64>,
}

impl Scenario {
    pub fn stream(self, pool: &Pool, random: &mut Random) -> Stream {
        let mut events: Vec<PoolEvent> = pool.events.sample(random, MOST_EVENTS).cloned().collect();
        events.shuffle(random);
        let change_at = (events.len() * 11 / 20).min(LATEST_CHANGE) - random.random_range(0..10);
        let is_reversal = matches!(self, Self::BusiestReversed | Self::RedrawnReversed);
        let reversed = pool.stations.first().copied().filter(|_| is_reversal);
        let turn = |axis: Vector, degrees: f64| pool.mechanism.rotated(axis.normalize() * degrees.to_radians());
        let any_axis = Vector::from_fn(|_, _| normal(random));
        let sense = Vector::z() * any_axis.z.signum();
        let dark: Vec<u64> = pool.stations.iter().copied().filter(|_| random.random()).collect();

        for (index, event) in events.iter_mut().enumerate() {
            let is_after = index >= change_at;
            match self {
                Self::HalfDark | Self::HalfNew if is_after == (self == Self::HalfDark) => {
                    event.motions.retain(|motion| !dark.contains(&motion.station))
                }
                Self::NoisierPicker if is_after => spoil(event, 0.25, random),
                Self::RedrawnReversed => redraw(event, &pool.mechanism, random),
                Self::Rotation { degrees, over_events } => {
                    let done = ((index + 1).saturating_sub(change_at) as f64 / over_events as f64).min(1.0);
                    redraw(event, &turn(sense, degrees * done), random);
                }
                Self::Tumble { degrees } => {
                    redraw(event, &turn(any_axis, if is_after { degrees } else { 0.0 }), random)
                }
                _ => {}
            }
            let flipped = event.motions.iter_mut().filter(|motion| is_after && Some(motion.station) == reversed);
            flipped.for_each(|motion| motion.polarity = motion.polarity.opposite());
        }
        let events = match self {
            Self::Swarms => with_swarms(events, random),
            Self::Migration => migrating(events, change_at, [pool.mechanism, turn(sense, 40.0)], random),
            _ => events,
        };
        // An hour apart, swarms too: their pace gives nothing away.
        let sight = |(index, event): (usize, PoolEvent)| {
            Sighting::new(
                format!("e{index}").into(),
                Time::default().plus_seconds(index as f64 * 3_600.0),
                &event.hypocentre,
                event.error_km,
                &event.motions,
            )
        };
        Stream { sightings: events.into_iter().enumerate().map(sight).collect(), change_at, reversed }
    }
}

fn redraw(event: &mut PoolEvent, regional: &DoubleCouple, random: &mut Random) {
    let mechanism = scattered(regional, random);
    for (motion, &is_emergent) in event.motions.iter_mut().zip(&event.is_emergent) {
        motion.polarity = draw_polarity(&mechanism, &motion.direction(), is_emergent, random);
    }
}

fn spoil(event: &mut PoolEvent, share: f64, random: &mut Random) {
    event
        .motions
        .iter_mut()
        .filter(|_| random.random_bool(share))
        .for_each(|motion| motion.polarity = motion.polarity.opposite());
}

/// A swarm follows about one event in 150. Its members scatter by half their location error, lose a fifth of their
/// readings and have one in twenty changed.
fn with_swarms(events: Vec<PoolEvent>, random: &mut Random) -> Vec<PoolEvent> {
    let (mut stream, mut background) = (Vec::new(), events.into_iter());
    while let Some(parent) = background.next() {
        let size = if random.random_bool(1.0 / 150.0) { random.random_range(SWARM_EVENTS) } else { 0 };
        let is_mixed: bool = random.random();
        stream.push(parent.clone());
        for _ in 0..size {
            let mut member = parent.clone();
            let [north, east, down] = [(); 3].map(|()| normal(random) * parent.error_km.min(5.0) / 2.0 / 3f64.sqrt());
            member.hypocentre =
                parent.hypocentre.position().frame().moved(north, east).at_depth(parent.hypocentre.depth_km + down);
            member.motions.retain(|_| random.random_bool(0.8));
            spoil(&mut member, 0.05, random);
            stream.push(member);
            stream.extend(background.by_ref().take(usize::from(is_mixed)));
        }
    }
    stream
}

/// Nine events in ten lie in the southern half at first, and in the northern half after.
fn migrating(
    mut events: Vec<PoolEvent>,
    change_at: usize,
    mechanisms: [DoubleCouple; 2],
    random: &mut Random,
) -> Vec<PoolEvent> {
    events.sort_by(|a, b| a.hypocentre.latitude.total_cmp(&b.hypocentre.latitude));
    let halves = events.split_at(events.len() / 2);
    let deal = |index: usize| {
        let is_north = random.random_bool(if index < change_at { 0.1 } else { 0.9 });
        let mut event = if is_north { halves.1 } else { halves.0 }.choose(random)?.clone();
        redraw(&mut event, &mechanisms[usize::from(is_north)], random);
        Some(event)
    };
    (0..events.len()).filter_map(deal).collect()
}
