//! Reads a log in batches, and follows it as it grows.

mod resume;
mod rows;

use std::path::Path;
use std::time::{Duration, Instant};

use spinney_base::records::RememberedColumns;
use spinney_base::{Error, Result, error};

use self::rows::LogRows;
use super::batch::{BatchSize, Updates};
use super::change_feed::ChangeFeed;
use super::cursor::{HashingCursor, Position, ReadProgress};
use super::grammar::{Grammar, RowAction, UpdateRules};
use super::intervals::Intervals;
use super::konect::Directions;
use super::open::{LogOptions, POLL_INTERVAL, check_reading, open_table, open_text, purpose_of};
use super::{fast_path, followed};
use crate::context::OpenContext;
use crate::input::Input;
use crate::limits::{LONGEST_ROW, OVERSIZE_SCAN_TIME};
use crate::lines::count_lines;
use crate::options::{Op, ReadOptions};
use crate::rows::{OddNames, RecordRow};
use crate::summary::ReadSummary;
use crate::table::TableFormat;
use crate::text::layout::TextLayout;
use crate::text::record::{Field, SplitError};

/// How long a followed log that has no `commit` lines must be quiet for its batch to end.
const QUIET_TIME: Duration = Duration::from_millis(500);

/// An open log.
pub struct LogReader {
    cursor: HashingCursor,
    /// Whether it waits at the end for the file to grow.
    is_followed: bool,
    layout: TextLayout,
    rows: LogRows,
    /// Vertices declared by a header that is not yet behind the position.
    declared_vertices: u64,
    /// The number of the next line that is parsed, and how many of those stand for one of the file.
    line: u64,
    rows_per_line: u64,
    /// The first line that an earlier run had not applied.
    resumed_at: Option<u64>,
    has_commits: bool,
    /// Whether a row has ended the log.
    stopped: bool,
    /// Scratch space for splitting a row.
    fields: Vec<Field>,
    /// The rows that have given updates.
    updates_read: u64,
    requests_skipped: u64,
}

/// Why a batch was refused before its end, and when.
struct Refusal {
    error: Error,
    since: Instant,
}

impl LogReader {
    /// Opens a log. `idle` is called whenever reading has to wait, and may end the wait with an error.
    pub fn open(
        path: &Path,
        how: LogOptions<'_>,
        context: OpenContext<'_>,
        idle: &mut dyn FnMut() -> Result<()>,
    ) -> Result<LogReader> {
        let mut input = Input::open_unpacked(path, context)?;
        // A pipe is waited for in any case, until its writer closes it.
        let follow = how.follow && input.file.size.is_some() && path != Path::new("-");
        if follow && input.layers.is_empty() {
            followed::watch(&mut input, path)?;
        }
        LogReader::of_input(input, LogOptions { follow, ..how }, context, idle)
    }

    /// Reads a log from text in memory, which messages call `name`.
    pub fn in_memory(
        name: &str,
        text: &[u8],
        how: LogOptions<'_>,
        context: OpenContext<'_>,
    ) -> Result<LogReader> {
        LogReader::of_input(Input::in_memory(name, text), how, context, &mut || Ok(()))
    }

