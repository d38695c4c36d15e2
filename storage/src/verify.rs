//! Checks a whole sealed file, whatever it holds.

use spinney_base::Result;

use crate::folder::Folder;
use crate::metadata::{FileRef, NearEdges, SealedKind};
use crate::names::NameFile;
use crate::shard::Shard;
use crate::state::Checkpoint;

/// Checks every checksum of a sealed file. Returns [`Shard::verify`]'s digest, and 0 for any other file.
pub fn verify_file(folder: &Folder, file: FileRef, near: NearEdges) -> Result<u64> {
    match file.kind {
        SealedKind::Shard => return Shard::open(folder, file)?.verify(near),
        SealedKind::Names => NameFile::open(folder, file)?.verify()?,
        SealedKind::Checkpoint => Checkpoint::open(folder, file)?.verify()?,
    }
    Ok(0)
}
