//! The short rows that searches have read, kept from batch to batch.
//!
//! In a large sparse block every search reads thousands of rows, and the searches of a few batches cover
//! it many times. A stored row takes a dozen dependent reads, and one that is kept here takes one.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use spinney_base::Edge;
use spinney_base::array::prefetch;

/// So many make a slot of one cache line.
const MOST_NEIGHBOURS: usize = 13;
/// A table that may not grow is emptied once it has missed so many rows for each slot.
const MISSES_PER_SLOT: usize = 4;

struct ShortRow {
    vertex: u32,
    count: u32,
    neighbours: [u32; MOST_NEIGHBOURS],
}

#[derive(Default)]
#[repr(align(64))]
struct Slot(OnceLock<ShortRow>);

/// A direct-mapped table that threads share. They only fill empty slots, so they need no lock.
#[derive(Default)]
pub struct KnownRows {
    /// None, or a power of two of them.
    slots: Vec<Slot>,
    /// The short rows that were read from the graph since the table was made.
    misses: AtomicUsize,
    large_block: u32,
}

impl KnownRows {
    /// No table yet. Only the rows of blocks with at least `large_block` vertices will be kept, since those of
    /// smaller ones are seldom read again.
    pub fn new(large_block: u32) -> KnownRows {
        KnownRows {
            large_block,
            ..KnownRows::default()
        }
    }

    /// Whether the rows of a block of this size are kept.
    pub(super) fn keeps(&self, block_size: u32) -> bool {
        block_size >= self.large_block
    }

    /// Takes the rows, and leaves none.
    pub fn take(&mut self) -> KnownRows {
        std::mem::replace(self, KnownRows::new(self.large_block))
    }

    /// Its memory.
    pub fn bytes(&self) -> u64 {
        size_of_val(&self.slots[..]) as u64
    }

    /// Makes a new table, within so many bytes, if this one misses too many rows.
    pub fn fit(&mut self, most_bytes: u64) {
        let misses = *self.misses.get_mut();
        let most = 1 << (most_bytes as usize / size_of::<Slot>()).max(1).ilog2();
        let len = self.slots.len();
        let wanted = if len < most {
            len / 2
        } else {
            MISSES_PER_SLOT * len
        };
        if len > most || misses > wanted.max(self.large_block as usize) {
            self.take();
            let len = (4 * misses).max(len).next_power_of_two().min(most);
            self.slots.resize_with(len, Slot::default);
        }
    }

    /// Drops the rows of the ends of some edges that have come or gone.
    pub fn forget(&mut self, edges: &[Edge]) {
        if self.slots.is_empty() {
            return;
        }
        for v in edges.iter().flat_map(|edge| [edge.u, edge.v]) {
            let place = self.place(v);
            let Slot(slot) = &mut self.slots[place];
            if slot.get().is_some_and(|row| row.vertex == v) {
                slot.take();
            }
        }
    }

    #[inline]
    fn place(&self, v: u32) -> usize {
        v as usize & self.slots.len().wrapping_sub(1)
    }

    #[inline]
    pub(super) fn prefetch(&self, v: u32) {
        prefetch(&self.slots, self.place(v));
    }

    /// A vertex's neighbours, if they are kept.
    #[inline]
    pub(super) fn get(&self, v: u32) -> Option<&[u32]> {
        let row = self.slots.get(self.place(v))?.0.get()?;
        (row.vertex == v).then(|| &row.neighbours[..row.count as usize])
    }

    /// Keeps all of a vertex's neighbours, if they are few and its slot is empty. Returns whether they are few.
    pub(super) fn offer(&self, vertex: u32, row: &[u32]) -> bool {
        let mut neighbours = [0; MOST_NEIGHBOURS];
        let Some(front) = neighbours.get_mut(..row.len()) else {
            return false;
        };
        front.copy_from_slice(row);
        if let Some(Slot(slot)) = self.slots.get(self.place(vertex)) {
            _ = slot.set(ShortRow {
                vertex,
                count: row.len() as u32,
                neighbours,
            });
        }
        true
    }

    /// Counts some short rows that were read from the graph.
    pub(super) fn count_misses(&self, misses: usize) {
        self.misses.fetch_add(misses, Relaxed);
    }
}
