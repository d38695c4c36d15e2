//! The catalog: how far each log has been applied, and the receipts of requests with idempotency keys. It is in
//! sled, so that a writer need not scan the journal.
//!
//! The journal is the authority: the catalog catches up from it on opening, is checked against
//! the manifest, and is rebuilt if anything is amiss. Versions, tags and live files are in the
//! manifest instead, since readers need them and sled admits one process.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use spinney_base::panics::catch_panic;
use spinney_base::{Error, ErrorKind, Result, error};

use super::journal::{JOURNAL_START, Journal};
use super::receipts::{for_each_receipt, take_receipt};
use crate::encoding::{checksum, mix};
use crate::format;
use crate::metadata::{LogPosition, Manifest, Receipt};

/// The catalog's folder within the store's.
const FOLDER_NAME: &str = "catalog";
const CACHE_BYTES: u64 = 2 << 20;

/// A log's position is stored under this, followed by its path.
const LOG_KEY_PREFIX: &[u8] = b"l";
/// The kept receipts take turns in a ring of slots, and each is stored under this, followed by its slot. sled writes
/// rising keys twenty times as fast as hashes, in a third of the space.
const RECEIPT_KEY_PREFIX: &[u8] = b"r";
/// The [`IndexedPrefix`] is stored under this.
const INDEXED_KEY: &[u8] = b"i";

/// How much of which journal the catalog reflects.
#[derive(Serialize, Deserialize)]
struct IndexedPrefix {
    journal_id: u64,
    len: u64,
}

/// A log's share of [`Manifest::logs_digest`], which is the wrapping sum of the shares.
pub fn log_digest(log: &LogPosition) -> u64 {
    // A path has one position in a version, so the version stands for all the details.
    let version = log.details.as_ref().map_or(0, |details| details.version);
    checksum(mix(log.offset ^ mix(version)) ^ log.hash, &log.path)
}

/// Removes the catalog of the store at `store`, as far as it can. Only sled's own files go, in case the
/// folder holds a user's too.
pub(super) fn discard_catalog(store: &Path) {
    let remove_from = |folder: &Path, is_own: fn(&str) -> bool| {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_name().to_str().is_some_and(is_own) {
                _ = fs::remove_file(entry.path());
            }
        }
        _ = fs::remove_dir(folder);
    };
    let folder = store.join(FOLDER_NAME);
    remove_from(&folder.join("blobs"), |name| name.parse::<i64>().is_ok());
    remove_from(&folder, |name| {
        matches!(name, "conf" | "db") || name.starts_with("snap.")
    });
}

fn failed(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    let message = format!("cannot use the store's catalog: {cause}");
    error::caused_by(error::new(ErrorKind::Io, message), cause)
}

/// The error for a panic of sled's, which is how it reports that its last `fsync` failed.
fn sync_failed(path: &Path) -> Error {
    let message = format!(
        "cannot sync {}, so the disk may be full or failing; no committed version is lost; \
         check the disk, then go on from the newest version",
        path.display()
    );
    error::new(ErrorKind::Io, message)
}

/// The newest position of each log in the journal's records from `start` on.
fn scan(manifest: &Manifest, journal: &Journal, start: u64) -> Result<Vec<LogPosition>> {
    let mut newest = HashMap::new();
    for record in journal.records(start, manifest.newest) {
        for log in record?.logs() {
            newest.insert(log.path.clone(), log.clone());
        }
    }
    Ok(newest.into_values().collect())
}

fn check_digest(logs: &[LogPosition], manifest: &Manifest) -> Result<()> {
    if logs.iter().map(log_digest).fold(0, u64::wrapping_add) != manifest.logs_digest {
        return Err(error::inconsistent(
            "the journal and the manifest differ on the logs' positions",
        ));
    }
    Ok(())
}

/// An open catalog.
pub struct Catalog {
    /// `None` once it is closed.
    db: Option<sled::Db>,
    path: PathBuf,
    /// How many receipts it holds at most.
    kept_receipts: u64,
    /// The number of the receipt that has each key. Finding them takes a scan, so that waits until one is wanted.
    receipt_numbers: Option<HashMap<[u8; 16], u64>>,
}

