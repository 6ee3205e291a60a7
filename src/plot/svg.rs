//! Just enough of SVG. Users' text goes in through [`Svg::text`] and the title alone, which escape it.

use std::fmt::{self, Arguments, Write};

pub type Point = [f64; 2];

pub fn escape(text: &str) -> String {
    // XML has no way to write most control characters.
    quick_xml::escape::escape(text.replace(char::is_control, " ")).into_owned()
}

/// As `{:.1}`, and several times faster, for paths of thousands of points.
struct Tenths(f64);

impl fmt::Display for Tenths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.0.is_finite() {
            return self.0.fmt(f);
        }
        let tenths = (self.0.abs() * 10.0 + 0.5) as u64;
        write!(f, "{}{}.{}", if self.0 < 0.0 { "-" } else { "" }, tenths / 10, tenths % 10)
    }
}

pub struct Svg(String);

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

impl Svg {
    pub fn new([width, height]: Point, title: &str) -> Self {
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" height=\"{height}\" role=\"img\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\"><title>{}</title>\n",
            escape(title)
        ))
    }

    pub fn add(&mut self, markup: Arguments) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.0, "{markup}");
    }

    pub fn text(&mut self, [x, y]: Point, anchor: Anchor, style: &str, text: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        let ink = if style.contains("fill=") { "" } else { "fill=\"currentColor\" " };
        self.add(format_args!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" {ink}{style}>{}</text>",
            escape(text)
        ));
    }

    pub fn circle(&mut self, [x, y]: Point, radius: f64, style: &str) {
        self.add(format_args!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" {style}/>"));
    }

    /// Each run is a line of its own; a filled one closes by itself.
    pub fn path<R: IntoIterator<Item = Point>>(&mut self, runs: impl IntoIterator<Item = R>, style: &str) {
        let mut data = String::new();
        for (index, [x, y]) in runs.into_iter().flat_map(|run| run.into_iter().enumerate()) {
            let _ = write!(data, "{}{} {}", if index == 0 { 'M' } else { 'L' }, Tenths(x), Tenths(y));
        }
        if !data.is_empty() {
            self.add(format_args!("<path d=\"{data}\" {style}/>"));
        }
    }

    pub fn line(&mut self, from: Point, to: Point, style: &str) {
        self.path([[from, to]], style);
    }

    /// Many dots in one element, as lines of no length with round ends.
    pub fn dots(&mut self, points: impl IntoIterator<Item = Point>, colour: &str, diameter: f64, opacity: f64) {
        let data: String = points.into_iter().map(|[x, y]| format!("M{} {}h0", Tenths(x), Tenths(y))).collect();
        if !data.is_empty() {
            self.add(format_args!("<path d=\"{data}\" stroke=\"{colour}\" stroke-width=\"{diameter}\" stroke-linecap=\"round\" stroke-opacity=\"{opacity}\"/>"));
        }
    }

    /// What `draw` adds is cut off at the rectangle. A nested `svg` needs no id, which two figures could share.
    pub fn clipped(&mut self, [x, y]: Point, [width, height]: Point, draw: impl FnOnce(&mut Self)) {
        self.add(format_args!("<svg x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {width} {height}\" overflow=\"hidden\">"));
        draw(self);
        self.add(format_args!("</svg>"));
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

pub fn stroke(colour: &str, width: f64) -> String {
    format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linejoin=\"round\"")
}

pub fn fill(colour: &str, opacity: f64) -> String {
    format!("fill=\"{colour}\" fill-opacity=\"{opacity}\"")
}
