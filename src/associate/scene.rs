//! The picks round one moment, and the best account of some of them as one earthquake.

use super::event::{self, Match, Member, Source, TOKEN_WORTH, TWIN_S};
use super::sites::Sites;
use super::window::{Arrival, Key, Role};
use crate::locate::{self, Observation, Problem};
use crate::network::{Phase, Time};
use crate::travel::{Paths, Receivers, TravelTimes};

/// Rings of distance, each about a fifth wider than the last, up to the far side of the earth.
const BANDS: usize = 56;
/// Slow enough that a station has surely had its chance to pick, by phase.
const SLOWEST_KM_S: [f64; 2] = [5.0, 2.9];

/// Events that are heard further than this are ever rarer, as Gutenberg and Richter have it.
const USUAL_HEARING_KM: f32 = 50.0;

/// The share of a pick's worth to its event that a new event must beat. An event that was founded before its neighbour
/// may have mixed their picks, and would keep them at the full price. It can buy them back at its review.
const NEWCOMERS_PRICE: f32 = 0.3;

/// The top bits of a float are its logarithm, near enough.
fn band_of(squared_km2: f32) -> usize {
    (((squared_km2.max(1.0).to_bits() - 1f32.to_bits()) >> 22) as usize).min(BANDS - 1)
}

fn outer_edge_km(band: usize) -> f32 {
    f32::from_bits(1f32.to_bits() + ((band as u32 + 1) << 22)).sqrt()
}

pub struct Candidate<'a> {
    pub key: Key,
    pub arrival: &'a Arrival,
    /// From the scene's epoch, less the station's term.
    time_s: f64,
    hit_rate: f32,
    noise_per_s: f64,
    /// What another event would lose with it.
    price: f32,
}

/// The picks that no event has, all over the network, round the time of a scene.
#[derive(Clone, Copy)]
pub struct Crowd {
    pub count: usize,
    pub span_s: f64,
}

/// A source with its picks.
#[derive(Clone, Debug)]
pub struct Account {
    pub source: Source,
    pub members: Vec<Member>,
    /// The log odds of the picks and the silences, less what other events would lose.
    pub score: f32,
    /// For each member that is evidence: its place in the scene, and how it lies.
    evidence: Vec<(usize, Match)>,
}

impl Account {
    pub fn surest(&self) -> Option<Key> {
        self.members
            .iter()
            .filter(|member| member.slot.1 == Phase::P)
            .max_by(|a, b| a.worth.total_cmp(&b.worth))
            .map(|member| member.key)
    }

    /// Whether silences and poor fits take so much from it that a better account may exist.
    pub fn is_doubtful(&self) -> bool {
        self.score < 0.6 * self.members.iter().map(|member| member.worth).sum::<f32>()
    }

    /// The spread of its residuals, in standard errors, if it has picks to spare.
    pub fn spread(&self) -> Option<f64> {
        let mut misses: Vec<f64> =
            self.evidence.iter().map(|(_, found)| found.residual_s.abs() / found.error_s).collect();
        let count = misses.len() as f64;
        // 0.765 is the median size of Student's t, and four of the residuals are spent on the source.
        Some(locate::median(&mut misses).filter(|_| count >= 10.0)? / 0.765 * (count / (count - 4.0)).sqrt())
    }
}

pub struct Scene<'a> {
    tables: &'a TravelTimes,
    sites: &'a Sites,
    epoch: Time,
    now: Time,
    /// In order of station and phase, and then of time.
    candidates: Vec<Candidate<'a>>,
    receivers: Option<Receivers<'a>>,
    crowd: Crowd,
    own: Option<u64>,
}

