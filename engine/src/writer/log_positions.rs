//! How far each log has been applied, which is what lets a replay apply a log exactly once.

use std::collections::HashMap;

use spinney_base::Result;
use spinney_storage::commit::{Catalog, log_digest};
use spinney_storage::metadata::{LogPosition, Manifest};

use super::commit_log::CommitLog;

/// Every log's position, staged batches included.
pub struct LogPositions {
    /// `None` until first use, since opening the catalog takes a while.
    loaded: Option<Loaded>,
    /// The wrapping sum of every position's digest, by which the catalog is checked.
    digest: u64,
}

struct Loaded {
    /// `None` once it is saved, or if none was opened.
    catalog: Option<Catalog>,
    by_path: HashMap<Vec<u8>, LogPosition>,
}

impl LogPositions {
    pub fn new(manifest: &Manifest) -> LogPositions {
        LogPositions {
            loaded: None,
            digest: manifest.logs_digest,
        }
    }

    fn by_path(&mut self, log: &CommitLog) -> Result<&mut HashMap<Vec<u8>, LogPosition>> {
        let loaded = match self.loaded.take() {
            Some(loaded) => loaded,
            None => {
                let (positions, catalog) = log.read_positions()?;
                let by_path = positions
                    .into_iter()
                    .map(|position| (position.path.clone(), position))
                    .collect();
                Loaded { catalog, by_path }
            }
        };
        Ok(&mut self.loaded.insert(loaded).by_path)
    }

    pub fn get(&mut self, log: &CommitLog, path: &[u8]) -> Result<Option<LogPosition>> {
        Ok(self.by_path(log)?.get(path).cloned())
    }

    pub fn all(&mut self, log: &CommitLog) -> Result<Vec<LogPosition>> {
        Ok(self.by_path(log)?.values().cloned().collect())
    }

    /// Moves one log's position.
    pub fn advance(&mut self, log: &CommitLog, position: LogPosition) -> Result<()> {
        let added = log_digest(&position);
        let old = self.by_path(log)?.insert(position.path.clone(), position);
        self.digest = self
            .digest
            .wrapping_add(added)
            .wrapping_sub(old.as_ref().map_or(0, log_digest));
        Ok(())
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// Writes the committed positions to the catalog and closes it, if it is open. The next writer's
    /// catalog learns of any later ones from the journal.
    pub fn save(&mut self, log: &CommitLog) -> Result<()> {
        let loaded = self.loaded.as_mut();
        let Some(catalog) = loaded.and_then(|loaded| loaded.catalog.take()) else {
            return Ok(());
        };
        log.update_catalog(&catalog)?;
        catalog.close()
    }
}
