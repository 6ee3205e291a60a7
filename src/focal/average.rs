//! Maki's averages of mechanisms, and his seven types of faulting.

use super::{Axis, DoubleCouple, Vector};

const FEWEST_MEMBERS: usize = 3;
/// Of all the mechanisms, for an average after the first.
const LEAST_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Average {
    pub couple: DoubleCouple,
    pub members: usize,
    /// The members' root mean square Kagan angle from it.
    pub scatter_deg: f64,
}

/// Within 45°, or within 45° of opposite.
fn is_near(a: &Vector, b: &Vector) -> bool {
    a.dot(b).abs() > std::f64::consts::FRAC_1_SQRT_2
}

/// The one with the most members first.
pub fn averages(mechanisms: &[DoubleCouple]) -> Vec<Average> {
    let (mut rest, mut found) = (mechanisms.to_vec(), Vec::new());
    loop {
        let fewest = if found.is_empty() {
            FEWEST_MEMBERS
        } else {
            FEWEST_MEMBERS.max((LEAST_SHARE * mechanisms.len() as f64) as usize)
        };
        let is_alike = |a: &DoubleCouple, b: &DoubleCouple| is_near(&a.p, &b.p) && is_near(&a.t, &b.t);
        let Some(core) = rest.iter().copied().max_by_key(|a| rest.iter().filter(|b| is_alike(a, b)).count()) else {
            break;
        };
        // Where no direction has a majority, Maki sorted the set into groups by eye. The densest group stands for that.
        let is_united = 2 * rest.iter().filter(|other| is_alike(&core, other)).count() > rest.len();
        let group: Vec<DoubleCouple> =
            rest.iter().copied().filter(|other| is_united || is_alike(&core, other)).collect();
        let members = in_majority(&group);
        if members.len() < fewest {
            break;
        }
        found.push(average(&members, &core));
        rest.retain(|other| !members.contains(other));
    }
    found.sort_by_key(|average| std::cmp::Reverse(average.members));
    found
}

/// Drops those with an axis that is far from more than half of the others'.
fn in_majority(group: &[DoubleCouple]) -> Vec<DoubleCouple> {
    let is_kept = |own: &DoubleCouple, axis: fn(&DoubleCouple) -> Vector| {
        2 * group.iter().filter(|other| !is_near(&axis(own), &axis(other))).count() < group.len()
    };
    group.iter().copied().filter(|own| is_kept(own, |c| c.p) && is_kept(own, |c| c.t)).collect()
}

/// The mean direction cosines of P and of T, with opposite ends turned round, then set at right angles evenly.
fn average(members: &[DoubleCouple], core: &DoubleCouple) -> Average {
    let mean = |axis: fn(&DoubleCouple) -> Vector| {
        members.iter().map(|member| axis(member) * axis(member).dot(&axis(core)).signum()).sum::<Vector>().normalize()
    };
    let (p, t) = (mean(|c| c.p), mean(|c| c.t));
    let couple = DoubleCouple::from_fault((t + p).normalize(), (t - p).normalize());
    Average { couple, members: members.len(), scatter_deg: couple.scatter_deg(members) }
}

/// The direction is that of the compression, or for normal faults of the extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultType {
    ReverseNwSe,
    ReverseNeSw,
    NormalNwSe,
    NormalNeSw,
    StrikeSlipNwSe,
    StrikeSlipNeSw,
    Other,
}

impl FaultType {
    pub fn of(couple: &DoubleCouple) -> Self {
        let [p, t, null] = [couple.p, couple.t, couple.null()].map(|axis| Axis::along(&axis));
        let by_trend = |axis: Axis, nw_se, ne_sw| if axis.trend_deg % 180.0 >= 90.0 { nw_se } else { ne_sw };
        match [t, p, null].map(|axis| axis.plunge_deg >= 45.0) {
            [true, ..] => by_trend(p, Self::ReverseNwSe, Self::ReverseNeSw),
            [_, true, _] => by_trend(t, Self::NormalNwSe, Self::NormalNeSw),
            [.., true] => by_trend(p, Self::StrikeSlipNwSe, Self::StrikeSlipNeSw),
            _ => Self::Other,
        }
    }
}
