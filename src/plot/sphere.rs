//! Focal spheres, in equal-area projection.

use std::f64::consts::TAU;

use contour::ContourBuilder;
use serde::{Deserialize, Serialize};

use super::svg::{Anchor, Point, Svg, fill, stroke};
use super::{FAINT, PRESSURE, TENSION};
use crate::engine::{Solution, WindowView};
use crate::focal::{DoubleCouple, Mechanism, Polarity, Unsolved, Vector};
use crate::formats::messages::from_axis;
use crate::formats::{messages, prose};
use crate::stress::{self, Grid, PatternPoint};

const LEVELS: [f64; 4] = [0.15, 0.35, 0.55, 0.75];
const SMALL_RADIUS: f64 = 60.0;
const MOST_MOTIONS: usize = 1_200;

/// Which half of the sphere is drawn. The side views are Nishida's, seen from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum View {
    #[default]
    Lower,
    Upper,
    East,
    South,
}

impl View {
    /// The directions of the middle of the disc, of its right and of its top.
    fn frame(self) -> [Vector; 3] {
        let (north, east, down) = (Vector::x(), Vector::y(), Vector::z());
        match self {
            Self::Lower => [down, east, north],
            Self::Upper => [-down, east, north],
            Self::East => [east, north, -down],
            Self::South => [-north, east, -down],
        }
    }

    /// Its name, and the labels of its top and its right.
    fn labels(self) -> [&'static str; 3] {
        match self {
            Self::Lower => ["Lower hemisphere", "N", "E"],
            Self::Upper => ["Upper hemisphere", "N", "E"],
            Self::East => ["Eastern hemisphere, seen from the east", "Up", "N"],
            Self::South => ["Southern hemisphere, seen from the south", "Up", "E"],
        }
    }
}

/// A disc on the page.
#[derive(Clone, Copy)]
pub(super) struct Disc {
    pub view: View,
    pub centre: Point,
    pub radius: f64,
}

impl Disc {
    /// A ray into the other half is drawn at its opposite, which has the same first motion.
    pub fn project(&self, ray: &Vector) -> Point {
        let [middle, right, top] = self.view.frame();
        let ray = if ray.dot(&middle) < 0.0 { -ray } else { *ray };
        let scale = self.radius / (1.0 + ray.dot(&middle)).sqrt();
        [self.centre[0] + scale * ray.dot(&right), self.centre[1] - scale * ray.dot(&top)]
    }

    /// For a point of the unit disc, or a little beyond it, with y downward.
    fn unproject(&self, [x, y]: Point) -> Vector {
        let ([middle, right, top], squared) = (self.view.frame(), (x * x + y * y).min(2.0));
        middle * (1.0 - squared) + (right * x - top * y) * (2.0 - squared).sqrt()
    }

    /// The outlines of where a field reaches each level.
    fn outlines(&self, cells: usize, levels: &[f64], field: impl Fn(&Vector) -> f64) -> Vec<Vec<Vec<Point>>> {
        const REACH: f64 = 1.12;
        let unit = |index: f64| (2.0 * index / cells as f64 - 1.0) * REACH;
        // Just past the rim the field is cut off, so that outlines close there.
        let value = |point: Point| {
            if (point[0].powi(2) + point[1].powi(2)).sqrt() > 1.0 + 3.0 / cells as f64 {
                -9.0
            } else {
                field(&self.unproject(point))
            }
        };
        let values: Vec<f64> = (0..cells * cells)
            .map(|index| value([index % cells, index / cells].map(|step| unit(step as f64 + 0.5))))
            .collect();
        let on_page = |x: f64, y: f64| {
            let scale = self.radius / unit(x).hypot(unit(y)).max(1.0);
            [self.centre[0] + scale * unit(x), self.centre[1] + scale * unit(y)]
        };
        let lines = ContourBuilder::new(cells, cells, true).lines(&values, levels).unwrap_or_default();
        lines
            .iter()
            .map(|level| {
                level.geometry().iter().map(|ring| ring.coords().map(|at| on_page(at.x, at.y)).collect()).collect()
            })
            .collect()
    }

    /// The compressional quadrants are filled.
    pub fn beachball(&self, svg: &mut Svg, couple: &DoubleCouple, opacity: f64) {
        let cells = (self.radius as usize).clamp(24, 120);
        let quadrants = self.outlines(cells, &[0.0], |ray| couple.amplitude(ray)).concat();
        svg.path(
            quadrants,
            &format!("{} fill-rule=\"evenodd\" stroke=\"{TENSION}\" class=\"compression\"", fill(TENSION, opacity)),
        );
        svg.circle(self.centre, self.radius, &stroke("currentColor", 1.0));
    }

