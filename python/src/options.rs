//! Turns Python's keywords into the engine's options, by the engine's own list of those.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::internal::NamedOptions;
use spinney::{IngestOptions, Input, Options, ReplayOptions};

use crate::call::Listener;
use crate::frame::PythonFrame;

/// `Settings` of `spinney/_types.py`: each field that is given, with the texts of its values.
pub struct Settings(Vec<(String, Vec<OsString>)>);

impl FromPyObject<'_, '_> for Settings {
    type Error = PyErr;

    fn extract(settings: Borrowed<'_, '_, PyAny>) -> PyResult<Settings> {
        let texts = |value: Bound<'_, PyAny>| match value.extract::<bool>() {
            Ok(switch) => Ok(vec![switch.to_string().into()]),
            Err(_) => (value.extract()).or_else(|_| Ok::<_, PyErr>(vec![value.str()?.extract()?])),
        };
        let settings = settings.cast::<PyDict>()?;
        let given = settings.iter().filter(|(_, value)| !value.is_none());
        let fields = given.map(|(field, value)| Ok((field.extract()?, texts(value)?)));
        fields.collect::<PyResult<_>>().map(Settings)
    }
}

impl Settings {
    /// The options of one kind among them.
    pub fn options<T: NamedOptions>(&self) -> PyResult<T> {
        let mut options = T::default();
        for (field, texts) in &self.0 {
            let Some(option) = T::NAMED.iter().find(|option| option.field == field) else {
                continue;
            };
            for text in texts {
                let refuse = |cause| format!("{field}='{}': {cause}", text.display());
                (option.set)(&mut options, text)
                    .map_err(|cause| PyValueError::new_err(refuse(cause)))?;
            }
        }
        Ok(options)
    }

    /// The options for the engine's work, and a new listener that hears it.
    pub fn resources(&self) -> PyResult<(Options, Arc<Listener>)> {
        let listener = Arc::<Listener>::default();
        Ok((
            self.options::<Options>()?.observer(listener.clone()),
            listener,
        ))
    }

    pub fn ingest(&self) -> PyResult<IngestOptions> {
        Ok(self.options::<IngestOptions>()?.read(self.options()?))
    }

    pub fn replay(&self) -> PyResult<ReplayOptions> {
        Ok(self.options::<ReplayOptions>()?.read(self.options()?))
    }
}

/// Paths, or a frame.
#[derive(FromPyObject)]
pub enum Data {
    Files(Vec<PathBuf>),
    Frame(Py<PyAny>),
}

impl Data {
    pub fn into_input(self) -> Input<'static> {
        match self {
            Data::Files(paths) => Input::files(paths),
            Data::Frame(frame) => Input::frame(PythonFrame::new(frame)),
        }
    }
}

#[derive(FromPyObject)]
struct VertexList {
    data: Data,
    columns: Option<String>,
}

/// `GraphInput` of `spinney/_types.py`.
#[derive(FromPyObject)]
struct GraphInput {
    data: Data,
    settings: Settings,
    vertices: Option<VertexList>,
    ids: bool,
    previous: Option<Data>,
}

/// A graph as the engine takes it, and the listener that hears it read.
pub struct Graph {
    pub input: Input<'static>,
    pub how: IngestOptions,
    pub options: Options,
    pub listener: Arc<Listener>,
}

impl FromPyObject<'_, '_> for Graph {
    type Error = PyErr;

    fn extract(graph: Borrowed<'_, '_, PyAny>) -> PyResult<Graph> {
        let graph: GraphInput = graph.extract()?;
        let (options, listener) = graph.settings.resources()?;
        let mut input = graph.data.into_input();
        if let Some(list) = graph.vertices {
            input = input.with_vertices(list.data.into_input(), list.columns);
        }
        if let Some(table) = graph.previous {
            input = input.with_previous(table.into_input());
        }
        Ok(Graph {
            input,
            how: graph.settings.ingest()?.ids(graph.ids),
            options,
            listener,
        })
    }
}
