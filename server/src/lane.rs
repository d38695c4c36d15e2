//! A lane: a share of the memory with threads of its own, which holds one version and does one long
//! piece of work at a time.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use spinney::{Options, Store};
use tokio::sync::{Mutex, OwnedMutexGuard, Semaphore};
use tokio::time::timeout_at;

use crate::limits;
use crate::reply::Refusal;
use crate::stop::{Stop, WorkObserver};
use crate::view::ViewSlot;

pub struct Lane {
    pub store: Store,
    pub view: ViewSlot,
    observer: Arc<WorkObserver>,
    /// Held by the long work in hand.
    working: Arc<Mutex<()>>,
    waiting: Semaphore,
}

/// The right to work in a lane.
pub struct Turn {
    pub lane: Arc<Lane>,
    _working: OwnedMutexGuard<()>,
}

impl Turn {
    /// The lane's store, whose work from now on stops as said.
    pub fn store_until(&self, stop: Stop) -> &Store {
        *self.lane.observer.stop.lock() = Some(stop);
        &self.lane.store
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *self.lane.observer.stop.lock() = None;
    }
}

impl Lane {
    pub fn open(path: &Path, options: &Options) -> spinney::Result<Arc<Lane>> {
        let observer = WorkObserver::new(options.observer.clone());
        let options = options.clone().observer(observer.clone());
        let store = Store::open(path, &options.most_listed(limits::LISTED_NAMES))?;
        Ok(Arc::new(Lane {
            view: ViewSlot::new(&store),
            store,
            observer,
            working: Arc::default(),
            waiting: Semaphore::new(limits::WAITING),
        }))
    }

    /// The turn, if nobody has it.
    pub fn try_turn(self: &Arc<Self>) -> Option<Turn> {
        Some(Turn {
            _working: self.working.clone().try_lock_owned().ok()?,
            lane: self.clone(),
        })
    }

    /// Waits for the turn, unless the queue is full or the deadline comes first.
    pub async fn turn(self: &Arc<Self>, deadline: Instant) -> Result<Turn, Refusal> {
        let place = self.waiting.try_acquire();
        let _place = place.map_err(|_| Refusal::busy("too many requests are waiting"))?;
        let working = timeout_at(deadline.into(), self.working.clone().lock_owned()).await;
        Ok(Turn {
            _working: working.map_err(|_| Refusal::out_of_time())?,
            lane: self.clone(),
        })
    }
}
