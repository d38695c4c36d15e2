//! The trait that a table format implements.

use arrow_schema::DataType;
use spinney_base::Result;

use super::batch::RowBatch;
use super::positioned_file::PositionedFile;
use crate::annotate::TakeRows;
use crate::cell::InputCell;
use crate::columns::AddedColumn;
use crate::output::Syntax;
use crate::summary::ReadSummary;

/// What is known of a table before its rows are read.
#[derive(Clone, Debug, Default)]
pub struct TableShape {
    /// The names of the columns; empty if they have none.
    pub names: Vec<String>,
    /// The number of columns.
    pub width: usize,
    /// The columns' types; empty if they are not known from the start.
    pub types: Vec<DataType>,
    /// Whether it is known to have no row.
    pub is_empty: bool,
}

/// How a format's messages are worded, and the one way in which its logs may differ.
#[derive(Clone, Copy)]
pub struct FormatTraits {
    pub name: &'static str,
    /// What a row's number counts.
    pub row_unit: &'static str,
    /// Whether an error names a cell's column before its row.
    pub names_column_first: bool,
    /// Whether a growing log may gain its column of weights. A null weight is then left off its line,
    /// so that the lines which were applied stay the same.
    pub may_gain_weights: bool,
    /// How many of its rows have one number in messages.
    pub rows_per_line: u64,
    /// Whether each cell has its own type.
    pub has_mixed_cells: bool,
    /// The syntax in which a copy of it is written, unless a file's name says otherwise.
    pub own_syntax: Syntax,
}

impl FormatTraits {
    /// The usual traits of a file.
    pub const fn named(name: &'static str) -> FormatTraits {
        FormatTraits {
            name,
            row_unit: "row",
            names_column_first: false,
            may_gain_weights: false,
            rows_per_line: 1,
            has_mixed_cells: false,
            own_syntax: Syntax::Delimited(b','),
        }
    }
}

/// An open table of some format, which yields its rows a batch at a time.
///
/// # Adding a table format
///
/// 1. Implement this trait in a new file of this folder, or [`Frame`](super::Frame) if one thread
///    decodes it. `arrow/frame.rs` is the shortest example.
/// 2. Add it to `TableFormat` in `formats.rs`, under a new [`Format`](crate::Format) that
///    has a name in `FORMAT_NAMES`.
///
/// The format can then be read as a graph, a list of vertices and a log. It does not choose columns,
/// check names or weights, or say where a bad cell stands: all that is done for it.
pub trait TableReader: Send + Sync {
    fn traits(&self) -> FormatTraits;

    fn shape(&self) -> TableShape;

    /// A column that only the file's metadata describes, and its name.
    fn implied_column(&self) -> Option<(String, AddedColumn)> {
        None
    }

    /// A column's first cells, up to [`SAMPLE_ROWS`](crate::columns::SAMPLE_ROWS), by which guesses
    /// are checked. It is asked for before any batch, and may leave out what it cannot read.
    fn sample(&self, column: usize) -> Vec<InputCell<'static>>;

    /// Says, before any batch, that the table holds records.
    fn expect_records(&mut self) {}

    /// Decodes some `columns` of up to [`CHUNK_ROWS`](crate::limits::CHUNK_ROWS) more rows.
    ///
    /// `columns` is the same in every call. Many threads may call at once and take batches in any
    /// order, but a lone thread must get them in the file's order, as a log depends on it.
    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>>;

    /// Passes on all its rows with every column, in order. It is called in place of [`TableReader::read_batch`].
    fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        super::whole_rows::from_batches(self, each)
    }

    /// Its file, if that is Parquet.
    fn parquet_file(&self) -> Option<PositionedFile> {
        None
    }

    /// Adds what only the format knows, such as the sheet that is read.
    fn describe(&self, _summary: &mut ReadSummary) {}
}
