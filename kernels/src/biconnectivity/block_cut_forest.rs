//! Stored blocks: a rooted block-cut forest that follows changes, independent of the spanning forest.
//!
//! Each block has a *head*, its vertex nearest the root, and is the group of its other vertices. An
//! insert links two trees or merges the blocks along a path, as in Westbrook and Tarjan's algorithm.
//! For deletes see [`super::splitting`].

use spinney_base::{Array, BiconnectivityCounts, NONE, PREFETCHED_UPDATES, Result, StateColumn};

use super::block_arrays::BlockArrays;
use super::block_path::BlockPath;
use super::inserts::{Insert, Inserts};
use super::splitting::fragment::{Fragment, NewBlock};
use super::{block_path, certificate};
use crate::primitives::groups::{GroupColumns, StoredGroups};

/// The columns of a [`BlockCutForest`].
pub struct BlockColumns<C> {
    /// A group for each block, whose representative is the head.
    pub groups: GroupColumns<C>,
    /// For each vertex, its degree in the block-cut forest: the number of blocks that hold it.
    pub degree: C,
    /// For each vertex, the Bloom filter of the certificate edges filed under it.
    pub signatures: C,
}

impl<C> BlockColumns<C> {
    /// Names columns that are in stored order.
    pub fn from_array([groups @ .., degree, signatures]: [C; 6]) -> Self {
        BlockColumns {
            groups: GroupColumns::from_array(groups),
            degree,
            signatures,
        }
    }

    /// The columns in stored order.
    pub fn into_array(self) -> [C; 6] {
        let [member, link, size, head] = self.groups.into_array();
        [member, link, size, head, self.degree, self.signatures]
    }
}

/// The block that holds two vertices.
pub struct SharedBlock {
    /// The block.
    pub block: u32,
    /// One of the two that is not its head.
    pub member: u32,
}

/// The block-cut forest in stored columns.
pub struct BlockCutForest<C> {
    groups: StoredGroups<C>,
    /// For each vertex, the number of blocks that hold it.
    degree: C,
    signatures: C,
    counts: BiconnectivityCounts,
}

impl<C: StateColumn> BlockCutForest<C> {
    /// Wraps what [`super::phem_bcc::blocks`] found.
    pub fn new(columns: BlockColumns<C>, counts: BiconnectivityCounts) -> Self {
        BlockCutForest {
            groups: StoredGroups::new(columns.groups),
            degree: columns.degree,
            signatures: columns.signatures,
            counts,
        }
    }

    /// The columns, for storage to take their changes.
    pub fn columns_mut(&mut self) -> BlockColumns<&mut C> {
        BlockColumns {
            groups: self.groups.columns_mut(),
            degree: &mut self.degree,
            signatures: &mut self.signatures,
        }
    }

    /// The columns, for work that reads them whole.
    pub fn columns(&self) -> BlockColumns<&C> {
        let groups = self.groups.columns();
        BlockColumns {
            groups: GroupColumns {
                member: &groups.member,
                link: &groups.link,
                size: &groups.size,
                representative: &groups.representative,
            },
            degree: &self.degree,
            signatures: &self.signatures,
        }
    }

    /// A group for each block, whose representative is the head.
    pub fn groups(&self) -> &StoredGroups<C> {
        &self.groups
    }

    /// Takes the counts that go with patches to its columns.
    pub fn set_counts(&mut self, counts: BiconnectivityCounts) {
        self.counts = counts;
    }

    /// The counts.
    pub fn counts(&self) -> BiconnectivityCounts {
        self.counts
    }

    /// Copies the blocks into memory.
    pub fn to_arrays(&self) -> Result<BlockArrays> {
        let groups = self.groups.to_arrays()?;
        Ok(BlockArrays {
            parent_block: groups.group,
            size: groups.size,
            head: groups.representative,
        })
    }

    /// For each vertex, the number of blocks that hold it.
    pub fn degrees(&self) -> Result<Array<u32>> {
        self.degree.to_array()
    }

    /// The number of blocks that hold `v`.
    pub fn degree(&self, v: u32) -> Result<u32> {
        self.degree.get(v)
    }

    /// The block that holds two different vertices, if there is one.
    pub fn shared(&self, u: u32, v: u32) -> Result<Option<SharedBlock>> {
        let a = self.groups.of(u)?;
        let b = self.groups.of(v)?;
        if a != NONE && (a == b || self.groups.representative(a)? == v) {
            return Ok(Some(SharedBlock {
                block: a,
                member: u,
            }));
        }
        if b != NONE && self.groups.representative(b)? == u {
            return Ok(Some(SharedBlock {
                block: b,
                member: v,
            }));
        }
        Ok(None)
    }

