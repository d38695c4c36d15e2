//! A generation: a stretch of versions in which each vertex keeps its index.

use spinney_base::edge::ends;

use super::file_ref::FileRef;

/// What numbers the vertices of some versions. A compaction starts the next generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Generation {
    /// How many generations the store had before it.
    pub number: u64,
    /// Its first version. It lasts until the first version of the next.
    pub first_version: u64,
    /// The names that it began with, in name order.
    pub names: FileRef,
    /// The names added since, up to their last checkpoint.
    pub added_names: Option<FileRef>,
    /// `None` if the vertices that it began with are numbered in name order.
    pub placement: Option<PlacementRef>,
    /// A digest of the vertices whose names were last erased, which spares erasing them again.
    pub erased: u64,
}

impl Generation {
    /// The generation that a store is made with.
    pub fn first(names: FileRef, placement: Option<PlacementRef>) -> Generation {
        Generation {
            number: 0,
            first_version: 0,
            names,
            added_names: None,
            placement,
            erased: 0,
        }
    }

    /// Its sealed files.
    pub fn files(&self) -> impl Iterator<Item = FileRef> {
        let placement = self.placement.map(|placement| placement.file);
        [Some(self.names), self.added_names, placement]
            .into_iter()
            .flatten()
    }

    /// The edges that the mirror of its base leaves out.
    pub fn near_edges(&self) -> NearEdges {
        self.placement
            .map_or(NearEdges::NONE, |placement| placement.near)
    }
}

/// A numbering in which each component's vertices are consecutive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlacementRef {
    /// Two columns: each vertex's entry in the file of names, and each entry's vertex.
    pub file: FileRef,
    /// The edges of its small components.
    pub near: NearEdges,
}

/// The edges whose ends are so close that a short scan back from the larger end finds them. They need
/// no mirror.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NearEdges {
    /// Their ends are below this index. No vertex there had many edges when the generation began.
    pub below: u32,
    /// Their ends are less than this far apart.
    pub span: u32,
}

impl NearEdges {
    /// No edge is near.
    pub const NONE: NearEdges = NearEdges { below: 0, span: 0 };

    /// Whether the edge with this key is near. Its ends may be in either order.
    #[inline]
    pub fn contains(self, key: u64) -> bool {
        let (u, v) = ends(key);
        u.max(v) < self.below && u.abs_diff(v) < self.span
    }
}
