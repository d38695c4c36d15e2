//! One version's ids: that of each component, and where each retired one leads.
//!
//! An id is kept under its component's label, which outlasts a checkpoint where the number of a group does not. The
//! cells of other vertices mean nothing.

use std::collections::HashSet;
use std::ops::Range;

use spinney_base::edge::{ends, key};
use spinney_base::{NONE, Name, Result, StateColumn, error};
use spinney_storage::multiset::{MultisetCursor, RetiredIds};
use spinney_storage::scratch::{Scratch, Spool, Table, Values, gather};
use spinney_storage::state::PagedColumn;

/// As a [`Table`] it has the bits of the id under each vertex.
pub struct StoredIds {
    /// The high and the low half of the id under each vertex.
    pub halves: [PagedColumn; 2],
    /// The greatest id that has been given, or else 0.
    pub last: i64,
    pub retired: RetiredIds,
}

/// An id as a table writes it.
pub fn id_name(id: i64) -> Name<'static> {
    u64::try_from(id).map_or(Name::Negative(id), Name::Natural)
}

impl StoredIds {
    /// The id of the component that has this label.
    pub fn of_label(&self, label: u32) -> Result<i64> {
        let [high, low] = &self.halves;
        Ok(key(high.get(label)?, low.get(label)?) as i64)
    }

    /// The bits of the ids under some labels. A [`NONE`] among those is left out.
    pub fn of_labels(&self, scratch: &Scratch, labels: Spool<u32>) -> Result<Spool<u64>> {
        let labels = labels.filter_map(|_, label| Ok((label != NONE).then_some(label)))?;
        gather(scratch, self, labels)
    }

    pub(super) fn set(&mut self, label: u32, id: i64) -> Result<()> {
        let (high, low) = ends(id as u64);
        self.halves[0].set(label, high)?;
        self.halves[1].set(label, low)
    }

    /// Adds cells up to so many vertices. They repeat the last id, since close values pack best.
    pub(super) fn cover(&mut self, vertices: u32) -> Result<()> {
        let fillers = <[u32; 2]>::from(ends(self.last as u64));
        for (half, filler) in self.halves.iter_mut().zip(fillers) {
            while StateColumn::count(half) < vertices {
                half.push(filler)?;
            }
        }
        Ok(())
    }

    /// The id that a retired one leads on to, which is itself if its vertices had all gone.
    fn lead(&self, id: i64) -> Result<Option<i64>> {
        let mut leads = MultisetCursor::default().find(&self.retired, id as u64)?;
        Ok(leads.take_least()?.map(|lead| lead.item[1] as i64))
    }

    pub fn is_retired(&self, id: i64) -> Result<bool> {
        Ok(self.lead(id)?.is_some())
    }

    /// Follows the leads from an id to one that is not retired, unless they end in one whose vertices had all gone.
    pub fn successor(&self, mut id: i64) -> Result<Option<i64>> {
        let mut passed = HashSet::new();
        while let Some(next) = self.lead(id)? {
            if next == id {
                return Ok(None);
            }
            if !passed.insert(id) {
                return Err(error::inconsistent("retired ids lead in a circle"));
            }
            id = next;
        }
        Ok(Some(id))
    }
}

impl Table for StoredIds {
    type Value = u64;

    fn count(&self) -> u64 {
        Table::count(&self.halves[0])
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u64>) -> Result<()> {
        let (mut high, mut low) = (Values::default(), Values::default());
        self.halves[0].read(range.clone(), &mut high)?;
        self.halves[1].read(range, &mut low)?;
        let halves = high.items.into_iter().zip(low.items);
        out.items.extend(halves.map(|(high, low)| key(high, low)));
        Ok(())
    }
}
