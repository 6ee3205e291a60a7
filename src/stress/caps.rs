//! Sums of first motions over the cap round each point of a grid.
//!
//! Weights are summed in whole percent. That is exact, so a rolling window can add and drop events without a trace.

use std::sync::{Arc, Mutex, PoisonError};

use super::grid::Grid;
use super::stack::{Bundle, Stack};
use crate::simd::*;

/// Where k rests on fewer readings it is shown, but cannot be an axis.
const FEWEST_READINGS: f32 = 10.0;
/// Single precision holds whole numbers up to 2^24.
const MOST_EXACT_READINGS: u64 = 80_000;

#[derive(Clone, Debug)]
pub struct Caps {
    /// Weights and balances in percent, and readings.
    sums: Vec<[Wide; 3]>,
    points: usize,
}

impl Caps {
    pub fn count<'a>(grid: Grid, bundles: impl IntoIterator<Item = &'a Bundle>) -> Self {
        let points = grid.points();
        let mut caps = Self { sums: vec![Default::default(); points.vectors.len()], points: points.axes.len() };
        bundles.into_iter().for_each(|bundle| caps.add(grid, bundle, 1.0));
        caps
    }

    fn add(&mut self, grid: Grid, bundle: &Bundle, times: f32) {
        let whole = |weight: f32| times * (100.0 * weight + 0.5f32.copysign(weight)) as i64 as f32;
        let tallies: Vec<_> =
            bundle.tallies().iter().map(|t| (t.ray, [whole(t.weight), whole(t.balance), times * t.readings])).collect();
        vectorised!(simd => {
            let zero = f32x16::splat(simd, 0.0);
            for (sums, points) in self.sums.iter_mut().zip(&grid.points().vectors) {
                let (mut axes, mut totals) = ([zero; 3], [zero; 3]);
                for part in 0..3 {
                    (axes[part], totals[part]) = (f32x16::load_array_ref(simd, &points[part]), f32x16::load_array_ref(simd, &sums[part]));
                }
                for (ray, amounts) in &tallies {
                    let cosine = axes[0] * ray[0] + axes[1] * ray[1] + axes[2] * ray[2];
                    let is_inside = (cosine * cosine).simd_ge(0.5);
                    for part in 0..3 {
                        totals[part] = is_inside.select(totals[part] + amounts[part], totals[part]);
                    }
                }
                for part in 0..3 {
                    totals[part].store_array(&mut sums[part]);
                }
            }
        });
    }

    pub fn of_stack(grid: Grid, stack: &Stack) -> Self {
        match grid {
            Grid::Aki | Grid::Dense => {
                let mut both = stack.running.0.lock().unwrap_or_else(PoisonError::into_inner);
                follow(&mut both[usize::from(grid == Grid::Dense)], grid, stack)
            }
            Grid::Oike | Grid::Nishida => Self::count(grid, stack.bundles.iter().map(|bundle| &**bundle)),
        }
    }

    pub fn weight(&self, point: usize) -> f64 {
        f64::from(self.sums[point / WIDE][0][point % WIDE]) / 100.0
    }

    /// The weight of the compressions less that of the dilatations.
    pub fn balance(&self, point: usize) -> f64 {
        f64::from(self.sums[point / WIDE][1][point % WIDE]) / 100.0
    }

    /// Of so many points side by side, in percent.
    pub fn balances(&self, vector: usize) -> &Wide {
        &self.sums[vector][1]
    }

    pub fn readings(&self, point: usize) -> u64 {
        self.sums[point / WIDE][2][point % WIDE] as u64
    }

    /// +1 where all are dilatations, -1 where all are compressions.
    pub fn k(&self, point: usize) -> Option<f64> {
        let [weight, balance, _] = &self.sums[point / WIDE];
        (weight[point % WIDE] > 0.0)
            .then(|| f64::from(-balance[point % WIDE] / weight[point % WIDE]).clamp(-1.0, 1.0) + 0.0)
    }

    pub fn can_be_axis(&self, point: usize) -> bool {
        self.sums[point / WIDE][2][point % WIDE] >= FEWEST_READINGS
    }

    pub fn well_covered(&self) -> impl Iterator<Item = usize> {
        (0..self.points).filter(|&point| self.can_be_axis(point))
    }
}

/// The sums as last worked out, and their bundles in order of address.
type Summed = Option<(Caps, Vec<Arc<Bundle>>)>;

/// On Aki's grid and on the dense one.
#[derive(Clone, Debug, Default)]
pub struct Running(Arc<Mutex<[Summed; 2]>>);

fn follow(summed: &mut Summed, grid: Grid, stack: &Stack) -> Caps {
    if stack.readings() > MOST_EXACT_READINGS {
        *summed = None;
        let mut total = Caps::count(grid, []);
        for bundle in &stack.bundles {
            let sums = total.sums.as_flattened_mut().as_flattened_mut().iter_mut();
            sums.zip(bundle.caps(grid).sums.as_flattened().as_flattened()).for_each(|(sum, part)| *sum += part);
        }
        return total;
    }
    let (caps, held) = summed.get_or_insert_with(|| (Caps::count(grid, []), Vec::new()));
    let mut wanted: Vec<&Arc<Bundle>> = stack.bundles.iter().collect();
    wanted.sort_unstable_by_key(|bundle| Arc::as_ptr(bundle));
    let (mut wanted, mut former) = (wanted.into_iter().peekable(), std::mem::take(held).into_iter().peekable());
    held.reserve(stack.bundles.len());
    loop {
        if let Some(gone) = former.next_if(|old| wanted.peek().is_none_or(|new| Arc::as_ptr(old) < Arc::as_ptr(new))) {
            caps.add(grid, &gone, -1.0);
            continue;
        }
        let Some(new) = wanted.next() else { return caps.clone() };
        held.push(former.next_if(|old| Arc::ptr_eq(old, new)).unwrap_or_else(|| {
            caps.add(grid, new, 1.0);
            new.clone()
        }));
    }
}
