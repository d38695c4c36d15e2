//! Opens a workbook once its parts prove whole and small enough, and walks the cells of a sheet.

use std::io::{self, BufReader, Read};
use std::iter::{self, Peekable};
use std::sync::Arc;

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};
use spinney_base::Result;
use zip::ZipArchive;

use crate::context::OpenContext;
use crate::input::{Input, InputFile, explain_signature};
use crate::limits::LONGEST_ROW;
use crate::read_memory::Reservation;
use crate::table::library::{call_library, damaged, hold};
use crate::table::positioned_file::PositionedFile;

/// About the bytes of memory for each byte of XML that the library keeps.
const MEMORY_PER_XML_BYTE: u64 = 3;
/// The most bytes that a part may unpack to.
const LONGEST_PART: u64 = 16 << 30;

/// Whether a stream is a workbook. Any other zip archive has been unpacked by now.
pub fn is_xlsx(input: &mut Input) -> Result<bool> {
    input.starts_with(b"PK\x03\x04")
}

/// A cell that has a value or a formula.
pub struct SheetCell<'a> {
    /// Its row from 1, and its column from 0.
    pub row: u64,
    pub column: usize,
    pub value: DataRef<'a>,
    pub formula: Option<String>,
}

/// The cells of a sheet, in order.
pub type SheetCells<'a> = Peekable<Box<dyn Iterator<Item = Result<SheetCell<'a>>> + Send + 'a>>;

/// An open workbook.
pub struct Workbook {
    /// What messages call the file.
    pub name: String,
    book: Xlsx<BufReader<PositionedFile>>,
    /// For the strings and styles that `book` holds.
    _reservation: Reservation,
}

impl Workbook {
    pub fn open(input: &mut Input, context: OpenContext<'_>) -> Result<Workbook> {
        if let Some(cause) = explain_signature(input) {
            return Err(input.refuse(cause));
        }
        let name = input.name.clone();
        let file = input.seekable_file(context.read.scratch)?;
        let reservation = check_parts(&name, &file, context)?;
        let book = call_library(&name, || Xlsx::new(from_start(&file)))?;
        Ok(Workbook {
            name,
            book,
            _reservation: reservation,
        })
    }

    /// The sheets that have cells rather than a chart.
    pub fn sheet_names(&self) -> Vec<String> {
        let sheets = self.book.sheets_metadata().iter();
        let with_cells = sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet);
        with_cells.map(|sheet| sheet.name.clone()).collect()
    }

    pub fn cells(&mut self, sheet: &str) -> Result<SheetCells<'_>> {
        let Workbook { name, book, .. } = self;
        let mut reader = call_library(name, || book.worksheet_cells_reader(sheet))?;
        let mut last = None;
        let mut next = move || {
            while let Some(cell) = reader.next_cell_with_formula()? {
                if last.replace(cell.pos) >= Some(cell.pos) {
                    return Err(XlsxError::Unexpected("its cells are out of order"));
                }
                if cell.value != DataRef::Empty || cell.formula.is_some() {
                    return Ok(Some(SheetCell {
                        row: u64::from(cell.pos.0) + 1,
                        column: cell.pos.1 as usize,
                        value: cell.value,
                        formula: cell.formula,
                    }));
                }
            }
            Ok(None)
        };
        let cells = iter::from_fn(move || call_library(name, &mut next).transpose()).fuse();
        Ok((Box::new(cells) as Box<dyn Iterator<Item = _> + Send>).peekable())
    }
}

fn from_start(file: &Arc<InputFile>) -> BufReader<PositionedFile> {
    BufReader::new(PositionedFile {
        file: file.clone(),
        offset: 0,
    })
}

/// Unpacks each part that the library reads. The library stops before a part's checksum, and holds
/// whatever it meets, however long.
fn check_parts(name: &str, file: &Arc<InputFile>, context: OpenContext<'_>) -> Result<Reservation> {
    let mut archive = call_library(name, || ZipArchive::new(from_start(file)))?;
    let mut held_bytes = 0;
    for index in 0..archive.len() {
        let mut part = call_library(name, || archive.by_index(index))?;
        let path = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let is_held = ["sharedstrings.xml", "styles.xml", "workbook.xml", ".rels"]
            .iter()
            .any(|ending| path.ends_with(ending));
        if is_held || path.contains("sheet") && path.ends_with(".xml") {
            let len = measure_part(name, &mut part, context)?;
            held_bytes += if is_held { len } else { 0 };
        }
    }
    let bytes = held_bytes * MEMORY_PER_XML_BYTE;
    let what = "the workbook's strings and styles";
    let mut reservation = context.memory.reserve(name);
    hold(&mut reservation, bytes, what, "save the sheet as CSV")?;
    Ok(reservation)
}

/// The length of a part, in which no tag or text may be longer than a row.
fn measure_part(name: &str, part: &mut impl Read, context: OpenContext<'_>) -> Result<u64> {
    let mut buffer = vec![0; 1 << 16];
    let mut len = 0;
    let mut since_tag = 0;
    loop {
        (context.read.check_cancel)()?;
        let count = call_library::<_, io::Error>(name, || part.read(&mut buffer))?;
        if count == 0 {
            return Ok(len);
        }
        len += count as u64;
        since_tag = match memchr::memrchr(b'<', &buffer[..count]) {
            Some(at) => count - at,
            None => since_tag + count,
        };
        if since_tag > LONGEST_ROW || len > LONGEST_PART {
            let cause = "a cell or a sheet is longer than Excel allows";
            return Err(damaged(name, cause));
        }
    }
}
