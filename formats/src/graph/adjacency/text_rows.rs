//! Reads delimited text one row at a time, for formats whose rows have any number of fields.

use spinney_base::{Error, Result, error};

use crate::columns::{ChosenColumns, Purpose};
use crate::context::ReadContext;
use crate::graph::edge_list::Chunker;
use crate::input::Input;
use crate::lines::count_lines;
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::text::dialect::Dialect;
use crate::text::record::{BLANKS, Field, separator_name};
use crate::text::sample::sample_rows;
use crate::text::separator::guess_separator;

/// The rows of a text file, without its comments and blank lines.
pub struct TextRows {
    pub dialect: Dialect,
    chunker: Chunker,
    chunk: Vec<u8>,
    /// The offset and the line of the next record in `chunk`.
    at: usize,
    next_line: u64,
    /// The line of the latest row.
    line: u64,
    rows: u64,
    fields: Vec<Field>,
}

impl TextRows {
    pub fn new(input: Input, options: &ReadOptions, context: ReadContext<'_>) -> TextRows {
        let mut separator = guess_separator(input.sample(), options, Purpose::Edges).separator;
        if separator == BLANKS && options.separator.is_none() {
            separator = ragged_separator(input.sample()).unwrap_or(BLANKS);
        }
        let dialect = Dialect::new(separator, ChosenColumns::new(0, 1), usize::MAX);
        let line = 1 + options.skip_rows;
        TextRows {
            dialect,
            chunker: Chunker {
                input,
                line,
                chunk_bytes: context.chunk_bytes,
            },
            chunk: Vec::new(),
            at: 0,
            next_line: line,
            line,
            rows: 0,
            fields: Vec::new(),
        }
    }

    /// The cells of the next row, or `None` at the end.
    pub fn next(&mut self) -> Result<Option<Vec<String>>> {
        loop {
            if self.at == self.chunk.len() {
                let len = self.chunker.next_chunk(&self.dialect, &mut self.chunk)?;
                self.chunk.truncate(len);
                self.at = 0;
                if len == 0 {
                    return Ok(None);
                }
            }
            self.line = self.next_line;
            let record = self
                .dialect
                .read_record(&self.chunk, self.at, &mut self.fields);
            let record = record.map_err(|cause| self.refuse(cause))?;
            self.next_line += count_lines(&self.chunk[self.at..record.end]);
            self.at = record.end;
            if record.is_row {
                self.rows += 1;
                let cell = |at| {
                    self.dialect
                        .end_text(&self.chunk, &self.fields, at)
                        .map(String::from)
                };
                let cells: Result<_, _> = (0..self.fields.len()).map(cell).collect();
                return cells.map(Some).map_err(|cause| self.refuse(cause));
            }
        }
    }

    /// The line of the latest row.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// An error at the latest row.
    pub fn refuse(&self, cause: impl std::fmt::Display) -> Error {
        error::at_line(&self.chunker.input.name, self.line, cause)
    }

    /// How the file was read, as the format with this description.
    pub fn summary(&self, format: &str) -> ReadSummary {
        let separator = separator_name(self.dialect.separator);
        let mut summary = ReadSummary::new(format!("{format}, separated by {separator}"));
        self.dialect.describe_skipped(&mut summary);
        self.dialect.rules.describe("line", self.rows, &mut summary);
        summary.having_read(self.rows, "row")
    }
}

/// The delimiter that splits more rows than blanks do. The usual guess misses it when most rows have
/// one field.
fn ragged_separator(sample: &[u8]) -> Option<u8> {
    let split_rows = |separator: u8| {
        let rows = sample_rows(sample, separator);
        rows.iter().filter(|row| row.cells.len() > 1).count()
    };
    let by_blanks = split_rows(BLANKS);
    b";|,"
        .iter()
        .copied()
        .find(|&mark| split_rows(mark) > by_blanks)
}
