//! Picks without an event id, from the locator's door to the archive.

use super::*;
use crate::engine::{Engine, Solution};
use crate::network::Pick;
use crate::simulate::Demo;
use crate::store::Store;

fn stream(events: usize) -> (Settings, Vec<Vec<PickMessage>>) {
    let mut demo = Demo::new(Time::from_micros(1_600_000_000_000_000));
    (Settings { alerts: None, ..demo.settings.clone() }, (0..events).map(|_| demo.next_event()).collect())
}

fn nameless(message: &PickMessage) -> PickMessage {
    PickMessage::Pick { event_id: SmolStr::default(), pick: message.pick().unwrap().clone() }
}

fn feed(engine: &mut Engine<Store>, source: &str, messages: impl IntoIterator<Item = PickMessage>) {
    messages
        .into_iter()
        .for_each(|message| assert_eq!(engine.take(&source.into(), message).unwrap(), Outcome::Accepted));
    while engine.associate().unwrap() {}
}

/// The located events, and the first motions in the regions.
fn results(engine: &mut Engine<Store>) -> (Vec<(SmolStr, Vec<Pick>)>, u64) {
    engine.finish().unwrap();
    let mut events = Vec::new();
    let keep = |solution: Solution| {
        events.push((solution.event_id.clone(), solution.all_picks()));
        Ok::<_, ArchiveError>(())
    };
    engine.archive.visit(keep).unwrap();
    engine.aggregator.set_shares(crate::engine::Shares::all(), &engine.archive, |_| Ok::<_, ArchiveError>(())).unwrap();
    (events, engine.changed_regions().unwrap().iter().map(|view| view.all.stack.readings()).sum())
}

fn run(settings: &Settings, work: impl FnOnce(&mut Engine<Store>)) -> (Vec<(SmolStr, Vec<Pick>)>, u64) {
    let mut engine = Engine::new(settings, Store::temporary().unwrap()).unwrap();
    work(&mut engine);
    results(&mut engine)
}

#[test]
fn partitions_read_one_after_another_give_the_events_of_one_ordered_stream() {
    let (settings, events) = stream(250);
    let picks: Vec<PickMessage> = events.iter().flatten().map(nameless).collect();
    let expected = run(&settings, |engine| feed(engine, "one", picks.clone()));
    let found = run(&settings, |engine| {
        ["0", "1"].into_iter().for_each(|source| engine.locator.set_behind(&source.into(), true));
        for (parity, source) in ["0", "1"].into_iter().enumerate() {
            let is_own = |message: &&PickMessage| message.pick().unwrap().station.as_bytes()[2] as usize % 2 == parity;
            for batch in picks.iter().filter(is_own).cloned().collect::<Vec<_>>().chunks(1_000) {
                feed(engine, source, batch.to_vec());
                engine.checkpoint().unwrap();
                engine.locator = Locator::new(&settings, &engine.archive).unwrap();
                ["0", "1"][parity..].iter().for_each(|&source| engine.locator.set_behind(&source.into(), true));
            }
            engine.locator.set_behind(&source.into(), false);
        }
    });
    assert!(expected.0.len() == 250 && found == expected);
}

#[test]
fn an_earthquake_in_both_feeds_counts_once_under_the_agencys_id_whichever_comes_first() {
    let (settings, events) = stream(12);
    let expected = run(&settings, |engine| feed(engine, "agency", events.concat()));
    // The agency has every other pick, and the picker has all.
    let named = || events.iter().flat_map(|event| event.iter().step_by(2)).cloned();
    let unnamed = || events.iter().flatten().map(nameless);
    let picker_first = run(&settings, |engine| {
        feed(engine, "picker", unnamed());
        engine.finish().unwrap();
        feed(engine, "agency", named());
    });
    let agency_first = run(&settings, |engine| {
        feed(engine, "agency", named());
        feed(engine, "picker", unnamed());
    });
    assert!(picker_first == expected && agency_first == expected);
}

#[test]
fn part_of_an_old_event_delivered_again_joins_it() {
    let (settings, events) = stream(40);
    let picks: Vec<PickMessage> = events.iter().flatten().map(nameless).collect();
    let again = run(&settings, |engine| {
        feed(engine, "picker", picks.clone());
        feed(engine, "picker", events[2].iter().skip(5).map(nameless));
    });
    assert!(again == run(&settings, |engine| feed(engine, "picker", picks.clone())));
}

#[test]
fn silence_settles_an_associated_event_and_without_association_its_picks_are_refused() {
    let (settings, events) = stream(1);
    let mut engine = Engine::new(&settings, Store::temporary().unwrap()).unwrap();
    feed(&mut engine, "picker", events[0].iter().map(nameless));
    (0..40).for_each(|_| drop(engine.tick(1.0)));
    assert_eq!((engine.locator.events_open(), engine.archive.event_count().unwrap()), (0, 1));

    let mut engine = Engine::new(&Settings { association: None, ..settings }, Store::temporary().unwrap()).unwrap();
    let outcome = engine.take(&"picker".into(), nameless(&events[0][0])).unwrap();
    assert!(matches!(outcome, Outcome::Rejected(Reject { reason: RejectReason::NoEventId, .. })));
}
