//! The columns of each output. Programs rely on them: add at the end, and never rename.

use pbjson_types::Timestamp;
use smol_str::SmolStr;

use super::Cell::{self, Count, Number, Text};
use super::Column;
use crate::engine::Reading;
use crate::focal::Polarity;
use crate::formats::alerts::{is_open, kind_label};
use crate::formats::messages::{from_timestamp, last_word};
use crate::locate::ArrivalRay;
use crate::proto::v1;

pub(super) fn time(timestamp: &Option<Timestamp>) -> Cell<'static> {
    timestamp.as_ref().map(|timestamp| Cell::Time(from_timestamp(timestamp))).into()
}

pub(super) fn part<T>(whole: &Option<T>, read: fn(&T) -> f64, decimals: u8) -> Cell<'static> {
    whole.as_ref().map(|whole| Number(read(whole), decimals)).into()
}

pub const EVENT: &[Column<v1::Event>] = &[
    ("event_id", |e| Text(&e.event_id)),
    ("time", |e| e.origin.as_ref().map(|o| time(&o.time)).into()),
    ("latitude", |e| part(&e.origin, |o| o.latitude, 5)),
    ("longitude", |e| part(&e.origin, |o| o.longitude, 5)),
    ("depth_km", |e| part(&e.origin, |o| o.depth_km, 3)),
    ("rms_s", |e| part(&e.origin, |o| o.rms_s, 3)),
    ("phases", |e| e.origin.as_ref().map(|o| Count(o.phases)).into()),
    ("gap_deg", |e| part(&e.origin, |o| o.gap_deg, 1)),
    ("stations", |e| e.origin.as_ref().map(|o| Count(o.stations)).into()),
    ("nearest_km", |e| part(&e.origin, |o| o.nearest_km, 2)),
    ("error_major_km", |e| part(&e.origin, |o| o.error_major_km, 3)),
    ("error_minor_km", |e| part(&e.origin, |o| o.error_minor_km, 3)),
    ("error_azimuth_deg", |e| part(&e.origin, |o| o.error_azimuth_deg, 1)),
    ("depth_error_km", |e| part(&e.origin, |o| o.depth_error_km, 3)),
    ("time_error_s", |e| part(&e.origin, |o| o.time_error_s, 3)),
    ("polarities", |e| Count(e.polarities)),
    ("model_version", |e| e.origin.as_ref().map(|o| Text(&o.model_version)).into()),
    ("magnitude", |e| part(&e.magnitude, |magnitude| *magnitude, 2)),
    ("fixed", |e| e.origin.as_ref().map(|o| Cell::Truth(o.fixed)).into()),
];

pub struct ArrivalRow {
    pub event_id: SmolStr,
    pub reading: Reading,
}

fn ray(row: &ArrivalRow, read: fn(&ArrivalRay) -> f64, decimals: u8) -> Cell<'static> {
    part(&row.reading.arrival.ray, read, decimals)
}

pub const ARRIVAL: &[Column<ArrivalRow>] = &[
    ("event_id", |a| Text(&a.event_id)),
    ("network", |a| Text(&a.reading.pick.network)),
    ("station", |a| Text(&a.reading.pick.station)),
    ("phase", |a| Text(a.reading.pick.phase.name())),
    ("distance_km", |a| Number(a.reading.arrival.distance_km.into(), 2)),
    ("azimuth_deg", |a| Number(a.reading.arrival.azimuth_deg.into(), 1)),
    ("takeoff_deg", |a| ray(a, |ray| ray.takeoff_deg.into(), 1)),
    ("residual_s", |a| ray(a, |ray| ray.residual_s.into(), 3)),
    ("polarity", |a| a.reading.polarity().map(|p| Text(if p == Polarity::Compression { "up" } else { "down" })).into()),
    ("location", |a| Text(&a.reading.pick.location)),
    ("channel", |a| Text(&a.reading.pick.channel)),
    ("time", |a| Cell::Time(a.reading.pick.time)),
    ("time_weight", |a| Number(a.reading.arrival.weight.into(), 2)),
    ("polarity_weight", |a| Number(a.reading.polarity_weight.into(), 2)),
    ("reversed", |a| Cell::Truth(a.reading.is_reversed)),
];

pub const AXES_TIME: Column<v1::Axes> = ("time", |a| time(&a.time));

