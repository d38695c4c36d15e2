//! The text of a cell as a key, or as part of a record's id. One value has one text in every format and width.

use std::fmt::{Display, Write};

use chrono::{DateTime, NaiveTime};
use half::f16;

use super::{InputCell, TimeUnit};

const UUID_BYTES: usize = 16;

impl InputCell<'_> {
    /// The decimal that is an integer divided by ten to the power of `scale`.
    pub fn decimal(unscaled: impl Display, scale: i8) -> Self {
        let unscaled = unscaled.to_string();
        let digits = unscaled.trim_start_matches('-');
        let sign = &unscaled[..unscaled.len() - digits.len()];
        let places = usize::from(scale.unsigned_abs());
        let text = if scale > 0 {
            let padded = format!("{digits:0>width$}", width = places + 1);
            let (whole, fraction) = padded.split_at(padded.len() - places);
            format!("{sign}{whole}.{fraction}")
        } else if digits == "0" {
            unscaled
        } else {
            unscaled + &"0".repeat(places)
        };
        InputCell::Decimal(text.into())
    }

    /// Appends its text, which is empty if it has no value.
    #[inline(always)]
    pub fn write(self, out: &mut String) -> Result<(), String> {
        match self {
            InputCell::Null => {}
            InputCell::Signed(value) => out.push_str(itoa::Buffer::new().format(value)),
            InputCell::Unsigned(value) => out.push_str(itoa::Buffer::new().format(value)),
            InputCell::Text(text) if text.contains('\0') => {
                return Err("the text holds a NUL byte; store hashes as binary or in hex".into());
            }
            InputCell::Text(text) => out.push_str(&text),
            InputCell::Float(value) => write_float(value, value.into(), f32::MANTISSA_DIGITS, out)?,
            InputCell::Double(value) => write_float(value, value, f64::MANTISSA_DIGITS, out)?,
            InputCell::Half(value) => {
                write_float(widen_half(value), value.into(), f16::MANTISSA_DIGITS, out)?;
            }
            InputCell::Decimal(text) if text.contains('.') => {
                out.push_str(text.trim_end_matches('0').trim_end_matches('.'));
            }
            InputCell::Decimal(text) => out.push_str(&text),
            InputCell::Boolean(value) => out.push_str(if value { "true" } else { "false" }),
            InputCell::Time(count, unit) => write_time(count, unit, true, out)?,
            InputCell::TimeOfDay(count, unit) => write_time(count, unit, false, out)?,
            InputCell::Bytes(bytes) => match str::from_utf8(&bytes) {
                Ok(text) if !text.contains(|c: char| c.is_control() && !c.is_whitespace()) => {
                    out.push_str(text);
                }
                _ => write_hex(&bytes, false, out),
            },
            InputCell::FixedBytes(bytes) => write_hex(&bytes, bytes.len() == UUID_BYTES, out),
        }
        Ok(())
    }

    /// [`InputCell::write`] to a new string.
    pub(super) fn to_key(&self) -> Result<String, String> {
        let mut text = String::new();
        self.clone().write(&mut text).map(|()| text)
    }
}

/// A whole float is its integer, unless it is so large that different integers were rounded to it.
fn write_float(
    value: impl ryu::Float,
    exact: f64,
    mantissa_bits: u32,
    out: &mut String,
) -> Result<(), String> {
    if exact.is_nan() {
        return Ok(());
    }
    if exact.fract() != 0.0 {
        out.push_str(ryu::Buffer::new().format(value));
    } else if exact.abs() < (1u64 << mantissa_bits) as f64 {
        out.push_str(itoa::Buffer::new().format(exact as i64));
    } else {
        return Err(format!(
            "the float {exact} is too large to be exact, so different values may have become one; \
             store the column as integers or text"
        ));
    }
    Ok(())
}