    fn of_input(
        mut input: Input,
        how: LogOptions<'_>,
        context: OpenContext<'_>,
        idle: &mut dyn FnMut() -> Result<()>,
    ) -> Result<LogReader> {
        let (op, follow) = (how.op, how.follow);
        let options = &ReadOptions {
            deletes: op == Some(Op::Delete),
            ..how.read.clone()
        };
        let checked = options.check_records(purpose_of(op).has_edges());
        checked.map_err(|cause| input.refuse(cause))?;
        let table_format = TableFormat::detect(&mut input, options)?;
        if table_format.is_none() {
            input.decode(options, None, follow)?;
        }
        if follow && (table_format.is_some() || !input.layers.is_empty()) {
            return Err(input.refuse(
                "only plain text with separators can be followed; \
                 drop <--follow>, and run the command again as the log grows",
            ));
        }
        let syntax = if let Some(format) = table_format {
            let table = format.open(&mut input, options, purpose_of(op), context)?;
            open_table(&mut input, table, op)?
        } else {
            let how = LogOptions {
                read: options,
                ..how
            };
            open_text(&mut input, how, context.read.earlier_files, idle)?
        };
        input.check_declared_vertices(syntax.declared_vertices)?;
        check_reading(&syntax, options).map_err(|cause| input.refuse(cause))?;
        let (grammar, mut layout) = (syntax.grammar, syntax.layout);
        layout.summary.name.clone_from(&input.name);
        let has_records = layout.dialect.columns().records.is_some();
        let rows = LogRows {
            grammar,
            rules: UpdateRules {
                deletes_by_weight: how.deletes_by_weight,
                // In a store of records, a loop would make a key of a lone end.
                adds_lone_ends: options.remembered.id.is_some(),
            },
            odd_names: (grammar.is_table() && options.names.is_none()).then(OddNames::default),
            directions: Directions::for_log(grammar, &input, context.memory),
            intervals: (how.every).map(|length| Intervals::new(length, how.clock, how.fill)),
            feed: (grammar == Grammar::ChangeFeed).then(|| ChangeFeed::new(has_records)),
            record: RecordRow::default(),
        };
        let header_lines = count_lines(&input.ahead[..layout.body_start]);
        Ok(LogReader {
            line: 1 + options.skip_rows * syntax.rows_per_line + header_lines,
            rows_per_line: syntax.rows_per_line,
            cursor: HashingCursor::new(input, layout.body_start),
            is_followed: follow,
            layout,
            rows,
            declared_vertices: syntax.declared_vertices,
            resumed_at: None,
            has_commits: false,
            stopped: false,
            fields: Vec::new(),
            updates_read: 0,
            requests_skipped: 0,
        })
    }

    /// What messages call the log.
    pub fn name(&self) -> &str {
        &self.cursor.input.name
    }

    /// The id and the keys, if the log is a table of records.
    pub fn record_columns(&self) -> Option<&RememberedColumns> {
        let columns = &self.layout.summary.columns;
        columns.id.is_some().then_some(columns)
    }

    /// How much of the file has been read.
    pub fn progress(&self) -> ReadProgress {
        self.cursor.progress()
    }

    /// The position after the last batch.
    pub fn position(&mut self) -> Position {
        self.cursor.position()
    }

    /// The next batch, of one interval or else at most `size` rows, or `None` at the end. `idle` is
    /// as for [`LogReader::open`], and `check` may refuse a batch as it grows. The rest of such a batch is
    /// measured and not kept, so that `check` can refuse it by its whole size.
    pub fn batch(
        &mut self,
        mut size: usize,
        idle: &mut dyn FnMut() -> Result<()>,
        check: &dyn Fn(BatchSize) -> Result<()>,
    ) -> Result<Option<Updates>> {
        if let Some(intervals) = &mut self.rows.intervals {
            intervals.start_batch();
            size = usize::MAX;
        }
        let mut updates = Updates::default();
        updates.declared = 0..std::mem::take(&mut self.declared_vertices);
        let mut dropped = BatchSize::default();
        let mut refusal: Option<Refusal> = None;
        let mut last_growth = Instant::now();
        let rows_before = self.updates_read;
        let has_fast_path = self.has_fast_path();
        while !self.stopped {
            let is_full = self.updates_read - rows_before >= size as u64;
            if is_full && !self.rows.feed.as_ref().is_some_and(ChangeFeed::may_go_on) {
                break;
            }
            if has_fast_path && self.read_usual_line(&mut updates) {
                continue;
            }
            if let Some(action) = self.read_record(&mut updates, is_full)? {
                self.has_commits |= action == RowAction::Commit && self.rows.feed.is_none();
                if action == RowAction::Commit && (refusal.is_some() || !updates.is_empty()) {
                    break;
                }
                continue;
            }
            let size_so_far = updates.size_after(dropped);
            if refusal.is_none()
                && let Err(error) = check(size_so_far)
            {
                let since = Instant::now();
                refusal = Some(Refusal { error, since });
            }
            if let Some(refusal) = &refusal {
                updates = Updates::default();
                dropped = size_so_far;
                if refusal.since.elapsed() > OVERSIZE_SCAN_TIME {
                    break;
                }
            }
            if !self.await_input(!updates.is_empty(), &mut last_growth, idle)? {
                break;
            }
        }
        check(updates.size_after(dropped))?;
        if let Some(refusal) = refusal {
            return Err(refusal.error);
        }
        if let Some(feed) = self.rows.feed.as_mut().filter(|_| updates.count() > 0) {
            let refuse = |cause| (self.cursor.input).refuse(format_args!("at its end: {cause}"));
            feed.require_whole().map_err(refuse)?;
            updates = feed.reorder(&updates);
        }
        updates.are_records = self.record_columns().is_some();
        Ok((!updates.is_empty()).then_some(updates))
    }