pub const AXES: &[Column<v1::Axes>] = &[
    ("region", |a| Text(&a.region)),
    ("events", |a| Count(a.events)),
    ("polarities", |a| Count(a.polarities)),
    ("p_trend", |a| part(&a.p, |x| x.trend_deg, 1)),
    ("p_plunge", |a| part(&a.p, |x| x.plunge_deg, 1)),
    ("t_trend", |a| part(&a.t, |x| x.trend_deg, 1)),
    ("t_plunge", |a| part(&a.t, |x| x.plunge_deg, 1)),
    ("aki_p_trend", |a| part(&a.aki_p, |x| x.trend_deg, 1)),
    ("aki_p_plunge", |a| part(&a.aki_p, |x| x.plunge_deg, 1)),
    ("aki_t_trend", |a| part(&a.aki_t, |x| x.trend_deg, 1)),
    ("aki_t_plunge", |a| part(&a.aki_t, |x| x.plunge_deg, 1)),
    ("status", |a| Text(if a.unresolved_reason.is_empty() { "resolved" } else { "unresolved" })),
    ("unresolved_reason", |a| Text(&a.unresolved_reason)),
    ("p_cone_deg", |a| part(&a.p, |x| x.cone_deg, 1)),
    ("t_cone_deg", |a| part(&a.t, |x| x.cone_deg, 1)),
    ("type", |a| Text(last_word(a.faulting_type().as_str_name()))),
    ("rank", |a| Text(last_word(a.rank().as_str_name()))),
    ("coverage", |a| Number(a.coverage, 2)),
    ("aki_p_k", |a| part(&a.aki_p, |x| x.k, 3)),
    ("aki_t_k", |a| part(&a.aki_t, |x| x.k, 3)),
    ("aki_p_probability", |a| part(&a.aki_p, |x| x.aki_p_value, 4)),
    ("aki_t_probability", |a| part(&a.aki_t, |x| x.aki_p_value, 4)),
    ("resampled_p_probability", |a| part(&a.aki_p, |x| x.resampled_p_value, 3)),
    ("resampled_t_probability", |a| part(&a.aki_t, |x| x.resampled_p_value, 3)),
    ("polarities_set_aside", |a| Count(a.polarities_set_aside)),
    ("model_version", |a| Text(&a.model_version)),
];

fn side(alert: &v1::Alert, read: fn(&v1::Shift) -> Option<v1::Axis>, part: fn(&v1::Axis) -> f64) -> Cell<'static> {
    alert.shift.as_ref().and_then(read).map(|axis| Number(part(&axis), 1)).into()
}

pub const ALERT: &[Column<v1::Alert>] = &[
    ("alert_id", |a| Text(&a.alert_id)),
    ("kind", |a| Text(kind_label(a.kind()))),
    ("time", |a| time(&a.time)),
    ("region", |a| Text(&a.region)),
    ("station", |a| Text(&a.station)),
    ("event_id", |a| Text(&a.event_id)),
    ("onset_time", |a| time(&a.onset_time)),
    ("resolved_time", |a| if is_open(a) { Cell::Empty } else { time(&a.updated_time) }),
    ("resolution", |a| Text(&a.resolution)),
    ("rotation_deg", |a| part(&a.shift, |s| s.rotation_deg, 1)),
    ("rotation_error_deg", |a| part(&a.shift, |s| s.rotation_error_deg, 1)),
    ("before_p_trend", |a| side(a, |s| s.before?.p, |x| x.trend_deg)),
    ("before_p_plunge", |a| side(a, |s| s.before?.p, |x| x.plunge_deg)),
    ("before_t_trend", |a| side(a, |s| s.before?.t, |x| x.trend_deg)),
    ("before_t_plunge", |a| side(a, |s| s.before?.t, |x| x.plunge_deg)),
    ("after_p_trend", |a| side(a, |s| s.after?.p, |x| x.trend_deg)),
    ("after_p_plunge", |a| side(a, |s| s.after?.p, |x| x.plunge_deg)),
    ("after_t_trend", |a| side(a, |s| s.after?.t, |x| x.trend_deg)),
    ("after_t_plunge", |a| side(a, |s| s.after?.t, |x| x.plunge_deg)),
    ("center_moved_km", |a| part(&a.shift, |s| s.center_moved_km, 1)),
    ("reversals_line", |a| a.polarity.as_ref().map(|p| Text(&p.reversals_line)).into()),
    ("model_version", |a| Text(&a.model_version)),
    ("summary", |a| Text(&a.summary)),
];