    /// Whether a block holds `v`.
    #[inline]
    pub(crate) fn holds(&self, block: u32, v: u32) -> Result<bool> {
        Ok(self.groups.has_member(block, v)? || self.groups.representative(block)? == v)
    }

    /// Whether two different vertices are the ends of a bridge.
    pub fn is_bridge(&self, u: u32, v: u32) -> Result<bool> {
        match self.shared(u, v)? {
            Some(shared) => Ok(self.groups.size(shared.block)? == 1),
            None => Ok(false),
        }
    }

    /// Whether the edge may be in the certificate.
    pub fn may_matter(&self, u: u32, v: u32) -> Result<bool> {
        Ok(certificate::may_hold(self.signatures.get(u)?, v)
            || certificate::may_hold(self.signatures.get(v)?, u))
    }

    /// Each vertex's filter.
    pub(crate) fn signatures(&self) -> Result<Array<u32>> {
        self.signatures.to_array()
    }

    /// Adds a vertex with no edge.
    pub fn add_vertex(&mut self) -> Result<()> {
        self.groups.add_vertex(NONE)?;
        self.degree.push(0)?;
        self.signatures.push(0)?;
        Ok(())
    }

    /// Takes out a block that is one edge.
    pub(crate) fn remove_bridge(&mut self, bridge: SharedBlock) -> Result<()> {
        let head = self.groups.representative(bridge.block)?;
        self.groups.resize(bridge.block, -1)?;
        self.groups.assign(bridge.member, NONE)?;
        self.count_bridge(bridge.member, head, -1)
    }

    /// Takes a fragment out of a block, and gives it blocks of its own. `terminals` are the vertices of
    /// the rest that were next to it. `on_pair` gets the ends of each block that is left with two.
    pub(crate) fn split_off(
        &mut self,
        block: u32,
        fragment: &Fragment,
        terminals: &[u32],
        mut on_pair: impl FnMut([u32; 2]),
    ) -> Result<()> {
        let head = self.groups.representative(block)?;
        let old_size = self.groups.size(block)?;
        let found = fragment.blocks(head);
        let is_whole = fragment.vertices().len() as u32 > old_size;
        if is_whole && matches!(found.blocks[..], [only] if only.size == old_size && old_size > 1) {
            return self.certify_all(&found.certificate);
        }
        let size = old_size.saturating_sub(fragment.vertices().len() as u32);
        self.count_block(old_size, -1);
        self.count_block(size, 1);
        self.groups
            .resize(block, i64::from(size) - i64::from(old_size))?;
        for &v in fragment.vertices().iter().filter(|&&v| v != head) {
            self.groups.assign(v, NONE)?;
        }
        for &(v, change) in &found.degree_changes {
            self.change_degree(v, change)?;
        }

        // The root of the fragment's blocks is the old head if it has that. The rest of the block then
        // hangs on its separator, or becomes a tree of its own.
        let attachment = fragment.separator().or(terminals.first().copied());
        if let Some(new_head) = attachment.filter(|_| fragment.contains(head)) {
            self.groups.assign(new_head, NONE)?;
            self.groups.set_representative(block, new_head)?;
        }
        match (size, terminals) {
            (0, &[last]) => self.change_degree(last, -1)?,
            (1, &[u, v]) => on_pair([u, v]),
            _ => {}
        }

        let mut members = &found.members[..];
        for &NewBlock { head, size } in &found.blocks {
            let (own, later) = members.split_at(size as usize);
            members = later;
            let new = self.groups.add_group(size, head)?;
            self.count_block(size, 1);
            for &v in own {
                self.groups.assign(v, new)?;
            }
            if let &[member] = own {
                on_pair([head, member]);
            }
        }
        self.certify_all(&found.certificate)
    }

    /// Adds some edges to the certificate.
    pub(super) fn certify_all(&mut self, edges: &[[u32; 2]]) -> Result<()> {
        edges.iter().try_for_each(|&[u, v]| self.certify(u, v))
    }

