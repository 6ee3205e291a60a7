//! Earthworm's TYPE_PICK_SCNL. It names no phase, and its sequence numbers wrap, so they are no ids.

use super::draft::Draft;
use super::{Entries, Entry, Format, words};
use crate::formats::Problem;
use crate::formats::table::number;
use crate::formats::text::Lines;
use crate::network::RejectReason::Malformed;
use crate::network::{PickMessage, Reject};

/// A message's type, module, installation and number, and then its channel.
pub fn is_message(line: &str) -> bool {
    let mut fields = line.split_whitespace();
    fields.by_ref().take(4).filter(|field| field.parse::<u32>().is_ok()).count() == 4
        && fields.next().is_some_and(|channel| channel.split('.').count() == 4)
}

pub struct Earthworm(pub Lines);

impl Format for Earthworm {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let Some(line) = self.0.next_line()? else { return Ok(false) };
        // A ring also carries each pick's TYPE_CODA_SCNL, and C programs end a message with a zero byte.
        let text = line.text.trim_matches(|c: char| c == '\0' || c.is_whitespace());
        if !(text.is_empty() || text.starts_with('#') || (text.starts_with("9 ") && is_message(text))) {
            entries.push_back(Entry { line: line.number, message: pick(text) });
        }
        Ok(true)
    }
}

fn pick(line: &str) -> Result<PickMessage, Reject> {
    let malformed = || Malformed.because("it is not an Earthworm TYPE_PICK_SCNL line");
    let fields: Vec<&str> = line.split_whitespace().collect();
    let [_, _, _, _, codes, reading, time, ..] = fields[..] else { return Err(malformed()) };
    let [station, channel, network, location] = codes.split('.').collect::<Vec<_>>()[..] else {
        return Err(malformed());
    };
    let (motion, weight) = reading.split_at_checked(reading.len() - 1).ok_or_else(malformed)?;
    let (minute, seconds) = time.split_at_checked(12).ok_or_else(malformed)?;
    Draft {
        network,
        station,
        location,
        channel,
        may_lack_phase: true,
        time: Some(words::compact_time(minute, number(seconds))?),
        first_motion: words::first_motion(motion)?,
        quality_code: words::whole("weight", weight, "a quality code from 0 to 4")?,
        ..Draft::default()
    }
    .message()
}
