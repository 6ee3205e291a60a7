//! What a seismic network is made of: time, places, stations, picks and regions.

mod clock;
mod code;
mod geodesy;
mod inventory;
mod magnitude;
mod mesh;
mod pick;
mod region;
mod station;
mod time;

pub use clock::StreamClock;
pub use code::{Code, MOST_LONG_CODES};
pub use geodesy::{Course, EARTH_RADIUS_KM, Hypocentre, KM_PER_DEGREE, Position, angle_deg, wrap_longitude};
pub use inventory::{Inventory, Reversal};
pub use magnitude::DurationMagnitude;
pub use mesh::Mesh;
pub use pick::{Facts, FirstMotion, Onset, Phase, Pick, PickMessage, Reject, RejectReason, Retraction};
pub use region::{Area, LongitudeRange, Region, RegionSet, Volume};
pub use station::{ELEVATIONS_M, Epoch, Sensor, Station, dotted};
pub use time::Time;

/// A hash that is the same on every machine and in every version, so it may be stored.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    twox_hash::XxHash64::oneshot(0, bytes)
}
