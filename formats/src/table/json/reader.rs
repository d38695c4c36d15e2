//! Opens JSON Lines, and turns each chunk of lines into a batch of cells.

use std::collections::{BTreeMap, BTreeSet};

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use parking_lot::Mutex;
use spinney_base::{Result, error};

use super::debezium::{EventReader, has_events};
use super::layout::JsonLayout;
use super::lines::{LineChunker, lines, mend_non_finite};
use super::row::{JsonRow, explain, push_cell};
use crate::annotate::{TakeRows, WholeRows, batch_of};
use crate::cell::{CellRules, InputCell};
use crate::columns::{Purpose, SAMPLE_ROWS, normalize};
use crate::context::ReadContext;
use crate::input::{self, Input};
use crate::options::ReadOptions;
use crate::output::Syntax;
use crate::summary::ReadSummary;
use crate::table::batch::{Gap, RowBatch};
use crate::table::cell_column::CellColumn;
use crate::table::reader::{FormatTraits, TableReader, TableShape};
use crate::table::stream::TableStream;
use crate::wording::{bad_input, excerpt};

/// The most keys from below the sample that a note lists.
const MOST_LATE_KEYS: usize = 20;

/// An open file of JSON Lines.
pub struct JsonReader {
    name: String,
    chunker: Mutex<LineChunker>,
    chunk_bytes: usize,
    layout: JsonLayout,
    /// The first lines, and the number of the first.
    sample: Vec<u8>,
    first_line: u64,
    /// Whether an array may be longer than the first.
    allows_extra_values: bool,
    /// Whether a key `weight` would have been read, had the sample shown it.
    wants_weights: bool,
    is_log: bool,
    /// The keys that the sample did not have.
    late_keys: Mutex<BTreeSet<String>>,
}

/// Opens JSON Lines, which may be Debezium's events.
pub fn open_json(
    input: &mut Input,
    options: &ReadOptions,
    purpose: Purpose,
    context: ReadContext<'_>,
) -> Result<Box<dyn TableReader>> {
    input.decode(options, None, false)?;
    input::skip_lines(input, options.skip_rows)?;
    let first_line = options.skip_rows.saturating_add(1);
    let stream = TableStream::take(input)?;
    let mut chunker = LineChunker::new(&input.name, stream, first_line);
    let sample = mend_non_finite(chunker.sample()?.to_vec());
    if !has_events(&sample) {
        return Ok(Box::new(JsonReader::new(
            input, chunker, sample, options, purpose, context,
        )?));
    }
    if purpose != Purpose::Updates {
        return Err(input.refuse(
            "it is a change feed of Debezium's; make a store with `init`, and apply it with `replay` and no <--op>",
        ));
    }
    Ok(Box::new(EventReader::new(
        chunker, sample, options, context,
    )))
}

impl JsonReader {
    fn new(
        input: &Input,
        chunker: LineChunker,
        sample: Vec<u8>,
        options: &ReadOptions,
        purpose: Purpose,
        context: ReadContext<'_>,
    ) -> Result<JsonReader> {
        let layout = JsonLayout::guess(&sample, chunker.has_ended(), options, purpose)
            .map_err(|cause| input.refuse(cause))?;
        Ok(JsonReader {
            name: input.name.clone(),
            chunker: Mutex::new(chunker),
            chunk_bytes: context.chunk_bytes,
            layout,
            sample,
            first_line: options.skip_rows.saturating_add(1),
            allows_extra_values: options.source.is_some()
                || options.asks_for_records()
                || !purpose.has_edges(),
            wants_weights: purpose.has_edges() && !options.unweighted && options.weight.is_none(),
            is_log: purpose == Purpose::Updates,
            late_keys: Mutex::default(),
        })
    }

    /// Parses lines into some columns.
    fn parse<'a>(
        &self,
        lines: impl Iterator<Item = &'a [u8]>,
        first_line: u64,
        columns: &[usize],
    ) -> Result<RowBatch> {
        let header_line = (self.layout.header_line).map(|index| self.first_line + index as u64);
        let mut cells = CellColumn::several(columns.len());
        let mut gaps = BTreeMap::new();
        let mut row = JsonRow::default();
        let mut values = vec![None; columns.len()];
        for (at, (line, number)) in lines.zip(first_line..).enumerate() {
            let mut late_keys = Vec::new();
            let picked = if line.is_empty() || header_line == Some(number) {
                Err(Gap::Blank)
            } else {
                let parsed = row.parse(line).map_err(|cause| explain(line, &cause));
                (parsed.and_then(|()| self.pick(&row, columns, &mut values, &mut late_keys)))
                    .map_err(Gap::BadRow)
            };
            for at in late_keys {
                self.note_late_key(&row.keys[at], row.values[at], number)?;
            }
            if let Err(gap) = picked {
                gaps.insert(at, gap);
                values.fill(None);
            }
            for (column, value) in cells.iter_mut().zip(&values) {
                push_cell(value.unwrap_or("null"), column);
            }
        }
        Ok(RowBatch::of_cells(cells, gaps, first_line))
    }

    /// Finds a row's value in each of `columns`, and the positions of keys that have no column.
    fn pick<'a>(
        &self,
        row: &JsonRow<'a>,
        columns: &[usize],
        values: &mut [Option<&'a str>],
        late_keys: &mut Vec<usize>,
    ) -> Result<(), String> {
        if row.is_object != self.layout.has_objects {
            return Err("objects and arrays are mixed; write every line as the first".into());
        }
        if !row.is_object {
            if row.values.len() > self.layout.width && !self.allows_extra_values {
                return Err(format!(
                    "the array has {} values, and the first has {}; if each is one edge, \
                     choose its columns with <--source>, <--target> and any <--weight>",
                    row.values.len(),
                    self.layout.width
                ));
            }
            for (value, &column) in values.iter_mut().zip(columns) {
                *value = row.values.get(column).copied();
            }
            return Ok(());
        }
        values.fill(None);
        for (position, (key, &value)) in row.keys.iter().zip(&row.values).enumerate() {
            let Some(column) = self.layout.column_of(key, position) else {
                late_keys.push(position);
                continue;
            };
            if let Some(at) = columns.iter().position(|&wanted| wanted == column)
                && values[at].replace(value).is_some()
            {
                let key = excerpt(key.as_bytes());
                return Err(format!("the key {key} comes twice; mend the line"));
            }
        }
        Ok(())
    }

    /// Lists a key as left out, unless that would change the meaning of its row.
    fn note_late_key(&self, key: &str, value: &str, line: u64) -> Result<()> {
        let way_out = match normalize(key).as_str() {
            _ if value == "null" => None,
            "weight" if self.wants_weights => Some("pass <--weight weight> or <--unweighted>"),
            "op" | "operation" if self.is_log => Some("give it on every line"),
            _ => None,
        };
        let key = excerpt(key.as_bytes());
        if let Some(way_out) = way_out {
            let cause = format!("the key {key} is not in the first lines; {way_out}");
            return Err(bad_input(format!("{}, line {line}", self.name), cause));
        }
        // The least are kept, so that the note does not depend on the threads.
        let mut late_keys = self.late_keys.lock();
        late_keys.insert(key);
        if late_keys.len() > MOST_LATE_KEYS {
            late_keys.pop_last();
        }
        Ok(())
    }
}

