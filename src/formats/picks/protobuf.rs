use super::draft::Draft;
use crate::formats::messages::{from_timestamp, timestamp};
use crate::network::{FirstMotion, Onset, Pick, PickMessage, Reject, Retraction};
use crate::proto::v1;

/// Enum values from a later schema are read as unspecified, as protobuf intends.
pub fn from_proto(pick: &v1::Pick) -> Result<PickMessage, Reject> {
    Draft {
        event_id: &pick.event_id,
        network: &pick.network,
        station: &pick.station,
        location: &pick.location,
        channel: &pick.channel,
        phase: &pick.phase,
        time: pick.time.as_ref().map(from_timestamp),
        first_motion: match pick.polarity() {
            v1::Polarity::Unspecified => None,
            v1::Polarity::Up => Some(FirstMotion::Up),
            v1::Polarity::Down => Some(FirstMotion::Down),
        },
        onset: match pick.onset() {
            v1::Onset::Unspecified => None,
            v1::Onset::Impulsive => Some(Onset::Impulsive),
            v1::Onset::Emergent => Some(Onset::Emergent),
            v1::Onset::Questionable => Some(Onset::Questionable),
        },
        polarity_weight: pick.polarity_weight,
        quality_code: pick.weight,
        pick_id: &pick.pick_id,
        revision: pick.revision,
        is_retracted: pick.retracted,
        duration_s: pick.duration_s,
        place: pick.event.map(|event| [event.latitude, event.longitude, event.depth_km]).unwrap_or_default(),
        magnitude: pick.event.and_then(|event| event.magnitude),
        is_about_event: pick.event.is_some(),
        ..Draft::default()
    }
    .message()
}

pub fn to_proto(message: &PickMessage) -> v1::Pick {
    let body = match message {
        PickMessage::Facts { facts, .. } => {
            let place = facts.origin.map(|origin| origin.1);
            let (latitude, longitude, depth_km) =
                (place.map(|p| p.latitude), place.map(|p| p.longitude), place.map(|p| p.depth_km));
            let event = Some(v1::EventFacts { latitude, longitude, depth_km, magnitude: facts.magnitude });
            v1::Pick { time: message.time().map(timestamp), revision: facts.revision, event, ..Default::default() }
        }
        PickMessage::Pick { pick, .. } => pick_body(pick),
        PickMessage::Retract { retraction: Retraction::ByReading(pick), .. } => {
            v1::Pick { retracted: true, ..pick_body(pick) }
        }
        PickMessage::Retract { retraction: Retraction::ById { id, revision }, .. } => {
            v1::Pick { pick_id: id.to_string(), revision: *revision, retracted: true, ..Default::default() }
        }
    };
    v1::Pick { event_id: message.event_id().to_string(), ..body }
}

fn pick_body(pick: &Pick) -> v1::Pick {
    v1::Pick {
        network: pick.network.to_string(),
        station: pick.station.to_string(),
        location: pick.location.to_string(),
        channel: pick.channel.to_string(),
        phase: pick.phase.to_string(),
        time: Some(timestamp(pick.time)),
        polarity: match pick.first_motion {
            None => v1::Polarity::Unspecified,
            Some(FirstMotion::Up) => v1::Polarity::Up,
            Some(FirstMotion::Down) => v1::Polarity::Down,
        } as i32,
        onset: match pick.onset {
            None | Some(Onset::Scored(_)) => v1::Onset::Unspecified,
            Some(Onset::Impulsive) => v1::Onset::Impulsive,
            Some(Onset::Emergent) => v1::Onset::Emergent,
            Some(Onset::Questionable) => v1::Onset::Questionable,
        } as i32,
        polarity_weight: if let Some(Onset::Scored(percent)) = pick.onset {
            Some(f64::from(percent) / 100.0)
        } else {
            None
        },
        weight: u32::from(pick.quality_code),
        duration_s: pick.coda_ms.map(|ms| f64::from(ms) / 1e3),
        pick_id: pick.id.to_string(),
        revision: pick.revision,
        ..Default::default()
    }
}
