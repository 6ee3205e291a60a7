//! Times come from straight lines between points on the WGS 84 ellipsoid, not from the tables.

use geographiclib_rs::{Geodesic, InverseGeodesic};
use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::network::{Hypocentre, Phase, Station, Time};
use crate::simulate::{Random, normal, offset};
use crate::testing::{random, seeded};
use crate::travel::{ModelRow, VelocityModel};

const ORIGIN_TIME: Time = Time::from_micros(1_600_000_000_000_000);

fn tables() -> &'static TravelTimes {
    static TABLES: std::sync::LazyLock<TravelTimes> = std::sync::LazyLock::new(|| {
        let rows = [ModelRow { depth_km: 0.0, vp_km_s: 6.0, vs_km_s: Some(3.5) }];
        TravelTimes::new(&VelocityModel::from_rows("uniform", &rows, None).unwrap().into())
    });
    &TABLES
}

fn cartesian(latitude: f64, longitude: f64, height_km: f64) -> nalgebra::Vector3<f64> {
    let (e2, (sin, cos)) = (0.006_694_38, latitude.to_radians().sin_cos());
    let (n, longitude) = (6378.137 / (1.0f64 - e2 * sin * sin).sqrt(), longitude.to_radians());
    [
        (n + height_km) * cos * longitude.cos(),
        (n + height_km) * cos * longitude.sin(),
        (n * (1.0 - e2) + height_km) * sin,
    ]
    .into()
}

/// A P and an S pick at each of twelve stations within 40 km of `centre`.
fn picks(centre: [f64; 2], truth: &Hypocentre, noise_s: f64, random: &mut Random) -> Vec<(Pick, Station)> {
    let mut picks = Vec::new();
    for index in 0..12 {
        let [latitude, longitude] = offset(centre, f64::from(index) * 137.5, 5.0 + 3.0 * f64::from(index));
        let elevation_km = random.random_range(-0.5..2.5);
        let station = Station::new("XX", &format!("S{index}"), latitude, longitude, elevation_km * 1e3);
        let path_km = (cartesian(latitude, longitude, elevation_km)
            - cartesian(truth.latitude, truth.longitude, -truth.depth_km))
        .norm();
        for (phase, velocity, noise_s) in [(Phase::P, 6.0, noise_s), (Phase::S, 3.5, 1.5 * noise_s)] {
            let time = ORIGIN_TIME.plus_seconds(path_km / velocity + noise_s * normal(random));
            picks.push((Pick::new("XX", &station.code, phase, time), station.clone()));
        }
    }
    picks
}

fn located(picks: &[(Pick, Station)]) -> Result<Located, Unlocated> {
    locate(tables(), &picks.iter().map(|(pick, station)| (pick, station.sensor(pick))).collect::<Vec<_>>())
}

fn at(centre: [f64; 2], azimuth_deg: f64, distance_km: f64, depth_km: f64) -> Hypocentre {
    let [latitude, longitude] = offset(centre, azimuth_deg, distance_km);
    Hypocentre { latitude, longitude, depth_km }
}

