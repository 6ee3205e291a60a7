//! Readers and writers. Conventions are converted here, and nowhere further in.

pub mod alerts;
mod codes;
mod fortran;
pub mod learnt;
pub mod mechanisms;
pub mod messages;
pub mod models;
pub mod picks;
pub mod prose;
pub mod quakeml;
pub mod results;
pub mod stations;
mod table;
pub mod text;
mod xml;

use std::fmt;
use std::path::Path;

/// Something wrong with an input, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Problem {
    pub place: String,
    pub cause: String,
}

impl Problem {
    pub fn new(place: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self { place: place.to_string(), cause: cause.to_string() }
    }

    pub fn in_file(path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(path.display(), cause)
    }

    pub fn at_line(path: &Path, line: u64, cause: impl fmt::Display) -> Self {
        Self::new(format_args!("{}:{line}", path.display()), cause)
    }
}

/// A user's value as a message shows it: quoted, escaped and short.
pub fn quoted(value: &str) -> String {
    format!("{:?}", value.chars().take(48).collect::<String>())
}
