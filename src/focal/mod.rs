//! The focal sphere. Vectors are north, east, down; take-off counts from straight down; axes point downward.

mod axis;
mod double_couple;

pub use axis::{Axis, Polarity, Vector, direction};
pub use double_couple::DoubleCouple;
