//! Arrays to and from PyArrow, which pass with no copy.

use arrow_array::{ArrayRef, RecordBatch, make_array};
use arrow_pyarrow::{FromPyArrow, PyArrowType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use spinney::{Column, check_type};

use crate::call::exception;

/// The array of an object that has `__arrow_c_array__`, once it is checked.
pub fn import(array: &Bound<'_, PyAny>) -> PyResult<ArrayRef> {
    let refuse = |cause| PyValueError::new_err(format!("a column cannot be read: {cause}"));
    FromPyArrow::from_pyarrow_bound(array)
        .map(make_array)
        .map_err(refuse)
}

/// The same for a column that is read, whose type must fit. Messages call it `label`.
pub fn import_chosen(
    column: &Bound<'_, PyAny>,
    label: &str,
    is_for_record: bool,
) -> PyResult<ArrayRef> {
    let array = import(column)?;
    if check_type(array.data_type(), is_for_record).is_err() {
        return Err(PyTypeError::new_err(format!(
            "the data: {label} has the type {}, which holds neither numbers nor text; cast it, or choose another",
            column.getattr("type")?
        )));
    }
    Ok(array)
}

/// Some rows of a table, which Python gets as a record batch.
pub type Piece = PyArrowType<RecordBatch>;

pub fn piece(columns: Vec<Column>) -> Piece {
    let field = |column: Column| (column.name, column.into_array(), true);
    let batch = RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(field));
    PyArrowType(batch.expect("a piece has columns of one length"))
}

/// The vertices that an array names.
#[derive(Default)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub fn of(array: &Bound<'_, PyAny>) -> PyResult<Names> {
        let mut names = Names::default();
        let outcome =
            spinney::names_in(import_chosen(array, "a column of names", false)?, |name| {
                names.text.push_str(name);
                names.ends.push(names.text.len());
            });
        outcome.map(|()| names).map_err(exception)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let spans = [0].iter().chain(&self.ends).zip(&self.ends);
        spans.map(|(&start, &end)| &self.text[start..end])
    }
}
