//! One JSON object: with a table's columns as keys, or in either of the USGS's forms.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::fields::{FIELDS, Field, Fields};
use crate::formats::quoted;
use crate::formats::table::is_named;
use crate::network::RejectReason::Malformed;
use crate::network::{PickMessage, Reject};

/// Where the USGS's Pick and its anss-formats successor keep what a flat object has at the top.
const NESTED: [(Field, &str); 13] = [
    (Field::Network, "/Site/Network"),
    (Field::Station, "/Site/Station"),
    (Field::Location, "/Site/Location"),
    (Field::Channel, "/Site/Channel"),
    (Field::Phase, "/ClassificationInfo/Phase"),
    (Field::Phase, "/AssociationInfo/Phase"),
    (Field::Score, "/ClassificationInfo/PhaseProbability"),
    (Field::Network, "/channel/properties/network"),
    (Field::Station, "/channel/properties/station"),
    (Field::Location, "/channel/properties/location"),
    (Field::Channel, "/channel/properties/channel"),
    (Field::Phase, "/associationInfo/phase"),
    (Field::Phase, "/locationInfo/phase"),
];
/// The labels of anss-formats' predictions, with the fields for a value and for its probability.
const PREDICTIONS: [(&str, Field, Field); 2] =
    [("phase", Field::Phase, Field::Score), ("polarity", Field::Polarity, Field::PolarityProbability)];

/// Each field's text, and how good a claim its key had: the lower the better.
struct Found<'a>([(Cow<'a, str>, usize); FIELDS.len()]);

impl<'a> Found<'a> {
    fn offer(&mut self, field: usize, value: &'a Value, rank: usize) {
        let text = match value {
            Value::String(text) => text.trim().into(),
            Value::Bool(_) | Value::Number(_) => value.to_string().into(),
            _ => return,
        };
        if self.0[field].0.is_empty() || rank < self.0[field].1 {
            self.0[field] = (text, rank);
        }
    }

    fn text(&self, field: Field) -> &str {
        &self.0[field as usize].0
    }

    fn look_inside(&mut self, whole: &'a Value) {
        for (field, path) in NESTED {
            whole.pointer(path).into_iter().for_each(|value| self.offer(field as usize, value, usize::MAX));
        }
        for prediction in whole["analyticsInfo"]["predictions"].as_array().into_iter().flatten() {
            let [label, value] = ["label", "value"].map(|key| prediction[key].as_str().unwrap_or(""));
            for (_, field, chance) in PREDICTIONS.into_iter().filter(|known| known.0.eq_ignore_ascii_case(label)) {
                self.offer(field as usize, &prediction["value"], usize::MAX);
                if self.text(field).eq_ignore_ascii_case(value) {
                    self.offer(chance as usize, &prediction["probability"], usize::MAX);
                }
            }
        }
    }
}

/// The field that a key names, and which of its spellings that is.
fn field_of(key: &str) -> Option<(usize, usize)> {
    let find = |is_same: &dyn Fn(&'static str) -> bool| {
        FIELDS.iter().enumerate().find_map(|(field, names)| Some((field, names.iter().position(|name| is_same(name))?)))
    };
    find(&|name| name == key).or_else(|| find(&|name| is_named(key, &[name])).map(|(field, rank)| (field, rank + 1)))
}

pub fn decode(bytes: &[u8]) -> Result<PickMessage, Reject> {
    let object: Map<String, Value> =
        serde_json::from_slice(bytes).map_err(|error| Malformed.because(format!("bad JSON: {error}")))?;
    let (whole, mut found) = (Value::Object(object), Found(Default::default()));
    for (key, value) in whole.as_object().into_iter().flatten() {
        let Some((field, rank)) = field_of(key) else { continue };
        let is_compound = value.is_array() || (value.is_object() && key != "channel");
        if is_compound && rank == 0 && field <= Field::Magnitude as usize {
            return Err(Malformed.because(format!("{key} is not text or a number")));
        }
        found.offer(field, value, rank);
    }
    if found.text(Field::Station).is_empty() && found.text(Field::EventId).is_empty() {
        // Stations and detections share their topics with the USGS's picks.
        let kind = found.text(Field::Type);
        if kind.len() > 1 && !kind.eq_ignore_ascii_case("pick") {
            return Err(Malformed.because(format!("it is a {} message, and not a pick", quoted(kind))));
        }
    }
    if found.text(Field::Station).is_empty() {
        found.look_inside(&whole);
    }
    Fields(found.0.each_ref().map(|(text, _)| text.as_ref())).message()
}
