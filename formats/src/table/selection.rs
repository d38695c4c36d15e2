//! A table of any format with its columns chosen, ready to be read as edges or as a log.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::Result;

use super::arrow_types::check_type;
use super::batch::{Gap, RowBatch};
use super::batch_row::BatchRow;
use super::cell_column::CellColumn;
use super::column::Column;
use super::reader::{FormatTraits, TableReader, TableShape};
use super::to_edges::push_plain_batch;
use crate::cell::{InputCell, TimeUnit};
use crate::columns::{ChosenColumns, Purpose, TableOrigin, TableSample, column_label};
use crate::earlier_files::{ChosenTable, EarlierFiles};
use crate::edges::ParsedEdges;
use crate::options::ReadOptions;
use crate::rows::{RecordRow, Row, RowRules, push_row};
use crate::summary::ReadSummary;
use crate::wording::bad_input;

/// A table's reader, and the columns to take from it.
pub struct Table<'a> {
    /// What messages call the table.
    pub(super) name: String,
    pub traits: FormatTraits,
    reader: Box<dyn TableReader + 'a>,
    shape: TableShape,
    chosen: ChosenTable,
    /// The format, and any doubts about the choice.
    summary: ReadSummary,
    /// The columns that are read, in the order that a batch has them.
    columns: Vec<usize>,
    /// For each of those, its place in that order.
    places: Vec<usize>,
    /// The unit in which times count as weights, if an earlier file's is not this one's.
    weight_unit: Option<TimeUnit>,
    /// Batches that gave more than one chunk holds. They come before any new batch.
    unfinished: Mutex<Vec<RowBatch>>,
    rows: AtomicU64,
}

impl<'a> Table<'a> {
    /// Takes columns that have been chosen.
    pub fn new(name: &str, reader: Box<dyn TableReader + 'a>, chosen: ChosenTable) -> Self {
        let columns = chosen.rules.columns.all();
        let mut places = vec![0; columns.iter().max().map_or(0, |last| last + 1)];
        (columns.iter().enumerate()).for_each(|(place, &column)| places[column] = place);
        Table {
            name: name.to_owned(),
            traits: reader.traits(),
            shape: reader.shape(),
            summary: ReadSummary::new(reader.traits().name),
            reader,
            chosen,
            columns,
            places,
            weight_unit: None,
            unfinished: Mutex::default(),
            rows: 0.into(),
        }
    }

    /// Chooses columns by the options, their names and their first rows, and checks their types.
    pub fn choose(
        name: &str,
        mut reader: Box<dyn TableReader + 'a>,
        options: &ReadOptions,
        purpose: Purpose,
        earlier_files: &EarlierFiles,
    ) -> Result<Self> {
        let shape = reader.shape();
        let read_column = |column| {
            let cells = reader.sample(column).into_iter();
            cells.map(InputCell::into_sample).collect()
        };
        let sample = TableSample::new(&shape.names, shape.width, TableOrigin::Typed, &read_column);
        let mut summary = ReadSummary::new(reader.traits().name);
        let chosen = earlier_files
            .choose(
                &sample,
                reader.implied_column(),
                options,
                purpose,
                &mut summary,
            )
            .map_err(|cause| bad_input(name, cause))?;
        if chosen.rules.columns.records.is_some() {
            reader.expect_records();
        }
        let mut table = Table::new(name, reader, chosen);
        table.summary = summary;
        table
            .check_types()
            .map_err(|cause| bad_input(name, cause))?;
        let own_unit = table.sampled_weights().iter().find_map(|cell| match cell {
            InputCell::Time(_, unit) | InputCell::TimeOfDay(_, unit) => Some(*unit),
            _ => None,
        });
        let first_unit = own_unit.map(|own| earlier_files.weight_unit(own));
        table.weight_unit = first_unit.filter(|_| first_unit != own_unit);
        Ok(table)
    }

    fn check_types(&self) -> Result<(), String> {
        let chosen = self.chosen();
        let types = &self.shape.types;
        for &at in self.columns.iter().filter(|&&at| at < types.len()) {
            let is_for_record = chosen.records.is_some()
                && ![chosen.op, chosen.time, chosen.commit].contains(&Some(at));
            let flags = match chosen.records {
                Some(_) if is_for_record => "<--id> and <--key>",
                Some(_) => "<--op> and <--time>",
                None => "<--source>, <--target> and <--weight>",
            };
            check_type(&types[at], is_for_record).map_err(|cause| {
                let column = column_label(self.column_names(), at);
                format!("the {column} {cause}; choose others with {flags}")
            })?;
        }
        Ok(())
    }

