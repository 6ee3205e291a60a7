//! The numerical work that the engine's updates call for, spread over the cores.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::engine::{EventKey, Faulting, Job, Solved, Update, WindowView};
use crate::focal::Method;
use crate::formats::{mechanisms, messages};
use crate::proto::v1;

/// Fewer windows than this take less time to summarise than to hand to another thread.
const FEWEST_TO_SHARE: usize = 64;

/// The axes of each step of history among the updates, in their order.
pub fn history_axes(updates: &[Update]) -> impl Iterator<Item = v1::Axes> + use<> {
    let windows = updates
        .iter()
        .filter_map(|update| if let Update::History { window, .. } = update { Some(window) } else { None });
    // One window's steps stay on one thread, since each builds on the sums of the last.
    let (mut runs, mut count) = (BTreeMap::<_, Vec<(usize, &WindowView)>>::new(), 0);
    for window in windows {
        runs.entry((&window.region, window.kind as u8)).or_default().push((count, window));
        count += 1;
    }
    let runs: Vec<_> = runs.into_values().collect();
    let shared = runs.par_iter().with_min_len(if count < FEWEST_TO_SHARE { usize::MAX } else { 1 });
    let mut all: Vec<_> = shared
        .flat_map_iter(|run| run.iter().map(|(place, window)| (*place, Box::new(messages::axes(window)))))
        .collect();
    all.sort_unstable_by_key(|(place, _)| *place);
    all.into_iter().map(|(_, axes)| *axes)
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
