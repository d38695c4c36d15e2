//! Replay: applies logs exactly once, and commits batches in groups when they come faster than syncs.

use std::io;
use std::time::Instant;

use spinney_base::error::{self, IoContext};
use spinney_base::{ErrorKind, Name, Result};
use spinney_formats::log::{Action, BatchSize, LogReader, Position, Updates};
use spinney_formats::{EarlierFiles, TableFile};
use spinney_storage::metadata::{LogDetails, LogPosition};
use spinney_storage::names::VertexNames;

use super::commit_log::BatchOrigin;
use super::lifecycle::WriterParts;
use super::log_place::{LogPlace, stored_path};
use super::log_positions::KnownLog;
use super::numbering::{Ignored, NextBatch, find_ends};
use super::policy;
use crate::keys::SharedIds;
use crate::observer::Unit;
use crate::options::ReplayOptions;
use crate::runtime::{Context, ReadReports};
use crate::summary::Summary;

/// Told of each version once it is durable.
type OnCommit<'a> = &'a mut (dyn FnMut(&Summary) -> io::Result<()> + Send);

/// One call of [`super::Writer::replay`].
pub struct Replay<'a> {
    context: &'a Context,
    parts: &'a mut WriterParts,
    how: &'a ReplayOptions,
    on_commit: OnCommit<'a>,
    next_commit: Instant,
    ignored: Ignored,
    /// Only the files of a folder are read by what came before them.
    earlier_parts: EarlierFiles,
    reports: ReadReports,
    shared_ids: SharedIds,
}

impl<'a> Replay<'a> {
    pub fn new(
        context: &'a Context,
        parts: &'a mut WriterParts,
        how: &'a ReplayOptions,
        on_commit: OnCommit<'a>,
    ) -> Self {
        Replay {
            context,
            parts,
            how,
            on_commit,
            next_commit: Instant::now(),
            ignored: Ignored::default(),
            earlier_parts: EarlierFiles::default(),
            reports: ReadReports::default(),
            shared_ids: SharedIds::default(),
        }
    }

    /// Applies the logs, and returns the newest version.
    pub fn run(mut self, logs: &[TableFile]) -> Result<Summary> {
        let applied = self.apply_all(logs);
        // Whole batches stay, whatever stopped the rest.
        let committed = if self.parts.is_poisoned() {
            Ok(())
        } else {
            self.commit()
        };
        if let Some(note) = self.ignored.note() {
            self.context.note(note);
        }
        self.parts.note_left_out();
        applied
            .and(committed)
            .and(self.parts.warn_of_expired_rows())?;
        self.parts.log.close_catalog()?;
        Ok(self.parts.newest())
    }

    fn apply_all(&mut self, logs: &[TableFile]) -> Result<()> {
        for (i, log) in logs.iter().enumerate() {
            self.apply_log(log, self.how.follow && i + 1 == logs.len())?;
        }
        self.parts.store_blocks()?;
        self.reports.require_keys()?;
        self.shared_ids.warn(self.context)
    }

    fn commit(&mut self) -> Result<()> {
        let start = Instant::now();
        let versions = self.parts.commit()?;
        self.next_commit = Instant::now()
            + (start.elapsed() * policy::WAIT_PER_COMMIT_TIME).min(policy::LONGEST_COMMIT_WAIT);
        versions
            .iter()
            .try_for_each(&mut self.on_commit)
            .io_context("report", "the new versions")
    }

    /// Commits what is staged, since the log may keep it waiting for long.
    fn before_waiting(&mut self) -> Result<()> {
        if self.parts.has_staged() {
            self.commit()?;
        }
        self.parts.warn_of_expired_rows()?;
        self.context.check_interrupt()
    }