    /// The first cells of its column of weights.
    pub fn sampled_weights(&self) -> Vec<InputCell<'static>> {
        let own = self.chosen().weight.filter(|&at| at < self.shape.width);
        own.map_or(Vec::new(), |at| self.reader.sample(at))
    }

    /// The columns that are read.
    pub fn chosen(&self) -> &ChosenColumns {
        &self.chosen.rules.columns
    }

    /// The names of all its columns. Empty if they have none.
    pub fn column_names(&self) -> &[String] {
        &self.chosen.names
    }

    /// How its rows are read, and what has been left out of them.
    pub fn rules(&self) -> &RowRules {
        &self.chosen.rules
    }

    /// The reader of its format.
    pub fn reader(&self) -> &dyn TableReader {
        &*self.reader
    }

    /// Whether its edges have weights; `None` if it has no edge to tell by.
    pub fn weighted(&self) -> Option<bool> {
        self.chosen().weighted(!self.shape.is_empty)
    }

    /// A batch's part of one of the chosen columns.
    #[inline(always)]
    pub(super) fn column_in<'b>(&self, batch: &'b RowBatch, column: usize) -> &'b Column {
        &batch.columns[self.places[column]]
    }

    /// The next batch, with the chosen columns that the file itself lacks.
    fn read_batch(&self) -> Result<Option<RowBatch>> {
        let added = |column: usize| self.chosen.added.get(column.checked_sub(self.shape.width)?);
        let mut own = self.columns.clone();
        own.retain(|&column| added(column).is_none());
        // Some column must tell the number of rows.
        own.extend(own.is_empty().then_some(0));
        let Some(mut batch) = self.reader.read_batch(&own)? else {
            return Ok(None);
        };
        let rows = batch.first_row_number - 1..batch.first_row_number - 1 + batch.rows as u64;
        for (place, &column) in self.columns.iter().enumerate() {
            if let Some(added) = added(column) {
                batch
                    .columns
                    .insert(place, added.array(rows.clone()).into());
            }
        }
        if let Some((unit, column)) = self.weight_unit.zip(self.chosen().weight) {
            let (times, mut weights) = (self.column_in(&batch, column), CellColumn::default());
            for row in 0..batch.rows {
                weights.push(times.cell(row).map(|cell| unit.convert(cell)));
            }
            batch.columns[self.places[column]] = weights.into();
        }
        let blank = batch.gaps.values().filter(|gap| matches!(gap, Gap::Blank));
        (self.rows).fetch_add((batch.rows - blank.count()) as u64, Relaxed);
        Ok(Some(batch))
    }

    /// A batch that has rows which are still to be taken.
    pub(super) fn next_batch(&self) -> Result<Option<RowBatch>> {
        let unfinished = self.unfinished.lock().pop();
        unfinished.map_or_else(|| self.read_batch(), |batch| Ok(Some(batch)))
    }

    /// Passes those rows to `take` until it says that it is full, and keeps the rest.
    #[inline(always)]
    pub(super) fn take_rows(
        &self,
        mut batch: RowBatch,
        mut take: impl FnMut(&BatchRow<'_>) -> Result<bool>,
    ) -> Result<()> {
        for index in batch.rows_taken..batch.rows {
            let is_full = take(&BatchRow::new(self, &batch, index))?;
            if is_full && index + 1 < batch.rows {
                batch.rows_taken = index + 1;
                self.unfinished.lock().push(batch);
                break;
            }
        }
        Ok(())
    }

    /// Adds the next rows to `edges`, which is empty. Returns false if none is left.
    pub fn read_edges(&self, edges: &mut ParsedEdges) -> Result<bool> {
        let Some(batch) = self.next_batch()? else {
            return Ok(false);
        };
        let mut rules = Cow::Borrowed(self.rules());
        if batch.columns.len() < self.columns.len() {
            if batch.columns.len() != 1 || rules.columns.second.is_some() {
                let cause = "a chunk lacks some of the chosen columns";
                return Err(bad_input(&self.name, cause));
            }
            // A frame's chunk of one column lists vertices.
            rules.to_mut().columns = ChosenColumns::new(self.columns[0], self.columns[0]);
        }
        let rules = &*rules;
        if batch.rows_taken > 0 || !push_plain_batch(self, &batch, rules, edges) {
            edges.clear();
            let mut record = RecordRow::default();
            self.take_rows(batch, |row| {
                match row.is_filled() {
                    Ok(true) => push_row(row, rules, &mut record, edges)?,
                    Ok(false) => {}
                    Err(bad) => rules.skip(row, bad)?,
                }
                Ok(edges.is_full())
            })?;
        }
        edges.vertices_only = rules.columns.is_vertex_list();
        Ok(true)
    }

    /// Passes each row to `each`, in order. None that is bad as a whole is left out.
    pub fn for_each_row(&self, mut each: impl FnMut(&BatchRow<'_>) -> Result<()>) -> Result<()> {
        while let Some(batch) = self.next_batch()? {
            self.take_rows(batch, |row| {
                if row.is_filled().map_err(|bad| row.refuse(bad))? {
                    each(row)?;
                }
                Ok(false)
            })?;
        }
        Ok(())
    }

    /// The format, and which columns are read and which are not.
    pub fn describe(&self) -> ReadSummary {
        let mut summary = self.summary.clone();
        self.reader.describe(&mut summary);
        let width = self.shape.width + self.chosen.added.len();
        if width > 0 {
            (self.chosen()).describe(self.column_names(), width, &mut summary);
        }
        summary
    }

    /// How the table was read, once every batch has been.
    pub fn summary(&self) -> ReadSummary {
        let mut summary = self.describe();
        let rows = (self.rows.load(Relaxed)).saturating_sub(self.rules().rows_left_out());
        (self.rules()).describe(self.traits.row_unit, rows, &mut summary);
        summary.having_read(rows, "row")
    }
}