    /// Reads more, or waits a moment for more. Returns false if the batch should end instead.
    fn await_input(
        &mut self,
        has_updates: bool,
        last_growth: &mut Instant,
        idle: &mut dyn FnMut() -> Result<()>,
    ) -> Result<bool> {
        let input = &self.cursor.input;
        if input.may_wait() {
            idle()?;
        }
        let had_ended = input.ended;
        if self.cursor.refill()? {
            *last_growth = Instant::now();
            return Ok(true);
        }
        if !self.is_followed {
            // Finding the end makes a last line with no line end whole, so it gets one more try.
            return Ok(!had_ended);
        }
        let is_half_read = self
            .rows
            .feed
            .as_ref()
            .is_some_and(ChangeFeed::is_half_read);
        let ends_when_quiet = !self.has_commits && self.rows.intervals.is_none() && !is_half_read;
        if ends_when_quiet && has_updates && last_growth.elapsed() >= QUIET_TIME {
            return Ok(false);
        }
        idle()?;
        std::thread::sleep(POLL_INTERVAL);
        Ok(true)
    }

    /// Whether no option changes what a usual line means.
    fn has_fast_path(&self) -> bool {
        let dialect = &self.layout.dialect;
        self.rows.grammar == Grammar::Native
            && dialect.columns().time.is_none()
            && dialect.columns().weight.is_some()
            && dialect.rules.keeps_all_names()
    }

    /// Reads the next line if [`fast_path`] can.
    #[inline]
    fn read_usual_line(&mut self, updates: &mut Updates) -> bool {
        let Some((update, len)) = fast_path::read_line(self.cursor.unread(), self.line) else {
            return false;
        };
        updates.push(update);
        self.cursor.at += len;
        self.line += 1;
        self.updates_read += 1;
        true
    }

