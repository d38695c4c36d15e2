//! Name order for all the vertices of a version, in spools. It differs from their own order if they
//! are placed, or names were added in the generation.

use std::ops::Range;

use spinney_base::{Edge, Result};
use spinney_storage::name_sort::{PackedName, SortedNames};
use spinney_storage::names::{Entries, VertexNames};
use spinney_storage::scratch::{Scratch, Spool, Table, Values, gather};

use super::columns::{self, Indexes};
use super::components::ExternalComponents;

/// Both directions of a permutation.
struct Permutation {
    /// Each vertex's place in name order.
    ranks: Spool<u32>,
    /// The vertex at each place.
    vertices: Spool<u32>,
}

pub struct SpooledNameOrder {
    scratch: Scratch,
    count: u64,
    /// `None` if each vertex's rank is its index.
    permutation: Option<Permutation>,
    /// The entry of the names at each place; `None` if that is the place itself.
    entries: Option<Spool<u32>>,
}

impl SpooledNameOrder {
    pub fn new(scratch: &Scratch, names: &VertexNames) -> Result<Self> {
        let count = u64::from(names.count());
        let entry_ranks = names.entry_ranks(scratch)?;
        let invert = |ranks: Spool<u32>| columns::invert(scratch, ranks, count);
        let entries = entry_ranks.clone().map(invert).transpose()?;
        let mut permutation = None;
        if let Some(ranks) = names.ranks_by_vertex(scratch, entry_ranks)? {
            let vertices = match entries.clone() {
                Some(entries) if !names.is_placed() => entries,
                Some(entries) => gather(scratch, &names.vertices_by_entry(scratch)?, entries)?,
                None => names.vertices_by_entry(scratch)?,
            };
            permutation = Some(Permutation { ranks, vertices });
        }
        Ok(SpooledNameOrder {
            scratch: scratch.clone(),
            count,
            permutation,
            entries,
        })
    }

    /// The order of `count` vertices whose indexes are in name order, at least within each component.
    pub fn by_index(scratch: &Scratch, count: u32) -> Self {
        SpooledNameOrder {
            scratch: scratch.clone(),
            count: count.into(),
            permutation: None,
            entries: None,
        }
    }

    /// Whether each vertex's rank is its index.
    pub fn is_by_index(&self) -> bool {
        self.permutation.is_none()
    }

    /// Every vertex, in the order of the indexes.
    pub fn indexes(&self) -> Result<Spool<u32>> {
        columns::copy(&self.scratch, &Indexes(self.count))
    }

    /// Whether the entries of the names are in name order.
    pub fn is_by_entry(&self) -> bool {
        self.entries.is_none()
    }

    /// Every entry of the names, in name order.
    pub fn entries(&self) -> Result<Spool<u32>> {
        self.entries.clone().map_or_else(|| self.indexes(), Ok)
    }

    /// Every vertex, in name order.
    pub fn vertices(&self) -> Result<Spool<u32>> {
        match &self.permutation {
            Some(permutation) => Ok(permutation.vertices.clone()),
            None => self.indexes(),
        }
    }

    /// Every vertex's rank.
    pub fn ranks(&self) -> Result<Spool<u32>> {
        match &self.permutation {
            Some(permutation) => Ok(permutation.ranks.clone()),
            None => self.indexes(),
        }
    }

    /// A column with a value for each vertex, in name order.
    pub fn arrange(&self, by_vertex: Spool<u32>) -> Result<Spool<u32>> {
        debug_assert_eq!(by_vertex.count(), self.count);
        match &self.permutation {
            Some(permutation) => gather(&self.scratch, &by_vertex, permutation.vertices.clone()),
            None => Ok(by_vertex),
        }
    }

    /// Undoes [`SpooledNameOrder::arrange`].
    pub fn by_vertex(&self, in_name_order: Spool<u32>) -> Result<Spool<u32>> {
        match &self.permutation {
            Some(permutation) => gather(&self.scratch, &in_name_order, permutation.ranks.clone()),
            None => Ok(in_name_order),
        }
    }

    /// The ranks of each edge's two ends in turn.
    pub fn rank_ends(&self, edges: Spool<Edge>) -> Result<Spool<u32>> {
        self.ranks_of(edges.map(|_, edge| Ok([edge.u, edge.v]))?.flatten())
    }

    /// In name order, the rank of each vertex's label in the graph of these edges.
    pub fn label_ranks(&self, edges: Spool<Edge>) -> Result<Spool<u32>> {
        ExternalComponents::labels(&self.scratch, self.count, self.rank_ends(edges)?)
    }

    /// The ranks of some vertices.
    pub fn ranks_of(&self, vertices: Spool<u32>) -> Result<Spool<u32>> {
        match &self.permutation {
            Some(permutation) => gather(&self.scratch, &permutation.ranks, vertices),
            None => Ok(vertices),
        }
    }

    /// The vertices that have some ranks.
    pub fn vertices_at(&self, ranks: Spool<u32>) -> Result<Spool<u32>> {
        match &self.permutation {
            Some(permutation) => gather(&self.scratch, &permutation.vertices, ranks),
            None => Ok(ranks),
        }
    }
}

/// The first names of a version, in name order.
pub enum NamesInOrder<'a> {
    /// So many of the stored ones, whose order that is.
    Stored(Entries<'a>, u64),
    Sorted(SortedNames),
}

impl<'a> NamesInOrder<'a> {
    pub fn first(
        count: u64,
        names: &'a VertexNames,
        order: &SpooledNameOrder,
        scratch: &Scratch,
    ) -> Result<Self> {
        if order.is_by_entry() {
            return Ok(NamesInOrder::Stored(Entries(names), count));
        }
        let entries =
            (order.entries()?).filter_map(|rank, entry| Ok((rank < count).then_some(entry)))?;
        names
            .sorted_names(scratch, entries)
            .map(NamesInOrder::Sorted)
    }
}

impl Table for NamesInOrder<'_> {
    type Value = PackedName;

    fn count(&self) -> u64 {
        match self {
            NamesInOrder::Stored(_, count) => *count,
            NamesInOrder::Sorted(names) => names.count(),
        }
    }

    fn payload_bytes(&self, range: Range<u64>) -> Result<u64> {
        match self {
            NamesInOrder::Stored(names, _) => names.payload_bytes(range),
            NamesInOrder::Sorted(names) => names.payload_bytes(range),
        }
    }

    fn read(&self, range: Range<u64>, out: &mut Values<PackedName>) -> Result<()> {
        match self {
            NamesInOrder::Stored(names, _) => names.read(range, out),
            NamesInOrder::Sorted(names) => names.read(range, out),
        }
    }
}
