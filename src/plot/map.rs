//! Maps and vertical sections of axes and average mechanisms, after Maki (1983).

use std::sync::LazyLock;

use super::charts::{Panel, extent, plain, ticks};
use super::sphere::{Disc, View};
use super::svg::{Anchor, Point, Svg, fill, stroke};
use super::{FAINT, PRESSURE, TENSION};
use crate::focal::{DoubleCouple, Vector};
use crate::network::{Hypocentre, KM_PER_DEGREE, Position, wrap_longitude};

/// With more regions than this, their names would hide them.
const MOST_NAMED: usize = 12;

/// Natural Earth's land at 1:50 million, as rings of longitude and latitude.
static LAND: LazyLock<Vec<Vec<Point>>> = LazyLock::new(|| {
    let rings: Vec<Vec<i32>> =
        serde_json::from_str(include_str!("../service/dashboard/assets/coastline.json")).unwrap_or_default();
    let walk = |at: &mut [i32; 2], step: &[i32]| {
        *at = [at[0] + step[0], at[1] + step[1]];
        Some(at.map(|hundredths| f64::from(hundredths) / 100.0))
    };
    rings.iter().map(|ring| ring.chunks_exact(2).scan([0; 2], walk).collect()).collect()
});

/// One region, at the middle of its events.
pub struct Mark {
    pub name: String,
    pub place: Hypocentre,
    /// Rings of longitude and latitude.
    pub outlines: Vec<Vec<Point>>,
    pub axes: Option<DoubleCouple>,
    pub average: Option<DoubleCouple>,
}

pub struct Scene {
    pub marks: Vec<Mark>,
    pub events: Vec<Hypocentre>,
    pub stations: Vec<Hypocentre>,
}

impl Scene {
    /// The places that set the frame: nearly all the events, or the stations if there are none.
    fn frame(&self) -> (Hypocentre, Vec<Hypocentre>) {
        let mut places = if self.events.is_empty() { self.stations.clone() } else { self.events.clone() };
        let middle = Position::centroid(places.iter().map(Hypocentre::position)).unwrap_or(Position::new(0.0, 0.0));
        places.sort_by_cached_key(|place| (place.position().distance_km(middle) * 1e3) as u64);
        places.truncate(places.len() - places.len() / 50);
        places.extend(self.marks.iter().map(|mark| mark.place));
        (middle.at_depth(0.0), places)
    }

    /// Each bar is as long as its axis looks from this side.
    fn draw_marks(
        &self,
        svg: &mut Svg,
        view: View,
        at: impl Fn(&Hypocentre) -> Point,
        seen: impl Fn(&Vector) -> Point,
    ) {
        let size = if self.marks.len() > MOST_NAMED { 7.0 } else { 17.0 };
        for mark in &self.marks {
            let [x, y] = at(&mark.place);
            for (colour, width, axis) in
                mark.axes.iter().flat_map(|axes| [(PRESSURE, 0.3 * size, axes.p), (TENSION, 0.15 * size, axes.t)])
            {
                let [across, up] = seen(&axis).map(|part| part * 2.6 * size);
                svg.line([x - across, y + up], [x + across, y - up], &stroke(colour, width));
            }
            if let Some(average) = &mark.average {
                svg.circle([x, y], size, "fill=\"#fff\"");
                Disc { view, centre: [x, y], radius: size }.beachball(svg, average, 0.9);
            }
            if self.marks.len() <= MOST_NAMED {
                svg.text([x + size + 4.0, y - size], Anchor::Start, "font-weight=\"bold\"", &mark.name);
            }
        }
    }
}

fn start(size: Point, title: &str, balls: &str) -> Svg {
    let mut svg = Svg::new(size, title);
    svg.text([size[0] / 2.0, 16.0], Anchor::Middle, "font-size=\"14\" font-weight=\"bold\"", title);
    let key = format!("Bars: P (blue, thick) and T (orange, thin). Balls: average mechanisms, {balls}, equal-area");
    svg.text([size[0] / 2.0, size[1] - 6.0], Anchor::Middle, "font-size=\"11\"", &key);
    svg
}

