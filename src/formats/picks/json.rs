//! A JSON object with the CSV columns as keys.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::fields::{FIELDS, Fields};
use crate::formats::table::is_named;
use crate::network::{PickMessage, Reject, RejectReason};

pub fn decode(bytes: &[u8]) -> Result<PickMessage, Reject> {
    let object: Map<String, Value> =
        serde_json::from_slice(bytes).map_err(|error| RejectReason::Malformed.because(format!("bad JSON: {error}")))?;
    let mut values: [Cow<str>; FIELDS.len()] = Default::default();
    for (key, value) in &object {
        let usual = FIELDS.iter().position(|names| names[0] == key);
        let Some(index) = usual.or_else(|| FIELDS.iter().position(|names| is_named(key, names))) else { continue };
        let text = match value {
            Value::Null => continue,
            Value::String(text) => text.into(),
            Value::Bool(_) | Value::Number(_) => value.to_string().into(),
            Value::Array(_) | Value::Object(_) if usual.is_none() => continue,
            Value::Array(_) | Value::Object(_) => {
                return Err(RejectReason::Malformed.because(format!("{key} is not text or a number")));
            }
        };
        if usual.is_some() || values[index].is_empty() {
            values[index] = text;
        }
    }
    Fields::new(values.each_ref().map(AsRef::as_ref)).message()
}
