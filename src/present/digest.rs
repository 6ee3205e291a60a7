//! The numerical work that the engine's updates call for, spread over the cores.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::engine::{EventKey, Faulting, Job, Solved, Update};
use crate::focal::Method;
use crate::formats::{mechanisms, messages};
use crate::proto::v1;

/// Fewer windows than this take less time to summarise than to hand to another thread.
const FEWEST_TO_SHARE: usize = 64;

/// Each update, with its axes if it is a step of history.
pub fn with_axes(updates: Vec<Update>) -> impl Iterator<Item = (Update, Option<Box<v1::Axes>>)> {
    // One window's steps stay on one thread, since each builds on the sums of the last.
    let (mut all, mut runs) = (vec![None; updates.len()], BTreeMap::<_, Vec<_>>::new());
    for (update, axes) in updates.iter().zip(&mut all) {
        if let Update::History { window, .. } = update {
            runs.entry((&window.region, window.kind as u8)).or_default().push((window, axes));
        }
    }
    let runs: Vec<_> = runs.into_values().collect();
    let fewest = if runs.iter().map(Vec::len).sum::<usize>() < FEWEST_TO_SHARE { usize::MAX } else { 1 };
    runs.into_par_iter().with_min_len(fewest).for_each(|run| {
        run.into_iter().for_each(|(window, axes)| *axes = Some(Box::new(messages::axes(window))));
    });
    updates.into_iter().zip(all)
}

/// Returns the mechanisms, and the steps that they add to the regions' histories.
pub fn solve_mechanisms(
    jobs: &[&Job],
    method: Method,
    faulting: &mut Faulting,
) -> (Vec<Solved>, Vec<(EventKey, v1::Faulting)>) {
    let solved: Vec<Solved> = jobs.par_iter().map(|job| job.solve(method)).collect();
    let steps: Vec<_> = solved.iter().flat_map(|solved| faulting.take(solved)).collect();
    let steps = steps.into_par_iter().map(|(end, view)| (end, mechanisms::faulting(&view))).collect();
    (solved, steps)
}
