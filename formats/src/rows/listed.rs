//! Reads a row of a list that is about a stored graph: a vertex, a vertex and a number, or a loss in a case.

use std::borrow::Cow;

use spinney_base::Weight;

use super::bad_rows::BadRow;
use super::row::Row;
use crate::cell::InputCell;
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

/// A cell as a name, unless it is empty.
fn name(cell: InputCell<'_>) -> Result<Option<Cow<'_, str>>, String> {
    if cell.is_missing() || cell == InputCell::Text("".into()) {
        return Ok(None);
    }
    let name = cell.into_text()?;
    check_name(&name).map(|()| Some(name))
}

/// A cell of a row as a number, unless it is empty.
fn number(cell: InputCell<'_>, row: &dyn Row) -> Result<Option<Weight>, String> {
    match cell {
        cell if cell.is_missing() => Ok(None),
        InputCell::Text(text) if text.is_empty() || text.eq_ignore_ascii_case("nan") => Ok(None),
        InputCell::Text(text) => {
            Some(row.number(text.trim()).ok_or_else(|| not_a_number(&text))).transpose()
        }
        InputCell::Time(..) | InputCell::TimeOfDay(..) | InputCell::Boolean(_) => {
            Err(not_a_number(&cell.into_sample()))
        }
        cell => cell.into_weight(),
    }
}

pub fn listed_row<'a>(row: &'a dyn Row, chosen: &ChosenColumns) -> Result<ListedRow<'a>, BadRow> {
    let name = |at: usize| row.cell(at).and_then(name).map_err(BadRow::in_column(at));
    let required = |at: usize, what: &str| {
        let cause = || format!("the {what} is empty or null; fill it in, or remove the row");
        name(at)?.ok_or_else(|| BadRow::in_column(at)(cause()))
    };
    let number = |at: usize| {
        let number = row.cell(at).and_then(|cell| number(cell, row));
        number.map_err(BadRow::in_column(at))
    };
    let other = Some(chosen.target).filter(|&at| at != chosen.source);
    Ok(ListedRow {
        line: row.line(),
        case: chosen.case.map(|at| required(at, "case")).transpose()?,
        vertex: required(chosen.source, "vertex's name")?,
        other: other.map_or(Ok(None), name)?,
        number: chosen.weight.map_or(Ok(None), number)?,
    })
}
