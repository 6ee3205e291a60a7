//! Results as lines for people to read.

use pbjson_types::Timestamp;

use super::messages::{from_timestamp, last_word};
use crate::proto::v1;

/// To the second.
pub fn time(timestamp: &Option<Timestamp>) -> String {
    let text = timestamp.as_ref().map(|timestamp| from_timestamp(timestamp).to_string());
    text.and_then(|text| Some(format!("{}Z", text.get(..19)?))).unwrap_or_else(|| format!("{:20}", "-"))
}

/// Trend, plunge and cone.
pub fn axis(axis: &Option<v1::Axis>) -> String {
    axis.as_ref().map_or("-".into(), |a| {
        format!("{:03.0}/{:02.0} ±{:.0}°", a.trend_deg.round() % 360.0, a.plunge_deg, a.cone_deg.ceil())
    })
}

pub fn faulting(kind: v1::FaultingType) -> &'static str {
    match kind {
        v1::FaultingType::Q => "strike-slip",
        v1::FaultingType::P => "reverse",
        v1::FaultingType::T => "normal",
        v1::FaultingType::I => "inclined",
        v1::FaultingType::Unspecified => "unresolved",
    }
}

pub fn axes(axes: &v1::Axes) -> String {
    let result = if axes.unresolved_reason.is_empty() {
        let (kind, rank) = (faulting(axes.faulting_type()), last_word(axes.rank().as_str_name()));
        format!("P {:12} T {:12} {kind}, rank {rank}", axis(&axes.p), axis(&axes.t))
    } else {
        format!("unresolved: {}", axes.unresolved_reason)
    };
    let aside = if axes.polarities_set_aside > 0 {
        format!(", {} set aside", axes.polarities_set_aside)
    } else {
        String::new()
    };
    format!(
        "{}  {:18} {:5} events {:6} polarities  {result}{aside}",
        time(&axes.time),
        axes.region,
        axes.events,
        axes.polarities
    )
}

pub fn event(event: &v1::Event) -> String {
    let Some(o) = &event.origin else {
        return format!("{}  event {} is not located: {}", time(&None), event.event_id, event.unlocated_reason);
    };
    format!(
        "{}  event {} {}  {:.4} {:.4} ±{:.1} km, depth {:.1} ±{:.1} km, {} phases, rms {:.2} s",
        time(&o.time),
        event.event_id,
        if event.settled { "settled" } else { "provisional" },
        o.latitude,
        o.longitude,
        o.error_major_km,
        o.depth_km,
        o.depth_error_km,
        o.phases,
        o.rms_s,
    )
}

pub fn alert(alert: &v1::Alert) -> String {
    let state = last_word(alert.state().as_str_name());
    let text = match alert.state() {
        v1::AlertState::Resolved => format!("{}: {}.", super::alerts::subject(alert), alert.resolution),
        v1::AlertState::Acknowledged => format!("By {}. {}", alert.acknowledged_by, alert.summary),
        _ => alert.summary.clone(),
    };
    format!("{}  ALERT {state} {}  {text}", time(&alert.updated_time), alert.alert_id)
}

pub fn region(region: &v1::Region) -> String {
    let line = region.by_count.as_ref().map(axes).unwrap_or_default();
    if region.watched { line } else { format!("{line}  [not watched: {}]", region.unwatched_reason) }
}
