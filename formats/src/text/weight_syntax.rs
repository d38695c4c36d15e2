//! How one file writes its weights, and how to read one.

use std::borrow::Cow;

use spinney_base::Weight;

use super::attributes;
use crate::cell::{parse_weight, widen_single};
use crate::number::{
    could_be_thousands, has_one_decimal_mark, has_sure_decimal_mark, respell, sure_thousands_mark,
};
use crate::options::ReadOptions;

/// What is known of a file's weights. The default takes plain numbers, and others that are
/// unambiguous.
#[derive(Default)]
pub struct WeightSyntax {
    /// Whether a comma is known to mark decimals.
    pub decimal_comma: bool,
    /// Whether decimal commas were seen, which makes `1.234` doubtful.
    has_decimal_commas: bool,
    /// A point or a comma, if that is known to mark thousands.
    thousands_mark: Option<char>,
    /// The weight's key, if its field is a dictionary.
    pub attribute: Option<String>,
    /// Whether they are single-precision floats, written out as doubles.
    pub is_single: bool,
    /// Whether the format says that they are doubles, even where they are whole.
    pub is_real: bool,
}

impl WeightSyntax {
    /// The syntax that the options say, or that a sample of weights shows.
    pub fn guess<'a>(
        weights: impl Iterator<Item = &'a str> + Clone,
        separator: u8,
        options: &ReadOptions,
    ) -> WeightSyntax {
        let any = |test: &dyn Fn(&str) -> bool| weights.clone().any(test);
        let groups_by = |mark: char| any(&|cell| sure_thousands_mark(cell) == Some(mark));
        let shows_point = groups_by(',') || any(&|cell| has_sure_decimal_mark(cell, '.'));
        let shows_comma = groups_by('.') || any(&|cell| has_sure_decimal_mark(cell, ','));
        let has_comma = options.decimal_comma || shows_comma;
        // Semicolons stand for commas where those mark decimals, unless the numbers show otherwise.
        let implies_comma = separator == b';';
        let thousands_mark = if has_comma {
            (groups_by('.') && !shows_point).then_some('.')
        } else {
            (groups_by(',') || shows_point && !implies_comma).then_some(',')
        };
        let decimal_comma = has_comma || implies_comma && !shows_point;
        WeightSyntax {
            decimal_comma,
            has_decimal_commas: has_comma || decimal_comma && any(&|cell| cell.contains(',')),
            thousands_mark,
            ..WeightSyntax::default()
        }
    }

    /// Whether a point surely marks decimals.
    pub fn has_decimal_point(&self) -> bool {
        !self.has_decimal_commas
    }

    /// The weight in a field that is not empty, or `None` if it is a dictionary without one.
    #[inline]
    pub fn read(&self, field: &str) -> Result<Option<Weight>, String> {
        let number = match &self.attribute {
            Some(key) => attributes::value(field, key),
            None => Some(field),
        };
        let Some(number) = number else {
            return Ok(None);
        };
        let weight = parse_weight(&self.plain(number)?).map_err(|cause| {
            format!("{cause}; mend it, choose a column with <--weight>, or pass <--unweighted>")
        })?;
        Ok(Some(match weight {
            Weight::Real(value) if self.is_single => Weight::Real(widen_single(value as f32)),
            Weight::Integer(value) if self.is_real => Weight::Real(value as f64),
            weight => weight,
        }))
    }

    /// The number with a decimal point, where its own marks have one meaning.
    #[inline]
    fn plain<'a>(&self, number: &'a str) -> Result<Cow<'a, str>, String> {
        let has_comma = number.contains(',');
        if !has_comma && !self.has_decimal_commas {
            return Ok(number.into());
        }
        if let Some(plain) = respell(number, self.thousands_mark) {
            return Ok(plain.into());
        }
        if has_comma && has_one_decimal_mark(number) {
            if !self.decimal_comma && could_be_thousands(number, ',') {
                return Err(format!(
                    "the comma in the weight `{number}` may mark thousands or decimals; \
                     remove it if thousands, or pass <--decimal-comma> if decimals"
                ));
            }
            return Ok(number.replace(',', ".").into());
        }
        if could_be_thousands(number, '.') {
            return Err(format!(
                "the point in the weight `{number}` may mark thousands, \
                 as others have decimal commas; remove it or make it a comma"
            ));
        }
        Ok(number.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first weight, read as the whole sample suggests.
    fn first(sample: &[&str], separator: u8) -> Option<String> {
        let syntax = WeightSyntax::guess(sample.iter().copied(), separator, &Default::default());
        Some(syntax.read(sample[0]).ok()??.to_string())
    }

    #[test]
    fn other_weights_say_what_a_lone_mark_means() {
        assert_eq!(first(&["1,234", "2,000.5"], b';').unwrap(), "1234");
        assert_eq!(first(&["1,234", "999.5"], b'\t').unwrap(), "1234");
        assert_eq!(first(&["1,234", "0,5"], b'\t').unwrap(), "1.234");
        assert_eq!(first(&["1,234", "7"], b';').unwrap(), "1.234");
        assert_eq!(first(&["1.234", "2.000,5"], b';').unwrap(), "1234");
        assert_eq!(first(&["1,234", "7"], b'\t'), None);
        assert_eq!(first(&["1,234", "0.5"], b';'), None);
        assert_eq!(first(&["1.234", "0,5"], b';'), None);
    }
}
