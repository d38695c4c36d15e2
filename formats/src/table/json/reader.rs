//! Opens JSON Lines, and turns each chunk of lines into a batch of cells.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use parking_lot::Mutex;
use spinney_base::{Result, error};

use super::debezium::{EventReader, has_events};
use super::layout::JsonLayout;
use super::lines::{Chunk, LineChunker, lines};
use super::row::{JsonRow, explain, push_cell};
use crate::annotate::{TakeRows, WholeRows, batch_of};
use crate::cell::InputCell;
use crate::columns::{Purpose, SAMPLE_ROWS, normalize};
use crate::context::ReadContext;
use crate::input::{self, Input};
use crate::options::ReadOptions;
use crate::output::Syntax;
use crate::summary::ReadSummary;
use crate::table::batch::{Gap, RowBatch};
use crate::table::cell_column::CellColumn;
use crate::table::reader::{FormatTraits, TableReader, TableShape};
use crate::wording::excerpt;

/// The most keys from below the sample that a note lists.
const MOST_LATE_KEYS: usize = 20;

/// An open file of JSON Lines.
pub struct JsonReader {
    name: String,
    chunker: Mutex<LineChunker>,
    layout: JsonLayout,
    sample: Chunk,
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
    let mut chunker = LineChunker {
        input: input.take_rest(),
        next_line: options.skip_rows.saturating_add(1),
        chunk_bytes: context.chunk_bytes,
    };
    let sample = chunker.sample()?;
    if has_events(&sample.text) {
        if purpose != Purpose::Updates {
            return Err(input.refuse(
                "it is a change feed of Debezium's; make a store with `init`, and apply it with `replay` and no <--op>",
            ));
        }
        return Ok(Box::new(EventReader::new(chunker, sample, options)));
    }
    let layout = JsonLayout::guess(&sample.text, chunker.input.ended, options, purpose);
    let has_edges = purpose.has_edges();
    Ok(Box::new(JsonReader {
        name: input.name.clone(),
        chunker: Mutex::new(chunker),
        layout: layout.map_err(|cause| input.refuse(cause))?,
        sample,
        allows_extra_values: options.source.is_some() || options.asks_for_records() || !has_edges,
        wants_weights: has_edges && !options.unweighted && options.weight.is_none(),
        is_log: purpose == Purpose::Updates,
        late_keys: Mutex::default(),
    }))
}

impl JsonReader {
    /// Whether a line is blank or the header.
    fn is_no_row(&self, line: &[u8], number: u64) -> bool {
        let index = (number - self.sample.first_line) as usize;
        line.is_empty() || self.layout.header_line == Some(index)
    }

    /// Parses at most so many lines into some columns.
    fn parse(&self, chunk: &Chunk, most_lines: usize, columns: &[usize]) -> Result<RowBatch> {
        let mut cells = CellColumn::several(columns.len());
        let mut gaps = BTreeMap::new();
        let mut row = JsonRow::default();
        let mut values = vec![None; columns.len()];
        let numbered = lines(&chunk.text).take(most_lines).zip(chunk.first_line..);
        for (at, (line, number)) in numbered.enumerate() {
            let mut late_keys = Vec::new();
            let picked = if self.is_no_row(line, number) {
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
        Ok(RowBatch::of_cells(cells, gaps, chunk.first_line))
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
            return Err(error::at_line(&self.name, line, cause));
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
            row_unit: "line",
            may_gain_weights: true,
            has_mixed_cells: true,
            own_syntax: Syntax::JsonLines,
            ..FormatTraits::named("JSON Lines")
        }
    }

    fn shape(&self) -> TableShape {
        let filled = lines(&self.sample.text).filter(|line| !line.is_empty());
        let has_only_header = self.layout.header_line.is_some() && filled.count() == 1;
        TableShape {
            names: self.layout.names.clone(),
            width: self.layout.width,
            types: Vec::new(),
            is_empty: has_only_header && self.chunker.lock().input.ended,
        }
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let parsed = self.parse(&self.sample, SAMPLE_ROWS, &[column]);
        parsed.map_or(Vec::new(), |batch| batch.sample().collect())
    }

    fn expect_records(&mut self) {
        self.allows_extra_values = true;
        self.wants_weights = false;
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        let chunk = self.chunker.lock().next_chunk()?;
        (chunk.map(|chunk| self.parse(&chunk, usize::MAX, columns))).transpose()
    }

    /// Each value stays as it is written, and a key that the first lines lack gets a column too.
    fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        let mut chunker = self.chunker.lock();
        while let Some(chunk) = chunker.next_chunk()? {
            let mut layout = JsonLayout::default();
            (self.layout.names.iter()).for_each(|name| layout.add_key(name));
            let mut columns: Vec<Vec<Option<&str>>> = vec![Vec::new(); self.layout.width];
            let mut row = JsonRow::default();
            let mut rows = 0;
            for (line, number) in lines(&chunk.text).zip(chunk.first_line..) {
                if self.is_no_row(line, number) {
                    continue;
                }
                let refuse = |cause: &str| error::at_line(&self.name, number, cause);
                (row.parse(line)).map_err(|cause| refuse(&explain(line, &cause)))?;
                row.keys.iter().for_each(|key| layout.add_key(key));
                for (position, &value) in row.values.iter().enumerate() {
                    let key = row.keys.get(position);
                    let at = key.map_or(Some(position), |key| layout.column_of(key, position));
                    let at = at.ok_or_else(|| refuse("the lines have too many keys"))?;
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
            let arrays = columns.into_iter().map(to_array).collect();
            each(WholeRows::Json(batch_of(&layout.names, arrays)?))?;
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
