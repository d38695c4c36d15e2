//! Reads any table for `annotate` or as a list, on one thread and in order.

use spinney_base::{Error, Result};

use super::reader::{EdgeSource, GraphReader, drop_flags};
use crate::annotate::{TakeRow, TakeRows};
use crate::output::Syntax;
use crate::rows::TakeListed;
use crate::table::PositionedFile;
use crate::wording::bad_input;

impl GraphReader<'_> {
    fn no_table(&self) -> Error {
        bad_input(
            &self.name,
            "its format has no rows to annotate; `export` its edges as a table first",
        )
    }

    /// Whether its rows are read as records.
    pub fn has_records(&self) -> bool {
        self.source
            .chosen()
            .is_some_and(|chosen| chosen.records.is_some())
    }

    /// Passes the vertices that each row names to `each`.
    pub fn name_rows(&self, each: TakeRow<'_>) -> Result<()> {
        match &self.source {
            EdgeSource::EdgeList(reader) if reader.is_table() => reader.name_rows(each),
            EdgeSource::Table(table) => table.name_rows(each),
            _ => Err(self.no_table()),
        }
    }

    /// Passes each row of a list to `each`.
    pub fn list_rows(&self, each: TakeListed<'_>) -> Result<()> {
        let listed = match &self.source {
            EdgeSource::EdgeList(reader) if reader.is_table() => reader.list_rows(each),
            EdgeSource::Table(table) => table.list_rows(each),
            _ => Err(bad_input(
                &self.name,
                "it holds a graph; give a list with a vertex on each row",
            )),
        };
        listed.map_err(drop_flags)
    }

    /// What the `line` of those rows counts.
    pub fn row_unit(&self) -> &'static str {
        match &self.source {
            EdgeSource::Table(table) => table.reader().traits().row_unit,
            _ => "line",
        }
    }

    /// Passes on the same rows with all their columns.
    pub(crate) fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        match &self.source {
            EdgeSource::EdgeList(reader) => reader.whole_rows(each),
            EdgeSource::Table(table) => table.reader().whole_rows(each),
            EdgeSource::Adjacency(_) => Err(self.no_table()),
        }
    }

    /// Whether those come as [`crate::annotate::WholeRows::Json`].
    pub(crate) fn has_json_cells(&self) -> bool {
        matches!(&self.source, EdgeSource::Table(table) if table.reader().traits().has_mixed_cells)
    }

    /// The syntax of a copy whose name asks for none.
    pub(crate) fn own_style(&self) -> Syntax {
        match &self.source {
            EdgeSource::EdgeList(reader) => reader.own_syntax(),
            EdgeSource::Table(table) => table.reader().traits().own_syntax,
            EdgeSource::Adjacency(_) => Syntax::Delimited(b','),
        }
    }

    pub(crate) fn parquet_file(&self) -> Option<PositionedFile> {
        match &self.source {
            EdgeSource::Table(table) => table.reader().parquet_file(),
            _ => None,
        }
    }
}
