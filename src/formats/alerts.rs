//! Alerts as messages, each with its explanation in words.

use super::messages::{axis, faulting_type, timestamp};
use super::prose;
use crate::network::Time;
use crate::proto::v1;
use crate::stress::FaultingType;
use crate::watch::{Alert, AlertKind, AlertState, Evidence, Sample, Shift, Suspicion};

pub fn alert(alert: &Alert) -> v1::Alert {
    let mut message = v1::Alert {
        alert_id: alert.id.to_string(),
        kind: match alert.kind {
            AlertKind::StressShift => v1::AlertKind::StressShift,
            AlertKind::ActivityMigration => v1::AlertKind::ActivityMigration,
            AlertKind::StationPolarity => v1::AlertKind::StationPolarity,
        } as i32,
        state: match alert.state {
            AlertState::Raised => v1::AlertState::Raised,
            AlertState::Updated => v1::AlertState::Updated,
            AlertState::Acknowledged => v1::AlertState::Acknowledged,
            AlertState::Resolved => v1::AlertState::Resolved,
        } as i32,
        revision: alert.revision,
        time: Some(timestamp(alert.time)),
        event_id: alert.event_id.to_string(),
        updated_time: Some(timestamp(alert.updated)),
        region: alert.region.to_string(),
        acknowledged: alert.acknowledged_by.is_some(),
        acknowledged_by: alert.acknowledged_by.clone().unwrap_or_default(),
        resolution: alert.resolution.map(|resolution| resolution.to_string()).unwrap_or_default(),
        model_version: alert.model_version.to_string(),
        ..Default::default()
    };
    match &alert.evidence {
        Evidence::Shift(evidence) => {
            let evidence = shift(evidence);
            message.onset_time = evidence.after.and_then(|after| after.first_time);
            message.summary = describe_shift(&message, &evidence);
            message.shift = Some(evidence);
        }
        Evidence::Station(suspicion) => {
            let evidence = polarity(suspicion);
            (message.station, message.onset_time) = (suspicion.name(), suspicion.onset.map(timestamp));
            message.summary = describe_station(&message, &evidence);
            message.polarity = Some(evidence);
        }
    }
    message
}

/// It is raised and nothing more: it is never open, and enters no history.
pub fn test_alert(now: Time) -> v1::Alert {
    v1::Alert {
        alert_id: format!("test-{}", now.micros()),
        kind: v1::AlertKind::Test as i32,
        state: v1::AlertState::Raised as i32,
        revision: 1,
        time: Some(timestamp(now)),
        updated_time: Some(timestamp(now)),
        summary: "This is a test of the delivery of alerts. Nothing has changed.".into(),
        ..Default::default()
    }
}

pub fn kind_label(kind: v1::AlertKind) -> &'static str {
    match kind {
        v1::AlertKind::StressShift => AlertKind::StressShift.label(),
        v1::AlertKind::ActivityMigration => AlertKind::ActivityMigration.label(),
        v1::AlertKind::StationPolarity => AlertKind::StationPolarity.label(),
        v1::AlertKind::Test => "test",
        v1::AlertKind::Unspecified => "unknown",
    }
}

pub const KINDS: [v1::AlertKind; 4] =
    [v1::AlertKind::StressShift, v1::AlertKind::ActivityMigration, v1::AlertKind::StationPolarity, v1::AlertKind::Test];

pub fn is_open(alert: &v1::Alert) -> bool {
    alert.state() != v1::AlertState::Resolved && alert.kind() != v1::AlertKind::Test
}

/// The region or the station.
pub fn subject(alert: &v1::Alert) -> &str {
    if alert.region.is_empty() { &alert.station } else { &alert.region }
}

fn shift(shift: &Shift) -> v1::Shift {
    let sample = |sample: &Sample| v1::Sample {
        p: Some(axis(&sample.axes.p)),
        t: Some(axis(&sample.axes.t)),
        faulting_type: faulting_type(FaultingType::of(&sample.axes)) as i32,
        events: sample.events,
        polarities: sample.polarities,
        first_time: Some(timestamp(sample.first)),
        last_time: Some(timestamp(sample.last)),
    };
    v1::Shift {
        before: Some(sample(&shift.before)),
        after: Some(sample(&shift.after)),
        rotation_deg: shift.rotation_deg,
        rotation_error_deg: shift.rotation_error_deg,
        stations: shift.stations,
        p_value: shift.p_value,
        center_moved_km: shift.center_moved_km,
    }
}

fn polarity(suspicion: &Suspicion) -> v1::StationPolarity {
    let time = |time: Option<Time>| time.map(|time| time.to_string()).unwrap_or_default();
    v1::StationPolarity {
        readings: suspicion.readings,
        agreeing: suspicion.agreeing,
        log_odds: suspicion.log_odds,
        reversals_line: format!(
            "{},{},{},{}",
            suspicion.network,
            suspicion.code,
            time(suspicion.onset),
            time(suspicion.recovered)
        ),
        already_listed: suspicion.is_listed,
    }
}

fn describe_shift(alert: &v1::Alert, shift: &v1::Shift) -> String {
    let (before, after) = (shift.before.unwrap_or_default(), shift.after.unwrap_or_default());
    let rotation = format!("{:.0}° ±{:.0}°", shift.rotation_deg, shift.rotation_error_deg.ceil());
    let what = match alert.kind() {
        v1::AlertKind::ActivityMigration => {
            format!(
                "Activity in {} has moved, which turns its overall pattern by {rotation}; no one place is seen to have changed",
                alert.region
            )
        }
        _ => format!("The faulting in {} has rotated by {rotation}", alert.region),
    };
    let faulting = match [&before, &after].map(|side| prose::faulting(side.faulting_type())) {
        [was, is] if was == is => format!("still {is}"),
        [was, is] => format!("from {was} to {is}"),
    };
    let side =
        |side: &v1::Sample| format!("P {}, T {} ({} events)", prose::axis(&side.p), prose::axis(&side.t), side.events);
    format!(
        "{what}. It began about {}. Before: {}. After: {}; {faulting}. {} stations saw both. The centre of activity moved {:.1} km.",
        prose::time(&alert.onset_time),
        side(&before),
        side(&after),
        shift.stations,
        shift.center_moved_km,
    )
}

fn describe_station(alert: &v1::Alert, polarity: &v1::StationPolarity) -> String {
    let since = if alert.onset_time.is_some() {
        format!("since about {}", prose::time(&alert.onset_time))
    } else {
        "all along".into()
    };
    let remedy = match polarity.already_listed {
        true => {
            "The reversals file or its channel's dip turns it over, probably wrongly; take out this span, or see apply_dip"
        }
        false => "If the sensor is reversed, add to the reversals file",
    };
    format!(
        "{} looks reversed, {since}: {} of {} first motions agree with the other stations' pattern. {}{remedy}: {}",
        alert.station,
        polarity.agreeing,
        polarity.readings,
        if is_open(alert) { "They are set aside. " } else { "" },
        polarity.reversals_line,
    )
}
