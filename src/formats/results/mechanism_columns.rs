//! The columns of mechanisms, averages and stress. Programs rely on them: add at the end, and never rename.

use super::Cell::{self, Count, Number, Text};
use super::Column;
use super::columns::{part, time};
use crate::proto::v1;

/// GMT's `meca` sizes a symbol by magnitude, and draws this one at the size that it is told.
const PLOTTING_MAGNITUDE: f64 = 5.0;

fn angle(couple: &Option<v1::DoubleCouple>, read: fn(&v1::DoubleCouple) -> Option<f64>) -> Cell<'static> {
    couple.as_ref().and_then(read).map(|degrees| Number(degrees, 1)).into()
}

pub const MECHANISM: &[Column<v1::Mechanism>] = &[
    ("event_id", |m| Text(&m.event_id)),
    ("strike", |m| angle(&m.preferred, |c| Some(c.plane_1?.strike_deg))),
    ("dip", |m| angle(&m.preferred, |c| Some(c.plane_1?.dip_deg))),
    ("rake", |m| angle(&m.preferred, |c| Some(c.plane_1?.rake_deg))),
    ("quality", |m| Text(&m.quality)),
    // These seven are in the order of `gmt meca -Sa`.
    ("longitude", |m| Number(m.longitude, 5)),
    ("latitude", |m| Number(m.latitude, 5)),
    ("depth_km", |m| Number(m.depth_km, 3)),
    ("strike_2", |m| angle(&m.preferred, |c| Some(c.plane_2?.strike_deg))),
    ("dip_2", |m| angle(&m.preferred, |c| Some(c.plane_2?.dip_deg))),
    ("rake_2", |m| angle(&m.preferred, |c| Some(c.plane_2?.rake_deg))),
    ("plot_magnitude", |m| Number(m.magnitude.unwrap_or(PLOTTING_MAGNITUDE), 2)),
    ("time", |m| time(&m.time)),
    ("p_trend", |m| angle(&m.preferred, |c| Some(c.p?.trend_deg))),
    ("p_plunge", |m| angle(&m.preferred, |c| Some(c.p?.plunge_deg))),
    ("p_cone_deg", |m| angle(&m.preferred, |c| Some(c.p?.cone_deg))),
    ("t_trend", |m| angle(&m.preferred, |c| Some(c.t?.trend_deg))),
    ("t_plunge", |m| angle(&m.preferred, |c| Some(c.t?.plunge_deg))),
    ("t_cone_deg", |m| angle(&m.preferred, |c| Some(c.t?.cone_deg))),
    ("null_trend", |m| angle(&m.preferred, |c| Some(c.null?.trend_deg))),
    ("null_plunge", |m| angle(&m.preferred, |c| Some(c.null?.plunge_deg))),
    ("null_cone_deg", |m| angle(&m.preferred, |c| Some(c.null?.cone_deg))),
    ("confidence_deg", |m| Number(m.confidence_deg, 1)),
    ("plane_error_deg", |m| Number(m.plane_error_deg, 1)),
    ("probability", |m| part(&m.preferred, |c| c.probability, 2)),
    ("alternatives", |m| Count(m.alternatives.len() as u32)),
    ("misfit", |m| Number(m.misfit, 3)),
    ("station_distribution_ratio", |m| Number(m.station_distribution_ratio, 2)),
    ("score", |m| Number(m.score, 3)),
    ("polarities", |m| Count(m.polarities)),
    ("polarities_dropped", |m| Count(m.polarities_dropped)),
    ("azimuth_gap_deg", |m| Number(m.azimuth_gap_deg, 1)),
    ("takeoff_gap_deg", |m| Number(m.takeoff_gap_deg, 1)),
    ("model_version", |m| Text(&m.model_version)),
];

pub const UNSOLVED: &[Column<v1::Mechanism>] =
    &[("event_id", |m| Text(&m.event_id)), ("reason", |m| Text(&m.unsolved_reason))];

