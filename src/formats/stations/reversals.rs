//! Spans in which stations were reversed: a table, or HASH's list. An end that is a bare date includes that day.

use std::path::Path;

use super::{END, NETWORK, START, STATION, time_or};
use crate::formats::codes::Codes;
use crate::formats::table::Table;
use crate::formats::text::Lines;
use crate::formats::{Problem, quoted};
use crate::network::{Inventory, Reversal, Time};

/// Applies a file's reversals, and returns the rows that were left out.
pub fn read_reversals(path: &Path, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    read(Lines::open(path)?, inventory)
}

pub(super) fn read(mut lines: Lines, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    if lines.head()?.split(['\n', '\r']).any(|line| hash_line(line).is_some()) {
        return read_hash_list(lines, inventory);
    }
    let table = Table::new(lines, &[&[STATION]])?;
    let [network, station, start, end] = [NETWORK, STATION, START, END].map(|names| table.column(names));
    table.each_row(|row| {
        let whole_day_s = if row.text(end).len() == "2024-03-04".len() { Time::DAY_S } else { 0.0 };
        let span = [time_or(row.text(start), Time::MIN)?, time_or(row.text(end), Time::MAX)?.plus_seconds(whole_day_s)];
        reverse(inventory, row.text(network), row.text(station), span)
    })
}

fn reverse(inventory: &mut Inventory, network: &str, station: &str, [start, end]: [Time; 2]) -> Result<(), String> {
    if end <= start {
        return Err(format!("the reversal ends before it starts at {start}"));
    }
    let codes = Codes::new(network, station, "", "");
    inventory.reverse(&Reversal {
        network: codes.network.to_uppercase(),
        code: codes.station.to_uppercase(),
        start,
        end,
    })
}

/// A station, and its first and last day as `yyyymmdd`, with 0 for an open end.
fn hash_line(line: &str) -> Option<(&str, [Time; 2])> {
    let [station, first, last] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let day = |text: &str, open: Time| match text.parse::<u32>().ok()? {
        0 | 99_999_999 => Some(open),
        _ => Time::parse_compact(&format!("{text}0000")),
    };
    Some((station, [day(first, Time::MIN)?, day(last, Time::MAX)?.plus_seconds(Time::DAY_S)]))
}

fn read_hash_list(mut lines: Lines, inventory: &mut Inventory) -> Result<Vec<Problem>, Problem> {
    let mut left_out = Vec::new();
    while let Some(line) = lines.next_line()? {
        let outcome = match hash_line(&line.text) {
            _ if line.text.starts_with('#') => Ok(()),
            Some((station, span)) => reverse(inventory, "", station, span),
            None => Err(format!("{} is not a station and two dates as yyyymmdd or 0", quoted(&line.text))),
        };
        left_out.extend(outcome.err().map(|cause| Problem::at_line(lines.path(), line.number, cause)));
    }
    Ok(left_out)
}
