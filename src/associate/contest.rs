//! How events are founded, win and lose picks, and are withdrawn.

use super::event::{self, Event, Member, Source, TOKEN_WORTH, TWIN_S};
use super::scene::{Account, Scene};
use super::window::{Arrival, Claim, Key, Role};
use super::{Associator, SECOND_WAIT, Task};
use crate::network::{Phase, Position, Time};
use crate::travel::Path;

/// What an event must earn, in log odds: about the log of the number of sources that could be told apart in the
/// space and time that one earthquake has to itself.
const EVENT_COST: f32 = 14.0;
/// The grid sees only so many picks, the nearest to the anchor.
const MOST_WITNESSES: usize = 32;
const STARTS_FOLLOWED: usize = 3;
const ROUNDS: usize = 4;
/// So that two events cannot trade a pick for ever.
const MOST_REVIEWS: u8 = 8;
/// Slower than any first S wave, with the time that it may spend in sediments.
const SLOWEST: (f64, f64) = (2.5, 5.0);
/// Taking an S for a P, or the reverse, is this much less likely, in log odds.
const MISNAMED: f32 = 2.0;

fn longest_journey_s(distance_km: f64) -> f64 {
    distance_km / SLOWEST.0 + SLOWEST.1
}

impl Associator {
    fn is_enough(&self, members: &[Member]) -> bool {
        let (phases, stations) = event::count(members);
        phases >= self.settings.min_phases && stations >= self.settings.min_stations
    }

    fn scene<'a>(&'a self, epoch: Time, arrivals: Vec<(Key, &'a Arrival)>, own: Option<u64>) -> Scene<'a> {
        Scene::new(&self.tables, &self.state.sites, [epoch, self.state.now], arrivals, own)
    }

    /// With every pick that may be a source's.
    fn scene_of(&self, source: &Source, own: Option<u64>) -> Scene<'_> {
        let end = source.time.plus_seconds(self.settings.window_s);
        let is_in_time = |(key, arrival): &(Key, &Arrival)| {
            let chord_km =
                (arrival.receiver.position.squared_chord_km2(source.position) + source.depth_km.powi(2)).sqrt();
            arrival.role != Role::Withdrawn && key.0.seconds_since(source.time) <= longest_journey_s(chord_km) + 10.0
        };
        self.scene(source.time, self.state.window.between(source.time, end).filter(is_in_time).collect(), own)
    }

