//! Results as rows of named columns, for CSV files and for JSON alike.

mod columns;
mod csv_file;
mod mechanism_columns;

use serde::{Serialize, Serializer};

pub use columns::{ALERT, ARRIVAL, AXES, AXES_TIME, ArrivalRow, EVENT};
pub use csv_file::CsvFile;
pub use mechanism_columns::{AVERAGE, MECHANISM, STRESS, UNSOLVED};

use crate::network::Time;
use crate::proto::v1;

/// By the number of decimals.
const TENS: [f64; 7] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Text(&'a str),
    Truth(bool),
    Count(u32),
    /// With its number of decimals.
    Number(f64, u8),
    Time(Time),
}

impl<'a> From<Option<Cell<'a>>> for Cell<'a> {
    fn from(cell: Option<Cell<'a>>) -> Self {
        cell.unwrap_or(Self::Empty)
    }
}

/// A column's name, and how to read it off a record.
pub type Column<T> = (&'static str, for<'a> fn(&'a T) -> Cell<'a>);

impl Serialize for Cell<'_> {
    fn serialize<S: Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Empty | Self::Text("") => json.serialize_none(),
            Self::Text(text) => json.serialize_str(text),
            Self::Truth(truth) => json.serialize_bool(truth),
            Self::Count(count) => json.serialize_u32(count),
            Self::Number(number, _) if !number.is_finite() => json.serialize_none(),
            Self::Number(number, decimals) => {
                json.serialize_f64(scaled(number, decimals) as f64 / TENS[usize::from(decimals)])
            }
            Self::Time(time) => json.collect_str(&time),
        }
    }
}

/// A record as the members of a JSON object.
pub struct Object<'a, T>(pub &'a [Column<T>], pub &'a T);

impl<T> Serialize for Object<'_, T> {
    fn serialize<S: Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
        json.collect_map(self.0.iter().map(|(name, read)| (name, read(self.1))))
    }
}

fn json_object<T>(columns: &[Column<T>], record: &T) -> serde_json::Map<String, serde_json::Value> {
    columns.iter().map(|(name, read)| ((*name).to_owned(), serde_json::json!(read(record)))).collect()
}

/// The columns of `regions.csv` over everything, and within it those of the rolling windows and of the stress.
pub fn region_object(region: &v1::Region) -> serde_json::Map<String, serde_json::Value> {
    let flat = |axes: &Option<v1::Axes>| -> serde_json::Map<_, _> {
        axes.iter()
            .flat_map(|axes| json_object(AXES, axes).into_iter().chain(json_object(&[AXES_TIME], axes)))
            .collect()
    };
    let more = [
        ("by_count", flat(&region.by_count).into()),
        ("by_time", flat(&region.by_time).into()),
        ("stress", region.faulting_all.as_ref().map(|faulting| json_object(STRESS, faulting)).into()),
        ("watched", region.watched.into()),
        ("unwatched_reason", (!region.watched).then_some(region.unwatched_reason.as_str()).into()),
    ];
    flat(&region.all).into_iter().chain(more.map(|(name, value)| (name.into(), value))).collect()
}

/// In units of its last decimal.
fn scaled(number: f64, decimals: u8) -> i64 {
    (number * TENS[usize::from(decimals)] + 0.5f64.copysign(number)) as i64
}
