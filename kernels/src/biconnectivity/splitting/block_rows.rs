//! One block as a search reads it: which vertices it holds, and the rows read so far.

use std::ops::Range;

use hashbrown::HashMap;
use spinney_base::{Result, StateColumn};

use super::fragment::Fragment;
use crate::biconnectivity::block_cut_forest::BlockCutForest;
use crate::rooting::neighbours::Neighbours;

/// The work of recording one neighbour in a search's table.
const NEIGHBOUR_WORK: u64 = 4;

/// The first neighbours of a vertex.
#[derive(Clone)]
pub struct Row {
    /// Where they lie among those that have been read.
    places: Range<usize>,
    /// Whether the vertex has no others.
    pub is_whole: bool,
}

impl Row {
    pub fn len(&self) -> usize {
        self.places.len()
    }
}

/// What one search may spend.
#[derive(Clone, Copy, Default)]
pub struct SearchLimits {
    /// In the unit of [`crate::rooting::neighbours::ROW_WORK`].
    pub work: u64,
    /// The neighbours that it may hold in memory.
    pub neighbours: usize,
}

/// One thread's view of the block that it is searching.
pub struct BlockRows<'a, C, G: Neighbours> {
    blocks: &'a BlockCutForest<C>,
    graph: &'a G,
    reader: &'a mut G::Reader,
    block: u32,
    limits: SearchLimits,
    rows: HashMap<u32, Row>,
    neighbours: Vec<u32>,
    work: u64,
}

impl<'a, C: StateColumn, G: Neighbours> BlockRows<'a, C, G> {
    pub fn new(blocks: &'a BlockCutForest<C>, graph: &'a G, reader: &'a mut G::Reader) -> Self {
        BlockRows {
            blocks,
            graph,
            reader,
            block: 0,
            limits: SearchLimits::default(),
            rows: HashMap::new(),
            neighbours: Vec::new(),
            work: 0,
        }
    }

    /// Forgets the last search, and starts one in `block`.
    pub fn start(&mut self, block: u32, limits: SearchLimits) {
        self.block = block;
        self.limits = limits;
        super::reuse(&mut self.rows);
        self.neighbours.clear();
        self.work = 0;
    }

    /// The work since [`Self::start`].
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Whether the search must give up.
    pub fn is_over_limits(&self) -> bool {
        self.work > self.limits.work || self.neighbours.len() > self.limits.neighbours
    }

    /// Whether the block holds `v`.
    #[inline]
    pub fn holds(&self, v: u32) -> Result<bool> {
        self.blocks.holds(self.block, v)
    }

    /// At least `wanted` of `v`'s neighbours, or all of them, unless the limits stop it first. They
    /// include those outside the block.
    #[inline]
    pub fn read(&mut self, v: u32, wanted: usize) -> Result<Row> {
        let suffices = |row: &&Row| row.is_whole || row.len() >= wanted;
        if let Some(row) = self.rows.get(&v).filter(suffices) {
            self.work += NEIGHBOUR_WORK * row.len() as u64;
            return Ok(row.clone());
        }
        let start = self.neighbours.len();
        let end = start.saturating_add(wanted);
        let end = end.min(self.limits.neighbours.saturating_add(1));
        let mut is_whole = true;
        self.work += self.graph.row(self.reader, v, |batch| {
            self.neighbours.extend_from_slice(batch.targets);
            is_whole = self.neighbours.len() < end;
            Ok(is_whole)
        })?;
        let row = Row {
            places: start..self.neighbours.len(),
            is_whole,
        };
        self.work += NEIGHBOUR_WORK * row.len() as u64;
        self.rows.insert(v, row.clone());
        Ok(row)
    }

    #[inline]
    pub fn neighbours(&self, row: &Row) -> &[u32] {
        &self.neighbours[row.places.clone()]
    }

    /// The fragment of some vertices whose rows have been read whole.
    pub fn fragment(&self, vertices: Vec<u32>, separator: Option<u32>) -> Fragment {
        Fragment::new(vertices, separator, |v| {
            debug_assert!(self.rows[&v].is_whole);
            self.neighbours(&self.rows[&v])
        })
    }
}
