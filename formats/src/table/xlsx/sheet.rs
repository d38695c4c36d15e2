//! Samples a sheet, and finds its titles and header by the rules for text.

use spinney_base::Result;

use super::cell::to_cell;
use super::workbook::Workbook;
use crate::cell::InputCell;
use crate::columns::{Purpose, SAMPLE_ROWS};
use crate::earlier_files::EarlierFiles;
use crate::input::SAMPLE_BYTES;
use crate::limits::LONGEST_ROW;
use crate::lines::count_lines;
use crate::options::{Format, ReadOptions};
use crate::text::neighbour_lists::lists_neighbours;
use crate::text::sample::sample_rows;
use crate::text::sniff::sniff;
use crate::text::words::quote;

/// The columns of a sheet in Excel.
const MOST_COLUMNS: usize = 1 << 14;

/// A row of the sample that is not blank.
pub struct SheetRow {
    /// Its number in the sheet, from 1.
    pub number: u64,
    pub cells: Vec<InputCell<'static>>,
}

/// The first rows of a sheet.
pub struct SheetSample {
    pub name: String,
    pub rows: Vec<SheetRow>,
}

/// Where a sheet's table lies.
pub struct SheetLayout {
    /// The header's cells. Empty if there is none.
    pub names: Vec<String>,
    /// The rows of the sample that stand above the data, the header included.
    pub top_rows: usize,
    /// Doubts about the header.
    pub warnings: Vec<String>,
}

impl SheetSample {
    pub fn read(workbook: &mut Workbook, name: &str, options: &ReadOptions) -> Result<SheetSample> {
        let mut rows: Vec<SheetRow> = Vec::new();
        let mut bytes = 0;
        for found in workbook.cells(name)? {
            let found = found?;
            let (number, column) = (found.row, found.column);
            if number <= options.skip_rows || column >= MOST_COLUMNS {
                continue;
            }
            let is_full = rows.len() == SAMPLE_ROWS || bytes > 8 * SAMPLE_BYTES;
            let mut cells = match rows.pop_if(|row| row.number == number) {
                Some(row) => row.cells,
                None if is_full => break,
                None => Vec::new(),
            };
            let cell = to_cell(&found.value, &[]).map_or(InputCell::Null, InputCell::into_owned);
            if let InputCell::Text(text) = &cell {
                bytes += text.len();
            }
            bytes += (column + 1 - cells.len()) * size_of::<InputCell<'_>>();
            cells.resize(column, InputCell::Null);
            cells.push(cell);
            rows.push(SheetRow { number, cells });
            if bytes >= LONGEST_ROW {
                break;
            }
        }
        let name = name.to_owned();
        Ok(SheetSample { name, rows })
    }

    /// The sample as CSV: a line for each row, and one blank line for each run of blank rows.
    fn to_csv(&self) -> Vec<u8> {
        let width = self.rows.iter().map(|row| row.cells.len()).max();
        let mut csv = Vec::new();
        for (at, row) in self.rows.iter().enumerate() {
            if at > 0 && self.rows[at - 1].number + 1 < row.number {
                csv.push(b'\n');
            }
            for column in 0..width.unwrap_or(0) {
                if column > 0 {
                    csv.push(b',');
                }
                match row.cells.get(column) {
                    Some(InputCell::Text(text)) => {
                        quote(&text.replace(['\r', '\n'], " "), &mut csv)
                    }
                    Some(InputCell::Null) | None if column == 0 => quote("", &mut csv),
                    Some(cell) => csv.extend(cell.clone().into_sample().bytes()),
                    None => {}
                }
            }
            csv.push(b'\n');
        }
        csv
    }

    /// Fails if the columns that the options name are not there.
    pub fn layout(&self, options: &ReadOptions, purpose: Purpose) -> Result<SheetLayout, String> {
        let csv = self.to_csv();
        let mut as_text = options.clone().format(Format::Csv);
        as_text.separator = None;
        let text = sniff(&csv, &as_text, purpose, &EarlierFiles::default())?;
        let (top, body) = csv.split_at(text.body_start);
        let blank_lines = top.windows(2).filter(|pair| pair == b"\n\n").count();

        let names = text.dialect.header.unwrap_or_default();
        let is_open = purpose.has_edges()
            && options.source.is_none()
            && text.summary.columns.id.is_none()
            && text.summary.columns.source.is_none();
        if is_open && lists_neighbours(&sample_rows(body, b','), !names.is_empty()) {
            return Err(
                "each row seems to list a vertex and its neighbours; if so, save it as CSV \
                        and pass <--format adjacency-list>, and if each is an edge, choose its \
                        ends with <--source> and <--target>"
                    .into(),
            );
        }
        // The doubts about columns are raised again when the typed ones are chosen.
        let mut warnings = text.summary.warnings;
        warnings.retain(|warning| warning.contains("<--header>"));
        if text.stray_top.is_some() {
            let doubt = "its first rows have text where the others have integers; \
                         pass over any titles with <--skip-rows>, or else pass <--names exact>";
            warnings.push(doubt.into());
        }
        Ok(SheetLayout {
            names,
            top_rows: count_lines(top) as usize - blank_lines,
            warnings,
        })
    }
}
