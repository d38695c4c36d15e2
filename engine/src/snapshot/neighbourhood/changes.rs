//! What has changed at a neighbourhood's vertices since an earlier version.
//!
//! The two versions are matched by name, since a compaction between them may have renumbered the vertices.

use std::collections::{BTreeMap, BTreeSet};

use spinney_base::edge::undirected;
use spinney_base::{Name, Result, Weight};

use super::{Around, EdgeCopies, Neighbourhood};
use crate::snapshot::view::Snapshot;
use crate::solve::IncidentEdges;

/// The edges of one version that are compared at most, so that a hub's do not fill the memory.
const MOST_COMPARED: u64 = 20_000;
/// The changed edges that are listed.
const MOST_LISTED: usize = 200;

/// The changes at some vertices, whatever the threshold.
pub struct NearbyChanges {
    /// The vertices that the earlier version lacks.
    pub new_vertices: Vec<String>,
    /// Their earlier neighbours that the later version lacks.
    pub removed_vertices: Vec<String>,
    /// The first of the edges that differ, in name order.
    pub edges: Vec<ChangedEdge>,
    /// The number of those that differ, or `None` if the vertices have too many edges to compare.
    pub edge_count: Option<usize>,
    /// The size of the centre's component in the earlier version and in the later, if both have the centre.
    pub sizes: Option<[u64; 2]>,
    /// That component's id in the earlier version.
    pub earlier_id: Option<i64>,
}

/// An edge that differs between two versions.
pub struct ChangedEdge {
    /// The names of its ends.
    pub ends: [String; 2],
    /// The number of its copies in the earlier version and in the later. It is 0 where the edge is absent.
    pub copies: [u64; 2],
    /// The weights of its best few copies in each.
    pub weights: [Vec<Weight>; 2],
}

/// Edges by the kept names of their ends, the smaller first.
type NamedEdges<'a> = BTreeMap<[Name<'a>; 2], EdgeCopies>;

impl Snapshot {
    /// What differs at the vertices of a neighbourhood between `earlier` and this version. It may take a pass over `earlier`.
    #[doc(hidden)]
    pub fn changes_around(&self, around: Around<'_>, earlier: &Snapshot) -> Result<NearbyChanges> {
        let mut seeds = self.seeds(around, &mut Neighbourhood::default())?;
        seeds.truncate(around.most);
        let vertices = self.reach(&seeds, around.most)?.vertices;
        self.context()
            .run(|| self.whole().changes_at(&vertices, &earlier.whole()))
    }

    /// The first of `vertices` is the centre.
    fn changes_at(&self, vertices: &[u32], earlier: &Snapshot) -> Result<NearbyChanges> {
        let in_earlier = |v: u32| earlier.find_kept(self.names()?.name(v)?);
        let (mut old_vertices, mut new_vertices) = (Vec::new(), Vec::new());
        for &v in vertices {
            match in_earlier(v)? {
                Some(old) => old_vertices.push(old),
                None => new_vertices.push(self.name(v)?.to_string()),
            }
        }
        let mut changes = NearbyChanges {
            new_vertices,
            removed_vertices: Vec::new(),
            edges: Vec::new(),
            edge_count: None,
            sizes: None,
            earlier_id: None,
        };
        if let Some(centre) = in_earlier(vertices[0])? {
            changes.sizes = Some([earlier.size_of(centre)?, self.size_of(vertices[0])?]);
            changes.earlier_id = earlier
                .stored_ids()?
                .map(|_| earlier.id_of(centre))
                .transpose()?;
        }
        let Some(mut after) = self.named_edges_at(vertices)? else {
            return Ok(changes);
        };
        let Some(mut before) = earlier.named_edges_at(&old_vertices)? else {
            return Ok(changes);
        };

        let (mut count, mut removed) = (0, BTreeSet::new());
        for ends in BTreeSet::from_iter(before.keys().chain(after.keys()).copied()) {
            let [old, new] =
                [before.remove(&ends), after.remove(&ends)].map(Option::unwrap_or_default);
            // A store's integer weights turn into doubles with its first fraction, so weights are compared as text.
            let spelled =
                |copies: &EdgeCopies| Vec::from_iter(copies.weights.iter().map(plain_text));
            if old.count == new.count && spelled(&old) == spelled(&new) {
                continue;
            }
            count += 1;
            if count > MOST_LISTED {
                continue;
            }
            for name in ends {
                removed.extend(self.find_kept(name)?.is_none().then_some(name));
            }
            changes.edges.push(ChangedEdge {
                ends: ends.map(|name| self.shown(name).to_string()),
                copies: [old.count, new.count],
                weights: [old.weights, new.weights],
            });
        }
        changes.edge_count = Some(count);
        changes.removed_vertices =
            Vec::from_iter(removed.into_iter().map(|name| self.shown(name).to_string()));
        Ok(changes)
    }

    /// The edges at some vertices, unless they are too many.
    fn named_edges_at(&self, vertices: &[u32]) -> Result<Option<NamedEdges<'_>>> {
        let found = IncidentEdges::up_to(MOST_COMPARED);
        let found = match self.has_mirror()? {
            true => found.by_rows(&self.both_directions(None)?, vertices)?,
            false => found.by_pass(&self.graph("neighbours")?, vertices)?,
        };
        if found.count > MOST_COMPARED {
            return Ok(None);
        }
        let names = self.names()?;
        let mut edges = NamedEdges::new();
        for edge in found.edges {
            let mut ends = [names.name(edge.u)?, names.name(edge.v)?];
            ends.sort_unstable();
            edges.insert(ends, self.copies_of(undirected(edge.u, edge.v), edge.cost)?);
        }
        Ok(Some(edges))
    }
}

/// A weight as text, in which a whole double reads as the integer does.
fn plain_text(weight: &Weight) -> String {
    match *weight {
        Weight::Integer(value) => value.to_string(),
        Weight::Real(value) => value.to_string(),
    }
}
