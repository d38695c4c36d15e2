//! Writes a multiset again for a new numbering of the vertices.

use spinney_base::Result;

use super::run::{Counted, Run};
use super::set::Multiset;
use crate::folder::Folder;
use crate::scratch::{Scratch, Spool, sort};

/// A tuple of up to three fields, zeros up to three, and its count.
type Row = [u64; 4];

impl<const N: usize> Multiset<N> {
    /// The same multiset in one file, with new keys of edges in the field `key_field`. `new_keys` is
    /// given the old ones, and must keep distinct keys distinct.
    pub fn rekeyed(
        &self,
        folder: &Folder,
        scratch: &Scratch,
        key_field: usize,
        new_keys: impl FnOnce(Spool<u64>) -> Result<Spool<u64>>,
    ) -> Result<Self> {
        let mut set = Multiset::expiring_by(self.time_field);
        if self.is_blank() {
            return Ok(set);
        }
        let mut rows = scratch.writer::<Row>();
        for entry in self.scan()? {
            let Counted { item, count } = entry?;
            let mut row = [0, 0, 0, count as u64];
            row[..N].copy_from_slice(&item);
            rows.push(row)?;
        }
        let rows = rows.finish()?;
        let mut keys = new_keys(rows.clone().map(|_, row| Ok(row[key_field]))?)?.into_reader();
        let rows = rows.map(|_, mut row| {
            row[key_field] = keys.take()?;
            Ok(row)
        })?;
        let mut sorted = sort(scratch, rows)?.into_reader();
        let entries = (0..sorted.remaining()).map(|_| {
            let row = sorted.take()?;
            Ok(Counted {
                item: std::array::from_fn(|field| row[field]),
                count: row[3] as i64,
            })
        });
        set.push(Run::write(folder, scratch, entries)?, 0);
        Ok(set)
    }
}
