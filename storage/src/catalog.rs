//! The catalog: the writer's index of the journal, in sled.
//!
//! It answers "how far has this log been read" and "where is this version's record" without a scan of
//! the journal, and lists the tags and live files. The journal is the authority: the catalog catches
//! up from it on opening, is checked against a digest in the manifest, and is rebuilt if anything is
//! amiss. Readers never open it, since sled admits one process.

use std::path::Path;

use spinney_base::{ErrorKind, Result, error};

use crate::journal::{self, Journal, LogPosition};
use crate::manifest::Manifest;
use crate::wire;

/// The catalog's folder within the store's.
pub const NAME: &str = "catalog";
const CACHE_BYTES: u64 = 2 << 20;

/// Each key starts with one of these.
const LOG: &[u8] = b"l";
const VERSION: &[u8] = b"v";
const TAGS: &[u8] = b"t";
const FILES: &[u8] = b"f";
const INDEXED: &[u8] = b"i";

/// A log's share of [`Manifest::logs_digest`], which is the wrapping sum of the shares.
pub fn digest(log: &LogPosition) -> u64 {
    wire::checksum(wire::mix(log.offset) ^ log.hash, &log.path)
}

/// An open catalog.
pub struct Catalog {
    db: sled::Db,
}

fn failed(cause: sled::Error) -> spinney_base::Error {
    error::new(ErrorKind::Io, format_args!("cannot use the store's catalog: {cause}"))
}

impl Catalog {
    /// Opens the catalog of the store at `store`, whose writer the caller is, and brings it up to date.
    pub fn open(store: &Path, manifest: &Manifest, journal: &Journal) -> Result<Catalog> {
        let path = store.join(NAME);
        let attempt = || {
            let config = sled::Config::new().path(&path).cache_capacity(CACHE_BYTES).flush_every_ms(None);
            let catalog = Catalog { db: config.open().map_err(failed)? };
            catalog.catch_up(manifest, journal)?;
            let sum = catalog.logs()?.iter().fold(0u64, |sum, log| sum.wrapping_add(digest(log)));
            if sum != manifest.logs_digest {
                return Err(error::inconsistent(
                    "the journal and the manifest differ on the logs' positions",
                ));
            }
            Ok(catalog)
        };
        // sled may panic on a damaged file.
        error::catch_panic(attempt).and_then(Result::ok).map_or_else(
            || {
                _ = std::fs::remove_dir_all(&path);
                attempt()
            },
            Ok,
        )
    }

    /// Indexes the records that it has not seen.
    pub fn catch_up(&self, manifest: &Manifest, journal: &Journal) -> Result<()> {
        let indexed =
            self.db.get(INDEXED).map_err(failed)?.and_then(|bytes| postcard::from_bytes(&bytes).ok());
        let from = match indexed {
            Some((id, len)) if (id, len) == (manifest.journal_id, manifest.journal_len.min(len)) => len,
            _ => self.db.clear().map(|()| journal::START).map_err(failed)?,
        };
        let put = |key: &[u8], value: Vec<u8>| self.db.insert(key, value).map(drop).map_err(failed);
        let mut logs = std::collections::HashMap::new();
        for record in journal.records(from, manifest.newest) {
            let record = record?;
            logs.extend(record.logs().iter().map(|log| (log.path.clone(), log.clone())));
            put(&[VERSION, &record.version().to_be_bytes()].concat(), wire::encode(&record.offset)?)?;
        }
        logs.iter().try_for_each(|(path, log)| put(&[LOG, path].concat(), wire::encode(log)?))?;
        put(TAGS, wire::encode(&manifest.tags)?)?;
        put(FILES, wire::encode(&manifest.files())?)?;
        put(INDEXED, wire::encode(&(manifest.journal_id, manifest.journal_len))?)
    }

    /// Every log's position.
    pub fn logs(&self) -> Result<Vec<LogPosition>> {
        self.db
            .scan_prefix(LOG)
            .values()
            .map(|value| wire::decode(&value.map_err(failed)?, Path::new(NAME)))
            .collect()
    }

    /// Where a version's last record starts.
    pub fn offset(&self, version: u64) -> Result<Option<u64>> {
        let value = self.db.get([VERSION, &version.to_be_bytes()].concat()).map_err(failed)?;
        value.map(|value| wire::decode(&value, Path::new(NAME))).transpose()
    }
}
