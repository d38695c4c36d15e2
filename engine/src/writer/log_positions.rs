//! How far each log has been applied, which is what lets a replay apply a log exactly once.

use std::cmp::Reverse;
use std::collections::HashMap;

use spinney_base::Result;
use spinney_storage::commit::log_digest;
use spinney_storage::metadata::{LogPosition, Manifest};

use super::commit_log::CommitLog;
use super::log_place::{LogPlace, stored_path};

/// What a store knows of a log.
pub enum KnownLog {
    /// It has been applied this far.
    At(LogPosition),
    /// It is new, unless it starts with what one of these positions read. Format 1 or 2 stored them, with
    /// no path from the store, and their paths end as this log's does. The furthest comes first.
    Perhaps(Vec<LogPosition>),
}

/// Every log's position, staged batches included.
pub struct LogPositions {
    /// `None` until first use, since opening the catalog takes a while.
    loaded: Option<Loaded>,
    /// The wrapping sum of every position's digest, by which the catalog is checked.
    digest: u64,
}

#[derive(Default)]
struct Loaded {
    by_path: HashMap<Vec<u8>, LogPosition>,
    /// For each path from the store, the absolute path of the newest position that had it.
    by_relative_path: HashMap<Vec<u8>, Vec<u8>>,
    /// The paths of the positions that format 1 or 2 stored.
    older_paths: Vec<Vec<u8>>,
}

/// The version that reached a position, or 0 if that is not known.
fn version_of(position: &LogPosition) -> u64 {
    (position.details.as_ref()).map_or(0, |details| details.version)
}

impl Loaded {
    /// Adds a position that is newer than the others, and returns the one that it replaces.
    fn insert(&mut self, position: LogPosition) -> Option<LogPosition> {
        let path = position.path.clone();
        match &position.details {
            Some(details) => {
                (self.by_relative_path).insert(details.relative_path.clone(), path.clone());
            }
            None => self.older_paths.push(path.clone()),
        }
        self.by_path.insert(path, position)
    }
}

impl LogPositions {
    pub fn new(manifest: &Manifest) -> LogPositions {
        LogPositions {
            loaded: None,
            digest: manifest.logs_digest,
        }
    }

    fn loaded(&mut self, log: &mut CommitLog) -> Result<&mut Loaded> {
        let loaded = match self.loaded.take() {
            Some(loaded) => loaded,
            None => {
                let mut positions = log.read_positions()?;
                positions.sort_by_key(version_of);
                let mut loaded = Loaded::default();
                for position in positions {
                    loaded.insert(position);
                }
                loaded
            }
        };
        Ok(self.loaded.insert(loaded))
    }

    /// What the store knows of the log at a place.
    pub fn find(&mut self, log: &mut CommitLog, place: &LogPlace) -> Result<KnownLog> {
        let loaded = self.loaded(log)?;
        let is_here = |position: &&LogPosition| {
            (position.details.iter()).any(|details| details.relative_path == place.relative_path)
        };
        let moved = loaded.by_relative_path.get(&place.relative_path);
        let moved = moved.map(|path| &loaded.by_path[path]).filter(is_here);
        // A store that has moved and come back has both.
        let matches = loaded.by_path.get(&place.path).into_iter().chain(moved);
        if let Some(position) = matches.max_by_key(|position| version_of(position)) {
            return Ok(KnownLog::At(position.clone()));
        }
        let tail = place.tail();
        let alike = (loaded.older_paths.iter()).filter(|path| stored_path(path).ends_with(&tail));
        let mut alike: Vec<LogPosition> = alike.map(|path| loaded.by_path[path].clone()).collect();
        alike.retain(|position| position.details.is_none());
        alike.sort_by_key(|position| Reverse(position.offset));
        Ok(KnownLog::Perhaps(alike))
    }

    pub fn all(&mut self, log: &mut CommitLog) -> Result<Vec<LogPosition>> {
        Ok(self.loaded(log)?.by_path.values().cloned().collect())
    }

    /// Moves one log's position.
    pub fn advance(&mut self, log: &mut CommitLog, position: LogPosition) -> Result<()> {
        let added = log_digest(&position);
        let old = self.loaded(log)?.insert(position);
        self.digest = self
            .digest
            .wrapping_add(added)
            .wrapping_sub(old.as_ref().map_or(0, log_digest));
        Ok(())
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }
}
