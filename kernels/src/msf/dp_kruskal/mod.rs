//! The minimum spanning forest by a pipeline of filters, which lives on while the graph changes.
//!
//! From "DP_Kruskal: a concurrent algorithm to maintain dynamically minimum spanning trees".
//!
//! A filter owns the edges whose smaller end is one of its *roots*, and knows their minimum forest.
//! Updates and requests travel down one chain of channels. An update stops at the filter that owns its
//! edge. After a request a forest flows through in the order of its edges, and each stage merges in its
//! own and passes on what Kruskal's algorithm keeps. Filters are dealt out to a few threads, the
//! *stages*, and those of one stage merge their forests before the flowing one arrives.

mod filters;
mod kruskal;
mod stage;

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use spinney_base::{Edge, EdgeBatch, Error, ErrorKind, Result, error};

use self::filters::Filters;
use self::stage::Event;
use crate::primitives::edge_order::NameRanks;

const EVENTS_IN_FLIGHT: usize = 8;

/// How many roots a filter has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RootsPerFilter {
    /// Ten.
    Constant,
    /// The logarithm of the number of vertices.
    Log,
    /// Its square root.
    Sqrt,
}

impl RootsPerFilter {
    /// The number for a graph of this size.
    pub fn count(self, vertices: u32) -> u32 {
        match self {
            RootsPerFilter::Constant => 10,
            RootsPerFilter::Log => vertices.max(2).ilog2(),
            RootsPerFilter::Sqrt => vertices.max(1).isqrt(),
        }
    }
}

/// The graph at a request, with every update so far.
pub trait FilterInput: Send + Sync {
    /// The number of vertices.
    fn vertex_count(&self) -> u32;

    /// The order of their names. New vertices must not change it among the old.
    fn ranks(&self) -> NameRanks<'_>;

    /// Hands over the edges whose smaller end is one of these. It must not use rayon.
    fn read(&self, roots: Range<u32>, take: &mut dyn FnMut(EdgeBatch<'_>)) -> Result<()>;
}

/// The sizes of a pipeline.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The roots of each filter.
    pub roots: u32,
    /// The threads. Filter `f` belongs to stage `f % stages`.
    pub stages: usize,
    /// The most edges that the filters' own forests may hold together. A filter that finds no room
    /// reads its edges again whenever its forest is needed.
    pub kept_edges: usize,
}

impl Layout {
    fn filter_of(&self, edge: &Edge) -> usize {
        (edge.u.min(edge.v) / self.roots) as usize
    }
}

/// The input and the output of a running pipeline.
pub struct Pipeline {
    // The channels close first, which ends the threads.
    input: SyncSender<Event>,
    output: Receiver<Event>,
    _threads: Threads,
}

/// Threads that are waited for when they are dropped.
struct Threads(Vec<JoinHandle<()>>);

impl Drop for Threads {
    fn drop(&mut self) {
        for thread in self.0.drain(..) {
            _ = thread.join();
        }
    }
}

fn stage_lost() -> Error {
    error::new(ErrorKind::Io, "a filter's thread failed")
}

impl Pipeline {
    /// Starts the stages. Filters are made as their roots appear, and read their edges at a request.
    pub fn start(layout: Layout) -> Result<Pipeline> {
        let mut threads = Threads(Vec::new());
        let (input, mut output) = sync_channel(EVENTS_IN_FLIGHT);
        for number in 0..layout.stages {
            let (to, next) = sync_channel(EVENTS_IN_FLIGHT);
            let from = std::mem::replace(&mut output, next);
            let filters = Filters::new(layout, number);
            let thread = std::thread::Builder::new().name(format!("filters-{number}"));
            let started = thread.spawn(move || stage::run(filters, from, to));
            threads.0.push(started.map_err(|cause| {
                let message = format!("cannot start a filter's thread: {cause}; lower <--threads>");
                error::new(ErrorKind::Io, message)
            })?);
        }
        Ok(Pipeline {
            input,
            output,
            _threads: threads,
        })
    }

    fn send(&self, event: Event) -> Result<()> {
        self.input.send(event).map_err(|_| stage_lost())
    }

    /// Sends deleted edges to their filters. Between two requests, deletes come before inserts.
    pub fn delete(&self, edges: &[Edge]) -> Result<()> {
        self.send(Event::Delete(edges.to_vec()))
    }

    /// Sends new edges to their filters.
    pub fn insert(&self, edges: &[Edge]) -> Result<()> {
        self.send(Event::Insert(edges.to_vec()))
    }

    /// The minimum spanning forest, in edge order. After a failure the pipeline is of no more use.
    pub fn request(&self, graph: Arc<dyn FilterInput>) -> Result<Vec<Edge>> {
        let mut forest = Vec::with_capacity(graph.vertex_count() as usize);
        self.send(Event::Request(graph))?;
        self.send(Event::End(Ok(())))?;
        loop {
            match self.output.recv().map_err(|_| stage_lost())? {
                Event::Forest(packet) => forest.extend(packet),
                Event::End(outcome) => return outcome.map(|()| forest),
                _ => {}
            }
        }
    }
}
