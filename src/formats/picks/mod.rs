//! Picks from files and from messages. The format is recognised by content.

mod fields;
mod json;
mod protobuf;

#[cfg(test)]
mod tests;

pub use protobuf::{from_proto, to_proto};

use prost::Message;

use super::Problem;
use super::table::{Column, Table};
use super::text::{LONGEST_LINE_BYTES, Lines};
use crate::network::{PickMessage, Reject, RejectReason, Time};
use crate::proto::v1;
use fields::{FIELDS, Fields, REQUIRED};

/// A pick further ahead of the present than this has a wrong clock.
const CLOCK_TOLERANCE_S: f64 = 3_600.0;

/// Reads one Kafka message.
pub fn decode_message(bytes: &[u8]) -> Result<PickMessage, Reject> {
    if bytes.len() > LONGEST_LINE_BYTES {
        return Err(oversized());
    }
    let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let as_protobuf = || v1::Pick::decode(bytes).ok().filter(|_| !bytes.is_empty());
    if text.trim_ascii_start().starts_with(b"{") {
        // A protobuf pick with an event id of 123 bytes begins with a newline and a brace too.
        return json::decode(text)
            .or_else(|reject| as_protobuf().and_then(|pick| from_proto(&pick).ok()).ok_or(reject));
    }
    from_proto(
        &as_protobuf()
            .ok_or_else(|| RejectReason::Malformed.because("it is neither a JSON object nor a protobuf Pick"))?,
    )
}

fn oversized() -> Reject {
    RejectReason::Oversized.because(format!("it is over the limit of {LONGEST_LINE_BYTES} bytes"))
}

/// Refuses a pick from the future, which the engine, having no clock, cannot recognise.
pub fn plausible(message: PickMessage, now: Time) -> Result<PickMessage, Reject> {
    match message.time() {
        Some(time) if time.seconds_since(now) > CLOCK_TOLERANCE_S => {
            Err(RejectReason::Implausible.because(format!("its time, {time}, is in the future")))
        }
        _ => Ok(message),
    }
}

/// A pick, or why a line is not one.
pub struct Entry {
    pub line: u64,
    pub message: Result<PickMessage, Reject>,
}

/// Streams the picks of one file.
pub struct PickFile(Format);

enum Format {
    Table(Box<Table>, Box<[Column; FIELDS.len()]>),
    JsonLines(Lines),
}

impl PickFile {
    pub fn new(mut lines: Lines) -> Result<Self, Problem> {
        if lines.preview(3)?.iter().any(|line| line.text.trim_start().starts_with('{')) {
            return Ok(Self(Format::JsonLines(lines)));
        }
        let table = Table::new(lines, &REQUIRED)?;
        let columns = FIELDS.map(|names| table.column(names));
        Ok(Self(Format::Table(Box::new(table), Box::new(columns))))
    }

    /// An error means that the rest of the file cannot be read.
    pub fn next_entry(&mut self) -> Result<Option<Entry>, Problem> {
        Ok(match &mut self.0 {
            Format::Table(table, columns) => table.next_row()?.map(|row| Entry {
                line: row.line,
                message: match row.check() {
                    Ok(()) => Fields::new(columns.map(|column| row.text(column))).message(),
                    Err(_) if row.is_oversized => Err(oversized()),
                    Err(cause) => Err(RejectReason::Malformed.because(cause)),
                },
            }),
            Format::JsonLines(lines) => lines.next_line()?.map(|line| Entry {
                line: line.number,
                message: if line.is_oversized { Err(oversized()) } else { json::decode(line.text.as_bytes()) },
            }),
        })
    }
}