    fn cone(&self, svg: &mut Svg, axis: &Vector, cone_deg: f64) {
        let side = axis.cross(&Vector::new(0.31, 0.57, 0.76)).normalize();
        let (sine, cosine) = cone_deg.to_radians().sin_cos();
        let rim = (0..=90)
            .map(|step| (f64::from(step) / 90.0 * TAU).sin_cos())
            .map(|(s, c)| axis * cosine + (side * c + axis.cross(&side) * s) * sine);
        let (rim, middle): (Vec<Vector>, _) = (rim.collect(), self.view.frame()[0]);
        // Where it crosses the rim it goes on at the opposite side.
        let runs = rim.chunk_by(|a, b| (a.dot(&middle) < 0.0) == (b.dot(&middle) < 0.0));
        // Dashed, so that a wide cone does not pass for a nodal plane.
        let style = stroke("currentColor", 1.1) + " stroke-dasharray=\"4 3\"";
        svg.path(runs.map(|run| run.iter().map(|ray| self.project(ray))), &style);
    }

    fn axis(&self, svg: &mut Svg, letter: &str, colour: &str, axis: &Vector, cone_deg: f64) {
        if self.radius > SMALL_RADIUS {
            self.cone(svg, axis, cone_deg);
        }
        let [x, y] = self.project(axis);
        svg.circle([x, y], 8.5, &format!("fill=\"#fff\" stroke=\"{colour}\" stroke-width=\"2\""));
        svg.text([x, y + 4.2], Anchor::Middle, "fill=\"#111\" font-weight=\"bold\"", letter);
    }
}

/// How a sphere is to be drawn.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sphere {
    pub view: View,
    /// Without labels or single readings.
    pub is_small: bool,
}

impl Sphere {
    fn start(&self, title: &str) -> (Svg, Disc) {
        if self.is_small {
            return (
                Svg::new([140.0, 140.0], title),
                Disc { view: self.view, centre: [70.0, 70.0], radius: SMALL_RADIUS },
            );
        }
        let (mut svg, [name, top, right]) = (Svg::new([440.0, 500.0], title), self.view.labels());
        svg.text([220.0, 16.0], Anchor::Middle, "font-size=\"14\" font-weight=\"bold\"", title);
        svg.text([220.0, 41.0], Anchor::Middle, "", top);
        svg.text([408.0, 234.0], Anchor::Start, "", right);
        svg.path([[[220.0, 44.0], [220.0, 50.0]], [[400.0, 230.0], [406.0, 230.0]]], &stroke("currentColor", 1.0));
        svg.text([220.0, 494.0], Anchor::Middle, "font-size=\"11\"", &format!("{name}, equal-area projection"));
        (svg, Disc { view: self.view, centre: [220.0, 230.0], radius: 180.0 })
    }

    fn caption(&self, svg: &mut Svg, lines: &[String]) {
        for (line, y) in lines.iter().zip([436.0, 455.0, 474.0]).filter(|_| !self.is_small) {
            svg.text([220.0, y], Anchor::Middle, "", line);
        }
    }

    /// On one of the papers' grids, k is printed at its points as they did.
    pub fn pattern(&self, window: &WindowView, grid: Grid) -> String {
        let (axes, dense) = (messages::axes(window), stress::pattern(&window.stack, Grid::Dense));
        let (mut svg, disc) =
            self.start(&format!("{}: {} events, {} first motions", axes.region, axes.events, axes.polarities));
        let points: Vec<(Vector, f64)> = dense
            .iter()
            .map(|point| (point.axis.vector(), point.k.filter(|_| point.readings >= 3).unwrap_or(0.0)))
            .collect();
        for (sign, colour) in [(1.0, PRESSURE), (-1.0, TENSION)] {
            for level in disc.outlines(if self.is_small { 26 } else { 56 }, &LEVELS, |ray| sign * between(&points, ray))
            {
                svg.path(level, &format!("{} fill-rule=\"evenodd\"", fill(colour, 0.17)));
            }
        }
        if !self.is_small {
            readings(&mut svg, &disc, window);
            grid_marks(
                &mut svg,
                &disc,
                &if grid == Grid::Dense { dense } else { stress::pattern(&window.stack, grid) },
                grid,
            );
        }
        svg.circle(disc.centre, disc.radius, &stroke("currentColor", 1.2));
        for (letter, colour, axis) in [("P", PRESSURE, axes.p), ("T", TENSION, axes.t)] {
            axis.into_iter()
                .for_each(|axis| disc.axis(&mut svg, letter, colour, &from_axis(&axis).vector(), axis.cone_deg));
        }
        let result = match axes.unresolved_reason.as_str() {
            "" => format!(
                "P {}, T {} (95% cones); {}",
                prose::axis(&axes.p),
                prose::axis(&axes.t),
                prose::faulting(axes.faulting_type())
            ),
            reason => format!("Unresolved: {reason}"),
        };
        let key = if grid == Grid::Dense { "+ significant by Aki's test" } else { "100 k, bold if significant" };
        self.caption(
            &mut svg,
            &[
                result,
                "Blue: dilatations; orange: compressions; |k| from 0.15 by 0.2".into(),
                format!("● compression; ○ dilatation; {key}"),
            ],
        );
        svg.finish()
    }

