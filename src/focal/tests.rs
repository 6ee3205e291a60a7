use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::simulate::{Random, normal};
use crate::testing::{fixture_rows, oblique, random, seeded};

pub fn any_couple(random: &mut Random) -> DoubleCouple {
    let [p, t] = [(); 2].map(|()| Axis::along(&Vector::from_fn(|_, _| normal(random))));
    DoubleCouple::from_axes(p, t)
}

/// Rays all over the sphere, each off by its stated errors.
pub fn observed(couple: &DoubleCouple, count: usize, wrong_share: f64, random: &mut Random) -> Vec<Observation> {
    let observe = |_| {
        let (azimuth_deg, takeoff_deg) =
            (random.random_range(0.0..360.0), random.random_range(-0.9..0.9f64).acos().to_degrees());
        let ray = direction(azimuth_deg + 2.0 * normal(random), takeoff_deg + 5.0 * normal(random));
        let polarity = if (couple.amplitude(&ray) > 0.0) != random.random_bool(wrong_share) {
            Polarity::Compression
        } else {
            Polarity::Dilatation
        };
        Observation { azimuth_deg, takeoff_deg, azimuth_error_deg: 2.0, takeoff_error_deg: 5.0, polarity, weight: 1.0 }
    };
    (0..count).map(observe).collect()
}

fn axis(trend_deg: f64, plunge_deg: f64) -> Axis {
    Axis { trend_deg, plunge_deg }
}

#[test]
fn poles_and_null_axis_match_table_1_of_maki_1983() {
    let couple = DoubleCouple::from_axes(axis(100.0, 50.0), axis(243.0, 33.8));
    let found = [couple.poles()[0], couple.poles()[1], couple.null()].map(|vector| Axis::along(&vector));
    for (found, published) in found.iter().zip([axis(192.3, 69.7), axis(79.1, 8.4), axis(346.5, 18.8)]) {
        assert!(found.angle_deg(&published) < 1.0, "{found:?}");
    }
}

#[test]
fn planes_and_axes_agree_with_obspy() {
    let rows: Vec<[f64; 10]> = fixture_rows("planes_obspy.csv");
    assert!(rows.len() >= 40);
    for [strike_deg, dip_deg, rake_deg, strike_2, dip_2, rake_2, p_trend, p_plunge, t_trend, t_plunge] in rows {
        let couple = Plane { strike_deg, dip_deg, rake_deg }.double_couple();
        assert!(
            Axis::along(&couple.p).angle_deg(&axis(p_trend, p_plunge)) < 0.05
                && Axis::along(&couple.t).angle_deg(&axis(t_trend, t_plunge)) < 0.05
        );
        let is_auxiliary = |plane: &Plane| {
            [plane.strike_deg - strike_2, plane.dip_deg - dip_2, plane.rake_deg - rake_2]
                .iter()
                .all(|off| off.abs() < 0.05)
        };
        assert!(couple.planes().iter().any(is_auxiliary), "{:?}", couple.planes());
    }
}

#[test]
fn exchanging_all_three_axes_is_the_largest_rotation() {
    let couple = DoubleCouple { p: Vector::x(), t: Vector::y() };
    assert!((couple.kagan_deg(&DoubleCouple { p: Vector::y(), t: Vector::z() }) - 120.0).abs() < 1e-9);
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn both_planes_give_back_their_mechanism_even_if_vertical_or_level(
        strike_deg in prop_oneof![Just(0.0), Just(90.0), 0.0..360.0],
        dip_deg in prop_oneof![Just(0.0), Just(90.0), 0.0..90.0],
        rake_deg in prop_oneof![Just(0.0), Just(90.0), Just(-90.0), Just(180.0), -180.0..180.0],
    ) {
        let couple = Plane { strike_deg, dip_deg, rake_deg }.double_couple();
        for plane in couple.planes() {
            prop_assert!((0.0..360.0).contains(&plane.strike_deg) && (0.0..=90.0).contains(&plane.dip_deg) && plane.rake_deg.abs() <= 180.0);
            prop_assert!(plane.double_couple().kagan_deg(&couple) < 1e-4, "{:?}", plane);
        }
    }

    #[test]
    fn kagan_angle_gives_back_a_rotation(azimuth in 0.0..360.0, takeoff in 0.0..180.0, angle_deg in 0.1..90.0f64) {
        let turned = oblique().rotated(direction(azimuth, takeoff) * angle_deg.to_radians());
        let other_end = DoubleCouple { p: -turned.p, t: turned.t };
        prop_assert!((oblique().kagan_deg(&other_end) - angle_deg).abs() < 1e-6);
    }
}

#[test]
fn confidence_regions_hold_the_truth_as_often_as_they_claim_and_grades_rank_the_errors() {
    let (mut random, mut held, mut by_grade) = (random(1), [0.0; 4], [(); 4].map(|()| Vec::new()));
    for trial in 0..800 {
        let truth = any_couple(&mut random);
        let Ok(mechanism) = Mechanism::solve(&observed(&truth, 14 + trial % 50, 0.1, &mut random), Method::default())
        else {
            continue;
        };
        let found = mechanism.preferred.couple;
        let axis_misses = [(found.p, truth.p), (found.t, truth.t), (found.null(), truth.null())]
            .map(|(a, b)| Axis::along(&a).angle_deg(&Axis::along(&b)));
        held[3] += f64::from(found.kagan_deg(&truth) <= mechanism.radius_deg);
        (0..3).for_each(|axis| held[axis] += f64::from(axis_misses[axis] <= mechanism.cones_deg[axis]));
        by_grade[mechanism.grade() as usize].push(found.kagan_deg(&truth));
    }
    let shares = held.map(|count| count / by_grade.concat().len() as f64);
    println!("P, T, null and the whole mechanism are held {shares:.3?} of the time");
    assert!(by_grade.concat().len() > 780 && shares.iter().all(|share| (0.92..0.98).contains(share)), "{shares:?}");
    let means = by_grade.map(|misses| misses.iter().sum::<f64>() / misses.len() as f64);
    assert!(means[..3].is_sorted() && means[0] < 18.0, "{means:?}");
}

