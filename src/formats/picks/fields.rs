//! The fields of a pick as text, and the checks that every format shares.

use smol_str::{SmolStr, StrExt};

use crate::formats::quoted;
use crate::formats::stations::{LATITUDE, LONGITUDE, NETWORK, STATION};
use crate::formats::table::{Names, is_blank, number};
use crate::network::RejectReason::{Implausible, Malformed, Oversized, UnsupportedPhase};
use crate::network::{
    Facts, FirstMotion, Hypocentre, Onset, Phase, Pick, PickMessage, Reject, Retraction, Time, wrap_longitude,
};

const PHASE: Names = &["phase"];
const TIME: Names = &["time"];
const EVENT_ID: Names = &["event_id", "event"];
const DEPTH: Names = &["depth_km"];
const MAGNITUDE: Names = &["magnitude", "mag"];
/// The columns of a table of picks, of hypocentres, or of magnitudes.
pub const REQUIRED: [&[Names]; 3] =
    [&[STATION, PHASE, TIME], &[EVENT_ID, TIME, LATITUDE, LONGITUDE, DEPTH], &[EVENT_ID, MAGNITUDE]];
/// In the order that [`Fields::new`] takes them.
pub const FIELDS: [Names; 18] = [
    EVENT_ID,
    NETWORK,
    STATION,
    &["location", "loc", "location_code"],
    &["channel", "cha", "chan", "channel_code"],
    PHASE,
    TIME,
    &["polarity", "first_motion"],
    &["onset"],
    &["weight"],
    &["pick_id"],
    &["revision"],
    &["retracted"],
    &["duration_s", "coda_s", "coda_duration"],
    LATITUDE,
    LONGITUDE,
    DEPTH,
    MAGNITUDE,
];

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
    pub time: Option<Time>,
    pub first_motion: Option<FirstMotion>,
    pub onset: Option<Onset>,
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
        let id: SmolStr = text("pick_id", self.pick_id, LONGEST_ID_BYTES)?.into();
        let message = if self.is_about_event {
            PickMessage::Facts { event_id, facts: self.facts()? }
        } else if self.is_retracted && !id.is_empty() {
            PickMessage::Retract { event_id, retraction: Retraction::ById { id, revision: self.revision } }
        } else if self.is_retracted {
            PickMessage::Retract { event_id, retraction: Retraction::ByReading(Box::new(self.pick(id)?)) }
        } else {
            PickMessage::Pick { event_id, pick: self.pick(id)? }
        };
        if message.pick().is_none() {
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
        let code = |name, value| text(name, value, LONGEST_CODE_BYTES).map(StrExt::to_ascii_uppercase_smolstr);
        let station = Some(code("station", self.station)?).filter(|station| !station.is_empty());
        let time = self.time.ok_or_else(|| Malformed.because("time is missing"))?;
        if time < EARLIEST {
            return Err(Implausible.because(format!("its time, {time}, is before 1900")));
        }
        Ok(Pick {
            station: station.ok_or_else(|| Malformed.because("station is missing"))?,
            network: code("network", self.network)?,
            phase: phase(self.phase.trim())?,
            time,
            location: code("location", if self.location.trim() == "--" { "" } else { self.location })?,
            channel: code("channel", self.channel)?,
            first_motion: self.first_motion,
            onset: self.onset,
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
        })
    }
}

fn text<'a>(name: &str, value: &'a str, longest: usize) -> Result<&'a str, Reject> {
    let value = value.trim();
    if value.len() > longest {
        Err(Oversized.because(format!("{name} is over the limit of {longest} bytes")))
    } else if value.contains(char::is_control) {
        Err(Malformed.because(format!("{name} {} holds a control character", quoted(value))))
    } else {
        Ok(value)
    }
}

fn phase(name: &str) -> Result<Phase, Reject> {
    match name.as_bytes() {
        [] => Err(Malformed.because("phase is missing")),
        [wave] | [wave, b'g' | b'G' | b'n' | b'N' | b'b' | b'B' | b'*' | b'1'] if b"Pp".contains(wave) => Ok(Phase::P),
        [wave] | [wave, b'g' | b'G' | b'n' | b'N' | b'b' | b'B' | b'*' | b'1'] if b"Ss".contains(wave) => Ok(Phase::S),
        _ => Err(UnsupportedPhase.because(format!("phase {} is not a first P or S", quoted(name)))),
    }
}

