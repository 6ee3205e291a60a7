//! Looks for the earthquake behind one pick: on the grid first, and then by fitting from its best cells.

use std::ops::Range;

use super::contest::{EVENT_COST, GREATEST_OVERREACH};
use super::event::{Source, TWIN_S};
use super::grid::Witness;
use super::scene::{Account, Crowd, Scene};
use super::window::{Arrival, Key, Role};
use super::{Associator, SECOND_WAIT};
use crate::locate::Trial;
use crate::network::{Phase, Time};
use crate::travel::Path;

/// The grid sees the picks of only so many stations, the nearest to the anchor.
const MOST_STATIONS: usize = 24;
const MOST_WITNESSES: usize = 128;
const STARTS_FOLLOWED: usize = 3;
const ROUNDS: usize = 4;
/// No first wave crosses between two stations more slowly, by phase, and no pick is worse than this.
const SLOWEST_KM_S: [f64; 2] = [3.0, 1.8];
const SLACK_S: f64 = 1.5;
/// The distance at which S is one second behind P.
const KM_PER_LAG_S: f64 = 8.0;

impl Associator {
    pub(super) fn round_about(&self, time: Time, wait_s: f64) -> impl Iterator<Item = (Key, &Arrival)> {
        self.state.window.between(time.plus_seconds(-wait_s), time.plus_seconds(SECOND_WAIT * wait_s))
    }

    /// For a count of the picks [round about](Self::round_about) a time.
    pub(super) fn crowd(&self, count: usize, time: Time, wait_s: f64) -> Crowd {
        Crowd { count, span_s: wait_s + self.state.now.seconds_since(time).clamp(wait_s, SECOND_WAIT * wait_s) }
    }

    /// Of another pick after the anchor, if both are one earthquake's.
    fn possible_delays_s(&self, anchor: &Arrival, other: &Arrival) -> Range<f64> {
        let chord_km = other.receiver.position.squared_chord_km2(anchor.receiver.position).sqrt();
        let phases = [anchor.pick.phase, other.pick.phase];
        let crossing_s = chord_km / SLOWEST_KM_S[phases[0].max(phases[1]) as usize] + SLACK_S;
        let lag_s = |first: Phase| {
            if phases[0] != phases[1] && phases[0] == first { self.settings.reach_km / KM_PER_LAG_S } else { 0.0 }
        };
        -crossing_s - lag_s(Phase::S)..crossing_s + lag_s(Phase::P)
    }

    /// The free picks of the stations nearest to the anchor, one for each arrival.
    fn witnesses(&self, anchor: &Arrival, near: &[(Key, &Arrival)], own: Option<u64>, crowd: Crowd) -> Vec<Witness> {
        let (place, time) = (anchor.receiver.position, anchor.pick.time);
        let free =
            near.iter().enumerate().filter(|(_, (_, other))| other.is_open_to(own) && other.slot() != anchor.slot());
        // One number sorts faster than three: by distance, then by phase, and then by time.
        let rank = |(index, (_, other)): (usize, &(Key, &Arrival))| {
            let squared_km2 = other.receiver.position.squared_chord_km2(place) as f32;
            u64::from(squared_km2.to_bits()) << 32 | (other.pick.phase as u64) << 31 | index as u64
        };
        let mut ranks: Vec<u64> = free.map(rank).collect();
        ranks.sort_unstable();
        // Half of the crowd may be the event's own.
        let usual_noise =
            self.state.sites.usual_noise(time).max(self.state.sites.noise_of(0.5 * crowd.count as f64 / crowd.span_s));
        let (frame, anchor_s) = (place.frame(), self.tables.term_s(anchor.station, anchor.pick.phase));
        let (mut witnesses, mut stations, mut last) = (Vec::with_capacity(MOST_WITNESSES), 0, None::<&Arrival>);
        for other in ranks.into_iter().map(|rank| near[rank as usize & 0x7fff_ffff].1) {
            let last = last.replace(other);
            stations += usize::from(last.is_none_or(|last| last.station != other.station));
            if stations > MOST_STATIONS || witnesses.len() == MOST_WITNESSES {
                break;
            } else if last.is_some_and(|last| {
                last.slot() == other.slot() && other.pick.time.seconds_since(last.pick.time) < TWIN_S
            }) {
                continue;
            }
            let (hit_rate, own_noise) = self.state.sites.habits(other.slot(), time);
            let delays_s = self.possible_delays_s(anchor, other);
            witnesses.push(Witness {
                course: frame.course_to(other.receiver.position),
                phase: other.pick.phase,
                delay_s: (other.pick.time.seconds_since(time) - self.tables.term_s(other.station, other.pick.phase)
                    + anchor_s) as f32,
                span_s: (delays_s.end - delays_s.start).min(crowd.span_s) as f32,
                worth: (0.75 * hit_rate.max(0.3) / usual_noise.max(own_noise) as f32).ln(),
            });
        }
        witnesses
    }

