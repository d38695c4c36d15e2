//! Picks a lane for each request.
//!
//! One lane has the newest version, so that nothing else holds up or pushes out the usual questions.
//! Other versions and thresholds share one or two, and so do tables.

use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::timeout;

use crate::lane::{Lane, Turn};
use crate::memory::Shares;
use crate::parameters::{Choice, VersionChoice};
use crate::reply::Refusal;
use crate::view::{HeldView, ViewSlot};

/// How often a request that waits for a lane for tables asks for it again.
const REMINDER_INTERVAL: Duration = Duration::from_millis(250);

pub struct Lanes {
    pub newest: Arc<Lane>,
    /// A second view of the newest version, for quick questions. No long work keeps it from moving on.
    quick: ViewSlot,
    others: Vec<Arc<Lane>>,
    tables: Vec<Arc<Lane>>,
    /// Which lane gets the next request that has no reason to prefer one.
    next: AtomicUsize,
    /// Sent when a table finds no lane. Those that wait for their clients then give theirs up.
    pub demand: watch::Sender<()>,
}

impl Lanes {
    pub fn open(path: &Path, shares: &Shares) -> spinney::Result<Lanes> {
        let open = || Lane::open(path, &shares.lane);
        let some = || {
            (0..shares.lanes_of_a_kind)
                .map(|_| open())
                .collect::<spinney::Result<_>>()
        };
        let newest = open()?;
        Ok(Lanes {
            quick: ViewSlot::new(&newest.store),
            newest,
            others: some()?,
            tables: some()?,
            next: AtomicUsize::new(0),
            demand: watch::Sender::new(()),
        })
    }

    fn any_of<'a>(&self, lanes: &'a [Arc<Lane>]) -> &'a Arc<Lane> {
        &lanes[self.next.fetch_add(1, Relaxed) % lanes.len()]
    }

    /// A view of the newest version, which must be held only for a moment.
    pub async fn quick_view(&self, arrival: Instant) -> Result<HeldView, Refusal> {
        self.quick.get(&VersionChoice::Newest, arrival).await
    }

    /// The lane for a question about this graph.
    pub fn for_choice(&self, choice: &Choice) -> &Arc<Lane> {
        if choice.is_plain() {
            return &self.newest;
        }
        let holding = self
            .others
            .iter()
            .find(|lane| lane.view.holds(&choice.version));
        holding.unwrap_or_else(|| self.any_of(&self.others))
    }

    /// The turn of a lane for tables, unless all are taken.
    pub fn try_for_table(&self) -> Option<Turn> {
        let turn = self.tables.iter().find_map(Lane::try_turn);
        if turn.is_none() {
            self.demand.send_replace(());
        }
        turn
    }

    /// Waits for the turn of a lane for tables.
    pub async fn for_table(&self, deadline: Instant) -> Result<Turn, Refusal> {
        let mut queued = pin!(self.any_of(&self.tables).turn(deadline));
        loop {
            if let Some(turn) = self.try_for_table() {
                return Ok(turn);
            }
            if let Ok(turn) = timeout(REMINDER_INTERVAL, &mut queued).await {
                return turn;
            }
        }
    }

    /// See [`ViewSlot::sweep`]. The lanes for tables hold no view.
    pub fn sweep(&self) {
        self.quick.sweep();
        for lane in self.others.iter().chain([&self.newest]) {
            lane.view.sweep();
        }
    }
}
