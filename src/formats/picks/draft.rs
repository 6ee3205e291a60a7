//! The checks and conventions that every format of picks shares.

use smol_str::SmolStr;

use crate::formats::codes::Codes;
use crate::formats::quoted;
use crate::formats::text::trimmed;
use crate::network::RejectReason::{Implausible, Malformed, Oversized, UnsupportedPhase};
use crate::network::{
    Code, Facts, FirstMotion, Hypocentre, MOST_LONG_CODES, Onset, Phase, Pick, PickMessage, Reject, Retraction, Time,
    wrap_longitude,
};

const LONGEST_ID_BYTES: usize = 256;
const LONGEST_CODE_BYTES: usize = 32;
/// 1900, before which no first motion was read.
const EARLIEST: Time = Time::from_micros(-2_208_988_800_000_000);

/// A pick before its checks. Formats fill in what they have.
#[derive(Clone, Debug, Default)]
pub struct Draft<'a> {
    pub event_id: &'a str,
    pub network: &'a str,
    pub station: &'a str,
    pub location: &'a str,
    pub channel: &'a str,
    pub phase: &'a str,
    /// The format need not name a phase. Without one, a pick on a horizontal channel is S, and any other is P.
    pub may_lack_phase: bool,
    pub time: Option<Time>,
    pub first_motion: Option<FirstMotion>,
    pub onset: Option<Onset>,
    pub polarity_weight: Option<f64>,
    pub quality_code: u32,
    pub pick_id: &'a str,
    pub revision: u32,
    pub is_retracted: bool,
    pub duration_s: Option<f64>,
    /// Latitude, longitude and depth. These and the magnitude count only where there is no station.
    pub place: [Option<f64>; 3],
    pub magnitude: Option<f64>,
    pub is_about_event: bool,
}

impl Draft<'_> {
    pub fn message(self) -> Result<PickMessage, Reject> {
        let event_id = text("event_id", self.event_id, LONGEST_ID_BYTES)?.into();
        let id = match text("pick_id", self.pick_id, LONGEST_ID_BYTES)? {
            "" => SmolStr::default(),
            id => id.into(),
        };
        let message = if self.is_about_event {
            PickMessage::Facts { event_id, facts: self.facts()? }
        } else if self.is_retracted && !id.is_empty() {
            PickMessage::Retract { event_id, retraction: Retraction::ById { id, revision: self.revision } }
        } else if self.is_retracted {
            PickMessage::Retract { event_id, retraction: Retraction::ByReading(Box::new(self.pick(id)?)) }
        } else {
            PickMessage::Pick { event_id, pick: self.pick(id)? }
        };
        if self.is_about_event {
            message.require_event()?;
        }
        Ok(message)
    }

    fn facts(&self) -> Result<Facts, Reject> {
        let origin = match (self.place, self.time) {
            _ if self.is_retracted => return Ok(Facts { revision: self.revision, ..Facts::default() }),
            ([None, None, None], _) => None,
            (
                [Some(latitude @ -90.0..=90.0), Some(longitude @ -180.0..=360.0), Some(depth_km @ -9.0..=800.0)],
                Some(time),
            ) if time >= EARLIEST => {
                Some((time, Hypocentre { latitude, longitude: wrap_longitude(longitude), depth_km }))
            }
            _ => {
                return Err(Implausible
                    .because("a hypocentre needs a time, a latitude, a longitude and a depth in km, all on earth"));
            }
        };
        match self.magnitude {
            None | Some(-10.0..=11.0) => Ok(Facts { revision: self.revision, origin, magnitude: self.magnitude }),
            Some(magnitude) => Err(Implausible.because(format!("magnitude {magnitude} is not between -10 and 11"))),
        }
    }

    fn pick(&self, id: SmolStr) -> Result<Pick, Reject> {
        let codes = Codes::new(self.network, self.station, self.location, self.channel);
        let station = Some(code("station", codes.station)?).filter(|station| *station != Code::default());
        let time = self.time.ok_or_else(|| Malformed.because("time is missing"))?;
        if time < EARLIEST {
            return Err(Implausible.because(format!("its time, {time}, is before 1900")));
        }
        let is_unnamed = self.may_lack_phase && matches!(self.phase.trim(), "" | "?");
        let mut pick = Pick {
            station: station.ok_or_else(|| Malformed.because("station is missing"))?,
            network: code("network", codes.network)?,
            phase: if is_unnamed { Phase::P } else { phase(trimmed(self.phase))? },
            time,
            location: code("location", codes.location)?,
            channel: code("channel", codes.channel)?,
            first_motion: self.first_motion,
            onset: match self.polarity_weight {
                Some(weight @ 0.0..=1.0) => Some(Onset::Scored((weight * 100.0).round() as u8)),
                Some(weight) => {
                    return Err(Implausible.because(format!("the polarity's weight, {weight}, is not between 0 and 1")));
                }
                None => self.onset,
            },
            quality_code: match self.quality_code {
                code @ ..=9 => code as u8,
                code => return Err(Implausible.because(format!("weight {code} is not a quality code from 0 to 9"))),
            },
            // Zero and -1 stand for "not measured".
            coda_ms: self
                .duration_s
                .filter(|seconds| (0.01..1e5).contains(seconds))
                .map(|seconds| (seconds * 1e3).round() as u32),
            id,
            revision: self.revision,
        };
        if is_unnamed && pick.is_on_horizontal() {
            pick.phase = Phase::S;
        }
        Ok(pick)
    }
}

