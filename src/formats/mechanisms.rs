//! Mechanisms, their averages and stress tensors as messages.

use smol_str::SmolStr;

use super::messages::{axis, count, timestamp, window};
use crate::engine::{FaultingView, Solved};
use crate::focal::{self, Axis, Candidate, DoubleCouple, FaultType};
use crate::network::Position;
use crate::proto::v1;
use crate::stress::{self, ConeAxis, Regime, Stress};

fn double_couple(Candidate { couple, probability }: &Candidate, cones_deg: [f64; 3]) -> v1::DoubleCouple {
    let [plane_1, plane_2] = couple.planes().map(|plane| {
        Some(v1::NodalPlane { strike_deg: plane.strike_deg, dip_deg: plane.dip_deg, rake_deg: plane.rake_deg })
    });
    let vectors = [couple.p, couple.t, couple.null()];
    let [p, t, null] =
        [0, 1, 2].map(|index| Some(axis(&ConeAxis { axis: Axis::along(&vectors[index]), cone_deg: cones_deg[index] })));
    v1::DoubleCouple { plane_1, plane_2, p, t, null, probability: *probability }
}

pub fn mechanism(solved: &Solved, regions: &[SmolStr]) -> v1::Mechanism {
    let event_id = solved.event_id.to_string();
    let Some(place) = &solved.place else {
        return v1::Mechanism {
            event_id,
            unsolved_reason: "the event has been withdrawn".into(),
            ..Default::default()
        };
    };
    let placed = v1::Mechanism {
        event_id,
        time: Some(timestamp(place.time)),
        latitude: place.hypocentre.latitude,
        longitude: place.hypocentre.longitude,
        depth_km: place.hypocentre.depth_km,
        magnitude: place.magnitude,
        regions: regions.iter().map(ToString::to_string).collect(),
        model_version: place.model_version.to_string(),
        ..Default::default()
    };
    match &solved.mechanism {
        Err(reason) => v1::Mechanism { unsolved_reason: reason.to_string(), ..placed },
        Ok(mechanism) => v1::Mechanism {
            preferred: Some(double_couple(&mechanism.preferred, mechanism.cones_deg)),
            alternatives: mechanism.alternatives.iter().map(|other| double_couple(other, [0.0; 3])).collect(),
            quality: format!("{:?}", mechanism.grade()),
            confidence_deg: mechanism.radius_deg,
            plane_error_deg: mechanism.plane_error_deg,
            misfit: mechanism.misfit,
            station_distribution_ratio: mechanism.distribution_ratio,
            score: mechanism.score,
            polarities: mechanism.polarities,
            polarities_dropped: mechanism.dropped,
            azimuth_gap_deg: mechanism.azimuth_gap_deg,
            takeoff_gap_deg: mechanism.takeoff_gap_deg,
            ..placed
        },
    }
}

/// Does the numerical work of averaging and inverting.
pub fn faulting(view: &FaultingView) -> v1::Faulting {
    let couples: Vec<DoubleCouple> = view.members.iter().map(|member| member.couple).collect();
    let stress =
        stress::invert(&view.members.iter().map(|member| (member.couple, member.error_deg)).collect::<Vec<_>>());
    let places = || view.members.iter().map(|member| member.place.hypocentre);
    let middle = Position::centroid(places().map(|place| place.position()))
        .map(|middle| middle.at_depth(places().map(|place| place.depth_km).sum::<f64>() / couples.len() as f64));
    let average = |average: focal::Average| {
        Some(v1::Average {
            mechanism: Some(double_couple(
                &Candidate { couple: average.couple, probability: average.members as f64 / couples.len() as f64 },
                [0.0; 3],
            )),
            members: count(average.members),
            scatter_deg: average.scatter_deg,
            latitude: middle?.latitude,
            longitude: middle?.longitude,
            depth_km: middle?.depth_km,
        })
    };
    v1::Faulting {
        region: view.region.to_string(),
        window: window(view.kind) as i32,
        time: view.members.first().map(|latest| timestamp(latest.place.time)),
        mechanisms: count(couples.len()),
        averages: focal::averages(&couples).into_iter().filter_map(average).collect(),
        types: Some(types(&couples)),
        stress: stress.as_ref().ok().map(stress_tensor),
        stress_unresolved_reason: stress.err().map(|reason| reason.to_string()).unwrap_or_default(),
        model_version: view.members.first().map(|latest| latest.place.model_version.to_string()).unwrap_or_default(),
    }
}

fn types(couples: &[DoubleCouple]) -> v1::FaultTypes {
    let mut counts = v1::FaultTypes::default();
    for couple in couples {
        *match FaultType::of(couple) {
            FaultType::ReverseNwSe => &mut counts.reverse_nw_se,
            FaultType::ReverseNeSw => &mut counts.reverse_ne_sw,
            FaultType::NormalNwSe => &mut counts.normal_nw_se,
            FaultType::NormalNeSw => &mut counts.normal_ne_sw,
            FaultType::StrikeSlipNwSe => &mut counts.strike_slip_nw_se,
            FaultType::StrikeSlipNeSw => &mut counts.strike_slip_ne_sw,
            FaultType::Other => &mut counts.other,
        } += 1;
    }
    counts
}

fn stress_tensor(stress: &Stress) -> v1::StressTensor {
    let [sigma_1, sigma_2, sigma_3] = stress.axes.map(|cone| Some(axis(&cone)));
    let regime = match stress.regime() {
        Regime::Normal => "NF",
        Regime::NormalStrikeSlip => "NS",
        Regime::StrikeSlip => "SS",
        Regime::ThrustStrikeSlip => "TS",
        Regime::Thrust => "TF",
        Regime::Unknown => "U",
    };
    v1::StressTensor {
        sigma_1,
        sigma_2,
        sigma_3,
        shape_ratio: stress.shape_ratio,
        shape_ratio_low: stress.shape_ratio_range[0],
        shape_ratio_high: stress.shape_ratio_range[1],
        shmax_deg: stress.shmax_deg,
        shmax_error_deg: stress.shmax_error_deg,
        regime: regime.into(),
        misfit_deg: stress.misfit_deg,
    }
}

/// The windows come in the order of [`Faulting::changed_regions`](crate::engine::Faulting::changed_regions).
pub fn attach(region: &mut v1::Region, windows: [v1::Faulting; 3]) {
    [region.faulting_all, region.faulting_by_count, region.faulting_by_time] = windows.map(Some);
}
