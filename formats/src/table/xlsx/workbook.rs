//! Opens a workbook once its parts prove whole and small enough, and walks the cells of a sheet.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};
use spinney_base::Result;
use zip::ZipArchive;

use crate::context::OpenContext;
use crate::input::{Input, InputFile};
use crate::limits::LONGEST_ROW;
use crate::read_memory::Reservation;
use crate::table::library::{call_library, damaged, hold};
use crate::table::positioned_file::PositionedFile;

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// The container of `.xls` files, and of workbooks that have a password.
const COMPOUND_FILE_MAGIC: &[u8] = b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1";
/// About the bytes of memory for each byte of XML that the library keeps.
const MEMORY_PER_XML_BYTE: u64 = 3;
/// The most bytes that a part may unpack to.
const LONGEST_PART: u64 = 16 << 30;

/// Whether a stream is a workbook. Any other zip archive has been unpacked by now.
pub fn is_xlsx(input: &mut Input) -> Result<bool> {
    Ok(input.starts_with(ZIP_MAGIC)? || input.starts_with(COMPOUND_FILE_MAGIC)?)
}

/// Where a cell stands, from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellPlace {
    pub row: u32,
    pub column: u32,
}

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
        if input.starts_with(COMPOUND_FILE_MAGIC)? {
            return Err(input.refuse(
                "it is an old .xls workbook or has a password, and is not read; \
                 save it as .xlsx with no password, or as CSV",
            ));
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

    /// Gives `visit` each cell that has a value or a formula, in order, until it returns false.
    pub fn walk(
        &mut self,
        sheet: &str,
        mut visit: impl FnMut(CellPlace, &DataRef<'_>, Option<&str>) -> bool,
    ) -> Result<()> {
        call_library(&self.name, || {
            let mut cells = self.book.worksheet_cells_reader(sheet)?;
            let mut last = None;
            while let Some(cell) = cells.next_cell_with_formula()? {
                let (row, column) = cell.pos;
                let place = CellPlace { row, column };
                if last.replace(place) >= Some(place) {
                    return Err(XlsxError::Unexpected("its cells are out of order"));
                }
                let is_filled = cell.value != DataRef::Empty || cell.formula.is_some();
                if is_filled && !visit(place, &cell.value, cell.formula.as_deref()) {
                    break;
                }
            }
            Ok(())
        })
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
            return Err(damaged(
                name,
                "a cell or a sheet is longer than Excel allows",
            ));
        }
    }
}
