//! Finds the objects in a file of JSON: one to a line, spread over lines, or in an array.

use std::io::Read;
use std::path::PathBuf;

use super::{Entries, Entry, Format, json, oversized};
use crate::formats::Problem;
use crate::formats::text::{Bytes, LONGEST_LINE_BYTES, Lines, to_text};
use crate::network::RejectReason::Malformed;

/// A line that is cut short spoils no other.
pub struct JsonLines(pub Lines);

impl Format for JsonLines {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let Some(line) = self.0.next_line()? else { return Ok(false) };
        let message = if line.is_oversized { Err(oversized()) } else { json::decode(line.text.as_bytes()) };
        entries.push_back(Entry { line: line.number, message });
        Ok(true)
    }
}

/// Only the braces are followed, so that an array of any length is read an object at a time.
pub struct JsonObjects {
    path: PathBuf,
    bytes: std::io::Bytes<Bytes>,
    line: u64,
}

impl JsonObjects {
    pub fn new(lines: Lines) -> Self {
        Self { path: lines.path().into(), bytes: lines.into_bytes().bytes(), line: 1 }
    }
}

impl Format for JsonObjects {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let (mut object, mut line) = (Vec::new(), self.line);
        let (mut depth, mut is_in_string, mut is_escaped) = (0u64, false, false);
        for byte in &mut self.bytes {
            let byte = byte.map_err(|error| Problem::at_line(&self.path, self.line, error))?;
            self.line += u64::from(byte == b'\n');
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' if is_in_string => is_escaped = true,
                b'"' if depth > 0 => is_in_string = !is_in_string,
                b'{' if !is_in_string => depth += 1,
                b'}' if !is_in_string && depth > 0 => depth -= 1,
                b'[' | b']' | b',' | ..=b' ' if depth == 0 => {
                    line = self.line;
                    continue;
                }
                _ if depth == 0 => return Err(Problem::at_line(&self.path, self.line, "this is not a JSON object")),
                _ => {}
            }
            if object.len() <= LONGEST_LINE_BYTES {
                object.push(byte);
            }
            if depth == 0 {
                let is_oversized = object.len() > LONGEST_LINE_BYTES;
                let message = if is_oversized { Err(oversized()) } else { json::decode(to_text(object).as_bytes()) };
                entries.push_back(Entry { line, message });
                return Ok(true);
            }
        }
        entries
            .extend((depth > 0).then(|| Entry { line, message: Err(Malformed.because("bad JSON: it is cut short")) }));
        Ok(false)
    }
}
