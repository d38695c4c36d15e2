//! Runs a small graph through every kernel and compares with the CPU, before a device is trusted.

use std::iter::successors;

use parking_lot::Mutex;
use spinney_base::edge::undirected;
use spinney_base::{Array, BiconnectivityCounts, Edge, EdgeBuf, ErrorKind, Result, error};

use crate::biconnectivity::phem_bcc;
use crate::components::phem_cc;
use crate::msf::filter_kruskal;
use crate::pass::Reversal;
use crate::pass::{Device, InMemoryEdges, MaybeDevice};
use crate::primitives::edge_order::NameRanks;
use crate::primitives::forest::reversed;
use crate::primitives::pointer_jumping;
use crate::primitives::rows::Rows;
use crate::rooting::bfs::{self};
use crate::rooting::euler_tour::EulerTour;
use crate::rooting::oriented_replacement;
use crate::rooting::oriented_replacement::{JoinMethod, Replacement};

const VERTICES: u32 = 96;
/// Small enough that both buffers are used more than once.
pub const BATCH_EDGES: usize = 32;

/// Results that are the same on any backend.
#[derive(PartialEq)]
struct Results {
    component_roots: Vec<u32>,
    msf_parents: Vec<u32>,
    rejoined_edges: [Vec<u64>; 2],
    rerooted_parents: [Vec<u32>; 2],
    search_depths: Vec<usize>,
    blocks: BiconnectivityCounts,
}

/// Fails unless the device gives the CPU's results.
pub fn run(device: &Mutex<dyn Device>) -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let pairs = (0..VERTICES).flat_map(|v| (0..v).map(move |u| (u, v)));
    let edges: EdgeBuf = pairs
        .filter(|_| rng.u32(..VERTICES) < 3)
        .map(|(u, v)| Edge {
            u,
            v,
            cost: u64::from(u * v % 4) << 40,
        })
        .collect();
    // A faulty device may hand back anything, and the kernels index by it.
    let Some(found) = spinney_base::panics::catch_panic(|| results(&edges, Some(device))) else {
        return Err(mismatch());
    };
    if found? == results(&edges, None)? {
        Ok(())
    } else {
        Err(mismatch())
    }
}

fn results(edges: &EdgeBuf, device: MaybeDevice<'_>) -> Result<Results> {
    let graph = InMemoryEdges {
        vertices: VERTICES,
        edges: edges.batch(),
        batch_edges: 7,
        device,
    };

    let spanning = phem_cc::spanning_forest(&graph)?;
    let minimum = filter_kruskal::minimum_forest(&graph, NameRanks::BY_INDEX, 0)?;
    let msf_parents = EulerTour::on(device, &minimum.forest)?.rooted().parent;
    Ok(Results {
        component_roots: spanning.components.roots().to_vec(),
        msf_parents: msf_parents.to_vec(),
        rejoined_edges: [
            rejoined(
                &msf_parents,
                Replacement::Hooking,
                Reversal::EulerTour,
                device,
            )?,
            rejoined(
                &msf_parents,
                Replacement::Supergraph,
                Reversal::Broadcast,
                device,
            )?,
        ],
        rerooted_parents: [
            rerooted(&msf_parents, Reversal::EulerTour, device)?,
            rerooted(&msf_parents, Reversal::Broadcast, device)?,
        ],
        search_depths: search_depths(&graph)?,
        blocks: phem_bcc::blocks(&graph, spanning.forest)?.counts,
    })
}

/// The edges of a forest that has been cut and joined again by its own edges, as sorted pairs of ends.
fn rejoined(
    parent: &[u32],
    replacement: Replacement,
    reversal: Reversal,
    device: MaybeDevice<'_>,
) -> Result<Vec<u64>> {
    let edges: EdgeBuf = parent
        .iter()
        .zip(0..)
        .map(|(&v, u)| Edge { u, v, cost: 0 })
        .filter(|edge| edge.u != edge.v)
        .collect();
    let graph = InMemoryEdges {
        vertices: VERTICES,
        edges: edges.batch(),
        batch_edges: 7,
        device,
    };

    let cut = Array::from_fn(
        parent.len(),
        |v| if v % 7 == 0 { v as u32 } else { parent[v] },
    );
    let method = JoinMethod {
        replacement,
        reversal,
    };
    let joined = oriented_replacement::join(cut, &graph, method, &|_| Ok(()))?;
    let arcs = joined.iter().zip(0..).filter(|&(&above, v)| above != v);
    let mut keys: Vec<u64> = arcs.map(|(&above, v)| undirected(above, v)).collect();
    keys.sort_unstable();
    Ok(keys)
}

/// The number of vertices from `v` up to its root. It is bounded even if the parents form a cycle.
fn depth(parent: &[u32], v: u32) -> usize {
    let above = |&v: &u32| Some(parent[v as usize]).filter(|&above| above != v);
    successors(Some(v), above).take(parent.len()).count()
}

/// A forest's parents once its deepest vertex is a root.
fn rerooted(parent: &[u32], reversal: Reversal, device: MaybeDevice<'_>) -> Result<Vec<u32>> {
    let v = (0..VERTICES).max_by_key(|&v| depth(parent, v)).unwrap_or(0);
    let root = pointer_jumping::to_roots(parent.into());
    Ok(reversal
        .graft(device, parent, &root, &[Edge { u: v, v, cost: 0 }])?
        .to_vec())
}

/// Each vertex's depth in a breadth-first forest.
fn search_depths(graph: &InMemoryEdges<'_>) -> Result<Vec<usize>> {
    let lists = [|edge| edge, reversed].map(|orient| {
        let mut arcs: Vec<Edge> = graph.edges.edges().map(orient).collect();
        arcs.sort_unstable_by_key(|arc| arc.u);
        let starts = (0..=VERTICES).map(|v| arcs.partition_point(|arc| arc.u < v) as u64);
        (
            Vec::from_iter(starts),
            Vec::from_iter(arcs.iter().map(|arc| arc.v)),
        )
    });
    let rows = lists
        .each_ref()
        .map(|(starts, targets)| Rows { starts, targets });
    let parent = bfs::forest(graph, rows, None)?;
    Ok((0..VERTICES).map(|v| depth(&parent, v)).collect())
}

fn mismatch() -> spinney_base::Error {
    error::new(
        ErrorKind::Io,
        "the GPU failed a self-check against the CPU; use <--backend cpu>",
    )
}
