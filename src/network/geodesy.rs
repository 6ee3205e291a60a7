//! Distances on the sphere that the travel-time models assume, from geocentric latitudes.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

pub const EARTH_RADIUS_KM: f64 = 6371.0;
pub const KM_PER_DEGREE: f64 = EARTH_RADIUS_KM.to_radians();
/// `(1 - flattening)²` of WGS 84, the ratio of the tangents of geocentric and geographic latitude.
const GEOCENTRIC_RATIO: f64 = 0.993_305_620_009_858_7;

/// A point under the surface. Depth counts from sea level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hypocentre {
    pub latitude: f64,
    pub longitude: f64,
    pub depth_km: f64,
}

impl Hypocentre {
    /// From the earth's centre.
    pub fn cartesian_km(&self) -> Vector3<f64> {
        self.position().0 * (EARTH_RADIUS_KM - self.depth_km)
    }

    pub fn position(&self) -> Position {
        Position::new(self.latitude, self.longitude)
    }
}

/// A place as a unit vector, which has no seam at 180° and no trouble at the poles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position(Vector3<f64>);

impl Position {
    pub fn new(latitude: f64, longitude: f64) -> Self {
        let (sin_lat, cos_lat) = latitude.to_radians().sin_cos();
        let (sin_lon, cos_lon) = longitude.to_radians().sin_cos();
        Self(Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat * GEOCENTRIC_RATIO).normalize())
    }

    pub fn centroid(places: impl IntoIterator<Item = Self>) -> Option<Self> {
        places.into_iter().map(|place| place.0).sum::<Vector3<f64>>().try_normalize(1e-12).map(Self)
    }

    pub fn at_depth(self, depth_km: f64) -> Hypocentre {
        Hypocentre {
            latitude: (self.0.z / GEOCENTRIC_RATIO).atan2(self.0.xy().norm()).to_degrees(),
            longitude: self.0.y.atan2(self.0.x).to_degrees(),
            depth_km,
        }
    }

    pub fn distance_km(self, other: Self) -> f64 {
        2.0 * EARTH_RADIUS_KM * ((self.0 - other.0).norm() / 2.0).min(1.0).asin()
    }

    /// Through the earth: within 1% of the distance up to 3,000 km, and far cheaper.
    pub fn squared_chord_km2(self, other: Self) -> f64 {
        (self.0 - other.0).norm_squared() * EARTH_RADIUS_KM * EARTH_RADIUS_KM
    }

    /// From the earth's centre.
    pub fn vector_km(self) -> Vector3<f64> {
        self.0 * EARTH_RADIUS_KM
    }

    pub fn frame(self) -> Frame {
        let across = self.0.xy().norm();
        let east = if across > 1e-12 { Vector3::new(-self.0.y, self.0.x, 0.0) * across.recip() } else { Vector3::y() };
        Frame { up: self.0, north: self.0.cross(&east), east }
    }
}

/// North and east at one place.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    up: Vector3<f64>,
    north: Vector3<f64>,
    east: Vector3<f64>,
}

/// The way from one place to another: its length, and the unit vector along which it sets out.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    pub distance_km: f64,
    pub north: f64,
    pub east: f64,
}

impl Course {
    pub fn azimuth_deg(&self) -> f64 {
        let degrees = f64::from(angle_deg(self.east.abs() as f32, self.north as f32));
        if self.east < 0.0 { (360.0 - degrees).min(359.999_96) } else { degrees }
    }
}

/// `atan2` for a `y` of zero or more, within 0.0001° and with no branch to guess. The polynomial is Hastings's, from
/// Abramowitz and Stegun 4.4.49.
#[inline]
pub fn angle_deg(y: f32, x: f32) -> f32 {
    // The tangent of the angle from the diagonal.
    let t = (y - x.abs()) / (y + x.abs() + f32::MIN_POSITIVE);
    let (s, q) = (t * t, t * t * t * t);
    let low = (1.0 - 0.333_331_45 * s) + q * (0.199_935_51 - 0.142_089 * s);
    let high = (0.106_562_64 - 0.075_289_64 * s) + q * (0.042_909_61 - 0.016_165_737 * s + 0.002_866_226 * q);
    90.0 - (45.0 - (t * (low + q * q * high)).to_degrees()).clamp(0.0, 90.0).copysign(x)
}

impl Frame {
    /// Unit vectors to the north, to the east and up.
    pub fn axes(&self) -> [Vector3<f64>; 3] {
        [self.north, self.east, self.up]
    }

    #[inline]
    pub fn course_to(&self, target: Position) -> Course {
        let (north, east) = (self.north.dot(&target.0), self.east.dot(&target.0));
        let (sine, cosine) = ((north * north + east * east).sqrt(), self.up.dot(&target.0));
        if sine < 1e-12 {
            return Course { distance_km: EARTH_RADIUS_KM * sine.atan2(cosine), north: 1.0, east: 0.0 };
        }
        // Within 600 km the arcsine's series is good to 3 cm, and several times faster.
        let squared = sine * sine;
        let angle =
            if cosine > 0.9955 { sine * (1.0 + squared * (1.0 / 6.0 + squared * 0.075)) } else { sine.atan2(cosine) };
        Course { distance_km: EARTH_RADIUS_KM * angle, north: north / sine, east: east / sine }
    }

    pub fn moved(&self, north_km: f64, east_km: f64) -> Position {
        let step = (self.north * north_km + self.east * east_km) / EARTH_RADIUS_KM;
        let squared = step.norm_squared();
        // Within 200 km the series of the cosine and the sine are exact to double precision.
        if squared < 1e-3 {
            let series =
                |[a, b, c]: [f64; 3]| 1.0 - squared * (a.recip() - squared * (b.recip() - squared * c.recip()));
            return Position(self.up * series([2.0, 24.0, 720.0]) + step * series([6.0, 120.0, 5_040.0]));
        }
        let angle = squared.sqrt();
        Position((self.up * angle.cos() + step * (angle.sin() / angle)).normalize())
    }
}

/// Brings a longitude into [-180, 180).
pub fn wrap_longitude(longitude: f64) -> f64 {
    if (-180.0..180.0).contains(&longitude) { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 }
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{DirectGeodesic, Geodesic};
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_polynomial_follows_the_librarys_arctangent() {
        for degrees in (0..=18_000).map(|step| f64::from(step) / 100.0) {
            let (y, x) = degrees.to_radians().sin_cos();
            assert!((f64::from(angle_deg(y as f32, x as f32)) - degrees).abs() < 1e-4, "{degrees}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn courses_match_the_ellipsoid(
            latitude in -85.0..85.0, longitude in -180.0..180.0, azimuth in 0.0..360.0f64, km in 0.1..3000.0f64,
        ) {
            let (far_latitude, far_longitude) = Geodesic::wgs84().direct(latitude, longitude, azimuth, km * 1e3);
            let (near, far) = (Position::new(latitude, longitude), Position::new(far_latitude, far_longitude));
            let course = near.frame().course_to(far);
            prop_assert!((course.distance_km / km - 1.0).abs() < 0.0025);
            prop_assert!((near.distance_km(far) - course.distance_km).abs() < 1e-3);
            prop_assert!(wrap_longitude(course.azimuth_deg() - azimuth).abs() < 0.1);

            let walked = near.frame().moved(course.north * course.distance_km, course.east * course.distance_km);
            prop_assert!((walked.at_depth(0.0).latitude - far_latitude).abs() < 1e-5);
        }
    }
}
