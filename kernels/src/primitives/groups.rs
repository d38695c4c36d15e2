//! A stored partition of vertices that merges groups without touching their members.
//!
//! Each vertex names a group, and a merged group points at the one that took it. Components and
//! blocks are both stored like this.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::{Array, NONE, PREFETCHED_UPDATES, Result, StateColumn, error};

/// Merging by size keeps chains short; a longer one can only be a cycle.
const LONGEST_CHAIN: usize = 1 << 20;

/// The columns of [`StoredGroups`].
pub struct GroupColumns<C> {
    /// For each vertex, a group or [`NONE`], stored plus one so that `NONE` packs small.
    pub member: C,
    /// For each group, the group that took it, or itself.
    pub link: C,
    /// For each group, its number of members; 0 once it is gone.
    pub size: C,
    /// For each group, the vertex that stands for it: a component's label or a block's head.
    pub representative: C,
}

impl<C> GroupColumns<C> {
    /// Names columns that are in stored order.
    pub fn from_array([member, link, size, representative]: [C; 4]) -> Self {
        GroupColumns {
            member,
            link,
            size,
            representative,
        }
    }

    /// The columns in stored order.
    pub fn into_array(self) -> [C; 4] {
        [self.member, self.link, self.size, self.representative]
    }
}

/// A partition in stored columns.
pub struct StoredGroups<C> {
    columns: GroupColumns<C>,
}

/// A group and its number of members.
#[derive(Clone, Copy, Default)]
pub struct SizedGroup {
    /// The group.
    pub group: u32,
    /// Its number of members.
    pub size: u32,
}

/// Members of one root that a thread has counted and not yet added to the shared count.
#[derive(Clone, Copy)]
struct Tally {
    root: u32,
    count: u32,
}

/// The number of members under each root, where `root` gives each vertex's root or [`NONE`].
pub fn sizes(root: &[u32]) -> Array<u32> {
    let size = AtomicArray::new(Array::<u32>::zeroed(root.len()));
    root.par_chunks(grain()).for_each(|roots| {
        // Counting a few roots locally keeps the threads off the giant component's counter.
        let mut local = [Tally {
            root: NONE,
            count: 0,
        }; 64];
        let flush = |tally: Tally| {
            if let Some(size) = size.get(tally.root as usize) {
                size.fetch_add(tally.count, Relaxed);
            }
        };
        for &root in roots {
            let tally = &mut local[root as usize % 64];
            if tally.root != root {
                flush(*tally);
                *tally = Tally { root, count: 0 };
            }
            tally.count += 1;
        }
        for tally in local {
            flush(tally);
        }
    });
    size.into_array()
}

/// The columns of [`StoredGroups`] with one group for each root that has members.
pub fn columns(
    mut root: Array<u32>,
    size: &[u32],
    representative: impl Fn(u32) -> u32 + Sync,
) -> GroupColumns<Array<u32>> {
    let live = Array::filter_map(size.len(), |old| (size[old] > 0).then_some(old as u32));
    let renumbered = AtomicArray::new(Array::<u32>::zeroed(size.len()));
    live.par_iter()
        .with_min_len(grain())
        .enumerate()
        .for_each(|(new, &old)| {
            renumbered[old as usize].store(new as u32 + 1, Relaxed);
        });
    let renumbered = renumbered.into_array();
    root.par_chunks_mut(grain()).for_each(|roots| {
        roots
            .iter_mut()
            .for_each(|root| *root = renumbered.get(*root as usize).copied().unwrap_or(0));
    });
    GroupColumns {
        member: root,
        link: Array::from_fn(live.len(), |group| group as u32),
        size: Array::from_fn(live.len(), |group| size[live[group] as usize]),
        representative: Array::from_fn(live.len(), |group| representative(live[group])),
    }
}

impl<C: StateColumn> StoredGroups<C> {
    /// Wraps columns made by [`columns`].
    pub fn new(columns: GroupColumns<C>) -> Self {
        StoredGroups { columns }
    }

    /// The columns, for work that reads them whole.
    pub fn columns(&self) -> &GroupColumns<C> {
        &self.columns
    }

