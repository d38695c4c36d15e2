//! Reads an edge list in parallel: one thread at a time cuts off a chunk of whole records, then
//! parses it while the next thread cuts.

use std::cell::LazyCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::{Error, Result, error};

use super::chunker::Chunker;
use super::dimacs::EdgeCount;
use super::fast_number::WINDOW;
use super::fast_path::FastPath;
use super::general_path::parse_record;
use crate::columns::{ChosenColumns, RecordColumns};
use crate::edges::ParsedEdges;
use crate::graph::declared::DeclaredVertices;
use crate::input::Input;
use crate::lines::count_lines;
use crate::options::ReadOptions;
use crate::rows::{BadRow, NameBuffers, RecordRows};
use crate::rows::{TakeListed, listed_row};
use crate::summary::ReadSummary;
use crate::text::dialect::{BIPARTITE_PREFIXES, Dialect, TextRow};
use crate::text::layout::TextLayout;
use crate::wording::{bad_input, counted};

/// A thread's buffer for a chunk of text.
#[derive(Default)]
pub struct TextBuffer {
    bytes: Vec<u8>,
}

/// An open edge list.
pub struct EdgeListReader {
    /// Whether its edges have weights; `None` if it has no edge to tell by.
    pub weighted: Option<bool>,
    /// What messages call the file.
    pub(super) name: String,
    layout: TextLayout,
    edge_count: Option<EdgeCount>,
    fast_path: Option<FastPath>,
    state: Mutex<ChunkerState>,
    rows_read: AtomicU64,
}

struct ChunkerState {
    chunker: Chunker,
    /// The earliest failure so far. No chunk is cut once there is one.
    failure: Option<ChunkFailure>,
}

struct ChunkFailure {
    /// The chunk's first line.
    line: u64,
    error: Error,
}

impl ChunkerState {
    /// Keeps the failure that is first in the file, so that the message does not depend on timing.
    fn fail(&mut self, line: u64, error: Error) {
        if self.failure.as_ref().is_none_or(|first| line < first.line) {
            self.failure = Some(ChunkFailure { line, error });
        }
    }
}

impl EdgeListReader {
    /// Starts at the layout's first row, and adds what its header declares to `declared`.
    pub fn new(
        mut input: Input,
        mut layout: TextLayout,
        options: &ReadOptions,
        chunk_bytes: usize,
        declared: &mut DeclaredVertices,
    ) -> Result<EdgeListReader> {
        declare_vertices(&layout.dialect, declared);
        input.check_declared_vertices(declared.count())?;

        let line = 1 + options.skip_rows + count_lines(&input.ahead[..layout.body_start]);
        input.ahead.drain(..layout.body_start);
        if options.skip_rows > 0 {
            let lines = counted(options.skip_rows, "line");
            layout.summary.left_out.push(format!("the first {lines}"));
        }
        let has_weights = layout.dialect.columns.weight.is_some();
        let has_rows = !input.ended
            || layout.dialect.columns.has_keys()
            || layout.dialect.has_rows(&input.ahead);
        Ok(EdgeListReader {
            weighted: (has_weights || has_rows).then_some(has_weights),
            name: input.name.clone(),
            edge_count: EdgeCount::take_from(&mut layout),
            fast_path: FastPath::for_dialect(&layout.dialect),
            layout,
            state: Mutex::new(ChunkerState {
                chunker: Chunker {
                    input,
                    line,
                    chunk_bytes,
                },
                failure: None,
            }),
            rows_read: 0.into(),
        })
    }

    /// Adds the next chunk to `edges`, which is empty. Returns false at the end or after any failure.
    pub fn read(&self, buffer: &mut TextBuffer, edges: &mut ParsedEdges) -> bool {
        let mut state = self.state.lock();
        if state.failure.is_some() {
            return false;
        }
        let line = state.chunker.line;
        let len = match state
            .chunker
            .next_chunk(&self.layout.dialect, &mut buffer.bytes)
        {
            Ok(len) => len,
            Err(error) => {
                // The stream is left inside a row, so this is noted before another thread may cut.
                state.fail(line, error);
                return false;
            }
        };
        drop(state);
        if let Err(error) = self.parse(&buffer.bytes[..len], line, edges) {
            self.state.lock().fail(line, error);
            return false;
        }
        len > 0
    }

