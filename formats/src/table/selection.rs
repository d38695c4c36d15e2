//! A table of any format with its columns chosen, ready to be read as edges or as a log.

use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::Result;

use super::arrow_column::check_type;
use super::batch::{Column, Gap, RowBatch};
use super::cell_column::CellColumn;
use super::reader::{FormatTraits, TableReader, TableShape};
use super::to_edges::{push_plain_rows, push_row};
use super::to_lines::push_line;
use super::to_records::{BatchRow, CheckedBatch, push_integer_records};
use super::whole_rows::name_rows;
use crate::annotate::TakeRow;
use crate::cell::{InputCell, TimeUnit};
use crate::columns::{
    Choice, ChosenColumns, Purpose, RecordColumns, TableOrigin, TableSample, column_label,
};
use crate::earlier_files::{ChosenTable, EarlierFiles};
use crate::edges::ParsedEdges;
use crate::options::ReadOptions;
use crate::rows::{BadRow, RowRules, TakeListed, listed_row};
use crate::summary::ReadSummary;
use crate::wording::bad_input;

/// A table's reader, and the columns to take from it.
pub struct Table<'a> {
    /// What messages call the table.
    name: String,
    reader: Box<dyn TableReader + 'a>,
    shape: TableShape,
    chosen: ChosenTable,
    /// The columns that are read, and how to read a batch of them.
    columns: Vec<usize>,
    reading: BatchReading,
    /// The unit in which times count as weights, if an earlier file's is not this one's.
    weight_unit: Option<TimeUnit>,
    /// Batches of records that gave more than one chunk holds. They come before any new batch.
    unfinished: Mutex<Vec<CheckedBatch>>,
    rows: AtomicU64,
}

/// What the rows of a batch mean.
pub struct BatchReading {
    /// The choice, as positions among the batch's columns.
    pub chosen: ChosenColumns,
    pub rules: Arc<RowRules>,
    pub traits: FormatTraits,
}

impl<'a> Table<'a> {
    fn new(name: &str, reader: Box<dyn TableReader + 'a>, chosen: ChosenTable) -> Self {
        Table {
            name: name.to_owned(),
            shape: reader.shape(),
            columns: chosen.choice.columns.all(),
            reading: BatchReading {
                chosen: chosen.choice.columns.projected(),
                rules: chosen.rules.clone(),
                traits: reader.traits(),
            },
            reader,
            chosen,
            weight_unit: None,
            unfinished: Mutex::default(),
            rows: 0.into(),
        }
    }

