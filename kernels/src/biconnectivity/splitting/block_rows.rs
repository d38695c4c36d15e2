//! One block as a search reads it: which vertices it holds, their rows, and what that has cost.

use spinney_base::{Result, StateColumn};

use super::fragment::Fragment;
use super::known_rows::KnownRows;
use crate::biconnectivity::block_cut_forest::BlockCutForest;
use crate::rooting::neighbours::Neighbours;

/// The work of recording one neighbour in a search's table.
const NEIGHBOUR_WORK: u64 = 4;
/// The work of reading one of the [`KnownRows`].
const KNOWN_ROW_WORK: u64 = 16;
/// In a longer row, finding it is a small part of the work.
const LONGEST_KEPT_ROW: usize = 64;

/// What one search may spend.
#[derive(Clone, Copy, Default)]
pub struct SearchLimits {
    /// In the unit of [`crate::rooting::neighbours::ROW_WORK`].
    pub work: u64,
    /// The neighbours that it may see, each of which may take memory.
    pub neighbours: usize,
}

/// One thread's view of the block that it is searching.
pub struct BlockRows<'a, C, G: Neighbours> {
    blocks: &'a BlockCutForest<C>,
    graph: &'a G,
    reader: &'a mut G::Reader,
    known: &'a KnownRows,
    block: u32,
    /// Whether the block's rows are worth keeping.
    keeps_rows: bool,
    /// The rows that could have been kept and were not, since the start.
    misses: usize,
    limits: SearchLimits,
    /// The row that was read last.
    row: Vec<u32>,
    /// The neighbours in all rows since the start.
    seen: usize,
    work: u64,
}

impl<'a, C: StateColumn, G: Neighbours> BlockRows<'a, C, G> {
    pub fn new(
        blocks: &'a BlockCutForest<C>,
        graph: &'a G,
        reader: &'a mut G::Reader,
        known: &'a KnownRows,
    ) -> Self {
        BlockRows {
            blocks,
            graph,
            reader,
            known,
            block: 0,
            keeps_rows: false,
            misses: 0,
            limits: SearchLimits::default(),
            row: Vec::new(),
            seen: 0,
            work: 0,
        }
    }

    /// Forgets the last search, and starts one in `block`.
    pub fn start(&mut self, block: u32, limits: SearchLimits) -> Result<()> {
        self.block = block;
        self.keeps_rows = self.known.keeps(self.blocks.groups().size(block)?);
        self.limits = limits;
        self.seen = 0;
        self.work = 0;
        Ok(())
    }

    /// Ends a search.
    pub fn finish(&mut self) {
        self.known.count_misses(std::mem::take(&mut self.misses));
    }

    /// Starts loading what it takes to test a vertex and to read its row.
    #[inline]
    pub fn prefetch(&self, v: u32) {
        self.known.prefetch(v);
        self.blocks.groups().columns().member.prefetch(v);
    }

    /// The work since [`Self::start`].
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Whether the search must give up.
    pub fn is_over_limits(&self) -> bool {
        self.work > self.limits.work || self.seen > self.limits.neighbours
    }

    /// Whether the block holds `v`.
    #[inline]
    pub fn holds(&self, v: u32) -> Result<bool> {
        self.blocks.holds(self.block, v)
    }

    /// Reads at least `wanted` of `v`'s neighbours, unless the limits stop it first. Returns whether
    /// those are all.
    #[inline]
    pub fn read(&mut self, v: u32, wanted: usize) -> Result<bool> {
        let allowed = self.limits.neighbours.saturating_sub(self.seen);
        let wanted = wanted.min(allowed.saturating_add(1));
        let mut is_whole = true;
        self.row.clear();
        if self.keeps_rows && self.known.read(v, &mut self.row) {
            self.work += KNOWN_ROW_WORK;
        } else {
            self.work += self.graph.row(self.reader, v, |batch| {
                self.row.extend(batch.targets.iter().copied());
                is_whole = self.row.len() < wanted;
                Ok(is_whole)
            })?;
            if self.keeps_rows && is_whole && self.row.len() <= LONGEST_KEPT_ROW {
                self.known.offer(v, &self.row);
                self.misses += 1;
            }
        }
        self.seen += self.row.len();
        self.work += NEIGHBOUR_WORK * self.row.len() as u64;
        Ok(is_whole)
    }

    /// The neighbours that were read last, those outside the block included.
    #[inline]
    pub fn row(&self) -> &[u32] {
        &self.row
    }

    /// The fragment of some vertices whose rows have been read whole, and so fit the limits.
    pub fn fragment(&mut self, vertices: Vec<u32>, separator: Option<u32>) -> Result<Fragment> {
        Fragment::new(vertices, separator, |v, row| {
            self.work += self.graph.row(self.reader, v, |batch| {
                row.extend(batch.targets.iter().copied());
                Ok(true)
            })?;
            Ok(())
        })
    }
}
