//! Writes QuakeML 1.2, one event at a time.

use std::fmt::Display;
use std::io::{self, Write};

use quick_xml::escape::escape;

use crate::engine::{Reading, Solution};
use crate::locate::Origin;
use crate::network::{FirstMotion, KM_PER_DEGREE, Onset};
use crate::proto::v1;

fn tag(name: &str, contents: impl Display) -> String {
    format!("<{name}>{contents}</{name}>")
}

fn quantity(name: &str, value: impl Display) -> String {
    tag(name, tag("value", value))
}

fn uncertain(name: &str, value: impl Display, error: f64) -> String {
    tag(
        name,
        tag("value", value) + &if error > 0.0 { tag("uncertainty", format_args!("{error:.5}")) } else { String::new() },
    )
}

/// The schema allows few characters in an id. Others become `~` and their bytes in hexadecimal.
fn resource(kind: &str, name: &str) -> String {
    let byte = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("~{byte:02x}")
        }
    };
    format!("smi:firstmotion/{kind}/{}", name.bytes().map(byte).collect::<String>())
}

/// The schema allows eight characters.
fn code(text: &str) -> String {
    escape(text.chars().take(8).collect::<String>()).into_owned()
}

pub struct Writer<W>(W);

impl<W: Write> Writer<W> {
    pub fn start(mut out: W) -> io::Result<Self> {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">"#
        )?;
        writeln!(out, r#"<eventParameters publicID="smi:firstmotion/events">"#)?;
        Ok(Self(out))
    }

