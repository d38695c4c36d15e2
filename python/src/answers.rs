//! The answers to one question about many vertices: a NumPy array of truths, counts or ids, or else a list.

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyList;
use spinney::Weight;
use spinney::internal::{Answer, AnswerKind};

pub fn to_python<'py>(
    py: Python<'py>,
    kind: AnswerKind,
    answers: Vec<Answer<'_>>,
) -> PyResult<Bound<'py, PyAny>> {
    let answers = answers.into_iter();
    match kind {
        AnswerKind::Truth => {
            let truths = answers.map(|answer| matches!(answer, Answer::Truth(true)));
            Ok(Vec::from_iter(truths).into_pyarray(py).into_any())
        }
        AnswerKind::Count | AnswerKind::Id => {
            let counts = answers.filter_map(|answer| match answer {
                Answer::Count(count) => Some(count as i64),
                Answer::Id(id) => Some(id),
                _ => None,
            });
            Ok(Vec::from_iter(counts).into_pyarray(py).into_any())
        }
        _ => {
            let objects = answers.map(|answer| object(py, kind, answer));
            objects.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
    }
}

/// A list, which has `None` for each question about an unknown name.
pub fn with_nulls<'py>(
    py: Python<'py>,
    kind: AnswerKind,
    answers: Vec<Option<Answer<'_>>>,
) -> PyResult<Bound<'py, PyAny>> {
    let objects =
        (answers.into_iter()).map(|answer| answer.map(|it| object(py, kind, it)).transpose());
    objects.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
}

fn object<'py>(
    py: Python<'py>,
    kind: AnswerKind,
    answer: Answer<'_>,
) -> PyResult<Bound<'py, PyAny>> {
    match answer {
        Answer::Truth(truth) => truth.into_bound_py_any(py),
        Answer::Count(count) => count.into_bound_py_any(py),
        Answer::Id(id) => id.into_bound_py_any(py),
        Answer::Label(label) => label.to_string().into_bound_py_any(py),
        Answer::Weight(Weight::Integer(value)) => value.into_bound_py_any(py),
        Answer::Weight(Weight::Real(value)) => value.into_bound_py_any(py),
        Answer::Names(names) => {
            Vec::from_iter(names.iter().map(ToString::to_string)).into_bound_py_any(py)
        }
        Answer::None if kind == AnswerKind::List => Ok(PyList::empty(py).into_any()),
        Answer::None => Ok(py.None().into_bound(py)),
    }
}
