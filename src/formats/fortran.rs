//! Fields in fixed columns.

/// Columns count from 1, and include both ends. A short line is taken as ending in blanks.
pub fn columns(line: &str, first: usize, last: usize) -> &str {
    line.get(first - 1..last.min(line.len())).unwrap_or("")
}

/// Without a point, the last digits are the decimals. `None` if it is blank or no number.
pub fn real(field: &str, decimals: i32) -> Option<f64> {
    let value = field.trim().parse::<f64>().ok().filter(|value| value.is_finite())?;
    Some(if field.contains('.') { value } else { value / 10f64.powi(decimals) })
}
