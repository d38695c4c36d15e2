//! Columns in memory, as programs that hold data frames give and take them.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, LargeStringArray, UInt64Array};
use arrow_buffer::OffsetBuffer;

/// The values of a column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Signed integers.
    Signed(Vec<i64>),
    /// Unsigned integers.
    Unsigned(Vec<u64>),
    /// Doubles.
    Real(Vec<f64>),
    /// Strings end to end, and the offset at which each ends.
    Text(String, Vec<usize>),
}

/// Some rows of one column of a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its heading.
    pub name: &'static str,
    /// A value for each row.
    pub values: Values,
    /// The rows that are empty, in rising order. Their values mean nothing.
    pub nulls: Vec<usize>,
}

impl Values {
    /// The number of rows.
    #[doc(hidden)]
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        match self {
            Values::Signed(values) => values.len(),
            Values::Unsigned(values) => values.len(),
            Values::Real(values) => values.len(),
            Values::Text(_, ends) => ends.len(),
        }
    }

    /// The same values as an Arrow array. A failure is the cause for a message.
    #[doc(hidden)]
    pub fn into_array(self) -> Result<ArrayRef, &'static str> {
        const WRONG_OFFSETS: &str = "the text's offsets are wrong";
        Ok(match self {
            Values::Signed(values) => Arc::new(Int64Array::from(values)),
            Values::Unsigned(values) => Arc::new(UInt64Array::from(values)),
            Values::Real(values) => Arc::new(Float64Array::from(values)),
            Values::Text(text, ends) => {
                let offsets = Vec::from_iter([0].into_iter().chain(ends).map(|at| at as i64));
                if !offsets.is_sorted() {
                    return Err(WRONG_OFFSETS);
                }
                let offsets = OffsetBuffer::new(offsets.into());
                let array = LargeStringArray::try_new(offsets, text.into_bytes().into(), None);
                Arc::new(array.map_err(|_| WRONG_OFFSETS)?)
            }
        })
    }
}

macro_rules! collect_numbers {
    ($($number:ty => $variant:ident),*) => {$(
        impl FromIterator<$number> for Values {
            fn from_iter<I: IntoIterator<Item = $number>>(numbers: I) -> Values {
                Values::$variant(numbers.into_iter().map(Into::into).collect())
            }
        }
    )*};
}

collect_numbers!(i32 => Signed, i64 => Signed, u32 => Signed, u64 => Unsigned, f64 => Real);

macro_rules! collect_texts {
    ($($text:ty),*) => {$(
        impl<'a> FromIterator<$text> for Values {
            fn from_iter<I: IntoIterator<Item = $text>>(texts: I) -> Values {
                let mut joined = String::new();
                let ends = Vec::from_iter(texts.into_iter().map(|text| {
                    joined.push_str(&text);
                    joined.len()
                }));
                Values::Text(joined, ends)
            }
        }
    )*};
}

collect_texts!(&'a str, String);
