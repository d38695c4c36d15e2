//! A table that the engine makes on a thread of its own, while Python takes it piece by piece.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;

use parking_lot::Mutex;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use spinney::{ErrorKind, Output};

use crate::arrays::{Piece, piece};
use crate::call::{Listener, SIGNAL_CHECKS};

/// How far the engine may run ahead of the reader.
const WAITING_PIECES: usize = 2;

struct Worker {
    pieces: Receiver<Piece>,
    thread: JoinHandle<PyResult<()>>,
}

/// An iterator of pieces, of which the first has no row. Dropping it stops the work.
#[pyclass]
pub struct PieceStream {
    /// `None` once the work has ended. The lock is there only because a class must be `Sync`.
    worker: Mutex<Option<Worker>>,
    listener: Arc<Listener>,
    /// The process that has the thread. The child of a `fork` does not.
    process: u32,
}

impl PieceStream {
    /// Starts `work`, which must stop when `listener` is interrupted. No other work may have that listener.
    pub fn start(
        listener: Arc<Listener>,
        work: impl FnOnce(Output<'static>) -> PyResult<()> + Send + 'static,
    ) -> PyResult<PieceStream> {
        let (sender, pieces) = mpsc::sync_channel(WAITING_PIECES);
        let dropped =
            |_| spinney::internal::error(ErrorKind::ClosedPipe, "the stream is no longer read");
        let output =
            Output::try_columns(move |columns| sender.send(piece(columns)).map_err(dropped));
        let thread = std::thread::Builder::new().spawn(|| work(output))?;
        Ok(PieceStream {
            worker: Mutex::new(Some(Worker { pieces, thread })),
            listener,
            process: std::process::id(),
        })
    }

    /// Waits for the next piece, or for a signal's exception.
    fn receive(&mut self, py: Python<'_>) -> PyResult<Option<Piece>> {
        let Some(Worker { pieces, .. }) = self.worker.get_mut() else {
            return Ok(None);
        };
        loop {
            py.check_signals()?;
            let pieces = &mut *pieces;
            match py.detach(move || pieces.recv_timeout(SIGNAL_CHECKS)) {
                Ok(piece) => return Ok(Some(piece)),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Waits for the work's outcome. The GIL is released, since the work may need it for its input.
    fn join(&mut self, py: Python<'_>) -> std::thread::Result<PyResult<()>> {
        let Some(Worker { pieces, thread }) = self.worker.get_mut().take() else {
            return Ok(Ok(()));
        };
        drop(pieces);
        py.detach(|| thread.join())
    }

    /// Ends the work even if it has no piece ready. Its scratch files are gone when this returns.
    fn stop(&mut self, py: Python<'_>) {
        self.listener.interrupt();
        drop(self.join(py));
    }
}

#[pymethods]
impl PieceStream {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Piece>> {
        if self.process != std::process::id() {
            return Err(PyOSError::new_err(
                "this stream was started before a fork; read it in the process that started it",
            ));
        }
        let piece = self.receive(py).inspect_err(|_| self.stop(py))?;
        self.listener.tell_python(py)?;
        if piece.is_none() {
            (self.join(py)).unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(piece)
    }
}

impl Drop for PieceStream {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            Python::attach(|py| self.stop(py));
        } else {
            std::mem::forget(self.worker.get_mut().take());
        }
    }
}
