//! The files that `calibrate` writes: corrections, and curves. Both are TOML with a format version.

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use super::Problem;
use super::text::{self, line_at, parse_toml};
use crate::travel::{Corrections, Curve, Curves, DistanceTerm, Model, StationTerm};

const FORMAT_VERSION: u32 = 1;
const LARGEST_TERM_S: f64 = 60.0;

fn parse_versioned<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, Problem> {
    #[derive(Deserialize)]
    struct Head {
        format_version: u32,
    }
    match parse_toml::<Head>(path, text)?.format_version {
        FORMAT_VERSION => parse_toml(path, text),
        other => Err(Problem::in_file(
            path,
            format!("it has format version {other}, and this program knows only {FORMAT_VERSION}"),
        )),
    }
}

pub fn read_corrections(path: &Path, model: &Model) -> Result<Corrections, Problem> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct File {
        #[serde(rename = "format_version")]
        _version: u32,
        model: Option<Spanned<String>>,
        #[serde(default)]
        stations: Vec<Spanned<StationTerm>>,
        #[serde(default)]
        distances: Vec<Spanned<DistanceTerm>>,
    }
    let text = text::read(path)?;
    let file: File = parse_versioned(path, &text)?;
    let fault =
        |span: std::ops::Range<usize>, cause: String| Err(Problem::at_line(path, line_at(&text, span.start), cause));
    let digest = |version: &str| version.rsplit('-').next().map(String::from);
    if let Some(fitted) = file.model.filter(|fitted| digest(fitted.get_ref()) != digest(&model.version())) {
        return fault(
            fitted.span(),
            format!(
                "these corrections are for the model {}, not {}; run calibrate again",
                fitted.get_ref(),
                model.version()
            ),
        );
    }
    let terms = file
        .stations
        .iter()
        .map(|term| (term.span(), term.get_ref().term_s))
        .chain(file.distances.iter().map(|term| (term.span(), term.get_ref().term_s)));
    if let Some((span, term_s)) =
        terms.into_iter().find(|(_, term_s)| !(-LARGEST_TERM_S..=LARGEST_TERM_S).contains(term_s))
    {
        return fault(span, format!("a term of {term_s} s is not within {LARGEST_TERM_S} s of zero"));
    }
    let (mut seen, mut reached_km) = (std::collections::BTreeSet::new(), [-1.0; 2]);
    if let Some(twice) = file.stations.iter().find(|term| !seen.insert((&term.get_ref().station, term.get_ref().phase)))
    {
        return fault(twice.span(), format!("{} has a term for this phase already", twice.get_ref().station));
    }
    for term in &file.distances {
        let DistanceTerm { distance_km, phase, .. } = *term.get_ref();
        if !(std::mem::replace(&mut reached_km[phase as usize], distance_km) + 1e-3..1e5).contains(&distance_km) {
            return fault(term.span(), "each phase's distances must rise".into());
        }
    }
    Ok(Corrections {
        stations: file.stations.into_iter().map(Spanned::into_inner).collect(),
        distances: file.distances.into_iter().map(Spanned::into_inner).collect(),
    })
}

pub fn write_corrections(corrections: &Corrections, model: &Model) -> String {
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let station = |StationTerm { station, phase, term_s, error_s, readings }: &StationTerm| {
        format!(
            "    {{ station = {}, phase = \"{phase}\", term_s = {term_s:.3}, error_s = {error_s:.3}, readings = {readings} }},\n",
            quoted(station)
        )
    };
    let distance = |DistanceTerm { distance_km, phase, term_s, error_s }: &DistanceTerm| {
        format!(
            "    {{ distance_km = {distance_km:.1}, phase = \"{phase}\", term_s = {term_s:.3}, error_s = {error_s:.3} }},\n"
        )
    };
    format!(
        "# Terms that are added to the model's travel times, with their standard errors.\n\
         format_version = {FORMAT_VERSION}\nmodel = {}\n\n\
         # Linear between these distances, and level beyond the last.\ndistances = [\n{}]\n\nstations = [\n{}]\n",
        quoted(&model.version()),
        corrections.distances.iter().map(distance).collect::<String>(),
        corrections.stations.iter().map(station).collect::<String>(),
    )
}

pub fn read_curves(path: &Path, name: &str) -> Result<Curves, Problem> {
    #[derive(Deserialize)]
    struct File {
        curve: Vec<Spanned<Curve>>,
    }
    let text = text::read(path)?;
    let spanned = parse_versioned::<File>(path, &text)?.curve;
    Curves::new(name, &spanned.iter().map(|curve| *curve.get_ref()).collect::<Vec<_>>()).map_err(|error| {
        match error.row {
            Some(row) => Problem::at_line(path, line_at(&text, spanned[row].span().start), error),
            None => Problem::in_file(path, error),
        }
    })
}

pub fn write_curves(curves: &Curves) -> String {
    let curve = |Curve { phase, depth_km, near, critical_km, far, reach_km }: &Curve| {
        format!(
            "\n[[curve]]\nphase = \"{phase}\"\ndepth_km = {depth_km:?}\nnear = {near:?}\ncritical_km = {critical_km:?}\nfar = {far:?}\nreach_km = {reach_km:?}\n"
        )
    };
    format!(
        "# Travel time in s is a + b x + c x^2 + d x^3 for x in km: `near` below the critical distance, and `far` beyond.\n\
         format_version = {FORMAT_VERSION}\n{}",
        curves.all().iter().flatten().map(curve).collect::<String>(),
    )
}
