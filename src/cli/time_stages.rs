//! For the benchmarks: each stage alone, on one thread.

use std::path::PathBuf;

use cpu_time::ThreadTime;

use super::inputs::Inputs;
use super::say;
use crate::associate::{Associator, Change};
use crate::engine::{EventPicks, Job};

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    #[arg(required = true)]
    picks: Vec<PathBuf>,
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = ThreadTime::now();
    (work(), started.elapsed().as_secs_f64())
}

/// Rays are traced when they are first needed, so a first run takes longer than a second by the cost of the tables.
fn twice<T>(mut work: impl FnMut() -> T, tables_s: &mut f64) -> (T, f64) {
    let first_s = timed(&mut work).1;
    let (outcome, second_s) = timed(work);
    *tables_s += (first_s - second_s).max(0.0);
    (outcome, second_s)
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (settings, inputs) = (super::load(&args.config)?.engine.for_one_run(), Inputs::open(&args.picks)?);
    let (survey, mut tables_s) = (&settings.survey, 0.0);
    let (mut events, mut unassociated, mut picks) = (rustc_hash::FxHashMap::<_, EventPicks>::default(), Vec::new(), 0);
    let ((), read_s) = timed(|| {
        for (_, message) in inputs {
            picks += usize::from(message.pick().is_some());
            match message.event_id().is_empty() {
                true => unassociated.extend(message.pick().cloned()),
                false => drop(events.entry(message.event_id().clone()).or_default().apply(message)),
            }
        }
    });
    let associate = || {
        let mut found = rustc_hash::FxHashMap::<_, EventPicks>::default();
        let Some(association) = settings.association.filter(|_| !unassociated.is_empty()) else { return found };
        let mut associator =
            Associator::new(association, survey.inventory.clone(), survey.tables.clone(), Default::default());
        let mut follow = |associator: &mut Associator| {
            for change in associator.changes() {
                match change {
                    Change::Leaves(event_id, pick) => drop(found.entry(event_id).or_default().remove(&pick)),
                    Change::Joins(event_id, pick) => drop(found.entry(event_id).or_default().insert(pick)),
                }
            }
        };
        for (serial, (pick, sensor)) in (0..).zip(survey.with_stations(&unassociated)) {
            associator.take(pick.clone(), serial, sensor.station.key(), (sensor.position, sensor.elevation_km));
            follow(&mut associator);
        }
        associator.finish();
        follow(&mut associator);
        found
    };
    let (found, associate_s) = twice(associate, &mut tables_s);
    events.extend(found);
    let mut events: Vec<_> = events.into_iter().filter(|(_, event)| !event.picks().is_empty()).collect();
    events.sort_by_cached_key(|(_, event)| event.earliest());

    let solutions = || events.iter().map(|(event_id, event)| survey.settle(event_id, event.picks(), event.facts()));
    let (located, locate_s) = twice(|| solutions().filter(|solution| solution.origin.is_ok()).count(), &mut tables_s);
    let jobs: Vec<Job> = solutions()
        .filter(|_| settings.mechanisms.is_some())
        .map(|solution| Job::of(&solution, &Default::default()))
        .collect();
    let method = settings.mechanisms.unwrap_or_default();
    let (solved, mechanisms_s) = timed(|| jobs.iter().filter(|job| job.solve(method).mechanism.is_ok()).count());
    let figures = serde_json::json!({
        "picks": picks, "events": events.len(), "located": located, "mechanisms": jobs.len(), "solved": solved,
        "read_cpu_s": read_s, "tables_cpu_s": tables_s, "locate_cpu_s": locate_s, "mechanisms_cpu_s": mechanisms_s,
        "associate_cpu_s": if unassociated.is_empty() { 0.0 } else { associate_s },
    });
    Ok(say!("{figures}")?)
}