    /// The best account that includes the anchor. With it, the number of free picks near by, which must exceed `seen`.
    fn search(&mut self, key: Key, own: Option<u64>, seen: usize) -> (Option<Account>, usize) {
        let Some(station) = self.state.window.get(key).map(|anchor| anchor.station) else { return (None, 0) };
        let wait_s = self.wait_s(station);
        let Self { state, tables, grid, settings, .. } = self;
        let Some(anchor) = state.window.get(key) else { return (None, 0) };
        let lag_s = settings.reach_km / 8.0;
        let could_share = |(other_key, other): &(Key, &Arrival)| {
            let chord_km = other.receiver.position.squared_chord_km2(anchor.receiver.position).sqrt();
            let lag_s = if other.pick.phase == Phase::P && anchor.pick.phase == Phase::P { 0.0 } else { lag_s };
            other.role == Role::Active && other_key.0.seconds_since(key.0).abs() <= longest_journey_s(chord_km) + lag_s
        };
        let near = state.window.between(key.0.plus_seconds(-wait_s), key.0.plus_seconds(SECOND_WAIT * wait_s));
        let near: Vec<_> = near.filter(could_share).collect();
        let free = near.iter().filter(|(_, other)| other.claim.is_none_or(|claim| Some(claim.event) == own)).count();
        if free < settings.min_phases.max(seen + 1) {
            return (None, free);
        }
        let mut scene = Scene::new(tables, &state.sites, [key.0, state.now], near, own);
        let witnesses = scene.witnesses(anchor, MOST_WITNESSES);
        let starts = grid.search(anchor.receiver.position, anchor.pick.phase, &witnesses, 0.7 * EVENT_COST);

        let (mut followed, mut best) = (Vec::<(Position, f64)>::new(), None::<Account>);
        for &(_, trial) in starts.iter().take_while(|start| start.0 >= 0.7 * starts[0].0) {
            let to_anchor = Path::new(tables, trial.position, trial.depth_km, &anchor.receiver);
            let range_km2 = f64::from(to_anchor.distance_km).powi(2) + trial.depth_km.powi(2);
            let is_tried = |(position, depth_km): &(Position, f64)| {
                position.squared_chord_km2(trial.position) + (depth_km - trial.depth_km).powi(2) < 0.4 * range_km2
            };
            if followed.iter().any(is_tried) {
                continue;
            }
            followed.push((trial.position, trial.depth_km));
            let start = Source::in_cell(trial, key.0, &to_anchor);
            let account = scene.converge(start, ROUNDS, settings.min_phases - 1).filter(|account| {
                let range_km = account.source.position.distance_km(anchor.receiver.position);
                range_km <= 2.0 * settings.reach_km
                    && (own.is_some() || account.members.iter().any(|member| member.key == key))
            });
            best = account.into_iter().chain(best).max_by(|a, b| a.score.total_cmp(&b.score));
            // With nearly every free pick explained, there is no better account to be had.
            if followed.len() == STARTS_FOLLOWED
                || best.as_ref().is_some_and(|best| 10 * best.members.len() >= 9 * free)
            {
                break;
            }
        }
        (best, free)
    }

    /// Founds an event on a free pick, if there is one to found. Returns the number of free picks near by.
    pub(super) fn look(&mut self, key: Key, seen: usize, due: Time) -> usize {
        let (account, free) = self.search(key, None, seen);
        let Some(rough) = account.filter(|account| account.score >= 0.7 * EVENT_COST) else { return free };
        let account = self.scene_of(&rough.source, None).converge(rough.source, 1, self.settings.min_phases);
        let Some(account) = account.filter(|account| self.earns_its_keep(account, None)) else { return free };
        let mut event = Event {
            name: Default::default(),
            source: account.source.clone(),
            members: account.members.clone(),
            fitted_with: 0,
            searched_with: account.members.len(),
            is_to_be_reviewed: false,
            reviews: 0,
            has_taught: false,
        };
        let Some(first) = event.first().and_then(|first| self.state.window.get(first.key)) else { return free };
        event.name = event::name_after(first);
        while self.state.events.values().any(|other| other.name == event.name) {
            event.name = smol_str::format_smolstr!("{}b", event.name);
        }
        event.members.clear();
        self.state.events_founded += 1;
        self.state.events.insert(self.state.events_founded, event);
        self.adopt(self.state.events_founded, account, due);
        self.plan_review(self.state.events_founded, due);
        free
    }

    /// Whether it explains enough that other events could not.
    fn earns_its_keep(&self, account: &Account, own: Option<u64>) -> bool {
        if account.score < EVENT_COST || !self.is_enough(&account.members) {
            return false;
        }
        let is_near =
            |other: &Event| other.source.time.seconds_since(account.source.time).abs() < self.settings.window_s;
        let rivals: Vec<&Event> = self
            .state
            .events
            .iter()
            .filter(|(number, other)| Some(**number) != own && is_near(other))
            .map(|(_, other)| other)
            .collect();
        let mut spare = account.score - EVENT_COST;
        // No rival can offer more for a pick than the event does.
        let mut at_stake: f32 = account.members.iter().map(|member| member.worth).sum();
        for member in account.members.iter().filter(|member| member.is_evidence()) {
            if spare < 0.0 || spare >= at_stake || rivals.is_empty() {
                break;
            }
            at_stake -= member.worth;
            // What it takes from another event has been paid for.
            let Some(arrival) =
                self.state.window.get(member.key).filter(|a| a.claim.is_none_or(|claim| Some(claim.event) == own))
            else {
                continue;
            };
            let other_phase = if member.slot.1 == Phase::P { Phase::S } else { Phase::P };
            let offers = rivals.iter().flat_map(|rival| {
                let as_named =
                    self.worth_to(rival, arrival, member.slot.1).filter(|_| rival.holder(member.slot).is_none());
                [as_named, self.worth_to(rival, arrival, other_phase).map(|worth| worth - MISNAMED)]
            });
            spare -= offers.flatten().fold(0.0, f32::max).min(member.worth);
        }
        spare >= 0.0
    }

