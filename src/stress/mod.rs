//! From the first motions of many events to patterns and axes.

mod accumulator;
mod aki;
mod grid;
mod pattern;
mod stack;
mod summary;
mod tensor;

#[cfg(test)]
mod tests;

pub use accumulator::Accumulator;
pub use aki::AkiAxis;
pub use grid::Grid;
pub use pattern::{PatternPoint, pattern};
pub use stack::{Bundle, Motion, Stack};
pub use summary::{FaultingType, Rank, summarise};
pub use tensor::ConeAxis;
