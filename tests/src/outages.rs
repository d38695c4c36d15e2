//! What a loss cuts off, found by taking it out of the graph and labelling the rest again.

use std::collections::{BTreeMap, BTreeSet};

use crate::oracle::{Graph, Pair, Vertex, pair};

/// One copy of an edge, or with no second end a vertex.
pub type Loss = (Vertex, Option<Vertex>);

/// The graph without some losses.
pub fn without(graph: &Graph, losses: &[Loss]) -> Graph {
    let mut after = graph.clone();
    for (u, v) in losses {
        let Some(v) = v else {
            after.remove(u);
            continue;
        };
        let mut copies = after.copies(&pair(u, v));
        copies.pop();
        after.set_copies(&pair(u, v), copies);
    }
    after
}

/// The vertices that reach no source.
pub fn unsupplied(graph: &Graph, sources: &BTreeSet<Vertex>) -> BTreeSet<Vertex> {
    let labels = graph.labels(graph.edges.keys());
    let supplied = BTreeSet::from_iter(sources.iter().filter_map(|source| labels.get(source)));
    let others = labels.iter().filter(|(_, label)| !supplied.contains(label));
    others.map(|(v, _)| v.clone()).collect()
}

/// The vertices that some losses part from every source.
pub fn cut_off(graph: &Graph, sources: &BTreeSet<Vertex>, losses: &[Loss]) -> BTreeSet<Vertex> {
    &unsupplied(&without(graph, losses), sources) - &unsupplied(graph, sources)
}

/// How many vertices some losses leave outside the largest remaining part of each component.
pub fn outside_the_largest(graph: &Graph, losses: &[Loss]) -> usize {
    let (before, after) = (graph.labels(graph.edges.keys()), without(graph, losses));
    let mut parts: BTreeMap<&Vertex, BTreeMap<Vertex, usize>> = BTreeMap::new();
    for (v, label) in after.counted_labels(after.edges.keys()) {
        *parts
            .entry(&before[&v])
            .or_default()
            .entry(label)
            .or_default() += 1;
    }
    let outside = |sizes: &BTreeMap<Vertex, usize>| {
        sizes.values().sum::<usize>() - sizes.values().max().unwrap_or(&0)
    };
    parts.values().map(outside).sum()
}

/// The groups of edges of which any two split their component, in order. Without one of a group, the others become bridges.
pub fn cut_pairs(graph: &Graph) -> BTreeSet<Vec<Pair>> {
    let bridges = graph.bridges(&graph.blocks());
    let mut groups = BTreeSet::new();
    for edge in graph.edges.keys().filter(|&edge| !bridges.contains(edge)) {
        let after = without(graph, &[(edge.0.clone(), Some(edge.1.clone()))]);
        let mut group = Vec::from_iter(&after.bridges(&after.blocks()) - &bridges);
        group.push(edge.clone());
        group.sort();
        groups.extend((group.len() > 1).then_some(group));
    }
    groups
}
