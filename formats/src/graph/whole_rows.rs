//! Reads any table for `annotate` or as a list, on one thread and in order.

use spinney_base::Result;

use super::reader::{EdgeSource, GraphReader, drop_flags};
use crate::annotate::{TakeRow, TakeRows};
use crate::output::Syntax;
use crate::rows::{Row, RowNamer, RowRules, TakeListed, listed_row};
use crate::table::{FormatTraits, PositionedFile};
use crate::text::record::BLANKS;
use crate::wording::bad_input;

const NO_ROWS: &str = "its format has no rows to annotate; `export` its edges as a table first";

impl GraphReader<'_> {
    /// Whether its rows are read as records.
    pub fn has_records(&self) -> bool {
        (self.source.rules()).is_some_and(|rules| rules.columns.records.is_some())
    }

    /// Passes each row to `each`. `if_no_table` is the refusal of a format that only holds graphs.
    fn for_each_row(
        &self,
        if_no_table: &str,
        mut each: impl FnMut(&dyn Row, &RowRules) -> Result<()>,
    ) -> Result<()> {
        match &self.source {
            EdgeSource::Text(text) if !text.layout.dialect.has_numbered_ends() => {
                text.for_each_row(|row| each(&row, &row.dialect().rules))
            }
            EdgeSource::Table(table) => table.for_each_row(|row| each(row, table.rules())),
            _ => Err(bad_input(&self.name, if_no_table)),
        }
    }

    /// Passes the vertices that each row names to `each`.
    pub fn name_rows(&self, each: TakeRow<'_>) -> Result<()> {
        let mut namer = RowNamer::default();
        self.for_each_row(NO_ROWS, |row, rules| {
            each(namer.name(row, rules).map_err(|bad| row.refuse(bad))?)
        })
    }

    /// Passes each row of a list to `each`.
    pub fn list_rows(&self, each: TakeListed<'_>) -> Result<()> {
        let if_no_table = "it holds a graph; give a list with a vertex on each row";
        let listed = self.for_each_row(if_no_table, |row, rules| {
            each(listed_row(row, &rules.columns).map_err(|bad| row.refuse(bad))?)
        });
        listed.map_err(drop_flags)
    }

    /// What the `line` of those rows counts.
    pub fn row_unit(&self) -> &'static str {
        self.traits().row_unit
    }

    /// Passes on the same rows with all their columns.
    pub(crate) fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        match &self.source {
            EdgeSource::Text(text) => text.whole_rows(each),
            EdgeSource::Table(table) => table.reader().whole_rows(each),
            EdgeSource::Sequence(_) => Err(bad_input(&self.name, NO_ROWS)),
        }
    }

    pub(crate) fn traits(&self) -> FormatTraits {
        let separator = match &self.source {
            EdgeSource::Table(table) => return table.reader().traits(),
            EdgeSource::Text(text) => text.layout.dialect.separator,
            EdgeSource::Sequence(_) => b',',
        };
        FormatTraits {
            row_unit: "line",
            own_syntax: Syntax::Delimited(if separator == BLANKS {
                b'\t'
            } else {
                separator
            }),
            ..FormatTraits::named("text")
        }
    }

    pub(crate) fn parquet_file(&self) -> Option<PositionedFile> {
        match &self.source {
            EdgeSource::Table(table) => table.reader().parquet_file(),
            _ => None,
        }
    }
}
