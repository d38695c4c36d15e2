//! Reads a row of a list that is about a stored graph: a vertex, a vertex and a number, or a loss in a case.

use std::borrow::Cow;

use spinney_base::Weight;

use super::bad_rows::BadRow;
use super::records::RowCells;
use crate::cell::{CellRules, InputCell};
use crate::columns::ChosenColumns;
use crate::limits::check_name;
use crate::wording::excerpt;

/// One row of a list.
pub struct ListedRow<'a> {
    /// Its line in text, or else its number among the rows.
    pub line: u64,
    /// A vertex, or an edge's first end.
    pub vertex: Cow<'a, str>,
    /// An edge's second end.
    pub other: Option<Cow<'a, str>>,
    /// The case that it is a loss in.
    pub case: Option<Cow<'a, str>>,
    /// The vertex's number, unless its cell is empty.
    pub number: Option<Weight>,
}

/// Takes each row of a list in turn.
pub type TakeListed<'a> = &'a mut dyn FnMut(ListedRow<'_>) -> spinney_base::Result<()>;

fn not_a_number(text: &str) -> String {
    let text = excerpt(text.as_bytes());
    format!(
        "{text} is not a plain number; the first column must be the vertex, and the second its number or empty"
    )
}

/// `number` reads a number from text.
#[inline]
pub fn listed_row<'a>(
    chosen: &ChosenColumns,
    cells: &'a impl RowCells,
    number: impl FnOnce(&str) -> Option<Weight>,
    line: u64,
) -> Result<ListedRow<'a>, BadRow> {
    let cell = |column: usize| match cells.items(column) {
        items if items.len() == 1 => cells.item(column, items.start),
        _ => Ok(InputCell::Null),
    };
    let name = |column: usize| {
        let text = cell(column).and_then(|cell| match cell.is_missing() {
            true => Ok(None),
            false => {
                let text = Some(cell.into_text(&CellRules::FILE)?).filter(|text| !text.is_empty());
                text.as_deref().map(check_name).transpose()?;
                Ok(text)
            }
        });
        text.map_err(BadRow::in_column(column))
    };
    let required = |column: usize, what: &str| {
        let cause = || format!("the {what} is empty or null; fill it in, or remove the row");
        name(column)?.ok_or_else(|| BadRow::in_column(column)(cause()))
    };
    let read_number = |column: usize| {
        let read = cell(column).and_then(|cell| match cell {
            cell if cell.is_missing() => Ok(None),
            InputCell::Text(text) if text.is_empty() || text.eq_ignore_ascii_case("nan") => {
                Ok(None)
            }
            InputCell::Text(text) => number(text.trim())
                .map(Some)
                .ok_or_else(|| not_a_number(&text)),
            InputCell::Time(..) | InputCell::TimeOfDay(..) | InputCell::Boolean(_) => {
                Err(not_a_number(&cell.into_sample()))
            }
            cell => cell.into_weight(&CellRules::FILE),
        });
        read.map_err(BadRow::in_column(column))
    };
    Ok(ListedRow {
        line,
        case: chosen.case.map(|at| required(at, "case")).transpose()?,
        vertex: required(chosen.source, "vertex's name")?,
        other: match chosen.target == chosen.source {
            true => None,
            false => name(chosen.target)?,
        },
        number: chosen.weight.map(read_number).transpose()?.flatten(),
    })
}
