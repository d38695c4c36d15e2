//! The layout of delimited text whose rows have any number of fields.

use crate::columns::{ChosenColumns, Purpose};
use crate::options::ReadOptions;
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::text::dialect::Dialect;
use crate::text::layout::TextLayout;
use crate::text::record::{BLANKS, separator_name};
use crate::text::sample::sample_rows;
use crate::text::separator::guess_separator;

/// The usual guess at the separator, or else the delimiter that splits more rows than blanks do. The usual
/// guess misses that when most rows have one field.
pub fn ragged_separator(sample: &[u8], options: &ReadOptions) -> u8 {
    let usual = guess_separator(sample, options, Purpose::Edges).separator;
    if usual != BLANKS || options.separator.is_some() {
        return usual;
    }
    let split_rows = |separator: u8| {
        let rows = sample_rows(sample, separator);
        rows.iter().filter(|row| row.cells.len() > 1).count()
    };
    let by_blanks = split_rows(BLANKS);
    let better = b";|,".iter().find(|&&mark| split_rows(mark) > by_blanks);
    better.copied().unwrap_or(BLANKS)
}

/// `format` is what the note calls the file.
pub fn ragged_layout(format: &str, separator: u8, options: &ReadOptions) -> TextLayout {
    let rules = RowRules::new(ChosenColumns::new(0, 1), options);
    let description = format!("{format}, separated by {}", separator_name(separator));
    let dialect = Dialect::new(separator, rules, usize::MAX);
    TextLayout::new(dialect, ReadSummary::new(description))
}
