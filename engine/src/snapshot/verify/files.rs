//! Checks every checksum in a store's files and journal.

use std::collections::HashMap;

use spinney_base::{Result, error};
use spinney_storage::commit::{JOURNAL_START, Journal};
use spinney_storage::metadata::Manifest;

use crate::observer::Unit;
use crate::runtime::Context;

pub fn check(context: &Context, manifest: &Manifest) -> Result<()> {
    let folder = &context.folder;
    let phase = context.phase("checksums", Some(manifest.bytes()), Unit::Bytes);
    // Only the newest generation has mirrors.
    let near = manifest.generation.near_edges();
    let mut digests = HashMap::new();
    for file in manifest.files() {
        digests.insert(file.id, spinney_storage::verify_file(folder, file, near)?);
        phase.advance(file.len)?;
    }
    for (shard, mirror) in &manifest.mirrors {
        if digests.get(shard) != digests.get(&mirror.id) {
            return Err(error::inconsistent("a mirror differs from its shard"));
        }
    }
    Journal::open(folder, manifest)?.verify_from(JOURNAL_START)
}
