use std::fmt;
use std::str::FromStr;

use jiff::fmt::temporal::DateTimePrinter;
use jiff::{Timestamp, civil, tz::Offset};
use serde::{Deserialize, Serialize};

/// A UTC instant, in microseconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(i64);

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not an ISO 8601 time such as 2024-03-04T05:06:07.89Z{hint}", hint = self.hint())]
pub struct TimeError(String);

impl TimeError {
    fn hint(&self) -> &'static str {
        let is_day_or_month = self.0.split(['/', '.', '-']).next().is_some_and(|first| first.parse::<u8>().is_ok());
        if is_day_or_month { "; with the year last, the day and the month are ambiguous" } else { "" }
    }
}

impl Time {
    pub const MIN: Self = Self(i64::MIN);
    pub const MAX: Self = Self(i64::MAX);
    pub const DAY_S: f64 = 86_400.0;

    pub const fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    pub const fn micros(self) -> i64 {
        self.0
    }

    pub fn plus_seconds(self, seconds: f64) -> Self {
        Self(self.0.saturating_add((seconds * 1e6).round() as i64))
    }

    pub fn seconds_since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e6
    }

    /// Reads `yyyymmddhhmm`, in which a blank is a zero.
    pub fn parse_compact(text: &str) -> Option<Self> {
        let digit = |byte: u8| if byte == b' ' { Some(0) } else { char::from(byte).to_digit(10) };
        let digits = text.bytes().try_fold(0u64, |sum, byte| sum.checked_mul(10)?.checked_add(digit(byte)?.into()));
        let digits = digits.filter(|_| text.len() == 12)?;
        let [month, day, hour, minute] = [1_000_000, 10_000, 100, 1].map(|unit| (digits / unit % 100) as i8);
        let time = civil::DateTime::new((digits / 100_000_000) as i16, month, day, hour, minute, 0, 0).ok()?;
        Some(Self(Offset::UTC.to_timestamp(time).ok()?.as_microsecond()))
    }

    /// As `20240304T050607.89`, cut to the hundredth of a second, for use in a name.
    pub fn label(self) -> String {
        let instant = Timestamp::from_microsecond(self.0).unwrap_or_default();
        instant.strftime("%Y%m%dT%H%M%S%.2f").to_string()
    }

    /// As it is displayed, but sooner.
    pub fn print(self, out: &mut Vec<u8>) {
        const PRINTER: DateTimePrinter = DateTimePrinter::new().precision(Some(3));
        if self.rounded().is_none_or(|instant| PRINTER.print_timestamp(&instant, &mut *out).is_err()) {
            out.extend(self.to_string().bytes());
        }
    }

    /// Printing truncates, so this is half a millisecond later.
    fn rounded(self) -> Option<Timestamp> {
        Timestamp::from_microsecond(self.0.saturating_add(500)).ok()
    }

    /// Reads a time, or a bare date as the midnight that begins it.
    pub fn parse_date_or_time(text: &str) -> Result<Self, TimeError> {
        if text.len() == "2024-03-04".len() {
            format!("{text}T00:00:00Z").parse().map_err(|_| TimeError(text.into()))
        } else {
            text.parse()
        }
    }
}

impl FromStr for Time {
    type Err = TimeError;

    /// A time without a zone is UTC.
    fn from_str(text: &str) -> Result<Self, TimeError> {
        let error = || TimeError(text.chars().take(64).collect());
        // Phase files count seconds past 60, which jiff would clamp or refuse.
        if let (Some(":"), Some(Ok(seconds @ 60..))) = (text.get(16..17), text.get(17..19).map(str::parse::<u8>)) {
            let minute: Self = format!("{}00{}", &text[..17], &text[19..]).parse().map_err(|_| error())?;
            return Ok(minute.plus_seconds(f64::from(seconds)));
        }
        if text.len() <= "2024-03-04".len() {
            return Err(error());
        }
        let text = text.strip_suffix("UTC").map_or(text, str::trim_end);
        // Looking for a zone first spares the making of an error for every time that has none.
        let has_zone = text.as_bytes()["2024-03-04".len().min(text.len())..]
            .iter()
            .rev()
            .any(|byte| matches!(byte, b'Z' | b'z' | b'+' | b'-'));
        let instant = match has_zone {
            true => text.parse::<Timestamp>(),
            false => text.parse::<civil::DateTime>().and_then(|time| Offset::UTC.to_timestamp(time)),
        };
        let instant = instant.map_err(|_| error())?;
        Ok(Self(instant.as_microsecond()))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rounded() {
            Some(instant) => write!(f, "{instant:.3}"),
            None => write!(f, "{} s from 1970", self.0 / 1_000_000),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_instant_agree() {
        // `date -u -d 2025-03-04T05:07:07Z +%s` prints 1741064827.
        for text in [
            "2025-03-04T05:07:07.89Z",
            "2025-03-04 05:07:07.890",
            "2025-03-04 05:07:07.89 UTC",
            "2025-03-04T14:07:07.89+09:00",
            "2025-03-03T21:07:07.89-0800",
            "2025-03-04T05:06:67.89Z",
        ] {
            let time: Time = text.parse().unwrap();
            assert_eq!(time.micros(), 1_741_064_827_890_000, "{text}");
            assert_eq!(time.to_string(), "2025-03-04T05:07:07.890Z");
        }
    }

    #[test]
    fn ambiguous_and_partial_times_are_refused() {
        for text in ["03/04/2020 05:06:07", "2020-03-04", "", "2020-13-01T00:00:00Z", "2020-03-04T05:0é:61"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }
}
