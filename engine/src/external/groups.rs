//! Reads a stored partition, of components or of blocks, without a random access for each vertex.

use spinney_base::{ComponentCounts, NONE, Result, StateColumn, error};
use spinney_kernels::primitives::groups::{GroupColumns, StoredGroups};
use spinney_storage::scratch::{Scratch, Spool, Table, gather};
use spinney_storage::state::PagedColumn;

use super::columns::{self, FromOne, Indexes};

/// A stored partition whose merges have been followed.
pub struct ResolvedGroups<'a, C = PagedColumn> {
    scratch: &'a Scratch,
    columns: &'a GroupColumns<C>,
    /// For each group, the one that holds its members; `None` if no group was merged.
    holders: Option<Spool<u32>>,
}

/// Follows every link to its end, by pointer jumping.
fn follow_links(scratch: &Scratch, links: &impl Table<Value = u32>) -> Result<Option<Spool<u32>>> {
    let mut holders = columns::copy(scratch, links)?;
    if columns::equals(scratch, &Indexes(holders.len()), holders.clone())? {
        return Ok(None);
    }
    for _ in 0..=u32::BITS {
        let next = gather(scratch, links, holders.clone())?;
        if columns::equals(scratch, &holders, next)? {
            return Ok(Some(holders));
        }
        holders = gather(scratch, &holders, holders.clone())?;
    }
    Err(error::inconsistent("merged groups form a cycle"))
}

impl<'a, C: StateColumn + Table<Value = u32>> ResolvedGroups<'a, C> {
    pub fn new(scratch: &'a Scratch, groups: &'a StoredGroups<C>) -> Result<Self> {
        let columns = groups.columns();
        let count = Table::count(&columns.link);
        if Table::count(&columns.size) != count || Table::count(&columns.representative) != count {
            return Err(error::inconsistent("a group or its vertex does not exist"));
        }
        Ok(ResolvedGroups {
            scratch,
            columns,
            holders: follow_links(scratch, &columns.link)?,
        })
    }

    /// For each vertex, its group's value in a column, or [`NONE`] if it has no group.
    pub fn spread(&self, by_group: &impl Table<Value = u32>) -> Result<Spool<u32>> {
        // A member names its group by that number plus one.
        let members = columns::copy(self.scratch, &self.columns.member)?;
        match &self.holders {
            None => gather(self.scratch, &FromOne(by_group), members),
            Some(holders) => {
                let by_link = gather(self.scratch, by_group, holders.clone())?;
                gather(self.scratch, &FromOne(&by_link), members)
            }
        }
    }

    /// The number of groups, with those that are gone.
    pub fn count(&self) -> u64 {
        Table::count(&self.columns.link)
    }

    /// Each vertex's group.
    pub fn groups(&self) -> Result<Spool<u32>> {
        self.spread(&Indexes(self.count()))
    }

    /// The size of each vertex's group.
    pub fn sizes(&self) -> Result<Spool<u32>> {
        self.spread(&self.columns.size)
    }

    /// The representative of each vertex's group.
    pub fn representatives(&self) -> Result<Spool<u32>> {
        self.spread(&self.columns.representative)
    }

    /// A column by group, for the groups of [`ResolvedGroups::compacted`].
    pub fn compacted_column(&self, by_group: &PagedColumn) -> Result<Spool<u32>> {
        if Table::count(by_group) != self.count() {
            return Err(error::inconsistent("a column lacks a group"));
        }
        let mut sizes = columns::copy(self.scratch, &self.columns.size)?.into_reader();
        columns::copy(self.scratch, by_group)?
            .filter_map(|_, value| Ok((sizes.take()? > 0).then_some(value)))
    }

    /// The same partition with no merged or empty group.
    pub fn compacted(&self) -> Result<GroupColumns<Spool<u32>>> {
        let scratch = self.scratch;
        let mut old_representatives =
            columns::copy(scratch, &self.columns.representative)?.into_reader();
        let mut size = scratch.writer();
        let mut representative = scratch.writer();
        let mut new_groups = scratch.writer();
        columns::scan(scratch, &self.columns.size, |sizes| {
            for &old_size in sizes {
                let old_representative = old_representatives.take()?;
                if old_size == 0 {
                    new_groups.push(NONE)?;
                    continue;
                }
                new_groups.push(size.count() as u32)?;
                size.push(old_size)?;
                representative.push(old_representative)?;
            }
            Ok(())
        })?;
        let groups = self.spread(&new_groups.finish()?)?;
        Ok(GroupColumns {
            member: groups.map(|_, group| Ok(group.wrapping_add(1)))?,
            link: columns::copy(scratch, &Indexes(size.count()))?,
            size: size.finish()?,
            representative: representative.finish()?,
        })
    }
}

/// The columns of the components in which each vertex has these labels, and their counts. Groups are in
/// order of label.
pub fn groups_of_labels(
    scratch: &Scratch,
    labels: Spool<u32>,
) -> Result<(GroupColumns<Spool<u32>>, ComponentCounts)> {
    let own = columns::copy(scratch, &Indexes(labels.len()))?;
    groups_with(scratch, labels, own)
}

/// [`groups_of_labels`] with a representative for each label. The vertices of a label that has [`NONE`] are in no group.
pub fn groups_with(
    scratch: &Scratch,
    labels: Spool<u32>,
    representatives: Spool<u32>,
) -> Result<(GroupColumns<Spool<u32>>, ComponentCounts)> {
    let sizes = columns::count_each(scratch, labels.clone(), labels.len())?;
    let mut representatives = representatives.into_reader();
    let mut size = scratch.writer();
    let mut representative = scratch.writer();
    let mut counts = ComponentCounts::default();
    let member_by_label = sizes.map(|_, members| {
        let own = representatives.take()?;
        if members == 0 || own == NONE {
            return Ok(0);
        }
        counts.count += 1;
        counts.largest = counts.largest.max(members);
        size.push(members)?;
        representative.push(own)?;
        Ok(counts.count)
    })?;
    let columns = GroupColumns {
        member: gather(scratch, &member_by_label, labels)?,
        link: columns::copy(scratch, &Indexes(counts.count.into()))?,
        size: size.finish()?,
        representative: representative.finish()?,
    };
    Ok((columns, counts))
}
