//! A context's threads. The child of a `fork` inherits none of them, so it starts its own.

use std::sync::Arc;

use parking_lot::Mutex;
use rayon::ThreadPool;
use spinney_base::Result;

/// A thread pool that each process starts on first use.
#[derive(Default)]
pub struct LazyThreadPool(Mutex<Option<Started>>);

struct Started {
    process: u32,
    threads: Arc<ThreadPool>,
}

impl LazyThreadPool {
    /// This process's threads, which `start` makes if there are none.
    pub fn get_or_start(
        &self,
        start: impl FnOnce() -> Result<ThreadPool>,
    ) -> Result<Arc<ThreadPool>> {
        let process = std::process::id();
        let mut started = self.0.lock();
        if let Some(own) = started.as_ref().filter(|pool| pool.process == process) {
            return Ok(own.threads.clone());
        }
        let threads = Arc::new(start()?);
        *started = Some(Started {
            process,
            threads: threads.clone(),
        });
        Ok(threads)
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            // Stopping a pool takes locks that the parent's threads may have held at the fork.
            std::mem::forget(self.threads.clone());
        }
    }
}
