//! The list of table formats: how each is recognised and opened.

use spinney_base::Result;

use super::arrow::{is_arrow, open_arrow};
use super::fixed_chunks::{FixedChunks, FixedFrame};
use super::frame::{Frame, FrameReader};
use super::json::{is_json, open_json};
use super::npy::{NpyReader, is_npy};
use super::parquet::{ParquetReader, is_parquet};
use super::reader::{FormatTraits, TableReader};
use super::selection::Table;
use super::xlsx::{XlsxReader, is_xlsx};
use crate::columns::{ChosenColumns, Purpose};
use crate::context::OpenContext;
use crate::earlier_files::{ChosenTable, EarlierFiles};
use crate::input::Input;
use crate::options::{Format, ReadOptions};
use crate::rows::RowRules;

/// Whether a stream is in some format. It must read no more than it takes to tell.
type Recognise = fn(&mut Input) -> Result<bool>;

/// Every format of file that has a [`TableReader`].
const TABLE_FORMATS: [(TableFormat, Format, Recognise); 5] = [
    (TableFormat::Parquet, Format::Parquet, is_parquet),
    (TableFormat::Arrow, Format::Arrow, is_arrow),
    (TableFormat::Npy, Format::Npy, is_npy),
    (TableFormat::Xlsx, Format::Xlsx, is_xlsx),
    (TableFormat::JsonLines, Format::JsonLines, is_json),
];

#[derive(Clone, Copy)]
pub enum TableFormat {
    Parquet,
    Arrow,
    Npy,
    Xlsx,
    JsonLines,
}

impl TableFormat {
    /// Opens a table and chooses its columns.
    pub fn open(
        self,
        input: &mut Input,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<Table<'static>> {
        let read = context.read;
        let reader: Box<dyn TableReader> = match self {
            TableFormat::Parquet => Box::new(ParquetReader::open(input, read)?),
            TableFormat::Arrow => Box::new(open_arrow(input, context)?),
            TableFormat::Npy => Box::new(NpyReader::open(input, options, purpose, read)?),
            TableFormat::Xlsx => Box::new(XlsxReader::open(input, options, purpose, context)?),
            TableFormat::JsonLines => open_json(input, options, purpose, read)?,
        };
        Table::choose(&input.name, reader, options, purpose, read.earlier_files)
    }

    /// The table format that the options name, or if they name no format, that the stream is in.
    pub fn detect(input: &mut Input, options: &ReadOptions) -> Result<Option<Self>> {
        // With no line there are no columns to choose, so it is read as empty text.
        if options.format == Some(Format::JsonLines) {
            input.fill(1)?;
            if input.ahead.is_empty() {
                return Ok(None);
            }
        }
        for (candidate, format, recognise) in TABLE_FORMATS {
            if (options.format).map_or_else(|| recognise(input), |given| Ok(given == format))? {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }
}

/// A table in memory.
pub enum ColumnChunks<'a> {
    /// Each chunk is one column of vertices, or two of ends and perhaps one of weights.
    Fixed(FixedChunks<'a>),
    /// The columns are still to be chosen.
    Frame(Box<dyn Frame + 'a>),
}

/// What messages call a table in memory.
pub const MEMORY_TABLE_NAME: &str = "the data";

const MEMORY_TRAITS: FormatTraits = FormatTraits {
    // Programs match on `row 2: a name is null`, so nothing may stand between the row and the cause.
    names_column_first: true,
    ..FormatTraits::named("columns in memory")
};

/// Opens columns in memory. A frame's are chosen as a file's are.
pub fn open_columns<'a>(
    chunks: ColumnChunks<'a>,
    options: &ReadOptions,
    purpose: Purpose,
) -> Result<Table<'a>> {
    let (frame, is_fixed): (Box<dyn Frame + 'a>, _) = match chunks {
        ColumnChunks::Fixed(chunks) => (Box::new(FixedFrame::new(chunks)), true),
        ColumnChunks::Frame(frame) => (frame, false),
    };
    let reader = Box::new(FrameReader::new(MEMORY_TABLE_NAME, MEMORY_TRAITS, frame)?);
    let shape = reader.shape();
    let has_edges = purpose.has_edges() && !options.asks_for_records();
    // A table with no column has no row either.
    if is_fixed && has_edges || !has_edges && shape.width == 0 && shape.is_empty {
        let chosen = ChosenTable {
            rules: RowRules::new(ChosenColumns::consecutive(0, shape.width > 2), options),
            names: Vec::new(),
            added: Vec::new(),
        };
        return Ok(Table::new(MEMORY_TABLE_NAME, reader, chosen));
    }
    let no_files = EarlierFiles::default();
    Table::choose(MEMORY_TABLE_NAME, reader, options, purpose, &no_files)
}
