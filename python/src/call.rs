//! Calls into the engine: without the GIL, stopped by Ctrl-C, and with failures as exceptions.

use std::error::Error as _;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyFileNotFoundError, PyKeyError, PyMemoryError,
    PyOSError, PyValueError,
};
use pyo3::prelude::*;
use spinney::{Error, ErrorKind, Observer, Spelling};

pub const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// The exception for an error. If a frame raised one while it was read, that is the real cause, and keeps its type.
pub fn exception(error: Error) -> PyErr {
    if let Some(raised) = error.source().and_then(|it| it.downcast_ref::<PyErr>()) {
        return Python::attach(|py| raised.clone_ref(py));
    }
    let raise = match error.kind() {
        ErrorKind::Input | ErrorKind::Unsupported => PyValueError::new_err,
        ErrorKind::NotFound => PyFileNotFoundError::new_err,
        ErrorKind::Exists => PyFileExistsError::new_err,
        ErrorKind::Busy => PyBlockingIOError::new_err,
        ErrorKind::Memory => PyMemoryError::new_err,
        _ => PyOSError::new_err,
    };
    raise(error.message(Spelling::Python))
}

/// The same for a call that looks up a vertex, a version or a tag, and not a file.
pub fn lookup_exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::NotFound => PyKeyError::new_err(error.message(Spelling::Python)),
        ErrorKind::Exists => PyValueError::new_err(error.message(Spelling::Python)),
        _ => exception(error),
    }
}

/// Keeps what the engine says until Python can be told.
#[derive(Default)]
pub struct Listener {
    /// Each text, after the function of `spinney._warnings` that takes it.
    heard: Mutex<Vec<(&'static str, String)>>,
    interrupted: AtomicBool,
}

impl Observer for Listener {
    fn note(&self, text: &str) {
        self.heard.lock().push(("note", text.into()));
    }

    fn warn(&self, text: &str) {
        self.heard.lock().push(("warn", text.into()));
    }

    fn spelling(&self) -> Spelling {
        Spelling::Python
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }
}

/// A call of the engine.
pub trait Work<T>: FnOnce() -> spinney::Result<T> + Send {}

impl<T, F: FnOnce() -> spinney::Result<T> + Send> Work<T> for F {}

impl Listener {
    /// Asks the engine to stop soon.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    /// Runs work whose failure is an [`exception`].
    pub fn call<T: Send>(&self, py: Python<'_>, work: impl Work<T>) -> PyResult<T> {
        self.run(py, work)?.map_err(exception)
    }

    /// Runs work whose failure is a [`lookup_exception`].
    pub fn look_up<T: Send>(&self, py: Python<'_>, work: impl Work<T>) -> PyResult<T> {
        self.run(py, work)?.map_err(lookup_exception)
    }

    /// Runs work on another thread while this one listens for signals, as only the main one can.
    pub fn run<T: Send>(&self, py: Python<'_>, work: impl Work<T>) -> PyResult<spinney::Result<T>> {
        let mut signal = None;
        let joined = py.detach(|| {
            // Nothing is sent: the channel closes when the work ends, by a panic too.
            let (open, closed) = mpsc::channel::<()>();
            std::thread::scope(|scope| {
                let worker = scope.spawn(|| {
                    let _open = open;
                    work()
                });
                while closed.recv_timeout(SIGNAL_CHECKS) == Err(RecvTimeoutError::Timeout) {
                    if let Err(raised) = Python::attach(|py| py.check_signals()) {
                        signal = Some(raised);
                        self.interrupt();
                    }
                }
                worker.join()
            })
        });
        let outcome = joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        if let Some(raised) = signal {
            // Later calls may run.
            self.interrupted.store(false, Relaxed);
            return Err(raised);
        }
        self.tell_python(py)?;
        Ok(outcome)
    }

    /// Sends notes to the logger `spinney`, and warnings to `warnings`.
    pub fn tell_python(&self, py: Python<'_>) -> PyResult<()> {
        let heard = std::mem::take(&mut *self.heard.lock());
        for (function, text) in heard {
            (py.import("spinney._warnings")?).call_method1(function, (text,))?;
        }
        Ok(())
    }
}
