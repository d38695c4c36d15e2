//! Opens a workbook's sheet, and hands its rows to threads a batch at a time.
//!
//! The library's reader of cells borrows its workbook, so both live on a thread of their own.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use calamine::DataRef;
use parking_lot::Mutex;
use spinney_base::Result;
use spinney_base::error::IoContext;

use super::cell::{is_time, to_cell};
use super::choose_sheet::{ChosenSheet, choose_sheet, sheet_label};
use super::workbook::Workbook;
use crate::cell::InputCell;
use crate::columns::Purpose;
use crate::context::OpenContext;
use crate::input::{Input, SAMPLE_BYTES};
use crate::limits::CHUNK_ROWS;
use crate::markers::is_total_label;
use crate::options::ReadOptions;
use crate::rows::HOLDS_TOTALS;
use crate::summary::ReadSummary;
use crate::table::batch::{Gap, RowBatch};
use crate::table::cell_column::CellColumn;
use crate::table::reader::{FormatTraits, TableReader, TableShape};
use crate::wording::counted;

const NO_RESULT: &str = "the cell has a formula and no stored result; \
                         open the workbook in a spreadsheet program, and save it again";

/// An open sheet.
pub struct XlsxReader {
    name: String,
    sheet: ChosenSheet,
    /// The empty columns to the left of a table that has no header.
    margin: usize,
    width: usize,
    /// Whether formulas that all give 0 are doubted, and whether dates among names are.
    doubts_zeros: bool,
    doubts_dates: bool,
    progress: Mutex<Progress>,
}

struct Progress {
    /// Until the first batch is asked for.
    unstarted: Option<SheetWalk>,
    batches: Option<Receiver<Result<SheetBatch>>>,
    tally: Tally,
}

/// What has been seen of a sheet's data.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The first row in which a formula that is read has the result 0, and whether any has another.
    first_zero_result: Option<u64>,
    has_other_results: bool,
    /// The first row with a date or time in a column that is read.
    first_time_row: Option<u64>,
}

struct SheetBatch {
    rows: RowBatch,
    /// The tally up to its end.
    tally: Tally,
}

/// What it takes to read a sheet's data.
struct SheetWalk {
    workbook: Workbook,
    sheet: String,
    skip_rows: u64,
    /// The number of the last row above the data.
    last_top_row: u64,
    nulls: Vec<String>,
}

