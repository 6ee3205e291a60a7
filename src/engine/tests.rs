use std::collections::BTreeMap;

use proptest::prelude::*;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::*;
use crate::focal::Axis;
use crate::formats::messages;
use crate::network::{Area, Facts, FirstMotion, Inventory, Phase, Pick, Region, Retraction, Station, Time, Volume};
use crate::proto::v1;
use crate::simulate::{self, Demo, Picker, Quake};
use crate::store::Store;
use crate::testing::{random, seeded};
use crate::travel::built_in;

const START: Time = Time::from_micros(1_600_000_000_000_000);

/// Windows far shorter than the stream, so that events are forgotten and recalled.
fn stream(events: usize) -> (Settings, Vec<Vec<PickMessage>>) {
    let mut demo = Demo::new(START);
    let settings =
        Settings { windows: WindowSettings { events: 6, days: 0.05 }, alerts: None, ..demo.settings.clone() };
    (settings, (0..events).map(|_| demo.next_event()).collect())
}

fn engine(settings: &Settings) -> Engine<Store> {
    Engine::new(settings, Store::temporary().unwrap()).unwrap()
}

fn feed(engine: &mut Engine<Store>, messages: impl IntoIterator<Item = PickMessage>) -> Vec<Outcome> {
    let outcomes = messages.into_iter().map(|message| engine.take(&"test".into(), message).unwrap()).collect();
    engine.hand_over().unwrap();
    outcomes
}

/// What a subscriber knows, brought up to date.
fn show(engine: &mut Engine<Store>, shown: &mut BTreeMap<String, v1::Region>) {
    shown.extend(
        engine.changed_regions().unwrap().iter().map(messages::region).map(|region| (region.name.clone(), region)),
    );
}

fn pick_of(message: &mut PickMessage) -> &mut Pick {
    let PickMessage::Pick { pick, .. } = message else { panic!("not a pick") };
    pick
}

fn history(engine: &mut Engine<Store>) -> Vec<v1::Axes> {
    let window =
        |update| if let Update::History { window, .. } = update { Some(messages::axes(&window)) } else { None };
    engine.aggregator.updates().into_iter().filter_map(window).collect()
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn the_incremental_state_equals_a_recomputation(seed: u64) {
        let (settings, mut events) = stream(90);
        let mut random = random(seed);
        let (mut messy, mut late) = (Vec::new(), Vec::new());
        for index in 0..events.len() {
            let event_id = events[index][0].event_id().clone();
            (0..).zip(&mut events[index]).for_each(|(number, message)| pick_of(message).id = format!("p{number}").into());
            messy.extend(events[index].clone());
            let retract = |number| PickMessage::Retract { event_id: event_id.clone(), retraction: Retraction::ById { id: format!("p{number}").into(), revision: 0 } };
            match random.random_range(0..4) {
                // Withdrawn whole.
                0 => late.extend((0..std::mem::take(&mut events[index]).len()).map(retract)),
                // Revised into the picks of an event at another time, in another region.
                1 if index + 1 < events.len() => {
                    late.extend((events[index + 1].len()..events[index].len()).map(retract));
                    events[index] = events[index + 1].clone();
                    for (number, message) in events[index].iter_mut().enumerate() {
                        let pick = Pick { id: format!("p{number}").into(), revision: 1, ..pick_of(message).clone() };
                        *message = PickMessage::Pick { event_id: event_id.clone(), pick };
                    }
                    late.extend(events[index].clone());
                }
                _ => late.extend(events[index].iter().take(5).cloned()),
            }
        }
        late.chunks_mut(300).for_each(|chunk| chunk.shuffle(&mut random));

        // Each kind of store has its own way to find a reopened event's picks.
        let store = if seed.is_multiple_of(2) { Store::temporary() } else { Store::for_one_run() };
        let (mut incremental, mut shown) = (Engine::new(&settings, store.unwrap()).unwrap(), BTreeMap::new());
        for burst in messy.chunks(23).chain(late.chunks(37)) {
            feed(&mut incremental, burst.to_vec());
            incremental.refine().unwrap();
            incremental.tick(random.random_range(0.0..12.0)).unwrap();
            if random.random_bool(0.3) {
                show(&mut incremental, &mut shown);
            }
        }
        incremental.finish().unwrap();
        show(&mut incremental, &mut shown);

        let (mut fresh, mut expected) = (engine(&settings), BTreeMap::new());
        feed(&mut fresh, events.concat());
        fresh.finish().unwrap();
        show(&mut fresh, &mut expected);
        prop_assert!(expected.values().all(|region| region.all.as_ref().unwrap().events > 8));
        prop_assert_eq!(shown, expected);
    }
}

