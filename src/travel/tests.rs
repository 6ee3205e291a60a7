use proptest::prelude::*;

use super::*;
use crate::formats::models::read_model;
use crate::network::Phase;
use crate::testing::{fixture, fixture_rows, seeded};

fn assert_matches_taup(model: &Model, table: &str, tolerance_s: f64) {
    let tables = TravelTimes::new(model);
    let rows = fixture_rows(table);
    let misses: Vec<String> = rows
        .iter()
        .filter_map(|&[depth_km, distance_km, _, time_s, takeoff_deg, lead_s]| {
            let ray = tables.at_depth(depth_km).unwrap().ray(Phase::P, distance_km, 0.0).unwrap();
            let is_near_crossover = lead_s < 0.1;
            let is_right = (ray.timing.time_s - time_s).abs() <= tolerance_s
                && (is_near_crossover || (ray.takeoff_deg - takeoff_deg).abs() <= 1.0);
            (!is_right).then(|| {
                format!("{depth_km} km deep, {distance_km} km away: {ray:?}, not {time_s} s and {takeoff_deg}°")
            })
        })
        .collect();
    assert!(rows.len() > 50 && misses.is_empty(), "{misses:#?}");
}

#[test]
fn akis_earth_matches_taup() {
    assert_matches_taup(&built_in("aki1966", 32.0).unwrap(), "rays_aki1966_crust32.csv", 0.05);
}

#[test]
fn a_low_velocity_zone_matches_taup() {
    assert_matches_taup(
        &read_model(&fixture("low_velocity_zone.nd"), None).unwrap(),
        "rays_low_velocity_zone.csv",
        0.05,
    );
}

#[test]
fn ak135_matches_taup() {
    assert_matches_taup(&built_in("ak135", 32.0).unwrap(), "rays_ak135.csv", 0.1);
}

fn model(rows: &[(f64, f64)], interpolation: Interpolation) -> TravelTimes {
    let rows: Vec<_> =
        rows.iter().map(|&(depth_km, vp_km_s)| ModelRow { depth_km, vp_km_s, vs_km_s: Some(vp_km_s / 1.8) }).collect();
    TravelTimes::new(&VelocityModel::from_rows("test", &rows, Some(interpolation)).unwrap().into())
}

#[test]
fn layers_are_not_gradients_and_a_head_wave_leaves_at_the_critical_angle() {
    let ray = |interpolation, km| {
        model(&[(0.0, 5.0), (10.0, 8.0)], interpolation).at_depth(4.0).unwrap().ray(Phase::P, km, 0.0).unwrap()
    };
    let critical = (5.0f64 / 8.0).asin();
    let head = ray(Interpolation::Layers, 60.0);
    assert!((head.timing.time_s - (60.0 / 8.0 + 16.0 * critical.cos() / 5.0)).abs() < 0.02);
    assert!((head.takeoff_deg - critical.to_degrees()).abs() < 0.2);

    // Between two points in a linear gradient g, the time is acosh(1 + g² d² / (2 v1 v2)) / g.
    let expected_s = (1.0 + 0.09 * (16.0 + 100.0) / (2.0 * 5.0 * 6.2f64)).acosh() / 0.3;
    assert!((ray(Interpolation::Gradient, 10.0).timing.time_s - expected_s).abs() < 0.005);
}

#[test]
fn take_off_never_blends_across_a_crossover() {
    let tables = model(&[(0.0, 5.0), (10.0, 8.0)], Interpolation::Layers);
    for distance_km in (0..400).map(|step| 25.0 + 0.05 * f64::from(step)) {
        let takeoff_deg = tables.at_depth(4.2).unwrap().ray(Phase::P, distance_km, 0.0).unwrap().takeoff_deg;
        assert!(!(40.0..90.0).contains(&takeoff_deg), "{takeoff_deg}° at {distance_km} km");
    }
}

#[test]
fn a_station_above_a_surface_gradient_stands_on_the_layers_mean_velocity() {
    let tables = model(&[(0.0, 3.0), (2.0, 5.0)], Interpolation::Gradient);
    let time_s = |elevation_km| tables.at_depth(8.0).unwrap().timing(Phase::P, 0.0, elevation_km).unwrap().time_s;
    // The layer stretched to 3.4 km takes 1.7 times its ln(5/3) s.
    assert!((time_s(1.4) - time_s(0.0) - 0.7 * (5.0f64 / 3.0).ln()).abs() < 0.002);
}

#[test]
fn a_crust_alone_refuses_distant_stations_and_deep_sources() {
    let tables = model(&[(0.0, 5.5), (20.0, 6.5)], Interpolation::Layers);
    assert!(tables.at_depth(10.0).unwrap().timing(Phase::P, 900.0, 0.0).is_none());
    assert!(tables.at_depth(300.0).is_none() && tables.at_depth(f64::NAN).is_none());
}

