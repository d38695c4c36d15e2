//! Reads delimited text for `annotate`: the vertices that each row names, and then the rows with all their fields.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::{ArrayBuilder, StringBuilder};
use spinney_base::{Result, error};

use super::reader::EdgeListReader;
use crate::annotate::{TakeRow, TakeRows, WholeRows, batch_of};
use crate::input::name_text;
use crate::output::Syntax;
use crate::rows::RowNamer;
use crate::text::dialect::TextRow;
use crate::text::record::{BLANKS, Field};

/// A batch ends once its rows have this many bytes.
const BATCH_BYTES: usize = 1 << 20;

/// A field with the padding that reading it as a name leaves out. A quoted one has none.
fn padded(row: &TextRow<'_>, mut field: Field) -> Field {
    let separator = row.dialect.separator;
    let is_padding = |byte: &&u8| {
        separator != BLANKS && (**byte == b' ' || **byte == b'\t' && separator != b'\t')
    };
    field.start -= row.text[..field.start]
        .iter()
        .rev()
        .take_while(is_padding)
        .count();
    field.end += row.text[field.end..].iter().take_while(is_padding).count();
    field
}

impl EdgeListReader {
    /// Whether it is a table, and not a format that only looks like one.
    pub fn is_table(&self) -> bool {
        let dialect = self.dialect();
        dialect.tag.is_none() && dialect.last_ids.is_none() && !dialect.bipartite
    }

    pub fn own_syntax(&self) -> Syntax {
        match self.dialect().separator {
            BLANKS => Syntax::Delimited(b'\t'),
            separator => Syntax::Delimited(separator),
        }
    }

    /// Passes the vertices that each row names to `each`, in order.
    pub fn name_rows(&self, each: TakeRow<'_>) -> Result<()> {
        let dialect = self.dialect();
        let mut namer = RowNamer::new(&dialect.columns, &dialect.rules);
        self.for_each_row(|row, line| {
            let named = namer.name(&row, |score| dialect.weights.read(score).ok().flatten());
            each(named.map_err(|bad| error::at_line(&self.name, line(), bad.cause))?)
        })
    }

    /// Passes on all its rows, as text. An empty field is null.
    pub fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        let dialect = self.dialect();
        let mut columns = Vec::from_iter((0..dialect.width).map(|_| StringBuilder::new()));
        let mut pass_on = |columns: &mut [StringBuilder]| {
            let arrays = columns
                .iter_mut()
                .map(|column| Arc::new(column.finish()) as ArrayRef);
            each(WholeRows::Typed(batch_of(
                dialect.header.as_deref().unwrap_or_default(),
                arrays.collect(),
            )?))
        };
        let mut bytes = 0;
        let mut is_empty = true;
        self.for_each_row(|row, line| {
            let mut refuse = |cause: String| error::at_line(&self.name, line(), cause);
            if row.fields.iter().skip(columns.len()).any(|field| !field.is_empty()) {
                return Err(refuse("the row has more fields than the others; give the table a header that names them all".into()));
            }
            for (at, column) in columns.iter_mut().enumerate() {
                let cell = row.fields.get(at).map(|&field| padded(&row, field).bytes_in(row.text));
                let text = cell.as_deref().filter(|cell| !cell.is_empty()).map(name_text);
                let text = text.transpose().map_err(&mut refuse)?;
                bytes += size_of::<i32>() + text.map_or(0, str::len);
                column.append_option(text);
            }
            if bytes >= BATCH_BYTES {
                (bytes, is_empty) = (0, false);
                pass_on(&mut columns)?;
            }
            Ok(())
        })?;
        if is_empty || !columns[0].is_empty() {
            pass_on(&mut columns)?;
        }
        Ok(())
    }
}
