//! Reads some edges, records or scores into parcels, by the rules of one machine.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use parking_lot::Mutex;
use spinney_base::{Name, Result, Weight, WeightKind, Weighting};
use spinney_formats::ReadOptions;
use spinney_formats::graph::{ParsedEdges, SecondColumn};
use spinney_kernels::distributed::{Item, Outbox, Queue, Row, WeightedEdge, hash_name};

use super::parcels::{ParcelWriter, QueueParcels};
use crate::ingest::{self, ChunkBuffers, EdgeTaker, Input, Score, names_in};
use crate::options::{IngestOptions, Options};
use crate::runtime::Context;

/// The hashes in a sample of vertices. It counts them to about 6%.
pub const SAMPLE_SIZE: usize = 256;

/// What the rows of an input are read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowKind {
    /// Edges, without their weights.
    Links,
    /// Edges whose weights are integers in every partition.
    IntegerEdges,
    /// Edges whose weights are doubles in every partition, even where they are whole.
    RealEdges,
    /// Records and their keys.
    Records,
    /// A vertex and its score. Of the options, only the rule for names applies.
    Scores,
}

/// What an input became.
pub struct Packed {
    /// Its parcels, all for slot 0.
    pub queues: Vec<QueueParcels>,
    /// The least hashes of the edges' ends, in order. Those of many inputs tell how many distinct vertices
    /// they have together.
    pub sample: Vec<u64>,
}

struct Sample {
    least: BTreeSet<u64>,
    /// No hash from this on is among the least.
    limit: u64,
}

impl Sample {
    #[inline]
    fn add(&mut self, name: Name<'_>) {
        let hash = hash_name(name, 0);
        if hash < self.limit && self.least.insert(hash) && self.least.len() > SAMPLE_SIZE {
            self.limit = self.least.pop_last().unwrap_or(self.limit);
        }
    }
}

struct Packer {
    kind: RowKind,
    maximum: bool,
    writer: Mutex<ParcelWriter>,
    sample: Mutex<Sample>,
}

impl Packer {
    /// The row for two names, which are one if the input's row has a lone vertex or a score.
    #[inline]
    fn row<'a>(
        &self,
        [u, v]: [Name<'a>; 2],
        weight: impl FnOnce() -> Weight,
    ) -> Option<(Queue, Row<'a>)> {
        match self.kind {
            RowKind::Scores => {
                let score = Reverse(Score::of(weight()).as_pair());
                let item = Item::Score { score, vertex: u };
                Some((Queue::Scores, Row::Member(u, item)))
            }
            RowKind::Records if u != v => Some((Queue::Records, Row::Use(v, u))),
            RowKind::Records | RowKind::Links => Some((Queue::Graph, Row::Link(u, v))),
            RowKind::IntegerEdges | RowKind::RealEdges => {
                let edge = WeightedEdge {
                    cost: self.kept_weighting().filter(|_| u != v)?.cost(weight()),
                    source: u.min(v),
                    target: u.max(v),
                };
                Some((Queue::Graph, Row::Edge(edge)))
            }
        }
    }
}

impl EdgeTaker for Packer {
    fn take(&self, rows: &ParsedEdges, _: &mut ChunkBuffers) -> Result<()> {
        let mut writer = self.writer.lock();
        let mut sample = self.sample.lock();
        let mut names = names_in(rows);
        let mut number = 0;
        while let (Some(u), Some(v)) = (names.next(), names.next()) {
            if let Some((queue, row)) = self.row([u, v], || rows.weight(number)) {
                writer.send(queue.at(0), row);
                if queue == Queue::Graph {
                    sample.add(u);
                    sample.add(v);
                }
            }
            number += 1;
        }
        Ok(())
    }

    fn kept_weighting(&self) -> Option<Weighting> {
        let kind = match self.kind {
            RowKind::IntegerEdges => WeightKind::Integer,
            RowKind::RealEdges => WeightKind::Real,
            _ => return None,
        };
        let maximum = self.maximum;
        Some(Weighting { kind, maximum })
    }
}

/// Makes parcels of an input, which are held in memory.
pub fn pack(
    kind: RowKind,
    input: Input<'_>,
    how: &IngestOptions,
    options: &Options,
) -> Result<Packed> {
    if !how.read.unique.is_empty() {
        let message = "<--unique> needs each component in one place; use it on one machine";
        return Err(spinney_base::error::new(
            spinney_base::ErrorKind::Unsupported,
            message,
        ));
    }
    let context = Context::new(&std::env::temp_dir(), options)?;
    let mut packer = Packer {
        kind,
        maximum: how.maximum,
        writer: Mutex::default(),
        sample: Mutex::new(Sample {
            least: BTreeSet::new(),
            limit: u64::MAX,
        }),
    };
    context.run(|| {
        if kind != RowKind::Scores {
            return ingest::read(&context, input, how, &mut packer).map(drop);
        }
        let mut read = ReadOptions::default();
        read.names = how.read.names;
        ingest::read_pairs(&context, input, &read, SecondColumn::Score, &mut packer)
    })?;
    Ok(Packed {
        queues: packer.writer.into_inner().finish(),
        sample: packer.sample.into_inner().least.into_iter().collect(),
    })
}
