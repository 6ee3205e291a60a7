//! Velocity model files. A model with a bad row is refused whole: without that row it would be another model.

use std::path::Path;

use super::table::{Names, Table, is_named, number};
use super::text::{self, Lines};
use super::{Problem, fortran, learnt, quoted};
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
    velocities(path, Lines::open(path), interpolation)
}

fn velocities(
    path: &Path,
    lines: Result<Lines, Problem>,
    interpolation: Option<Interpolation>,
) -> Result<Model, Vec<Problem>> {
    let (rows, own_interpolation) = lines.and_then(read_rows).map_err(|problem| vec![problem])?;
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

fn read_rows(mut lines: Lines) -> Result<(Vec<NumberedRow>, Option<Interpolation>), Problem> {
    let Some((layout, titles)) = Layout::of(&lines.head()?) else { return Ok((table(lines)?, None)) };
    let (mut rows, mut seen) = (Vec::new(), 0);
    while let Some(line) = lines.next_line()? {
        let Some(text) = content(&line.text) else { continue };
        seen += 1;
        // TauP names its discontinuities on lines of their own.
        let is_label =
            layout == Layout::TauP && text.trim().bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-');
        if seen > titles && !is_label {
            let cause = || format!("{} is not {}", quoted(&line.text), layout.expected());
            let row = layout.row(text).map(|row| (line.number, row));
            rows.push(row.ok_or_else(|| Problem::at_line(lines.path(), line.number, cause())));
        }
    }
    Ok((rows, Some(if layout == Layout::Hypoinverse { Interpolation::Layers } else { Interpolation::Gradient })))
}

fn table(lines: Lines) -> Result<Vec<NumberedRow>, Problem> {
    let others = ", and it is not TauP's .nd or .tvel, Hypoinverse's .crh, or HASH's vz";
    let mut table =
        Table::new(lines, &[&[DEPTH, VP]]).map_err(|problem| Problem { cause: problem.cause + others, ..problem })?;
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
    Ok(rows)
}

/// A line without its comment, if anything is left.
fn content(line: &str) -> Option<&str> {
    line.split('#').next().filter(|text| !text.trim().is_empty())
}

/// The formats without a header.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    TauP,
    Hypoinverse,
    Hash,
}

impl Layout {
    /// With the number of its titles. Other numbers under a title could be layers or a gradient, so are not guessed at.
    fn of(head: &str) -> Option<(Self, usize)> {
        let lines: Vec<&str> = head.split(['\n', '\r']).filter_map(content).take(3).collect();
        let is_header =
            |line: &&str| [DEPTH, VP].iter().all(|names| line.split('\t').any(|cell| is_named(cell, names)));
        if lines.iter().any(is_header) {
            return None;
        }
        let count =
            |line: &str| line.split_whitespace().map(number).try_fold(0, |count, field| field.map(|_| count + 1));
        // Hypoinverse has the velocity first, and its first layer begins at 0.
        let is_top_layer =
            |line: &str| Self::Hypoinverse.row(line).is_some_and(|row| row.depth_km == 0.0 && row.vp_km_s > 0.0);
        lines.iter().enumerate().find_map(|(titles, line)| {
            let layout = match (titles, count(line)) {
                (0, Some(3..)) => Self::TauP,
                (1, Some(4)) if !lines[0].to_lowercase().contains("depth") => Self::TauP,
                (2, Some(4)) if count(lines[1]) != Some(4) => Self::TauP,
                (0, Some(2)) | (1, Some(1 | 2)) if is_top_layer(line) => Self::Hypoinverse,
                (0, Some(2)) => Self::Hash,
                _ => return None,
            };
            Some((layout, titles))
        })
    }

