//! The hot loops, for `cargo bench --features benchmarks`, on the demo's simulated network.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{Criterion, Throughput};

use crate::associate::Associator;
use crate::engine::{Job, Solution, Survey};
use crate::network::{Facts, Pick, Time};
use crate::simulate::Demo;
use crate::stress::{Bundle, Grid, Stack, pattern, summarise};
use crate::travel::{Receiver, Receivers};

const EVENTS: usize = 100;

fn associate(criterion: &mut Criterion, demo: &Demo, picks: &[Pick]) {
    let (Survey { inventory, tables, .. }, Some(settings)) = (&demo.settings.survey, demo.settings.association) else {
        return;
    };
    let mut associator = Associator::new(settings, inventory.clone(), tables.clone(), Default::default());
    let known = demo.settings.survey.with_stations(picks);
    criterion.benchmark_group("association").throughput(Throughput::Elements(known.len() as u64)).bench_function(
        "picks",
        |b| {
            b.iter(|| {
                for (serial, (pick, sensor)) in (0..).zip(&known) {
                    associator.take(
                        (*pick).clone(),
                        serial,
                        sensor.station.key(),
                        (sensor.position, sensor.elevation_km),
                    );
                }
                associator.finish();
                associator.changes()
            });
        },
    );
}

pub fn run() {
    let (mut criterion, mut demo) = (Criterion::default().configure_from_args(), Demo::new(Time::from_micros(0)));
    let mut next = || demo.next_event().iter().filter_map(|message| message.pick().cloned()).collect();
    let events: Vec<Vec<Pick>> = (0..EVENTS).map(|_| next()).collect();
    let survey = &demo.settings.survey;
    let solve = |picks: &Vec<Pick>| survey.settle(&"event".into(), picks, Facts::default());
    let solutions: Vec<Solution> = events.iter().map(solve).collect();

    let sensors = survey.with_stations(&events[0]);
    let receivers = sensors.iter().map(|(pick, at)| Receiver {
        position: at.position,
        elevation_km: at.elevation_km,
        phase: pick.phase,
    });
    let (mut receivers, mut depths_km) =
        (Receivers::new(&survey.tables, receivers), [3.0, 7.0, 12.0, 18.0].into_iter().cycle());
    criterion.benchmark_group("tables").throughput(Throughput::Elements(sensors.len() as u64)).bench_function(
        "look-ups",
        |b| {
            b.iter(|| black_box(receivers.paths(sensors[0].1.position, depths_km.next().unwrap_or(0.0))).len());
        },
    );
    criterion.benchmark_group("locating").throughput(Throughput::Elements(EVENTS as u64)).bench_function(
        "events",
        |b| {
            b.iter(|| events.iter().map(solve).collect::<Vec<_>>());
        },
    );
    let jobs: Vec<Job> = solutions.iter().map(|solution| Job::of(solution, &Default::default())).collect();
    criterion.benchmark_group("mechanisms").throughput(Throughput::Elements(EVENTS as u64)).bench_function(
        "events",
        |b| {
            b.iter(|| jobs.iter().map(|job| job.solve(Default::default())).collect::<Vec<_>>());
        },
    );
    // Made anew each time, since a stack keeps its sums.
    let stack =
        || -> Stack { solutions.iter().map(|solution| Arc::new(Bundle::of_event(&solution.motions))).collect() };
    criterion.bench_function("smoothing/100 events", |b| b.iter(|| pattern(&stack(), Grid::Dense)));
    criterion.bench_function("summary/100 events", |b| b.iter(|| summarise(&stack())));
    associate(&mut criterion, &demo, &events.concat());
    criterion.final_summary();
}
