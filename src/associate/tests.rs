//! Picks come from straight rays in a uniform earth, and the truth is known.

use std::collections::{BTreeMap, BTreeSet};

use geographiclib_rs::{Geodesic, InverseGeodesic};
use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::network::{Hypocentre, Station};
use crate::simulate::{self, Random, normal, offset};
use crate::testing::{random, seeded};
use crate::travel::{ModelRow, VelocityModel};

const START: Time = Time::from_micros(1_600_000_000_000_000);

/// A pick, and the number of its earthquake if it has one.
type Known = (Pick, Option<usize>);

struct Network {
    centre: [f64; 2],
    places: Vec<[f64; 2]>,
    inventory: Arc<Inventory>,
    /// Of P and of S. A model reaches past 400 km only if it is as fast as the mantle.
    speeds_km_s: [f64; 2],
}

impl Network {
    fn new(centre: [f64; 2], stations: u32, radius_km: f64) -> Self {
        let place = |index| {
            offset(centre, f64::from(index) * 137.5, radius_km * (f64::from(index + 1) / f64::from(stations)).sqrt())
        };
        let places: Vec<_> = (0..stations).map(place).collect();
        let stations =
            places.iter().enumerate().map(|(index, at)| Station::new("XX", &format!("S{index}"), at[0], at[1], 0.0));
        Self {
            centre,
            inventory: Arc::new(stations.collect::<Vec<_>>().into()),
            places,
            speeds_km_s: if radius_km < 150.0 { [6.0, 3.5] } else { [7.8, 4.5] },
        }
    }

    fn picks(&self, number: usize, time_s: f64, at: Hypocentre, random: &mut Random) -> Vec<Known> {
        let mut picks = Vec::new();
        for (index, place) in self.places.iter().enumerate() {
            let metres: f64 = Geodesic::wgs84().inverse(at.latitude, at.longitude, place[0], place[1]);
            for (phase, speed, share) in [(Phase::P, self.speeds_km_s[0], 0.9), (Phase::S, self.speeds_km_s[1], 0.6)] {
                let time = START.plus_seconds(time_s + at.depth_km.hypot(metres / 1e3) / speed + 0.05 * normal(random));
                picks.extend(
                    random
                        .random_bool(share)
                        .then(|| (Pick::new("XX", &format!("S{index}"), phase, time), Some(number))),
                );
            }
        }
        picks
    }

    /// Earthquakes so far apart, and so many false picks for each true one.
    fn stream(&self, events: usize, every_s: f64, within_km: f64, false_share: f64, random: &mut Random) -> Vec<Known> {
        let mut picks = Vec::new();
        for number in 0..events {
            let at = simulate::hypocentre(self.centre, within_km, 3.0..15.0, random);
            picks.extend(self.picks(number, every_s * (number as f64 + random.random_range(0.0..0.4)), at, random));
        }
        for _ in 0..(picks.len() as f64 * false_share) as usize {
            let (station, phase) =
                (random.random_range(0..self.places.len()), [Phase::P, Phase::S][random.random_range(0..2)]);
            let time = START.plus_seconds(random.random_range(-30.0..every_s * events as f64 + 30.0));
            picks.push((Pick::new("XX", &format!("S{station}"), phase, time), None));
        }
        picks.sort_by_key(|(pick, _)| pick.time);
        picks
    }

    fn follower(&self) -> Follower {
        let rows = [ModelRow { depth_km: 0.0, vp_km_s: self.speeds_km_s[0], vs_km_s: Some(self.speeds_km_s[1]) }];
        let tables = Arc::new(TravelTimes::new(&VelocityModel::from_rows("uniform", &rows, None).unwrap().into()));
        let associator = Associator::new(
            AssociationSettings::for_layout(&self.inventory),
            self.inventory.clone(),
            tables,
            State::default(),
        );
        Follower { associator, events: BTreeMap::new(), serial: 0 }
    }

    fn associate(&self, picks: &[Known]) -> Events {
        let mut follower = self.follower();
        follower.feed(picks);
        follower.finish()
    }
}

type Events = BTreeMap<SmolStr, BTreeSet<Pick>>;

/// Knows only what the associator's changes tell it.
struct Follower {
    associator: Associator,
    events: Events,
    serial: u64,
}

impl Follower {
    fn feed(&mut self, picks: &[Known]) {
        for (pick, _) in picks {
            let inventory = self.associator.inventory.clone();
            let sensor = inventory.station_of(pick).unwrap().sensor(pick);
            self.serial += 1;
            self.associator.take(
                pick.clone(),
                self.serial,
                sensor.station.key(),
                (sensor.position, sensor.elevation_km),
            );
            self.follow();
        }
    }

