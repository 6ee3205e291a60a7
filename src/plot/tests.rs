use geo::{Contains, LineString, Point, Polygon};

use super::sphere::Disc;
use super::svg::Svg;
use super::*;
use crate::focal::{Plane, direction};
use crate::proto::v1;
use crate::testing::fixture_rows;

const DISC: Disc = Disc { view: View::Lower, centre: [0.0, 0.0], radius: 100.0 };

#[test]
fn rays_land_where_the_equal_area_formula_puts_them() {
    let near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-6;
    // 60° from the middle is at sqrt(2) sin 30° of the radius.
    let out = 100.0 * std::f64::consts::FRAC_1_SQRT_2;
    assert!(
        near(DISC.project(&direction(90.0, 60.0)), [out, 0.0])
            && near(DISC.project(&direction(0.0, 60.0)), [0.0, -out])
    );
    let upgoing_east = direction(90.0, 120.0);
    assert!(
        near(DISC.project(&upgoing_east), [-out, 0.0])
            && near(Disc { view: View::Upper, ..DISC }.project(&upgoing_east), [out, 0.0])
    );
    assert!(near(Disc { view: View::East, ..DISC }.project(&direction(90.0, 150.0)), [0.0, -out]));
    assert!(near(Disc { view: View::South, ..DISC }.project(&direction(120.0, 90.0)), [out, 0.0]));
}

#[test]
fn the_filled_quadrants_are_obspys() {
    let rows: Vec<[f64; 6]> = fixture_rows("beachballs_obspy.csv");
    for ball in rows.chunk_by(|a, b| a[..3] == b[..3]) {
        let mut svg = Svg::new([0.0; 2], "");
        DISC.beachball(
            &mut svg,
            &Plane { strike_deg: ball[0][0], dip_deg: ball[0][1], rake_deg: ball[0][2] }.double_couple(),
            1.0,
        );
        let svg = svg.finish();
        let corner = |pair: &str| {
            pair.split_once(' ').map(|(x, y)| (x.parse::<f64>().unwrap(), y.parse::<f64>().unwrap())).unwrap()
        };
        let data = svg.split_once("d=\"M").unwrap().1.split_once('"').unwrap().0;
        let rings: Vec<Polygon> = data
            .split('M')
            .map(|ring| Polygon::new(ring.split('L').map(corner).collect::<LineString>(), Vec::new()))
            .collect();
        for &[.., x, y, is_filled] in ball {
            assert_eq!(
                rings.iter().filter(|ring| ring.contains(&Point::new(x, -y))).count() % 2,
                is_filled as usize,
                "{:?} at {x}, {y}",
                &ball[0][..3]
            );
        }
    }
    assert!(rows.len() > 200);
}

#[test]
fn a_trend_that_wraps_round_or_tips_over_makes_no_jump() {
    let axes = [(355.0, 4.0), (2.0, 2.0), (184.0, 3.0), (6.0, 1.0)]
        .map(|(trend_deg, plunge_deg)| (0.0, v1::Axis { trend_deg, plunge_deg, cone_deg: 5.0 }));
    let steps: Vec<_> = history::unwrapped(axes).iter().map(|step| (step.trend_deg, step.plunge_deg)).collect();
    assert_eq!(steps, [(355.0, 4.0), (362.0, 2.0), (364.0, -3.0), (366.0, 1.0)]);
}
