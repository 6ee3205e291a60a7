//! The search as Maki (1983) published it: 6,156 pairs of axes, every reading equal, and a score in per cent.

use std::sync::LazyLock;

use super::mechanism::{FEWEST_POLARITIES, Observation};
use super::{Axis, DoubleCouple};

const PLAUSIBLE_SCORE: f64 = 0.95;
pub const STEP_DEG: f64 = 10.0;

/// P every 10° of trend and plunge, and T every 10° round it. Level axes are listed from one end only.
pub static PAIRS: LazyLock<Vec<DoubleCouple>> = LazyLock::new(|| {
    let steps = |count: u32| (0..count).map(|step| f64::from(step) * STEP_DEG);
    let axes = steps(10).flat_map(|plunge_deg| {
        steps(if plunge_deg == 0.0 { 18 } else { 36 }).map(move |trend_deg| Axis { trend_deg, plunge_deg })
    });
    let pairs = |p: Axis| {
        let level = DoubleCouple::from_axes(p, Axis { trend_deg: p.trend_deg + 90.0, plunge_deg: 0.0 });
        steps(18).map(move |turn_deg| level.rotated(level.p * turn_deg.to_radians()))
    };
    axes.flat_map(pairs).collect()
});

/// The pairs that score 95% or more, the best first, and how many readings had to be dropped for any to do so.
/// `None` if that would take more than a third of them.
pub fn confidence_region(observations: &[Observation]) -> Option<(Vec<DoubleCouple>, u32)> {
    let misses = |observation: &Observation| {
        let ray = observation.ray(0.0);
        PAIRS.iter().map(|pair| pair.amplitude(&ray) * observation.polarity.sign() <= 0.0).collect::<Vec<bool>>()
    };
    let mut readings: Vec<Vec<bool>> = observations.iter().map(misses).collect();
    let mut totals: Vec<usize> =
        (0..PAIRS.len()).map(|pair| readings.iter().filter(|misses| misses[pair]).count()).collect();
    while readings.len() >= FEWEST_POLARITIES.max(observations.len() * 2 / 3) {
        let (fewest, allowed) =
            (*totals.iter().min()?, ((1.0 - PLAUSIBLE_SCORE) * readings.len() as f64 + 1e-9) as usize);
        let mut best: Vec<usize> = (0..PAIRS.len()).filter(|&pair| totals[pair] <= allowed.max(fewest)).collect();
        if fewest <= allowed {
            best.sort_by_key(|&pair| totals[pair]);
            return Some((
                best.into_iter().map(|pair| PAIRS[pair]).collect(),
                (observations.len() - readings.len()) as u32,
            ));
        }
        // The reading that most of the best pairs disagree with.
        let worst =
            (0..readings.len()).max_by_key(|&reading| best.iter().filter(|&&pair| readings[reading][pair]).count())?;
        totals.iter_mut().zip(readings.remove(worst)).for_each(|(total, missed)| *total -= usize::from(missed));
    }
    None
}
