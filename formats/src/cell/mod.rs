//! The typed cell that every format yields, and its one meaning as a name, a key or a weight.

mod spelling;
mod time_unit;

use std::borrow::Cow;

use half::f16;
use spinney_base::{Error, Name, Weight, error};

use self::spelling::widen_half;
pub use self::spelling::widen_single;
pub use self::time_unit::TimeUnit;
use crate::edges::ParsedEdges;
use crate::limits::check_name;
use crate::number::respell;

/// One value of a table that is read, or one item of a list.
#[derive(Clone, Debug, PartialEq)]
pub enum InputCell<'a> {
    Null,
    Signed(i64),
    Unsigned(u64),
    /// Apart from `Double`, since it holds fewer integers exactly.
    Float(f32),
    Double(f64),
    Half(f16),
    /// A decimal's text, with all its places.
    Decimal(Box<str>),
    Text(Cow<'a, str>),
    Boolean(bool),
    /// A date or a timestamp, as so many units since the start of 1970.
    Time(i64, TimeUnit),
    /// So many units since midnight.
    TimeOfDay(i64, TimeUnit),
    /// Bytes of any length, which may be text.
    Bytes(Cow<'a, [u8]>),
    /// Bytes of a fixed length: a hash or a UUID.
    FixedBytes(Cow<'a, [u8]>),
}

/// The refusal of an end that has no value.
pub const NULL_NAME: &str = "a name is null or missing; fill it in, \
                             or pass <--null > to read the other end as a lone vertex";

/// The refusal of an edge that has no weight, where the others have.
pub const NULL_WEIGHT: &str = "the weight is null or missing; fill it in, or pass <--unweighted>";

impl<'a> InputCell<'a> {
    /// Whether it has no value. Data frames write NaN for that.
    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, InputCell::Null) || self.float().is_some_and(|(value, _)| value.is_nan())
    }

    /// Whether it is a float with decimals, which can be a key but no id.
    #[inline]
    pub fn is_fraction(&self) -> bool {
        (self.float()).is_some_and(|(value, _)| !value.is_nan() && value.fract() != 0.0)
    }

    /// A float's exact value, and the bits of its mantissa.
    #[inline(always)]
    fn float(&self) -> Option<(f64, u32)> {
        match *self {
            InputCell::Half(value) => Some((value.into(), f16::MANTISSA_DIGITS)),
            InputCell::Float(value) => Some((value.into(), f32::MANTISSA_DIGITS)),
            InputCell::Double(value) => Some((value, f64::MANTISSA_DIGITS)),
            _ => None,
        }
    }

    /// The cell as a sample holds it: as text, and empty if it has no value.
    pub fn into_sample(self) -> String {
        match self {
            _ if self.is_missing() => String::new(),
            InputCell::Float(value) => value.to_string(),
            InputCell::Double(value) => value.to_string(),
            InputCell::Half(value) => widen_half(value).to_string(),
            InputCell::Text(text) => text.into_owned(),
            cell => cell.to_key().unwrap_or_default(),
        }
    }

    /// The cell with any text or bytes copied.
    pub fn into_owned(self) -> InputCell<'static> {
        match self {
            InputCell::Null => InputCell::Null,
            InputCell::Signed(value) => InputCell::Signed(value),
            InputCell::Unsigned(value) => InputCell::Unsigned(value),
            InputCell::Float(value) => InputCell::Float(value),
            InputCell::Double(value) => InputCell::Double(value),
            InputCell::Half(value) => InputCell::Half(value),
            InputCell::Decimal(text) => InputCell::Decimal(text),
            InputCell::Text(text) => InputCell::Text(text.into_owned().into()),
            InputCell::Boolean(value) => InputCell::Boolean(value),
            InputCell::Time(count, unit) => InputCell::Time(count, unit),
            InputCell::TimeOfDay(count, unit) => InputCell::TimeOfDay(count, unit),
            InputCell::Bytes(bytes) => InputCell::Bytes(bytes.into_owned().into()),
            InputCell::FixedBytes(bytes) => InputCell::FixedBytes(bytes.into_owned().into()),
        }
    }

    /// Adds the cell to `edges` as one end of an edge.
    #[inline(always)]
    pub fn push_as_end(self, edges: &mut ParsedEdges) -> Result<(), String> {
        match self {
            InputCell::Signed(value) => edges.push_end(integer_name(value)),
            InputCell::Unsigned(value) => edges.push_end(Name::Natural(value)),
            InputCell::Double(value) => {
                edges.push_end(integer_name(exact_integer(value, f64::MANTISSA_DIGITS)?));
            }
            InputCell::Null => return Err(NULL_NAME.into()),
            cell => {
                let name = cell.into_text()?;
                check_name(&name)?;
                edges.push_end(Name::new(&name));
            }
        }
        Ok(())
    }

    /// The cell as a weight, or `None` if it is null.
    #[inline(always)]
    pub fn into_weight(self) -> Result<Option<Weight>, String> {
        let weight = match self {
            InputCell::Null => return Ok(None),
            InputCell::Signed(value)
            | InputCell::Time(value, _)
            | InputCell::TimeOfDay(value, _) => Weight::Integer(value),
            InputCell::Unsigned(value) => match i64::try_from(value) {
                Ok(value) => Weight::Integer(value),
                Err(_) => parse_weight(&value.to_string())?,
            },
            InputCell::Float(value) => real_weight(widen_single(value))?,
            InputCell::Double(value) => real_weight(value)?,
            InputCell::Half(value) => real_weight(widen_half(value))?,
            InputCell::Decimal(text) => parse_weight(&text)?,
            cell => parse_weight(cell.into_text()?.trim())?,
        };
        Ok(Some(weight))
    }

    /// The cell as the text of a name or an operation. A null is empty.
    #[inline(always)]
    pub fn into_text(self) -> Result<Cow<'a, str>, String> {
        match self {
            InputCell::Text(text) => Ok(text),
            cell => cell.into_spelling(),
        }
    }

    /// [`InputCell::into_text`] for a cell that is not text.
    fn into_spelling(self) -> Result<Cow<'a, str>, String> {
        if let Some((value, mantissa_bits)) = self.float() {
            return Ok(exact_integer(value, mantissa_bits)?.to_string().into());
        }
        match self {
            InputCell::Bytes(Cow::Borrowed(bytes)) => match str::from_utf8(bytes) {
                Ok(text) => Ok(text.into()),
                Err(_) => Err("the bytes are not UTF-8; store ids as text".into()),
            },
            InputCell::Boolean(value) => Err(format!(
                "`{value}` is neither a number nor text; \
                 choose other columns with <--source>, <--target> and <--weight>"
            )),
            cell => cell.to_key().map(Cow::from),
        }
    }
}

