//! The engine's results as the messages of `proto/`.

use pbjson_types::Timestamp;
use smol_str::SmolStr;

use crate::engine::{RegionView, Solution, WindowKind, WindowView};
use crate::focal::Axis;
use crate::locate::Origin;
use crate::network::Time;
use crate::proto::v1;
use crate::stress::{self, AkiAxis, ConeAxis, FaultingType, PatternPoint, Rank};
use crate::watch::Vigilance;

pub fn timestamp(time: Time) -> Timestamp {
    Timestamp {
        seconds: time.micros().div_euclid(1_000_000),
        nanos: time.micros().rem_euclid(1_000_000) as i32 * 1_000,
    }
}

pub fn from_timestamp(timestamp: &Timestamp) -> Time {
    Time::from_micros(timestamp.seconds.saturating_mul(1_000_000).saturating_add(i64::from(timestamp.nanos) / 1_000))
}

/// Counts are 32 bits wide, so that JSON has them as numbers.
pub fn count(value: impl TryInto<u32>) -> u32 {
    value.try_into().unwrap_or(u32::MAX)
}

pub fn event(solution: &Solution, regions: &[SmolStr]) -> v1::Event {
    v1::Event {
        event_id: solution.event_id.to_string(),
        settled: solution.is_settled,
        origin: solution.origin.as_ref().ok().map(origin),
        unlocated_reason: solution.origin.as_ref().err().map(ToString::to_string).unwrap_or_default(),
        regions: regions.iter().map(ToString::to_string).collect(),
        picks: count(solution.pick_count()),
        magnitude: solution.magnitude,
        polarities: count(solution.motions.len()),
    }
}

fn origin(origin: &Origin) -> v1::Origin {
    v1::Origin {
        time: Some(timestamp(origin.time)),
        latitude: origin.hypocentre.latitude,
        longitude: origin.hypocentre.longitude,
        depth_km: origin.hypocentre.depth_km,
        rms_s: origin.rms_s,
        phases: origin.phases,
        stations: origin.stations,
        gap_deg: origin.gap_deg,
        nearest_km: origin.nearest_km,
        error_major_km: origin.errors.major_km,
        error_minor_km: origin.errors.minor_km,
        error_azimuth_deg: origin.errors.major_azimuth_deg,
        depth_error_km: origin.errors.depth_km,
        time_error_s: origin.errors.time_s,
        model_version: origin.model_version.clone(),
        fixed: origin.is_fixed,
    }
}

/// Does the numerical work of summarising all three windows.
pub fn region(view: &RegionView) -> v1::Region {
    v1::Region {
        name: view.all.region.to_string(),
        all: Some(axes(&view.all)),
        by_count: Some(axes(&view.by_count)),
        by_time: Some(axes(&view.by_time)),
        watched: view.vigilance == Vigilance::Watched,
        unwatched_reason: if view.vigilance == Vigilance::Watched { String::new() } else { view.vigilance.to_string() },
        ..Default::default()
    }
}

/// Does the numerical work of summarising the window.
pub fn axes(view: &WindowView) -> v1::Axes {
    let summary = stress::summarise(&view.stack);
    let fitted = summary.axes.ok();
    v1::Axes {
        region: view.region.to_string(),
        window: window(view.kind) as i32,
        time: view.latest.map(timestamp),
        events: count(summary.events),
        polarities: count(summary.readings + view.set_aside),
        polarities_set_aside: count(view.set_aside),
        unresolved_reason: summary.axes.err().map(|reason| reason.to_string()).unwrap_or_default(),
        p: fitted.map(|axes| axis(&axes.p)),
        t: fitted.map(|axes| axis(&axes.t)),
        null: fitted.map(|axes| axis(&axes.null)),
        aki_p: summary.aki.map(|[p, _]| aki_axis(&p)),
        aki_t: summary.aki.map(|[_, t]| aki_axis(&t)),
        faulting_type: fitted.map_or(v1::FaultingType::Unspecified, |axes| faulting_type(FaultingType::of(&axes)))
            as i32,
        rank: match summary.rank() {
            None => v1::Rank::Unspecified,
            Some(Rank::A) => v1::Rank::A,
            Some(Rank::B) => v1::Rank::B,
            Some(Rank::C) => v1::Rank::C,
        } as i32,
        coverage: summary.coverage,
        model_version: view.model_version.to_string(),
    }
}

pub fn window(kind: WindowKind) -> v1::Window {
    match kind {
        WindowKind::All => v1::Window::All,
        WindowKind::ByCount => v1::Window::ByCount,
        WindowKind::ByTime => v1::Window::ByTime,
    }
}

pub fn faulting_type(kind: FaultingType) -> v1::FaultingType {
    match kind {
        FaultingType::Q => v1::FaultingType::Q,
        FaultingType::P => v1::FaultingType::P,
        FaultingType::T => v1::FaultingType::T,
        FaultingType::I => v1::FaultingType::I,
    }
}

pub fn from_axis(axis: &v1::Axis) -> Axis {
    Axis { trend_deg: axis.trend_deg, plunge_deg: axis.plunge_deg }
}

pub fn axis(cone: &ConeAxis) -> v1::Axis {
    v1::Axis { trend_deg: cone.axis.trend_deg, plunge_deg: cone.axis.plunge_deg, cone_deg: cone.cone_deg }
}

fn aki_axis(aki: &AkiAxis) -> v1::AkiAxis {
    v1::AkiAxis {
        trend_deg: aki.axis.trend_deg,
        plunge_deg: aki.axis.plunge_deg,
        k: aki.k,
        aki_p_value: aki.aki_p_value,
        resampled_p_value: aki.resampled_p_value,
    }
}

pub fn pattern_point(point: &PatternPoint) -> v1::PatternPoint {
    v1::PatternPoint {
        trend_deg: point.axis.trend_deg,
        plunge_deg: point.axis.plunge_deg,
        k: point.k,
        readings: count(point.readings),
        compressions: point.compressions,
        dilatations: point.dilatations,
        can_be_axis: point.can_be_axis,
        significant: point.is_significant,
    }
}

/// `FAULTING_TYPE_Q` as `Q`; empty if unspecified.
pub fn last_word(enum_name: &'static str) -> &'static str {
    enum_name.rsplit('_').next().filter(|word| *word != "UNSPECIFIED").unwrap_or("")
}
