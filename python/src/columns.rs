//! The engine's columns as NumPy arrays. Text is its bytes and the offset at which each value ends.

use numpy::IntoPyArray;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::{Column, Values};

/// Some rows of a table: its columns by name, each with its rows that are null.
pub type Piece<'py> = Bound<'py, PyDict>;

pub fn piece_to_python(py: Python<'_>, columns: Vec<Column>) -> PyResult<Piece<'_>> {
    let piece = PyDict::new(py);
    for column in columns {
        let values = column_to_python(py, column.values)?;
        piece.set_item(column.name, (values, column.nulls.into_pyarray(py)))?;
    }
    Ok(piece)
}

pub fn table_to_python(py: Python<'_>, pieces: Vec<Vec<Column>>) -> PyResult<Vec<Piece<'_>>> {
    pieces
        .into_iter()
        .map(|columns| piece_to_python(py, columns))
        .collect()
}

pub fn column_to_python(py: Python<'_>, values: Values) -> PyResult<Bound<'_, PyAny>> {
    Ok(match values {
        Values::Signed(values) => values.into_pyarray(py).into_any(),
        Values::Unsigned(values) => values.into_pyarray(py).into_any(),
        Values::Real(values) => values.into_pyarray(py).into_any(),
        Values::Text(text, ends) => {
            let ends: Vec<i64> = ends.into_iter().map(|end| end as i64).collect();
            (text.into_bytes().into_pyarray(py), ends.into_pyarray(py))
                .into_pyobject(py)?
                .into_any()
        }
        _ => {
            return Err(PyTypeError::new_err(
                "the table has a column of an unknown type",
            ));
        }
    })
}