    pub fn beachball(&self, solution: &Solution, mechanism: Option<&Result<Mechanism, Unsolved>>) -> String {
        let (mut svg, disc) = self.start(&format!("Event {}", solution.event_id));
        let mut lines = match mechanism {
            Some(Ok(mechanism)) => {
                disc.beachball(&mut svg, &mechanism.preferred.couple, 0.4);
                let [a, b] = mechanism
                    .preferred
                    .couple
                    .planes()
                    .map(|p| format!("{:.0}/{:.0}/{:.0}", p.strike_deg, p.dip_deg, p.rake_deg));
                vec![format!(
                    "Planes {a} and {b}; grade {:?}, misfit {:.0}%",
                    mechanism.grade(),
                    100.0 * mechanism.misfit
                )]
            }
            Some(Err(reason)) => vec![format!("No mechanism: {reason}")],
            None => vec!["No mechanism has been solved".into()],
        };
        svg.circle(disc.centre, disc.radius, &stroke("currentColor", 1.2));
        for motion in &solution.motions {
            let radius = (2.0 + 3.5 * motion.weight()) * if self.is_small { 0.5 } else { 1.0 };
            let style = if motion.polarity == Polarity::Compression {
                "fill=\"currentColor\" class=\"up\"".into()
            } else {
                stroke("currentColor", 1.3) + " class=\"down\""
            };
            svg.circle(disc.project(&motion.direction()), radius, &style);
        }
        if let Some(Ok(Mechanism { preferred, cones_deg, .. })) = mechanism.filter(|_| !self.is_small) {
            disc.axis(&mut svg, "P", PRESSURE, &preferred.couple.p, cones_deg[0]);
            disc.axis(&mut svg, "T", TENSION, &preferred.couple.t, cones_deg[1]);
        }
        lines.extend([
            "● compression; ○ dilatation (size: weight); dashed: 95% cones".into(),
            "Rays into the other half are drawn at their opposites".into(),
        ]);
        self.caption(&mut svg, &lines);
        svg.finish()
    }
}

/// A mean of the grid's values within 10° of a ray. The points are in order of plunge.
fn between(points: &[(Vector, f64)], ray: &Vector) -> f64 {
    const CHORD: f64 = 0.174;
    let [low, high] = [-CHORD, CHORD].map(|step| points.partition_point(|(point, _)| point.z < ray.z.abs() + step));
    let near = points[low..high].iter().map(|(point, k)| (point.dot(ray).abs() - 0.985, k)).filter(|near| near.0 > 0.0);
    let weights = near.map(|(closeness, k)| (closeness * closeness, k));
    let (total, sum) = weights.fold((1e-12, 0.0), |sums, (weight, k)| (sums.0 + weight, sums.1 + weight * k));
    sum / total
}

/// An even sample, where there are too many to see.
fn readings(svg: &mut Svg, disc: &Disc, window: &WindowView) {
    let tallies = || window.stack.bundles.iter().flat_map(|bundle| bundle.tallies());
    let shown = || tallies().step_by(tallies().count().div_ceil(MOST_MOTIONS).max(1));
    let at = |tally: &stress::Tally| disc.project(&nalgebra::Vector3::from(tally.ray).cast());
    svg.dots(shown().filter(|tally| tally.balance > 0.0).map(at), "currentColor", 3.0, 0.55);
    let rings: String = shown()
        .filter(|tally| tally.balance < 0.0)
        .map(at)
        .map(|[x, y]| format!("M{:.1} {y:.1}a1.5 1.5 0 1 0 0-.01", x - 1.5))
        .collect();
    svg.add(format_args!("<path d=\"{rings}\" {} stroke-opacity=\".55\"/>", stroke("currentColor", 0.7)));
}

fn grid_marks(svg: &mut Svg, disc: &Disc, points: &[PatternPoint], grid: Grid) {
    if grid == Grid::Dense {
        let cross = |[x, y]: Point| [[[x - 2.5, y], [x + 2.5, y]], [[x, y - 2.5], [x, y + 2.5]]];
        let significant =
            points.iter().filter(|point| point.is_significant).map(|point| disc.project(&point.axis.vector()));
        return svg.path(significant.flat_map(cross), &stroke(FAINT, 0.8));
    }
    for (point, k) in points.iter().filter_map(|point| Some((point, point.k?))) {
        let ([x, y], weight) =
            (disc.project(&point.axis.vector()), if point.is_significant { "bold" } else { "normal" });
        let label = if point.can_be_axis { format!("{:.0}", 100.0 * k) } else { format!("({:.0})", 100.0 * k) };
        svg.text([x, y + 4.0], Anchor::Middle, &format!("font-size=\"11\" font-weight=\"{weight}\""), &label);
    }
}