impl<'a> Scene<'a> {
    /// The arrivals come in order of time. Those of the event `own` cost nothing.
    pub fn new(
        tables: &'a TravelTimes,
        sites: &'a Sites,
        [epoch, now]: [Time; 2],
        mut arrivals: Vec<(Key, &'a Arrival)>,
        own: Option<u64>,
        crowd: Crowd,
    ) -> Self {
        let span_s = arrivals.first().zip(arrivals.last()).map_or(0.0, |(a, b)| b.0.0.seconds_since(a.0.0)).max(30.0);
        arrivals.sort_by_key(|(_, arrival)| arrival.slot());
        let share = if own.is_none() { NEWCOMERS_PRICE } else { 1.0 };
        let (usual_noise, mut candidates) = (sites.usual_noise(epoch), Vec::with_capacity(arrivals.len()));
        for rivals in arrivals.chunk_by(|a, b| a.1.slot() == b.1.slot()) {
            let slot = rivals[0].1.slot();
            let price = |arrival: &Arrival| {
                arrival.claim.filter(|claim| Some(claim.event) != own).map_or(0.0, |claim| claim.worth * share)
            };
            // Of several unexplained arrivals at a station, all but one are noise to any one event.
            let others = rivals.iter().filter(|(_, arrival)| arrival.is_unexplained(own)).skip(1).count() as f64;
            let ((hit_rate, own_noise), term_s) = (sites.habits(slot, epoch), tables.term_s(slot.0, slot.1));
            let noise_per_s = usual_noise.max(own_noise).max(others / span_s);
            candidates.extend(rivals.iter().map(|&(key, arrival)| Candidate {
                key,
                arrival,
                time_s: key.0.seconds_since(epoch) - term_s,
                hit_rate,
                noise_per_s,
                price: price(arrival),
            }));
        }
        Self { tables, sites, epoch, now, candidates, receivers: None, crowd, own }
    }

    /// Chooses picks and fits the source to them in turn, until neither changes.
    pub fn converge(&mut self, start: Source, rounds: usize, fewest: usize) -> Option<Account> {
        let mut account = self.assess(start);
        for round in 0..rounds {
            if account.evidence.len() < fewest {
                return None;
            }
            let next = self.assess(self.fit(&account)?);
            let is_same = next.evidence.iter().map(|e| e.0).eq(account.evidence.iter().map(|e| e.0));
            account = next;
            if is_same && round > 0 {
                break;
            }
        }
        Some(account)
    }

    fn fit(&self, account: &Account) -> Option<Source> {
        let observe = |&(index, found): &(usize, Match)| {
            let Candidate { arrival, time_s, .. } = self.candidates[index];
            let (station, receiver, grade) = (arrival.station, arrival.receiver, arrival.pick.grade());
            Observation { index, station, receiver, time_s, grade, share: 1.0, error_s: found.error_s, limit_s: 1e3 }
        };
        let mut problem = Problem::of(self.tables, self.epoch, account.evidence.iter().map(observe).collect());
        let fit = problem.descend(account.source.trial(self.epoch), 0.5);
        Some(Source::at(fit.trial, self.epoch, locate::covariance(fit.normal)?, account.source.heard_to_km))
    }

    /// Gives each station and phase its best pick, and finds how far the source is heard.
    pub fn assess(&mut self, mut source: Source) -> Account {
        let Self { tables, candidates, .. } = self;
        let receivers =
            self.receivers.get_or_insert_with(|| Receivers::new(tables, candidates.iter().map(|c| c.arrival.receiver)));
        let paths = receivers.paths(source.position, source.depth_km);
        let (origin_s, roughness) = (source.time.seconds_since(self.epoch), self.sites.roughness());
        let compare = |(index, candidate): (usize, &Candidate)| {
            let (path, pick) = (Paths::nth(paths, index), &candidate.arrival.pick);
            let found = source.compare(
                &path,
                candidate.time_s - origin_s,
                (pick.phase, pick.grade()),
                roughness,
                candidate.noise_per_s,
            )?;
            (found.fit > 0.0).then_some((index, found, path.distance_km))
        };
        let mut matches: Vec<(usize, Match, f32)> = candidates.iter().enumerate().filter_map(compare).collect();
        // A burst of false picks shows in what the source leaves over, sooner than in the stations' records.
        let is_free = |index: usize| candidates[index].arrival.is_unexplained(self.own);
        let left_over = self.crowd.count.saturating_sub(matches.iter().filter(|found| is_free(found.0)).count());
        let least_noise_per_s = self.sites.noise_of(left_over as f64 / self.crowd.span_s);
        for (index, found, _) in &mut matches {
            if candidates[*index].noise_per_s < least_noise_per_s {
                found.fit += ((candidates[*index].noise_per_s / least_noise_per_s) as f32).ln();
            }
        }
        let by_slot = || matches.chunk_by(|a, b| candidates[a.0].arrival.slot() == candidates[b.0].arrival.slot());
        let best_of = |rivals: &[(usize, Match, f32)]| {
            let merit = |&(index, found, _): &(usize, Match, f32)| {
                let Candidate { arrival, price, .. } = candidates[index];
                // A pick that the locator may use is not displaced by its twin that it may not.
                found.fit - price + f32::from(arrival.pick.is_for_locating())
            };
            let active = rivals.iter().filter(|rival| candidates[rival.0].arrival.role == Role::Active);
            active.max_by(|a, b| merit(a).total_cmp(&merit(b))).copied()
        };
        let best: Vec<_> = by_slot().map(best_of).collect();
        let offers = best.iter().flatten().map(|&(index, found, distance_km)| {
            (found.fit - candidates[index].price, candidates[index].hit_rate, distance_km)
        });
        let score;
        (score, source.heard_to_km) = hearing(self.sites, &source, self.now, offers);

        let mut account = Account {
            source,
            members: Vec::with_capacity(matches.len()),
            score,
            evidence: Vec::with_capacity(best.len()),
        };
        for (rivals, best) in by_slot().zip(best) {
            let worth = |&(index, found, distance_km): &(usize, Match, f32)| {
                event::worth(found.fit, candidates[index].hit_rate, distance_km, account.source.heard_to_km)
            };
            let holder = best
                .map(|best| (best, worth(&best)))
                .filter(|(best, worth)| *worth > candidates[best.0].price.max(TOKEN_WORTH));
            for rival in rivals {
                let Candidate { key, arrival, time_s, price, .. } = candidates[rival.0];
                let worth = match holder {
                    Some((best, worth)) if best.0 == rival.0 => worth,
                    _ if price > 0.0 => continue,
                    Some((best, _)) if (time_s - candidates[best.0].time_s).abs() <= TWIN_S => TOKEN_WORTH,
                    None if arrival.role == Role::Passive && worth(rival) > 0.0 => TOKEN_WORTH,
                    _ => continue,
                };
                account.members.push(Member {
                    key,
                    slot: arrival.slot(),
                    worth,
                    is_for_locating: arrival.pick.is_for_locating(),
                });
            }
            account.evidence.extend(holder.map(|(best, _)| (best.0, best.1)));
        }
        account
    }
}

/// The best score over the distances to which a source may be heard, and that distance. Within it, a station that is
/// silent counts against the source. An offer is a pick's fit, its station's hit rate and its distance.
fn hearing(sites: &Sites, source: &Source, now: Time, offers: impl Iterator<Item = (f32, f32, f32)>) -> (f32, f32) {
    let (mut inside, mut outside, mut last_band) = ([0.0; BANDS], Vec::new(), 0);
    for (fit, hit_rate, distance_km) in offers {
        let band = band_of(distance_km * distance_km);
        inside[band] += event::worth(fit, hit_rate, 0.0, 1.0).max(0.0);
        // Its worth if the source were heard to 1 km, to which the log of the real distance is added twice.
        outside.push((band, event::worth(fit, hit_rate, distance_km.max(1.01), 1.0)));
        last_band = last_band.max(band);
    }
    let reached_km2 =
        SLOWEST_KM_S.map(|speed| (speed * now.seconds_since(source.time).max(0.0)).powi(2) - source.depth_km.powi(2));
    for site in sites.all() {
        let squared_km2 = site.position.squared_chord_km2(source.position);
        let silence =
            |phase: Phase| if squared_km2 <= reached_km2[phase as usize] { site.silence[phase as usize] } else { 0.0 };
        inside[band_of(squared_km2 as f32)] += silence(Phase::P) + silence(Phase::S);
    }
    // An event is heard at least as far as its third pick, or none would ever answer for its silent neighbours.
    outside.sort_unstable_by_key(|offer| offer.0);
    let (first_band, mut within, mut best) = (outside.get(2).map_or(last_band, |offer| offer.0), 0.0, (f32::MIN, 0.0));
    for (band, own) in inside.iter().enumerate().take(last_band + 1) {
        within += own;
        if band >= first_band {
            let (edge_km, beyond) = (outer_edge_km(band), &outside[outside.partition_point(|offer| offer.0 <= band)..]);
            let lift = 2.0 * edge_km.ln();
            let score = within - 2.0 * (1.0 + edge_km / USUAL_HEARING_KM).ln()
                + beyond.iter().map(|offer| (offer.1 + lift).max(0.0)).sum::<f32>();
            best = if score > best.0 { (score, edge_km) } else { best };
        }
    }
    best
}
