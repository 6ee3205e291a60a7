//! Everything that is said about one stack of first motions.

use serde::{Deserialize, Serialize};

use super::aki::{AkiAxis, aki_axes};
use super::grid::Grid;
use super::stack::Stack;
use super::tensor::{FittedAxes, TensorFit};

const FEWEST_EVENTS: usize = 5;
const FEWEST_READINGS: u64 = 30;
/// The 99% point of chi-square with five degrees of freedom.
const WEAKEST_PATTERN: f64 = 15.09;
const WIDEST_CONE_DEG: f64 = 45.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unresolved {
    #[error("too few events with first motions: {FEWEST_EVENTS} are needed")]
    TooFewEvents,
    #[error("too few first motions: {FEWEST_READINGS} are needed")]
    TooFewReadings,
    #[error("the first motions share no pattern beyond chance")]
    NoPattern,
    #[error("neither axis is known to within {WIDEST_CONE_DEG} degrees")]
    Unconstrained,
}

/// Aki's and Oike's types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FaultingType {
    /// Both axes near horizontal: strike-slip.
    Q,
    /// T steep: reverse.
    P,
    /// P steep: normal.
    T,
    /// Inclined.
    I,
}

impl FaultingType {
    pub fn of(axes: &FittedAxes) -> Self {
        match (axes.p.axis.plunge_deg, axes.t.axis.plunge_deg) {
            (_, 55.0..) => Self::P,
            (55.0.., _) => Self::T,
            (..=30.0, ..=30.0) => Self::Q,
            _ => Self::I,
        }
    }
}

/// After Oike: how many readings there are, and how well they are spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    A,
    B,
    C,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub events: u64,
    pub readings: u64,
    /// The share of Aki's grid at which k rests on enough readings.
    pub coverage: f64,
    pub axes: Result<FittedAxes, Unresolved>,
    /// P and T. They are given whenever there are enough events and readings, since their p-values speak for them.
    pub aki: Option<[AkiAxis; 2]>,
}

impl Summary {
    pub fn rank(&self) -> Option<Rank> {
        self.axes.is_ok().then_some(match (self.readings, self.coverage) {
            (400.., 0.9..) => Rank::A,
            (150.., 0.7..) => Rank::B,
            _ => Rank::C,
        })
    }
}

pub fn summarise(stack: &Stack) -> Summary {
    let readings = stack.readings();
    let enough = if stack.bundles.len() < FEWEST_EVENTS {
        Err(Unresolved::TooFewEvents)
    } else if readings < FEWEST_READINGS {
        Err(Unresolved::TooFewReadings)
    } else {
        Ok(())
    };
    let (covered, aki) =
        stack.with_sums(|sums| (sums.coarse.well_covered().count(), enough.ok().and_then(|()| aki_axes(stack, sums))));
    Summary {
        events: stack.events,
        readings,
        coverage: covered as f64 / Grid::Aki.points().axes.len() as f64,
        axes: enough.and_then(|()| headline_axes(stack)),
        aki,
    }
}

fn headline_axes(stack: &Stack) -> Result<FittedAxes, Unresolved> {
    let fit =
        TensorFit::new(&stack.bundles).filter(|fit| fit.strength() >= WEAKEST_PATTERN).ok_or(Unresolved::NoPattern)?;
    let axes = fit.axes();
    if axes.p.cone_deg.min(axes.t.cone_deg) > WIDEST_CONE_DEG { Err(Unresolved::Unconstrained) } else { Ok(axes) }
}
