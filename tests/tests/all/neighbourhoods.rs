//! What the server's page draws, against the oracle.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::Snapshot;
use spinney_tests::oracle::{self, Graph, Vertex, pair};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use crate::support::{Place, tiny};

/// The graph of the edges that weigh no worse than so many eighths.
fn within(graph: &Graph, threshold: Option<i64>) -> Graph {
    let mut kept = graph.clone();
    for edge in graph.edges.keys() {
        let mut copies = graph.copies(edge);
        copies
            .retain(|&weight| threshold.is_none_or(|most| graph.cost(weight) <= graph.cost(most)));
        kept.set_copies(edge, copies);
    }
    kept
}

fn check(snapshot: &Snapshot, whole: &Graph, graph: &Graph, ends: [&Vertex; 2], most: usize) {
    let [centre, other] = ends.map(ToString::to_string);
    let found = snapshot.neighbourhood(&centre, Some(&other), most).unwrap();
    let drawn = Vec::from_iter(found.vertices.iter().map(|v| Vertex::from(&*v.name)));
    let reachable =
        BTreeSet::from_iter(ends.iter().flat_map(|end| whole.distances(end).into_keys()));
    assert_eq!(drawn[0], *ends[0]);
    assert_eq!(BTreeSet::from_iter(&drawn).len(), most.min(reachable.len()));
    assert_eq!(found.is_whole, reachable.len() <= most);

    let labels = graph.labels(graph.edges.keys());
    let blocks = graph.blocks();
    let cut_vertices = oracle::cut_vertices(&blocks);
    for (vertex, name) in found.vertices.iter().zip(&drawn) {
        let first = drawn.iter().position(|other| labels[other] == labels[name]);
        assert_eq!(Some(vertex.cluster as usize), first);
        assert_eq!(vertex.is_cut_vertex, cut_vertices.contains(name));
        let degree = whole
            .edges
            .keys()
            .filter(|(u, v)| u == name || v == name)
            .count();
        assert_eq!(vertex.degree, degree as u64);
    }
    assert_eq!(found.cluster_size as usize, graph.distances(ends[0]).len());

    let bridges = graph.bridges(&blocks);
    let ends_of = |places: [u32; 2]| pair(&drawn[places[0] as usize], &drawn[places[1] as usize]);
    let edges = BTreeMap::from_iter(
        found
            .edges
            .iter()
            .map(|edge| (ends_of(edge.ends), (edge.is_within, edge.is_bridge))),
    );
    let among = whole
        .edges
        .keys()
        .filter(|(u, v)| drawn.contains(u) && drawn.contains(v));
    let expected = among.map(|edge| {
        (
            edge.clone(),
            (graph.edges.contains_key(edge), bridges.contains(edge)),
        )
    });
    assert_eq!(edges, BTreeMap::from_iter(expected));

    assert_eq!(found.path_vertices > 0, labels[ends[0]] == labels[ends[1]]);
    let path = &drawn[..found.path_vertices.min(most)];
    assert!(
        path.windows(2)
            .all(|step| graph.edges.contains_key(&pair(&step[0], &step[1])))
    );
    assert!(!(1..=most).contains(&found.path_vertices) || path.last() == Some(ends[1]));
}

#[test]
fn a_drawing_has_the_oracle_s_clusters_bridges_and_cut_vertices_whole_or_in_part() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let sample = Sample::new(seed, SHAPES[1 + seed as usize % 9], Weights::Ties, 40);
        let sample = sample.into_network(seed % 2 == 0);
        let place = Place::new();
        let snapshot = place
            .ingest(&sample, &tiny(&mut rng))
            .unwrap()
            .snapshot(None)
            .unwrap();
        let vertices = Vec::from_iter(&sample.graph.vertices);
        for threshold in [None, Some(rng.i64(-2..=2))] {
            let graph = within(&sample.graph, threshold.map(|weight| 8 * weight));
            let restricted = threshold.map(|weight| snapshot.at_threshold(weight).unwrap());
            let snapshot = restricted.as_ref().unwrap_or(&snapshot);
            for most in [rng.usize(2..12), 100] {
                let ends = [(); 2].map(|()| *rng.choice(&vertices).unwrap());
                check(snapshot, &sample.graph, &graph, ends, most);
            }

            let mut sizes = BTreeMap::<_, u64>::new();
            for label in graph.labels(graph.edges.keys()).into_values() {
                *sizes.entry(label).or_default() += 1;
            }
            let largest = snapshot.largest_components(3).unwrap();
            assert!(
                largest
                    .iter()
                    .all(|one| sizes[&Vertex::from(&*one.label)] == one.size)
            );
            let mut expected = Vec::from_iter(sizes.into_values().filter(|&size| size > 1));
            expected.sort();
            assert!(
                largest
                    .iter()
                    .map(|one| one.size)
                    .eq(expected.into_iter().rev().take(3))
            );
        }
    }
}
