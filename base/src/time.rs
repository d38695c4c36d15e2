//! Instants and lengths of time, to the microsecond.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::time::Duration;

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

use crate::error::{self, Error, ErrorKind};

const MICROS_PER_SECOND: i64 = 1_000_000;
/// The years 1 to 9999. Unix milliseconds of today lie beyond, so they are never misread.
const VALID_SECONDS: Range<i64> = -62_135_596_800..253_402_300_800;
const SIGN: u64 = 1 << 63;

/// ISO 8601's dates: of the calendar, by week and by day of the year, each with hyphens and without.
const DATE_FORMS: [&str; 6] = [
    "%Y-%m-%d",
    "%G-W%V-%u",
    "%GW%V%u",
    "%Y-%j",
    "%Y%m%d",
    "%Y%j",
];
/// Its times of day, beside a whole hour. Each may end in a zone.
const TIME_FORMS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%H%M%S%.f", "%H%M"];

/// An instant, to the microsecond. It is read from Unix seconds or ISO 8601, where no zone means
/// UTC, and is shown as Unix seconds.
///
/// ```
/// # use spinney_base::Time;
/// let time: Time = "2023-11-14T22:13:20Z".parse().unwrap();
/// assert_eq!(time.to_string(), "1700000000");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    micros: i64,
}

impl Time {
    /// The instant so many microseconds after the start of 1970, if it is in the years 1 to 9999.
    pub fn from_unix_micros(micros: i64) -> Option<Time> {
        let seconds = micros.div_euclid(MICROS_PER_SECOND);
        VALID_SECONDS.contains(&seconds).then_some(Time { micros })
    }

    /// The microseconds since the start of 1970.
    pub fn unix_micros(self) -> i64 {
        self.micros
    }
}

/// A time as a *stamp*: a `u64` that rises with it and is never 0, which stands for no time.
#[inline]
pub fn stamp(time: Option<Time>) -> u64 {
    time.map_or(0, |time| time.micros as u64 ^ SIGN)
}

/// The time that a stamp stands for.
pub fn from_stamp(stamp: u64) -> Option<Time> {
    (stamp != 0).then_some(Time {
        micros: (stamp ^ SIGN) as i64,
    })
}

/// The least stamp that a window keeps at the time `now`.
pub fn window_start(now: Time, window: TimeSpan) -> u64 {
    stamp(Some(now)).saturating_sub(window.micros as u64) + 1
}

/// The number of the interval that holds a time, counting intervals of this length from 1970.
#[inline]
pub fn interval_of(time: Time, every: TimeSpan) -> i64 {
    time.micros.div_euclid(every.micros)
}

/// The start of the interval after the one that holds a time.
pub fn next_interval(time: Time, every: TimeSpan) -> Option<Time> {
    Time::from_unix_micros((interval_of(time, every) + 1).checked_mul(every.micros)?)
}

/// A time in ISO 8601, for messages.
pub fn as_date(time: Time) -> String {
    match DateTime::from_timestamp_micros(time.micros) {
        Some(date) => date.format("%Y-%m-%dT%H:%M:%S%.fZ").to_string(),
        None => time.to_string(),
    }
}

/// Unix seconds as microseconds, which saturate. Digits past the sixth decimal are dropped.
fn parse_seconds(text: &str) -> Option<i64> {
    if let Ok(seconds) = text.parse::<i64>() {
        return Some(seconds.saturating_mul(MICROS_PER_SECOND));
    }
    let seconds = text.parse::<f64>().ok().filter(|value| value.is_finite())?;
    // A double cannot tell today's microseconds apart exactly, so plain decimals go by their digits.
    let exact = text.split_once('.').and_then(|(whole, decimals)| {
        let digits = format!("{decimals:0<6}");
        let is_plain = decimals.bytes().all(|byte| byte.is_ascii_digit());
        is_plain.then(|| format!("{whole}{}", &digits[..6]).parse().ok())?
    });
    Some(exact.unwrap_or((seconds * MICROS_PER_SECOND as f64).round() as i64))
}

fn parse_date(text: &str) -> Option<i64> {
    if let Ok(date) = DateTime::parse_from_rfc3339(text) {
        return Some(date.timestamp_micros());
    }
    let text = text.strip_suffix(" UTC").unwrap_or(text);
    let (day, clock) = text.split_once(['T', 't', ' ']).unwrap_or((text, "00"));
    let clock = clock.trim_start().replace(',', ".");
    let (clock, zone) = clock.split_at(clock.find(['+', '-', 'Z', 'z']).unwrap_or(clock.len()));
    let clock = clock.trim_end();
    let hour = || NaiveTime::from_hms_opt(clock.parse().ok().filter(|_| clock.len() == 2)?, 0, 0);
    let time = match clock.len() {
        ..=2 => hour()?,
        _ => TIME_FORMS
            .iter()
            .find_map(|form| NaiveTime::parse_from_str(clock, form).ok())?,
    };
    let local = parse_day(day)?.and_time(time);
    if zone.is_empty() {
        return Some(local.and_utc().timestamp_micros());
    }
    let offset = *DateTime::parse_from_str(&format!("2000-01-01 00:00 {zone}"), "%F %R %#z")
        .ok()?
        .offset();
    Some(
        local
            .checked_sub_offset(offset)?
            .and_utc()
            .timestamp_micros(),
    )
}

/// A date. A month or a week stands for its first day.
fn parse_day(text: &str) -> Option<NaiveDate> {
    let (whole, forms) = match (text.len(), text.contains('-'), text.contains('W')) {
        (7, true, false) | (8, true, true) => (format!("{text}-1"), &DATE_FORMS[..2]),
        (7, false, true) => (format!("{text}1"), &DATE_FORMS[2..3]),
        (7, false, false) => (text.into(), &DATE_FORMS[5..]),
        _ => (text.into(), &DATE_FORMS[..5]),
    };
    forms
        .iter()
        .find_map(|form| NaiveDate::parse_from_str(&whole, form).ok())
}

