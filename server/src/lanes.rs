//! Divides the memory among lanes, and picks one for each request.
//!
//! One lane has the newest version, so that nothing else holds up or pushes out the usual questions.
//! Other versions and thresholds share one or two, and so do exports.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use spinney::internal::{default_cap, error};
use spinney::{ErrorKind, Options, Result};

use crate::buffers::Buffers;
use crate::lane::{Lane, Turn};
use crate::limits;
use crate::parameters::Choice;

/// Connections, and the server's own threads.
const FIXED_BYTES: u64 = 16 << 20;
/// The buffers take one of this many parts of the cap, and at least what one request may need.
const BUFFER_SHARE: u64 = 16;
const LEAST_BUFFER_BYTES: u64 = (limits::BODY_BYTES + limits::ANSWER_BYTES) as u64;
const LEAST_LANE_BYTES: u64 = 40 << 20;
/// The second lanes for other versions and for exports are added once each of the five gets this much.
const ROOMY_LANE_BYTES: u64 = 256 << 20;
/// A lane has a thread for each so many bytes, up to the number asked for.
const BYTES_PER_THREAD: u64 = 40 << 20;

pub struct Lanes {
    pub newest: Arc<Lane>,
    others: Vec<Arc<Lane>>,
    /// Which of those gets the next version that neither holds.
    next_other: AtomicUsize,
    exports: Vec<Arc<Lane>>,
    pub buffers: Buffers,
}

impl Lanes {
    pub fn open(path: &Path, options: &Options) -> Result<Lanes> {
        let cap = options.memory.unwrap_or_else(default_cap);
        let buffer_bytes = LEAST_BUFFER_BYTES.max(cap / BUFFER_SHARE);
        let left = cap.saturating_sub(FIXED_BYTES + buffer_bytes);
        let of_each_kind = if left >= 5 * ROOMY_LANE_BYTES { 2 } else { 1 };
        let share = left / (1 + 2 * of_each_kind);
        if share < LEAST_LANE_BYTES {
            let least = (FIXED_BYTES + LEAST_BUFFER_BYTES + 3 * LEAST_LANE_BYTES) >> 20;
            let message =
                format!("the server does not fit the cap; pass <--memory {least}M> or more");
            return Err(error(ErrorKind::Memory, message));
        }
        let mut options = options.clone().memory(share);
        options.threads =
            (options.threads).map(|asked| asked.min((share / BYTES_PER_THREAD) as usize));
        let some = || {
            (0..of_each_kind)
                .map(|_| Lane::open(path, &options))
                .collect::<Result<_>>()
        };
        Ok(Lanes {
            newest: Lane::open(path, &options)?,
            others: some()?,
            next_other: AtomicUsize::new(0),
            exports: some()?,
            buffers: Buffers::new(buffer_bytes),
        })
    }

    /// The lane for a question about this graph.
    pub fn for_choice(&self, choice: &Choice) -> &Arc<Lane> {
        if choice.is_plain() {
            return &self.newest;
        }
        let holding = self.others.iter().find(|lane| lane.holds(&choice.version));
        holding.unwrap_or_else(|| {
            &self.others[self.next_other.fetch_add(1, Relaxed) % self.others.len()]
        })
    }

    /// The turn of a lane for exports, unless all are taken.
    pub fn for_export(&self) -> Option<Turn> {
        self.exports.iter().find_map(Lane::try_turn)
    }

    /// See [`Lane::let_go_if_stale`]. Exports hold no view.
    pub fn let_go_of_stale_views(&self) {
        for lane in self.others.iter().chain([&self.newest]) {
            lane.let_go_if_stale();
        }
    }
}
