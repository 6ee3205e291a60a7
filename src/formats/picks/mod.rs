//! Picks from files and from messages. The format is recognised by content.

mod bulletin;
mod draft;
mod earthworm;
mod event_xml;
mod fields;
mod hypoinverse;
mod json;
mod json_stream;
mod nonlinloc;
mod protobuf;
mod words;

#[cfg(test)]
mod foreign_tests;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io::Cursor;
use std::path::Path;

use prost::Message;

pub use protobuf::{from_proto, to_proto};

use super::table::{Column, Table};
use super::text::{LONGEST_LINE_BYTES, Lines};
use super::{Problem, xml};
use crate::network::{PickMessage, Reject, RejectReason, Time};
use crate::proto::v1;
use fields::{FIELDS, Fields, REQUIRED};
use json_stream::{JsonLines, JsonObjects};

/// A pick further ahead of the present than this has a wrong clock.
const CLOCK_TOLERANCE_S: f64 = 3_600.0;
/// Of a message that holds a whole document, once it is unpacked.
const LARGEST_DOCUMENT_BYTES: u64 = 64 << 20;

/// Reads one Kafka message: a single pick, or a file of them.
pub fn decode_message(bytes: &[u8]) -> Vec<Result<PickMessage, Reject>> {
    let is_small = bytes.len() <= LONGEST_LINE_BYTES;
    let single = match bytes {
        [b'{', ..] if is_small => Some(json::decode(bytes)),
        [_, ..] if is_small => v1::Pick::decode(bytes).ok().map(|pick| from_proto(&pick)),
        _ => None,
    };
    if let Some(Ok(message)) = single {
        return vec![Ok(message)];
    }
    let path = Path::new("the message");
    match Lines::limited(path, Cursor::new(bytes.to_vec()), LARGEST_DOCUMENT_BYTES).and_then(PickFile::new) {
        Ok(file) => {
            let malformed = |problem: Problem| Err(RejectReason::Malformed.because(problem.to_string()));
            file.map(|entry| entry.map_or_else(malformed, |entry| entry.message)).collect()
        }
        Err(_) if !is_small => vec![Err(oversized())],
        Err(problem) => vec![single.unwrap_or_else(|| Err(RejectReason::Malformed.because(problem.cause)))],
    }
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

type Entries = VecDeque<Entry>;

trait Format {
    /// Reads a little further. Returns whether there is more.
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem>;
}

/// With the columns that it has, by their places among the fields.
struct Rows(Table, Vec<(usize, Column)>);

impl Format for Rows {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let Some(row) = self.0.next_row()? else { return Ok(false) };
        let message = match row.check() {
            Ok(()) => {
                let mut fields = Fields([""; FIELDS.len()]);
                self.1.iter().for_each(|&(field, column)| fields.0[field] = row.text(column));
                fields.message()
            }
            Err(_) if row.is_oversized => Err(oversized()),
            Err(cause) => Err(RejectReason::Malformed.because(cause)),
        };
        entries.push_back(Entry { line: row.line, message });
        Ok(true)
    }
}

/// Streams the picks of one file. An error comes last, and means that the rest could not be read.
pub struct PickFile {
    format: Option<Box<dyn Format + Send>>,
    ready: Entries,
    problem: Option<Problem>,
}

impl PickFile {
    pub fn new(mut lines: Lines) -> Result<Self, Problem> {
        const LINES_SEEN: usize = 20;
        let head = lines.head()?;
        let first = || head.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).take(LINES_SEEN);
        let is_object = |line: &str| line.trim_start().starts_with('{');
        let is_whole_object =
            |line: &str| line.starts_with('{') && line.trim_end().ends_with('}') && !line.contains("}{");
        let is_array =
            head.trim_start().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', ']']));
        let format: Box<dyn Format + Send> = if xml::is_xml(&head) {
            Box::new(event_xml::EventXml::new(lines)?)
        } else if is_array || (is_object(&head) && !first().any(is_whole_object)) {
            Box::new(JsonObjects::new(lines))
        } else if first().take(3).any(is_object) {
            Box::new(JsonLines(lines))
        } else if first().any(earthworm::is_message) {
            Box::new(earthworm::Earthworm(lines))
        } else if first().any(nonlinloc::is_observation) {
            Box::new(nonlinloc::Observations::new(lines))
        } else if first().any(hypoinverse::is_station_line) {
            Box::new(hypoinverse::Archive::new(lines))
        } else {
            let table = Table::new(lines, &REQUIRED)?;
            let columns = FIELDS.map(|names| table.column(names)).into_iter().enumerate();
            Box::new(Rows(table, columns.filter(|(_, column)| column.is_present()).collect()))
        };
        Ok(Self { format: Some(format), ready: Entries::new(), problem: None })
    }
}

impl Iterator for PickFile {
    type Item = Result<Entry, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty()
            && let Some(format) = &mut self.format
        {
            let outcome = format.read(&mut self.ready);
            if outcome != Ok(true) {
                (self.format, self.problem) = (None, outcome.err());
            }
        }
        self.ready.pop_front().map(Ok).or_else(|| self.problem.take().map(Err))
    }
}
