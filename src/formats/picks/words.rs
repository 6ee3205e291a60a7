//! Single values, in the words that pickers and people use.

use crate::formats::quoted;
use crate::formats::table::{is_blank, number};
use crate::network::RejectReason::Malformed;
use crate::network::{FirstMotion, Onset, Reject, Time};

type Words<T> = (&'static [&'static str], T);

const FIRST_MOTIONS: [Words<Option<FirstMotion>>; 3] = [
    (&["up", "u", "c", "+", "1", "+1", "1.0", "positive", "compression", "polarity_up"], Some(FirstMotion::Up)),
    (&["down", "d", "-", "-1", "-1.0", "negative", "dilatation", "dilation", "polarity_down"], Some(FirstMotion::Down)),
    (&["?", ".", "0", "0.0", "n", "x", "undecidable", "unknown", "no-result", "polarity_unspecified"], None),
];
const ONSETS: [Words<Option<Onset>>; 4] = [
    (&["impulsive", "i", "onset_impulsive"], Some(Onset::Impulsive)),
    (&["emergent", "e", "onset_emergent"], Some(Onset::Emergent)),
    (&["questionable", "q", "onset_questionable"], Some(Onset::Questionable)),
    (&["?", "-", "unknown", "onset_unspecified"], None),
];
const TRUTHS: [Words<bool>; 2] = [(&["true", "yes", "1"], true), (&["false", "no", "0"], false)];

pub fn first_motion(text: &str) -> Result<Option<FirstMotion>, Reject> {
    Ok(word("polarity", text, &FIRST_MOTIONS, "up or down")?.flatten())
}

pub fn onset(text: &str) -> Result<Option<Onset>, Reject> {
    Ok(word("onset", text, &ONSETS, "impulsive, emergent or questionable")?.flatten())
}

#[inline]
pub fn truth(name: &str, text: &str) -> Result<bool, Reject> {
    Ok(word(name, text, &TRUTHS, "true or false")?.unwrap_or(false))
}

#[inline]
fn word<T: Copy>(name: &str, text: &str, meanings: &[Words<T>], expected: &str) -> Result<Option<T>, Reject> {
    if is_blank(text) {
        return Ok(None);
    }
    match meanings.iter().find(|(words, _)| words.iter().any(|word| word.eq_ignore_ascii_case(text))) {
        Some(&(_, meaning)) => Ok(Some(meaning)),
        None => Err(Malformed.because(format!("{name} {} is not {expected}", quoted(text)))),
    }
}

#[inline]
pub fn decimal(name: &str, text: &str) -> Result<Option<f64>, Reject> {
    (!is_blank(text))
        .then(|| number(text).ok_or_else(|| Malformed.because(format!("{name} {} is not a number", quoted(text)))))
        .transpose()
}

#[inline]
pub fn whole(name: &str, text: &str, expected: &str) -> Result<u32, Reject> {
    match text.as_bytes() {
        [digit @ b'0'..=b'9'] => return Ok((digit - b'0').into()),
        _ if is_blank(text) => return Ok(0),
        _ => {}
    }
    match number(text) {
        Some(value) if value.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&value) => Ok(value as u32),
        _ => Err(Malformed.because(format!("{name} {} is not {expected}", quoted(text)))),
    }
}

#[inline]
pub fn probability(name: &str, text: &str) -> Result<Option<f64>, Reject> {
    match decimal(name, text)? {
        Some(value) if !(0.0..=1.0).contains(&value) => {
            Err(Malformed.because(format!("{name} {value} is not between 0 and 1")))
        }
        value => Ok(value),
    }
}

/// ISO 8601, or seconds since 1970.
pub fn time(text: &str) -> Result<Option<Time>, Reject> {
    if text.is_empty() {
        return Ok(None);
    }
    let seconds = if text.bytes().rev().any(|byte| byte == b':') { None } else { number(text) };
    match seconds {
        // From 1973 on. A smaller number may as well be a spreadsheet's days, or count from the start of a record.
        Some(seconds @ 1e8..1e11) => Ok(Some(Time::from_micros(0).plus_seconds(seconds))),
        Some(_) => Err(Malformed.because(format!(
            "time {} is a number, but not plainly seconds since 1970; write it in ISO 8601",
            quoted(text)
        ))),
        None => text.parse().map(Some).map_err(|error| Malformed.because(format!("time {error}"))),
    }
}

/// A minute as `yyyymmddhhmm`, with blanks for zeros as Fortran has it, and seconds that may pass 60.
pub fn compact_time(minute: &str, seconds: Option<f64>) -> Result<Time, Reject> {
    let start = Time::parse_compact(minute).zip(seconds.filter(|seconds| seconds.abs() < 1e5));
    let time = start.map(|(start, seconds)| start.plus_seconds(seconds));
    time.ok_or_else(|| Malformed.because(format!("{} and its seconds are not a date and a time", quoted(minute))))
}