fn miss_km(origin: &Origin, truth: &Hypocentre) -> f64 {
    let found = &origin.hypocentre;
    (cartesian(found.latitude, found.longitude, -found.depth_km)
        - cartesian(truth.latitude, truth.longitude, -truth.depth_km))
    .norm()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn exact_picks_give_back_the_source_anywhere_on_earth(
        centre in prop::sample::select(vec![[51.5, 0.0], [-17.0, 180.0], [0.0, -78.0], [89.9, 10.0]]),
        azimuth_deg in 0.0..360.0, distance_km in 0.0..20.0, depth_km in 2.0..40.0, seed: u64,
    ) {
        let truth = at(centre, azimuth_deg, distance_km, depth_km);
        let (origin, _) = located(&picks(centre, &truth, 0.0, &mut random(seed))).unwrap();
        prop_assert!(miss_km(&origin, &truth) < 0.25, "{:?}", origin);
        prop_assert!(origin.time.seconds_since(ORIGIN_TIME).abs() < 0.04 && origin.phases == 24);
    }

    #[test]
    fn offshore_events_are_found_on_the_right_side(azimuth_deg in 0.0..360.0, distance_km in 60.0..200.0, seed: u64) {
        let truth = at([40.0, -124.0], azimuth_deg, distance_km, 12.0);
        let (origin, _) = located(&picks([40.0, -124.0], &truth, 0.02, &mut random(seed))).unwrap();
        prop_assert!(origin.hypocentre.position().distance_km(truth.position()) < 2.0 && origin.gap_deg > 270.0, "{:?}", origin);
    }

    #[test]
    fn gross_outliers_have_no_say(wrong in prop::collection::btree_map(0..24usize, prop_oneof![-60.0..-3.0, 3.0..60.0, Just(-3e7)], 1..5), seed: u64) {
        let truth = at([35.0, 135.0], 70.0, 9.0, 8.0);
        let mut picks = picks([35.0, 135.0], &truth, 0.0, &mut random(seed));
        wrong.iter().for_each(|(&index, &error_s)| picks[index].0.time = picks[index].0.time.plus_seconds(error_s));
        let (origin, arrivals) = located(&picks).unwrap();
        prop_assert!(miss_km(&origin, &truth) < 0.25, "{:?}", origin);
        prop_assert!(wrong.keys().all(|&index| arrivals[index].weight == 0.0));
    }
}

#[test]
fn many_picks_at_one_station_share_one_vote() {
    let truth = at([35.0, 135.0], 70.0, 9.0, 8.0);
    let mut picks = picks([35.0, 135.0], &truth, 0.0, &mut random(1));
    picks[0].0.time = picks[0].0.time.plus_seconds(0.3);
    let once = located(&picks).unwrap().0;
    picks.extend(vec![picks[0].clone(); 5]);
    let six_times = located(&picks).unwrap().0;
    assert!(miss_km(&six_times, &once.hypocentre) < 0.01 && six_times.phases == 24);
}

#[test]
fn too_few_picks_and_switched_off_picks_locate_nothing() {
    let mut picks = picks([35.0, 135.0], &at([35.0, 135.0], 0.0, 1.0, 8.0), 0.0, &mut random(1));
    assert_eq!(located(&picks[..4]).unwrap_err(), Unlocated::TooFewPicks);
    picks.iter_mut().skip(3).for_each(|pick| pick.0.quality_code = 4);
    assert_eq!(located(&picks).unwrap_err(), Unlocated::TooFewPicks);
}

#[test]
fn errors_hold_the_truth_about_as_often_as_they_claim() {
    let (mut random, mut in_ellipse, mut in_depth) = (random(2), 0, 0);
    for _ in 0..400 {
        let truth = at([35.0, 135.0], random.random_range(0.0..360.0), 25.0, 10.0);
        let Origin { hypocentre: found, errors, .. } =
            located(&picks([35.0, 135.0], &truth, 0.15, &mut random)).unwrap().0;
        let (metres, azimuth_deg, _, _): (f64, f64, f64, f64) =
            Geodesic::wgs84().inverse(found.latitude, found.longitude, truth.latitude, truth.longitude);
        let (sine, cosine) = (azimuth_deg - errors.major_azimuth_deg).to_radians().sin_cos();
        in_ellipse += u32::from(metres / 1e3 * (cosine / errors.major_km).hypot(sine / errors.minor_km) <= 1.0);
        in_depth += u32::from((found.depth_km - truth.depth_km).abs() <= errors.depth_km);
    }
    // 68% of 400 is 273.
    assert!((220..320).contains(&in_ellipse) && (220..320).contains(&in_depth), "{in_ellipse} and {in_depth}");
}

#[test]
fn refining_reaches_the_fresh_solution() {
    let picks = picks([35.0, 135.0], &at([35.0, 135.0], 200.0, 15.0, 6.0), 0.05, &mut random(3));
    let earlier = located(&picks[..10]).unwrap().0;
    let refined = refine(
        tables(),
        &picks.iter().map(|(pick, station)| (pick, station.sensor(pick))).collect::<Vec<_>>(),
        &earlier,
    )
    .unwrap()
    .0;
    assert!(miss_km(&refined, &located(&picks).unwrap().0.hypocentre) < 0.05);
}
