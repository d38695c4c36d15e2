//! Turns Python's keywords into the engine's options, by the engine's own list of those.

use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::internal::NamedOptions;
use spinney::{Input, Options, ReplayOptions};

use crate::call::{Listener, NotFoundAs, exception};
use crate::frame::{PythonFrame, Raised};

/// A keyword's text, if it is given, as the engine's type.
pub fn parse<T: FromStr<Err = spinney::Error>>(text: Option<String>) -> PyResult<Option<T>> {
    let value = text.as_deref().map(str::parse).transpose();
    value.map_err(|error| exception(error, NotFoundAs::File))
}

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

    pub fn resources(&self, listener: &Arc<Listener>) -> PyResult<Options> {
        Ok(self.options::<Options>()?.observer(listener.clone()))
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
    pub fn into_input(self, raised: &Raised) -> Input<'static> {
        match self {
            Data::Files(paths) => Input::files(paths),
            Data::Frame(frame) => Input::frame(PythonFrame::new(frame, raised)),
        }
    }
}

#[derive(FromPyObject)]
pub struct VertexList {
    pub data: Data,
    pub columns: Option<String>,
}

#[derive(FromPyObject)]
pub struct GraphInput {
    pub data: Data,
    pub settings: Settings,
    pub vertices: Option<VertexList>,
    pub ids: bool,
    pub previous: Option<Data>,
}
