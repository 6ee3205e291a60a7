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

    /// The spelling that nearly every pick has, `2024-03-04T05:06:07.89Z`, in a third of the general parser's time.
    fn parse_plain(text: &[u8]) -> Option<Self> {
        let [
            y0,
            y1,
            y2,
            y3,
            b'-',
            m0,
            m1,
            b'-',
            d0,
            d1,
            b'T',
            h0,
            h1,
            b':',
            n0,
            n1,
            b':',
            s0,
            s1,
            b'.',
            ref fraction @ ..,
            b'Z',
        ] = *text
        else {
            return None;
        };
        let number = |digits: &[u8]| {
            digits.iter().try_fold(0, |sum, digit| digit.is_ascii_digit().then(|| 10 * sum + i32::from(digit - b'0')))
        };
        let pair = |high: u8, low: u8| Some(number(&[high, low])? as i8);
        let nanosecond =
            (1..=6).contains(&fraction.len()).then(|| number(fraction))?? * 10i32.pow(9 - fraction.len() as u32);
        let date = civil::Date::new(number(&[y0, y1, y2, y3])? as i16, pair(m0, m1)?, pair(d0, d1)?).ok()?;
        let time = civil::Time::new(pair(h0, h1)?, pair(n0, n1)?, pair(s0, s1)?, nanosecond).ok()?;
        Some(Self(Offset::UTC.to_timestamp(date.to_datetime(time)).ok()?.as_microsecond()))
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
        if let Some(time) = Self::parse_plain(text.as_bytes()) {
            return Ok(time);
        }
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
        let has_zone = text.bytes().skip("2024-03-04".len()).any(|byte| matches!(byte, b'Z' | b'z' | b'+' | b'-'));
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

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn the_plain_spelling_reads_as_jiff_reads_it(
            text in "(19|20)[0-9]{2}-[01][0-9]-[0-3][0-9]T[0-2][0-9]:[0-5][0-9]:[0-5][0-9]\\.[0-9]{1,6}Z",
        ) {
            let expected = text.parse::<Timestamp>().ok().map(|instant| Time(instant.as_microsecond()));
            proptest::prop_assert_eq!(Time::parse_plain(text.as_bytes()), expected);
        }
    }

    #[test]
    fn ambiguous_and_partial_times_are_refused() {
        for text in ["03/04/2020 05:06:07", "2020-03-04", "", "2020-13-01T00:00:00Z", "2020-03-04T05:0é:61"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }
}
