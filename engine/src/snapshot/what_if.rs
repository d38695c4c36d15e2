//! Snapshots of a version as it would be after some updates.

use std::path::Path;

use spinney_base::{ErrorKind, Result, error};

use super::view::Snapshot;
use crate::options::ReplayOptions;
use crate::writer::{self, Batch, WhatIf};
use crate::{Frame, Op, ReadOptions};

impl Snapshot {
    /// The graph as it would be after a batch. Nothing is stored and no lock is taken, so this works
    /// at any version, beside a writer, and on a read-only folder. The result has this version's number.
    pub fn with_batch(&self, batch: &Batch) -> Result<Snapshot> {
        self.what_if(|graph| graph.apply_batch(batch))
    }

    /// Adds a data frame's edges to a batch. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn read_frame(
        &self,
        frame: impl Frame,
        how: &ReadOptions,
        op: Op,
        batch: &mut Batch,
    ) -> Result<()> {
        writer::read_frame(self.context(), Box::new(frame), how, op, batch)
    }

    /// [`Snapshot::with_batch`] for logs, which are applied in order and from the top.
    pub fn with_logs(&self, logs: &[impl AsRef<Path>], how: &ReplayOptions) -> Result<Snapshot> {
        how.check()?;
        let files = spinney_formats::files_in_all(logs)?;
        self.what_if(|graph| files.iter().try_for_each(|file| graph.apply_log(file, how)))
    }

    fn what_if(&self, change: impl FnOnce(&mut WhatIf) -> Result<()> + Send) -> Result<Snapshot> {
        if self.is_what_if() {
            let message =
                "this snapshot is a what-if already; give all the updates to the stored one";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        self.context().run(|| {
            let mut graph = WhatIf::open(self.context(), self.stored())?;
            change(&mut graph)?;
            Ok(self.changed_to(graph.finish()?))
        })
    }
}