    fn follow(&mut self) {
        for change in self.associator.changes() {
            assert!(match change {
                Change::Leaves(name, pick) => self.events.get_mut(&name).unwrap().remove(&pick),
                Change::Joins(name, pick) => self.events.entry(name).or_default().insert(pick),
            });
        }
        self.events.retain(|_, picks| !picks.is_empty());
    }

    fn wait(&mut self, quiet_s: f64) -> usize {
        self.associator.wait(quiet_s);
        self.follow();
        self.events.len()
    }

    fn finish(mut self) -> Events {
        self.associator.finish();
        self.follow();
        self.events
    }
}

/// One event for each earthquake and no other, with this share of the true picks in the right one.
fn assert_found(events: &Events, picks: &[Known], least_share: f64) {
    let truth: BTreeMap<&Pick, usize> = picks.iter().filter_map(|(pick, number)| Some((pick, (*number)?))).collect();
    let (mut found, mut right) = (Vec::new(), 0);
    for (name, own) in events {
        let mut votes = BTreeMap::<usize, usize>::new();
        own.iter().filter_map(|pick| truth.get(pick)).for_each(|number| *votes.entry(*number).or_default() += 1);
        let (number, count) = votes.into_iter().max_by_key(|vote| vote.1).unwrap_or_default();
        assert!(2 * count > own.len(), "{name} is no earthquake");
        found.push(number);
        right += count;
        for s in own.iter().filter(|pick| pick.phase == Phase::S) {
            assert!(
                own.iter().all(|p| p.phase == Phase::S || p.station != s.station || p.time < s.time),
                "S before P in {name}"
            );
        }
    }
    found.sort_unstable();
    assert_eq!(found, Vec::from_iter(BTreeSet::from_iter(truth.values().copied())));
    assert!(right as f64 >= least_share * truth.len() as f64, "{right} of {}", truth.len());
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn overlapping_aftershocks_are_told_apart_among_as_many_false_picks(
        centre in prop::sample::select(vec![[51.5, 0.0], [-17.0, 180.0]]), seed: u64,
    ) {
        // The S wave takes 15 s to cross the network.
        let network = Network::new(centre, 24, 45.0);
        let picks = network.stream(25, 10.0, 15.0, 1.0, &mut random(seed));
        assert_found(&network.associate(&picks), &picks, 0.93);
    }

    #[test]
    fn picks_may_come_late_and_out_of_order(seed: u64) {
        let (network, mut random) = (Network::new([35.0, 139.0], 16, 40.0), random(seed));
        let mut picks = network.stream(20, 40.0, 25.0, 0.3, &mut random);
        picks.sort_by_cached_key(|(pick, _)| pick.time.plus_seconds(random.random_range(0.0..90.0)));
        assert_found(&network.associate(&picks), &picks, 0.97);
    }

    #[test]
    fn the_defaults_serve_a_mine_and_a_nation(radius_km in prop::sample::select(vec![3.0, 500.0]), seed: u64) {
        let network = Network::new([-26.0, 27.0], 14, radius_km);
        let picks = network.stream(10, 20.0 + radius_km, radius_km / 2.0, 0.2, &mut random(seed));
        assert_found(&network.associate(&picks), &picks, 0.97);
    }
}

#[test]
fn events_outside_the_network_are_found_where_they_are_and_not_at_its_edge_or_the_surface() {
    let (network, mut random) = (Network::new([40.0, -124.0], 20, 30.0), random(1));
    for (azimuth_deg, distance_km, depth_km) in [(270.0, 60.0, 20.0), (10.0, 150.0, 30.0), (140.0, 5.0, 70.0)] {
        let [latitude, longitude] = offset(network.centre, azimuth_deg, distance_km);
        let truth = Hypocentre { latitude, longitude, depth_km };
        let mut picks = network.picks(0, 0.0, truth, &mut random);
        picks.sort_by_key(|(pick, _)| pick.time);
        let mut follower = network.follower();
        follower.feed(&picks);
        follower.wait(100.0);
        assert_found(&follower.events, &picks, 1.0);
        let source = &follower.associator.state.events.values().next().unwrap().source;
        assert!(source.position.distance_km(truth.position()) < 8.0 && source.depth_km > depth_km / 4.0, "{source:?}");
    }
}

