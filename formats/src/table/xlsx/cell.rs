//! Reads a spreadsheet's value as a typed cell.

use calamine::{DataRef, ExcelDateTime};

use crate::cell::InputCell;

/// The whole numbers that a double holds exactly, but of which Excel keeps only 15 digits.
const ROUNDED_INTEGERS: std::ops::Range<f64> = 1e15..(1u64 << f64::MANTISSA_DIGITS) as f64;

/// A value as a cell. `nulls` are the markers for no value, which may name an error such as `#N/A`.
pub fn to_cell<'a>(value: &'a DataRef<'_>, nulls: &[String]) -> Result<InputCell<'a>, String> {
    Ok(match value {
        DataRef::Empty => InputCell::Null,
        &DataRef::Int(integer) => InputCell::Signed(integer),
        &DataRef::Float(number) => to_number(number)?,
        DataRef::SharedString(text) => to_text(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            to_text(text)
        }
        &DataRef::Bool(value) => InputCell::Boolean(value),
        DataRef::DateTime(time) => InputCell::Text(time_text(time).into()),
        DataRef::Error(error) if nulls.contains(&error.to_string()) => InputCell::Null,
        DataRef::Error(error) => {
            return Err(format!(
                "the cell shows the error {error}; mend it, \
                 or pass <--null '{error}'> if it is an end with no value"
            ));
        }
    })
}

/// Whether a value is a date or a time.
pub fn is_time(value: &DataRef<'_>) -> bool {
    matches!(value, DataRef::DateTime(_) | DataRef::DateTimeIso(_))
}

/// Padding cannot be seen in a sheet, so it is dropped, as it is from text.
fn to_text(text: &str) -> InputCell<'_> {
    match text.trim_matches([' ', '\t']) {
        "" => InputCell::Null,
        text => InputCell::Text(text.into()),
    }
}

/// Every number is stored as a double, so a whole one is taken for an integer.
fn to_number(number: f64) -> Result<InputCell<'static>, String> {
    if number.fract() != 0.0 || number.abs() >= ROUNDED_INTEGERS.end {
        return Ok(InputCell::Double(number));
    }
    if ROUNDED_INTEGERS.contains(&number.abs()) {
        return Err(format!(
            "the number {number} has more than the 15 digits that Excel keeps; \
             enter such numbers again as text"
        ));
    }
    Ok(InputCell::Signed(number as i64))
}

/// A date as in ISO 8601, or a duration or time of day as hours, minutes and seconds.
fn time_text(time: &ExcelDateTime) -> String {
    /// The day after 9999-12-31.
    const END_OF_DAYS: f64 = 2_958_466.0;
    let days = time.as_f64();
    if !(0.0..END_OF_DAYS).contains(&days) {
        return days.to_string();
    }
    let clock = |milliseconds: u64| {
        let seconds = milliseconds / 1000;
        let text = format!(
            "{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
        match milliseconds % 1000 {
            0 => text,
            rest => format!("{text}.{rest:03}"),
        }
    };
    if time.is_duration() || days < 1.0 {
        return clock((days * 86_400_000.0).round() as u64);
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let seconds = (u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second);
    match seconds * 1000 + u64::from(millisecond) {
        0 => date,
        milliseconds => format!("{date} {}", clock(milliseconds)),
    }
}
