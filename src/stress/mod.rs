//! From the first motions of many events to patterns and axes.

mod accumulator;
mod aki;
mod caps;
mod grid;
mod inversion;
mod pattern;
mod scoring;
mod stack;
mod summary;
mod tensor;

#[cfg(test)]
mod tests;

pub use accumulator::Accumulator;
pub use aki::AkiAxis;
pub use caps::Running;
pub use grid::{Cells, Grid};
pub use inversion::{Regime, Stress, invert};
pub use pattern::{PatternPoint, pattern};
pub use stack::{Bundle, Motion, Stack, Tally};
pub use summary::{FaultingType, Rank, summarise};
pub use tensor::{Components, ConeAxis, FittedAxes, TensorFit, basis, double_couple, ray_basis, rotated};
