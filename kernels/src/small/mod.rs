//! Deletes in small components, which are read whole and solved in memory.
//!
//! A search pays for its generality with tables of its own, and reads some rows several times, once for the
//! forest and again for the blocks. A component of a few dozen vertices is cheaper to read once.
//! [`SmallComponents::mend_forest`] then runs Kruskal's algorithm on what is left of it, and
//! [`SmallComponents::mend_blocks`] Hopcroft and Tarjan's. Both write only what changes.

mod blocks;
mod forest;
mod loaded;

use rayon::prelude::*;
use spinney_base::edge::undirected;
use spinney_base::{Edge, PREFETCHED_UPDATES, Result, StateColumn};

use self::loaded::{Fate, LoadedComponents, LostEdge};
use crate::primitives::groups::{SizedGroup, StoredGroups};
use crate::rooting::neighbours::Neighbours;

/// The searches for one delete cost about as much as reading so many vertices whole.
const VERTICES_PER_DELETE: usize = 32;

/// The edges that a batch takes out of a graph.
#[derive(Clone)]
pub struct Deletes {
    /// Those that go for good, and then those that will come back with another cost. The blocks keep the latter.
    pub edges: Vec<Edge>,
    /// The number that go for good.
    pub for_good: usize,
}

impl Deletes {
    /// Those that go for good.
    pub fn deleted(&self) -> &[Edge] {
        &self.edges[..self.for_good]
    }

    /// Those that will come back.
    pub fn reinserted(&self) -> &[Edge] {
        &self.edges[self.for_good..]
    }
}

/// Which components count as small.
#[derive(Clone, Copy)]
pub struct SmallLimits {
    /// The most vertices in one.
    pub vertices: u32,
    /// The memory for all of them.
    pub bytes: u64,
}

/// The small components that a batch takes edges from, as they were before it.
#[derive(Default)]
pub struct SmallComponents(Vec<LoadedComponents>);

impl SmallComponents {
    /// Reads them from a `graph` that still has those edges. Returns the deletes in other components too.
    pub fn read<G: Neighbours>(
        deletes: &Deletes,
        components: &StoredGroups<impl StateColumn>,
        graph: &G,
        limits: SmallLimits,
    ) -> Result<(SmallComponents, Deletes)> {
        let mut losses = list_losses(deletes, components)?;
        losses.sort_unstable_by_key(|loss| (loss.component.group, loss.key));
        let is_small = |losses: &&[LostEdge]| {
            let size = losses[0].component.size;
            size <= limits.vertices && size as usize <= VERTICES_PER_DELETE * losses.len()
        };
        let by_component = losses.chunk_by(|a, b| a.component.group == b.component.group);
        let (small, mut others): (Vec<_>, Vec<_>) = by_component.partition(is_small);

        let jobs = small.par_chunks(PREFETCHED_UPDATES);
        let bytes = (limits.bytes / jobs.len().max(1) as u64) as usize;
        let read = |reader: &mut G::Reader, job: &[&[LostEdge]]| {
            LoadedComponents::read(job, graph, reader, bytes)
        };
        let loaded: Vec<LoadedComponents> = jobs
            .map_init(Default::default, read)
            .collect::<Result<_>>()?;
        for (job, loaded) in small.chunks(PREFETCHED_UPDATES).zip(&loaded) {
            others.extend(&job[loaded.components.len()..]);
        }

        let mut others = others.concat();
        others.sort_unstable_by_key(|loss| (loss.fate != Fate::Deleted, loss.key));
        let others = Deletes {
            edges: Vec::from_iter(
                others
                    .iter()
                    .map(|loss| Edge::from_key(loss.key, loss.cost)),
            ),
            for_good: others.partition_point(|loss| loss.fate == Fate::Deleted),
        };
        Ok((SmallComponents(loaded), others))
    }

    /// Reads some distinct small components, each given by one of its vertices.
    pub fn around<G: Neighbours>(
        members: &[(u32, SizedGroup)],
        graph: &G,
    ) -> Result<SmallComponents> {
        let as_loss = |&(v, component): &(u32, SizedGroup)| LostEdge {
            key: undirected(v, v),
            cost: 0,
            fate: Fate::Kept,
            component,
        };
        let losses = Vec::from_iter(members.iter().map(as_loss));
        let read = |reader: &mut G::Reader, job: &[LostEdge]| {
            LoadedComponents::read(&Vec::from_iter(job.chunks(1)), graph, reader, usize::MAX)
        };
        let jobs = losses.par_chunks(PREFETCHED_UPDATES);
        (jobs.map_init(Default::default, read).collect::<Result<_>>()).map(SmallComponents)
    }

    /// Each one's vertices and edges.
    pub fn iter(&self) -> impl Iterator<Item = (&[u32], impl Iterator<Item = Edge>)> {
        self.0.iter().flat_map(|loaded| {
            loaded.components.iter().map(move |component| {
                let nodes = component.nodes.start as usize..component.nodes.end as usize;
                let edges = loaded.edges(component).iter().map(move |edge| {
                    let [u, v] = loaded.ends(edge);
                    Edge {
                        u,
                        v,
                        cost: edge.cost,
                    }
                });
                (&loaded.vertices[nodes], edges)
            })
        })
    }

    /// Their memory.
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(LoadedComponents::bytes).sum::<usize>() as u64
    }
}

fn list_losses(
    deletes: &Deletes,
    components: &StoredGroups<impl StateColumn>,
) -> Result<Vec<LostEdge>> {
    let deleted = deletes.deleted().iter().map(|edge| (edge, Fate::Deleted));
    let all = deleted.chain((deletes.reinserted().iter()).map(|edge| (edge, Fate::Reinserted)));
    let found = components.sized_groups_of(&Vec::from_iter(all.clone().map(|(edge, _)| edge.u)))?;
    let loss = |((edge, fate), component): ((&Edge, Fate), _)| LostEdge {
        key: undirected(edge.u, edge.v),
        cost: edge.cost,
        fate,
        component,
    };
    Ok(all.zip(found).map(loss).collect())
}