    /// Reads one record, or returns `None` if there is no whole one in the buffer. A row that
    /// [`LogRows::read`] leaves for the next batch counts as a commit.
    fn read_record(&mut self, updates: &mut Updates, is_full: bool) -> Result<Option<RowAction>> {
        let has_whole_record = self.has_whole_record();
        let text = &self.cursor.input.ahead[..];
        let at = self.cursor.at;
        if self.rows_per_line > 1 && text.get(at) == Some(&b'\n') {
            self.cursor.at += 1;
            self.line += 1;
            return Ok(Some(RowAction::Nothing));
        }
        let line = self.line.div_ceil(self.rows_per_line);
        if !has_whole_record {
            if text.len() - at > LONGEST_ROW {
                let cause = format!(
                    "the line is longer than the limit of {} MiB",
                    LONGEST_ROW >> 20
                );
                return Err(error::at_line(self.name(), line, cause));
            }
            return Ok(None);
        }
        let line = &|| line;
        let (row, end) = self.layout.read_row(text, at, &mut self.fields, line)?;
        let action = match row {
            Some(row) => self.rows.read(&row, at, is_full, updates)?,
            None => Some(RowAction::Nothing),
        };
        let Some(action) = action else {
            return Ok(Some(RowAction::Commit));
        };
        self.updates_read += u64::from(matches!(action, RowAction::Update(_)));
        self.requests_skipped += u64::from(action == RowAction::Skip);
        // The position stays before a stop, so that a later run stops there too.
        self.stopped = action == RowAction::Stop;
        if !self.stopped {
            // A plain loop, since `count_lines` is built for long texts.
            for (i, &byte) in text[at..end].iter().enumerate() {
                let is_lone_cr = byte == b'\r' && text.get(at + i + 1) != Some(&b'\n');
                self.line += u64::from(byte == b'\n' || is_lone_cr);
            }
            self.cursor.at = end;
        }
        Ok(Some(action))
    }

    /// Whether the buffer holds a record that more input could not change.
    #[inline]
    fn has_whole_record(&mut self) -> bool {
        let text = &self.cursor.input.ahead[..];
        if self.cursor.at == text.len() {
            return false;
        }
        let is_final = self.cursor.input.ended && !self.is_followed;
        match (self.layout.dialect).split(text, self.cursor.at, &mut self.fields) {
            Ok(record) => is_final || record.end < text.len() || text.ends_with(b"\n"),
            Err(cause) => is_final || cause == SplitError::TextAfterQuote,
        }
    }

    /// The code page that it has proved to be in, if any.
    pub fn legacy_encoding(&self) -> Option<&'static str> {
        self.cursor.input.encoding.legacy().map(|it| it.name())
    }

    /// How the log has been read so far.
    pub fn summary(&self) -> Result<ReadSummary> {
        let mut summary = self.layout.finish(self.updates_read)?;
        if let Some(line) = self.resumed_at {
            let last = (line - 1).div_ceil(self.rows_per_line);
            (summary.description).push(format!("applied before up to line {last}"));
        }
        if let Some(directions) = &self.rows.directions {
            directions.describe(&mut summary);
        }
        summary.count_left_out(self.requests_skipped, "request", " for output");
        if self.stopped && self.cursor.unread().trim_ascii().len() > 1 {
            summary.left_out.push("what follows request 5".into());
        }
        (summary.warnings).extend(self.rows.odd_names.iter().flat_map(OddNames::warnings));
        self.cursor.input.describe(&mut summary);
        Ok(summary)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::with_file;

    #[test]
    fn a_line_that_the_fast_path_takes_means_the_same_to_the_general_path() {
        let words = [
            "0",
            "7",
            "007",
            "-3",
            "1.5",
            "1e3",
            "a",
            "a@b.c",
            "NA",
            "-",
            "x:/y",
            "commit",
            "#a",
            "\"a\"",
            "é",
            "",
            "999999999999999",
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        let mut taken = 0;
        for _ in 0..2000 {
            let op = ["+", "-"][rng.usize(..2)];
            let rest = (0..rng.usize(2..4)).map(|_| words[rng.usize(..words.len())]);
            let line = format!("{op} {}\n", Vec::from_iter(rest).join(" "));
            let Some((fast, _)) = fast_path::read_line(line.as_bytes(), 2) else {
                continue;
            };
            with_file(format!("+ first row\n{line}"), |path, context| {
                let options = ReadOptions::default();
                let how = LogOptions::new(&options, None);
                let mut log = LogReader::open(path, how, context, &mut || Ok(())).unwrap();
                assert!(log.has_fast_path(), "{line}");
                let mut updates = Updates::default();
                while log.read_record(&mut updates, false).unwrap().is_some() {}
                assert_eq!(updates.get(1), fast, "{line}");
            });
            taken += 1;
        }
        assert!(taken > 300, "{taken}");
    }
}