pub struct Fields<'a>([&'a str; FIELDS.len()]);

impl<'a> Fields<'a> {
    pub fn new(values: [&'a str; FIELDS.len()]) -> Self {
        Self(values.map(str::trim))
    }

    pub fn message(self) -> Result<PickMessage, Reject> {
        let [
            event_id,
            network,
            station,
            location,
            channel,
            phase,
            time,
            polarity,
            onset,
            weight,
            pick_id,
            revision,
            retracted,
            duration,
            latitude,
            longitude,
            depth,
            magnitude,
        ] = self.0;
        let is_about_event = station.is_empty()
            && phase.is_empty()
            && [latitude, longitude, depth, magnitude].iter().any(|text| !is_blank(text));
        let of_event = |name, text| if is_about_event { decimal(name, text) } else { Ok(None) };
        Draft {
            event_id,
            network,
            station,
            location,
            channel,
            phase,
            time: (!time.is_empty())
                .then(|| time.parse())
                .transpose()
                .map_err(|error| Malformed.because(format!("time {error}")))?,
            first_motion: first_motion(polarity)?,
            onset: word("onset", onset, &ONSETS, "impulsive, emergent or questionable")?.flatten(),
            quality_code: whole("weight", weight, "a quality code from 0 to 9")?,
            pick_id,
            revision: whole("revision", revision, "a whole number")?,
            is_retracted: word("retracted", retracted, &TRUTHS, "true or false")?.unwrap_or(false),
            duration_s: decimal("duration_s", duration)?,
            place: [of_event("latitude", latitude)?, of_event("longitude", longitude)?, of_event("depth_km", depth)?],
            magnitude: of_event("magnitude", magnitude)?,
            is_about_event,
        }
        .message()
    }
}

type Words<T> = (&'static [&'static str], T);

const FIRST_MOTIONS: [Words<Option<FirstMotion>>; 3] = [
    (&["up", "u", "c", "+", "1", "+1", "1.0", "positive", "compression", "polarity_up"], Some(FirstMotion::Up)),
    (&["down", "d", "-", "-1", "-1.0", "negative", "dilatation", "dilation", "polarity_down"], Some(FirstMotion::Down)),
    (&["?", ".", "0", "0.0", "n", "x", "undecidable", "unknown", "no-result", "polarity_unspecified"], None),
];
const ONSETS: [Words<Option<Onset>>; 4] = [
    (&["impulsive", "i", "onset_impulsive"], Some(Onset::Impulsive)),
    (&["emergent", "e", "onset_emergent"], Some(Onset::Emergent)),
    (&["questionable", "q", "onset_questionable"], Some(Onset::Questionable)),
    (&["?", "-", "unknown", "onset_unspecified"], None),
];
const TRUTHS: [Words<bool>; 2] = [(&["true", "yes", "1"], true), (&["false", "no", "0"], false)];

pub fn first_motion(text: &str) -> Result<Option<FirstMotion>, Reject> {
    Ok(word("polarity", text, &FIRST_MOTIONS, "up or down")?.flatten())
}

fn word<T: Copy>(name: &str, text: &str, meanings: &[Words<T>], expected: &str) -> Result<Option<T>, Reject> {
    if is_blank(text) {
        return Ok(None);
    }
    match meanings.iter().find(|(words, _)| words.iter().any(|word| word.eq_ignore_ascii_case(text))) {
        Some(&(_, meaning)) => Ok(Some(meaning)),
        None => Err(Malformed.because(format!("{name} {} is not {expected}", quoted(text)))),
    }
}

pub fn decimal(name: &str, text: &str) -> Result<Option<f64>, Reject> {
    (!is_blank(text))
        .then(|| number(text).ok_or_else(|| Malformed.because(format!("{name} {} is not a number", quoted(text)))))
        .transpose()
}

fn whole(name: &str, text: &str, expected: &str) -> Result<u32, Reject> {
    match number(if is_blank(text) { "0" } else { text }) {
        Some(value) if value.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&value) => Ok(value as u32),
        _ => Err(Malformed.because(format!("{name} {} is not {expected}", quoted(text)))),
    }
}
