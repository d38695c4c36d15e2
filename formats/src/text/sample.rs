//! Splits the start of a file into rows of strings, from which its layout is guessed.

use super::attributes;
use super::decoration::{is_row_count, is_rule};
use super::record::{self, BLANKS};
use crate::columns::SAMPLE_ROWS;
use crate::lines;

/// A row of the sample that is not blank, a comment or a rule.
#[derive(Default)]
pub struct SampleRow {
    /// Its fields, less the empty ones at the end.
    pub cells: Vec<String>,
    /// The number of its fields, empty ones included.
    pub width: usize,
    /// Whether a blank line stands between it and the row before.
    pub after_blank: bool,
    /// Whether a rule stands between it and the row after.
    pub is_ruled_off: bool,
    /// Whether its last field is a dictionary of attributes.
    pub has_attributes: bool,
    /// Its offset in the sample.
    pub start: usize,
    /// The offset after it.
    pub end: usize,
}

impl SampleRow {
    pub fn first_cell(&self) -> Option<&str> {
        self.cells.first().map(String::as_str)
    }
}

/// The sample's rows, split at `separator`. One that does not split has no cells.
pub fn sample_rows(sample: &[u8], separator: u8) -> Vec<SampleRow> {
    let mut rows: Vec<SampleRow> = Vec::new();
    let mut fields = Vec::new();
    let mut at = 0;
    let mut after_blank = false;
    while rows.len() < SAMPLE_ROWS
        && let Some(line_end) = lines::line_end(sample, at, true)
    {
        let start = at;
        at = line_end;
        let line = &sample[start..line_end];
        if matches!(line.trim_ascii_start(), [b'#' | b'%', ..]) || is_row_count(line) {
            continue;
        }
        if is_rule(line) {
            if let Some(above) = rows.last_mut() {
                above.is_ruled_off = true;
            }
            continue;
        }
        let has_attributes = attributes::split(&sample[..line_end], start, separator, &mut fields);
        let end = if has_attributes {
            Ok(line_end)
        } else {
            record::split(sample, start, separator, &mut fields)
        };
        let Ok(end) = end else {
            rows.push(SampleRow {
                start,
                end: line_end,
                ..SampleRow::default()
            });
            continue;
        };
        at = end;
        let mut cells: Vec<String> = fields
            .iter()
            .map(|field| String::from_utf8_lossy(&field.bytes_in(sample)).into_owned())
            .collect();
        if separator == BLANKS
            && let Some(comment) = cells.iter().skip(2).position(|cell| cell.starts_with('#'))
        {
            cells.truncate(2 + comment);
        }
        let width = cells.len();
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        if cells.is_empty() {
            after_blank = true;
            continue;
        }
        rows.push(SampleRow {
            cells,
            width,
            after_blank,
            is_ruled_off: false,
            has_attributes,
            start,
            end,
        });
        after_blank = false;
    }
    rows
}

/// A value, and how often it comes.
#[derive(Clone, Copy, Default)]
pub struct Frequency {
    pub value: usize,
    pub count: usize,
}

/// The most common value, the earliest among equals. It is 0 if there is none.
pub fn most_common(values: impl Iterator<Item = usize>) -> Frequency {
    let mut seen: Vec<Frequency> = Vec::new();
    for value in values {
        match seen.iter_mut().find(|entry| entry.value == value) {
            Some(entry) => entry.count += 1,
            None => seen.push(Frequency { value, count: 1 }),
        }
    }
    let latest_first = seen.into_iter().rev();
    latest_first
        .max_by_key(|entry| entry.count)
        .unwrap_or_default()
}

/// The most common number of cells.
pub fn usual_cell_count(rows: &[SampleRow]) -> usize {
    most_common(rows.iter().map(|row| row.cells.len())).value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_has_no_comments_or_blank_rows() {
        let rows = sample_rows(b"# title\n\na,b,\n1,2,3\n", b',');
        assert_eq!(rows[0].cells, ["a", "b"]);
        assert_eq!(rows[0].width, 3);
        assert!(rows[0].after_blank && !rows[1].after_blank);
        assert_eq!(usual_cell_count(&rows), 2);
    }
}
