//! A new version of the model: reading it, and relocating the stored events under it in the background.

use std::path::PathBuf;
use std::sync::Arc;

use rayon::prelude::*;
use smol_str::SmolStr;

use super::Input;
use super::shared::Shared;
use crate::config::Config;
use crate::engine::{Solution, SurveySpec};

const MOST_IN_BATCH: usize = 200;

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