#[test]
fn an_event_is_refined_as_picks_come_and_settles_when_quiet() {
    let (settings, events) = stream(1);
    let mut engine = engine(&settings);
    for burst in events[0].chunks(10) {
        feed(&mut engine, burst.to_vec());
        engine.refine().unwrap();
        engine.tick(29.0).unwrap();
    }
    engine.tick(1.0).unwrap();
    let state = |update| {
        if let Update::Event { solution, .. } = update {
            Some((solution.pick_count(), solution.is_settled))
        } else {
            None
        }
    };
    let states: Vec<_> = engine.aggregator.updates().into_iter().filter_map(state).collect();
    assert_eq!(states[..2], [(10, false), (20, false)]);
    assert_eq!(states.iter().filter(|state| state.1).collect::<Vec<_>>(), [&(events[0].len(), true)]);
}

#[test]
fn a_wrong_clock_settles_nothing_and_ages_no_window() {
    let (settings, events) = stream(20);
    let mut engine = engine(&settings);
    feed(&mut engine, events.concat());
    let mut wrong = events[19][0].clone();
    for days in 300..305 {
        pick_of(&mut wrong).time = START.plus_seconds(f64::from(days) * Time::DAY_S);
        feed(&mut engine, [wrong.clone()]);
    }
    assert_eq!(engine.locator.events_open(), 1);
    engine.finish().unwrap();
    assert!(engine.changed_regions().unwrap().iter().all(|view| view.by_time.stack.events >= 3));
}

#[test]
fn history_does_not_depend_on_the_speeds_of_sources() {
    let (settings, events) = stream(40);
    let mut one = engine(&settings);
    feed(&mut one, events.concat());
    one.finish().unwrap();

    let mut two = engine(&settings);
    let sources: [Source; 2] = ["fast".into(), "slow".into()];
    sources.iter().for_each(|source| two.locator.set_behind(source, true));
    for (parity, source) in sources.iter().enumerate() {
        for message in events.iter().skip(parity).step_by(2).flatten() {
            two.take(source, message.clone()).unwrap();
        }
        two.locator.set_behind(source, false);
        (0..2).for_each(|_| _ = two.tick(100.0).unwrap());
    }
    let expected = history(&mut one);
    assert_eq!((expected.len(), history(&mut two)), (80, expected));
}

#[test]
fn revisions_and_retractions_hold_in_any_order() {
    let (_, mut events) = stream(1);
    let first = Pick { id: "a".into(), ..pick_of(&mut events[0][0]).clone() };
    let later = |seconds, revision| Pick { time: first.time.plus_seconds(seconds), revision, ..first.clone() };

    let mut picks = EventPicks::default();
    let changes = [first.clone(), later(1.0, 0), first.clone(), later(3.0, 2), later(2.0, 1)]
        .map(|pick| picks.add(pick).unwrap());
    assert_eq!((changes, picks.picks()), ([true, true, false, true, false], &[later(3.0, 2)][..]));

    let mut picks = EventPicks::default();
    picks.retract(Retraction::ById { id: "a".into(), revision: 1 }).unwrap();
    assert_eq!([later(2.0, 1), later(3.0, 2)].map(|pick| picks.add(pick).unwrap()), [false, true]);
    picks.retract(Retraction::ByReading(Box::new(later(3.0, 0)))).unwrap();
    assert!(picks.picks().is_empty());
}

#[test]
fn a_station_gives_its_best_vertical_first_motion_or_none() {
    let (settings, mut events) = stream(1);
    let mut picks: Vec<Pick> = events[0].iter_mut().map(|message| pick_of(message).clone()).collect();
    let nearest = picks.remove(0);
    let station = settings.survey.inventory.find("XX", &nearest.station).unwrap().key();
    let given = |readings: &[(&str, FirstMotion, u8)]| {
        let reading = |&(channel, motion, quality_code): &(&str, _, _)| Pick {
            channel: channel.into(),
            first_motion: Some(motion),
            quality_code,
            onset: None,
            ..nearest.clone()
        };
        let mut picks: Vec<Pick> = picks.iter().cloned().chain(readings.iter().map(reading)).collect();
        picks.sort();
        let motions = settings.survey.settle(&"e".into(), &picks, Default::default()).motions;
        motions
            .iter()
            .filter(|motion| motion.station == station)
            .map(|motion| motion.polarity.sign())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        given(&[("EHZ", FirstMotion::Down, 2), ("HHZ", FirstMotion::Up, 1), ("HHE", FirstMotion::Down, 0)]),
        [1.0]
    );
    assert_eq!(given(&[("EHZ", FirstMotion::Down, 0), ("HHZ", FirstMotion::Down, 0)]), [-1.0]);
    assert!(given(&[("EHZ", FirstMotion::Down, 0), ("HHZ", FirstMotion::Up, 0)]).is_empty());
}

