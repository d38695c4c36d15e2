//! Serves the edges of a format that must be read from front to back.
//!
//! Its parser is one plain function, which runs on a thread of its own and hands on a chunk at a time.

use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{Builder, JoinHandle};

use parking_lot::Mutex;
use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, Name, Result, Weight, error};

use super::declared::DeclaredVertices;
use crate::edges::ParsedEdges;
use crate::summary::ReadSummary;

/// The chunks that a parser may be ahead by, so that threads seldom wait while it has no core.
const CHUNKS_AHEAD: usize = 4;

/// A file whose header has been read.
pub struct Sequence {
    pub is_weighted: bool,
    pub declared: DeclaredVertices,
    progress: Mutex<Progress>,
}

struct Progress {
    /// The parser, until the first chunk is asked for.
    unstarted: Option<Box<dyn FnOnce() -> Result<ReadSummary> + Send>>,
    /// Its thread, until it has ended.
    running: Option<JoinHandle<Result<ReadSummary>>>,
    chunks: Receiver<ParsedEdges>,
    summary: ReadSummary,
}

impl Sequence {
    /// `declared` has the vertices that the header declares. `parse` reads the rest of the file, and says how it did.
    pub fn new(
        declared: Range<u64>,
        is_weighted: bool,
        parse: impl FnOnce(&mut EdgeSink) -> Result<ReadSummary> + Send + 'static,
    ) -> Sequence {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        let mut sink = EdgeSink {
            edges: ParsedEdges::default(),
            is_weighted,
            sender,
        };
        let parse_all = move || {
            let summary = parse(&mut sink)?;
            sink.send().map(|()| summary)
        };
        Sequence {
            is_weighted,
            declared: DeclaredVertices::numbered(declared),
            progress: Mutex::new(Progress {
                unstarted: Some(Box::new(parse_all)),
                running: None,
                chunks,
                summary: ReadSummary::default(),
            }),
        }
    }

    /// Replaces `edges` by the next chunk of the file `name`. Returns false if there is none.
    pub fn read(&self, name: &str, edges: &mut ParsedEdges) -> Result<bool> {
        let mut progress = self.progress.lock();
        if let Some(parse) = progress.unstarted.take() {
            let thread = Builder::new().spawn(parse);
            progress.running = Some(thread.io_context("start a thread to read", name)?);
        }
        if let Ok(chunk) = progress.chunks.recv() {
            *edges = chunk;
            return Ok(true);
        }
        if let Some(thread) = progress.running.take() {
            progress.summary =
                (thread.join()).unwrap_or_else(|it| std::panic::resume_unwind(it))?;
        }
        Ok(false)
    }

    /// How the file was read, once all of it has been.
    pub fn summary(&self) -> ReadSummary {
        self.progress.lock().summary.clone()
    }
}

/// Takes a parser's edges. It fails once nobody reads them, which ends the parser.
pub struct EdgeSink {
    edges: ParsedEdges,
    is_weighted: bool,
    sender: SyncSender<ParsedEdges>,
}

impl EdgeSink {
    /// Adds an edge that stands at `line`. Its weight counts only if the file is weighted, and is 1 if it has none.
    #[inline(always)]
    pub fn edge(&mut self, ends: [Name<'_>; 2], weight: Option<Weight>, line: u64) -> Result<()> {
        self.edges.push_ends(ends);
        if self.is_weighted {
            (self.edges).push_weight(weight.unwrap_or(Weight::Integer(1)), || line);
        }
        self.send_if_full()
    }

    /// Adds a vertex that may have no edge.
    pub fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.edges.push_lone_vertex(name, self.is_weighted);
        self.send_if_full()
    }

    #[inline(always)]
    fn send_if_full(&mut self) -> Result<()> {
        if self.edges.is_full() {
            self.send()
        } else {
            Ok(())
        }
    }

    fn send(&mut self) -> Result<()> {
        let chunk = std::mem::take(&mut self.edges);
        self.edges.ends.reserve(chunk.ends.len());
        (self.sender.send(chunk)).map_err(|_| error::new(ErrorKind::Interrupted, "nobody reads on"))
    }
}
