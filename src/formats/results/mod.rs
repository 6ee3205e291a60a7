//! Results as rows of named columns, for CSV files and for JSON alike.

mod columns;
mod mechanism_columns;

use std::fmt::Write as _;
use std::fs::File;
use std::path::{Path, PathBuf};

pub use columns::{ALERT, ARRIVAL, AXES, AXES_TIME, ArrivalRow, EVENT};
pub use mechanism_columns::{AVERAGE, MECHANISM, STRESS, UNSOLVED};

use super::Problem;
use crate::network::Time;
use crate::proto::v1;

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

pub fn json_object<T>(columns: &[Column<T>], record: &T) -> serde_json::Map<String, serde_json::Value> {
    let value = |cell| match cell {
        Cell::Empty | Cell::Text("") => serde_json::Value::Null,
        Cell::Text(text) => text.into(),
        Cell::Truth(truth) => truth.into(),
        Cell::Count(count) => count.into(),
        Cell::Number(number, _) if !number.is_finite() => serde_json::Value::Null,
        Cell::Number(number, decimals) => (scaled(number, decimals) as f64 / 10f64.powi(decimals.into())).into(),
        Cell::Time(time) => time.to_string().into(),
    };
    columns.iter().map(|(name, read)| ((*name).to_owned(), value(read(record)))).collect()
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
    (number * f64::from(10u32.pow(decimals.into())) + 0.5f64.copysign(number)) as i64
}

pub struct CsvFile<T: 'static> {
    path: PathBuf,
    columns: Vec<Column<T>>,
    writer: csv::Writer<File>,
    field: String,
    row: csv::ByteRecord,
}

impl<T> CsvFile<T> {
    pub fn create(path: &Path, columns: &[Column<T>]) -> Result<Self, Problem> {
        let mut writer = csv::WriterBuilder::new()
            .buffer_capacity(1 << 16)
            .from_path(path)
            .map_err(|error| Problem::in_file(path, error))?;
        writer.write_record(columns.iter().map(|column| column.0)).map_err(|error| Problem::in_file(path, error))?;
        Ok(Self {
            path: path.into(),
            columns: columns.to_vec(),
            writer,
            field: String::new(),
            row: csv::ByteRecord::new(),
        })
    }

    pub fn write_all(path: &Path, columns: &[Column<T>], records: &[T]) -> Result<(), Problem> {
        let mut file = Self::create(path, columns)?;
        records.iter().try_for_each(|record| file.write(record))?;
        file.finish()
    }

    pub fn write(&mut self, record: &T) -> Result<(), Problem> {
        self.row.clear();
        for (_, read) in &self.columns {
            self.field.clear();
            write_cell(&mut self.field, read(record));
            self.row.push_field(self.field.as_bytes());
        }
        self.writer.write_byte_record(&self.row).map_err(|error| Problem::in_file(&self.path, error))
    }

    pub fn finish(mut self) -> Result<(), Problem> {
        self.writer.flush().map_err(|error| Problem::in_file(&self.path, error))
    }
}

fn write_cell(field: &mut String, cell: Cell) {
    match cell {
        Cell::Empty => {}
        Cell::Text(text) => {
            // A spreadsheet would run these as formulas.
            if matches!(text.as_bytes(), [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..])
                && text.parse::<i64>().is_err()
            {
                field.push('\'');
            }
            field.push_str(text);
        }
        Cell::Truth(truth) => field.push_str(if truth { "true" } else { "false" }),
        Cell::Count(count) => field.push_str(itoa::Buffer::new().format(count)),
        // Whole numbers print several times faster than floats.
        Cell::Number(number, decimals) => {
            let (units, decimals, mut buffer) = (scaled(number, decimals), usize::from(decimals), itoa::Buffer::new());
            let digits = buffer.format(units.unsigned_abs());
            let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
            field.extend((units < 0).then_some('-'));
            field.push_str(if whole.is_empty() { "0" } else { whole });
            field.extend((decimals > 0).then_some('.'));
            (fraction.len()..decimals).for_each(|_| field.push('0'));
            field.push_str(fraction);
        }
        // Writing to a string cannot fail.
        Cell::Time(time) => drop(write!(field, "{time}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(cell: Cell) -> String {
        let mut field = String::new();
        write_cell(&mut field, cell);
        field
    }

    #[test]
    fn formulas_stay_text_and_numbers_keep_their_sign() {
        assert_eq!(written(Cell::Text("=1+1")), "'=1+1");
        assert_eq!(written(Cell::Text("@cmd")), "'@cmd");
        assert_eq!(written(Cell::Text("-12")), "-12");
        assert_eq!(written(Cell::Number(-0.052, 3)), "-0.052");
        assert_eq!(written(Cell::Number(-0.0004, 3)), "0.000");
        assert_eq!(written(Cell::Number(-124.999996, 5)), "-125.00000");
    }
}
