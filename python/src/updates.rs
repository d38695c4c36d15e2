//! `Updates` of `spinney/_updates.py` as a batch, for a store to apply or a snapshot to try out.

use std::str::FromStr;

use pyo3::prelude::*;
use spinney::{Batch, Op};

use crate::arrays::Names;
use crate::call::{Listener, exception};
use crate::frame::PythonFrame;
use crate::options::Settings;

/// A frame of edges, and how to read it.
#[derive(FromPyObject)]
struct Edges(Py<PyAny>, Settings);

#[derive(FromPyObject)]
struct Rule<'py> {
    word: String,
    ends: Bound<'py, PyAny>,
    weight: Option<String>,
}

#[derive(FromPyObject)]
pub struct Updates<'py> {
    remove_vertices: Bound<'py, PyAny>,
    deletes: Option<Edges>,
    add_vertices: Bound<'py, PyAny>,
    inserts: Option<Edges>,
    rules: Vec<Rule<'py>>,
    time: Option<String>,
    window: Option<String>,
}

impl Updates<'_> {
    /// `read_frame` is the store's or the snapshot's. The frames' warnings come now, so one that is
    /// an error stops the write.
    pub fn into_batch(
        self,
        py: Python<'_>,
        listener: &Listener,
        read_frame: impl Fn(PythonFrame, &spinney::ReadOptions, Op, &mut Batch) -> spinney::Result<()>
        + Sync,
    ) -> PyResult<Batch> {
        let read = |edges: Option<Edges>, op: Op, batch: &mut Batch| {
            let Some(Edges(frame, how)) = edges else {
                return Ok(());
            };
            let how = how.options()?;
            listener.call(py, || read_frame(PythonFrame::new(frame), &how, op, batch))
        };
        let mut batch = Batch::new();
        batch.time(parse::<spinney::Time>(self.time)?);
        if let Some(window) = parse(self.window)? {
            batch.window(window);
        }
        for name in Names::of(&self.remove_vertices)?.iter() {
            batch.remove_vertex(name);
        }
        read(self.deletes, Op::Delete, &mut batch)?;
        for name in Names::of(&self.add_vertices)?.iter() {
            batch.add_vertex(name);
        }
        read(self.inserts, Op::Insert, &mut batch)?;
        for rule in self.rules {
            let ends = Names::of(&rule.ends)?;
            let mut ends = ends.iter();
            let [u, v] = [(); 2].map(|()| ends.next().unwrap_or_default());
            match (rule.word.as_str(), parse::<spinney::Weight>(rule.weight)?) {
                ("same", Some(weight)) => batch.same_weighted(u, v, weight),
                ("same", None) => batch.same(u, v),
                ("apart", _) => batch.apart(u, v),
                _ => batch.forget(u, v),
            };
        }
        Ok(batch)
    }
}

/// A keyword's text, if it is given, as the engine's type.
fn parse<T: FromStr<Err = spinney::Error>>(text: Option<String>) -> PyResult<Option<T>> {
    text.as_deref()
        .map(str::parse)
        .transpose()
        .map_err(exception)
}
