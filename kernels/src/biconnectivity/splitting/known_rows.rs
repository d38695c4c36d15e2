//! The rows that searches have read, kept from batch to batch.
//!
//! In a large sparse block every search reads thousands of rows, and the searches of a few batches cover
//! it many times. A stored row takes a dozen dependent reads, and one that is kept here takes one.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use spinney_base::Edge;
use spinney_base::array::prefetch;

/// So many neighbours make a slot of one cache line.
const INLINE_NEIGHBOURS: usize = 13;
/// Longer rows share room for so many neighbours a slot. They are few, but every search comes to them.
const SPILLED_PER_SLOT: usize = 2;
const BYTES_PER_SLOT: usize = size_of::<Slot>() + SPILLED_PER_SLOT * size_of::<u32>();
/// A table that may not grow is emptied once it has missed so many rows for each slot.
const MISSES_PER_SLOT: usize = 4;

struct Row {
    vertex: u32,
    count: u32,
    /// The neighbours, or in a longer row first the place where they are spilled.
    inline: [u32; INLINE_NEIGHBOURS],
}

#[derive(Default)]
#[repr(align(64))]
struct Slot(OnceLock<Row>);

/// A direct-mapped table that threads share. They only fill empty slots, so they need no lock.
#[derive(Default)]
pub struct KnownRows {
    /// None, or a power of two of them.
    slots: Vec<Slot>,
    /// The neighbours in long rows, and how much of that room has been taken.
    spilled: Vec<AtomicU32>,
    spilled_len: AtomicUsize,
    /// The rows that were read from the graph since the table was made.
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
        (BYTES_PER_SLOT * self.slots.len()) as u64
    }

    /// Makes a new table, within so many bytes, if this one misses too many rows.
    pub fn fit(&mut self, most_bytes: u64) {
        let misses = *self.misses.get_mut();
        let most = 1 << (most_bytes as usize / BYTES_PER_SLOT).max(1).ilog2();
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
            (self.spilled).resize_with(SPILLED_PER_SLOT * len, AtomicU32::default);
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

    /// Appends a vertex's neighbours to `out`, if they are kept. Returns whether they are.
    #[inline]
    pub(super) fn read(&self, v: u32, out: &mut Vec<u32>) -> bool {
        let slot = self.slots.get(self.place(v));
        let Some(row) = slot.and_then(|it| it.0.get()).filter(|row| row.vertex == v) else {
            return false;
        };
        match row.inline.get(..row.count as usize) {
            Some(neighbours) => out.extend(neighbours.iter().copied()),
            None => {
                let spilled = &self.spilled[row.inline[0] as usize..][..row.count as usize];
                out.extend(spilled.iter().map(|neighbour| neighbour.load(Relaxed)));
            }
        }
        true
    }

    /// Keeps all of a vertex's neighbours, if there is room.
    pub(super) fn offer(&self, vertex: u32, neighbours: &[u32]) {
        let slot = self.slots.get(self.place(vertex));
        let Some(Slot(slot)) = slot.filter(|slot| slot.0.get().is_none()) else {
            return;
        };
        let mut inline = [0; INLINE_NEIGHBOURS];
        if let Some(front) = inline.get_mut(..neighbours.len()) {
            front.copy_from_slice(neighbours);
        } else {
            let start = self.spilled_len.fetch_add(neighbours.len(), Relaxed);
            let Some(room) = self.spilled.get(start..start + neighbours.len()) else {
                return;
            };
            // Filling the slot publishes these writes.
            for (cell, &neighbour) in room.iter().zip(neighbours) {
                cell.store(neighbour, Relaxed);
            }
            inline[0] = start as u32;
        }
        let count = neighbours.len() as u32;
        _ = slot.set(Row {
            vertex,
            count,
            inline,
        });
    }

    /// Counts some rows that were read from the graph.
    pub(super) fn count_misses(&self, misses: usize) {
        self.misses.fetch_add(misses, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_and_long_rows_are_kept_until_an_edge_changes() {
        let mut known = KnownRows::new(0);
        known.count_misses(8);
        known.fit(1 << 20);
        let row = |known: &KnownRows, v: u32| {
            let mut row = Vec::new();
            known.read(v, &mut row).then_some(row)
        };
        let long = Vec::from_iter(100..140);
        known.offer(1, &[2, 3]);
        known.offer(2, &long);
        // The first has its slot, and the second the room for long rows.
        known.offer(33, &[4]);
        known.offer(3, &long);
        let found = [1, 2, 33, 3].map(|v| row(&known, v));
        assert_eq!(found, [Some(vec![2, 3]), Some(long.clone()), None, None]);

        known.forget(&[Edge {
            u: 1,
            v: 34,
            cost: 0,
        }]);
        assert_eq!([row(&known, 1), row(&known, 2)], [None, Some(long)]);
        known.fit(0);
        assert_eq!(row(&known, 2), None);
    }
}
