//! Makes edges, or the lines of a log, of a batch of typed records.
//!
//! A line is the op, the commit and the time if they are chosen, the number of ids, the ids, and the keys' names.
//! **These bytes must never change**, for the reason that `to_lines` gives.

use std::ops::Range;

use spinney_base::Name;
use spinney_base::key_kinds::Cleaning;
use spinney_base::records::KEY_MARK;

use super::arrow_column::Integers;
use super::batch::{Column, RowBatch};
use super::selection::BatchReading;
use super::to_lines::{push_text, push_time, push_word};
use crate::cell::{InputCell, integer_name};
use crate::columns::RecordColumns;
use crate::edges::ParsedEdges;
use crate::limits::CHUNK_ROWS;
use crate::rows::{BadRow, KeptRows, NameBuffers, RecordRows, RowCells, RowRules};

/// A chunk takes no further row once it has this many edges, or this many bytes of text.
const FULL_CHUNK_EDGES: usize = 2 * CHUNK_ROWS;
const FULL_CHUNK_BYTES: usize = 1 << 20;

/// One row of a batch.
pub struct BatchRow<'a> {
    pub columns: &'a [Column],
    pub row: usize,
}

impl RowCells for BatchRow<'_> {
    #[inline(always)]
    fn items(&self, column: usize) -> Range<usize> {
        self.columns[column].items(self.row)
    }

    #[inline(always)]
    fn item(&self, column: usize, index: usize) -> Result<InputCell<'_>, String> {
        self.columns[column].item(index)
    }
}

/// A batch's checked rows, from which chunks of a bounded size are taken. Lists can make far more
/// edges than the batch has items.
pub struct CheckedBatch {
    rows: KeptRows,
    /// The first row that has not been taken.
    next_row: usize,
    /// For a log, what stands before each row's names: the lines with no record, its op and its time.
    heads: Vec<u8>,
    head_ends: Vec<usize>,
}

impl CheckedBatch {
    /// Checks a batch. `skip` is given each bad row.
    pub fn new<E>(
        batch: &RowBatch,
        reading: &BatchReading,
        records: &RecordColumns,
        is_log: bool,
        skip: impl Fn(usize, BadRow) -> Result<(), E>,
    ) -> Result<CheckedBatch, E> {
        let mut rows = RecordRows::new(records);
        let mut heads = Vec::new();
        let mut head_ends = Vec::new();
        let columns = &batch.columns[..];
        for row in 0..batch.rows {
            let start = heads.len();
            let mut push = || -> Result<bool, BadRow> {
                let has_record = batch.has_row(row)?
                    && (!is_log || push_head(columns, row, reading, &mut heads)?);
                if has_record {
                    rows.push(&BatchRow { columns, row }, &reading.rules)?;
                }
                Ok(has_record)
            };
            let has_record = push().or_else(|bad| {
                heads.truncate(start);
                skip(row, bad).map(|()| false)
            })?;
            if is_log && has_record {
                head_ends.push(heads.len());
            } else if is_log {
                // Even a blank line keeps the numbers of the later ones.
                heads.push(b'\n');
            }
        }
        Ok(CheckedBatch {
            rows: rows.into_kept(),
            next_row: 0,
            heads,
            head_ends,
        })
    }

    /// Adds whole rows to `edges` until it is full, and returns what is left.
    pub fn take_edges(mut self, records: &RecordColumns, edges: &mut ParsedEdges) -> Option<Self> {
        let rows = RecordRows::from_kept(records, self.rows);
        let mut buffers = NameBuffers::default();
        for row in self.next_row..rows.count() {
            if edges.count() >= FULL_CHUNK_EDGES || edges.text.len() >= FULL_CHUNK_BYTES {
                self.rows = rows.into_kept();
                self.next_row = row;
                return Some(self);
            }
            rows.push_edges(row, &mut buffers, edges);
        }
        None
    }