    fn row(self, text: &str) -> Option<ModelRow> {
        let fields: Vec<Option<f64>> = text.split_whitespace().map(number).collect();
        let (depth_km, vp_km_s, vs_km_s) = match (self, &fields[..]) {
            (Self::TauP, &[Some(depth), Some(vp), Some(vs), ..]) => (depth, vp, Some(vs)),
            (Self::Hash, &[Some(depth), Some(vp)]) => (depth, vp, None),
            (Self::Hypoinverse, &[Some(vp), Some(depth)]) if text.contains('.') => (depth, vp, None),
            // Two F5.2 fields, which may touch.
            (Self::Hypoinverse, _) if text.trim_end().len() <= 10 => {
                let (vp, depth) = (fortran::columns(text, 1, 5), fortran::columns(text, 6, 10));
                (if depth.trim().is_empty() { 0.0 } else { fortran::real(depth, 2)? }, fortran::real(vp, 2)?, None)
            }
            _ => return None,
        };
        Some(ModelRow { depth_km, vp_km_s, vs_km_s })
    }

    fn expected(self) -> &'static str {
        match self {
            Self::TauP => "a depth, a P velocity and an S velocity",
            Self::Hypoinverse => "a P velocity and the depth of its layer's top",
            Self::Hash => "a depth and a P velocity",
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::network::Phase;
    use crate::testing::{damaged, seeded};
    use crate::travel::TravelTimes;

    const ND: &str = "# A crust\n0 4.0 2.3 2.6\n12 6.4 3.7 2.8\nmantle\n12 8.0 4.6 3.3 600 300\n";
    const TVEL: &str = "test P\ntest S\n0 4.0 2.3 2.6\n12 6.4 3.7 2.8\n12 8.0 4.6 3.3\n";
    const VZ: &str = "0.0 4.0\n12.0 6.4\n12.1 8.0\n";
    const CRH: &str = "TEST 1\n 4.00 0.00\n 8.0012.00\n";
    const TABBED: &str = "top_km\tvp\tvs\tdensity\n0\t4.0\t2.3\t2.6\n12\t8.0\t4.6\t3.3\n";
    const CRH_WITHOUT_POINTS: &str = "TEST\n  400\n  800 1200\n";

    fn read(bytes: impl Into<Vec<u8>>) -> Result<Model, Vec<Problem>> {
        velocities(Path::new("model"), Lines::new(Path::new("model"), std::io::Cursor::new(bytes.into())), None)
    }

    #[test]
    fn hypoinverses_rows_are_layers_and_the_others_are_gradients() {
        // Straight up from 10 km: its thickness over its speed, or ln(v1 / v0) / g through a gradient.
        let (layered_s, graded_s) = (10.0 / 4.0, (6.0f64 / 4.0).ln() / 0.2);
        for (text, expected_s) in [
            (ND, graded_s),
            (TVEL, graded_s),
            (VZ, graded_s),
            (CRH, layered_s),
            (CRH_WITHOUT_POINTS, layered_s),
            (TABBED, layered_s),
        ] {
            let tables = TravelTimes::new(&read(text).unwrap());
            let time_s = |depth_km| tables.at_depth(depth_km).unwrap().timing(Phase::P, 0.0, 0.0).unwrap().time_s;
            assert!(
                (time_s(10.0) - expected_s).abs() < 2e-3 && (time_s(28.0) - time_s(20.0) - 1.0).abs() < 2e-3,
                "{text}"
            );
        }
    }

    #[test]
    fn metres_and_unlabelled_columns_are_not_guessed_at() {
        assert!(read("0 4000\n12000 6400\n").unwrap_err()[0].cause.contains("the unit is km/s"));
        assert!(read("z a b\n0 4.0 2.3\n12 6.4 3.7\n").unwrap_err()[0].cause.contains("found no header"));
        assert!(read("depth a b c\n0 4 2 2\n12 6 3 2\n20 8 4 3\n").unwrap_err()[0].cause.contains("found no header"));
        assert_eq!(read(format!("{VZ}20 fast\n")).unwrap_err()[0].place, "model:4");
    }

    proptest! {
        #![proptest_config(seeded(1_000))]

        #[test]
        fn damage_gives_a_model_or_a_cause(bytes in prop_oneof![damaged(ND), damaged(TVEL), damaged(VZ), damaged(CRH)]) {
            match read(bytes) {
                Ok(model) => prop_assert!(TravelTimes::new(&model).reach().distance_km >= 400.0),
                Err(problems) => prop_assert!(!problems.is_empty()),
            }
        }
    }
}
