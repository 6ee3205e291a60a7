//! Hypoinverse's Y2000 archive: a header, a line for each channel, and a terminator.

use super::bulletin::{Listed, MOST_PICKS};
use super::draft::Draft;
use super::{Entries, Entry, Format, words};
use crate::formats::text::Lines;
use crate::formats::{Problem, fortran, quoted};
use crate::network::RejectReason::Malformed;
use crate::network::{Onset, PickMessage, Reject, Time};

/// Whether seconds are what stands for none. Moving a line to an earlier minute adds 60 to that too.
fn is_dummy(seconds: &str, dummy_s: f64) -> bool {
    fortran::real(seconds, 2)
        .is_none_or(|seconds| seconds < -99.0 || (seconds - dummy_s + 1e-3).rem_euclid(60.0) < 2e-3)
}

pub fn is_station_line(line: &str) -> bool {
    !line.contains([',', ';', '\t', '|'])
        && line.len() >= 34
        && line.get(12..13) == Some(" ")
        && Time::parse_compact(fortran::columns(line, 18, 29)).is_some()
}

fn is_header(line: &str) -> bool {
    line.starts_with(['1', '2']) && Time::parse_compact(fortran::columns(line, 1, 12)).is_some()
}

pub struct Archive {
    lines: Lines,
    event: Listed,
}

impl Archive {
    pub fn new(lines: Lines) -> Self {
        Self { lines, event: Listed::default() }
    }
}

impl Format for Archive {
    fn read(&mut self, entries: &mut Entries) -> Result<bool, Problem> {
        let Some(line) = self.lines.next_line()? else {
            std::mem::take(&mut self.event).pass_on(entries);
            return Ok(false);
        };
        let field = |first, last| fortran::columns(&line.text, first, last).trim();
        if is_header(&line.text) {
            // An event whose terminator is wholly blank ends here.
            std::mem::take(&mut self.event).pass_on(entries);
            let magnitude =
                fortran::real(field(148, 150), 2).filter(|&value| value != 0.0 || !field(147, 147).is_empty());
            self.event = Listed {
                event_id: field(137, 146).into(),
                has_origin: true,
                magnitude: magnitude.map(|magnitude| (line.number, magnitude)),
                picks: Vec::new(),
            };
        } else if field(1, 4).is_empty() {
            if !field(63, 72).is_empty() {
                (self.event.event_id, self.event.has_origin) = (field(63, 72).into(), true);
            }
            std::mem::take(&mut self.event).pass_on(entries);
        } else if !line.text.starts_with(['$', '#']) {
            self.event.picks.extend(readings(&line.text).map(|message| Entry { line: line.number, message }));
            if self.event.picks.len() >= MOST_PICKS {
                entries.extend(self.event.picks.drain(..));
            }
        }
        Ok(true)
    }
}

/// A line holds a P, an S, both, or only an amplitude.
fn readings(line: &str) -> impl Iterator<Item = Result<PickMessage, Reject>> {
    let field = move |first, last| fortran::columns(line, first, last).trim();
    let reading = move |phase, remark: usize, code: usize, seconds| {
        let is_p = phase == "P";
        let has_coda = is_p && field(83, 83).parse().unwrap_or(0) < 4;
        Draft {
            station: field(1, 5),
            network: field(6, 7),
            channel: Some(field(10, 12)).filter(|channel| !channel.is_empty()).unwrap_or(field(9, 9)),
            location: field(112, 113),
            phase,
            time: Some(words::compact_time(fortran::columns(line, 18, 29), fortran::real(seconds, 2))?),
            first_motion: if is_p { words::first_motion(field(16, 16))? } else { None },
            // Other letters name the machine that made the pick.
            onset: match field(remark, remark) {
                "I" | "i" => Some(Onset::Impulsive),
                "E" | "e" => Some(Onset::Emergent),
                _ => None,
            },
            quality_code: words::whole("weight", field(code, code), "a quality code from 0 to 9")?,
            duration_s: fortran::real(field(88, 91), 0).filter(|_| has_coda),
            ..Draft::default()
        }
        .message()
    };
    let is_placeholder = matches!(field(14, 17), "P 4" | "P 9") && is_dummy(field(30, 34), 99.99);
    let p = (!field(14, 15).is_empty() && !is_placeholder).then(|| reading("P", 14, 17, field(30, 34)));
    // Hypoinverse takes an S time that is not zero as a reading, remark or none.
    let has_s = !field(47, 48).is_empty() || !is_dummy(field(42, 46), 0.0);
    let s = has_s.then(|| reading("S", 47, 50, field(42, 46)));
    if Time::parse_compact(fortran::columns(line, 18, 29)).is_none() {
        let cause = format!("{} is not a line of a Hypoinverse Y2000 archive", quoted(line));
        return [Some(Err(Malformed.because(cause))), None].into_iter().flatten();
    }
    [p, s].into_iter().flatten()
}