    /// The columns, for storage to take their changes.
    pub fn columns_mut(&mut self) -> GroupColumns<&mut C> {
        GroupColumns {
            member: &mut self.columns.member,
            link: &mut self.columns.link,
            size: &mut self.columns.size,
            representative: &mut self.columns.representative,
        }
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> u32 {
        self.columns.member.count()
    }

    /// Follows merges to the group that holds `group`'s members.
    #[inline]
    pub fn resolve(&self, mut group: u32) -> Result<u32> {
        for _ in 0..LONGEST_CHAIN {
            match self.columns.link.get(group)? {
                next if next == group => return Ok(group),
                next => group = next,
            }
        }
        Err(error::inconsistent("merged groups form a cycle"))
    }

    /// A vertex's group, or [`NONE`].
    #[inline]
    pub fn of(&self, v: u32) -> Result<u32> {
        match self.columns.member.get(v)? {
            0 => Ok(NONE),
            stored => self.resolve(stored - 1),
        }
    }

    /// The groups of some vertices, with [`NONE`] for any that has none. Their cache misses overlap.
    pub(crate) fn groups_of(&self, vertices: &[u32]) -> Result<Vec<u32>> {
        self.columns.member.prefetch_all(vertices);
        let mut groups = Vec::with_capacity(vertices.len());
        for &v in vertices {
            groups.push(self.columns.member.get(v)?.wrapping_sub(1));
        }
        self.columns.link.prefetch_all(&groups);
        for group in groups.iter_mut().filter(|group| **group != NONE) {
            *group = self.resolve(*group)?;
        }
        Ok(groups)
    }

    /// The groups of many vertices, each of which must have one, on every thread.
    pub fn sized_groups_of(&self, vertices: &[u32]) -> Result<Vec<SizedGroup>> {
        const PER_JOB: usize = 8 * PREFETCHED_UPDATES;
        let mut found = vec![SizedGroup::default(); vertices.len()];
        let jobs = found
            .par_chunks_mut(PER_JOB)
            .zip(vertices.par_chunks(PER_JOB));
        jobs.try_for_each(|(found, vertices)| {
            let groups = self.groups_of(vertices)?;
            self.columns.size.prefetch_all(&groups);
            for (found, group) in found.iter_mut().zip(groups) {
                let size = self.size(group)?;
                *found = SizedGroup { group, size };
            }
            Result::Ok(())
        })?;
        Ok(found)
    }

    /// Starts loading the sizes and the representatives of some groups.
    pub(crate) fn prefetch_groups(&self, groups: &[u32]) {
        self.columns.size.prefetch_all(groups);
        self.columns.representative.prefetch_all(groups);
    }

    /// Whether `v` is a member of a group that has not been merged into another.
    #[inline]
    pub(crate) fn has_member(&self, group: u32, v: u32) -> Result<bool> {
        Ok(match self.columns.member.get(v)? {
            0 => false,
            stored => stored - 1 == group || self.resolve(stored - 1)? == group,
        })
    }

    /// A group's number of members.
    pub fn size(&self, group: u32) -> Result<u32> {
        self.columns.size.get(group)
    }

    /// The vertex that stands for a group.
    pub fn representative(&self, group: u32) -> Result<u32> {
        self.columns.representative.get(group)
    }

    /// Adds a vertex to a group, leaving sizes to the caller. Returns the vertex.
    pub(crate) fn add_vertex(&mut self, group: u32) -> Result<u32> {
        self.columns.member.push(group.wrapping_add(1))
    }

    /// Moves a vertex, leaving sizes to the caller.
    pub(crate) fn assign(&mut self, v: u32, group: u32) -> Result<()> {
        self.columns.member.set(v, group.wrapping_add(1))
    }

    /// Adds a group, whose members the caller assigns. Returns the group.
    pub(crate) fn add_group(&mut self, size: u32, representative: u32) -> Result<u32> {
        self.columns.size.push(size)?;
        self.columns.representative.push(representative)?;
        self.columns.link.push(self.columns.link.count())
    }

    /// Adds to a group's size, and returns the new size.
    pub(crate) fn resize(&mut self, group: u32, change: i64) -> Result<u32> {
        self.columns.size.add(group, change)
    }

    pub(crate) fn set_representative(&mut self, group: u32, representative: u32) -> Result<()> {
        self.columns.representative.set(group, representative)
    }

    /// Merges two groups under the larger, which is returned.
    pub(crate) fn merge(&mut self, a: u32, b: u32) -> Result<u32> {
        let a_is_larger = self.size(a)? >= self.size(b)?;
        let kept = if a_is_larger { a } else { b };
        let gone = if a_is_larger { b } else { a };
        self.resize(kept, self.size(gone)?.into())?;
        self.columns.size.set(gone, 0)?;
        self.columns.link.set(gone, kept)?;
        Ok(kept)
    }

    /// Copies the partition into memory with its merges resolved.
    pub fn to_arrays(&self) -> Result<GroupArrays> {
        let mut resolved = Array::<u32>::zeroed(self.columns.link.count() as usize);
        resolved
            .par_iter_mut()
            .with_min_len(grain())
            .enumerate()
            .try_for_each(|(group, slot)| self.resolve(group as u32).map(|root| *slot = root))?;
        let mut group = self.columns.member.to_array()?;
        let size = self.columns.size.to_array()?;
        let representative = self.columns.representative.to_array()?;
        let in_range = group.iter().all(|&group| group as usize <= resolved.len())
            && representative.iter().all(|&v| v < self.vertex_count())
            && size.len() == resolved.len()
            && representative.len() == resolved.len();
        if !in_range {
            return Err(error::inconsistent("a group or its vertex does not exist"));
        }
        group
            .par_iter_mut()
            .with_min_len(grain())
            .for_each(|group| {
                *group = group
                    .checked_sub(1)
                    .map_or(NONE, |group| resolved[group as usize]);
            });
        Ok(GroupArrays {
            group,
            size,
            representative,
        })
    }
}

/// A partition in memory.
pub struct GroupArrays {
    /// Each vertex's group, or [`NONE`].
    pub group: Array<u32>,
    /// Each group's number of members; 0 for one that is gone.
    pub size: Array<u32>,
    /// The vertex that stands for each group.
    pub representative: Array<u32>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::primitives::test_column::TestColumn;

    #[test]
    fn a_merge_keeps_the_larger_group() {
        let root = [0, 1, 1, NONE];
        let columns = columns(root[..].into(), &sizes(&root), |root| root).into_array();
        let mut groups = StoredGroups::new(GroupColumns::from_array(columns.map(TestColumn::from)));
        assert_eq!(groups.merge(0, 1).unwrap(), 1);
        assert_eq!(*groups.to_arrays().unwrap().group, [1, 1, 1, NONE]);
    }
}