#[test]
fn false_picks_alone_make_no_event_and_expire() {
    let network = Network::new([0.0, 30.0], 30, 50.0);
    let mut picks = network.stream(60, 60.0, 10.0, 2.0, &mut random(2));
    picks.retain(|(_, number)| number.is_none());
    let mut follower = network.follower();
    for some in picks.chunks(200) {
        follower.feed(some);
        assert!(follower.events.is_empty() && follower.associator.picks_held() < 1_000);
    }
    follower.wait(1_000.0);
    assert_eq!((follower.associator.picks_held(), follower.associator.take_unused()), (0, picks.len() as u64));
}

#[test]
fn one_arrival_under_two_ids_or_from_two_sensors_makes_no_second_event() {
    let network = Network::new([0.0, 30.0], 12, 30.0);
    let once = network.stream(5, 60.0, 10.0, 0.0, &mut random(3));
    let copies = |(pick, number): &Known| {
        let second_sensor = Pick { channel: "HNZ".into(), time: pick.time.plus_seconds(0.08), ..pick.clone() };
        [pick.clone(), pick.clone(), Pick { id: format!("again {}", pick.time).into(), ..pick.clone() }, second_sensor]
            .map(|pick| (pick, *number))
    };
    let picks: Vec<Known> = once.iter().flat_map(copies).collect();
    assert_found(&network.associate(&picks), &picks, 0.98);
}

#[test]
fn an_event_follows_revisions_and_is_withdrawn_with_its_picks() {
    let network = Network::new([0.0, 30.0], 12, 30.0);
    let mut picks = network.stream(1, 60.0, 10.0, 0.0, &mut random(4));
    picks.iter_mut().enumerate().for_each(|(index, (pick, _))| pick.id = index.to_string().into());
    let mut follower = network.follower();
    follower.feed(&picks);
    assert_eq!(follower.wait(2.0), 1);

    let revised = Pick { time: picks[3].0.time.plus_seconds(0.1), revision: 1, ..picks[3].0.clone() };
    follower.feed(&[(revised.clone(), None), picks[3].clone()]);
    let own = follower.events.values().next().unwrap();
    assert!(own.contains(&revised) && !own.contains(&picks[3].0) && own.len() == picks.len());

    for (pick, _) in &picks[4..] {
        follower.associator.retract(&Retraction::ById { id: pick.id.clone(), revision: 0 });
    }
    follower.feed(&picks);
    assert_eq!(follower.wait(100.0), 0);
}

#[test]
fn an_event_founded_on_two_earthquakes_picks_is_split_when_the_rest_come() {
    let (network, mut random) = (Network::new([0.0, 30.0], 20, 20.0), random(5));
    let at = Hypocentre { latitude: 0.02, longitude: 30.01, depth_km: 8.0 };
    let picks = [network.picks(0, 0.0, at, &mut random), network.picks(1, 4.0, at, &mut random)].concat();
    // The first's P and the second's S fit one deeper source.
    let (mut early, mut late): (Vec<Known>, Vec<Known>) =
        picks.iter().cloned().partition(|(pick, number)| (pick.phase == Phase::P) == (*number == Some(0)));
    [&mut early, &mut late].into_iter().for_each(|picks| picks.sort_by_key(|(pick, _)| pick.time));
    let mut follower = network.follower();
    follower.feed(&early);
    follower.wait(2.0);
    follower.feed(&late);
    assert_found(&follower.finish(), &picks, 0.95);
}

#[test]
fn a_wrong_clock_and_a_jump_back_in_time_lose_nothing() {
    let network = Network::new([0.0, 30.0], 12, 30.0);
    let mut picks = network.stream(60, 50.0, 10.0, 0.0, &mut random(6));
    let middle = picks.iter().position(|(_, number)| *number == Some(30)).unwrap();
    picks.rotate_left(middle);
    for (pick, number) in picks.iter_mut().filter(|(pick, _)| pick.station.as_str() == "S3") {
        (pick.time, *number) = (pick.time.plus_seconds(3e7), None);
    }
    assert_found(&network.associate(&picks), &picks, 0.98);
}

#[test]
fn a_restart_at_any_point_changes_no_id_and_no_pick() {
    let network = Network::new([0.0, 30.0], 16, 40.0);
    let picks = network.stream(30, 15.0, 20.0, 0.5, &mut random(7));
    let mut follower = network.follower();
    for some in picks.chunks(37) {
        follower.feed(some);
        follower.associator.state =
            postcard::from_bytes(&postcard::to_stdvec(follower.associator.state()).unwrap()).unwrap();
    }
    let events = follower.finish();
    assert!(events.len() == 30 && events == network.associate(&picks));
}
