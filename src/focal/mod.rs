//! The focal sphere. Vectors are north, east, down; take-off counts from straight down; axes point downward.

mod average;
mod axis;
mod double_couple;
mod maki;
mod mechanism;
mod orientations;
mod plane;

#[cfg(test)]
mod tests;

pub use average::{Average, FaultType, averages};
pub use axis::{Axis, Polarity, Vector, direction, even_directions, widest_gap_deg};
pub use double_couple::DoubleCouple;
pub use mechanism::{Candidate, Grade, Mechanism, Method, Observation, Unsolved};
pub use plane::Plane;
