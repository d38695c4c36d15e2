//! What the server's page draws, against the oracle.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::Snapshot;
use spinney::internal::page::{Around, CutOff, Neighbourhood};
use spinney_tests::oracle::{self, Graph, Pair, Vertex, pair};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use crate::outages::write_csv;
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

/// The parts that are left of a vertex's cluster without some edges, and without the vertex if it is lost too.
fn parts_left(
    graph: &Graph,
    v: &Vertex,
    is_v_lost: bool,
    is_lost: impl Fn(&Pair) -> bool,
) -> Vec<BTreeSet<Vertex>> {
    let cluster = graph.distances(v);
    let mut parts = BTreeMap::<Vertex, BTreeSet<Vertex>>::new();
    for (u, label) in graph.labels(graph.edges.keys().filter(|edge| !is_lost(edge))) {
        if cluster.contains_key(&u) && !(is_v_lost && u == *v) {
            parts.entry(label).or_default().insert(u);
        }
    }
    parts.into_values().collect()
}

/// Checks what each weak point cuts off, and on which side, by taking it out. With no sources the largest part is spared.
fn check_losses(found: &Neighbourhood, graph: &Graph, sources: &BTreeSet<Vertex>) {
    let drawn = Vec::from_iter(found.vertices.iter().map(|v| Vertex::from(&*v.name)));
    let is_supplied = |v: &Vertex| graph.distances(v).keys().any(|u| sources.contains(u));
    // `sides` has a vertex of some of the parts, and whether it is said to be cut off.
    let check = |v: &Vertex,
                 parts: Vec<BTreeSet<Vertex>>,
                 loss: Option<CutOff>,
                 sides: Vec<(&Vertex, bool)>| {
        let part_of = |u: &Vertex| parts.iter().find(|part| part.contains(u)).unwrap();
        let cut_off: usize = if sources.is_empty() {
            let largest = parts.iter().map(BTreeSet::len).max().unwrap_or(0);
            let spared = BTreeSet::from_iter(
                sides
                    .iter()
                    .filter(|side| !side.1)
                    .map(|side| part_of(side.0)),
            );
            assert!(spared.len() <= 1 && spared.iter().all(|part| part.len() == largest));
            assert!(
                sides
                    .iter()
                    .all(|&(u, is_lost)| is_lost != spared.contains(part_of(u)))
            );
            assert!(!found.is_whole || spared.len() == parts.len().min(1));
            parts.iter().map(BTreeSet::len).sum::<usize>() - largest
        } else {
            let is_cut_off = |part: &BTreeSet<Vertex>| is_supplied(v) && part.is_disjoint(sources);
            assert!(
                sides
                    .iter()
                    .all(|&(u, is_lost)| is_lost == is_cut_off(part_of(u)))
            );
            parts
                .iter()
                .filter(|part| is_cut_off(part))
                .map(BTreeSet::len)
                .sum()
        };
        assert_eq!(loss.map_or(0, |loss| loss.vertices), cut_off as u64);
    };

    for (place, (vertex, v)) in found.vertices.iter().zip(&drawn).enumerate() {
        assert_eq!(vertex.marks.is_source, sources.contains(v));
        assert_eq!(
            vertex.marks.is_unsupplied,
            !sources.is_empty() && !is_supplied(v)
        );
        let mut sides = Vec::new();
        for edge in found.edges.iter().filter(|edge| edge.copies_within > 0) {
            if let Some(end) = edge.ends.iter().position(|&end| end as usize == place) {
                sides.push((
                    &drawn[edge.ends[1 - end] as usize],
                    edge.marks.cuts_other_end[end],
                ));
            }
        }
        let parts = parts_left(graph, v, true, |edge| edge.0 == *v || edge.1 == *v);
        check(v, parts, vertex.marks.cut_off, sides);
    }
    for edge in found
        .edges
        .iter()
        .filter(|edge| edge.marks.cut_off.is_some())
    {
        let sides = edge
            .ends
            .map(|end| (&drawn[end as usize], edge.marks.lost_end == Some(end)));
        let [(u, _), (v, _)] = sides;
        let parts = parts_left(graph, u, false, |edge| *edge == pair(u, v));
        check(u, parts, edge.marks.cut_off, sides.into());
    }
}

fn check(
    snapshot: &Snapshot,
    whole: &Graph,
    graph: &Graph,
    ends: [&Vertex; 2],
    most: usize,
) -> Neighbourhood {
    let [centre, other] = ends.map(ToString::to_string);
    let around = Around {
        centre: &centre,
        other: Some(&other),
        follows_forest: most.is_multiple_of(3),
        most,
        may_pass: true,
    };
    let found = snapshot.neighbourhood(around).unwrap();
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
        assert_eq!(vertex.marks.is_cut_vertex, cut_vertices.contains(name));
        let degree = whole
            .edges
            .keys()
            .filter(|(u, v)| u == name || v == name)
            .count();
        assert_eq!(vertex.degree, degree as u64);
    }
    assert_eq!(
        found.cluster_size,
        Some(graph.distances(ends[0]).len() as u64)
    );

    let bridges = graph.bridges(&blocks);
    let ends_of = |places: [u32; 2]| pair(&drawn[places[0] as usize], &drawn[places[1] as usize]);
    let edges = BTreeMap::from_iter(found.edges.iter().map(|edge| {
        (
            ends_of(edge.ends),
            (
                edge.copies as usize,
                edge.copies_within as usize,
                edge.marks.cut_off.is_some(),
            ),
        )
    }));
    let among = whole
        .edges
        .keys()
        .filter(|(u, v)| drawn.contains(u) && drawn.contains(v));
    let expected = among.map(|edge| {
        (
            edge.clone(),
            (
                whole.copies(edge).len(),
                graph.copies(edge).len(),
                bridges.contains(edge),
            ),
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
    if !around.follows_forest {
        let steps = graph.distances(ends[0]).remove(ends[1]);
        assert_eq!(found.path_vertices, steps.map_or(0, |steps| steps + 1));
    }
    found
}

#[test]
fn a_drawing_has_the_oracle_s_clusters_routes_and_losses_whole_or_in_part() {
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
        let sources = BTreeSet::from([(); 2].map(|()| (*rng.choice(&vertices).unwrap()).clone()));
        let listed = ["vertex".into()]
            .into_iter()
            .chain(sources.iter().map(Vertex::to_string));
        let listed = write_csv(&place, "sources.csv", listed.map(|name| vec![name]));
        let supply = snapshot.read_supply(listed, None).unwrap();
        for threshold in [None, Some(rng.i64(-2..=2))] {
            let graph = within(&sample.graph, threshold.map(|weight| 8 * weight));
            let restricted = threshold.map(|weight| snapshot.at_threshold(weight).unwrap());
            let snapshot = restricted.as_ref().unwrap_or(&snapshot);
            for most in [rng.usize(2..12), 100] {
                let ends = [(); 2].map(|()| *rng.choice(&vertices).unwrap());
                let found = check(snapshot, &sample.graph, &graph, ends, most);
                check_losses(&found, &graph, &BTreeSet::new());
                let found = check(
                    &snapshot.with_supply(&supply),
                    &sample.graph,
                    &graph,
                    ends,
                    most,
                );
                check_losses(&found, &graph, &sources);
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