    fn open_from_top(&mut self, file: &TableFile, follow: bool) -> Result<LogReader> {
        let max_group = self.parts.graph().max_group();
        let how = self
            .how
            .remembering(Some(file), self.parts.columns(), max_group)?;
        let earlier_files = match file.part {
            Some(_) => self.earlier_parts.for_file(file),
            None => EarlierFiles::default(),
        };
        let read_context = self.context.read_context(&earlier_files);
        let beside = &self.parts.graph().beside;
        let options = how.for_log(beside.is_parallel(), beside.clock, follow);
        let reader = LogReader::open(&file.path, options, read_context, &mut || {
            self.before_waiting()
        })?;
        self.parts.prepare_for(&how.read, reader.record_columns())?;
        Ok(reader)
    }

    /// Opens a log where an earlier run stopped, and returns that position too.
    fn open(
        &mut self,
        file: &TableFile,
        place: Option<&LogPlace>,
        follow: bool,
    ) -> Result<(LogReader, Option<LogPosition>)> {
        if place.is_none() {
            self.before_waiting()?;
        }
        let mut reader = self.open_from_top(file, follow)?;
        let Some(place) = place.filter(|_| !self.how.again) else {
            return Ok((reader, None));
        };
        let candidates = match self.parts.find_log(place)? {
            KnownLog::At(position) => {
                resume(&mut reader, &position)?;
                self.warn_of_skip(&reader, &position)?;
                return Ok((reader, Some(position)));
            }
            KnownLog::Perhaps(candidates) => candidates,
        };
        for position in candidates {
            match resume(&mut reader, &position) {
                Ok(()) => {
                    let earlier = stored_path(&position.path).display();
                    let cause = format!("it was taken for {earlier}, which it starts like");
                    self.warn_of_skipped(&reader, &cause, "another log")?;
                    return Ok((reader, Some(position)));
                }
                Err(failure) if failure.kind() == ErrorKind::Input => {
                    reader = self.open_from_top(file, follow)?;
                }
                Err(failure) => return Err(failure),
            }
        }
        Ok((reader, None))
    }

    /// Warns if the user may mean the skipped rows to be applied.
    fn warn_of_skip(&self, reader: &LogReader, position: &LogPosition) -> Result<()> {
        match &position.details {
            None if reader.is_table() => self.warn_of_skipped(
                reader,
                "an earlier release applied it, and did not record its <--op> or its columns",
                "read in another way now",
            ),
            // The same name may well be removed twice, and a removal that is lost is not missed.
            Some(details) if details.only_removes => self.warn_of_skipped(
                reader,
                "its removals were applied before",
                "meant to remove them again",
            ),
            _ => Ok(()),
        }
    }

    fn warn_of_skipped(&self, reader: &LogReader, cause: &str, doubt: &str) -> Result<()> {
        self.context.warn(format_args!(
            "{}: {cause}, so what was applied then is skipped; if it is {doubt}, pass <--again>",
            reader.name()
        ))
    }

    fn watch_ids(&self, file: &TableFile, updates: &Updates) {
        for update in updates.iter() {
            let [id, key] = update.ends.map(Name::new);
            match update.action {
                Action::Set => self.shared_ids.add(file.input, id, Some(key)),
                Action::AddVertex | Action::Upsert => self.shared_ids.add(file.input, id, None),
                _ => {}
            }
        }
    }

