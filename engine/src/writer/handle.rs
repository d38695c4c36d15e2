//! The public [`Writer`]: checks each call's arguments, and runs it on the store's threads.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, Result, error};
use spinney_formats::ReadOptions;

use super::batch::Batch;
use super::commit_log::BatchOrigin;
use super::compaction::AfterCompaction;
use super::lifecycle::WriterParts;
use super::replay::Replay;
use crate::algorithm::Algorithm;
use crate::ingest::Input;
use crate::options::ReplayOptions;
use crate::runtime::Context;
use crate::summary::Summary;

const LONGEST_TAG: usize = 255;

/// The right to change a store, held until it is dropped.
///
/// After an error of any kind but [`ErrorKind::Input`] it may refuse further work. Nothing committed
/// is lost: drop it and take a new one.
pub struct Writer {
    context: Arc<Context>,
    pub(super) parts: WriterParts,
}

impl Writer {
    pub(crate) fn open(context: &Arc<Context>) -> Result<Writer> {
        Ok(Writer {
            parts: context.run(|| WriterParts::open(context))?,
            context: context.clone(),
        })
    }

    /// Runs a change on the store's threads, unless an earlier one was left half done.
    pub(super) fn change<T: Send>(
        &mut self,
        work: impl FnOnce(&mut WriterParts) -> Result<T> + Send,
    ) -> Result<T> {
        if self.parts.is_poisoned() {
            return Err(error::new(
                ErrorKind::Io,
                "an earlier failure stopped this writer; drop it and take a new one",
            ));
        }
        let outcome = self.context.run(|| work(&mut self.parts));
        self.parts.graph.recall_memory();
        outcome
    }

    /// Applies a batch, and returns its version once that is durable. An empty batch makes none, and
    /// gives the newest. Biconnectivity is kept current as long as that is cheaper than a pass.
    pub fn apply(&mut self, batch: &Batch) -> Result<Summary> {
        self.change(|parts| {
            if !batch.updates.is_empty() {
                parts.use_algorithm(Algorithm::Auto)?;
                for table in &batch.tables {
                    parts.prepare_for(&ReadOptions::default(), Some(table))?;
                    parts.learn(table);
                }
                parts.stage(
                    (&batch.updates).into(),
                    batch.window,
                    &Batch::blame,
                    BatchOrigin::Unknown,
                    |_| {},
                )?;
                parts.commit()?;
                parts.note_left_out();
                parts.warn_of_expired_rows()?;
            }
            Ok(parts.newest())
        })
    }

    /// Applies logs in order; `-` is standard input. Each batch becomes a version, and `committed` is
    /// told of it once it is durable. Returns the newest version.
    ///
    /// A file is applied exactly once: a later call with the same path goes on from where this one
    /// stopped, and is refused if it has another [`ReplayOptions::op`] or other columns. A bad line is an
    /// error that leaves the batches before it in place.
    pub fn replay(
        &mut self,
        logs: &[impl AsRef<Path>],
        how: &ReplayOptions,
        mut committed: impl FnMut(&Summary) -> io::Result<()> + Send,
    ) -> Result<Summary> {
        how.check()?;
        let files = spinney_formats::files_in_all(logs)?;
        let paths = files.iter().map(|file| &file.path);
        for file in paths.filter(|path| *path != Path::new("-")) {
            file.metadata().io_context("open", file)?;
        }
        let context = self.context.clone();
        self.change(|parts| {
            parts.use_algorithm(how.algorithm)?;
            Replay::new(&context, parts, how, &mut committed).run(&files)
        })
    }

    /// Names a version, given by its number or another tag; `None` is the newest. Compaction keeps a
    /// version that has a name.
    pub fn tag(&mut self, name: &str, at: Option<&str>) -> Result<u64> {
        let is_number = name.parse::<i128>().is_ok();
        if name.is_empty()
            || is_number
            || name.contains(char::is_control)
            || name.len() > LONGEST_TAG
        {
            let name = name.escape_debug();
            let rule = format!("a tag is up to {LONGEST_TAG} bytes of text that is not a number");
            return Err(error::new(
                ErrorKind::Input,
                format_args!("`{name}` cannot be a tag; {rule}"),
            ));
        }
        self.change(|parts| parts.tag(name, at))
    }

    /// [`Writer::tag`] for the version with this number.
    pub fn tag_at(&mut self, name: &str, version: u64) -> Result<u64> {
        self.tag(name, Some(&version.to_string()))
    }

    /// Takes a name away, and returns the version that had it. A version that only its tags kept is
    /// gone with the last of them, and the next compaction that drops versions erases it.
    pub fn delete_tag(&mut self, name: &str) -> Result<u64> {
        self.change(|parts| parts.delete_tag(name))
    }

    /// Gives each component of the newest version an id, which later versions carry on. It does nothing in a store
    /// that has ids. `previous` is as for [`crate::IngestOptions::previous`], and such a store refuses it.
    pub fn start_ids(&mut self, previous: Option<Input<'_>>) -> Result<()> {
        self.change(|parts| parts.start_ids(previous))
    }

    /// [`Writer::compact`] that keeps the newest `versions`, and any older ones that are tagged.
    pub fn compact_keeping(&mut self, versions: u64) -> Result<Summary> {
        if versions == 0 {
            let message = "the newest version is always kept; keep 1 or more";
            return Err(error::new(ErrorKind::Input, message));
        }
        self.compact_from(self.parts.next_version().saturating_sub(versions))
    }

    /// [`Writer::compact`] that keeps the versions from this number on, and any older ones that are tagged.
    pub fn compact_from(&mut self, oldest: u64) -> Result<Summary> {
        self.compact(Some(&oldest.to_string()))
    }

    /// Merges every update into the shards, and renumbers the vertices if many have come or gone. With
    /// `keep_from`, a version's number or a tag, it also drops the versions before that one unless they are
    /// tagged, and erases the names that only those had. Returns the newest version.
    pub fn compact(&mut self, keep_from: Option<&str>) -> Result<Summary> {
        self.change(|parts| {
            parts.compact(keep_from, AfterCompaction::Rest)?;
            parts.log.close_catalog()?;
            Ok(parts.newest())
        })
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("path", &self.context.folder.path())
            .field("version", &self.parts.newest().version)
            .finish_non_exhaustive()
    }
}