#[test]
fn a_deep_source_seen_only_from_afar_gives_back_its_axes_whether_located_or_fixed() {
    const CENTRE: [f64; 2] = [-21.0, -179.5];
    // Both nodal planes cross the cone of these rays. One plane alone leaves the slip on it poorly known.
    let [p, t] = [[100.0, 30.0], [203.0, 21.3]].map(|[trend_deg, plunge_deg]| Axis { trend_deg, plunge_deg });
    let truth = crate::focal::DoubleCouple::from_axes(p, t);
    let (mut random, mut inventory) = (random(1), Inventory::default());
    for index in 0..70 {
        let [latitude, longitude] =
            simulate::offset(CENTRE, random.random_range(0.0..360.0), 111.2 * random.random_range(31.0..99.0));
        inventory.add(Station::new("XX", &format!("S{index}"), latitude, longitude, 200.0)).unwrap();
    }
    let survey = Survey::new(SurveySpec::plain(inventory, built_in("ak135", 32.0).unwrap()));
    let cylinder = Volume {
        area: Area::Circle { latitude: CENTRE[0], longitude: CENTRE[1], radius_km: 300.0 },
        depth_km: 500.0..700.0,
        magnitude: None,
    };
    let regions = Arc::new(RegionSet {
        regions: vec![Region { name: "deep".into(), volumes: vec![cylinder] }],
        meshes: Vec::new(),
    });
    let settings = Settings { survey, regions, ..stream(0).0 };
    for is_fixed in [false, true] {
        let mut engine = engine(&settings);
        for index in 0..60 {
            let (time, hypocentre) = (
                START.plus_seconds(f64::from(index) * 1e4),
                simulate::hypocentre(CENTRE, 100.0, 560.0..640.0, &mut random),
            );
            let quake = Quake { time, hypocentre, mechanism: simulate::scattered(&truth, &mut random) };
            let mut picks = Picker { detection: 0.8, time_error_s: 0.3, emergent_share: 0.2 }.picks(
                &settings.survey,
                &quake,
                &mut random,
            );
            picks.retain(|pick| pick.phase == Phase::P);
            let event_id: smol_str::SmolStr = index.to_string().into();
            let facts = Facts { origin: is_fixed.then_some((time, hypocentre)), ..Facts::default() };
            feed(&mut engine, [PickMessage::Facts { event_id: event_id.clone(), facts }]);
            feed(&mut engine, picks.into_iter().map(|pick| PickMessage::Pick { event_id: event_id.clone(), pick }));
            engine.finish().unwrap();
            let origin = engine.archive.solution(&event_id).unwrap().unwrap().origin.unwrap();
            assert!(
                (origin.hypocentre.cartesian_km() - hypocentre.cartesian_km()).norm()
                    < if is_fixed { 1e-9 } else { 40.0 },
                "{origin:?}"
            );
        }
        let stack = engine.changed_regions().unwrap().remove(0).all.stack;
        let axes = crate::stress::summarise(&stack).axes.unwrap();
        let misses = [axes.p.axis.angle_deg(&p), axes.t.axis.angle_deg(&t)];
        assert!(stack.events == 60 && misses.iter().all(|&miss| miss < 10.0), "{misses:?}");
    }
}

#[test]
fn a_magnitude_is_the_events_own_or_else_its_codas_and_can_limit_a_region() {
    let (mut settings, mut events) = stream(1);
    Arc::make_mut(&mut settings.regions).regions[0].volumes[0].magnitude = Some(3.0..9.0);
    let solve =
        |picks: &[Pick], magnitude| settings.survey.settle(&"e".into(), picks, Facts { magnitude, ..Facts::default() });
    let mut picks: Vec<Pick> = events[0].iter_mut().map(|message| pick_of(message).clone()).collect();
    assert!(solve(&picks, None).regions(&settings.regions).is_empty());
    picks.iter_mut().zip([80_000, 100_000, 900_000]).for_each(|(pick, coda_ms)| pick.coda_ms = Some(coda_ms));
    // Nishida's 4.1 log10(100) - 5.1.
    assert!((solve(&picks, None).magnitude.unwrap() - 3.1).abs() < 1e-9);
    assert_eq!([None, Some(2.9)].map(|given| solve(&picks, given).regions(&settings.regions).len()), [1, 0]);
}

#[test]
fn vector_instructions_and_the_portable_path_agree_to_the_bit() {
    let (settings, events) = stream(250);
    let settings = Settings { alerts: Some(Default::default()), ..settings };
    // An event at a time, so that all the work stays on this thread.
    let everything = || {
        let (mut engine, mut results) = (engine(&settings), Vec::new());
        for message in events.concat() {
            feed(&mut engine, [PickMessage::Pick { event_id: "".into(), pick: message.pick().unwrap().clone() }]);
            engine.associate().unwrap();
            results.extend(engine.aggregator.updates().into_iter().map(|update| match update {
                Update::History { window, .. } => format!("{:?}", messages::axes(&window)),
                Update::Mechanism(job) => format!("{:?}", job.solve(Default::default())),
                update => format!("{update:?}"),
            }));
        }
        results
    };
    let results = everything();
    assert!(
        ["Alert(", "Solved", "Axes", "Event"].iter().all(|kind| results.iter().any(|result| result.starts_with(kind)))
    );
    assert!(results == crate::simd::portably(everything));
}
