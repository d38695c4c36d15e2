//! Reads delimited text for `annotate`, with all its fields.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::{ArrayBuilder, StringBuilder};
use spinney_base::Result;

use super::reader::TextReader;
use crate::annotate::{TakeRows, WholeRows, batch_of};
use crate::input::name_text;
use crate::rows::Row;
use crate::text::record::{self, BLANKS, Field};
use crate::text::row::TextRow;

/// A batch ends once its rows have this many bytes.
const BATCH_BYTES: usize = 1 << 20;

/// A field with the padding that reading it as a name leaves out. A quoted one has none.
fn padded(row: &TextRow<'_>, mut field: Field) -> Field {
    let separator = row.dialect().separator;
    let is_padding = |byte: &&u8| separator != BLANKS && record::is_padding(**byte, separator);
    let (before, after) = (&row.text[..field.start], &row.text[field.end..]);
    field.start -= before.iter().rev().take_while(is_padding).count();
    field.end += after.iter().take_while(is_padding).count();
    field
}

impl TextReader {
    /// Passes on all its rows, as text. An empty field is null.
    pub fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        let dialect = &self.layout.dialect;
        let names = dialect.header.as_deref().unwrap_or_default();
        let mut columns = Vec::from_iter((0..dialect.width).map(|_| StringBuilder::new()));
        let mut pass_on = |columns: &mut [StringBuilder]| {
            let finish = |column: &mut StringBuilder| Arc::new(column.finish()) as ArrayRef;
            let arrays = columns.iter_mut().map(finish).collect();
            each(WholeRows::Typed(batch_of(names, arrays)?))
        };
        let mut bytes = 0;
        let mut is_empty = true;
        self.for_each_row(|row| {
            if (row.fields.iter().skip(columns.len())).any(|field| !field.is_empty()) {
                let cause = "the row has more fields than the others; \
                             give the table a header that names them all";
                return Err(row.refuse(cause.into()));
            }
            for (at, column) in columns.iter_mut().enumerate() {
                let field = row.fields.get(at).map(|&field| padded(&row, field));
                let cell = field.map(|field| field.bytes_in(row.text));
                let text = cell.as_deref().filter(|it| !it.is_empty()).map(name_text);
                let text = text.transpose().map_err(|cause| row.refuse(cause.into()))?;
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
