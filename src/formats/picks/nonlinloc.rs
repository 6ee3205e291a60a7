//! NonLinLoc's NLLOC_OBS. A blank line ends an event.

use super::bulletin::{Listed, MOST_PICKS};
use super::draft::{Draft, quality_of_error};
use super::{Entries, Entry, Format, words};
use crate::formats::Problem;
use crate::formats::table::number;
use crate::formats::text::Lines;
use crate::network::RejectReason::Malformed;
use crate::network::{PickMessage, Reject};

const NAME: &str = "PUBLIC_ID";

pub fn is_observation(line: &str) -> bool {
    line.starts_with(NAME) || matches!(line.split_whitespace().nth(9), Some("GAU" | "QUAL" | "BOX" | "FIX" | "NON"))
}

pub struct Observations {
    lines: Lines,
    last_line: u64,
    event: Listed,
}

impl Observations {
    pub fn new(lines: Lines) -> Self {
        Self { lines, last_line: 0, event: Listed::default() }
    }
}

impl Format for Observations {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let line = self.lines.next_line()?;
        let goes_on =
            line.as_ref().is_some_and(|line| line.number == self.last_line + 1 && !line.text.starts_with(NAME));
        if !self.event.picks.is_empty() && (!goes_on || self.event.picks.len() >= MOST_PICKS) {
            std::mem::take(&mut self.event).pass_on(entries);
        }
        let Some(line) = line else { return Ok(false) };
        self.last_line = line.number;
        if let Some(name) = line.text.strip_prefix(NAME) {
            self.event.event_id = Some(name.trim()).filter(|name| *name != "None").unwrap_or("").into();
        } else if !line.text.trim_start().starts_with(['#', '!']) {
            self.event.picks.push(Entry { line: line.number, message: pick(&line.text) });
        }
        Ok(true)
    }
}

fn pick(line: &str) -> Result<PickMessage, Reject> {
    let given = line.split_whitespace().take_while(|field| *field != ">");
    let fields: Vec<&str> = given.map(|field| if field == "?" { "" } else { field }).collect();
    let [label, _, channel, onset, phase, motion, day, minute, seconds, error_type, error, ref rest @ ..] = fields[..]
    else {
        return Err(Malformed.because(format!("a NonLinLoc observation has 14 fields, and this has {}", fields.len())));
    };
    // There is no field for the network, so labels such as AK_RC01_-- carry it.
    let has_network = label.split_once('_').is_some_and(|(network, _)| network.len() <= 2);
    let (error, prior_weight) =
        (words::decimal("the error", error)?.unwrap_or(0.0), rest.get(3).and_then(|text| number(text)));
    Draft {
        station: &if has_network { label.replace('_', ".") } else { label.into() },
        channel,
        phase,
        may_lack_phase: true,
        time: Some(words::compact_time(&format!("{day}{minute:0>4}"), number(seconds))?),
        // Such as "-0", which says nothing.
        first_motion: if motion.len() > 1 && motion.ends_with('0') { None } else { words::first_motion(motion)? },
        onset: words::onset(onset)?,
        quality_code: match error_type {
            _ if prior_weight == Some(0.0) => 4,
            "QUAL" => error.clamp(0.0, 4.0) as u32,
            _ => quality_of_error(error),
        },
        duration_s: rest.first().and_then(|coda| number(coda)),
        ..Draft::default()
    }
    .message()
}