    /// Appends whole lines until there are enough, and returns what is left.
    pub fn take_lines(mut self, records: &RecordColumns, lines: &mut Vec<u8>) -> Option<Self> {
        let rows = RecordRows::from_kept(records, self.rows);
        let mut buffers = NameBuffers::default();
        let mut head_start = self.head_ends[..self.next_row].last().map_or(0, |&end| end);
        for row in self.next_row..rows.count() {
            if lines.len() >= FULL_CHUNK_BYTES {
                self.rows = rows.into_kept();
                self.next_row = row;
                return Some(self);
            }
            lines.extend_from_slice(&self.heads[head_start..self.head_ends[row]]);
            head_start = self.head_ends[row];
            let mut ids = 0usize;
            rows.for_each_id(row, &mut buffers, |_| ids += 1);
            push_word(itoa::Buffer::new().format(ids), lines);
            rows.for_each_id(row, &mut buffers, |id| push_word(id, lines));
            rows.for_each_key(row, &mut buffers, |key| push_word(key, lines));
            lines.push(b'\n');
        }
        lines.extend_from_slice(&self.heads[head_start..]);
        None
    }
}

/// Appends a row's op and time. Returns false for a `commit`, which has no record.
fn push_head(
    columns: &[Column],
    row: usize,
    reading: &BatchReading,
    heads: &mut Vec<u8>,
) -> Result<bool, BadRow> {
    if let Some(at) = reading.chosen.op {
        let start = heads.len();
        let op = columns[at].cell(row);
        op.and_then(|op| push_text(op, &reading.traits, heads))
            .map_err(BadRow::in_column(at))?;
        if heads[start..].eq_ignore_ascii_case(b"commit ") {
            return Ok(false);
        }
    }
    if let Some(at) = reading.chosen.commit {
        let commit = columns[at].cell(row);
        (commit.and_then(|commit| push_text(commit, &reading.traits, heads)))
            .map_err(BadRow::in_column(at))?;
    }
    if let Some(at) = reading.chosen.time {
        let time = columns[at].cell(row);
        time.and_then(|time| push_time(time, &reading.traits, heads))
            .map_err(BadRow::in_column(at))?;
    }
    Ok(true)
}

/// Fills `edges` with a batch that holds only integers, whose digits go straight into its text.
/// Returns false, and adds nothing, if the batch is of another kind or would overfill it.
pub fn push_integer_records(
    batch: &RowBatch,
    records: &RecordColumns,
    rules: &RowRules,
    edges: &mut ParsedEdges,
) -> bool {
    let integers = |at: usize| batch.columns[at].integers();
    let Some(cells) = records.cells().map(integers).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let edge_count = batch.rows * records.keys.len();
    if records.id.len() > 1
        || !records.id_prefix.is_empty()
        || records
            .keys
            .iter()
            .any(|key| key.cleaning == Cleaning::Digits)
        || !(1..=FULL_CHUNK_EDGES).contains(&edge_count)
        || !rules.keeps_integers()
    {
        return false;
    }
    let prefixes = records
        .keys
        .iter()
        .map(|key| format!("{KEY_MARK}{}", key.prefix));
    let prefixes: Vec<String> = prefixes.collect();
    let mut digits = itoa::Buffer::new();
    for row in 0..batch.rows {
        let id = integer_at(cells[0], row);
        let mut parts = cells[1..].iter();
        for (key, prefix) in records.keys.iter().zip(&prefixes) {
            edges.push_end(id);
            let start = edges.text.len();
            edges.text.push_str(prefix);
            for &part in parts.by_ref().take(key.columns.len()) {
                edges.text.push_str(match part {
                    Integers::Int32(values) => digits.format(values[row]),
                    Integers::Int64(values) => digits.format(values[row]),
                    Integers::UInt64(values) => digits.format(values[row]),
                });
                edges.text.push('/');
            }
            edges.text.pop();
            edges.push_appended_end(start);
        }
    }
    true
}

#[inline(always)]
fn integer_at(column: Integers<'_>, row: usize) -> Name<'static> {
    match column {
        Integers::Int32(values) => integer_name(values[row].into()),
        Integers::Int64(values) => integer_name(values[row]),
        Integers::UInt64(values) => Name::Natural(values[row]),
    }
}