pub fn map(scene: &Scene) -> String {
    let (middle, places) = scene.frame();
    let (size, squeeze) = ([675.0, 560.0], middle.latitude.to_radians().cos().max(0.05));
    let east = |longitude: f64| middle.longitude + wrap_longitude(longitude - middle.longitude);
    let (x, y) = (
        extent(places.iter().map(|place| east(place.longitude)), 0.2),
        extent(places.iter().map(|place| place.latitude), 0.2),
    );
    // The same scale both ways, with room for the bars.
    let per_unit = 1.15 * ((x.end - x.start) * squeeze / size[0]).max((y.end - y.start) / size[1]);
    let about = |range: std::ops::Range<f64>, span: f64| {
        (range.start + range.end - span) / 2.0..(range.start + range.end + span) / 2.0
    };
    let panel = Panel {
        corner: [70.0, 30.0],
        size,
        x: about(x, per_unit * size[0] / squeeze),
        y: about(y, per_unit * size[1]),
    };
    let at = |place: &Hypocentre| panel.at(east(place.longitude), place.latitude);
    let rings = |rings: &[Vec<Point>]| -> Vec<Vec<Point>> {
        let turns = rings.iter().flat_map(|ring| [-360.0, 0.0, 360.0].map(|turn| (ring, turn)));
        let is_seen = |(ring, turn): &(&Vec<Point>, f64)| {
            [(0, &panel.x, *turn), (1, &panel.y, 0.0)].iter().all(|&(axis, range, turn)| {
                ring.iter().any(|p| p[axis] + turn > range.start) && ring.iter().any(|p| p[axis] + turn < range.end)
            })
        };
        turns
            .filter(is_seen)
            .map(|(ring, turn)| {
                within_frame(ring.iter().chain(ring.first()).map(|point| panel.at(point[0] + turn, point[1])))
            })
            .collect()
    };
    let mut svg = start([760.0, 650.0], "Axes and average mechanisms", "lower hemisphere");
    panel.draw(
        &mut svg,
        [ticks(&panel.x, |degrees| plain((wrap_longitude(degrees) * 1e4).round() / 1e4)), ticks(&panel.y, plain)],
        ["Longitude (°). Dots are events, and triangles stations", "Latitude (°)"],
        |svg| {
            svg.path(rings(&LAND), &format!("{} fill-rule=\"evenodd\" stroke=\"{FAINT}\"", fill(FAINT, 0.14)));
            svg.dots(scene.events.iter().map(at), FAINT, 2.5, 0.6);
            svg.path(
                scene
                    .stations
                    .iter()
                    .map(at)
                    .map(|[x, y]| [[x, y - 4.0], [x + 4.0, y + 3.0], [x - 4.0, y + 3.0], [x, y - 4.0]]),
                &stroke("currentColor", 0.8),
            );
            svg.path(
                scene.marks.iter().flat_map(|mark| rings(&mark.outlines)),
                &(stroke("currentColor", 0.8) + " stroke-dasharray=\"4 3\""),
            );
            scene.draw_marks(svg, View::Lower, at, |axis| [axis.y, axis.x]);
        },
    );
    svg.finish()
}

/// Drops the points of a continent that lie far off the page.
fn within_frame(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut points: Vec<Point> = points.map(|point| point.map(|part| part.clamp(-2_000.0, 3_000.0))).collect();
    points.dedup_by(|a, b| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() < 0.7);
    let side = |point: &Point| point.map(|part| i8::from(part >= 3_000.0) - i8::from(part <= -2_000.0));
    let runs = points.chunk_by(|a, b| side(a) == side(b) && side(a) != [0, 0]);
    runs.flat_map(|run| run.first().into_iter().chain(run.last().filter(|_| run.len() > 1))).copied().collect()
}

/// Seen from the east, or else from the south.
pub fn section(scene: &Scene, view: View) -> String {
    let (middle, places) = scene.frame();
    let is_from_east = view == View::East;
    let along_km = |place: &Hypocentre| match is_from_east {
        true => KM_PER_DEGREE * (place.latitude - middle.latitude),
        false => {
            KM_PER_DEGREE * wrap_longitude(place.longitude - middle.longitude) * middle.latitude.to_radians().cos()
        }
    };
    let (x, depths) = (
        extent(places.iter().map(along_km), 20.0),
        extent(places.iter().map(|place| place.depth_km).chain([0.0]), 10.0),
    );
    let panel = Panel {
        corner: [70.0, 30.0],
        size: [675.0, 340.0],
        x: x.start * 1.1..x.end * 1.1,
        y: depths.end..depths.start,
    };
    let (view, side, way) = if is_from_east { (View::East, "east", "north") } else { (View::South, "south", "east") };
    let stretch = (panel.size[1] / (panel.y.start - panel.y.end)) / (panel.size[0] / (panel.x.end - panel.x.start));
    let mut svg =
        start([760.0, 430.0], &format!("Vertical section, seen from the {side}"), &format!("{side}ern hemisphere"));
    let label = format!(
        "Km {way} of {:.2}°, {:.2}°. Depth is stretched {stretch:.1} times; bars and balls are not",
        middle.latitude, middle.longitude
    );
    let at = |place: &Hypocentre| panel.at(along_km(place), place.depth_km);
    panel.draw(&mut svg, [ticks(&panel.x, plain), ticks(&panel.y, plain)], [&label, "Depth (km)"], |svg| {
        svg.dots(scene.events.iter().map(at), FAINT, 2.5, 0.6);
        scene.draw_marks(svg, view, at, |axis| [if is_from_east { axis.x } else { axis.y }, -axis.z]);
    });
    svg.finish()
}
