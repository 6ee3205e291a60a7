//! Background work on the model: relocating the stored events under a new version, and learning corrections.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rayon::prelude::*;
use smol_str::SmolStr;

use super::Input;
use super::shared::Shared;
use crate::calibrate::{self, Event};
use crate::config::Config;
use crate::engine::{EventKey, Solution, Survey, SurveySpec};
use crate::network::Pick;
use crate::store::Span;

const MOST_IN_BATCH: usize = 200;
const LEARN_FROM_EVENTS: usize = 5_000;
/// A candidate must cut the median residual of the events left out of its fit by this share. Less is not worth
/// relocating everything for.
const LEAST_GAIN: f64 = 0.03;

/// A version that is asked for.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Proposal {
    pub spec: Arc<SurveySpec>,
    pub note: String,
}

/// Part of the work towards a version.
pub struct Relocated {
    pub version: String,
    pub solutions: Vec<Solution>,
    /// How many events it has got past.
    pub done: u64,
    pub is_last: bool,
}

/// Reads the stations, the reversals, the model and its corrections again.
pub async fn read_files(settings: Option<PathBuf>) -> anyhow::Result<Proposal> {
    let path = settings.ok_or_else(|| anyhow::anyhow!("this daemon has no settings file"))?;
    let config = tokio::task::spawn_blocking(move || Config::load(&path)).await??;
    config.log_warnings();
    Ok(Proposal { spec: config.engine.survey.spec, note: "the settings' files".into() })
}

pub async fn reload_on_hangup(shared: Arc<Shared>, mut hangups: tokio::signal::unix::Signal) -> anyhow::Result<()> {
    while shared.stop.run_until_cancelled(hangups.recv()).await.is_some() {
        match read_files(shared.settings_path.clone()).await {
            Ok(proposal) => drop(shared.inputs.send(Input::Reload(proposal, None)).await),
            Err(error) => tracing::error!("the running model stays: {error:#}"),
        }
    }
    Ok(())
}

/// Solves the stored events under each pending version. What was staged before a crash is not solved again.
pub fn relocate(shared: &Shared) -> anyhow::Result<()> {
    let mut pending = shared.pending_survey.subscribe();
    pending.mark_changed();
    while shared.wait(pending.changed()).is_some() {
        let Some(survey) = pending.borrow_and_update().clone() else { continue };
        let (mut after, mut done, mut is_last) = (SmolStr::default(), 0, false);
        while !is_last && !shared.stop.is_cancelled() && !pending.has_changed()? {
            let batch = shared.store.solutions_with_staging(&after, MOST_IN_BATCH)?;
            (done, is_last) = (done + batch.len() as u64, batch.len() < MOST_IN_BATCH);
            after = batch.last().map_or(after, |(last, _)| last.event_id.clone());
            let unstaged = batch.par_iter().filter(|(_, is_staged)| !is_staged);
            let solutions =
                shared.background.install(|| unstaged.map(|(solution, _)| survey.solve_again(solution)).collect());
            shared
                .inputs
                .blocking_send(Input::Relocated(Relocated {
                    version: survey.version().into(),
                    solutions,
                    done,
                    is_last,
                }))
                .ok();
        }
    }
    Ok(())
}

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
