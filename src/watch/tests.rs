use std::sync::LazyLock;

use super::*;
use crate::evaluate::{Pool, Scenario, Trial, simulated_pools, trial, trials};
use crate::focal::Vector;
use crate::testing::random;

static POOLS: LazyLock<Vec<Pool>> = LazyLock::new(|| simulated_pools(700, 7));
const SUDDEN: Scenario = Scenario::Rotation { degrees: 45.0, over_events: 1 };

fn run(scenario: Scenario, settings: WatchSettings, seed: u64) -> Trial {
    trial(&POOLS[0], scenario, settings, &POOLS[0].inventory, seed)
}

fn observe(watch: &mut Watch, sightings: impl IntoIterator<Item = Sighting>) -> Vec<Alert> {
    sightings.into_iter().flat_map(|sighting| watch.observe(sighting, &["r".into()], &POOLS[0].inventory)).collect()
}

fn states(alerts: &[Alert]) -> Vec<AlertState> {
    let mut states: Vec<_> = alerts.iter().map(|alert| alert.state).collect();
    states.dedup();
    states
}

/// The same events, but in another order and an hour apart.
fn retimed<'a>(sightings: impl IntoIterator<Item = &'a Sighting>) -> Vec<Sighting> {
    let at = |(hour, sighting): (u32, &Sighting)| Sighting {
        event_id: format!("r{hour}").into(),
        time: Time::default().plus_seconds(f64::from(hour) * 3_600.0),
        ..sighting.clone()
    };
    (0..).zip(sightings).map(at).collect()
}

#[test]
fn artefacts_are_not_shifts() {
    use Scenario::*;
    for scenario in [Steady, HalfDark, HalfNew, BusiestReversed, NoisierPicker, Swarms, Migration] {
        let trials = trials(&POOLS, scenario, 1, WatchSettings::default(), 1).concat();
        assert!(trials.iter().all(|trial| trial.shifts == 0 && trial.watched_events > 500), "{scenario:?}");
        assert_eq!(trials.iter().any(|trial| trial.migrations > 0), scenario == Migration);
    }
}

#[test]
fn a_lasting_rotation_gives_one_alert_that_explains_it_and_becomes_the_baseline() {
    let stream = SUDDEN.stream(&POOLS[0], &mut random(1));
    let alerts = observe(&mut Watch::default(), stream.sightings.clone());
    assert_eq!(states(&alerts), [AlertState::Raised, AlertState::Updated, AlertState::Resolved]);
    let last = alerts.last().unwrap();
    assert!(alerts.iter().all(|alert| alert.id == last.id) && last.revision as usize == alerts.len());
    assert_eq!((last.kind, last.resolution), (AlertKind::StressShift, Some(Resolution::NewBaseline)));

    let Evidence::Shift(shift) = &last.evidence else { panic!("{last:?}") };
    let hours_off = |time: Time| time.seconds_since(stream.sightings[stream.change_at].time) / 3_600.0;
    assert!((0.0..40.0).contains(&hours_off(last.time)) && hours_off(shift.after.first).abs() <= 10.0, "{last:?}");
    assert!(
        (shift.rotation_deg - 45.0).abs() < 3.0 * shift.rotation_error_deg && shift.rotation_error_deg < 4.0,
        "{shift:?}"
    );
    assert!(shift.before.axes.p.axis.vector().dot(&POOLS[0].mechanism.p).abs() > 0.99 && shift.center_moved_km < 3.0);
}

#[test]
fn a_change_that_passes_resolves_its_alert_and_raises_no_other() {
    let stream = SUDDEN.stream(&POOLS[0], &mut random(2));
    let (before, after) = stream.sightings.split_at(stream.change_at);
    let alerts =
        observe(&mut Watch::default(), retimed(before[..150].iter().chain(&after[..70]).chain(&before[150..])));
    assert_eq!(alerts.iter().filter(|alert| alert.state == AlertState::Raised).count(), 1);
    assert_eq!(alerts.last().unwrap().resolution, Some(Resolution::Returned));
}

#[test]
fn a_quarter_turn_that_reverses_every_station_is_a_shift_and_blames_none() {
    let pool = &POOLS[1];
    assert!(pool.mechanism.t.cross(&pool.mechanism.p).dot(&Vector::z()).abs() > 0.95);
    let trial =
        trial(pool, Scenario::Rotation { degrees: 90.0, over_events: 1 }, WatchSettings::default(), &pool.inventory, 1);
    assert!(trial.shifts == 1 && trial.wrong_stations.is_empty(), "{trial:?}");
}

