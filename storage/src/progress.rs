//! The callback by which long work reports its progress.

use spinney_base::Result;

/// Told how many more edges or bytes are done. An error stops the work.
pub type OnProgress<'a> = &'a (dyn Fn(u64) -> Result<()> + Sync);

/// An [`OnProgress`] for work that nobody watches.
pub fn ignore_progress(_done: u64) -> Result<()> {
    Ok(())
}
