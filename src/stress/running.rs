//! The sums over a stack, kept from one stack to the next so that only the bundles that differ are counted.

use std::sync::{Arc, Mutex, PoisonError};

use super::caps::Caps;
use super::grid::Grid;
use super::stack::{Bundle, Stack};
use super::trials::Trials;

/// Single precision holds whole numbers up to 2^24. Past this, sums are made afresh and in one order.
const MOST_EXACT_READINGS: u64 = 80_000;
/// The trials take 50 kB, which only so many bundles are worth.
const FEWEST_TO_KEEP_TRIALS: usize = 24;

/// A bundle that comes with +1, or goes with -1.
pub type Change<'a> = (&'a Bundle, f32);

#[derive(Debug)]
pub struct Sums {
    /// On Aki's grid.
    pub coarse: Caps,
    pub dense: Caps,
    trials: Option<Trials>,
    /// In order of address.
    bundles: Vec<Arc<Bundle>>,
}

#[derive(Clone, Debug, Default)]
pub struct Running(Arc<Mutex<Option<Sums>>>);

impl Stack {
    pub(super) fn with_sums<T>(&self, read: impl FnOnce(&mut Sums) -> T) -> T {
        let mut kept = self.running.0.lock().unwrap_or_else(PoisonError::into_inner);
        if self.readings() > MOST_EXACT_READINGS {
            // Or they would hold on to their last bundles for as long as the stack stays this large.
            *kept = None;
            drop(kept);
            let mut sums = Sums::empty();
            for bundle in &self.bundles {
                sums.coarse.add_sums(bundle.caps(Grid::Aki), 1.0);
                sums.dense.add_sums(bundle.caps(Grid::Dense), 1.0);
            }
            return read(&mut sums);
        }
        let sums = kept.get_or_insert_with(Sums::empty);
        sums.follow(self);
        let outcome = read(sums);
        sums.trials.take_if(|_| self.bundles.len() < FEWEST_TO_KEEP_TRIALS);
        outcome
    }
}

impl Sums {
    fn empty() -> Self {
        let [coarse, dense] = [Grid::Aki, Grid::Dense].map(|grid| Caps::count(grid, []));
        Self { coarse, dense, trials: None, bundles: Vec::new() }
    }

    /// See [`Trials::p_values`]. These must be the sums of `stack`.
    pub fn resampled_p_values(&mut self, stack: &Stack) -> [f64; 2] {
        self.trials.get_or_insert_with(|| Trials::of(&stack.bundles)).p_values(&self.coarse)
    }

    fn follow(&mut self, stack: &Stack) {
        let mut wanted = stack.bundles.clone();
        wanted.sort_unstable_by_key(Arc::as_ptr);
        let (mut former, mut changes) = (self.bundles.iter().peekable(), Vec::<Change>::new());
        for new in &wanted {
            while let Some(gone) = former.next_if(|old| Arc::as_ptr(old) < Arc::as_ptr(new)) {
                changes.push((gone, -1.0));
            }
            if former.next_if(|old| Arc::ptr_eq(old, new)).is_none() {
                changes.push((new, 1.0));
            }
        }
        changes.extend(former.map(|gone| (&**gone, -1.0)));
        for &(bundle, times) in &changes {
            self.coarse.add_sums(bundle.caps(Grid::Aki), times);
            self.dense.add(Grid::Dense, bundle, times);
        }
        self.trials.iter_mut().for_each(|trials| trials.add(&changes));
        self.bundles = wanted;
    }
}