impl Catalog {
    /// Whether this process can open a catalog. sled starts its threads once, so the child of a `fork`
    /// after that would wait for them for ever.
    pub fn is_usable() -> bool {
        static FIRST_USER: AtomicU32 = AtomicU32::new(0);
        let this = std::process::id();
        match FIRST_USER.compare_exchange(0, this, Relaxed, Relaxed) {
            Ok(_) => true,
            Err(first) => first == this,
        }
    }

    /// Every log's position, from the whole journal and with no catalog.
    pub fn logs_in_journal(manifest: &Manifest, journal: &Journal) -> Result<Vec<LogPosition>> {
        let logs = scan(manifest, journal, JOURNAL_START)?;
        check_digest(&logs, manifest)?;
        Ok(logs)
    }

    /// Opens the catalog of the store at `store`, whose writer the caller is, and brings it up to date.
    pub fn open(
        store: &Path,
        manifest: &Manifest,
        journal: &Journal,
        kept_receipts: u64,
    ) -> Result<Catalog> {
        let path = store.join(FOLDER_NAME);
        let try_open =
            || catch_panic(|| Catalog::try_open(&path, manifest, journal, kept_receipts));
        // sled may panic on a damaged file.
        if let Some(Ok(catalog)) = try_open() {
            return Ok(catalog);
        }
        discard_catalog(store);
        try_open().ok_or_else(|| sync_failed(&path))?
    }

    /// Opens or creates the database, catches up, and checks the result against the manifest.
    fn try_open(
        path: &Path,
        manifest: &Manifest,
        journal: &Journal,
        kept_receipts: u64,
    ) -> Result<Catalog> {
        let config = sled::Config::new()
            .path(path)
            .cache_capacity(CACHE_BYTES)
            .flush_every_ms(None);
        let mut catalog = Catalog {
            db: Some(config.open().map_err(failed)?),
            path: path.to_owned(),
            kept_receipts,
            receipt_numbers: None,
        };
        catalog.catch_up(manifest, journal)?;
        check_digest(&catalog.logs()?, manifest)?;
        Ok(catalog)
    }

    fn db(&self) -> &sled::Db {
        self.db.as_ref().expect("closing consumes the catalog")
    }

    /// Writes the catalog out.
    pub fn close(mut self) -> Result<()> {
        let flushed = self.db().flush().map_err(failed);
        let db = self.db.take();
        let dropped = catch_panic(|| drop(db));
        flushed?;
        dropped.ok_or_else(|| sync_failed(&self.path))
    }

    /// Indexes the records that it has not seen.
    fn catch_up(&mut self, manifest: &Manifest, journal: &Journal) -> Result<()> {
        let start = match self.indexed_len(manifest)? {
            Some(len) => len,
            None => {
                self.db().clear().map_err(failed)?;
                JOURNAL_START
            }
        };
        for_each_receipt(manifest, journal, start, self.kept_receipts, |receipt| {
            self.insert(&receipt)
        })?;
        self.reach(manifest, &scan(manifest, journal, start)?)
    }

    /// Indexes what one commit added, if it had all before that.
    pub fn add_commit(
        &mut self,
        manifest: &Manifest,
        logs: &[LogPosition],
        receipts: &[Receipt],
    ) -> Result<()> {
        let add = || {
            receipts
                .iter()
                .try_for_each(|receipt| self.insert(receipt))?;
            self.reach(manifest, logs)
        };
        catch_panic(add).ok_or_else(|| sync_failed(&self.path))?
    }

    /// Adds the newest receipt, in place of the oldest once the ring is full.
    fn insert(&mut self, receipt: &Receipt) -> Result<()> {
        let bytes = receipt.append_to(Vec::new())?;
        let pushed_out = self
            .db()
            .insert(self.slot(receipt.number), bytes)
            .map_err(failed)?;
        if let Some(numbers) = &mut self.receipt_numbers {
            if let Some(oldest) = pushed_out {
                numbers.remove(&take_receipt(&mut &oldest[..])?.key);
            }
            numbers.insert(receipt.key, receipt.number);
        }
        Ok(())
    }

