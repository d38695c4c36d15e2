//! Calls into the engine: without the GIL, stopped by Ctrl-C, and with failures as exceptions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyFileNotFoundError, PyKeyError, PyMemoryError,
    PyOSError, PyTypeError, PyValueError,
};
use pyo3::prelude::*;
use spinney::{Error, ErrorKind, Observer, Spelling};

pub const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// How the engine's message starts and what it says, if a column in memory has a type that holds no names.
const IN_MEMORY: &str = "the data";
const WRONG_TYPE: &str = "neither numbers nor text";

/// The exception for something that a call does not find: `FileNotFoundError` or `KeyError`.
#[derive(Clone, Copy, PartialEq)]
pub enum NotFoundAs {
    File,
    Key,
}

pub fn exception(error: Error, not_found_as: NotFoundAs) -> PyErr {
    let message = error.message(Spelling::Python);
    let raise = match error.kind() {
        ErrorKind::Input if message.starts_with(IN_MEMORY) && message.contains(WRONG_TYPE) => {
            PyTypeError::new_err
        }
        ErrorKind::Input | ErrorKind::Unsupported => PyValueError::new_err,
        ErrorKind::NotFound if not_found_as == NotFoundAs::Key => PyKeyError::new_err,
        ErrorKind::NotFound => PyFileNotFoundError::new_err,
        ErrorKind::Exists if not_found_as == NotFoundAs::Key => PyValueError::new_err,
        ErrorKind::Exists => PyFileExistsError::new_err,
        ErrorKind::Busy => PyBlockingIOError::new_err,
        ErrorKind::Memory => PyMemoryError::new_err,
        _ => PyOSError::new_err,
    };
    raise(message)
}

enum Message {
    Note(String),
    Warning(String),
}

/// Keeps what the engine says until Python can be told.
#[derive(Default)]
pub struct Listener {
    heard: Mutex<Vec<Message>>,
    interrupted: AtomicBool,
}

impl Observer for Listener {
    fn note(&self, text: &str) {
        self.heard.lock().push(Message::Note(text.into()));
    }

    fn warn(&self, text: &str) {
        self.heard.lock().push(Message::Warning(text.into()));
    }

    fn spelling(&self) -> Spelling {
        Spelling::Python
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }
}

impl Listener {
    /// Asks the engine to stop soon.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    /// Lets later calls run.
    fn resume(&self) {
        self.interrupted.store(false, Relaxed);
    }

    /// Runs work on another thread while this one listens for signals, as only the main one can.
    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        not_found_as: NotFoundAs,
        work: impl FnOnce() -> spinney::Result<T> + Send,
    ) -> PyResult<T> {
        let done = Mutex::new(false);
        let finished = Condvar::new();
        let mut signal = None;
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let worker = scope.spawn(|| {
                    let outcome = work();
                    *done.lock() = true;
                    finished.notify_one();
                    outcome
                });
                while finished
                    .wait_while_for(&mut done.lock(), |done| !*done, SIGNAL_CHECKS)
                    .timed_out()
                    && !worker.is_finished()
                {
                    if let Err(raised) = Python::attach(|py| py.check_signals()) {
                        signal = Some(raised);
                        self.interrupt();
                    }
                }
                worker
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        if let Some(raised) = signal {
            self.resume();
            return Err(raised);
        }
        self.tell_python(py)?;
        outcome.map_err(|error| exception(error, not_found_as))
    }

    /// Sends notes to the logger `spinney`, and warnings to `warnings`.
    pub fn tell_python(&self, py: Python<'_>) -> PyResult<()> {
        let heard = std::mem::take(&mut *self.heard.lock());
        for message in heard {
            match message {
                Message::Warning(text) => py
                    .import("spinney._warnings")?
                    .call_method1("warn", (text,)),
                Message::Note(text) => py
                    .import("logging")?
                    .call_method1("getLogger", ("spinney",))?
                    .call_method1("info", (text,)),
            }?;
        }
        Ok(())
    }
}
