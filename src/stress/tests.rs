use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;
use rand::RngExt;

use super::summary::Unresolved;
use super::*;
use crate::focal::{Axis, DoubleCouple, Polarity, Vector, direction};
use crate::simulate::{Random, draw_polarity, normal, scattered};
use crate::testing::{fixture_rows, oblique, random, seeded};

fn event(mechanism: Option<DoubleCouple>, random: &mut Random) -> Vec<Motion> {
    let [p, t] = [(); 2].map(|()| Axis::along(&Vector::from_fn(|_, _| normal(random))));
    let any = DoubleCouple::from_axes(p, t);
    // With no regional mechanism, each event has its own and is as likely reversed as not.
    let mechanism = mechanism.map_or(any, |regional| scattered(&regional, random));
    let motion = |station: u64| {
        let ray = direction(
            station as f64 * 137.5 + 10.0 * normal(random),
            40.0 + 5.0 * station as f64 + 10.0 * normal(random),
        );
        Motion::new(station, &ray, draw_polarity(&mechanism, &ray, false, random), 1.0)
    };
    (0..20).map(motion).collect()
}

fn stack(events: &[Vec<Motion>]) -> Stack {
    events.iter().map(|motions| Arc::new(Bundle::of_event(motions))).collect()
}

fn events(count: usize, mechanism: Option<DoubleCouple>, random: &mut Random) -> Vec<Vec<Motion>> {
    (0..count).map(|_| event(mechanism, random)).collect()
}

#[test]
fn akis_table_3_leaves_only_areas_2_and_14_without_a_significant_point() {
    let rows: Vec<[f64; 6]> = fixture_rows("aki1966_table3.csv");
    let (mut significant, mut misprints) = (BTreeSet::new(), 0);
    for &[area, plunge_up_deg, azimuth_deg, dilatations, compressions, printed_k] in &rows {
        let ray = direction(azimuth_deg, 90.0 + plunge_up_deg);
        let motions = |polarity, count: f64| vec![Motion::new(0, &ray, polarity, 1.0); count as usize];
        let stack = stack(&[motions(Polarity::Dilatation, dilatations), motions(Polarity::Compression, compressions)]);
        let point = pattern(&stack, Grid::Aki)
            .into_iter()
            .find(|point| point.axis.angle_deg(&Axis::along(&ray)) < 0.01)
            .unwrap();
        misprints += u32::from(point.k.is_some_and(|k| printed_k.is_nan() || (k - printed_k).abs() > 0.011));
        significant.extend(point.is_significant.then_some(area as u32));
    }
    assert_eq!((1..=16).filter(|area| !significant.contains(area)).collect::<Vec<_>>(), [2, 14]);
    assert_eq!((rows.len(), misprints), (976, 13));
}

#[test]
fn akis_limit_at_twenty_readings_lies_between_k_of_half_and_six_tenths() {
    // Of the 2^20 ways, 21,700 give 15 or more of one sign, and 6,196 give 16 or more.
    for (majority, ways) in [(10.0, 21_700.0), (12.0, 6_196.0)] {
        assert!((aki::chance_of_extreme(20.0, majority) - (1.0 - (1.0 - ways / 1_048_576.0f64).powi(4))).abs() < 1e-9);
    }
}

#[test]
fn grids_have_the_papers_sizes_and_the_dense_one_has_no_hole() {
    assert_eq!([Grid::Aki, Grid::Oike, Grid::Nishida].map(|grid| grid.points().axes.len()), [61, 61, 70]);
    for axis in &Grid::Nishida.points().axes {
        assert!(Grid::Dense.points().axes.iter().any(|point| point.angle_deg(axis) < 6.0));
    }
}

#[test]
fn a_reading_counts_within_45_degrees_of_a_point_or_its_opposite() {
    let motion = |takeoff_deg, polarity, weight| Motion::new(0, &direction(33.0, takeoff_deg), polarity, weight);
    let motions = vec![
        motion(44.0, Polarity::Dilatation, 1.0),
        motion(136.0, Polarity::Compression, 0.25),
        motion(46.0, Polarity::Compression, 1.0),
    ];
    let straight_down = pattern(&stack(&[motions]), Grid::Oike)[0];
    assert_eq!((straight_down.readings, straight_down.can_be_axis), (2, false));
    assert!((straight_down.k.unwrap() - 0.75 / 1.25).abs() < 1e-6);
}

#[test]
fn cones_hold_the_true_axes_about_95_times_in_100() {
    let (mut random, mut held) = (random(1), 0);
    for _ in 0..300 {
        let axes = summarise(&stack(&events(30, Some(oblique()), &mut random))).axes.unwrap();
        for (fitted, truth) in [(axes.p, oblique().p), (axes.t, oblique().t)] {
            held += u32::from(fitted.axis.angle_deg(&Axis::along(&truth)) <= fitted.cone_deg);
        }
    }
    assert!((540..=594).contains(&held), "{held} of 600");
}

#[test]
fn akis_axes_lie_near_the_true_ones() {
    let summary = summarise(&stack(&events(200, Some(oblique()), &mut random(2))));
    let [p, t] = summary.aki.unwrap();
    assert!(p.axis.angle_deg(&Axis::along(&oblique().p)) < 25.0 && t.axis.angle_deg(&Axis::along(&oblique().t)) < 25.0);
    assert!(p.k > 0.4 && t.k < -0.4 && p.aki_p_value < 1e-6 && p.resampled_p_value == 0.005);
    assert_eq!((FaultingType::of(&summary.axes.unwrap()), summary.rank()), (FaultingType::I, Some(Rank::A)));
}

#[test]
fn unrelated_events_fool_akis_test_but_not_the_resampled_one() {
    let mut random = random(3);
    let summaries: Vec<_> = (0..400).map(|_| summarise(&stack(&events(25, None, &mut random)))).collect();
    let flagged = |p_value: fn(&AkiAxis) -> f64| {
        summaries.iter().filter(|summary| p_value(&summary.aki.unwrap()[0]) <= 0.05).count()
    };
    assert!(flagged(|p| p.aki_p_value) > 80 && (8..=36).contains(&flagged(|p| p.resampled_p_value)));
    assert!(summaries.iter().filter(|summary| summary.axes.is_ok()).count() <= 30);
}

#[test]
fn too_little_data_is_unresolved_with_the_reason() {
    let mut few = events(6, Some(oblique()), &mut random(4));
    assert_eq!(summarise(&stack(&few[..4])).axes, Err(Unresolved::TooFewEvents));
    few.iter_mut().for_each(|motions| motions.truncate(3));
    assert_eq!(summarise(&stack(&few)).axes, Err(Unresolved::TooFewReadings));
    assert_eq!(summarise(&Stack::default()).rank(), None);
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn taking_events_back_leaves_no_trace_and_binning_moves_no_axis(seed: u64) {
        let mut random = random(seed);
        let events = events(150, Some(oblique()), &mut random);
        let (mut incremental, mut fresh, mut kept) = (Accumulator::default(), Accumulator::default(), Vec::new());
        (0..).zip(&events).for_each(|(hash, motions)| incremental.add(hash, motions));
        for (hash, motions) in (0..).zip(&events) {
            if random.random_bool(0.4) {
                incremental.remove(hash, motions);
            } else {
                fresh.add(hash, motions);
                kept.push(motions.clone());
            }
        }
        let binned = summarise(&incremental.stack());
        prop_assert_eq!(&binned, &summarise(&fresh.stack()));
        prop_assert!(binned.axes.unwrap().p.axis.angle_deg(&summarise(&stack(&kept)).axes.unwrap().p.axis) < 1.0);
    }
}