    /// Leaves out an event that is not located.
    pub fn event(&mut self, solution: &Solution, mechanism: Option<&v1::Mechanism>) -> io::Result<()> {
        let Ok(located) = &solution.origin else { return Ok(()) };
        let id = |kind: &str| resource(kind, &solution.event_id);
        let (out, origin_id) = (&mut self.0, id("origin"));
        writeln!(
            out,
            r#"<event publicID="{}">{}{}"#,
            id("event"),
            tag("type", "earthquake"),
            tag("preferredOriginID", &origin_id)
        )?;
        let numbered = || solution.readings.iter().enumerate();
        numbered().try_for_each(|(index, reading)| {
            writeln!(out, r#"<pick publicID="{}/{index}">{}</pick>"#, id("pick"), pick(reading))
        })?;
        writeln!(out, r#"<origin publicID="{origin_id}">{}"#, origin(located, solution.readings.len()))?;
        for (index, reading) in numbered() {
            writeln!(
                out,
                r#"<arrival publicID="{}/{index}"><pickID>{}/{index}</pickID>{}</arrival>"#,
                id("arrival"),
                id("pick"),
                arrival(reading)
            )?;
        }
        writeln!(out, "</origin>")?;
        if let Some(magnitude) = solution.magnitude {
            let kind = if solution.facts.magnitude.is_some() { String::new() } else { tag("type", "Md") };
            let body = quantity("mag", format_args!("{magnitude:.2}")) + &kind + &tag("originID", &origin_id);
            writeln!(
                out,
                r#"<magnitude publicID="{0}">{body}</magnitude>{1}"#,
                id("magnitude"),
                tag("preferredMagnitudeID", id("magnitude"))
            )?;
        }
        if let Some(body) = mechanism.and_then(focal_mechanism) {
            let (own_id, trigger) = (id("mechanism"), tag("triggeringOriginID", &origin_id));
            writeln!(
                out,
                r#"<focalMechanism publicID="{own_id}">{trigger}{body}</focalMechanism>{}"#,
                tag("preferredFocalMechanismID", &own_id)
            )?;
        }
        writeln!(out, "</event>")
    }

    pub fn finish(mut self) -> io::Result<W> {
        writeln!(self.0, "</eventParameters></q:quakeml>")?;
        Ok(self.0)
    }
}

/// As it was recorded, with no reversal undone.
fn pick(Reading { pick, .. }: &Reading) -> String {
    let [network, station, location, channel] =
        [&pick.network, &pick.station, &pick.location, &pick.channel].map(|text| code(text));
    let onset = pick.onset.and_then(|onset| match onset {
        Onset::Impulsive => Some("impulsive"),
        Onset::Emergent => Some("emergent"),
        Onset::Questionable => Some("questionable"),
        Onset::Scored(_) => None,
    });
    let polarity = pick.first_motion.map(|motion| if motion == FirstMotion::Up { "positive" } else { "negative" });
    let optional: String = [("onset", onset), ("polarity", polarity)]
        .into_iter()
        .filter_map(|(name, value)| Some(tag(name, value?)))
        .collect();
    format!(
        r#"{}<waveformID networkCode="{network}" stationCode="{station}" locationCode="{location}" channelCode="{channel}"/>{}{optional}"#,
        quantity("time", pick.time),
        tag("phaseHint", pick.phase),
    )
}

fn arrival(Reading { pick, arrival, .. }: &Reading) -> String {
    let ray = arrival.ray.map(|ray| {
        quantity("takeoffAngle", format_args!("{:.1}", ray.takeoff_deg))
            + &tag("timeResidual", format_args!("{:.3}", ray.residual_s))
    });
    [
        tag("phase", pick.phase),
        tag("azimuth", format_args!("{:.1}", arrival.azimuth_deg)),
        tag("distance", format_args!("{:.5}", f64::from(arrival.distance_km) / KM_PER_DEGREE)),
        ray.unwrap_or_default(),
        tag("timeWeight", format_args!("{:.2}", arrival.weight)),
    ]
    .concat()
}

/// Lengths are in metres, and distances in degrees.
fn origin(origin: &Origin, picks: usize) -> String {
    let (place, errors, metres) = (&origin.hypocentre, &origin.errors, |km: f64| (km * 1e3).round());
    let quality = [
        tag("associatedPhaseCount", picks),
        tag("usedPhaseCount", origin.phases),
        tag("usedStationCount", origin.stations),
        tag("standardError", format_args!("{:.3}", origin.rms_s)),
        tag("azimuthalGap", format_args!("{:.1}", origin.gap_deg)),
        tag("minimumDistance", format_args!("{:.5}", origin.nearest_km / KM_PER_DEGREE)),
    ];
    let ellipse = [
        tag("minHorizontalUncertainty", metres(errors.minor_km)),
        tag("maxHorizontalUncertainty", metres(errors.major_km)),
        tag("azimuthMaxHorizontalUncertainty", format_args!("{:.1}", errors.major_azimuth_deg)),
        tag("preferredDescription", "uncertainty ellipse"),
        tag("confidenceLevel", 68.3),
    ];
    [
        uncertain("time", origin.time, errors.time_s),
        quantity("latitude", format_args!("{:.5}", place.latitude)),
        quantity("longitude", format_args!("{:.5}", place.longitude)),
        uncertain("depth", metres(place.depth_km), metres(errors.depth_km)),
        tag("earthModelID", resource("model", &origin.model_version)),
        tag("quality", quality.concat()),
        if origin.is_fixed {
            tag("timeFixed", true) + &tag("epicenterFixed", true)
        } else {
            tag("originUncertainty", ellipse.concat())
        },
        tag("evaluationMode", "automatic"),
    ]
    .concat()
}

/// The schema wants a length for each axis, in N m. First motions give none, so they are those of a unit moment.
fn focal_mechanism(mechanism: &v1::Mechanism) -> Option<String> {
    let couple = mechanism.preferred?;
    let angle = |name: &str, degrees: f64| quantity(name, format_args!("{degrees:.1}"));
    let plane = |name: &str, plane: v1::NodalPlane| {
        tag(name, angle("strike", plane.strike_deg) + &angle("dip", plane.dip_deg) + &angle("rake", plane.rake_deg))
    };
    let axis = |name: &str, axis: v1::Axis, length: i8| {
        tag(name, angle("azimuth", axis.trend_deg) + &angle("plunge", axis.plunge_deg) + &quantity("length", length))
    };
    let parts = [
        tag("nodalPlanes", plane("nodalPlane1", couple.plane_1?) + &plane("nodalPlane2", couple.plane_2?)),
        tag(
            "principalAxes",
            axis("tAxis", couple.t?, 1) + &axis("pAxis", couple.p?, -1) + &axis("nAxis", couple.null?, 0),
        ),
        tag("azimuthalGap", format_args!("{:.1}", mechanism.azimuth_gap_deg)),
        tag("stationPolarityCount", mechanism.polarities),
        tag("misfit", format_args!("{:.3}", mechanism.misfit)),
        tag("stationDistributionRatio", format_args!("{:.2}", mechanism.station_distribution_ratio)),
        tag("comment", tag("text", format_args!("quality {}", mechanism.quality))),
        tag("evaluationMode", "automatic"),
    ];
    Some(parts.concat())
}