    /// Inserts new edges. `on_merged_bridge` gets the ends of each bridge that a new cycle runs through.
    /// Returns false, and leaves the blocks of no use, if such a cycle does not fit in so many `bytes`.
    pub fn insert(
        &mut self,
        inserts: &Inserts,
        bytes: u64,
        mut on_merged_bridge: impl FnMut([u32; 2]),
    ) -> Result<bool> {
        for some in inserts.in_order().chunks(PREFETCHED_UPDATES) {
            self.prefetch_all(&Vec::from_iter(some.iter().flat_map(|it| it.ends())))?;
            for &insert in some {
                match insert {
                    Insert::Link { below, above } => self.link(below, above)?,
                    Insert::Cycle([u, v]) if self.shared(u, v)?.is_some() => {}
                    Insert::Cycle([u, v]) => {
                        let Some(path) = BlockPath::between(&self.groups, u, v, bytes)? else {
                            return Ok(false);
                        };
                        self.certify(u, v)?;
                        self.merge_along(&path, &mut on_merged_bridge)?;
                    }
                }
            }
        }
        Ok(true)
    }

    /// Starts loading what is stored of some vertices, and of the blocks that they are members of.
    pub(crate) fn prefetch_all(&self, vertices: &[u32]) -> Result<()> {
        self.degree.prefetch_all(vertices);
        self.signatures.prefetch_all(vertices);
        self.groups
            .prefetch_groups(&self.groups.groups_of(vertices)?);
        Ok(())
    }

    /// Changes the number of blocks that hold `v`, and with it the count of cut vertices.
    fn change_degree(&mut self, v: u32, change: i32) -> Result<()> {
        let after = self.degree.add(v, change.into())?;
        let turned = i32::from(after > 1) - i32::from(after.wrapping_add_signed(-change) > 1);
        self.counts.cut_vertices = self.counts.cut_vertices.wrapping_add_signed(turned);
        Ok(())
    }

    /// Counts a block of `size` members that comes (1) or goes (-1). One of no members is no block.
    fn count_block(&mut self, size: u32, change: i32) {
        let BiconnectivityCounts {
            blocks, bridges, ..
        } = &mut self.counts;
        *blocks = blocks.wrapping_add_signed(change * i32::from(size > 0));
        *bridges = bridges.wrapping_add_signed(change * i32::from(size == 1));
    }

    /// Counts a bridge that comes (1) or goes (-1), and its ends' blocks.
    fn count_bridge(&mut self, u: u32, v: u32, change: i32) -> Result<()> {
        self.count_block(1, change);
        self.change_degree(u, change)?;
        self.change_degree(v, change)
    }

    /// Adds an edge to the certificate, under the end whose filter is emptier.
    fn certify(&mut self, u: u32, v: u32) -> Result<()> {
        let a = self.signatures.get(u)?;
        let b = self.signatures.get(v)?;
        if certificate::may_hold(a, v) || certificate::may_hold(b, u) {
            Ok(())
        } else if a.count_ones() <= b.count_ones() {
            self.signatures.set(u, a | certificate::signature(v))
        } else {
            self.signatures.set(v, b | certificate::signature(u))
        }
    }

    /// Hangs the tree of `below` under `above` by a new bridge, reversing the path to its old root.
    fn link(&mut self, below: u32, above: u32) -> Result<()> {
        self.count_bridge(below, above, 1)?;
        self.certify(below, above)?;
        let mut v = below;
        let mut block = self.groups.add_group(1, above)?;
        for _ in 0..=self.groups.vertex_count() {
            let old = self.groups.of(v)?;
            self.groups.assign(v, block)?;
            if old == NONE {
                return Ok(());
            }
            let head = self.groups.representative(old)?;
            self.groups.set_representative(old, v)?;
            v = head;
            block = old;
        }
        Err(block_path::not_a_forest())
    }

    /// Merges the blocks on a path.
    fn merge_along(
        &mut self,
        path: &BlockPath,
        mut on_merged_bridge: impl FnMut([u32; 2]),
    ) -> Result<()> {
        let head = path.head(&self.groups)?;
        let mut merged = NONE;
        for (block, ends) in path.blocks().zip(path.crossings()) {
            if self.groups.size(block)? == 1 {
                self.counts.bridges = self.counts.bridges.wrapping_sub(1);
                on_merged_bridge(ends);
            }
            merged = if merged == NONE {
                block
            } else {
                self.groups.merge(merged, block)?
            };
        }
        for joint in path.inner_vertices() {
            self.counts.blocks = self.counts.blocks.wrapping_sub(1);
            self.change_degree(joint, -1)?;
        }
        self.groups.set_representative(merged, head)
    }
}