    fn apply_log(&mut self, file: &TableFile, follow: bool) -> Result<()> {
        let mut copies = self.how.copies.iter();
        let place =
            match copies.find_map(|(copy, url)| Some((file.path.strip_prefix(copy).ok()?, url))) {
                Some((within, url)) => url.as_ref().map(|url| LogPlace::of_url(url, within)),
                None => LogPlace::of(&file.path, self.context.folder.path()),
            };
        let (mut reader, resumed) = self.open(file, place.as_ref(), follow)?;
        let reading = reader.reading();
        let mut only_removes = resumed
            .is_none_or(|resumed| resumed.details.is_some_and(|details| details.only_removes));
        let name = reader.name().to_owned();
        let blame = |line, cause| error::at_line(&name, line, cause);
        let size = reader.progress().size.filter(|_| !follow);
        let phase = self.context.phase("replaying", size, Unit::Bytes);
        let batch_size = self.how.batch_size.max(1);
        // A file that does not grow never keeps its reader waiting.
        let can_read_ahead = size.is_some() && self.how.every.is_none();
        let mut ahead = None;
        let mut updates_read = 0;
        loop {
            let limit = self.parts.graph().batch_limit();
            let admit = |size: BatchSize| limit.admit(size, size.declared);
            let read_now = || {
                let updates = reader.batch(batch_size, &mut || self.before_waiting(), &admit)?;
                Ok(updates.map(|updates| (updates, None)))
            };
            let Some((updates, stored_ends)) = ahead.take().unwrap_or_else(read_now)? else {
                break;
            };
            let bytes_read = reader.progress().bytes_read;
            phase.reach(bytes_read)?;
            updates_read += updates.count() as u64;
            let left = size.map_or(0, |size| updates_left(updates_read, bytes_read, size));
            if updates_read + left >= self.context.tuning().long_log && !self.how.bcc_each_batch {
                self.parts.expect_updates(left);
            }
            if self.context.options.strict {
                self.reports.warn(self.context, &reader.summary()?)?;
            }
            if let Some(name) = reader.legacy_encoding() {
                self.parts.remember_encoding(name);
            }
            if let Some(table) = reader.record_columns() {
                self.parts.learn(table);
                if file.inputs > 1 && table.dataset.is_none() && self.how.op.is_some() {
                    self.watch_ids(file, &updates);
                }
            }
            // Committing only now lets the last version wait for its blocks.
            if self.parts.has_staged() && Instant::now() >= self.next_commit {
                self.commit()?;
            }
            let Position { offset, hash } = reader.position();
            only_removes &= updates.only_removes();
            let position = place.as_ref().map(|place| LogPosition {
                path: place.path.clone(),
                offset,
                hash,
                details: Some(LogDetails {
                    relative_path: place.relative_path.clone(),
                    version: self.parts.next_version(),
                    reading: reading.clone(),
                    only_removes,
                }),
            });
            // In a store of records, a batch's names are rewritten before they are looked up.
            let can_look_up = self.parts.graph().keys.is_none();
            let mut read_next = |names: &VertexNames| {
                let Some(updates) = reader.batch(batch_size, &mut || Ok(()), &admit)? else {
                    return Result::Ok(None);
                };
                let stored_ends = can_look_up
                    .then(|| find_ends(&updates, names))
                    .transpose()?;
                Ok(Some((updates, stored_ends)))
            };
            let read_ahead = |names: &VertexNames| {
                if can_read_ahead && limit.has_room_to_read_ahead(batch_size) {
                    ahead = Some(read_next(names));
                }
            };
            let batch = NextBatch {
                updates: &updates,
                stored_ends: stored_ends.as_deref(),
            };
            let origin = position.map_or(BatchOrigin::Unknown, BatchOrigin::Log);
            let ignored = (self.parts).stage(batch, self.how.window, &blame, origin, read_ahead)?;
            if self.how.bcc_each_batch {
                self.parts.store_blocks()?;
            }
            self.ignored.add(ignored);
        }
        drop(phase);
        (self.reports).add(self.context, Some(file), reader.summary()?)
    }
}

/// About how many updates a file has left, if so many took the bytes that have been read. It errs low.
fn updates_left(updates_read: u64, bytes_read: u64, size: u64) -> u64 {
    let bytes_left = size.saturating_sub(bytes_read);
    (updates_read
        .saturating_mul(bytes_left)
        .checked_div(bytes_read))
    .unwrap_or(0)
}

/// Passes over what was applied, unless the log has changed or is read in another way.
fn resume(reader: &mut LogReader, position: &LogPosition) -> Result<()> {
    if let Some(details) = &position.details {
        reader.require_reading(&details.reading)?;
    }
    let &LogPosition { offset, hash, .. } = position;
    reader.resume(Position { offset, hash })
}
