//! Runs the hot loops with the widest vector instructions that the processor has.
//!
//! The loops fix their own number of lanes and fuse no multiplications, so every processor gets the same bits.

pub use fearless_simd::prelude::*;
pub use fearless_simd::{Level, f32x8, f32x16, i32x8};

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

/// In one order everywhere.
#[inline(always)]
pub fn total<S: Simd>(lanes: f32x8<S>) -> f64 {
    let (low, high) = lanes.split();
    let [a, b, c, d] = (low + high).to_array();
    f64::from((a + c) + (b + d))
}
