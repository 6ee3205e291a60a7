//! Velocity model files. A model with a bad row is refused whole: without that row it would be another model.

use std::path::Path;

use super::table::{Names, Table, number};
use super::text::{self, Lines};
use super::{Problem, learnt, quoted};
use crate::travel::{Interpolation, Model, ModelRow, VelocityModel};

const DEPTH: Names = &["depth_km", "depth", "top_km"];
const VP: Names = &["vp_km_s", "vp"];
const VS: Names = &["vs_km_s", "vs"];

type NumberedRow = Result<(u64, ModelRow), Problem>;

/// A model is named after its file.
pub fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()?.split('.').next()).unwrap_or("model")
}

pub fn read_model(path: &Path, interpolation: Option<Interpolation>) -> Result<Model, Vec<Problem>> {
    if text::read(path).map_err(|problem| vec![problem])?.contains("[[curve]]") {
        return learnt::read_curves(path, name_of(path)).map(Model::Curves).map_err(|problem| vec![problem]);
    }
    let (rows, own_interpolation) = read_rows(path).map_err(|problem| vec![problem])?;
    let problems: Vec<Problem> = rows.iter().filter_map(|row| row.clone().err()).collect();
    if !problems.is_empty() {
        return Err(problems);
    }
    let (lines, rows): (Vec<u64>, Vec<ModelRow>) = rows.into_iter().flatten().unzip();
    VelocityModel::from_rows(name_of(path), &rows, interpolation.or(own_interpolation)).map(Model::from).map_err(
        |errors| {
            let place = |error: crate::travel::ModelError| match error.row {
                Some(row) => Problem::at_line(path, lines[row], error),
                None => Problem::in_file(path, error),
            };
            errors.into_iter().map(place).collect()
        },
    )
}

fn read_rows(path: &Path) -> Result<(Vec<NumberedRow>, Option<Interpolation>), Problem> {
    let mut lines = Lines::open(path)?;
    let is_numbers =
        |text: &str| text.split_whitespace().take(3).filter_map(|field| field.parse::<f64>().ok()).count() == 3;
    let first = lines.preview(20)?.iter().find(|line| !line.text.starts_with('#'));
    if first.is_some_and(|line| is_numbers(&line.text)) {
        return Ok((named_discontinuities(lines)?, Some(Interpolation::Gradient)));
    }
    let mut table = Table::new(lines, &[&[DEPTH, VP]])?;
    let [depth, vp, vs] = [DEPTH, VP, VS].map(|names| table.column(names));
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        let read = || {
            row.check()?;
            Ok((
                row.line,
                ModelRow { depth_km: row.number(depth)?, vp_km_s: row.number(vp)?, vs_km_s: row.optional_number(vs)? },
            ))
        };
        rows.push(read().map_err(|cause| row.problem(cause)));
    }
    Ok((rows, None))
}

/// TauP's `.nd`: depth, P and S velocity and more, with the names of discontinuities on lines of their own.
fn named_discontinuities(mut lines: Lines) -> Result<Vec<NumberedRow>, Problem> {
    let mut rows = Vec::new();
    while let Some(line) = lines.next_line()? {
        let fields: Vec<&str> = line.text.split('#').next().unwrap_or("").split_whitespace().collect();
        match fields.iter().map(|field| number(field)).collect::<Vec<_>>()[..] {
            [] | [None] => {}
            [Some(depth_km), Some(vp_km_s), Some(vs), ..] => {
                rows.push(Ok((line.number, ModelRow { depth_km, vp_km_s, vs_km_s: Some(vs) })))
            }
            _ => {
                let cause = format!("{} is not a depth, a P velocity and an S velocity", quoted(&line.text));
                rows.push(Err(Problem::at_line(lines.path(), line.number, cause)));
            }
        }
    }
    Ok(rows)
}
