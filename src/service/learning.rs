//! Fits corrections to the stored events in the background, and proposes those that do better.

use std::sync::atomic::Ordering;
use std::time::Duration;

use smol_str::SmolStr;

use super::Input;
use super::models::Proposal;
use super::shared::Shared;
use crate::calibrate::{self, Event};
use crate::engine::{EventKey, Survey};
use crate::network::Pick;
use crate::store::Span;

const LEARN_FROM_EVENTS: usize = 5_000;
/// A candidate must cut the median residual of the events left out of its fit by this share. Less is not worth
/// relocating everything for.
const LEAST_GAIN: f64 = 0.03;

/// Tries again each time that `every` more events have settled. In a group, one aggregator does it for all.
pub fn learn(shared: &Shared, every: u64) -> anyhow::Result<()> {
    let report = |outcome: String| {
        tracing::info!("learning: {outcome}");
        shared.models.send_modify(|models| models.learning = outcome);
    };
    shared.models.send_modify(|models| models.learning = format!("waiting for {every} events"));
    let mut tried_at = 0;
    while shared.wait(async { tokio::time::sleep(Duration::from_secs(1)).await }).is_some() {
        let settled = shared.committed_events.load(Ordering::Relaxed);
        if settled - tried_at < every || shared.pending_survey.borrow().is_some() || !shared.serves("learning") {
            continue;
        }
        tried_at = settled;
        let span = Span { start: EventKey::FIRST, end: EventKey::LAST, is_latest_first: true, size: LEARN_FROM_EVENTS };
        let stored =
            shared.store.events(&span, |solution| Some((solution.event_id.clone(), solution.all_picks())))?.items;
        let current = shared.survey.borrow().clone();
        match shared.background.install(|| candidate(&stored, &current)) {
            // The model may have been changed meanwhile.
            Ok(_)
                if shared.survey.borrow().version() != current.version()
                    || shared.pending_survey.borrow().is_some() => {}
            Ok(proposal) => {
                report(format!("adopted {}, {}", proposal.spec.version(), proposal.note));
                shared.inputs.blocking_send(Input::Learnt(proposal)).ok();
            }
            Err(reason) => report(format!("kept {}: {reason}", current.version())),
        }
    }
    Ok(())
}

fn candidate(stored: &[(SmolStr, Vec<Pick>)], current: &Survey) -> Result<Proposal, String> {
    let (fitted, held_out) = calibrate::split(
        &stored.iter().map(|(event_id, picks)| Event::new(event_id, picks, current)).collect::<Vec<_>>(),
    );
    let learnt = calibrate::fit_corrections(&fitted, current, || ()).map_err(|error| error.to_string())?;
    let [before, after] = calibrate::compare(&held_out, [&current.tables, &learnt.tables]);
    let result = format!(
        "a median residual of {:.3} s against {:.3} s, on {} events left out of the fit",
        after.all_s, before.all_s, after.events
    );
    // Picks are seldom timed to better than 10 ms, so a gain of a millisecond is noise.
    match after.all_s < (1.0 - LEAST_GAIN) * before.all_s - 1e-3 {
        true => Ok(Proposal { spec: learnt.spec, note: format!("learnt: {result}") }),
        false => Err(format!("the candidate is not {:.0}% better, with {result}", 100.0 * LEAST_GAIN)),
    }
}