impl TableReader for JsonReader {
    fn traits(&self) -> FormatTraits {
        FormatTraits {
            cell_rules: CellRules {
                null: "null or missing",
                ..CellRules::FILE
            },
            row_unit: "line",
            may_gain_weights: true,
            has_mixed_cells: true,
            own_syntax: Syntax::JsonLines,
            ..FormatTraits::named("JSON Lines")
        }
    }

    fn shape(&self) -> TableShape {
        let filled = lines(&self.sample).filter(|line| !line.is_empty());
        let has_only_header = self.layout.header_line.is_some() && filled.count() == 1;
        TableShape {
            names: self.layout.names.clone(),
            width: self.layout.width,
            types: Vec::new(),
            is_empty: has_only_header && self.chunker.lock().has_ended(),
        }
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let lines = lines(&self.sample).take(SAMPLE_ROWS);
        let parsed = self.parse(lines, self.first_line, &[column]);
        parsed.map_or(Vec::new(), |batch| batch.sample().collect())
    }

    fn expect_records(&mut self) {
        self.allows_extra_values = true;
        self.wants_weights = false;
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        let Some(chunk) = self.chunker.lock().next_chunk(self.chunk_bytes)? else {
            return Ok(None);
        };
        let text = mend_non_finite(chunk.text);
        self.parse(lines(&text), chunk.first_line, columns)
            .map(Some)
    }

    /// Each value stays as it is written, and a key that the first lines lack gets a column too.
    fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        let header_line = (self.layout.header_line).map(|index| self.first_line + index as u64);
        let mut chunker = self.chunker.lock();
        while let Some(chunk) = chunker.next_chunk(self.chunk_bytes)? {
            let text = mend_non_finite(chunk.text);
            let mut layout = JsonLayout::default();
            self.layout
                .names
                .iter()
                .for_each(|name| layout.add_key(name));
            let mut columns: Vec<Vec<Option<&str>>> = vec![Vec::new(); self.layout.width];
            let mut row = JsonRow::default();
            let mut rows = 0;
            for (line, number) in lines(&text).zip(chunk.first_line..) {
                if line.is_empty() || header_line == Some(number) {
                    continue;
                }
                (row.parse(line))
                    .map_err(|cause| error::at_line(&self.name, number, explain(line, &cause)))?;
                row.keys.iter().for_each(|key| layout.add_key(key));
                for (position, &value) in row.values.iter().enumerate() {
                    let at = row
                        .keys
                        .get(position)
                        .map_or(Some(position), |key| layout.column_of(key, position));
                    let at = at.ok_or_else(|| {
                        error::at_line(&self.name, number, "the lines have too many keys")
                    })?;
                    columns.resize(columns.len().max(at + 1), Vec::new());
                    columns[at].resize(rows, None);
                    columns[at].push(Some(value));
                }
                rows += 1;
            }
            let to_array = |mut cells: Vec<Option<&str>>| -> ArrayRef {
                cells.resize(rows, None);
                Arc::new(StringArray::from(cells))
            };
            each(WholeRows::Json(batch_of(
                &layout.names,
                columns.into_iter().map(to_array).collect(),
            )?))?;
        }
        Ok(())
    }

    fn describe(&self, summary: &mut ReadSummary) {
        if self.layout.header_line.is_some() {
            let note = "the first array is taken as the header (<--no-header> reads it as data)";
            summary.description.push(note.into());
        }
        for key in &self.layout.unseen_keys {
            summary.warnings.push(format!(
                "none of its first lines has {}; check how the file and <--key> spell it",
                excerpt(key.as_bytes())
            ));
        }
        let late_keys = self.late_keys.lock();
        let labels = late_keys.iter().map(|key| format!("the later key {key}"));
        summary.left_out.extend(labels);
    }
}