/// The first seven are in the order of `gmt meca -Sa`.
pub const AVERAGE: &[Column<(v1::Faulting, v1::Average)>] = &[
    ("longitude", |(_, a)| Number(a.longitude, 5)),
    ("latitude", |(_, a)| Number(a.latitude, 5)),
    ("depth_km", |(_, a)| Number(a.depth_km, 3)),
    ("strike", |(_, a)| angle(&a.mechanism, |c| Some(c.plane_1?.strike_deg))),
    ("dip", |(_, a)| angle(&a.mechanism, |c| Some(c.plane_1?.dip_deg))),
    ("rake", |(_, a)| angle(&a.mechanism, |c| Some(c.plane_1?.rake_deg))),
    ("plot_magnitude", |_| Number(PLOTTING_MAGNITUDE, 2)),
    ("region", |(f, _)| Text(&f.region)),
    ("members", |(_, a)| Count(a.members)),
    ("mechanisms", |(f, _)| Count(f.mechanisms)),
    ("scatter_deg", |(_, a)| Number(a.scatter_deg, 1)),
    ("p_trend", |(_, a)| angle(&a.mechanism, |c| Some(c.p?.trend_deg))),
    ("p_plunge", |(_, a)| angle(&a.mechanism, |c| Some(c.p?.plunge_deg))),
    ("t_trend", |(_, a)| angle(&a.mechanism, |c| Some(c.t?.trend_deg))),
    ("t_plunge", |(_, a)| angle(&a.mechanism, |c| Some(c.t?.plunge_deg))),
];

fn stress(faulting: &v1::Faulting, read: fn(&v1::StressTensor) -> Option<f64>, decimals: u8) -> Cell<'static> {
    faulting.stress.as_ref().and_then(read).map(|value| Number(value, decimals)).into()
}

fn types(faulting: &v1::Faulting, read: fn(v1::FaultTypes) -> u32) -> Cell<'static> {
    Count(faulting.types.map_or(0, read))
}

pub const STRESS: &[Column<v1::Faulting>] = &[
    ("region", |f| Text(&f.region)),
    ("time", |f| time(&f.time)),
    ("mechanisms", |f| Count(f.mechanisms)),
    ("status", |f| Text(if f.stress.is_some() { "resolved" } else { "unresolved" })),
    ("sigma1_trend", |f| stress(f, |s| Some(s.sigma_1?.trend_deg), 1)),
    ("sigma1_plunge", |f| stress(f, |s| Some(s.sigma_1?.plunge_deg), 1)),
    ("sigma1_cone_deg", |f| stress(f, |s| Some(s.sigma_1?.cone_deg), 1)),
    ("sigma2_trend", |f| stress(f, |s| Some(s.sigma_2?.trend_deg), 1)),
    ("sigma2_plunge", |f| stress(f, |s| Some(s.sigma_2?.plunge_deg), 1)),
    ("sigma2_cone_deg", |f| stress(f, |s| Some(s.sigma_2?.cone_deg), 1)),
    ("sigma3_trend", |f| stress(f, |s| Some(s.sigma_3?.trend_deg), 1)),
    ("sigma3_plunge", |f| stress(f, |s| Some(s.sigma_3?.plunge_deg), 1)),
    ("sigma3_cone_deg", |f| stress(f, |s| Some(s.sigma_3?.cone_deg), 1)),
    ("shape_ratio", |f| stress(f, |s| Some(s.shape_ratio), 2)),
    ("shape_ratio_low", |f| stress(f, |s| Some(s.shape_ratio_low), 2)),
    ("shape_ratio_high", |f| stress(f, |s| Some(s.shape_ratio_high), 2)),
    ("shmax_deg", |f| stress(f, |s| Some(s.shmax_deg), 1)),
    ("shmax_error_deg", |f| stress(f, |s| Some(s.shmax_error_deg), 1)),
    ("regime", |f| f.stress.as_ref().map(|s| Text(&s.regime)).into()),
    ("misfit_deg", |f| stress(f, |s| Some(s.misfit_deg), 1)),
    ("unresolved_reason", |f| Text(&f.stress_unresolved_reason)),
    ("reverse_nw_se", |f| types(f, |t| t.reverse_nw_se)),
    ("reverse_ne_sw", |f| types(f, |t| t.reverse_ne_sw)),
    ("normal_nw_se", |f| types(f, |t| t.normal_nw_se)),
    ("normal_ne_sw", |f| types(f, |t| t.normal_ne_sw)),
    ("strike_slip_nw_se", |f| types(f, |t| t.strike_slip_nw_se)),
    ("strike_slip_ne_sw", |f| types(f, |t| t.strike_slip_ne_sw)),
    ("other", |f| types(f, |t| t.other)),
    ("model_version", |f| Text(&f.model_version)),
];
