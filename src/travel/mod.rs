//! Velocity models on a spherical earth, their rays, and tables of first arrivals.

mod builtin;
mod fan;
mod model;
mod shell;
mod table;

#[cfg(test)]
mod tests;

pub use builtin::{BUILT_IN_NAMES, aki1966, built_in};
pub use model::{Interpolation, ModelError, ModelRow, VelocityModel};
pub use table::TravelTimes;
