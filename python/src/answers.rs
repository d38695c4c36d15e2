//! The answers to one question about many vertices: a NumPy array of truths, counts or ids, or else a list.

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyList;
use spinney::Weight;
use spinney::internal::{Answer, AnswerKind, Name};

/// An answer is `None` if its question was about an unknown name. Those that `may_be_null` make a list.
pub fn to_python(
    py: Python<'_>,
    kind: AnswerKind,
    answers: Vec<Option<Answer<'_>>>,
    may_be_null: bool,
) -> PyResult<Py<PyAny>> {
    let answers = answers.into_iter();
    match kind {
        AnswerKind::Truth if !may_be_null => {
            let truths = answers.map(|answer| matches!(answer, Some(Answer::Truth(true))));
            Vec::from_iter(truths).into_pyarray(py).into_py_any(py)
        }
        AnswerKind::Count | AnswerKind::Id if !may_be_null => {
            let counts = answers.filter_map(|answer| match answer? {
                Answer::Count(count) => Some(count as i64),
                Answer::Id(id) => Some(id),
                _ => None,
            });
            Vec::from_iter(counts).into_pyarray(py).into_py_any(py)
        }
        _ => {
            let objects = answers.map(|answer| answer.map(|it| object(py, kind, it)).transpose());
            objects.collect::<PyResult<Vec<_>>>()?.into_py_any(py)
        }
    }
}

fn object(py: Python<'_>, kind: AnswerKind, answer: Answer<'_>) -> PyResult<Py<PyAny>> {
    let name = |name| match name {
        Name::Negative(value) => value.into_py_any(py),
        Name::Natural(value) => value.into_py_any(py),
        Name::Text(text) => text.into_py_any(py),
    };
    match answer {
        Answer::Truth(truth) => truth.into_py_any(py),
        Answer::Count(count) => count.into_py_any(py),
        Answer::Id(id) => id.into_py_any(py),
        Answer::Label(label) => name(label),
        Answer::Weight(Weight::Integer(value)) => value.into_py_any(py),
        Answer::Weight(Weight::Real(value)) => value.into_py_any(py),
        Answer::Names(names) => {
            PyResult::<Vec<_>>::from_iter(names.into_iter().map(name))?.into_py_any(py)
        }
        Answer::None if kind == AnswerKind::List => PyList::empty(py).into_py_any(py),
        Answer::None => Ok(py.None()),
    }
}
