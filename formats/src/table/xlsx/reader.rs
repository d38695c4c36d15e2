//! Opens a workbook's sheet, and hands its rows to threads a batch at a time.

use std::collections::BTreeMap;

use calamine::DataRef;
use parking_lot::Mutex;
use self_cell::{MutBorrow, self_cell};
use spinney_base::Result;

use super::cell::{is_time, to_cell};
use super::choose_sheet::{ChosenSheet, choose_sheet, sheet_label};
use super::workbook::{SheetCells, Workbook};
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
    sheet: ChosenSheet,
    /// The empty columns to the left of a table that has no header.
    margin: usize,
    width: usize,
    /// Whether formulas that all give 0 are doubted, and whether dates among names are.
    doubts_zeros: bool,
    doubts_dates: bool,
    /// The number of the last row above the data.
    last_top_row: u64,
    nulls: Vec<String>,
    unread: Mutex<UnreadCells>,
    tally: Mutex<Tally>,
}

self_cell!(
    /// A workbook, and the library's reader of cells that borrows it.
    struct UnreadCells {
        owner: MutBorrow<Workbook>,
        #[not_covariant]
        dependent: SheetCells,
    }
);

/// What has been seen of a sheet's data.
#[derive(Default)]
struct Tally {
    /// The number of the last row that was read or skipped.
    last_row: u64,
    /// The first row in which a formula that is read has the result 0, and whether any has another.
    first_zero_result: Option<u64>,
    has_other_results: bool,
    /// The first row with a date or time in a column that is read.
    first_time_row: Option<u64>,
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
        let unread = UnreadCells::try_new(MutBorrow::new(workbook), |workbook| {
            workbook.borrow_mut().cells(&sheet.sample.name)
        })?;
        Ok(XlsxReader {
            margin,
            width: width.max(names.len()) - margin,
            doubts_zeros: options.names.is_none(),
            doubts_dates: options.names.is_none() && !matches!(purpose, Purpose::Pairs(_)),
            last_top_row: top.last().map_or(options.skip_rows, |row| row.number),
            sheet,
            nulls: options.null.clone(),
            unread: Mutex::new(unread),
            tally: Mutex::new(Tally {
                last_row: options.skip_rows,
                ..Tally::default()
            }),
        })
    }

    /// Appends the next row's `columns` to a batch, and returns the gap that stands for it if it is no ordinary row.
    /// Titles and the header count as blank, so that a log's lines have the rows' numbers.
    fn read_row(
        &self,
        cells: &mut SheetCells<'_>,
        columns: &[usize],
        batch: &mut [CellColumn],
    ) -> Result<Option<Gap>> {
        let mut tally = self.tally.lock();
        tally.last_row += 1;
        let number = tally.last_row;
        let mut row = vec![Ok(InputCell::Null); columns.len()];
        let mut is_filled = false;
        // The two signs of a row of totals.
        let (mut has_total_label, mut has_sum) = (false, false);
        while let Some(found) = cells.next_if(|it| !it.as_ref().is_ok_and(|it| it.row > number)) {
            let found = found?;
            let (value, formula) = (&found.value, &found.formula);
            if found.row <= self.last_top_row {
                continue;
            }
            let cell = match (value, formula) {
                (DataRef::Empty, Some(_)) => Err(NO_RESULT.into()),
                _ => to_cell(value, &self.nulls),
            };
            has_total_label |= matches!(&cell, Ok(InputCell::Text(text)) if is_total_label(text));
            has_sum |=
                (formula.iter()).any(|it| it.starts_with("SUM(") || it.starts_with("SUBTOTAL("));
            is_filled |= cell != Ok(InputCell::Null);
            if let Some(at) = columns
                .iter()
                .position(|at| self.margin + at == found.column)
            {
                if formula.is_some() && cell == Ok(InputCell::Signed(0)) {
                    tally.first_zero_result.get_or_insert(number);
                } else {
                    tally.has_other_results |= formula.is_some();
                }
                if is_time(value) {
                    tally.first_time_row.get_or_insert(number);
                }
                row[at] = cell.map(InputCell::into_owned);
            }
        }
        (batch.iter_mut().zip(row)).for_each(|(column, cell)| column.push(cell));
        Ok(match is_filled {
            true => (has_total_label && has_sum).then(|| Gap::BadRow(HOLDS_TOTALS.into())),
            false => Some(Gap::Blank),
        })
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
        self.unread.lock().with_dependent_mut(|_, cells| {
            let first_row_number = self.tally.lock().last_row + 1;
            let mut batch = CellColumn::several(columns.len());
            let mut gaps = BTreeMap::new();
            let mut rows = 0;
            while rows < CHUNK_ROWS
                && batch.iter().map(CellColumn::text_bytes).sum::<usize>() <= SAMPLE_BYTES
                && cells.peek().is_some()
            {
                if let Some(gap) = self.read_row(cells, columns, &mut batch)? {
                    gaps.insert(rows, gap);
                }
                rows += 1;
            }
            Ok((rows > 0).then(|| RowBatch::of_cells(batch, gaps, first_row_number)))
        })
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
        let tally = self.tally.lock();
        let doubts_zeros = self.doubts_zeros && !tally.has_other_results;
        if let Some(row) = tally.first_zero_result.filter(|_| doubts_zeros) {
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
