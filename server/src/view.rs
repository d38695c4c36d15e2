//! A view of one version, which is moved on when a request finds it out of date.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use spinney::internal::Publication;
use spinney::{Snapshot, Store, Weight};
use tokio::sync::{OwnedRwLockReadGuard, RwLock};
use tokio::task::spawn_blocking;

use crate::parameters::VersionChoice;
use crate::reply::Refusal;

/// One version, as it was published at some moment.
pub struct View {
    pub snapshot: Snapshot,
    version: VersionChoice,
    publication: Publication,
    /// Whatever was committed before this is in it.
    opened: Instant,
    /// The same version at the last threshold that was asked for.
    restricted: Mutex<Option<(Weight, Snapshot)>>,
}

/// A view that is not moved on while this lasts.
pub type HeldView = OwnedRwLockReadGuard<Option<View>, View>;

impl View {
    /// Opens a version, with what an `earlier` view has read if that helps. It blocks.
    fn open(store: &Store, version: VersionChoice, earlier: Option<View>) -> spinney::Result<View> {
        let opened = Instant::now();
        let publication = store.publication();
        let at = version.name(store)?;
        let snapshot = match earlier.map(View::into_snapshot) {
            Some(earlier) => earlier.moved_to(at.as_deref())?,
            None => store.snapshot(at.as_deref())?,
        };
        snapshot.warm_up()?;
        Ok(View {
            snapshot,
            version,
            publication: publication?,
            opened,
            restricted: Mutex::default(),
        })
    }

    fn into_snapshot(self) -> Snapshot {
        self.snapshot
    }

    /// Whether it is of this version, and has all that was committed before `arrival`.
    fn suits(&self, version: &VersionChoice, arrival: Instant) -> bool {
        self.version == *version && (self.opened > arrival || self.publication.is_current())
    }

    /// The version at a threshold, or with all its edges.
    pub fn at(&self, threshold: Option<Weight>) -> spinney::Result<Snapshot> {
        let Some(threshold) = threshold else {
            return Ok(self.snapshot.clone());
        };
        let mut last = self.restricted.lock();
        let snapshot = match last.take().filter(|(old, _)| *old == threshold) {
            Some((_, snapshot)) => snapshot,
            None => self.snapshot.at_threshold(threshold)?,
        };
        *last = Some((threshold, snapshot.clone()));
        Ok(snapshot)
    }
}

/// The place of one view of a store.
pub struct ViewSlot {
    store: Store,
    view: Arc<RwLock<Option<View>>>,
}

impl ViewSlot {
    pub fn new(store: &Store) -> ViewSlot {
        ViewSlot {
            store: store.clone(),
            view: Arc::default(),
        }
    }

    /// A view of this version with all that was committed before `arrival`. The requests after a commit share one.
    pub async fn get(
        &self,
        version: &VersionChoice,
        arrival: Instant,
    ) -> Result<HeldView, Refusal> {
        let suits = |view: &Option<View>| {
            view.as_ref()
                .is_some_and(|view| view.suits(version, arrival))
        };
        let mut held = self.view.clone().read_owned().await;
        if !suits(&held) {
            drop(held);
            let mut slot = self.view.clone().write_owned().await;
            if !suits(&slot) {
                let (store, version) = (self.store.clone(), version.clone());
                let opening = spawn_blocking(move || {
                    *slot = Some(View::open(&store, version, slot.take())?);
                    spinney::Result::Ok(slot)
                });
                slot = opening.await.map_err(Refusal::bug)??;
            }
            held = slot.downgrade();
        }
        OwnedRwLockReadGuard::try_map(held, Option::as_ref)
            .map_err(|_| Refusal::bug("a view is missing"))
    }

    /// The same if that takes no waiting.
    pub fn get_at_once(&self, version: &VersionChoice, arrival: Instant) -> Option<HeldView> {
        let held = self.view.clone().try_read_owned().ok()?;
        OwnedRwLockReadGuard::try_map(held, |view| {
            view.as_ref().filter(|view| view.suits(version, arrival))
        })
        .ok()
    }

    /// Whether its view was of this version when it was opened.
    pub fn holds(&self, version: &VersionChoice) -> bool {
        (self.view.try_read())
            .is_ok_and(|view| view.as_ref().is_some_and(|view| view.version == *version))
    }

    /// Starts to move on a view that is out of date and not in use, or drops it if its version is gone.
    pub fn sweep(&self) {
        let Ok(mut slot) = self.view.clone().try_write_owned() else {
            return;
        };
        let Some(stale) = slot.take_if(|view| !view.publication.is_current()) else {
            return;
        };
        let store = self.store.clone();
        spawn_blocking(move || {
            // Finding the version at a time reads the whole journal, so that waits for a request.
            if !matches!(stale.version, VersionChoice::AtTime(_)) {
                *slot = View::open(&store, stale.version.clone(), Some(stale)).ok();
            }
        });
    }
}