    /// If a pick were of this phase.
    fn worth_to(&self, Event { source, .. }: &Event, arrival: &Arrival, phase: Phase) -> Option<f32> {
        let (time, sites) = (arrival.pick.time, &self.state.sites);
        let delay_s = time.seconds_since(source.time);
        let chord_km = (arrival.receiver.position.squared_chord_km2(source.position) + source.depth_km.powi(2)).sqrt();
        if !(chord_km / 14.0 - 1.0..=longest_journey_s(chord_km)).contains(&delay_s) {
            return None;
        }
        let path = Path::new(
            &self.tables,
            source.position,
            source.depth_km,
            &crate::travel::Receiver { phase, ..arrival.receiver },
        );
        let (hit_rate, own_noise) = sites.habits((arrival.station, phase), time);
        let (delay_s, noise_per_s) =
            (delay_s - self.tables.term_s(arrival.station, phase), sites.usual_noise(time).max(own_noise));
        let found = source.compare(&path, delay_s, (phase, arrival.pick.grade()), sites.roughness(), noise_per_s)?;
        Some(event::worth(found.fit, hit_rate, path.distance_km, source.heard_to_km))
            .filter(|&worth| worth > TOKEN_WORTH)
    }

    /// Gives a free pick to the event that gains most by it, if any does.
    pub(super) fn offer(&mut self, key: Key) {
        let Some(arrival) = self.state.window.get(key).filter(|a| a.claim.is_none() && a.role != Role::Withdrawn)
        else {
            return;
        };
        let slot = arrival.slot();
        let bid = |(&number, event): (&u64, &Event)| {
            let worth = self.worth_to(event, arrival, slot.1)?;
            match event.holder(slot) {
                Some(holder) if key.0.seconds_since(holder.key.0).abs() <= TWIN_S => {
                    Some((TOKEN_WORTH, number, TOKEN_WORTH, None))
                }
                Some(holder) if worth > holder.worth && arrival.role == Role::Active => {
                    Some((worth - holder.worth, number, worth, Some(holder.key)))
                }
                Some(_) => None,
                None if arrival.role == Role::Passive => Some((TOKEN_WORTH, number, TOKEN_WORTH, None)),
                None => Some((worth, number, worth, None)),
            }
        };
        let Some((_, number, worth, displaced)) =
            self.state.events.iter().filter_map(bid).max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return;
        };
        let member = Member { key, slot, worth, is_for_locating: arrival.pick.is_for_locating() };
        self.state.window.set_claim(key, Some(Claim { event: number, worth }));
        let Some(event) = self.state.events.get_mut(&number) else { return };
        event.members.retain(|member| Some(member.key) != displaced);
        event.members.push(member);
        event.reviews = 0;
        let (has_grown, source) = (2 * event.members.len() >= 3 * event.fitted_with, event.source.clone());
        displaced.into_iter().for_each(|key| self.set_free(key));
        if member.is_evidence() {
            self.plan_review(number, self.state.now);
        }
        if has_grown
            && let Some(account) = self.scene_of(&source, Some(number)).converge(source, 1, self.settings.min_phases)
        {
            self.adopt(number, account, self.state.now);
        }
    }

    fn set_free(&mut self, key: Key) {
        if let Some(slot) = self.state.window.set_free(key) {
            self.schedule_look(key, slot, false);
        }
    }

    fn plan_review(&mut self, number: u64, now: Time) {
        let event =
            self.state.events.get_mut(&number).filter(|event| !event.is_to_be_reviewed && event.reviews < MOST_REVIEWS);
        let Some(event) = event else { return };
        event.is_to_be_reviewed = true;
        let station = event.first().map_or(0, |first| first.slot.0);
        let due = now.plus_seconds(self.wait_s(station));
        self.state.agenda.insert((due, Task::Review(number)));
    }

    /// Makes an account the event's own. Those that lose evidence to it are reviewed.
    fn adopt(&mut self, number: u64, account: Account, now: Time) {
        let Some(event) = self.state.events.get_mut(&number) else { return };
        (event.source, event.fitted_with) = (account.source, account.members.len());
        let former = std::mem::replace(&mut event.members, account.members.clone());
        let mut kept: Vec<Key> = account.members.iter().map(|member| member.key).collect();
        kept.sort_unstable();
        for member in account.members {
            let claim = self.state.window.set_claim(member.key, Some(Claim { event: number, worth: member.worth }));
            claim
                .filter(|claim| claim.event != number)
                .into_iter()
                .for_each(|claim| self.take_from(claim, member.key, now));
        }
        former
            .iter()
            .filter(|member| kept.binary_search(&member.key).is_err())
            .for_each(|member| self.set_free(member.key));
    }

    fn take_from(&mut self, claim: Claim, key: Key, now: Time) {
        self.state.events.entry(claim.event).and_modify(|loser| loser.members.retain(|member| member.key != key));
        if claim.worth > TOKEN_WORTH {
            self.plan_review(claim.event, now);
        }
    }

    /// A pick has been retracted or revised.
    pub(super) fn withdraw(&mut self, key: Key) {
        self.state.window.set_withdrawn(key);
        if let Some(claim) = self.state.window.set_claim(key, None) {
            self.state.events.entry(claim.event).and_modify(|event| event.reviews = 0);
            self.take_from(claim, key, self.state.now);
        }
    }

    /// Fits an event anew to all that has come, and withdraws it if it no longer earns its keep.
    pub(super) fn review(&mut self, number: u64, due: Time) {
        let Some(event) = self.state.events.get_mut(&number) else { return };
        (event.is_to_be_reviewed, event.reviews) = (false, event.reviews + 1);
        // One that was founded on a few picks may lie in the wrong valley.
        let is_in_doubt =
            2 * event.members.len() >= 3 * event.searched_with || 3 * event.members.len() <= 2 * event.searched_with;
        let (source, anchor) = (event.source.clone(), event.first().filter(|_| is_in_doubt).map(|first| first.key));
        if is_in_doubt {
            event.searched_with = event.members.len();
        }
        let other = anchor.and_then(|anchor| self.search(anchor, Some(number), 0).0).map(|account| account.source);
        let mut scene = self.scene_of(&source, Some(number));
        let accounts =
            [source].into_iter().chain(other).filter_map(|source| scene.converge(source, 2, self.settings.min_phases));
        let best = accounts.max_by(|a, b| a.score.total_cmp(&b.score));
        let Some(account) = best.filter(|account| self.earns_its_keep(account, Some(number))) else {
            let members = self.state.events.remove(&number).map(|event| event.members).unwrap_or_default();
            members.iter().for_each(|member| self.set_free(member.key));
            members.iter().for_each(|member| self.offer(member.key));
            return;
        };
        if self.state.events.get_mut(&number).is_some_and(|event| !std::mem::replace(&mut event.has_taught, true)) {
            let has = |slot| account.members.binary_search_by_key(&slot, |member| member.slot).is_ok();
            let roughness = account.spread().map(|spread| spread * self.state.sites.roughness());
            self.state.sites.learn(account.source.position, account.source.heard_to_km.into(), has, roughness);
        }
        self.adopt(number, account, due);
    }
}
