//! Reads delimited text in parallel: one thread at a time cuts off a chunk of whole records, then
//! parses it while the next thread cuts.

use std::cell::{Cell, LazyCell};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::{Error, Result, error};

use super::chunker::Chunker;
use super::fast_number::WINDOW;
use super::fast_path::FastPath;
use crate::context::ReadContext;
use crate::edges::ParsedEdges;
use crate::input::Input;
use crate::lines::count_lines;
use crate::options::ReadOptions;
use crate::rows::{RecordRow, push_row};
use crate::summary::ReadSummary;
use crate::text::layout::TextLayout;
use crate::text::row::TextRow;
use crate::wording::counted;

/// A thread's buffer for a chunk of text.
#[derive(Default)]
pub struct TextBuffer {
    bytes: Vec<u8>,
}

/// An open file of delimited text.
pub struct TextReader {
    /// Whether its edges have weights; `None` if it has no edge to tell by.
    pub weighted: Option<bool>,
    pub layout: TextLayout,
    fast_path: Option<FastPath>,
    state: Mutex<ChunkerState>,
    rows_read: AtomicU64,
}

struct ChunkerState {
    chunker: Chunker,
    /// The earliest failure so far, and its chunk's first line. No chunk is cut once there is one.
    failure: Option<(Error, u64)>,
}

impl ChunkerState {
    /// Keeps the failure that is first in the file, so that the message does not depend on timing.
    fn fail(&mut self, error: &Error, line: u64) {
        if self.failure.as_ref().is_none_or(|&(_, first)| line < first) {
            self.failure = Some((error.clone(), line));
        }
    }
}

impl TextReader {
    /// Starts at the layout's first row.
    pub fn new(
        mut input: Input,
        mut layout: TextLayout,
        options: &ReadOptions,
        context: ReadContext<'_>,
    ) -> TextReader {
        let line = 1 + options.skip_rows + count_lines(&input.ahead[..layout.body_start]);
        input.ahead.drain(..layout.body_start);
        layout.summary.name.clone_from(&input.name);
        if options.skip_rows > 0 {
            let lines = counted(options.skip_rows, "line");
            layout.summary.left_out.push(format!("the first {lines}"));
        }
        let has_rows = !input.ended || layout.dialect.has_rows(&input.ahead);
        let chunker = Chunker {
            input,
            line,
            chunk_bytes: context.chunk_bytes,
        };
        TextReader {
            weighted: layout.dialect.columns().weighted(has_rows),
            fast_path: FastPath::for_dialect(&layout.dialect),
            layout,
            state: Mutex::new(ChunkerState {
                chunker,
                failure: None,
            }),
            rows_read: 0.into(),
        }
    }

    /// Adds the next chunk to `edges`, which is empty. Returns false at the end or after any failure.
    pub fn read(&self, buffer: &mut TextBuffer, edges: &mut ParsedEdges) -> bool {
        let mut state = self.state.lock();
        if state.failure.is_some() {
            return false;
        }
        let line = state.chunker.line;
        let cut = (state.chunker).next_chunk(&self.layout.dialect, &mut buffer.bytes);
        // The stream is left inside a row, so a failure is noted before another thread may cut.
        let Ok(len) = cut.inspect_err(|error| state.fail(error, line)) else {
            return false;
        };
        drop(state);
        let parsed = self.parse(&buffer.bytes[..len], line, edges);
        (parsed.inspect_err(|error| self.state.lock().fail(error, line))).is_ok() && len > 0
    }

    /// Parses a chunk by the fast path, and each row at which that stops by the general path.
    fn parse(&self, text: &[u8], first_line: u64, edges: &mut ParsedEdges) -> Result<()> {
        debug_assert_eq!(edges.count(), 0);
        let line_of = line_counter(text, first_line);
        let utf8 = LazyCell::new(|| str::from_utf8(text).ok());
        let (mut fields, mut record) = (Vec::new(), RecordRow::default());
        // The edges that rows of records have given beyond one each.
        let mut further_edges = 0;
        let mut at = 0;
        while at < text.len() {
            if let Some(fast_path) = &self.fast_path {
                at = fast_path.parse_integers(text, at, edges);
                // The last rows of a chunk of integers must not make it pay for the UTF-8 check.
                if text.len() - at > WINDOW
                    && let Some(utf8) = *utf8
                {
                    at = fast_path.parse_words(utf8, at, edges);
                }
            }
            if at < text.len() {
                let line = || line_of(at);
                let (row, end) = self.layout.read_row(text, at, &mut fields, &line)?;
                if let Some(row) = row {
                    let count = edges.count();
                    push_row(&row, &self.layout.dialect.rules, &mut record, edges)?;
                    further_edges += edges.count().saturating_sub(count + 1);
                }
                at = end;
            }
        }
        (self.rows_read).fetch_add((edges.count() - further_edges) as u64, Relaxed);
        Ok(())
    }

    /// Passes each row to `each` on this thread. No record that cannot be split is left out.
    pub fn for_each_row(&self, mut each: impl FnMut(TextRow<'_>) -> Result<()>) -> Result<()> {
        let layout = &self.layout;
        let chunker = &mut self.state.lock().chunker;
        let (mut buffer, mut fields) = (Vec::new(), Vec::new());
        let mut rows = 0;
        loop {
            let first_line = chunker.line;
            let len = chunker.next_chunk(&layout.dialect, &mut buffer)?;
            if len == 0 {
                let left_out = layout.dialect.rules.rows_left_out();
                self.rows_read.store(rows - left_out.min(rows), Relaxed);
                return Ok(());
            }
            let text = &buffer[..len];
            let line_of = &line_counter(text, first_line);
            let mut at = 0;
            while at < len {
                let line = &move || line_of(at);
                let refuse = |cause| error::at_line(&layout.summary.name, line(), cause);
                let record = (layout.dialect.read_record(text, at, &mut fields)).map_err(refuse)?;
                if record.is_row {
                    rows += 1;
                    each(TextRow {
                        layout,
                        text,
                        fields: &fields,
                        line,
                    })?;
                }
                at = record.end;
            }
        }
    }

    /// Once every chunk is read: the first failure, or else how the file was read.
    pub fn finish(&self) -> Result<ReadSummary> {
        match &self.state.lock().failure {
            Some((error, _)) => Err(error.clone()),
            None => self.layout.finish(self.rows_read.load(Relaxed)),
        }
    }
}

/// Tells the lines of rising offsets in a chunk, and counts each byte once.
fn line_counter(text: &[u8], first_line: u64) -> impl Fn(usize) -> u64 {
    let (counted_to, line) = (Cell::new(0), Cell::new(first_line));
    move |at| {
        line.set(line.get() + count_lines(&text[counted_to.replace(at)..at]));
        line.get()
    }
}
