//! A lane: a share of the memory with threads of its own, which holds one version and does one long
//! piece of work at a time.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;
use spinney::internal::Publication;
use spinney::{Observer, Options, Snapshot, Store, Weight};
use tokio::sync::{self, OwnedMutexGuard, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::timeout_at;

use crate::limits;
use crate::parameters::{Choice, VersionChoice};
use crate::reply::Refusal;

type Result<T, E = spinney::Error> = std::result::Result<T, E>;

/// One version, as it was published at some moment.
pub struct View {
    pub snapshot: Arc<Snapshot>,
    version: VersionChoice,
    publication: Publication,
    /// Whatever was committed before this is in it.
    opened: Instant,
    /// The same version at the last threshold that was asked for.
    restricted: Mutex<Option<(Weight, Arc<Snapshot>)>>,
}

impl View {
    /// The version at a threshold, or with all its edges.
    fn at(&self, threshold: Option<Weight>) -> Result<Arc<Snapshot>> {
        let Some(threshold) = threshold else {
            return Ok(self.snapshot.clone());
        };
        let mut last = self.restricted.lock();
        let snapshot = match last.take().filter(|(old, _)| *old == threshold) {
            Some((_, snapshot)) => snapshot,
            None => Arc::new(self.snapshot.at_threshold(threshold)?),
        };
        *last = Some((threshold, snapshot.clone()));
        Ok(snapshot)
    }
}

/// When a lane's work must stop.
#[derive(Clone)]
pub enum Stop {
    At(Instant),
    /// Once this is set.
    On(Arc<AtomicBool>),
}

/// A lane's observer. It stops work that is no longer wanted, and passes on the first warning alone.
struct LaneObserver {
    stop: Mutex<Option<Stop>>,
    owner: Mutex<Option<Arc<dyn Observer>>>,
}

impl Observer for LaneObserver {
    fn spelling(&self) -> spinney::Spelling {
        spinney::Spelling::Command
    }

    fn warn(&self, text: &str) {
        if let Some(owner) = self.owner.lock().take() {
            owner.warn(text);
        }
    }

    fn interrupted(&self) -> bool {
        match &*self.stop.lock() {
            Some(Stop::At(deadline)) => Instant::now() > *deadline,
            Some(Stop::On(flag)) => flag.load(Relaxed),
            None => false,
        }
    }
}

pub struct Lane {
    pub store: Store,
    observer: Arc<LaneObserver>,
    view: Mutex<Option<Arc<View>>>,
    /// Held while a view is opened, so that the requests after a commit share one.
    opening: Arc<sync::Mutex<()>>,
    /// Held by the long work in hand.
    working: Arc<sync::Mutex<()>>,
    waiting: Semaphore,
}

/// The right to work in a lane.
pub struct Turn {
    lane: Arc<Lane>,
    _working: OwnedMutexGuard<()>,
}

impl Drop for Turn {
    fn drop(&mut self) {
        *self.lane.observer.stop.lock() = None;
    }
}

impl Lane {
    pub fn open(path: &Path, options: &Options) -> Result<Arc<Lane>> {
        let observer = Arc::new(LaneObserver {
            stop: Mutex::default(),
            owner: Mutex::new(options.observer.clone()),
        });
        let options = options.clone().observer(observer.clone());
        Ok(Arc::new(Lane {
            store: Store::open(path, &options.most_listed(limits::LISTED_NAMES))?,
            observer,
            view: Mutex::default(),
            opening: Arc::default(),
            working: Arc::default(),
            waiting: Semaphore::new(limits::WAITING),
        }))
    }

    /// Opens a version, and keeps nothing.
    pub fn snapshot(&self, version: &VersionChoice) -> Result<Snapshot> {
        match version {
            VersionChoice::Newest => self.store.snapshot(None),
            VersionChoice::Named(at) => self.store.snapshot(Some(at)),
            VersionChoice::AtTime(time) => self
                .store
                .snapshot(Some(&self.store.version_at(*time)?.to_string())),
        }
    }

    /// Whether its view was of this version when it was opened.
    pub fn holds(&self, version: &VersionChoice) -> bool {
        (self.view.lock().as_ref()).is_some_and(|view| view.version == *version)
    }

    /// Its view, if that is of this version and has all that was committed before `arrival`.
    fn fresh_view(&self, version: &VersionChoice, arrival: Instant) -> Option<Arc<View>> {
        let view = self.view.lock().clone()?;
        let is_fresh = || view.opened > arrival || view.publication.is_current();
        (view.version == *version && is_fresh()).then_some(view)
    }

    /// The same, or else a new one. It blocks, and is called with `opening` held.
    fn open_view(&self, version: &VersionChoice, arrival: Instant) -> Result<Arc<View>> {
        if let Some(view) = self.fresh_view(version, arrival) {
            return Ok(view);
        }
        self.let_go();
        let opened = Instant::now();
        let publication = self.store.publication();
        let snapshot = self.snapshot(version)?;
        snapshot.warm_up()?;
        let view = Arc::new(View {
            snapshot: Arc::new(snapshot),
            version: version.clone(),
            publication: publication?,
            opened,
            restricted: Mutex::default(),
        });
        *self.view.lock() = Some(view.clone());
        Ok(view)
    }

    /// A view of the newest version, for a quick question. It does not wait for long work.
    pub async fn newest(self: &Arc<Self>, arrival: Instant) -> Result<Arc<View>, Refusal> {
        if let Some(view) = self.fresh_view(&VersionChoice::Newest, arrival) {
            return Ok(view);
        }
        let opening = self.opening.clone().lock_owned().await;
        if let Some(view) = self.fresh_view(&VersionChoice::Newest, arrival) {
            return Ok(view);
        }
        let lane = self.clone();
        let opened = spawn_blocking(move || {
            let _opening = opening;
            lane.open_view(&VersionChoice::Newest, arrival)
        });
        Ok(opened.await.map_err(Refusal::bug)??)
    }

    fn let_go(&self) {
        // The files are closed after the lock is released.
        let _view = self.view.lock().take();
    }

    /// Drops a view that is out of date, and with it any files that a compaction has removed.
    pub fn let_go_if_stale(&self) {
        let _view = self
            .view
            .lock()
            .take_if(|view| !view.publication.is_current());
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

impl Turn {
    /// The lane, whose work from now on stops as said.
    pub fn lane_until(&self, stop: Stop) -> &Lane {
        *self.lane.observer.stop.lock() = Some(stop);
        &self.lane
    }

    /// The graph that a request chose, through the lane's view. It blocks.
    pub fn graph(&self, choice: &Choice, arrival: Instant) -> Result<Arc<Snapshot>> {
        let _opening = self.lane.opening.blocking_lock();
        self.lane
            .open_view(&choice.version, arrival)?
            .at(choice.threshold)
    }
}