fn write_hex(bytes: &[u8], is_uuid: bool, out: &mut String) {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    for (at, &byte) in bytes.iter().enumerate() {
        if is_uuid && matches!(at, 4 | 6 | 8 | 10) {
            out.push('-');
        }
        out.push(DIGITS[usize::from(byte >> 4)].into());
        out.push(DIGITS[usize::from(byte & 15)].into());
    }
}

/// A time in UTC. With its date, midnight is left out, since data frames keep dates as timestamps.
fn write_time(count: i64, unit: TimeUnit, has_date: bool, out: &mut String) -> Result<(), String> {
    let nanos = i128::from(count) * unit.nanoseconds();
    let seconds = i64::try_from(nanos.div_euclid(1_000_000_000)).unwrap_or(i64::MAX);
    let time = DateTime::from_timestamp(seconds, nanos.rem_euclid(1_000_000_000) as u32)
        .ok_or_else(|| format!("the time {count} lies beyond the calendar; check its unit"))?;
    _ = match time.naive_utc() {
        time if !has_date => write!(out, "{}", time.time()),
        time if time.time() == NaiveTime::MIN => write!(out, "{}", time.date()),
        time => write!(out, "{time}"),
    };
    Ok(())
}

/// The double nearest to the shortest decimal that stands for a single-precision float. So a score
/// stored as 0.9 meets a threshold of 0.9, as it would from a CSV file. Order and ties are kept.
#[inline]
pub fn widen_single(value: f32) -> f64 {
    if !value.is_finite() {
        return value.into();
    }
    let decimal = ryu::Buffer::new().format_finite(value).parse();
    decimal.unwrap_or(value.into())
}

/// As [`widen_single`], for half precision. A whole number is kept, since 65504 is not 65500.
pub fn widen_half(value: f16) -> f64 {
    let exact = value.to_f64();
    if !exact.is_finite() || exact.fract() == 0.0 {
        return exact;
    }
    let mut scale = 1.0;
    // The least value is 6e-8, and five digits tell any two apart.
    for _ in 0..13 {
        scale *= 10.0;
        let decimal = (exact * scale).round() / scale;
        if f16::from_f64(decimal) == value {
            return decimal;
        }
    }
    exact
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(cell: InputCell<'_>) -> Result<String, String> {
        cell.to_key()
    }

    #[test]
    fn a_float_is_spelled_as_in_text() {
        assert_eq!(text(InputCell::Double(1990.0)).unwrap(), "1990");
        assert_eq!(text(InputCell::Float(0.1)).unwrap(), "0.1");
        assert_eq!(text(InputCell::Double(f64::NAN)).unwrap(), "");
        assert!(text(InputCell::Double(1e18)).is_err());
    }

    #[test]
    fn a_time_at_midnight_is_a_date() {
        let time = |count, unit| text(InputCell::Time(count, unit)).unwrap();
        assert_eq!(time(11_016, TimeUnit::Days), "2000-02-29");
        assert_eq!(time(-86_400_000, TimeUnit::Milliseconds), "1969-12-31");
        assert_eq!(
            time(1_700_000_000, TimeUnit::Seconds),
            "2023-11-14 22:13:20"
        );
        assert_eq!(
            time(-500_000, TimeUnit::Microseconds),
            "1969-12-31 23:59:59.500"
        );
        assert!(text(InputCell::Time(i64::MIN, TimeUnit::Seconds)).is_err());
        let clock = InputCell::TimeOfDay(30_600_000, TimeUnit::Milliseconds);
        assert_eq!(text(clock).unwrap(), "08:30:00");
    }

    #[test]
    fn bytes_that_are_no_text_are_hex() {
        assert_eq!(text(InputCell::Bytes(b"ann".into())).unwrap(), "ann");
        assert_eq!(text(InputCell::Bytes(b"\x00a".into())).unwrap(), "0061");
        assert_eq!(text(InputCell::FixedBytes(b"ab".into())).unwrap(), "6162");
    }
}
