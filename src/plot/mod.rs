//! Figures as SVG. They use presentation attributes alone and take their ink from `currentColor`, so that they can be
//! set inline in a page of either theme.

mod charts;
mod history;
mod map;
mod report;
mod sphere;
mod svg;

#[cfg(test)]
mod tests;

pub use history::{axes_through_time, travel_times};
pub use map::{Mark, Scene, map, section};
pub use report::Report;
pub use sphere::{Sphere, View};

/// Okabe and Ito's colours, which stay apart for colour-blind readers. Shapes differ too.
const PRESSURE: &str = "#0072b2";
const TENSION: &str = "#d55e00";
const ALERT: &str = "#cc79a7";
const FAINT: &str = "#8a8a8a";