    /// The best account that includes the anchor. With it, the number of free
    /// picks near by, which must exceed `seen`.
    pub(super) fn search(&mut self, key: Key, own: Option<u64>, seen: usize) -> (Option<Account>, usize) {
        let Some(station) = self.state.window.get(key).map(|anchor| anchor.station) else { return (None, 0) };
        let wait_s = self.wait_s(station);
        let Some(anchor) = self.state.window.get(key) else { return (None, 0) };
        let could_share =
            |other: &Arrival| self.possible_delays_s(anchor, other).contains(&other.pick.time.seconds_since(key.0));
        let (mut near, mut crowd, mut free) = (Vec::new(), 0, 0);
        for (other_key, other) in self.round_about(key.0, wait_s).filter(|(_, other)| other.role == Role::Active) {
            crowd += usize::from(other.is_unexplained(own));
            if could_share(other) {
                free += usize::from(other.is_open_to(own));
                near.push((other_key, other));
            }
        }
        if free < self.settings.min_phases.max(seen + 1) {
            return (None, free);
        }
        let crowd = self.crowd(crowd, key.0, wait_s);
        let witnesses = self.witnesses(anchor, &near, own, crowd);
        let starts = self.grid.search(anchor.receiver.position, anchor.pick.phase, &witnesses, 0.9 * EVENT_COST);
        if starts.is_empty() {
            return (None, free);
        }

        let mut scene = Scene::new(&self.tables, &self.state.sites, [key.0, self.state.now], near, own, crowd);
        let (mut followed, mut best) = (Vec::<Trial>::new(), None::<Account>);
        for &(_, trial) in starts.iter().take_while(|start| start.0 >= 0.7 * starts[0].0) {
            let range_km2 = trial.position.squared_chord_km2(anchor.receiver.position) + trial.depth_km.powi(2);
            if followed.iter().any(|tried| tried.apart_km2(&trial) < 0.4 * range_km2) {
                continue;
            }
            followed.push(trial);
            let start = Source::in_cell(
                trial,
                key.0,
                &Path::new(&self.tables, trial.position, trial.depth_km, &anchor.receiver),
            );
            let account = scene.converge(start, ROUNDS, self.settings.min_phases - 1).filter(|account| {
                account.source.position.distance_km(anchor.receiver.position)
                    <= GREATEST_OVERREACH * self.settings.reach_km
                    && (own.is_some() || account.members.iter().any(|member| member.key == key))
            });
            let is_confirmed =
                account.as_ref().zip(best.as_ref()).is_some_and(|(a, b)| (a.score - b.score).abs() < 2.0);
            best = account.into_iter().chain(best).max_by(|a, b| a.score.total_cmp(&b.score));
            // Other starts are no use if the best led nowhere, or if nearly every free pick is explained.
            let is_decided =
                best.as_ref().is_none_or(|best| best.score < 0.25 * EVENT_COST || 10 * best.members.len() >= 9 * free);
            if followed.len() == STARTS_FOLLOWED || is_confirmed || is_decided {
                break;
            }
        }
        (best, free)
    }
}
