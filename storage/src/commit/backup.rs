//! Copying a store as of one commit, as a reader, to a new folder or onto an earlier copy.
//!
//! The copy is made as a writer commits: new files and the journal's new records first, then the
//! manifest. So a crash leaves the earlier copy or the new one.

use std::collections::HashSet;
use std::io::ErrorKind::{NotADirectory, NotFound};
use std::path::Path;

use spinney_base::error::IoContext;
use spinney_base::{Error, ErrorKind, Result, error};

use super::journal::{JOURNAL_START, Journal, open_to_append};
use super::new_store::NewStore;
use super::publish::{discard_unpublished, read_manifest, read_manifest_file, replace_manifest};
use crate::disk::Access;
use crate::file::SealedFile;
use crate::folder::{Folder, MANIFEST, OpenFile};
use crate::format::encode_manifest;
use crate::metadata::{FileRef, Manifest, NearEdges, Role, VersionFacts};
use crate::progress::OnProgress;
use crate::verify::verify_file;

/// The files that are opened before any of them is copied, so that a compaction cannot take them away.
/// It is half of the lowest usual limit on a process's open files.
const OPEN_FILES: usize = 128;

const WAY_OUT: &str = "back up to a new or empty folder";

/// A finished backup.
pub struct Backup {
    /// The manifest that was copied.
    pub manifest: Manifest,
    /// Those of its newest version.
    pub facts: VersionFacts,
    /// The bytes of its files that the earlier copy lacked.
    pub bytes_copied: u64,
}

/// Copies the store in `source` to `target`, which is free, empty or an earlier backup of that store.
pub fn back_up(source: &Folder, target: &Folder, on_progress: OnProgress<'_>) -> Result<Backup> {
    let names = match target.disk().list(target.path()) {
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory) => Vec::new(),
        outcome => outcome.io_context("list", target.path())?,
    };
    let mut copier = Copier {
        source,
        target,
        earlier: None,
        copied: Vec::new(),
        bytes_copied: 0,
        on_progress,
    };
    if !names.iter().any(|name| name == MANIFEST) {
        let store = NewStore::begin_or_advise(target, WAY_OUT)?;
        let backup = copier.copy_newest()?;
        store.keep(&backup.manifest)?;
        return Ok(backup);
    }

    // The first look spares the user's own store the lock, and the second is the one that counts.
    require_backup(target)?;
    let _lock = target.lock()?;
    let earlier = require_backup(target)?;
    copier.earlier = Some(&earlier);
    let backup = copier.copy_newest().inspect_err(|failure| {
        if failure.kind() != ErrorKind::Exists {
            _ = discard_unpublished(target, &earlier);
        }
    })?;
    target.remove_all_but(&backup.manifest.file_names())?;
    Ok(backup)
}

/// The manifest of a store that a backup may replace.
fn require_backup(target: &Folder) -> Result<Manifest> {
    let manifest = read_manifest(target).map_err(|cause| unless_damaged(target, cause))?;
    if manifest.lineage.role == Role::Original {
        let cause = "a store that is no backup, or has been written to since";
        return Err(refuse(target, cause));
    }
    Ok(manifest)
}

fn refuse(target: &Folder, what: &str) -> Error {
    let message = format!("{} holds {what}; {WAY_OUT}", target.path().display());
    error::new(ErrorKind::Exists, message)
}

/// Turns damage to the target, whose advice would be to restore it, into a refusal.
fn unless_damaged(target: &Folder, failure: Error) -> Error {
    if failure.kind() != ErrorKind::Damaged {
        return failure;
    }
    let refusal = refuse(target, "a damaged store, or some other program's files");
    error::caused_by(refusal, failure)
}

/// One backup in progress.
struct Copier<'a> {
    source: &'a Folder,
    target: &'a Folder,
    /// The target's manifest, if it has one.
    earlier: Option<&'a Manifest>,
    /// The sealed files that this run has put in the target.
    copied: Vec<FileRef>,
    bytes_copied: u64,
    on_progress: OnProgress<'a>,
}

