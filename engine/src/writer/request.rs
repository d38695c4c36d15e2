//! Stages the body of a request as one batch, unless its idempotency key says that it has been applied.

use spinney_base::{ErrorKind, Result, error};
use spinney_formats::EarlierFiles;
use spinney_formats::log::{BatchSize, LogReader};
use spinney_storage::commit::KeyedRequest;

use super::commit_log::BatchOrigin;
use super::lifecycle::WriterParts;
use crate::options::ReplayOptions;
use crate::summary::Summary;

/// What messages call a request's body.
const BODY_NAME: &str = "the body";

/// A batch of updates as text.
pub struct UpdateRequest<'a> {
    /// A log, or a table.
    pub body: &'a [u8],
    /// How to read the body. They must name its format, and no new kind of key.
    pub how: &'a ReplayOptions,
    /// Its idempotency key.
    pub key: Option<&'a [u8]>,
    /// The text that `how` was made from. A repeat must have the same.
    pub settings: &'a str,
}

/// What became of a request.
pub enum RequestOutcome {
    /// It made a version, or gives the newest if it had no update.
    Applied {
        /// That version.
        summary: Summary,
        /// The doubts about how the body was read.
        warnings: Vec<String>,
    },
    /// It repeats the request that made this version.
    Repeated(Summary),
    /// Its key is that of another request.
    KeyIsTaken,
}

impl WriterParts {
    /// An error leaves nothing of the request, unless it stops the writer.
    pub(super) fn stage_request(&mut self, request: &UpdateRequest<'_>) -> Result<RequestOutcome> {
        let keyed = (request.key)
            .map(|key| KeyedRequest::new(key, request.settings.as_bytes(), request.body));
        if let Some(keyed) = keyed
            && let Some(receipt) = self.log.receipt(keyed.key)?
        {
            if receipt.request != keyed.request {
                return Ok(RequestOutcome::KeyIsTaken);
            }
            let summary = Summary::with_tags(
                receipt.version,
                &receipt.facts()?,
                Vec::new(),
                receipt.bytes_on_disk,
            );
            return Ok(RequestOutcome::Repeated(summary));
        }
        let warnings = self.stage_body(
            request,
            keyed.map_or(BatchOrigin::Unknown, BatchOrigin::Request),
        )?;
        Ok(RequestOutcome::Applied {
            summary: self.log.staged_summary(),
            warnings,
        })
    }

    /// Returns the warnings about the body.
    fn stage_body(
        &mut self,
        request: &UpdateRequest<'_>,
        origin: BatchOrigin,
    ) -> Result<Vec<String>> {
        request.how.check()?;
        let how = (request.how).remembering(None, self.columns(), self.graph.max_group())?;
        let context = self.context.clone();
        let earlier_files = EarlierFiles::default();
        let options = how.for_log(
            self.graph.beside.is_parallel(),
            self.graph.beside.clock,
            false,
        );
        let mut reader = LogReader::in_memory(
            BODY_NAME,
            request.body,
            options,
            context.read_context(&earlier_files),
        )?;
        let limit = self.graph.batch_limit();
        let admit = |size: BatchSize| limit.admit(size, size.declared);
        let mut next_batch = || reader.batch(usize::MAX, &mut || Ok(()), &admit);
        let (updates, None) = (next_batch()?, next_batch()?) else {
            let message = "the body has updates after a `commit`, and a request is one batch; send each batch by itself";
            return Err(error::new(ErrorKind::Input, message));
        };
        let warnings = reader.summary()?.warnings;
        if context.options.strict {
            (warnings.iter())
                .try_for_each(|doubt| context.warn(format_args!("{BODY_NAME}: {doubt}")))?;
        }
        let Some(updates) = updates else {
            return Ok(warnings);
        };
        self.prepare_for(&how.read, reader.record_columns())?;
        let blame = |line, cause| error::at_line(BODY_NAME, line, cause);
        self.stage((&updates).into(), how.window, &blame, origin, |_| {})?;
        if let Some(table) = reader.record_columns() {
            self.learn(table);
        }
        Ok(warnings)
    }
}
