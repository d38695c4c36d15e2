//! The writer of a served store: it commits requests in groups, compacts between them, and outlasts a failure.

use std::sync::Arc;
use std::time::Instant;

use spinney_base::Result;

use super::compaction::AfterCompaction;
use super::handle::Writer;
use super::lifecycle::WriterParts;
use super::policy;
use super::request::{RequestOutcome, UpdateRequest};
use crate::runtime::Context;

/// The one writer of a store, for as long as a server runs.
pub struct ServedWriter {
    context: Arc<Context>,
    /// `None` if it failed, and could not be opened again.
    writer: Option<Writer>,
    /// How many of the newest versions to keep, if not all.
    keep: Option<u64>,
    /// The version at which the next compaction is due.
    compaction_due: u64,
    /// No upkeep starts before this.
    rest_until: Instant,
}

impl ServedWriter {
    pub(crate) fn open(context: &Arc<Context>, keep: Option<u64>) -> Result<ServedWriter> {
        let writer = Writer::open(context)?;
        let manifest = writer.parts.log.published();
        Ok(ServedWriter {
            context: context.clone(),
            keep,
            compaction_due: match keep {
                Some(keep) => manifest.oldest.saturating_add(keep.saturating_mul(2) - 1),
                None => manifest.newest + policy::VERSIONS_PER_SERVED_COMPACTION,
            },
            writer: Some(writer),
            rest_until: Instant::now(),
        })
    }

    /// Runs a change. If that stops the writer, a new one goes on from what is published.
    fn change<T: Send>(
        &mut self,
        work: impl FnOnce(&mut WriterParts) -> Result<T> + Send,
    ) -> Result<T> {
        let mut writer = (self.writer.take()).map_or_else(|| Writer::open(&self.context), Ok)?;
        let outcome = writer.change(work);
        self.writer = if writer.parts.is_poisoned() {
            drop(writer);
            Writer::open(&self.context).ok()
        } else {
            Some(writer)
        };
        outcome
    }

    /// Makes a version of each sound request, and returns once one commit has made them all durable. After an error of the
    /// whole group, either all of those versions are stored or none is.
    pub fn apply(&mut self, requests: &[UpdateRequest<'_>]) -> Result<Vec<Result<RequestOutcome>>> {
        self.change(|parts| {
            let mut outcomes = Vec::new();
            for request in requests {
                match parts.stage_request(request) {
                    Err(failure) if parts.is_poisoned() => return Err(failure),
                    outcome => outcomes.push(outcome),
                }
            }
            parts.commit()?;
            let bytes_on_disk = parts.log.staged_summary().bytes_on_disk;
            for (request, outcome) in requests.iter().zip(&mut outcomes) {
                // A receipt is written before its commit, and the first reply must be what it says.
                if let (None, Ok(RequestOutcome::Applied { summary, .. })) = (request.key, outcome)
                {
                    summary.bytes_on_disk = bytes_on_disk;
                }
            }
            parts.note_left_out();
            Ok(outcomes)
        })
    }

    /// Compacts if that is due, and returns whether it did. Then, or if the store `is_idle`, it also finds the blocks
    /// that updates have outrun. Updates wait meanwhile, so it then rests many times as long.
    pub fn keep_up(&mut self, is_idle: bool) -> Result<bool> {
        let start = Instant::now();
        let Some(writer) = self.writer.as_ref().filter(|_| start >= self.rest_until) else {
            return Ok(false);
        };
        let newest = writer.parts.log.newest();
        let must_compact = newest >= self.compaction_due;
        let lacks_blocks =
            writer.parts.log.facts().blocks.is_none() && !self.context.options.no_bcc;
        if !(must_compact || is_idle && lacks_blocks) {
            return Ok(false);
        }
        let keep_from = (self.keep).map(|keep| (newest + 1).saturating_sub(keep).to_string());
        let outcome = self.change(|parts| {
            if must_compact {
                parts.compact(keep_from.as_deref(), AfterCompaction::Updates)?;
            }
            parts.store_blocks()?;
            parts.commit().map(drop)
        });
        self.rest_until = Instant::now() + start.elapsed() * policy::REST_PER_UPKEEP_TIME;
        if outcome.is_err() {
            self.rest_until += policy::REST_AFTER_FAILED_UPKEEP;
        } else if must_compact {
            self.compaction_due =
                newest.saturating_add(self.keep.unwrap_or(policy::VERSIONS_PER_SERVED_COMPACTION));
        }
        outcome.map(|()| must_compact)
    }
}
