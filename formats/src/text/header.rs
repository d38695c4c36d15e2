//! Finds what stands above a table's data in a sample: titles, and a header.

use std::collections::HashSet;

use super::comment_header::comment_names;
use super::sample::{SampleRow, most_common, usual_cell_count};
use super::text_header::{Verdict, judge_usual_names, judge_words};
use crate::columns::{self, Purpose};
use crate::earlier_files::EarlierFiles;
use crate::number::is_number;
use crate::options::ReadOptions;

/// How far down a header may stand.
pub const MOST_TITLE_ROWS: usize = 30;

/// What the top of a sample was found to be.
#[derive(Default)]
pub struct FoundHeader {
    /// The index of the row that names the columns.
    pub row: Option<usize>,
    /// The names in a comment, if no row has them.
    pub commented: Option<Vec<String>>,
    /// Whether the first row could as well be read the other way.
    pub is_unsure: bool,
}

impl FoundHeader {
    fn in_row(row: usize) -> FoundHeader {
        FoundHeader {
            row: Some(row),
            ..FoundHeader::default()
        }
    }

    fn in_comment(names: Vec<String>) -> FoundHeader {
        FoundHeader {
            commented: Some(names),
            ..FoundHeader::default()
        }
    }
}

/// A sample whose header is looked for.
pub struct HeaderSearch<'a> {
    pub sample: &'a [u8],
    pub separator: u8,
    pub rows: &'a [SampleRow],
    pub options: &'a ReadOptions,
    pub purpose: Purpose,
    pub earlier_files: &'a EarlierFiles,
}

impl HeaderSearch<'_> {
    /// Tries the signs of a header from the surest down: known names, a rule or numbers below, a
    /// comment with known names, and last the look of the words.
    pub fn find(&self) -> FoundHeader {
        let rows = self.rows;
        if self.options.header == Some(false) || rows.is_empty() {
            return FoundHeader::default();
        }
        if let Some(found) = self.find_by_names() {
            return found;
        }
        let is_set_apart = |&at: &usize| {
            let row = &rows[at];
            let body = &rows[at + 1..];
            row.is_ruled_off && is_words_as_wide(row, body)
                || is_above_numbers(row, body, self.purpose)
                || is_numbered_header(row, body)
        };
        if let Some(at) = self.candidates().find(is_set_apart) {
            return FoundHeader::in_row(at);
        }

        let above = &self.sample[..rows[0].start];
        let comment = comment_names(above, self.separator, usual_cell_count(rows));
        let is_said = self.options.header == Some(true);
        // A row with a number in it is no likelier a header than any comment.
        let is_meant =
            |names: &Vec<String>| self.are_known(names) || is_said && has_number(&rows[0]);
        if let Some(names) = comment.filter(is_meant) {
            return FoundHeader::in_comment(names);
        }

        let first_full = self
            .candidates()
            .find(|&at| is_as_wide(&rows[at], &rows[at + 1..]));
        let is_first = |&at: &usize| rows[..at].iter().all(|title| !is_as_wide(title, rows));
        let first_full = first_full.filter(is_first);
        let verdict = match first_full {
            Some(at) if is_words_as_wide(&rows[at], &rows[at + 1..]) => {
                judge_words(&rows[at], &rows[at + 1..])
            }
            _ => Verdict::Data,
        };
        match (verdict, first_full) {
            (Verdict::Header, Some(at)) => FoundHeader::in_row(at),
            _ if is_said => FoundHeader::in_row(0),
            _ => FoundHeader {
                is_unsure: verdict == Verdict::Unsure,
                ..FoundHeader::default()
            },
        }
    }

    fn candidates(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.rows.len().min(MOST_TITLE_ROWS)).filter(|&at| is_under_titles(self.rows, at))
    }

    /// A row with the usual names, those that the options ask for, or those of an earlier file.
    fn find_by_names(&self) -> Option<FoundHeader> {
        let rows = self.rows;
        let had_header = |at: usize| self.earlier_files.had_header(&rows[at].cells);
        let mut known = self.candidates().filter(|&at| {
            had_header(at) || columns::is_header(&rows[at].cells, self.options, self.purpose)
        });
        let at = known
            .clone()
            .find(|&at| is_above_row(rows, at))
            .or(known.next())?;
        let is_remembered =
            columns::has_remembered_names(&rows[at].cells, &self.options.remembered);
        if had_header(at)
            || is_remembered
            || self.options.header.is_some()
            || self.options.names_columns()
        {
            return Some(FoundHeader::in_row(at));
        }
        match judge_usual_names(&rows[at], &rows[at + 1..], has_number(&rows[at])) {
            Verdict::Header => Some(FoundHeader::in_row(at)),
            Verdict::Unsure => Some(FoundHeader {
                is_unsure: true,
                ..FoundHeader::in_row(at)
            }),
            Verdict::Data => Some(FoundHeader::default()),
        }
    }

    /// Whether a comment's words are more likely names of columns than prose.
    fn are_known(&self, names: &[String]) -> bool {
        columns::is_header(names, self.options, self.purpose)
            || !columns::named_pairs(names).is_empty()
    }
}