    /// Takes columns whose positions fix their meaning.
    pub fn fixed(
        name: &str,
        reader: Box<dyn TableReader + 'a>,
        columns: ChosenColumns,
        options: &ReadOptions,
    ) -> Self {
        let chosen = ChosenTable {
            choice: Choice::sure(columns),
            rules: Arc::new(RowRules::new(options)),
            names: Vec::new(),
            added: Vec::new(),
        };
        Table::new(name, reader, chosen)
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
            Vec::from_iter(
                reader
                    .sample(column)
                    .into_iter()
                    .map(InputCell::into_sample),
            )
        };
        let sample = TableSample::new(&shape.names, shape.width, TableOrigin::Typed, &read_column);
        let chosen = earlier_files
            .choose(&sample, reader.implied_column(), options, purpose)
            .map_err(|cause| bad_input(name, cause))?;
        if chosen.choice.columns.records.is_some() {
            reader.expect_records();
        }
        let table = Table::new(name, reader, chosen);
        table.check_types()?;
        let weight_unit = table
            .sampled_weights()
            .find_map(|cell| match cell {
                InputCell::Time(_, unit) | InputCell::TimeOfDay(_, unit) => Some(unit),
                _ => None,
            })
            .and_then(|own| Some(earlier_files.weight_unit(own)).filter(|&first| first != own));
        Ok(Table {
            weight_unit,
            ..table
        })
    }

    fn check_types(&self) -> Result<()> {
        let chosen = self.chosen();
        for &at in self
            .columns
            .iter()
            .filter(|&&at| at < self.shape.types.len())
        {
            let is_for_record = chosen.records.is_some()
                && ![chosen.op, chosen.time, chosen.commit].contains(&Some(at));
            let flags = match chosen.records {
                Some(_) if is_for_record => "<--id> and <--key>",
                Some(_) => "<--op> and <--time>",
                None => "<--source>, <--target> and <--weight>",
            };
            check_type(&self.shape.types[at], is_for_record).map_err(|cause| {
                let column = column_label(self.column_names(), at);
                bad_input(
                    &self.name,
                    format!("the {column} {cause}; choose others with {flags}"),
                )
            })?;
        }
        Ok(())
    }

    fn sampled_weights(&self) -> std::vec::IntoIter<InputCell<'static>> {
        let own = self.chosen().weight.filter(|&at| at < self.shape.width);
        own.map_or(Vec::new(), |at| self.reader.sample(at))
            .into_iter()
    }

    /// The columns that are read.
    pub fn chosen(&self) -> &ChosenColumns {
        &self.chosen.choice.columns
    }

    /// The names of all its columns. Empty if they have none.
    pub fn column_names(&self) -> &[String] {
        &self.chosen.names
    }

    /// How its rows are read, and what has been left out of them.
    pub fn rules(&self) -> Arc<RowRules> {
        self.chosen.rules.clone()
    }

    /// Whether its edges have weights; `None` if it has no edge to tell by.
    pub fn weighted(&self) -> Option<bool> {
        let has_weights = self.chosen().weight.is_some();
        (has_weights || !self.shape.is_empty || self.chosen().has_keys()).then_some(has_weights)
    }

    /// See [`FormatTraits::rows_per_line`].
    pub fn rows_per_line(&self) -> u64 {
        self.reading.traits.rows_per_line
    }

    /// Whether its weights are single-precision floats.
    pub fn has_single_weights(&self) -> bool {
        (self.sampled_weights()).any(|cell| matches!(cell, InputCell::Float(_)))
    }

    /// The next batch, with the chosen columns that the file itself lacks.
    fn read_batch(&self) -> Result<Option<RowBatch>> {
        let added = |column: usize| self.chosen.added.get(column.checked_sub(self.shape.width)?);
        let mut own = Vec::from_iter(
            self.columns
                .iter()
                .copied()
                .filter(|&at| added(at).is_none()),
        );
        // Some column must tell the number of rows.
        own.extend(own.is_empty().then_some(0));
        let Some(mut batch) = self.reader.read_batch(&own)? else {
            return Ok(None);
        };
        for (at, &column) in self.columns.iter().enumerate() {
            if let Some(added) = added(column) {
                let first = batch.first_row_number - 1;
                batch
                    .columns
                    .insert(at, added.array(first..first + batch.rows as u64).into());
            }
        }
        if let Some((unit, at)) = self.weight_unit.zip(self.reading.chosen.weight) {
            let mut weights = CellColumn::default();
            for row in 0..batch.rows {
                weights.push(batch.columns[at].cell(row).map(|cell| match cell {
                    InputCell::Time(count, own) | InputCell::TimeOfDay(count, own) => {
                        own.convert(count, unit)
                    }
                    cell => cell,
                }));
            }
            batch.columns[at] = Column::Mixed(weights);
        }
        let blank = batch.gaps.values().filter(|gap| matches!(gap, Gap::Blank));
        (self.rows).fetch_add((batch.rows - blank.count()) as u64, Relaxed);
        Ok(Some(batch))
    }

    /// Leaves a bad row out if the options say so. Otherwise its error has its number and, if columns
    /// have names, its column.
    #[cold]
    fn skip(&self, batch: &RowBatch, row: usize, bad: BadRow) -> Result<()> {
        let number = (batch.first_row_number + row as u64).div_ceil(self.rows_per_line());
        let traits = self.reading.traits;
        self.reading.rules.skip(number, bad).map_err(|bad| {
            let table = &self.name;
            let row = format!("{} {number}", traits.row_unit);
            let names = self.column_names();
            let place = match bad.column.and_then(|at| names.get(self.columns[at])) {
                Some(name) if traits.names_column_first => {
                    format!("{table}, column `{name}`, {row}")
                }
                Some(name) => format!("{table}, {row}, column `{name}`"),
                None => format!("{table}, {row}"),
            };
            bad_input(place, bad.cause)
        })
    }

    /// Adds the next batch to `edges`, which is empty. Returns false if none is left.
    pub fn read_edges(&self, edges: &mut ParsedEdges) -> Result<bool> {
        let records = self.reading.chosen.records.as_ref();
        let mut checked = self.unfinished.lock().pop();
        if checked.is_none() {
            let Some(batch) = self.read_batch()? else {
                return Ok(false);
            };
            match records.filter(|_| batch.columns.len() >= self.columns.len()) {
                None => self.push_edges(&batch, edges)?,
                Some(records)
                    if push_integer_records(&batch, records, &self.reading.rules, edges) => {}
                Some(records) => checked = Some(self.check_records(&batch, records, false)?),
            }
        }
        let rest = checked
            .zip(records)
            .and_then(|(checked, records)| checked.take_edges(records, edges));
        self.unfinished.lock().extend(rest);
        Ok(true)
    }

    fn push_edges(&self, batch: &RowBatch, edges: &mut ParsedEdges) -> Result<()> {
        let mut reading = &self.reading;
        let of_vertices;
        if batch.columns.len() == 1 && reading.chosen.second.is_none() {
            of_vertices = BatchReading {
                chosen: ChosenColumns::new(0, 0),
                rules: self.rules(),
                traits: reading.traits,
            };
            reading = &of_vertices;
        } else if batch.columns.len() < self.columns.len() {
            return Err(bad_input(
                &self.name,
                "a chunk lacks some of the chosen columns",
            ));
        }
        if !push_plain_rows(batch, reading, edges) {
            edges.clear();
            for row in 0..batch.rows {
                let count = edges.count();
                if let Err(bad) = push_row(batch, row, reading, edges) {
                    self.skip(batch, row, bad)?;
                    edges.truncate(count);
                }
            }
        }
        edges.vertices_only = reading.chosen.is_vertex_list();
        Ok(())
    }

    fn check_records(
        &self,
        batch: &RowBatch,
        records: &RecordColumns,
        is_log: bool,
    ) -> Result<CheckedBatch> {
        let skip = |row, bad| self.skip(batch, row, bad);
        CheckedBatch::new(batch, &self.reading, records, is_log, skip)
    }

    /// Passes the vertices that each row names to `each`, in order.
    pub fn name_rows(&self, each: TakeRow<'_>) -> Result<()> {
        while let Some(batch) = self.read_batch()? {
            name_rows(
                &batch,
                &self.reading,
                |row, bad| self.skip(&batch, row, bad),
                each,
            )?;
        }
        Ok(())
    }

    /// Passes each row of a list to `each`, in order.
    pub fn list_rows(&self, each: TakeListed<'_>) -> Result<()> {
        let chosen = &self.reading.chosen;
        while let Some(batch) = self.read_batch()? {
            for row in 0..batch.rows {
                let columns = &batch.columns;
                let (cells, line) = (
                    BatchRow { columns, row },
                    batch.first_row_number + row as u64,
                );
                let listed = match batch.has_row(row) {
                    Ok(true) => listed_row(chosen, &cells, |text| text.parse().ok(), line),
                    Ok(false) => continue,
                    Err(cause) => Err(cause.into()),
                };
                match listed {
                    Ok(listed) => each(listed)?,
                    Err(bad) => self.skip(&batch, row, bad)?,
                }
            }
        }
        Ok(())
    }

    /// The reader of its format.
    pub fn reader(&self) -> &dyn TableReader {
        &*self.reader
    }

    /// Appends the next batch as lines of a log. Returns false if none is left.
    fn read_lines(&self, lines: &mut Vec<u8>) -> Result<bool> {
        let records = self.reading.chosen.records.as_ref();
        let mut checked = self.unfinished.lock().pop();
        if checked.is_none() {
            let Some(batch) = self.read_batch()? else {
                return Ok(false);
            };
            match records {
                None => self.push_lines(&batch, lines)?,
                Some(records) => checked = Some(self.check_records(&batch, records, true)?),
            }
        }
        let rest = checked
            .zip(records)
            .and_then(|(checked, records)| checked.take_lines(records, lines));
        self.unfinished.lock().extend(rest);
        Ok(true)
    }

    fn push_lines(&self, batch: &RowBatch, lines: &mut Vec<u8>) -> Result<()> {
        for row in 0..batch.rows {
            let start = lines.len();
            if let Err(bad) = push_line(batch, row, &self.reading, lines) {
                self.skip(batch, row, bad)?;
                // A blank line keeps the numbers of the later ones.
                lines.truncate(start);
                lines.push(b'\n');
            }
        }
        Ok(())
    }

    /// The format, and which columns are read and which are not.
    pub fn describe(&self) -> ReadSummary {
        let mut summary = ReadSummary::new(self.reading.traits.name);
        self.reader.describe(&mut summary);
        let width = self.shape.width + self.chosen.added.len();
        if width > 0 {
            (self.chosen()).describe(self.column_names(), width, &mut summary);
        }
        self.chosen.choice.add_doubts(&mut summary);
        summary
    }

    /// How the table was read, once every batch has been.
    pub fn summary(&self) -> ReadSummary {
        let BatchReading { rules, traits, .. } = &self.reading;
        let mut summary = self.describe();
        let rows = (self.rows.load(Relaxed)).saturating_sub(rules.rows_left_out());
        rules.describe(traits.row_unit, rows, &mut summary);
        summary.having_read(rows, "row")
    }
}

/// A whole table as a stream of a log's lines.
pub struct LineStream {
    table: Table<'static>,
    /// The lines of the batch in hand.
    lines: Cursor<Vec<u8>>,
}

impl Table<'static> {
    pub fn into_lines(self) -> LineStream {
        LineStream {
            table: self,
            lines: Cursor::default(),
        }
    }
}

impl Read for LineStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.lines.position() == self.lines.get_ref().len() as u64 {
            let mut lines = Vec::new();
            while lines.is_empty()
                && self
                    .table
                    .read_lines(&mut lines)
                    .map_err(io::Error::other)?
            {}
            self.lines = Cursor::new(lines);
        }
        self.lines.read(buffer)
    }
}
