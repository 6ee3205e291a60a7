//! Velocity models on a spherical earth, their rays, and tables of first arrivals.

mod builtin;
mod corrections;
mod curves;
mod fan;
mod model;
mod receivers;
mod shell;
mod table;
mod times;

#[cfg(test)]
mod tests;

pub use builtin::{AKI_CRUST_KM, AKI_CRUSTS_KM, BUILT_IN_NAMES, aki1966, built_in};
pub use corrections::{Corrections, DistanceTerm, StationTerm, interpolate};
pub use curves::{Curve, Curves};
pub use model::{Interpolation, ModelError, ModelRow, VelocityModel};
pub use receivers::{Path, Paths, Receiver, Receivers};
pub use table::Ray;
pub use times::{Aim, Model, TravelTimes};
