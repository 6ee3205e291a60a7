//! A rectangle with two scales.

use std::ops::Range;

use super::FAINT;
use super::svg::{Anchor, Point, Svg, stroke};
use crate::network::Time;

/// The range of some values, a little widened, and never empty.
pub fn extent(values: impl IntoIterator<Item = f64>, least_span: f64) -> Range<f64> {
    let (low, high) = values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let (middle, half) =
        if low <= high { ((low + high) / 2.0, 0.54 * (high - low).max(least_span)) } else { (0.0, least_span / 2.0) };
    middle - half..middle + half
}

pub type Ticks = Vec<(f64, String)>;

/// At round numbers, about five of them.
pub fn ticks(range: &Range<f64>, label: impl Fn(f64) -> String) -> Ticks {
    let (low, high) = (range.start.min(range.end), range.start.max(range.end));
    let power = 10f64.powf(((high - low) / 7.0).log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|step| (high - low) / step <= 7.0)
        .unwrap_or(power);
    let values = ((low / step).ceil() as i64..=(high / step).floor() as i64)
        .take(12)
        .map(|count| (count as f64 * step * 1e6).round() / 1e6 + 0.0);
    values.map(|value| (value, label(value))).collect()
}

pub fn plain(value: f64) -> String {
    value.to_string()
}

/// For seconds since 1970: at new years, midnights or hours, as the span allows.
pub fn time_ticks(range: &Range<f64>) -> Ticks {
    const YEAR_S: f64 = 365.2425 * Time::DAY_S;
    let (unit_s, shown) = match range.end - range.start {
        span if span > 4.0 * YEAR_S => (YEAR_S, 0..4),
        span if span > 4.0 * Time::DAY_S => (Time::DAY_S, 0..10),
        _ => (3_600.0, 5..16),
    };
    // A mean year is up to a day off the calendar's.
    let label = |units: f64| {
        Time::default()
            .plus_seconds(units * unit_s + if unit_s == YEAR_S { 2.0 * Time::DAY_S } else { 0.0 })
            .to_string()
    };
    let ticks = ticks(&(range.start / unit_s..range.end / unit_s), |units| {
        label(units).get(shown.clone()).unwrap_or("").replace('T', " ")
    });
    ticks.into_iter().map(|(units, label)| (units * unit_s, label)).collect()
}

pub struct Panel {
    pub corner: Point,
    pub size: Point,
    pub x: Range<f64>,
    /// From the bottom to the top.
    pub y: Range<f64>,
}

impl Panel {
    pub fn at(&self, x: f64, y: f64) -> Point {
        let share = |value: f64, range: &Range<f64>| (value - range.start) / (range.end - range.start);
        [self.corner[0] + self.size[0] * share(x, &self.x), self.corner[1] + self.size[1] * (1.0 - share(y, &self.y))]
    }

    /// `labels` are those of the two scales.
    pub fn draw(
        &self,
        svg: &mut Svg,
        [x_ticks, y_ticks]: [Ticks; 2],
        labels: [&str; 2],
        contents: impl FnOnce(&mut Svg),
    ) {
        let ([left, top], [width, height], grid) =
            (self.corner, self.size, stroke(FAINT, 0.5) + " stroke-opacity=\".5\"");
        for (value, label) in x_ticks {
            let x = self.at(value, 0.0)[0];
            svg.line([x, top], [x, top + height], &grid);
            svg.text([x, top + height + 15.0], Anchor::Middle, "", &label);
        }
        for (value, label) in y_ticks {
            let y = self.at(0.0, value)[1];
            svg.line([left, y], [left + width, y], &grid);
            svg.text([left - 6.0, y + 4.0], Anchor::End, "", &label);
        }
        svg.clipped(self.corner, self.size, contents);
        svg.add(format_args!(
            "<rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" {}/>",
            stroke("currentColor", 1.0)
        ));
        svg.text([left + width / 2.0, top + height + 32.0], Anchor::Middle, "", labels[0]);
        svg.text([-top - height / 2.0, left - 46.0], Anchor::Middle, "transform=\"rotate(-90)\"", labels[1]);
    }
}