#[test]
fn poor_readings_cannot_outvote_good_ones() {
    let mut observations = observed(&oblique(), 50, 0.0, &mut random(2));
    let contrary = observed(&DoubleCouple { p: oblique().t, t: oblique().p }, 90, 0.0, &mut random(3));
    observations.extend(contrary.into_iter().map(|observation| Observation { weight: 0.1, ..observation }));
    assert!(Mechanism::solve(&observations, Method::default()).unwrap().preferred.couple.kagan_deg(&oblique()) < 20.0);
}

#[test]
fn makis_search_drops_inconsistent_readings_until_a_pair_scores_95() {
    assert_eq!(maki::PAIRS.len(), 6_156);
    let mut observations = observed(&oblique(), 200, 0.0, &mut random(4));
    observations.retain(|observation| oblique().amplitude(&observation.ray(0.0)).abs() > 0.15);
    observations.truncate(120);
    assert_eq!(Mechanism::solve(&observations, Method::Maki).unwrap().dropped, 0);
    observations[..15].iter_mut().for_each(|observation| observation.polarity = observation.polarity.opposite());
    let mechanism = Mechanism::solve(&observations, Method::Maki).unwrap();
    // With ten gone, five of 110 are left, which is the first score of 95%.
    assert!(
        (8..=12).contains(&mechanism.dropped) && mechanism.preferred.couple.kagan_deg(&oblique()) < 15.0,
        "{mechanism:?}"
    );

    assert_eq!(
        Mechanism::solve(&observed(&oblique(), 200, 0.5, &mut random(5)), Method::Maki),
        Err(Unsolved::Inconsistent)
    );
    assert_eq!(Mechanism::solve(&observations[..7], Method::default()), Err(Unsolved::TooFewPolarities));
}

#[test]
fn readings_that_fit_two_mechanisms_give_both() {
    let observations =
        [observed(&oblique(), 30, 0.0, &mut random(6)), observed(&oblique(), 30, 0.0, &mut random(7))].concat();
    // Each reading has a twin a quarter turn about P away, so the likelihood has that symmetry.
    let twins = (0..2).flat_map(|quarter| observations.iter().map(move |observation| (quarter, observation))).map(
        |(quarter, observation)| {
            let ray = Axis::along(
                &(nalgebra::Rotation3::new(oblique().p * f64::from(quarter) * 90f64.to_radians())
                    * observation.ray(0.0)),
            );
            Observation { azimuth_deg: ray.trend_deg, takeoff_deg: 90.0 - ray.plunge_deg, weight: 0.3, ..*observation }
        },
    );
    let mechanism = Mechanism::solve(&twins.collect::<Vec<_>>(), Method::default()).unwrap();
    let apart_deg = mechanism.preferred.couple.kagan_deg(&mechanism.alternatives[0].couple);
    assert!(apart_deg > 60.0 && mechanism.preferred.probability < 0.7 && mechanism.radius_deg > 60.0, "{mechanism:?}");
}

#[test]
fn an_average_drops_strays_and_a_scattered_set_splits() {
    let mut random = random(8);
    let mut near = |couple: DoubleCouple, count| -> Vec<DoubleCouple> {
        let turned = (0..count).map(|_| couple.rotated(Vector::from_fn(|_, _| 0.1 * normal(&mut random))));
        turned
            .zip([1.0, -1.0].into_iter().cycle())
            .map(|(couple, end)| DoubleCouple { p: couple.p * end, t: couple.t })
            .collect()
    };
    let kinds = [
        oblique(),
        DoubleCouple { p: oblique().t, t: oblique().null() },
        DoubleCouple { p: oblique().null(), t: oblique().p },
    ];
    let united = averages(&[near(kinds[0], 30), near(kinds[1], 2)].concat());
    assert!(united.len() == 1 && united[0].members == 30 && united[0].couple.kagan_deg(&kinds[0]) < 3.0);

    let split = averages(&[near(kinds[0], 22), near(kinds[1], 20), near(kinds[2], 18)].concat());
    assert_eq!(split.iter().map(|average| average.members).collect::<Vec<_>>(), [22, 20, 18]);
    assert!(split.iter().zip(kinds).all(|(average, kind)| average.couple.kagan_deg(&kind) < 4.0));
}

#[test]
fn the_seven_types() {
    use FaultType::*;
    let planes = [
        [45.0, 45.0, 90.0],
        [135.0, 45.0, 90.0],
        [45.0, 45.0, -90.0],
        [135.0, 45.0, -90.0],
        [0.0, 90.0, 0.0],
        [0.0, 90.0, 180.0],
        [10.0, 85.0, 65.0],
    ];
    let types = planes
        .map(|[strike_deg, dip_deg, rake_deg]| FaultType::of(&Plane { strike_deg, dip_deg, rake_deg }.double_couple()));
    assert_eq!(types, [ReverseNwSe, ReverseNeSw, NormalNwSe, NormalNeSw, StrikeSlipNwSe, StrikeSlipNeSw, Other]);
}
