//! Tells the engine when work is no longer wanted.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;
use spinney::{Observer, Spelling};

/// Held by whoever waits for some work. Dropping it stops the work.
#[derive(Default)]
pub struct Interest(Arc<AtomicBool>);

impl Interest {
    /// What stops the work once this is dropped, or at a deadline.
    pub fn stop(&self, deadline: Option<Instant>) -> Stop {
        Stop {
            is_unwanted: self.0.clone(),
            deadline,
        }
    }
}

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// When some work must stop.
#[derive(Clone)]
pub struct Stop {
    is_unwanted: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

impl Stop {
    pub fn is_due(&self) -> bool {
        self.is_unwanted.load(Relaxed)
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() > deadline)
    }
}

/// The observer of a lane or of the writer. It drops notes, and passes a warning on unless it repeats the last.
pub struct WorkObserver {
    /// That of the work in hand.
    pub stop: Mutex<Option<Stop>>,
    owner: Option<Arc<dyn Observer>>,
    last_warning: Mutex<String>,
}

impl WorkObserver {
    pub fn new(owner: Option<Arc<dyn Observer>>) -> Arc<WorkObserver> {
        Arc::new(WorkObserver {
            stop: Mutex::default(),
            owner,
            last_warning: Mutex::default(),
        })
    }
}

impl Observer for WorkObserver {
    fn spelling(&self) -> Spelling {
        Spelling::Command
    }

    fn warn(&self, text: &str) {
        let last = std::mem::replace(&mut *self.last_warning.lock(), text.into());
        if let Some(owner) = self.owner.as_ref().filter(|_| last != text) {
            owner.warn(text);
        }
    }

    fn interrupted(&self) -> bool {
        self.stop.lock().as_ref().is_some_and(Stop::is_due)
    }
}
