//! From the first motions of many events to patterns and axes.

mod accumulator;
mod aki;
mod balancing;
mod caps;
mod grid;
mod inversion;
mod pattern;
pub mod roster;
mod running;
mod scoring;
mod stack;
mod summary;
mod tensor;
mod trials;

#[cfg(test)]
mod tests;

pub use accumulator::Accumulator;
pub use aki::AkiAxis;
pub use grid::{Cells, Grid};
pub use inversion::{Regime, Stress, invert};
pub use pattern::{PatternPoint, pattern};
pub use running::Running;
pub use scoring::add_square;
pub use stack::{Block, Bundle, Motion, Stack, Tally};
pub use summary::{FaultingType, Rank, summarise};
pub use tensor::{Components, ConeAxis, FittedAxes, TensorFit, basis, double_couple, ray_basis, rotated};
