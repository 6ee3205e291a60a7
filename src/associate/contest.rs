//! How events are founded, win and lose picks, and are withdrawn.

use super::event::{self, Event, Member, Source, TOKEN_WORTH, TWIN_S};
use super::scene::{Account, Scene};
use super::window::{Arrival, Claim, Key, Role};
use super::{Associator, Task};
use crate::network::{Phase, Time};
use crate::travel::Path;

/// What an event must earn, in log odds: about the log of the number of sources that could be told apart in the
/// space and time that one earthquake has to itself.
pub const EVENT_COST: f32 = 22.0;
/// A fit may lead this far beyond the grid.
pub const GREATEST_OVERREACH: f64 = 1.5;
/// So that two events cannot trade a pick for ever.
const MOST_REVIEWS: u8 = 8;
/// Slower than any first S wave, with the time that it may spend in sediments.
const SLOWEST: (f64, f64) = (2.5, 5.0);
/// Taking an S for a P, or the reverse, is this much less likely, in log odds.
const MISNAMED: f32 = 2.0;

pub fn longest_journey_s(distance_km: f64) -> f64 {
    distance_km / SLOWEST.0 + SLOWEST.1
}

impl Associator {
    fn is_enough(&self, members: &[Member]) -> bool {
        let (phases, stations) = event::count(members);
        phases >= self.settings.min_phases && stations >= self.settings.min_stations
    }

    /// With every pick that may be a source's.
    fn scene_of(&self, source: &Source, own: Option<u64>) -> Scene<'_> {
        let end = source.time.plus_seconds(self.settings.window_s);
        let is_in_time = |(key, arrival): &(Key, &Arrival)| {
            let chord_km =
                (arrival.receiver.position.squared_chord_km2(source.position) + source.depth_km.powi(2)).sqrt();
            arrival.role != Role::Withdrawn && key.0.seconds_since(source.time) <= longest_journey_s(chord_km) + 10.0
        };
        let arrivals = self.state.window.between(source.time, end).filter(is_in_time).collect();
        let wait_s = longest_journey_s(source.heard_to_km.into()) / 2.0;
        let count = self.round_about(source.time, wait_s).filter(|(_, arrival)| arrival.is_unexplained(own)).count();
        let crowd = self.crowd(count, source.time, wait_s);
        Scene::new(&self.tables, &self.state.sites, [source.time, self.state.now], arrivals, own, crowd)
    }

    /// Founds an event on a free pick, if there is one to found. Returns the number of free picks near by.
    pub(super) fn look(&mut self, key: Key, seen: usize, due: Time) -> usize {
        let (account, free) = self.search(key, None, seen);
        let Some(mut rough) = account.filter(|account| account.score >= 0.7 * EVENT_COST) else { return free };
        // A false anchor can make a poor account of a real event's picks. Its surest pick then gives a better one.
        if let Some(surest) = rough.surest().filter(|&surest| surest != key && rough.is_doubtful()) {
            let other = self.search(surest, None, 0).0.filter(|other| other.score > rough.score + 1.0);
            if other.as_ref().is_some_and(|other| other.members.iter().all(|member| member.key != key)) {
                return free;
            }
            rough = other.unwrap_or(rough);
        }
        let account = self.scene_of(&rough.source, None).converge(rough.source, 1, self.settings.min_phases);
        let Some(account) = account.filter(|account| self.earns_its_keep(account, None)) else { return free };
        let mut event = Event {
            name: Default::default(),
            source: account.source.clone(),
            members: account.members.clone(),
            fitted_with: 0,
            searched_with: account.members.len(),
            is_to_be_reviewed: false,
            lost: 0,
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
        let is_near = |member: &Member| {
            let place = self.state.window.get(member.key).map(|arrival| arrival.receiver.position);
            place.is_some_and(|place| {
                place.squared_chord_km2(account.source.position) + account.source.depth_km.powi(2)
                    <= (GREATEST_OVERREACH * self.settings.reach_km).powi(2)
            })
        };
        if !account.members.iter().any(is_near) || account.score < EVENT_COST || !self.is_enough(&account.members) {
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
        self.state.events.entry(claim.event).and_modify(|loser| {
            loser.members.retain(|member| member.key != key);
            loser.lost += usize::from(claim.worth > TOKEN_WORTH);
        });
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
        let is_in_doubt = 2 * event.members.len() >= 3 * event.searched_with || event.lost >= 2;
        let (source, anchor) = (event.source.clone(), event.first().filter(|_| is_in_doubt).map(|first| first.key));
        if is_in_doubt {
            (event.searched_with, event.lost) = (event.members.len(), 0);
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
