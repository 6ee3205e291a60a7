//! QuakeML, whose picks lie within their event, and SeisComP's XML, whose events refer to them through origins.

use std::collections::BTreeMap;

use super::bulletin::Listed;
use super::draft::{Draft, quality_of_error};
use super::{Entries, Entry, Format, words};
use crate::formats::Problem;
use crate::formats::table::number;
use crate::formats::text::Lines;
use crate::formats::xml::{Element, Xml};
use crate::network::{PickMessage, Reject};

const ROOTS: [&str; 4] = ["quakeml", "eventParameters", "seiscomp", "EventParameters"];
const KEPT: [&str; 25] = [
    "pick",
    "time",
    "value",
    "uncertainty",
    "lowerUncertainty",
    "upperUncertainty",
    "waveformID",
    "phaseHint",
    "polarity",
    "onset",
    "evaluationStatus",
    "origin",
    "arrival",
    "pickID",
    "phase",
    "magnitude",
    "mag",
    "type",
    "preferredOriginID",
    "preferredMagnitudeID",
    "originReference",
    "amplitude",
    "genericAmplitude",
    "category",
    "unit",
];
/// Picks and origins outside any event wait for the end of the document, since events may yet claim them.
const MOST_WAITING: usize = 500_000;

pub struct EventXml {
    xml: Xml,
    /// These two by id.
    picks: BTreeMap<String, Element>,
    origins: BTreeMap<String, Element>,
    unnamed_picks: Vec<Element>,
    referring_events: Vec<Element>,
}

impl EventXml {
    pub fn new(lines: Lines) -> Result<Self, Problem> {
        let xml = Xml::new(lines, &ROOTS, "QuakeML or SeisComP's")?;
        let (picks, origins, unnamed_picks, referring_events) = Default::default();
        Ok(Self { xml, picks, origins, unnamed_picks, referring_events })
    }

    /// Whether there is more.
    fn take_next(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let Some(start) = self.xml.next_start()? else { return Ok(false) };
        if !matches!(start.name.as_str(), "event" | "pick" | "origin") {
            return Ok(true);
        }
        let element = self.xml.fill(start, &KEPT)?;
        let id = element.attribute("publicID").to_owned();
        match element.name.as_str() {
            "pick" if id.is_empty() => self.unnamed_picks.push(element),
            "pick" => self.unnamed_picks.extend(self.picks.insert(id, element)),
            "origin" => drop(self.origins.insert(id, element)),
            _ if element.all("pick").next().is_none() => self.referring_events.push(element),
            _ => listed(&element, &element.all("origin").collect::<Vec<_>>(), element.all("pick")).pass_on(entries),
        }
        if self.picks.len() + self.origins.len() + self.unnamed_picks.len() + self.referring_events.len() > MOST_WAITING
        {
            return Err(self
                .xml
                .problem(format!("over {MOST_WAITING} picks and origins lie outside events; split the file")));
        }
        Ok(true)
    }

    /// Picks that no event claims go on without an id, and all in order of time.
    fn pass_on_waiting(&mut self, entries: &mut Entries) {
        let mut waiting = Entries::new();
        for event in std::mem::take(&mut self.referring_events) {
            let referred = event.all("originReference").chain(event.all("preferredOriginID"));
            let origins: Vec<&Element> =
                referred.filter_map(|id| self.origins.get(id.text(&[]))).chain(event.all("origin")).collect();
            let arrivals = || origins.iter().flat_map(|origin| origin.all("arrival"));
            let own: Vec<Element> =
                arrivals().filter_map(|arrival| self.picks.remove(arrival.text(&["pickID"]))).collect();
            // Those of an origin that was bettered may have been replaced.
            let preferred =
                origins.iter().find(|origin| origin.attribute("publicID") == event.text(&["preferredOriginID"]));
            let current = preferred.map(|origin| phases(&[origin])).filter(|current| !current.is_empty());
            let is_current =
                |pick: &&Element| current.as_ref().is_none_or(|all| all.contains_key(pick.attribute("publicID")));
            listed(&event, &origins, own.iter().filter(is_current)).pass_on(&mut waiting);
        }
        let loose = std::mem::take(&mut self.picks).into_values().chain(self.unnamed_picks.drain(..));
        waiting.extend(loose.filter_map(|pick| entry(&pick, None, None)));
        // A magnitude stays beside its event's last pick.
        let mut latest = None;
        let mut timed: Vec<_> = Vec::from(waiting)
            .into_iter()
            .map(|entry| {
                latest = entry.message.as_ref().ok().and_then(PickMessage::time).or(latest);
                (latest, entry)
            })
            .collect();
        timed.sort_by_key(|(time, _)| *time);
        entries.extend(timed.into_iter().map(|(_, entry)| entry));
    }
}