#[inline]
fn text<'a>(name: &str, value: &'a str, longest: usize) -> Result<&'a str, Reject> {
    if value.len() <= longest && value.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Ok(value);
    }
    match value.trim() {
        value if value.len() > longest => {
            Err(Oversized.because(format!("{name} is over the limit of {longest} bytes")))
        }
        value if value.contains(char::is_control) => {
            Err(Malformed.because(format!("{name} {} holds a control character", quoted(value))))
        }
        value => Ok(value),
    }
}

#[inline(always)]
fn code(name: &str, value: &str) -> Result<Code, Reject> {
    match Code::short(value.as_bytes()) {
        Some(code) => Ok(code.to_uppercase()),
        None => unusual_code(name, value),
    }
}

#[cold]
fn unusual_code(name: &str, value: &str) -> Result<Code, Reject> {
    Code::from_outside(&text(name, value, LONGEST_CODE_BYTES)?.to_ascii_uppercase()).ok_or_else(|| {
        Oversized.because(format!("{name} {} is new, after {MOST_LONG_CODES} other long codes", quoted(value)))
    })
}

fn phase(name: &str) -> Result<Phase, Reject> {
    match name.as_bytes() {
        [] => Err(Malformed.because("phase is missing")),
        [wave] | [wave, b'g' | b'G' | b'n' | b'N' | b'b' | b'B' | b'*' | b'1'] if b"Pp".contains(wave) => Ok(Phase::P),
        [wave] | [wave, b'g' | b'G' | b'n' | b'N' | b'b' | b'B' | b'*' | b'1'] if b"Ss".contains(wave) => Ok(Phase::S),
        _ => Err(UnsupportedPhase.because(format!("phase {} is not a first P or S", quoted(name)))),
    }
}

/// The code whose assumed error is nearest. Zero and -1 stand for "not known".
pub fn quality_of_error(error_s: f64) -> u32 {
    [0.1, 0.15, 0.3, 5.0].into_iter().filter(|&limit_s| error_s > limit_s).count() as u32
}

/// From a picker's probability that there is an arrival at all.
pub fn quality_of_score(score: f64) -> u32 {
    [0.7, 0.5, 0.3].into_iter().filter(|&limit| score < limit).count() as u32
}
