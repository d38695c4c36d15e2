//! Splits a line of JSON into its values, and reads a value as a cell.
//!
//! Values stay as text until they are asked for. So no integer passes through a double, and nested
//! values are passed over without recursion.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::cell::InputCell;
use crate::table::cell_column::CellColumn;
use crate::wording::excerpt;

/// The most values on a line.
pub const MOST_VALUES: usize = 1 << 14;

/// One line's values.
#[derive(Default)]
pub struct JsonRow<'a> {
    pub is_object: bool,
    /// The key of each value, if the line is an object.
    pub keys: Vec<Cow<'a, str>>,
    /// Each value as it is written.
    pub values: Vec<&'a str>,
}

impl<'a> JsonRow<'a> {
    /// Replaces the row by a line's.
    pub fn parse(&mut self, line: &'a [u8]) -> serde_json::Result<()> {
        self.keys.clear();
        self.values.clear();
        let line = str::from_utf8(line).map_err(|_| Error::custom("it is not UTF-8"))?;
        let mut parser = serde_json::Deserializer::from_str(line);
        parser.deserialize_any(self)?;
        parser.end()
    }

    /// The value of a key, if it is an object that has it.
    pub fn get(&self, key: &str) -> Option<&'a str> {
        let at = self.keys.iter().position(|own| own == key)?;
        Some(self.values[at])
    }

    fn push<E: Error>(&mut self, value: &'a RawValue) -> Result<(), E> {
        if self.values.len() == MOST_VALUES {
            return Err(E::custom(format!("it has over {MOST_VALUES} values")));
        }
        self.values.push(value.get());
        Ok(())
    }
}

impl<'a> Visitor<'a> for &mut JsonRow<'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Result<(), A::Error> {
        self.is_object = false;
        while let Some(value) = array.next_element()? {
            self.push(value)?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<(), A::Error> {
        self.is_object = true;
        while let Some((Key(key), value)) = object.next_entry()? {
            self.keys.push(key);
            self.push(value)?;
        }
        Ok(())
    }
}

/// A key, which is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// The cause and the way out, for a line that does not parse.
#[cold]
pub fn explain(line: &[u8], cause: &serde_json::Error) -> String {
    let shown = excerpt(line);
    if cause.is_eof() {
        return format!("{shown} is cut short; each line must hold a whole JSON object or array");
    }
    let cause = cause.to_string().replace("line 1 column", "byte");
    format!("{shown} is not a JSON object or array ({cause}); mend the line")
}

/// Whether a value is an object or an array.
pub fn is_nested(value: &str) -> bool {
    value.starts_with(['{', '['])
}

/// A value as a cell. An integer too long for 64 bits is given as its digits.
#[inline]
pub fn to_cell(value: &str) -> Result<InputCell<'_>, String> {
    Ok(match value.as_bytes().first() {
        Some(b'n') => InputCell::Null,
        Some(b'"') if !value.contains('\\') => InputCell::Text(value[1..value.len() - 1].into()),
        Some(b'"') => match String::deserialize(&mut serde_json::Deserializer::from_str(value)) {
            Ok(text) => InputCell::Text(text.into()),
            Err(_) => return Err(refuse(value, "has half a surrogate pair; mend it")),
        },
        Some(b'-' | b'0'..=b'9') => to_number(value),
        Some(b't' | b'f') => InputCell::Boolean(value == "true"),
        _ => {
            let cause = "is an object or a list in a list; write a name or a key as one value or a flat list";
            return Err(refuse(value, cause));
        }
    })
}

/// Appends a value, which may be a list, to a column.
#[inline]
pub fn push_cell(value: &str, column: &mut CellColumn) {
    if !value.starts_with('[') {
        return column.push(to_cell(value));
    }
    column.push_list(|push| {
        let mut parser = serde_json::Deserializer::from_str(value);
        if let Err(cause) = parser.deserialize_seq(ListItems(&mut *push)) {
            push(Err(explain(value.as_bytes(), &cause)));
        }
    });
}

/// Hands on each item of a list as it is parsed.
struct ListItems<'a>(&'a mut dyn FnMut(Result<InputCell<'_>, String>));

impl<'a> Visitor<'a> for ListItems<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut array: A) -> Result<(), A::Error> {
        while let Some(value) = array.next_element::<&RawValue>()? {
            (self.0)(to_cell(value.get()));
        }
        Ok(())
    }
}

#[inline]
fn to_number(number: &str) -> InputCell<'_> {
    if let Ok(integer) = number.parse() {
        InputCell::Signed(integer)
    } else if let Ok(natural) = number.parse() {
        InputCell::Unsigned(natural)
    } else if number.contains(['.', 'e', 'E'])
        && let Ok(real) = number.parse()
    {
        InputCell::Double(real)
    } else {
        InputCell::Text(number.into())
    }
}

#[cold]
fn refuse(value: &str, cause: &str) -> String {
    format!("{} {cause}", excerpt(value.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_keep_their_exact_meaning() {
        let mut row = JsonRow::default();
        let line = br#"{"\u0061": 9007199254740993, "b": "\u00e9", "c": 0.1, "d": [[]]}"#;
        row.parse(line).unwrap();
        assert_eq!(row.keys, ["a", "b", "c", "d"]);
        let cell = |at: usize| to_cell(row.values[at]);
        assert_eq!(cell(0), Ok(InputCell::Signed((1 << 53) + 1)));
        assert_eq!(cell(1), Ok(InputCell::Text("é".into())));
        assert_eq!(cell(2), Ok(InputCell::Double(0.1)));
        assert!(cell(3).is_err());
    }
}