fn has_number(row: &SampleRow) -> bool {
    row.cells.iter().any(|cell| is_number(cell))
}

/// Whether a row has a cell for each of the body's columns, even if the last of those are mostly empty.
fn is_as_wide(row: &SampleRow, body: &[SampleRow]) -> bool {
    let filled = usual_cell_count(body);
    let usual_width = || most_common(body.iter().map(|row| row.width)).value;
    let cells = row.cells.len();
    cells > 0 && (cells == filled || filled > 1 && cells > filled && cells <= usual_width())
}

fn is_words_as_wide(row: &SampleRow, body: &[SampleRow]) -> bool {
    is_as_wide(row, body) && !has_number(row) && !row.has_attributes
}

/// Whether a row with fields follows row `at`. Metadata may quote a header some lines above it.
fn is_above_row(rows: &[SampleRow], at: usize) -> bool {
    rows.get(at + 1).is_none_or(|next| next.cells.len() > 1)
}

/// Whether a row is the header of a data frame whose columns have numbers for names: `,0,1` above an
/// index, or `0,1` above text.
fn is_numbered_header(row: &SampleRow, body: &[SampleRow]) -> bool {
    if row.cells.len() < 2 || body.is_empty() {
        return false;
    }
    if row.cells[0].is_empty() {
        let index: HashSet<&str> = body.iter().filter_map(SampleRow::first_cell).collect();
        let is_index = index.len() == body.len() && !index.contains("");
        return row.cells.len() > 2 && row.width == body[0].width && is_index;
    }
    let is_range = (0..)
        .zip(&row.cells)
        .all(|(at, cell)| *cell == at.to_string());
    is_range && body.len() >= 3 && count_numbers(body, 0) + count_numbers(body, 1) == 0
}

/// Whether the rows above row `at` could be titles. They must not look like the table's own rows.
fn is_under_titles(rows: &[SampleRow], at: usize) -> bool {
    let is_title = |row: &SampleRow| {
        row.cells.len() != rows[at].cells.len()
            || spans_columns(row) && !spans_columns(&rows[at])
            || row
                .first_cell()
                .is_some_and(|cell| cell.starts_with("sep="))
    };
    let is_data =
        |row: &SampleRow| row.cells.len() > 1 && row.cells.iter().all(|cell| is_number(cell));
    let above = &rows[..at];
    (rows[at].after_blank || above.iter().all(is_title)) && !above.iter().any(is_data)
}

/// Whether a row is words with gaps, as a spreadsheet saves headings that span several columns.
fn spans_columns(row: &SampleRow) -> bool {
    row.cells.iter().any(String::is_empty) && !has_number(row)
}

/// Whether a row is all text, above columns of numbers.
fn is_above_numbers(row: &SampleRow, body: &[SampleRow], purpose: Purpose) -> bool {
    if body.is_empty() || row.cells.iter().any(|cell| is_number(cell)) {
        return false;
    }
    let width = usual_cell_count(body);
    if !is_as_wide(row, body) {
        return row.cells.len() > 1 && has_unnamed_index(row, body);
    }
    // A stray bad cell should be reported at its own line, and not cost the table its header.
    let numeric: Vec<usize> = (0..width)
        .filter(|&column| count_numbers(body, column) >= body.len() - body.len() / 50)
        .collect();
    let is_sure = numeric.len() == width
        || numeric.iter().any(|&column| column > 1)
        || !numeric.is_empty() && body.len() >= 5;
    // A word that comes again as an end is a vertex, not a heading.
    let is_vertex = |word: &String| {
        let mut ends = body.iter().flat_map(|below| below.cells.iter().take(2));
        ends.any(|end| end == word)
    };
    is_sure && (purpose == Purpose::Vertices || !row.cells.iter().take(2).any(is_vertex))
}

/// Whether the rows start with row numbers that have no heading, as R writes them.
pub fn has_unnamed_index(header: &SampleRow, body: &[SampleRow]) -> bool {
    body.len() > 1
        && body.iter().zip(1u64..).all(|(row, number)| {
            row.width == header.width + 1 && row.cells.first() == Some(&number.to_string())
        })
}

/// The number of rows that have a number in this column.
fn count_numbers(rows: &[SampleRow], column: usize) -> usize {
    rows.iter()
        .filter(|row| row.cells.get(column).is_some_and(|cell| is_number(cell)))
        .count()
}