/// Reads a weight from text. A failure is the cause for a message that also gives the place.
pub fn parse_weight(text: &str) -> Result<Weight, String> {
    text.parse()
        .or_else(|cause| respell(text, None).ok_or(cause)?.parse())
        .map_err(|cause: Error| error::unspelled(&cause).to_owned())
}

#[inline]
pub fn integer_name(value: i64) -> Name<'static> {
    if value < 0 {
        Name::Negative(value)
    } else {
        Name::Natural(value as u64)
    }
}

/// The integer id that a float stands for. Data frames turn integer columns with gaps into floats,
/// which are exact only while they fit the mantissa.
#[inline]
fn exact_integer(value: f64, mantissa_bits: u32) -> Result<i64, String> {
    if value.fract() == 0.0 && value.abs() < (1u64 << mantissa_bits) as f64 {
        return Ok(value as i64);
    }
    Err(format!(
        "the float {value} cannot name a vertex exactly; store ids as integers or text"
    ))
}

#[inline(always)]
fn real_weight(value: f64) -> Result<Weight, String> {
    if value.is_finite() {
        return Ok(Weight::Real(value));
    }
    Err(format!(
        "the weight {value} is not a finite number; mend it, or pass <--unweighted>"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_names_a_vertex_only_while_it_is_exact() {
        let mut edges = ParsedEdges::default();
        let mut push = |cell: InputCell<'_>| cell.push_as_end(&mut edges);
        assert!(push(InputCell::Double(16_777_216.0)).is_ok());
        assert!(push(InputCell::Float(16_777_216.0)).is_err());
        assert!(push(InputCell::Double(0.5)).is_err());
        assert!(push(InputCell::Null).is_err());
        assert_eq!(edges.ends, [16_777_216]);
    }

    #[test]
    fn decimals_and_uuids_are_named_as_usual() {
        let name = |cell: InputCell<'static>| cell.into_text().unwrap();
        assert_eq!(name(InputCell::decimal(-5, 2)), "-0.05");
        assert_eq!(name(InputCell::decimal(120, 0)), "120");
        assert_eq!(name(InputCell::decimal(1500, 3)), "1.5");
        assert_eq!(name(InputCell::decimal(12, -1)), "120");
        assert_eq!(name(InputCell::decimal(70_000_000_000i64, 10)), "7");
        let bytes: Vec<u8> = (0xA0..=0xAF).collect();
        let uuid = "a0a1a2a3-a4a5-a6a7-a8a9-aaabacadaeaf";
        assert_eq!(name(InputCell::FixedBytes(bytes.into())), uuid);
    }

    #[test]
    fn half_floats_widen_to_short_decimals_in_order() {
        assert_eq!(widen_half(f16::from_f32(0.9)), 0.9);
        let all = (0..=f16::MAX.to_bits()).map(|bits| widen_half(f16::from_bits(bits)));
        assert!(all.is_sorted_by(|low, high| low < high));
    }

    #[test]
    fn a_weight_is_never_rounded() {
        let weight = |cell: InputCell<'_>| cell.into_weight();
        let padded = InputCell::Text(" 1.5 ".into());
        assert_eq!(weight(padded), Ok(Some(Weight::Real(1.5))));
        assert_eq!(weight(InputCell::Null), Ok(None));
        assert_eq!(weight(InputCell::Float(0.9)), Ok(Some(Weight::Real(0.9))));
        assert!(weight(InputCell::Unsigned(u64::MAX)).is_err());
    }
}
