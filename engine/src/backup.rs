//! Runs a backup, and tells the user what it copied.

use std::path::Path;

use spinney_base::Result;
use spinney_storage::commit::{Backup, back_up};

use crate::observer::Unit;
use crate::runtime::Context;
use crate::summary::Summary;

/// Copies the context's store to `path`, and returns the copy's newest version.
pub fn run(context: &Context, path: &Path) -> Result<Summary> {
    let target = context.folder.at(path);
    let phase = context.phase("copying", None, Unit::Bytes);
    let Backup {
        manifest,
        facts,
        bytes_copied,
    } = back_up(&context.folder, &target, &|bytes| phase.advance(bytes))?;
    drop(phase);
    let bytes = manifest.bytes();
    context.note(format_args!(
        "{}: copied {bytes_copied} of the store's {bytes} bytes",
        path.display()
    ));
    Ok(Summary::of(manifest.newest, &facts, &manifest, bytes))
}
