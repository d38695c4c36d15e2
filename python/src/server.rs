//! A running server.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use spinney_server::ServeOptions;

use crate::call::Listener;
use crate::options::Settings;
use crate::snapshot::Supply;

#[pyclass(frozen)]
pub struct Server {
    /// `None` once it has stopped.
    running: Mutex<Option<spinney_server::Server>>,
    address: String,
    /// The process whose threads run it. The child of a `fork` has none to stop.
    process: u32,
    listener: Arc<Listener>,
}

impl Server {
    fn take(&self) -> Option<spinney_server::Server> {
        let running = self.running.lock().take();
        if self.process == std::process::id() {
            return running;
        }
        std::mem::forget(running);
        None
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.take();
    }
}

#[pymethods]
impl Server {
    fn address(&self) -> &str {
        &self.address
    }

    fn stop(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| drop(self.take()));
        self.listener.tell_python(py)
    }
}

/// Where to listen and what to allow, as the keywords of `serve` say.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Serving {
    listen: String,
    token_file: Option<PathBuf>,
    time_limit: f64,
    write: bool,
    keep: Option<u64>,
}

#[pyfunction]
pub fn serve(
    py: Python<'_>,
    path: PathBuf,
    serving: Serving,
    supply: Option<&Supply>,
    settings: Settings,
) -> PyResult<Server> {
    let (options, listener) = settings.resources()?;
    let mut how = ServeOptions::default();
    how.listen = serving.listen;
    how.token_file = serving.token_file;
    how.write = serving.write;
    how.keep = serving.keep;
    how.supply = supply.map(|supply| supply.0.clone());
    how.time_limit = Duration::try_from_secs_f64(serving.time_limit).map_err(|_| {
        PyValueError::new_err("time_limit is a number of seconds, and not negative")
    })?;
    let running = listener.call(py, || spinney_server::Server::start(path, how, &options))?;
    Ok(Server {
        address: running.address().to_string(),
        running: Mutex::new(Some(running)),
        process: std::process::id(),
        listener,
    })
}