    /// Parses a chunk by the fast path, and each row at which that stops by the general path.
    fn parse(&self, text: &[u8], first_line: u64, edges: &mut ParsedEdges) -> Result<()> {
        debug_assert_eq!(edges.count(), 0);
        let mut lines = LineCounter {
            text,
            at: 0,
            line: first_line,
        };
        if let Some(columns) = &self.layout.dialect.columns.records {
            return self.parse_records(columns, lines, edges);
        }
        let utf8 = LazyCell::new(|| str::from_utf8(text).ok());
        let mut fields = Vec::new();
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
                let dialect = &self.layout.dialect;
                let count = edges.count();
                at = match parse_record(dialect, text, at, &mut fields, edges, || lines.of(at)) {
                    Ok(end) => end,
                    Err(row) => {
                        let line = lines.of(at);
                        let refuse = |cause| error::at_line(&self.name, line, cause);
                        self.layout.skip(line, row).map_err(refuse)?;
                        edges.truncate(count);
                        dialect.end_of_bad_record(text, at)
                    }
                };
            }
        }
        self.rows_read.fetch_add(edges.count() as u64, Relaxed);
        Ok(())
    }

    /// Parses a chunk of a table of records.
    fn parse_records(
        &self,
        columns: &RecordColumns,
        mut lines: LineCounter<'_>,
        edges: &mut ParsedEdges,
    ) -> Result<()> {
        let dialect = &self.layout.dialect;
        let text = lines.text;
        let mut rows = RecordRows::new(columns);
        let mut buffers = NameBuffers::default();
        let mut fields = Vec::new();
        let mut rows_read = 0;
        let mut push_row = |at: usize| -> Result<usize, BadRow> {
            let record = dialect.read_record(text, at, &mut fields)?;
            if record.is_row {
                let fields = &fields;
                rows.clear();
                rows.push(
                    &TextRow {
                        dialect,
                        text,
                        fields,
                    },
                    &dialect.rules,
                )?;
                rows.push_edges(0, &mut buffers, edges);
                rows_read += 1;
            }
            Ok(record.end)
        };
        let mut at = 0;
        while at < text.len() {
            at = match push_row(at) {
                Ok(end) => end,
                Err(row) => {
                    let line = lines.of(at);
                    let refuse = |cause| error::at_line(&self.name, line, cause);
                    self.layout.skip(line, row).map_err(refuse)?;
                    dialect.end_of_bad_record(text, at)
                }
            };
        }
        self.rows_read.fetch_add(rows_read, Relaxed);
        Ok(())
    }

    /// Passes each row to `each` on this thread, with a function that tells its line.
    pub(super) fn for_each_row(
        &self,
        mut each: impl FnMut(TextRow<'_>, &mut dyn FnMut() -> u64) -> Result<()>,
    ) -> Result<()> {
        let dialect = self.dialect();
        let chunker = &mut self.state.lock().chunker;
        let (mut buffer, mut fields) = (Vec::new(), Vec::new());
        loop {
            let line = chunker.line;
            let len = chunker.next_chunk(dialect, &mut buffer)?;
            if len == 0 {
                return Ok(());
            }
            let text = &buffer[..len];
            let mut lines = LineCounter { text, at: 0, line };
            let mut at = 0;
            while at < len {
                let record = dialect.read_record(text, at, &mut fields);
                let record =
                    record.map_err(|cause| error::at_line(&self.name, lines.of(at), cause))?;
                if record.is_row {
                    each(
                        TextRow {
                            dialect,
                            text,
                            fields: &fields,
                        },
                        &mut || lines.of(at),
                    )?;
                }
                at = record.end;
            }
        }
    }

    /// Passes each row of a list to `each`, in order.
    pub fn list_rows(&self, each: TakeListed<'_>) -> Result<()> {
        let dialect = self.dialect();
        self.for_each_row(|row, line| {
            let (line, number) = (line(), |text: &str| {
                dialect.weights.read(text).ok().flatten()
            });
            let listed = listed_row(&dialect.columns, &row, number, line);
            self.rows_read.fetch_add(1, Relaxed);
            each(listed.map_err(|bad| error::at_line(&self.name, line, bad.cause))?)
        })
    }

    pub(super) fn dialect(&self) -> &Dialect {
        &self.layout.dialect
    }

    /// The columns that are read.
    pub fn chosen(&self) -> &ChosenColumns {
        &self.layout.dialect.columns
    }

    /// Once every chunk is read: the first failure, or else how the file was read.
    pub fn finish(&self) -> Result<ReadSummary> {
        if let Some(failure) = &self.state.lock().failure {
            return Err(failure.error.clone());
        }
        let refuse = |cause| bad_input(&self.name, cause);
        let rows = self.rows_read.load(Relaxed);
        let mut summary = self.layout.finish(rows).map_err(refuse)?;
        if let Some(count) = &self.edge_count {
            let rows = rows + self.layout.dialect.rules.rows_left_out();
            count.check(rows, &mut summary).map_err(refuse)?;
        }
        Ok(summary)
    }
}

/// Tells the lines of rising offsets in a chunk, and counts each byte once.
struct LineCounter<'a> {
    text: &'a [u8],
    at: usize,
    line: u64,
}

impl LineCounter<'_> {
    fn of(&mut self, at: usize) -> u64 {
        self.line += count_lines(&self.text[self.at..at]);
        self.at = at;
        self.line
    }
}

/// Declares every id from 1 to the last that a header gives.
fn declare_vertices(dialect: &Dialect, declared: &mut DeclaredVertices) {
    let Some([last_source, last_target]) = dialect.last_ids else {
        return;
    };
    let up_to = |last: u64| 1..last.saturating_add(1);
    if dialect.bipartite {
        let [source_prefix, target_prefix] = BIPARTITE_PREFIXES;
        declared.add(source_prefix, up_to(last_source));
        declared.add(target_prefix, up_to(last_target));
    } else {
        declared.add("", up_to(last_source.max(last_target)));
    }
}