#[test]
fn a_slow_drift_is_found_and_a_rotation_below_the_minimum_is_not() {
    assert!(
        run(Scenario::Rotation { degrees: 30.0, over_events: 400 }, WatchSettings::default(), 1).shift_delay.is_some()
    );
    let thirty = Scenario::Rotation { degrees: 30.0, over_events: 1 };
    assert_eq!(
        [15.0, 60.0]
            .map(|min_rotation_deg| run(thirty, WatchSettings { min_rotation_deg, ..Default::default() }, 1).shifts),
        [1, 0]
    );
}

#[test]
fn a_tighter_budget_waits_for_more_evidence() {
    let delay = |events_per_false_alarm| {
        let settings = WatchSettings { events_per_false_alarm, ..Default::default() };
        run(Scenario::Rotation { degrees: 25.0, over_events: 1 }, settings, 3).shift_delay.unwrap()
    };
    assert!(delay(1e3) < delay(1e11));
}

#[test]
fn a_reversed_station_is_set_aside_from_its_onset_until_it_recovers() {
    let mut sightings = Scenario::Steady.stream(&POOLS[0], &mut random(4)).sightings;
    // The station that tells most: one that is busy, and clear of the nodal planes.
    let motions = || sightings.iter().flat_map(|sighting| &sighting.motions).map(|(motion, _)| motion);
    let say = |station: u64| {
        let own = motions().filter(|motion| motion.station == station);
        own.map(|motion| motion.weight() * POOLS[0].mechanism.amplitude(&motion.direction()).abs()).sum::<f64>()
    };
    let station = POOLS[0].stations.iter().copied().max_by(|&a, &b| say(a).total_cmp(&say(b))).unwrap();
    let name = POOLS[0].inventory.by_key(station).unwrap().name();
    for (motion, _) in sightings[200..400]
        .iter_mut()
        .flat_map(|sighting| &mut sighting.motions)
        .filter(|(motion, _)| motion.station == station)
    {
        motion.polarity = motion.polarity.opposite();
    }
    let mut watch = Watch::default();
    let alerts = observe(&mut watch, sightings.clone());
    assert_eq!(states(&alerts), [AlertState::Raised, AlertState::Resolved]);
    assert!(
        alerts[0].time <= sightings[250].time
            && matches!(&alerts[0].evidence, Evidence::Station(s) if s.name() == name),
        "{:?} {:?}",
        alerts[0].event_id,
        alerts[0].evidence
    );
    let is_aside = |index: usize| watch.stations.set_aside().covers(station, sightings[index].time);
    assert_eq!([180, 220, 380, 420].map(is_aside), [false, true, true, false]);
}

#[test]
fn a_region_says_when_it_is_not_watched_and_a_new_model_is_no_shift() {
    let mut stream = SUDDEN.stream(&POOLS[0], &mut random(5));
    stream.sightings[stream.change_at..].iter_mut().for_each(|sighting| sighting.model_version = "new".into());
    let (mut watch, (old, new)) = (Watch::default(), stream.sightings.split_at(stream.change_at));
    assert_eq!(watch.vigilance("r"), Vigilance::TooFewEvents(0));
    assert_eq!((observe(&mut watch, old.to_vec()), watch.vigilance("r")), (vec![], Vigilance::Watched));
    assert_eq!((observe(&mut watch, new[..10].to_vec()), watch.vigilance("r")), (vec![], Vigilance::TooFewEvents(10)));
    assert_eq!(observe(&mut watch, new[10..].to_vec()), []);
}

#[test]
fn what_is_remembered_does_not_grow_with_the_stream() {
    let once = Scenario::Steady.stream(&POOLS[1], &mut random(6)).sightings;
    let (mut watch, long) = (Watch::default(), retimed(once.iter().cycle().take(4 * once.len())));
    let sizes: Vec<usize> = long
        .chunks(once.len())
        .map(|pass| {
            observe(&mut watch, pass.to_vec());
            postcard::to_stdvec(&(&watch.regions, &watch.stations)).unwrap().len()
        })
        .collect();
    assert!(sizes[3] < sizes[0] * 103 / 100, "{sizes:?}");
}
