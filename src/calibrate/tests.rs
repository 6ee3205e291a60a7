use super::*;
use crate::engine::SurveySpec;
use crate::network::Time;
use crate::simulate::{self, Picker, Quake};
use crate::testing::{oblique, random};
use crate::travel::{ModelRow, VelocityModel, aki1966, interpolate};

const CENTRE: [f64; 2] = [46.0, 8.0];

fn planted_delay_s(station: &str) -> f64 {
    [0.0, 0.25, -0.15, 0.1, -0.2][station[station.len() - 2..].parse::<usize>().unwrap() % 5]
}

fn planted_curve_s(distance_km: f64) -> f64 {
    0.3 * (distance_km / 35.0).sin()
}

/// Picks in Aki's earth, each made later by `error_s` of its station and distance.
fn network(radius_km: f64, events: usize, error_s: impl Fn(&str, f64) -> f64) -> (Survey, Vec<Vec<Pick>>) {
    let mut random = random(1);
    let survey =
        Survey::new(SurveySpec::plain(simulate::stations(CENTRE, 30, radius_km, 360.0, &mut random), aki1966(32.0)));
    let event = |_| {
        let hypocentre = simulate::hypocentre(CENTRE, 0.7 * radius_km.min(100.0), 3.0..22.0, &mut random);
        let picker = Picker { detection: 0.9, time_error_s: 0.04, emergent_share: 0.2 };
        let mut picks =
            picker.picks(&survey, &Quake { time: Time::default(), hypocentre, mechanism: oblique() }, &mut random);
        for pick in &mut picks {
            let distance_km =
                survey.inventory.find("XX", &pick.station).unwrap().position.distance_km(hypocentre.position());
            pick.time = pick.time.plus_seconds(error_s(&pick.station, distance_km));
        }
        picks
    };
    let picks = (0..events).map(event).collect();
    (survey, picks)
}

fn events<'a>(picks: &'a [Vec<Pick>], survey: &'a Survey) -> Vec<Event<'a>> {
    picks.iter().enumerate().map(|(index, picks)| Event::new(&index.to_string().into(), picks, survey)).collect()
}

#[test]
fn planted_station_delays_and_a_planted_curve_come_back() {
    let (survey, mut picks) = network(80.0, 400, |station, km| planted_delay_s(station) + planted_curve_s(km));
    picks[7..].iter_mut().for_each(|picks| picks.retain(|pick| pick.station.as_str() != "S26"));
    let (fitted, held_out) = split(&events(&picks, &survey));
    let learnt = fit_corrections(&fitted, &survey, || ()).unwrap();
    let corrections = &learnt.spec.corrections;

    let (rare, busy): (Vec<_>, Vec<_>) =
        corrections.stations.iter().filter(|term| term.phase == Phase::P).partition(|term| term.station == "XX.S26");
    assert!(
        busy.len() == 29 && busy.iter().all(|term| (term.term_s - planted_delay_s(&term.station)).abs() < 0.05),
        "{busy:?}"
    );
    assert!(
        rare.iter().all(|term| (0.0..0.25).contains(&term.term_s) && term.error_s > 1.5 * busy[0].error_s),
        "{rare:?}"
    );
    // A constant is the origin time's, so the curve is compared from 20 km on.
    let curve_s = |km: f64| interpolate(&corrections.by_phase()[0], km).0 - planted_curve_s(km);
    assert!(
        [10.0, 40.0, 60.0, 90.0, 115.0].iter().all(|&km| (curve_s(km) - curve_s(20.0)).abs() < 0.05),
        "{:?}",
        corrections.distances
    );

    let [before, after] = compare(&held_out, [&survey.tables, &learnt.tables]);
    assert!(before.all_s > 0.1 && after.all_s < 0.035 && after.events == held_out.len(), "{before:?} {after:?}");
}

#[test]
fn curves_fitted_from_a_wrong_model_and_bad_picks_approach_the_true_times() {
    let (truth, mut picks) = network(450.0, 300, |_, _| 0.0);
    picks.iter_mut().step_by(3).for_each(|picks| picks[20].time = picks[20].time.plus_seconds(9.0));
    let rows = [(0.0, 5.9), (32.0, 7.95)].map(|(depth_km, vp_km_s)| ModelRow { depth_km, vp_km_s, vs_km_s: None });
    let wrong = Survey::new(SurveySpec {
        model: VelocityModel::from_rows("wrong", &rows, None).unwrap().into(),
        ..(*truth.spec).clone()
    });
    let (fitted, held_out) = split(&events(&picks, &wrong));
    let learnt = fit_curves(&fitted, &wrong, "alpha", || ()).unwrap();

    let [before, after] = compare(&held_out, [&wrong.tables, &learnt.tables]);
    assert!(after.all_s < 0.7 * before.all_s, "{before:?} {after:?}");
    let ray = |survey: &Survey, km| survey.tables.at_depth(12.0).unwrap().ray(Phase::P, km, 0.0);
    let (ours, theirs) = (ray(&learnt, 300.0).unwrap(), ray(&truth, 300.0).unwrap());
    assert!(
        (ours.timing.slowness / theirs.timing.slowness - 1.0).abs() < 0.02
            && (ours.takeoff_deg - theirs.takeoff_deg).abs() < 8.0,
        "{ours:?} {theirs:?}"
    );
    assert!(ray(&learnt, 900.0).is_none() && learnt.tables.at_depth(200.0).is_none());
}

#[test]
fn a_handful_of_events_teaches_nothing() {
    let (survey, picks) = network(80.0, 5, |_, _| 0.0);
    assert!(fit_corrections(&events(&picks, &survey), &survey, || ()).is_err());
}