#[test]
fn the_curves_of_1967_give_the_published_times_and_refuse_what_they_do_not_cover() {
    let tables = TravelTimes::new(&built_in("japan1967", 32.0).unwrap());
    let ray = |depth_km, distance_km| tables.at_depth(depth_km)?.ray(Phase::P, distance_km, 0.0);
    // Equation 2-5 by hand: at 40 km, 3.599 + 132.9 - 3.096; at 20 km, 1.8 + 13.77 + 1.942 - 0.5862.
    assert!(
        (ray(40.0, 1_000.0).unwrap().timing.time_s - 133.403).abs() < 1e-6
            && (ray(20.0, 100.0).unwrap().timing.time_s - 16.9258).abs() < 1e-6
    );
    for (depth_km, critical_km) in [(0.0, 150.0), (20.0, 180.0), (40.0, 180.0), (60.0, 150.0), (80.0, 170.0)] {
        let [near, far] = [-1e-3, 1e-3].map(|step| ray(depth_km, critical_km + step).unwrap().timing.time_s);
        assert!((near - far).abs() < 0.3, "{near} and {far} at {depth_km} km");
    }
    // In the paper's own crust, Pn leaves at asin(6.07 / 7.61), which is 53°.
    assert!((ray(20.0, 300.0).unwrap().takeoff_deg - 53.0).abs() < 5.0 && ray(20.0, 0.0).unwrap().takeoff_deg == 180.0);
    assert!(ray(81.0, 100.0).is_none() && ray(-1.0, 100.0).is_none() && ray(20.0, 1_600.0).is_none());
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_uniform_earth_has_straight_rays_at_any_height(depth_km in -3.0..40.0f64, distance_km in 2.0..150.0f64, elevation_km in -4.0..4.0f64) {
        let (source, station, angle) = (6371.0 - depth_km, 6371.0 + elevation_km, distance_km / 6371.0);
        let (across, down) = (station * angle.sin(), source - station * angle.cos());
        let tables = model(&[(0.0, 6.0)], Interpolation::Layers);
        for (phase, velocity) in [(Phase::P, 6.0), (Phase::S, 6.0 / 1.8)] {
            let ray = tables.at_depth(depth_km).unwrap().ray(phase, distance_km, elevation_km).unwrap();
            prop_assert!((ray.timing.time_s - across.hypot(down) / velocity).abs() < 0.004);
            prop_assert!((ray.takeoff_deg - across.atan2(down).to_degrees()).abs() < 0.5);
        }
    }

    #[test]
    fn derivatives_are_the_slopes_of_the_times(depth_km in 3.0..25.0f64, distance_km in 3.0..60.0f64) {
        let tables = TravelTimes::new(&aki1966(40.0).into());
        let timing = |z: f64, x: f64| tables.at_depth(z).unwrap().timing(Phase::S, x, 0.0).unwrap();
        let here = timing(depth_km, distance_km);
        prop_assert!((timing(depth_km, distance_km + 0.5).time_s - timing(depth_km, distance_km - 0.5).time_s - here.slowness).abs() < 0.003);
        prop_assert!((timing(depth_km + 0.5, distance_km).time_s - timing(depth_km - 0.5, distance_km).time_s - here.depth_slope).abs() < 0.003);
    }

    #[test]
    fn any_valid_model_gives_finite_rays(
        steps in prop::collection::vec((prop_oneof![Just(0.0), 0.001..30.0f64], 1.0..9.0f64), 1..7),
        is_gradient: bool, depth_km in -9.0..100.0f64, distance_km in 0.0..400.0f64, elevation_km in -12.0..8.9f64,
    ) {
        let rows: Vec<_> = steps.iter().scan(-2.0, |km, &(step, vp)| { *km += step; Some((*km, vp)) }).collect();
        let tables = model(&rows, if is_gradient { Interpolation::Gradient } else { Interpolation::Layers });
        let ray = tables.at_depth(depth_km).unwrap().ray(Phase::P, distance_km, elevation_km).unwrap();
        prop_assert!(ray.timing.time_s.is_finite() && ray.timing.time_s > distance_km / 9.5 && (0.0..=180.0).contains(&ray.takeoff_deg), "{:?}", ray);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn many_paths_at_once_are_those_of_one_at_a_time(
        depth_km in -1.0..300.0, name in prop::sample::select(vec!["ak135", "japan1967"]),
        stations in prop::collection::vec((-3.0..2.2f64, 0.0..6.3f64, -0.4..0.4, any::<bool>()), 1..20),
    ) {
        use crate::network::Position;
        static TIMES: std::sync::LazyLock<[TravelTimes; 2]> = std::sync::LazyLock::new(|| {
            let term = |distance_km, term_s| DistanceTerm { distance_km, phase: Phase::P, term_s, error_s: 0.0 };
            let corrections = Corrections { distances: vec![term(0.0, 0.0), term(300.0, 1.5)], ..Corrections::default() };
            ["ak135", "japan1967"].map(|name| TravelTimes::new(&built_in(name, 32.0).unwrap()).corrected(&corrections, String::new()))
        });
        let (times, source) = (&TIMES[usize::from(name != "ak135")], Position::new(-20.0, 179.9));
        let receiver = |&(decades, azimuth, elevation_km, is_p): &(f64, f64, f64, bool)| {
            let km = 100.0 * 10f64.powf(decades);
            Receiver { position: source.frame().moved(km * azimuth.cos(), km * azimuth.sin()), elevation_km, phase: if is_p { Phase::P } else { Phase::S } }
        };
        let all: Vec<Receiver> = stations.iter().map(receiver).collect();
        let mut receivers = Receivers::new(times, all.iter().copied());
        for (index, receiver) in all.iter().enumerate() {
            let (many, one) = (Paths::nth(receivers.paths(source, depth_km), index), Path::new(times, source, depth_km, receiver));
            prop_assert!(many.time_s == one.time_s || (many.time_s - one.time_s).abs() < 1e-3, "{:?} {:?}", many, one);
            prop_assert!(one.time_s.is_infinite() || (0..3).all(|axis| (many.slopes[axis] - one.slopes[axis]).abs() < 2e-3), "{:?} {:?}", many, one);
        }
    }
}
