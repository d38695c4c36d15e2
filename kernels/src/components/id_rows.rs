//! Finds the row of a 64-bit id in a column of them, through a table with linear probing.
//!
//! A slot holds only a row, so a look-up misses the cache twice, and many are kept in flight. 8 bytes a
//! row beside the ids.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::Array;
use spinney_base::array::{AtomicArray, grain, prefetch};

/// How many ids ahead a row's id is prefetched. Its slot is prefetched twice as far.
const AHEAD: usize = 16;

/// A column of ids, fewer than 2^32, and its table.
pub struct IdRows {
    ids: Array<i64>,
    /// A row plus one, or 0 if the slot is free. At most half are taken.
    slots: AtomicArray<u32>,
}

impl IdRows {
    /// Indexes the ids. A row whose id another has taken goes to `on_repeat` with that other row.
    pub fn new(ids: Array<i64>, on_repeat: impl Fn(u32, u32) + Sync) -> IdRows {
        let slots = AtomicArray::new(Array::zeroed(2 * ids.len() + 1));
        let table = IdRows { ids, slots };
        let chunks = table.ids.par_chunks(grain()).enumerate();
        chunks.for_each(|(chunk, ids)| {
            for (i, &id) in ids.iter().enumerate() {
                table.prefetch_after(ids, i);
                let row = (chunk * grain() + i) as u32;
                if let Some(other) = table.insert(id, row) {
                    on_repeat(row, other);
                }
            }
        });
        table
    }

    /// The column.
    pub fn ids(&self) -> &[i64] {
        &self.ids
    }

    /// Appends each id's row. Fails with the first id that has none.
    pub fn find_all(&self, ids: &[i64], rows: &mut Vec<u32>) -> Result<(), i64> {
        for (i, &id) in ids.iter().enumerate() {
            self.prefetch_after(ids, i);
            rows.push(self.find(id).ok_or(id)?);
        }
        Ok(())
    }

    #[inline]
    fn first_slot(&self, id: i64) -> usize {
        let product = u128::from(id as u64) * 0x9E37_79B9_7F4A_7C15;
        let hash = (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        ((u128::from(hash) * self.slots.len() as u128) >> 64) as usize
    }

    #[inline]
    fn next_slot(&self, slot: usize) -> usize {
        if slot + 1 == self.slots.len() {
            0
        } else {
            slot + 1
        }
    }

    #[inline]
    fn prefetch_after(&self, ids: &[i64], i: usize) {
        if let Some(&far) = ids.get(i + 2 * AHEAD) {
            prefetch(&self.slots, self.first_slot(far));
        }
        if let Some(&near) = ids.get(i + AHEAD) {
            let first = self.first_slot(near);
            for slot in [first, self.next_slot(first)] {
                let row = self.slots[slot].load(Relaxed).saturating_sub(1);
                prefetch(&self.ids, row as usize);
            }
        }
    }

    /// Gives an id a row, unless it has one, which is then returned.
    #[inline]
    fn insert(&self, id: i64, row: u32) -> Option<u32> {
        let mut slot = self.first_slot(id);
        loop {
            let taken = self.slots[slot].compare_exchange(0, row + 1, Relaxed, Relaxed);
            let other = taken.err()? - 1;
            if self.ids[other as usize] == id {
                return Some(other);
            }
            slot = self.next_slot(slot);
        }
    }

    #[inline]
    fn find(&self, id: i64) -> Option<u32> {
        let mut slot = self.first_slot(id);
        loop {
            let row = self.slots[slot].load(Relaxed).checked_sub(1)?;
            if self.ids[row as usize] == id {
                return Some(row);
            }
            slot = self.next_slot(slot);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU32;

    use super::*;

    #[test]
    fn every_id_finds_a_row_that_has_it() {
        let distinct = 3 * grain();
        let ids = Array::from_fn(distinct + 100, |row| ((row % distinct) as i64 - 9) << 20);
        let repeats = AtomicU32::new(0);
        let table = IdRows::new(ids, |row, other| {
            assert_eq!(row.abs_diff(other) as usize, distinct);
            repeats.fetch_add(1, Relaxed);
        });
        assert_eq!(repeats.into_inner(), 100);

        let mut rows = Vec::new();
        table.find_all(table.ids(), &mut rows).unwrap();
        let found = rows.iter().map(|&row| &table.ids()[row as usize]);
        assert!(found.eq(table.ids()));
        assert_eq!(table.find_all(&[0, 5, 6], &mut rows), Err(5));
    }
}
