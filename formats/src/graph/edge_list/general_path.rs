//! The general path: reads any one record of an edge list as typed cells, or says what is wrong.

use spinney_base::Weight;

use crate::cell::{CellRules, InputCell};
use crate::edges::ParsedEdges;
use crate::limits::check_name;
use crate::rows::{BadRow, push_pair};
use crate::text::dialect::{BIPARTITE_PREFIXES, Dialect, TextRow};
use crate::text::record::Field;
use crate::wording::excerpt;

const CELL_RULES: CellRules = CellRules {
    null: "missing",
    ..CellRules::FILE
};

/// Adds the edge of the record at `at`, if it has one, and returns the offset after the record.
/// `fields` is scratch space, and `line` gives the record's line.
#[inline]
pub fn parse_record(
    dialect: &Dialect,
    text: &[u8],
    at: usize,
    fields: &mut Vec<Field>,
    edges: &mut ParsedEdges,
    line: impl FnOnce() -> u64,
) -> Result<usize, BadRow> {
    let record = dialect.read_record(text, at, fields)?;
    if !record.is_row {
        return Ok(record.end);
    }
    if let Some(tag) = dialect.tag
        && *fields[0].bytes_in(text) != [tag]
    {
        return Err(BadRow::from(format!(
            "expected a line that starts with `{}`, and found {}",
            char::from(tag),
            excerpt(&text[at..record.end])
        )));
    }
    if dialect.columns.second.is_some() {
        let row = TextRow {
            dialect,
            text,
            fields,
        };
        let number = |score: &str| dialect.weights.read(score).ok().flatten();
        push_pair(
            &dialect.columns,
            &dialect.rules,
            |at| row.cell(at),
            number,
            line,
            edges,
        )?;
        return Ok(record.end);
    }
    let is_weighted = dialect.columns.weight.is_some();
    if dialect.has_plain_ends() || dialect.last_ids.is_some() || dialect.bipartite {
        for end in 0..2 {
            end_cell(dialect, text, fields, end)?.push_as_end(&CELL_RULES, edges)?;
        }
    } else if !(dialect.rules).push_ends(&dialect.ends(text, fields)?, is_weighted, edges) {
        return Ok(record.end);
    }
    if is_weighted {
        weight_cell(dialect, text, fields)?.push_as_weight(&CELL_RULES, edges, line)?;
    }
    Ok(record.end)
}

/// The source if `end` is 0, or the target if it is 1.
#[inline]
fn end_cell<'a>(
    dialect: &'a Dialect,
    text: &'a [u8],
    fields: &[Field],
    end: usize,
) -> Result<InputCell<'a>, String> {
    let name = dialect.end_text(text, fields, dialect.columns.ends()[end])?;
    let ids = match dialect.last_ids {
        Some(last_ids) => 1..=last_ids[end],
        None if dialect.bipartite => 0..=u64::MAX,
        None => return Ok(InputCell::Text(name)),
    };
    check_name(&name)?;
    match name.parse() {
        Ok(id) if ids.contains(&id) && dialect.bipartite => {
            let prefix = BIPARTITE_PREFIXES[end];
            Ok(InputCell::Text(format!("{prefix}{id}").into()))
        }
        Ok(id) if ids.contains(&id) => Ok(InputCell::Unsigned(id)),
        _ => Err(format!(
            "the vertex {} is not one of {} to {}, which the header declares",
            excerpt(name.as_bytes()),
            ids.start(),
            ids.end()
        )),
    }
}

#[inline]
fn weight_cell(
    dialect: &Dialect,
    text: &[u8],
    fields: &[Field],
) -> Result<InputCell<'static>, String> {
    Ok(match dialect.weight(text, fields)? {
        None => InputCell::Null,
        Some(Weight::Integer(value)) if dialect.weights_are_real => InputCell::Double(value as f64),
        Some(Weight::Integer(value)) => InputCell::Signed(value),
        Some(Weight::Real(value)) => InputCell::Double(value),
    })
}
