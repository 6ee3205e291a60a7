//! Axes through time, and travel-time curves.

use super::charts::{Panel, extent, plain, ticks, time_ticks};
use super::svg::{Anchor, Svg, fill, stroke};
use super::{ALERT, PRESSURE, TENSION};
use crate::engine::Solution;
use crate::formats::alerts::kind_label;
use crate::formats::messages::from_timestamp;
use crate::network::{Phase, Time};
use crate::proto::v1;
use crate::travel::TravelTimes;

const MOST_STEPS: usize = 700;
const MOST_PICKS: usize = 4_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Step {
    pub seconds: f64,
    pub trend_deg: f64,
    pub plunge_deg: f64,
    pub cone_deg: f64,
}

/// An axis has two ends. Each step takes the end and the turn nearest the last, with a negative plunge if that end
/// points up, so the line never jumps where the axis merely passes through north or the horizontal.
pub(super) fn unwrapped(axes: impl IntoIterator<Item = (f64, v1::Axis)>) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for (seconds, axis) in axes {
        let half_turns = steps.last().map_or(0.0, |last| ((last.trend_deg - axis.trend_deg) / 180.0).round());
        let sign = if half_turns % 2.0 == 0.0 { 1.0 } else { -1.0 };
        steps.push(Step {
            seconds,
            trend_deg: axis.trend_deg + 180.0 * half_turns,
            plunge_deg: sign * axis.plunge_deg,
            cone_deg: axis.cone_deg,
        });
    }
    // Of the two lines that the ends make, the one that is mostly downward is the one that the tables give.
    if steps.iter().map(|step| step.plunge_deg).sum::<f64>() < 0.0 {
        steps
            .iter_mut()
            .for_each(|step| (step.trend_deg, step.plunge_deg) = (step.trend_deg + 180.0, -step.plunge_deg));
    }
    steps
}

/// A line with its band, broken where the axes were unresolved.
fn band(svg: &mut Svg, panel: &Panel, runs: &[Vec<Step>], colour: &str, read: impl Fn(&Step) -> (f64, f64)) {
    let edge = |step: &Step, side: f64| panel.at(step.seconds, read(step).0 + side * read(step).1);
    let outline = |run: &Vec<Step>| {
        run.iter().map(|step| edge(step, 1.0)).chain(run.iter().rev().map(|step| edge(step, -1.0))).collect::<Vec<_>>()
    };
    svg.path(runs.iter().map(outline), &fill(colour, 0.2));
    let dashes = if colour == TENSION { " stroke-dasharray=\"5 2\"" } else { "" };
    svg.path(runs.iter().map(|run| run.iter().map(|step| edge(step, 0.0))), &(stroke(colour, 1.6) + dashes));
}

pub fn axes_through_time(region: &str, history: &[v1::Axes], alerts: &[v1::Alert]) -> String {
    let seconds = |time: &Option<pbjson_types::Timestamp>| {
        time.as_ref().map_or(0.0, |time| from_timestamp(time).seconds_since(Time::default()))
    };
    let shown: Vec<&v1::Axes> = history.iter().step_by(history.len().div_ceil(MOST_STEPS).max(1)).collect();
    let title = format!("{region}: P (blue) and T (orange, dashed) through time, with 95% bands");
    let mut svg = Svg::new([760.0, 560.0], &title);
    svg.text([410.0, 16.0], Anchor::Middle, "font-size=\"14\" font-weight=\"bold\"", &title);
    if shown.iter().all(|axes| axes.p.is_none()) {
        svg.text([410.0, 120.0], Anchor::Middle, "", "No window has had resolved axes yet.");
        return svg.finish();
    }
    let span = extent(shown.iter().map(|axes| seconds(&axes.time)), 3_600.0);
    let runs_of = |axis: fn(&v1::Axes) -> Option<v1::Axis>| {
        let mut steps = unwrapped(shown.iter().filter_map(|axes| Some((seconds(&axes.time), axis(axes)?)))).into_iter();
        let resolved = shown.chunk_by(|a, b| a.p.is_some() == b.p.is_some()).filter(|run| run[0].p.is_some());
        resolved.map(|run| steps.by_ref().take(run.len()).collect()).collect::<Vec<Vec<Step>>>()
    };
    let both = [(PRESSURE, "P trend (°)", runs_of(|axes| axes.p)), (TENSION, "T trend (°)", runs_of(|axes| axes.t))];
    let mark_alerts = |svg: &mut Svg, panel: &Panel, is_labelled: bool| {
        for (alert, row) in alerts.iter().zip([12.0, 25.0].into_iter().cycle()) {
            let [x, top] = panel.at(seconds(&alert.time), panel.y.end);
            svg.line([x, top], [x, top + panel.size[1]], &stroke(ALERT, 2.0));
            let (offset, anchor) = if x > 600.0 { (-4.0, Anchor::End) } else { (4.0, Anchor::Start) };
            svg.text(
                [x + offset, top + row],
                anchor,
                "font-size=\"11\"",
                &if is_labelled { kind_label(alert.kind()).replace('_', " ") } else { String::new() },
            );
        }
    };
    let unlabelled = || time_ticks(&span).into_iter().map(|(value, _)| (value, String::new())).collect();
    for ((colour, label, runs), top) in both.iter().zip([30.0, 195.0]) {
        let panel = Panel {
            corner: [70.0, top],
            size: [675.0, 150.0],
            x: span.clone(),
            y: extent(runs.iter().flatten().map(|step| step.trend_deg), 90.0),
        };
        panel.draw(
            &mut svg,
            [unlabelled(), ticks(&panel.y, |trend| plain(trend.rem_euclid(360.0)))],
            ["", label],
            |svg| {
                // A steep axis has a wide range of trends within its cone.
                band(svg, &panel, runs, colour, |step| {
                    (step.trend_deg, (step.cone_deg / step.plunge_deg.to_radians().cos().max(0.05)).min(90.0))
                });
                mark_alerts(svg, &panel, top < 100.0);
            },
        );
    }
    let plunges = both.iter().flat_map(|axis| axis.2.iter().flatten()).map(|step| step.plunge_deg);
    let panel = Panel { corner: [70.0, 360.0], size: [675.0, 150.0], x: span.clone(), y: extent(plunges, 60.0) };
    panel.draw(
        &mut svg,
        [time_ticks(&span), ticks(&panel.y, plain)],
        ["Time (UTC). A negative plunge points up along the trend shown", "Plunge (°)"],
        |svg| {
            both.iter()
                .for_each(|(colour, _, runs)| band(svg, &panel, runs, colour, |step| (step.plunge_deg, step.cone_deg)));
            mark_alerts(svg, &panel, false);
        },
    );
    svg.finish()
}

