//! Runs the hot loops with the widest vector instructions that the processor has.
//!
//! The loops fix their own number of lanes and fuse no multiplications, so every processor gets the same bits.

pub use fearless_simd::prelude::*;
pub use fearless_simd::{Level, f32x8, f32x16, i32x8, u8x64, u32x8};
use nalgebra::SMatrix;

pub const LANES: usize = 8;
pub type Lanes = [f32; LANES];
/// For rows that are long enough to fill more.
pub const WIDE: usize = 16;
pub type Wide = [f32; WIDE];

#[cfg(test)]
thread_local!(static IS_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

#[inline]
pub fn level() -> Level {
    #[cfg(test)]
    if IS_PORTABLE.get() {
        return Level::baseline();
    }
    Level::new()
}

/// With only the instructions that every processor of this kind has.
#[cfg(test)]
pub fn portably<T>(work: impl FnOnce() -> T) -> T {
    IS_PORTABLE.set(true);
    let outcome = work();
    IS_PORTABLE.set(false);
    outcome
}

/// Whatever it calls must be `#[inline(always)]`, or is compiled without those instructions.
macro_rules! vectorised {
    ($simd:pat => $work:expr) => {
        fearless_simd::dispatch!($crate::simd::level(), $simd => $work)
    };
}
pub(crate) use vectorised;

#[inline(always)]
pub fn load<S: Simd>(simd: S, lanes: &Lanes) -> f32x8<S> {
    f32x8::load_array_ref(simd, lanes)
}

/// Indices to add at, in which zeros become their lanes' own numbers, so that no sum of spare lanes waits for another.
#[inline(always)]
pub fn apart<S: Simd>(indices: u32x8<S>) -> [u32; LANES] {
    indices.max(u32x8::load_array_ref(indices.simd, &[0, 1, 2, 3, 4, 5, 6, 7])).to_array()
}

/// In one order everywhere.
#[inline(always)]
pub fn total<S: Simd>(lanes: f32x8<S>) -> f64 {
    let (low, high) = lanes.split();
    let [a, b, c, d] = (low + high).to_array();
    f64::from((a + c) + (b + d))
}

/// The sum of each vector's lanes, side by side.
#[inline(always)]
pub fn totals<S: Simd>(mut vectors: [f32x8<S>; LANES]) -> Lanes {
    for pairs in [4, 2, 1] {
        for pair in 0..pairs {
            let (even, odd) = vectors[2 * pair].deinterleave(vectors[2 * pair + 1]);
            vectors[pair] = even + odd;
        }
    }
    vectors[0].to_array()
}

/// The symmetric matrix whose lower triangle is the totals of these.
#[inline(always)]
pub fn symmetric_totals<S: Simd, const N: usize>(lower: &[[f32x8<S>; N]; N]) -> SMatrix<f64, N, N> {
    let (mut entries, mut count) = ([[lower[0][0]; LANES]; 2], 0);
    for (row, sums) in lower.iter().enumerate() {
        for &sum in &sums[..=row] {
            (entries[count / LANES][count % LANES], count) = (sum, count + 1);
        }
    }
    let (entries, mut matrix) = ([totals(entries[0]), totals(entries[1])], SMatrix::zeros());
    for row in 0..N {
        for column in 0..=row {
            let entry = entries.as_flattened()[row * (row + 1) / 2 + column].into();
            (matrix[(row, column)], matrix[(column, row)]) = (entry, entry);
        }
    }
    matrix
}

/// Rows as columns, by three perfect shuffles.
#[inline(always)]
pub fn transposed<S: Simd>(mut vectors: [f32x8<S>; LANES]) -> [f32x8<S>; LANES] {
    for _ in 0..3 {
        let rows = vectors;
        for pair in 0..LANES / 2 {
            (vectors[2 * pair], vectors[2 * pair + 1]) = rows[pair].interleave(rows[pair + LANES / 2]);
        }
    }
    vectors
}
