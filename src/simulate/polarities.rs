use rand::RngExt;

use super::{Random, normal};
use crate::focal::{DoubleCouple, Polarity, Vector};

/// The standard deviation of an event's turn about each of three axes, which makes a median Kagan angle of 22°.
const SCATTER_DEG: f64 = 14.0;
const WRONG_IF_IMPULSIVE: f64 = 0.10;
const WRONG_IF_EMERGENT: f64 = 0.35;

/// One event's mechanism, near its region's.
pub fn scattered(regional: &DoubleCouple, random: &mut Random) -> DoubleCouple {
    regional.rotated(Vector::from_fn(|_, _| normal(random)) * SCATTER_DEG.to_radians())
}

/// The first motion as it is read, which is sometimes wrong.
pub fn draw_polarity(mechanism: &DoubleCouple, ray: &Vector, is_emergent: bool, random: &mut Random) -> Polarity {
    let is_wrong = random.random_bool(if is_emergent { WRONG_IF_EMERGENT } else { WRONG_IF_IMPULSIVE });
    if (mechanism.amplitude(ray) > 0.0) != is_wrong { Polarity::Compression } else { Polarity::Dilatation }
}