impl XlsxReader {
    pub fn open(
        input: &mut Input,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<XlsxReader> {
        let mut workbook = Workbook::open(input, context)?;
        let sheet = choose_sheet(&mut workbook, options, purpose)?;
        let names = &sheet.layout.names;
        let (top, body) = sheet.sample.rows.split_at(sheet.layout.top_rows);
        let rows = body.iter().map(|row| &row.cells);
        let width = rows.clone().map(Vec::len).max().unwrap_or(0);
        let indents = rows.filter_map(|cells| cells.iter().position(|cell| !cell.is_missing()));
        let has_margin = names.is_empty() && !options.names_columns();
        let margin = indents.min().filter(|_| has_margin).unwrap_or(0);
        let walk = SheetWalk {
            workbook,
            sheet: sheet.sample.name.clone(),
            skip_rows: options.skip_rows,
            last_top_row: top.last().map_or(options.skip_rows, |row| row.number),
            nulls: options.null.clone(),
        };
        Ok(XlsxReader {
            name: input.name.clone(),
            margin,
            width: width.max(names.len()) - margin,
            doubts_zeros: options.names.is_none(),
            doubts_dates: options.names.is_none() && !matches!(purpose, Purpose::Pairs(_)),
            sheet,
            progress: Mutex::new(Progress {
                unstarted: Some(walk),
                batches: None,
                tally: Tally::default(),
            }),
        })
    }

    fn next_batch(&self, columns: &[usize]) -> Result<Option<SheetBatch>> {
        let mut progress = self.progress.lock();
        if let Some(walk) = progress.unstarted.take() {
            let columns: Vec<usize> = columns.iter().map(|at| at + self.margin).collect();
            let (sender, receiver) = sync_channel(1);
            std::thread::Builder::new()
                .spawn(move || walk.send_batches(&columns, &sender))
                .io_context("start a thread to read", &self.name)?;
            progress.batches = Some(receiver);
        }
        let received = progress.batches.as_ref().and_then(|from| from.recv().ok());
        let batch = received.transpose()?;
        if let Some(batch) = &batch {
            progress.tally = batch.tally;
        }
        Ok(batch)
    }
}

impl SheetWalk {
    /// Stops early if the receiver is dropped. Batches start after the skipped rows, with blank
    /// ones for the titles, so that a log's lines have the rows' numbers.
    fn send_batches(mut self, columns: &[usize], sender: &SyncSender<Result<SheetBatch>>) {
        let mut builder = BatchBuilder::new(columns.len(), self.skip_rows + 1, sender);
        let walked = self.workbook.walk(&self.sheet, |place, value, formula| {
            let number = u64::from(place.row) + 1;
            if number <= self.last_top_row {
                return true;
            }
            if !builder.go_to_row(number) {
                return false;
            }
            let cell = match (value, formula) {
                (DataRef::Empty, Some(_)) => Err(NO_RESULT.into()),
                _ => to_cell(value, &self.nulls),
            };
            builder.has_total_label |=
                matches!(&cell, Ok(InputCell::Text(text)) if is_total_label(text));
            builder.has_sum |=
                formula.is_some_and(|it| it.starts_with("SUM(") || it.starts_with("SUBTOTAL("));
            builder.is_filled |= cell != Ok(InputCell::Null);
            if let Some(at) = columns.iter().position(|&at| at == place.column as usize) {
                let tally = &mut builder.tally;
                if formula.is_some() && cell == Ok(InputCell::Signed(0)) {
                    tally.first_zero_result.get_or_insert(number);
                } else {
                    tally.has_other_results |= formula.is_some();
                }
                if is_time(value) {
                    tally.first_time_row.get_or_insert(number);
                }
                builder.row[at] = cell.map(InputCell::into_owned);
            }
            true
        });
        match walked {
            Ok(()) => builder.finish(),
            Err(error) => _ = sender.send(Err(error)),
        }
    }
}

/// Gathers cells into rows, and rows into batches.
struct BatchBuilder<'a> {
    sender: &'a SyncSender<Result<SheetBatch>>,
    columns: Vec<CellColumn>,
    first_row_number: u64,
    /// The row in hand: its number, its chosen cells, and whether any of its cells has a value.
    row_number: u64,
    row: Vec<Result<InputCell<'static>, String>>,
    is_filled: bool,
    /// The two signs that it is a row of totals.
    has_total_label: bool,
    has_sum: bool,
    gaps: BTreeMap<usize, Gap>,
    tally: Tally,
}

impl<'a> BatchBuilder<'a> {
    fn new(
        width: usize,
        first_row_number: u64,
        sender: &'a SyncSender<Result<SheetBatch>>,
    ) -> Self {
        BatchBuilder {
            sender,
            columns: CellColumn::several(width),
            first_row_number,
            row_number: first_row_number,
            row: vec![Ok(InputCell::Null); width],
            is_filled: false,
            has_total_label: false,
            has_sum: false,
            gaps: BTreeMap::new(),
            tally: Tally::default(),
        }
    }

    /// Ends every row before this one. Returns false if nobody receives the batches.
    fn go_to_row(&mut self, number: u64) -> bool {
        while self.row_number < number {
            self.end_row();
            let text_bytes: usize = self.columns.iter().map(CellColumn::text_bytes).sum();
            let rows = self.row_number - self.first_row_number;
            if (rows == CHUNK_ROWS as u64 || text_bytes > SAMPLE_BYTES) && !self.send() {
                return false;
            }
        }
        true
    }

    fn end_row(&mut self) {
        let at = (self.row_number - self.first_row_number) as usize;
        if !self.is_filled {
            self.gaps.insert(at, Gap::Blank);
        } else if self.has_total_label && self.has_sum {
            self.gaps.insert(at, Gap::BadRow(HOLDS_TOTALS.into()));
        }
        for (column, cell) in self.columns.iter_mut().zip(&mut self.row) {
            column.push(std::mem::replace(cell, Ok(InputCell::Null)));
        }
        (self.is_filled, self.has_total_label, self.has_sum) = (false, false, false);
        self.row_number += 1;
    }

