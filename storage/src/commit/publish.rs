//! Reading the published manifest, becoming the writer, and publishing the next manifest.

use std::io;

use spinney_base::error::IoContext;
use spinney_base::{Error, ErrorKind, Result, error};

use super::journal::open_to_append;
use crate::disk::{Access, Lock};
use crate::folder::{Folder, MANIFEST, NEXT_MANIFEST, UNFINISHED, is_discardable};
use crate::format::{decode_manifest, encode_manifest};
use crate::metadata::Manifest;

/// No more than this is read of a manifest, so that a damaged one cannot fill the memory.
const MAX_MANIFEST_BYTES: u64 = 1 << 30;

/// The published manifest.
pub fn read_manifest(folder: &Folder) -> Result<Manifest> {
    Ok(read_manifest_file(folder)?.0)
}

/// The published manifest, and the bytes of its file.
pub(super) fn read_manifest_file(folder: &Folder) -> Result<(Manifest, Vec<u8>)> {
    use io::ErrorKind::{NotADirectory, NotFound};

    let path = folder.path().join(MANIFEST);
    let file = match folder.disk().open(&path, Access::Read) {
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory) => {
            return Err(missing_manifest(folder));
        }
        outcome => outcome.io_context("open", &path)?,
    };
    let len = file.size().io_context("read", &path)?;
    let mut bytes = vec![0; len.min(MAX_MANIFEST_BYTES) as usize];
    file.read_exact(&mut bytes, 0).io_context("read", &path)?;
    Ok((decode_manifest(&bytes, &path)?, bytes))
}

/// The error for a folder that has no manifest, judged by what else it holds.
fn missing_manifest(folder: &Folder) -> Error {
    let names = folder.disk().list(folder.path()).unwrap_or_default();
    let path = folder.path().display();
    if names.iter().any(|name| name == UNFINISHED) {
        let message = format!(
            "the ingest or backup that makes {path} has not finished; wait for it, or run it again"
        );
        return error::new(ErrorKind::NotFound, message);
    }
    if names.iter().any(|name| is_discardable(name)) {
        return error::damaged(&folder.path().join(MANIFEST), "it is missing");
    }
    let message = if folder.path().is_file() {
        format!(
            "there is no store at {path}, which is a file; give the store's folder first, \
             or make one from a graph file with `ingest`"
        )
    } else {
        format!("there is no store at {path}; make one with `ingest` or `init`")
    };
    error::new(ErrorKind::NotFound, message)
}

/// Becomes the one writer of an existing store, and clears away what a dead writer left.
pub fn begin_writing(folder: &Folder) -> Result<(Lock, Manifest)> {
    let lock = folder.lock()?;
    let manifest = read_manifest(folder)?;
    // A dead writer may have renamed the manifest without making that durable.
    folder.sync_entries()?;
    folder.restart_numbering(manifest.next_id);
    folder.remove_all_but(&manifest.file_names())?;
    Ok((lock, manifest))
}

/// Makes every new file durable, then switches readers to `manifest` in one step. Returns whether
/// there were new files.
pub fn publish(folder: &Folder, manifest: &mut Manifest) -> Result<bool> {
    let had_new_files = folder.sync_new_files()?;
    manifest.next_id = folder.next_id();
    replace_manifest(folder, &encode_manifest(manifest)?)?;
    Ok(had_new_files)
}

/// Switches readers to the manifest with these bytes, whose files must be durable.
pub(super) fn replace_manifest(folder: &Folder, bytes: &[u8]) -> Result<()> {
    let next = folder.create(NEXT_MANIFEST)?;
    (next.handle.write_all(bytes, 0)).io_context("write", &next.path)?;
    folder.put_in_place(&next, MANIFEST)
}

/// Gives back the space of what the holder of the lock has written since it published `last`.
///
/// It does nothing if a later manifest is in place. That one's publication failed, so a power cut may
/// still bring back either, and the next writer settles which.
pub fn discard_unpublished(folder: &Folder, last: &Manifest) -> Result<()> {
    if read_manifest(folder)? != *last {
        return Ok(());
    }
    folder.remove_all_but(&last.file_names())?;
    if !folder.is_shared(&last.journal_name())? {
        open_to_append(folder, last)?;
    }
    Ok(())
}
