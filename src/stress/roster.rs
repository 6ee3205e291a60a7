//! Small numbers for stations, so that a sum by station is an array. No result depends on who gets which.

use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::simd::LANES;

/// No station has it, or any other number below [`LANES`].
pub const NOBODY: u32 = 0;

static NUMBERS: LazyLock<Mutex<FxHashMap<u64, u32>>> = LazyLock::new(Mutex::default);

/// By the stations' keys.
pub fn numbers<const N: usize>(stations: impl IntoIterator<Item = u64>) -> [u32; N] {
    let (mut known, mut numbers) = (NUMBERS.lock().unwrap_or_else(PoisonError::into_inner), [NOBODY; N]);
    for (number, station) in numbers.iter_mut().zip(stations) {
        let next = (known.len() + LANES) as u32;
        *number = *known.entry(station).or_insert(next);
    }
    numbers
}

pub fn number(station: u64) -> u32 {
    numbers::<1>([station])[0]
}

/// Above every number that has been given.
pub fn end() -> usize {
    NUMBERS.lock().unwrap_or_else(PoisonError::into_inner).len() + LANES
}