    fn send(&mut self) -> bool {
        let rows = RowBatch::of_cells(
            std::mem::replace(&mut self.columns, CellColumn::several(self.row.len())),
            std::mem::take(&mut self.gaps),
            std::mem::replace(&mut self.first_row_number, self.row_number),
        );
        let tally = self.tally;
        self.sender.send(Ok(SheetBatch { rows, tally })).is_ok()
    }

    fn finish(mut self) {
        self.end_row();
        self.send();
    }
}

impl TableReader for XlsxReader {
    fn traits(&self) -> FormatTraits {
        FormatTraits {
            has_mixed_cells: true,
            ..FormatTraits::named("an Excel workbook")
        }
    }

    fn shape(&self) -> TableShape {
        TableShape {
            names: self.sheet.layout.names.clone(),
            width: self.width,
            types: Vec::new(),
            is_empty: self.sheet.sample.rows.len() == self.sheet.layout.top_rows,
        }
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let body = self.sheet.sample.rows[self.sheet.layout.top_rows..].iter();
        let cells = body.map(|row| row.cells.get(self.margin + column));
        cells
            .map(|cell| cell.cloned().unwrap_or(InputCell::Null))
            .collect()
    }

    fn expect_records(&mut self) {
        self.doubts_dates = false;
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        Ok(self.next_batch(columns)?.map(|batch| batch.rows))
    }

    fn describe(&self, summary: &mut ReadSummary) {
        let layout = &self.sheet.layout;
        let label = sheet_label(&self.sheet.sample.name);
        let top = &self.sheet.sample.rows[..layout.top_rows];
        let header = top.last().filter(|_| !layout.names.is_empty());
        summary.description.push(match header {
            Some(row) => format!("{label}, with a header in row {}", row.number),
            None => format!("{label}, with no header"),
        });
        let titles = (top.len() - usize::from(header.is_some())) as u64;
        if titles > 0 {
            let titles = counted(titles, "row") + " above the table";
            summary.left_out.push(titles);
        }
        summary.left_out.extend_from_slice(&self.sheet.others);
        summary.warnings.extend_from_slice(&layout.warnings);
        let tally = self.progress.lock().tally;
        if let Some(row) = tally
            .first_zero_result
            .filter(|_| self.doubts_zeros && !tally.has_other_results)
        {
            summary.warnings.push(format!(
                "every formula that is read, from row {row} on, has the result 0, as some programs write before \
                 any is worked out; save it from a spreadsheet program, or pass <--names exact> if 0 is right"
            ));
        }
        if let Some(row) = tally.first_time_row.filter(|_| self.doubts_dates) {
            summary.warnings.push(format!(
                "row {row} has a date or time as a name, and Excel makes those of names such as \
                 SEPT2 and 1-2; enter them again as text, or pass <--names exact> if they are meant"
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Write};

    use zip::write::{SimpleFileOptions, ZipWriter};

    use crate::testing::{read_graph, records};

    /// A workbook with one sheet, whose rows are given as XML.
    fn workbook(rows: &str) -> Vec<u8> {
        let link = |kind: &str, target: &str| {
            let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
            let link = format!("<Relationship Id='r' Type='{kinds}/{kind}' Target='{target}'/>");
            format!("<Relationships>{link}</Relationships>")
        };
        let sheets = "<workbook><sheets><sheet name='S' r:id='r'/></sheets></workbook>";
        let parts = [
            ("[Content_Types].xml", "<Types/>".into()),
            ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
            (
                "xl/_rels/workbook.xml.rels",
                link("worksheet", "worksheets/sheet.xml"),
            ),
            ("xl/workbook.xml", sheets.into()),
            (
                "xl/worksheets/sheet.xml",
                format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
            ),
        ];
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        let how = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        for (path, xml) in parts {
            zip.start_file(path, how).unwrap();
            zip.write_all(xml.replace('\'', "\"").as_bytes()).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    #[test]
    fn a_sheet_may_hold_records() {
        let file = workbook(
            "<row r='1'><c r='A1' t='str'><v>who</v></c><c r='B1' t='str'><v>born</v></c></row>\
             <row r='2'><c r='A2'><v>1</v></c><c r='B2'><v>1990</v></c></row>\
             <row r='3'><c r='A3'><v>2</v></c></row>",
        );
        let read = read_graph(file, &records("who", &["born"])).unwrap();
        assert_eq!(read.rows, ["1 *born=1990", "2 2"]);
        assert!(read.summary.warnings.is_empty());
    }
}
