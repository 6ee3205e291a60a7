//! One page that needs nothing else, and so can be mailed.

use std::fmt::Write;

use super::svg::escape;

const HEAD: &str = r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>firstmotion report</title><style>
body { font: 15px/1.5 Helvetica, Arial, sans-serif; color: #1b1b1b; background: #fff; max-width: 1240px; margin: 2em auto; padding: 0 1em }
body > svg { max-width: 100%; height: auto; vertical-align: top; margin: 8px }
table { border-collapse: collapse } td, th { text-align: left; vertical-align: top; padding: 4px 12px 4px 0; border-bottom: 1px solid #ccc }
</style></head><body>
"#;

pub struct Report(String);

impl Report {
    pub fn new(title: &str) -> Self {
        Self(format!("{HEAD}<h1>{}</h1>\n", escape(title)))
    }

    /// `tag` is an element such as `h2` or `p`.
    pub fn text(&mut self, tag: &'static str, text: &str) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.0, "<{tag}>{}</{tag}>", escape(text));
    }

    pub fn table<const N: usize>(&mut self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        self.0 += "<table><tr>";
        header.iter().for_each(|name| self.text("th", name));
        for row in rows {
            self.0 += "</tr><tr>";
            row.iter().for_each(|cell| self.text("td", cell));
        }
        self.0 += "</tr></table>\n";
    }

    /// One of this module's figures.
    pub fn figure(&mut self, svg: &str) {
        self.0 += svg;
    }

    pub fn finish(self) -> String {
        self.0 + "</body></html>\n"
    }
}