impl Format for EventXml {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let outcome = self.take_next(entries);
        if outcome != Ok(true) {
            self.pass_on_waiting(entries);
        }
        outcome
    }
}

/// The phases that these origins give their picks, by the picks' ids.
fn phases<'a>(origins: &[&'a Element]) -> BTreeMap<&'a str, &'a str> {
    let arrivals = origins.iter().flat_map(|origin| origin.all("arrival"));
    arrivals.map(|arrival| (arrival.text(&["pickID"]), arrival.text(&["phase"]))).collect()
}

fn listed<'a>(event: &Element, origins: &[&Element], picks: impl Iterator<Item = &'a Element>) -> Listed {
    if event.text(&["type"]) == "not existing" {
        return Listed::default();
    }
    let is_preferred = |element: &Element, key| element.attribute("publicID") == event.text(&[key]);
    let mut origins = origins.to_vec();
    origins.sort_by_key(|origin| is_preferred(origin, "preferredOriginID"));
    let phases = phases(&origins);
    let codas = event.all("amplitude").filter(|amplitude| {
        amplitude.text(&["category"]) == "duration" && matches!(amplitude.text(&["unit"]), "s" | "")
    });
    let codas: BTreeMap<_, _> =
        codas.map(|coda| (coda.text(&["pickID"]), coda.text(&["genericAmplitude", "value"]))).collect();
    // SeisComP keeps magnitudes within their origins.
    let magnitudes = event.all("magnitude").chain(origins.iter().rev().flat_map(|origin| origin.all("magnitude")));
    let magnitude = magnitudes.min_by_key(|magnitude| !is_preferred(magnitude, "preferredMagnitudeID"));
    let value = |magnitude: &Element| {
        number(magnitude.text(&["mag", "value"])).or(number(magnitude.text(&["magnitude", "value"])))
    };
    let pick = |pick: &Element| {
        let id = pick.attribute("publicID");
        entry(pick, phases.get(id).copied(), codas.get(id).and_then(|seconds| number(seconds)))
    };
    Listed {
        event_id: event.attribute("publicID").into(),
        has_origin: !origins.is_empty(),
        magnitude: magnitude.and_then(|magnitude| Some((magnitude.line, value(magnitude)?))),
        picks: picks.filter_map(pick).collect(),
    }
}

/// `None` for a pick that its author has rejected.
fn entry(pick: &Element, phase: Option<&str>, duration_s: Option<f64>) -> Option<Entry> {
    (pick.text(&["evaluationStatus"]) != "rejected")
        .then(|| Entry { line: pick.line, message: message(pick, phase, duration_s) })
}

fn message(pick: &Element, phase: Option<&str>, duration_s: Option<f64>) -> Result<PickMessage, Reject> {
    let code = |name| pick.all("waveformID").next().map_or("", |stream| stream.attribute(name));
    let error_s = |name| number(pick.text(&["time", name]));
    let two_sided_s =
        error_s("lowerUncertainty").zip(error_s("upperUncertainty")).map(|(a, b)| (a.abs() + b.abs()) / 2.0);
    Draft {
        network: code("networkCode"),
        station: code("stationCode"),
        location: code("locationCode"),
        channel: code("channelCode"),
        phase: phase.filter(|phase| !phase.is_empty()).unwrap_or(pick.text(&["phaseHint"])),
        may_lack_phase: true,
        time: words::time(pick.text(&["time", "value"]))?,
        first_motion: words::first_motion(pick.text(&["polarity"]))?,
        onset: words::onset(pick.text(&["onset"]))?,
        quality_code: error_s("uncertainty").or(two_sided_s).map_or(0, quality_of_error),
        pick_id: pick.attribute("publicID"),
        duration_s,
        ..Draft::default()
    }
    .message()
}