impl Copier<'_> {
    /// Copies the newest commit. If a writer removes one of its files before that is open, it goes on to
    /// the writer's commit, and keeps the files that it has copied.
    fn copy_newest(&mut self) -> Result<Backup> {
        loop {
            let (mut manifest, mut bytes) = read_manifest_file(self.source)?;
            // The writer may not have synced this commit yet. A read-only medium may refuse, and has no writer.
            _ = self.source.sync_entries();
            if let Err(failure) = self.copy_files(&manifest) {
                let names = manifest.file_names();
                if failure.kind() != ErrorKind::Damaged
                    || names.is_subset(&read_manifest(self.source)?.file_names())
                {
                    return Err(failure);
                }
                continue;
            }
            let facts = newest_facts(self.target, &manifest)?;
            // An older format's bytes are kept, so that the release that wrote them opens the copy.
            if manifest.lineage.role != Role::OlderFormat {
                manifest.lineage.role = Role::Backup;
                bytes = encode_manifest(&manifest)?;
            }
            self.target.sync_entries()?;
            replace_manifest(self.target, &bytes)?;
            return Ok(Backup {
                manifest,
                facts,
                bytes_copied: self.bytes_copied,
            });
        }
    }

    /// Makes the target hold every file of a manifest, durably and checked.
    fn copy_files(&mut self, manifest: &Manifest) -> Result<()> {
        let journal = (self.source).open_published(&manifest.journal_name(), Access::Read)?;
        let mut held = self.copied.clone();
        let mut keep: HashSet<String> = held.iter().map(FileRef::name).collect();
        if let Some(earlier) = self.earlier {
            self.require_earlier_state(earlier, manifest, &journal)?;
            // A dead run may have renamed the manifest without making that durable.
            self.target.sync_entries()?;
            for file in earlier.files() {
                match self.target.open_sealed(file) {
                    Ok(_) => held.push(file),
                    // It is missing or cut short, and is copied again.
                    Err(failure) if failure.kind() == ErrorKind::Damaged => {}
                    Err(failure) => return Err(failure),
                }
            }
            keep.extend(held.iter().map(FileRef::name));
            keep.insert(earlier.journal_name());
            self.target.remove_all_but(&keep)?;
        }

        let mut wanted = manifest.files();
        wanted.retain(|file| !held.contains(file));
        // The newest files are the likeliest to be merged away.
        for files in wanted.rchunks(OPEN_FILES) {
            let open = |file: &FileRef| self.source.open_published(&file.name(), Access::Read);
            let opened: Vec<OpenFile> = files.iter().map(open).collect::<Result<_>>()?;
            for (&file, original) in files.iter().zip(opened) {
                self.copy_sealed(file, &original)?;
            }
        }
        self.copy_journal(manifest, &journal)
    }

    /// Fails unless the source has been through the state that the target holds, so that replacing the
    /// target loses only what the source itself has dropped.
    fn require_earlier_state(
        &self,
        earlier: &Manifest,
        manifest: &Manifest,
        journal: &OpenFile,
    ) -> Result<()> {
        let has_same_journal = earlier.journal_id == manifest.journal_id;
        // A store of an older format has no lasting id, so its journal has to show that it is the same.
        let is_same_store = (manifest.lineage).goes_on_from(earlier.lineage.id, earlier.newest)
            || earlier.lineage.role == Role::OlderFormat && has_same_journal;
        let known = earlier.files();
        let is_known_or_later = |file: &FileRef| file.id >= earlier.next_id || known.contains(file);
        let is_later = earlier.newest <= manifest.newest
            && earlier.next_id <= manifest.next_id
            && manifest.files().iter().all(is_known_or_later);
        let journal_goes_on = || -> Result<bool> {
            if !has_same_journal {
                return Ok(manifest.journal_id >= earlier.next_id);
            }
            let blame_target = |cause| unless_damaged(self.target, cause);
            let old = Journal::open(self.target, earlier).map_err(blame_target)?;
            let mut records = old.records(JOURNAL_START, u64::MAX);
            (records.try_for_each(|record| record.map(drop))).map_err(blame_target)?;
            Journal::in_file(journal.clone(), manifest)?.starts_with(&old)
        };
        if is_same_store && is_later && journal_goes_on()? {
            return Ok(());
        }
        let source = self.source.path().display();
        let what = format!("a backup of another store, or of versions that {source} never had");
        Err(refuse(self.target, &what))
    }

    fn copy_sealed(&mut self, file: FileRef, original: &OpenFile) -> Result<()> {
        // This checks the original's length.
        SealedFile::open(original.handle.clone(), original.path.clone(), file)?;
        let copy = self.target.create(&file.name())?;
        copy.copy_from(original, 0..file.len, self.on_progress)?;
        copy.sync()?;
        verify_file(self.target, file, NearEdges::NONE)
            .map_err(|cause| blame_original(&original.path, cause))?;
        self.copied.push(file);
        self.bytes_copied += file.len;
        Ok(())
    }

    fn copy_journal(&mut self, manifest: &Manifest, original: &OpenFile) -> Result<()> {
        // This checks the original's length.
        Journal::in_file(original.clone(), manifest)?;
        let (copy, start) = match self.earlier {
            Some(earlier) if earlier.journal_id == manifest.journal_id => {
                (open_to_append(self.target, earlier)?, earlier.journal_len)
            }
            _ => (self.target.create(&manifest.journal_name())?, 0),
        };
        copy.copy_from(original, start..manifest.journal_len, self.on_progress)?;
        copy.sync()?;
        self.bytes_copied += manifest.journal_len - start;
        Journal::in_file(copy, manifest)
            .and_then(|journal| journal.verify_from(start.max(JOURNAL_START)))
            .map_err(|cause| blame_original(&original.path, cause))
    }
}

fn newest_facts(folder: &Folder, manifest: &Manifest) -> Result<VersionFacts> {
    let start = manifest
        .state
        .last()
        .map_or(JOURNAL_START, |point| point.offset);
    let journal = Journal::open(folder, manifest)?;
    let last = journal.records(start, manifest.newest).last();
    last.ok_or_else(|| error::inconsistent("the newest version has no record"))??
        .facts()
}

/// Turns damage to a copy that has just been written into damage to its original.
fn blame_original(original: &Path, failure: Error) -> Error {
    if failure.kind() != ErrorKind::Damaged {
        return failure;
    }
    let damage = error::damaged(original, "its copy fails its checksums, and was not kept");
    error::caused_by(damage, failure)
}