/// The date that a time's Unix seconds spell, as 20240301 does, perhaps followed by an hour and a minute.
pub fn spelled_date(time: Time) -> Option<String> {
    let digits = time.to_string();
    let day = NaiveDate::parse_from_str(digits.get(..8)?, "%Y%m%d").ok()?;
    let is_recent = (1950..2040).contains(&day.year());
    (is_recent && matches!(digits.len(), 8 | 10 | 12)).then(|| day.to_string())
}

/// Whether a text starts with a year of four digits, so that `01-02-03` is never guessed at.
fn starts_with_year(text: &str) -> bool {
    let year = text.as_bytes().first_chunk::<4>();
    year.is_some_and(|year| year.iter().all(u8::is_ascii_digit))
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let as_date = || starts_with_year(text).then(|| parse_date(text))?;
        let cause = match parse_seconds(text).or_else(as_date) {
            Some(micros) => match Time::from_unix_micros(micros) {
                Some(time) => return Ok(time),
                None => {
                    "is outside the years 1 to 9999; if it counts milliseconds or less, give seconds"
                }
            },
            None => "is neither Unix seconds nor ISO 8601, such as 2024-01-31T12:00:00Z",
        };
        let shown: String = text.chars().take(60).collect();
        Err(error::new(
            ErrorKind::Input,
            format_args!("the time `{shown}` {cause}"),
        ))
    }
}

/// Unix seconds, with decimals only if it has any. Always a JSON number.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.micros < 0 { "-" } else { "" };
        let seconds = (self.micros / MICROS_PER_SECOND).abs();
        let decimals = format!(".{:06}", (self.micros % MICROS_PER_SECOND).abs());
        let decimals = decimals.trim_end_matches('0').trim_end_matches('.');
        f.pad(&format!("{sign}{seconds}{decimals}"))
    }
}

/// A length of time above zero. It is read from a whole number and a unit: `90s`, `5m`, `2h`, `30d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimeSpan {
    micros: i64,
}

impl TryFrom<Duration> for TimeSpan {
    type Error = Error;

    fn try_from(duration: Duration) -> Result<Self, Error> {
        match i64::try_from(duration.as_micros()) {
            Ok(micros @ 1..) => Ok(TimeSpan { micros }),
            _ => Err(error::new(
                ErrorKind::Input,
                "a length of time must be above zero, and below 290,000 years",
            )),
        }
    }
}

impl FromStr for TimeSpan {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let units = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)];
        let seconds = units.into_iter().find_map(|(unit, seconds)| {
            let count: u64 = text.strip_suffix(unit)?.parse().ok()?;
            Some(count.saturating_mul(seconds))
        });
        let seconds = seconds.ok_or_else(|| {
            let message = format!(
                "`{text}` is no length of time; give a whole number and s, m, h or d, as in 30d"
            );
            error::new(ErrorKind::Input, message)
        })?;
        Duration::from_secs(seconds).try_into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_iso_8601_gives_the_same_instant() {
        let time = |text: &str| {
            text.parse::<Time>()
                .unwrap_or_else(|cause| panic!("{cause}"))
        };
        for text in [
            "2024-03",
            "2024-061",
            "2024-W09-5",
            "2024W095",
            "2024061T00",
            "20240301T0000Z",
            "2024-03-01T01+01",
            "2024-03-01T00:00:00,0",
            "20240229T183000-0530",
        ] {
            assert_eq!(time(text), time("2024-03-01"), "{text}");
        }
        assert_eq!(time("2024-W09"), time("2024-02-26"));
        assert_eq!(spelled_date(time("20240301")).unwrap(), "2024-03-01");
        assert_eq!(spelled_date(time("1709251200")), None);
    }

    #[test]
    fn every_spelling_of_an_instant_is_one_time() {
        for text in [
            "1700000040",
            "1700000040.0",
            "1.70000004e9",
            "2023-11-14T22:14:00Z",
            "2023-11-14T22:14:00",
            "2023-11-14 22:14",
            "2023-11-14T22:14Z",
            "2023-11-14 22:14:00 UTC",
            "2023-11-15T00:14:00.000+02:00",
            "2023-11-14 17:14:00-05",
            "2023-11-14 23:14:00 +0100",
            "20231114T221400Z",
        ] {
            let time: Time = text.parse().unwrap();
            assert_eq!(time.to_string(), "1700000040", "{text}");
        }
        for text in ["1289241911.72836", "-0.5", "-86400", "0"] {
            assert_eq!(text.parse::<Time>().unwrap().to_string(), text);
        }
        assert_eq!("1969-12-31".parse::<Time>().unwrap().to_string(), "-86400");
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in [
            "",
            "NaN",
            "1700000040000",
            "01-02-03",
            "11/14/2023",
            "2023-02-30",
            "1.é",
        ] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
        for text in ["", "d", "0s", "5", "1.5h", "-1d", "99999999999999999d"] {
            assert!(text.parse::<TimeSpan>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_window_loses_what_is_exactly_as_old_as_it_is_long() {
        let time = |text: &str| text.parse::<Time>().unwrap();
        let start = window_start(time("7200"), "1h".parse().unwrap());
        assert!(stamp(Some(time("3600"))) < start);
        assert!(stamp(Some(time("3600.000001"))) >= start);
        assert_eq!(interval_of(time("-1"), "1d".parse().unwrap()), -1);
    }
}
