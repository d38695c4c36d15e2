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

/// Requests that will share a commit.
pub struct RequestGroup<'a> {
    parts: &'a mut WriterParts,
    outcomes: Vec<Result<RequestOutcome>>,
    /// The places of those that have no idempotency key.
    without_keys: Vec<usize>,
}

impl RequestGroup<'_> {
    /// Stages a request. It fails only if the whole group has.
    pub fn add(&mut self, request: &UpdateRequest<'_>) -> Result<()> {
        self.without_keys
            .extend(request.key.is_none().then_some(self.outcomes.len()));
        match self.parts.stage_request(request) {
            Err(failure) if self.parts.is_poisoned() => return Err(failure),
            outcome => self.outcomes.push(outcome),
        }
        Ok(())
    }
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

    /// Makes a version of each sound request that `fill` adds, and returns their outcomes once one commit has made them all
    /// durable. After an error of the whole group, either all of those versions are stored or none is.
    pub fn commit_group(
        &mut self,
        fill: impl FnOnce(&mut RequestGroup<'_>) -> Result<()> + Send,
    ) -> Result<Vec<Result<RequestOutcome>>> {
        self.change(|parts| {
            let mut group = RequestGroup {
                parts,
                outcomes: Vec::new(),
                without_keys: Vec::new(),
            };
            fill(&mut group)?;
            let RequestGroup {
                parts,
                mut outcomes,
                without_keys,
            } = group;
            parts.commit()?;
            // Only a reply without a key gets the size after the commit. One with a key must equal its receipt, which was
            // written before.
            for place in without_keys {
                if let Ok(RequestOutcome::Applied { summary, .. }) = &mut outcomes[place] {
                    summary.bytes_on_disk = parts.log.published_bytes();
                }
            }
            parts.note_left_out();
            parts.warn_of_expired_rows()?;
            Ok(outcomes)
        })
    }

    /// Compacts if that is due, and returns whether it did. At those times, or if the store `is_idle`, it also finds the blocks
    /// that updates have outrun. Updates wait meanwhile, so it then rests many times as long.
    pub fn keep_up(&mut self, is_idle: bool) -> Result<bool> {
        let start = Instant::now();
        let Some(writer) = self.writer.as_ref().filter(|_| start >= self.rest_until) else {
            return Ok(false);
        };
        let newest = writer.parts.log.newest();
        let is_due = newest >= self.compaction_due;
        let lacks_blocks =
            writer.parts.log.facts().blocks.is_none() && !self.context.options.no_bcc;
        if !(is_due || is_idle && lacks_blocks) {
            return Ok(false);
        }
        let keep_from = (self.keep).map(|keep| (newest + 1).saturating_sub(keep).to_string());
        let outcome = self.change(|parts| {
            let compacts = is_due && (keep_from.is_some() || parts.is_worth_compacting()?);
            if compacts {
                parts.compact(keep_from.as_deref(), AfterCompaction::Updates)?;
            }
            parts.store_blocks()?;
            parts.commit().map(|_| compacts)
        });
        self.rest_until = Instant::now() + start.elapsed() * policy::REST_PER_UPKEEP_TIME;
        if outcome.is_err() {
            self.rest_until += policy::REST_AFTER_FAILED_UPKEEP;
        } else if is_due {
            self.compaction_due =
                newest.saturating_add(self.keep.unwrap_or(policy::VERSIONS_PER_SERVED_COMPACTION));
        }
        outcome
    }
}