    /// Where the receipt with this number is stored.
    fn slot(&self, number: u64) -> Vec<u8> {
        [
            RECEIPT_KEY_PREFIX,
            &(number % self.kept_receipts).to_be_bytes(),
        ]
        .concat()
    }

    /// Records the last positions that it lacks, and that it now reflects a manifest's journal.
    fn reach(&self, manifest: &Manifest, logs: &[LogPosition]) -> Result<()> {
        for log in logs {
            let key = [LOG_KEY_PREFIX, &log.path].concat();
            self.db()
                .insert(key, format::encode(log)?)
                .map_err(failed)?;
        }
        let indexed = IndexedPrefix {
            journal_id: manifest.journal_id,
            len: manifest.journal_len,
        };
        let indexed = postcard::to_stdvec(&indexed).map_err(failed)?;
        self.db().insert(INDEXED_KEY, indexed).map_err(failed)?;
        Ok(())
    }

    /// How much of the manifest's journal is indexed, or `None` if the catalog reflects something else.
    fn indexed_len(&self, manifest: &Manifest) -> Result<Option<u64>> {
        if let Some(bytes) = self.db().get(INDEXED_KEY).map_err(failed)?
            && let Ok(indexed) = postcard::from_bytes::<IndexedPrefix>(&bytes)
            && indexed.journal_id == manifest.journal_id
            && indexed.len <= manifest.journal_len
        {
            return Ok(Some(indexed.len));
        }
        Ok(None)
    }

    /// The kept receipt that has a key. The first call checks them all, and rebuilds the catalog from `journal` if any is amiss.
    pub fn receipt(
        &mut self,
        key: [u8; 16],
        manifest: &Manifest,
        journal: impl FnOnce() -> Result<Journal>,
    ) -> Result<Option<Receipt>> {
        if self.receipt_numbers.is_none() {
            let numbers = self.checked_numbers(manifest).or_else(|_| {
                self.db().clear().map_err(failed)?;
                self.catch_up(manifest, &journal()?)?;
                self.checked_numbers(manifest)
            });
            self.receipt_numbers = Some(numbers?);
        }
        let Some(&number) = self
            .receipt_numbers
            .as_ref()
            .and_then(|numbers| numbers.get(&key))
        else {
            return Ok(None);
        };
        let bytes = self.db().get(self.slot(number)).map_err(failed)?;
        take_receipt(&mut bytes.as_deref().unwrap_or_default()).map(Some)
    }

    /// Each key's number, if it has just the receipts that a manifest keeps.
    fn checked_numbers(&self, manifest: &Manifest) -> Result<HashMap<[u8; 16], u64>> {
        let issued = manifest.receipts;
        let kept = issued.first_kept(self.kept_receipts)..issued.count;
        let mut numbers = HashMap::new();
        for bytes in self.db().scan_prefix(RECEIPT_KEY_PREFIX).values() {
            let receipt = take_receipt(&mut &bytes.map_err(failed)?[..])?;
            numbers.insert(receipt.key, receipt.number);
        }
        let last = issued.last_key.and_then(|key| numbers.get(&key).copied());
        let is_whole =
            numbers.len() as u64 == kept.end - kept.start && last == kept.end.checked_sub(1);
        if !is_whole || !numbers.values().all(|number| kept.contains(number)) {
            return Err(error::inconsistent(
                "the journal and the manifest differ on the receipts",
            ));
        }
        Ok(numbers)
    }

    /// Every log's position.
    pub fn logs(&self) -> Result<Vec<LogPosition>> {
        self.db()
            .scan_prefix(LOG_KEY_PREFIX)
            .values()
            .map(|value| format::decode(&value.map_err(failed)?, Path::new(FOLDER_NAME)))
            .collect()
    }
}

impl Drop for Catalog {
    fn drop(&mut self) {
        // Nobody is left to tell of a failed sync, and the next writer can rebuild the catalog.
        let db = self.db.take();
        catch_panic(|| drop(db));
    }
}
