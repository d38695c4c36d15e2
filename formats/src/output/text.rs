//! Writes one row as text: delimited fields, words or a JSON object.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use spinney_base::{Name, weight};

use super::column::{Cell, ColumnSpec, ColumnType};
use crate::text::words::{quote, quote_word};

/// What is done about names that a spreadsheet would run as formulas.
pub struct FormulaGuard {
    /// Whether to put `'` before them.
    escapes: bool,
    /// How many were written without it.
    pub unescaped: AtomicU64,
}

impl FormulaGuard {
    pub fn new(escapes: bool) -> FormulaGuard {
        let unescaped = AtomicU64::new(0);
        FormulaGuard { escapes, unescaped }
    }
}

/// Appends a line of fields, or of words if the separator is a space.
#[inline]
pub fn push_separated_row(
    cells: &[Cell<'_>],
    separator: u8,
    formulas: &FormulaGuard,
    out: &mut Vec<u8>,
) {
    for (i, &cell) in cells.iter().enumerate() {
        let mut append = |text: &str| out.extend_from_slice(text.as_bytes());
        match cell {
            Cell::Name(Name::Text(text)) if separator == b' ' => quote_word(text, out),
            Cell::Name(Name::Text(text)) => push_field(text, separator, formulas, out),
            Cell::Name(integer) => integer.with_text(&mut append),
            Cell::Weight(value) => weight::with_text(value, &mut append),
            Cell::Null => {}
        }
        out.push(if i + 1 == cells.len() {
            b'\n'
        } else {
            separator
        });
    }
}

/// Appends text as one field, in quotes if it needs them.
pub fn push_field(text: &str, separator: u8, formulas: &FormulaGuard, out: &mut Vec<u8>) {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err() {
        if formulas.escapes {
            return quote(&format!("'{text}"), out);
        }
        formulas.unescaped.fetch_add(1, Relaxed);
    }
    // Readers trim padding and skip comments, and names must come back exactly.
    let needs_quotes = text.starts_with([' ', '\t', '#', '%', '\u{FEFF}'])
        || text.ends_with([' ', '\t'])
        || text
            .bytes()
            .any(|byte| byte == separator || b"\"\r\n".contains(&byte));
    if needs_quotes {
        quote(text, out);
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

/// Appends a line of JSON Lines.
pub fn push_json_row(columns: &[ColumnSpec], cells: &[Cell<'_>], out: &mut Vec<u8>) {
    for (i, (column, &cell)) in columns.iter().zip(cells).enumerate() {
        let mut append = |text: &str| out.extend_from_slice(text.as_bytes());
        append(if i == 0 { "{\"" } else { ",\"" });
        append(column.name);
        append("\":");
        match cell {
            // Writing to a vector cannot fail.
            Cell::Name(name) if column.kind == ColumnType::Text => {
                name.with_text(|text| _ = serde_json::to_writer(&mut *out, text));
            }
            Cell::Name(integer) => integer.with_text(append),
            Cell::Weight(value) => weight::with_text(value, append),
            Cell::Null => append("null"),
        }
    }
    out.extend_from_slice(b"}\n");
}
