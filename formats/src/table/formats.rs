//! The list of table formats: how each is recognised and opened.

use spinney_base::Result;

use super::arrow::{ArrowFrame, is_arrow};
use super::fixed_chunks::{FixedChunks, FixedFrame};
use super::frame::{Frame, FrameReader};
use super::json::{is_json, open_json};
use super::npy::{NpyReader, is_npy};
use super::parquet::{ParquetReader, is_parquet};
use super::reader::{FormatTraits, TableReader};
use super::selection::Table;
use super::xlsx::{XlsxReader, is_xlsx};
use crate::cell::CellRules;
use crate::columns::{ChosenColumns, Purpose};
use crate::context::OpenContext;
use crate::input::Input;
use crate::options::{Format, ReadOptions};

/// Every format of file that has a [`TableReader`].
static TABLE_FORMATS: &[TableFormat] = &[
    TableFormat {
        format: Format::Parquet,
        recognise: is_parquet,
        open: |input, _, _, context| Ok(Box::new(ParquetReader::open(input, context.read)?)),
    },
    TableFormat {
        format: Format::Arrow,
        recognise: is_arrow,
        open: |input, _, _, context| {
            let frame = Box::new(ArrowFrame::open(input, context)?);
            Ok(Box::new(FrameReader::new(
                &input.name,
                FormatTraits::named("Arrow"),
                frame,
            )?))
        },
    },
    TableFormat {
        format: Format::Npy,
        recognise: is_npy,
        open: |input, options, purpose, context| {
            Ok(Box::new(NpyReader::open(
                input,
                options,
                purpose,
                context.read,
            )?))
        },
    },
    TableFormat {
        format: Format::Xlsx,
        recognise: is_xlsx,
        open: |input, options, purpose, context| {
            Ok(Box::new(XlsxReader::open(
                input, options, purpose, context,
            )?))
        },
    },
    TableFormat {
        format: Format::JsonLines,
        recognise: is_json,
        open: |input, options, purpose, context| open_json(input, options, purpose, context.read),
    },
];

type OpenReader =
    fn(&mut Input, &ReadOptions, Purpose, OpenContext<'_>) -> Result<Box<dyn TableReader>>;

/// How to recognise and open one format.
pub struct TableFormat {
    format: Format,
    /// Whether a stream is in this format. It must read no more than it takes to tell.
    recognise: fn(&mut Input) -> Result<bool>,
    open: OpenReader,
}

impl TableFormat {
    /// Opens a table and chooses its columns.
    pub fn open(
        &self,
        input: &mut Input,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<Table<'static>> {
        let reader = (self.open)(input, options, purpose, context)?;
        Table::choose(
            &input.name,
            reader,
            options,
            purpose,
            context.read.earlier_files,
        )
    }

    /// The table format that the options name, or if they name no format, that the stream is in.
    pub fn detect(input: &mut Input, options: &ReadOptions) -> Result<Option<&'static Self>> {
        // With no line there are no columns to choose, so it is read as empty text.
        if options.format == Some(Format::JsonLines) {
            input.fill(1)?;
            if input.ahead.is_empty() {
                return Ok(None);
            }
        }
        for candidate in TABLE_FORMATS {
            let is_match = match options.format {
                Some(format) => format == candidate.format,
                None => (candidate.recognise)(input)?,
            };
            if is_match {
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

pub(super) const MEMORY_TRAITS: FormatTraits = FormatTraits {
    cell_rules: CellRules {
        name: "a name",
        float_name_advice: "use integers or text",
        ..CellRules::FILE
    },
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
        let chosen = ChosenColumns::consecutive(0, shape.width > 2);
        return Ok(Table::fixed(MEMORY_TABLE_NAME, reader, chosen, options));
    }
    Table::choose(
        MEMORY_TABLE_NAME,
        reader,
        options,
        purpose,
        &Default::default(),
    )
}