/// The events' picks, with the model's curves for their median depth.
pub fn travel_times(solutions: &[Solution], tables: &TravelTimes) -> String {
    let located = || solutions.iter().filter_map(|solution| Some((solution, solution.origin.as_ref().ok()?)));
    let mut picks = Vec::new();
    for (solution, origin) in located() {
        picks.extend(solution.readings.iter().filter_map(|reading| {
            let residual_s = f64::from(reading.arrival.ray?.residual_s);
            (residual_s.abs() < 10.0).then(|| {
                (
                    reading.pick.phase,
                    f64::from(reading.arrival.distance_km),
                    reading.pick.time.seconds_since(origin.time),
                    residual_s,
                )
            })
        }));
    }
    let picks: Vec<_> = picks.iter().step_by(picks.len().div_ceil(MOST_PICKS).max(1)).collect();
    let depth_km =
        crate::locate::median(&mut located().map(|(_, origin)| origin.hypocentre.depth_km).collect::<Vec<_>>())
            .unwrap_or(10.0);
    let title = format!("P (blue) and S (orange) picks, and {} at {depth_km:.0} km depth", tables.version());
    let mut svg = Svg::new([760.0, 560.0], &title);
    svg.text([410.0, 16.0], Anchor::Middle, "font-size=\"14\" font-weight=\"bold\"", &title);
    let x = 0.0..extent(picks.iter().map(|pick| pick.1), 10.0).end;
    let (diameter, opacity) = if picks.len() > 300 { (2.5, 0.5) } else { (6.0, 0.85) };
    let scatter = |svg: &mut Svg, panel: &Panel, is_residual: bool| {
        for (phase, colour) in [(Phase::P, PRESSURE), (Phase::S, TENSION)] {
            svg.dots(
                picks
                    .iter()
                    .filter(|pick| pick.0 == phase)
                    .map(|pick| panel.at(pick.1, if is_residual { pick.3 } else { pick.2 })),
                colour,
                diameter,
                opacity,
            );
        }
    };
    let times = Panel {
        corner: [70.0, 30.0],
        size: [675.0, 290.0],
        x: x.clone(),
        y: 0.0..extent(picks.iter().map(|pick| pick.2), 2.0).end,
    };
    times.draw(&mut svg, [ticks(&x, |_| String::new()), ticks(&times.y, plain)], ["", "Travel time (s)"], |svg| {
        scatter(svg, &times, false);
        let curve = |phase| {
            (0..=150)
                .map(|step| x.end * f64::from(step) / 150.0)
                .filter_map(|km| Some(times.at(km, tables.at_depth(depth_km)?.timing(phase, km, 0.0)?.time_s)))
                .collect::<Vec<_>>()
        };
        svg.path([Phase::P, Phase::S].map(curve), &stroke("currentColor", 1.0));
    });
    let widest_s = picks.iter().map(|pick| 1.1 * pick.3.abs()).fold(0.2, f64::max).min(3.0);
    let residuals = Panel { corner: [70.0, 335.0], size: [675.0, 175.0], x: x.clone(), y: -widest_s..widest_s };
    residuals.draw(
        &mut svg,
        [ticks(&x, plain), ticks(&residuals.y, plain)],
        ["Distance (km)", "Residual (s)"],
        |svg| scatter(svg, &residuals, true),
    );
    svg.finish()
}
