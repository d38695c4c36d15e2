//! Holds a snapshot to the oracle.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use spinney::{
    ChangeOptions, ErrorKind, Output, Snapshot, Store, Subject, Summary, Table, TotalWeight, Weight,
};
use spinney_tests::changes::Ids;
use spinney_tests::oracle::{self, Graph, Pair, Vertex, pair};
use spinney_tests::rules::Rules;

pub fn parse_csv(bytes: &[u8]) -> Vec<Vec<String>> {
    csv::Reader::from_reader(bytes)
        .records()
        .map(|record| record.unwrap().iter().map(String::from).collect())
        .collect()
}

pub fn export(snapshot: &Snapshot, table: Table) -> spinney::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    snapshot
        .export(table, Output::stream(&mut bytes))
        .map(|()| bytes)
}

pub fn rows(snapshot: &Snapshot, table: Table) -> Vec<Vec<String>> {
    parse_csv(&export(snapshot, table).unwrap())
}

pub fn pairs(rows: &[Vec<String>]) -> Vec<Pair> {
    rows.iter()
        .map(|row| (row[0].as_str().into(), row[1].as_str().into()))
        .collect()
}

pub fn weighed(rows: Vec<Vec<String>>) -> Vec<(Pair, i64)> {
    let eighths = |row: &Vec<String>| {
        row.get(2)
            .map_or(8, |weight| (weight.parse::<f64>().unwrap() * 8.0) as i64)
    };
    pairs(&rows)
        .into_iter()
        .zip(rows.iter().map(eighths))
        .collect()
}

pub fn in_eighths(total: TotalWeight) -> i64 {
    match total {
        TotalWeight::Integer(sum) => 8 * sum as i64,
        TotalWeight::Real(sum) => (8.0 * sum) as i64,
    }
}

pub fn summary(found: &Summary, graph: &Graph) {
    let mut sizes = BTreeMap::new();
    graph
        .counted_labels(graph.edges.keys())
        .into_values()
        .for_each(|label| *sizes.entry(label).or_insert(0) += 1);
    let keys = graph.vertices.iter().filter(|v| !v.counts()).count();
    assert_eq!(found.keys.unwrap_or(0), keys as u64);
    let counts = [
        graph.vertices.len() - keys,
        graph.rows().len(),
        sizes.len(),
        sizes.values().copied().max().unwrap_or(0),
    ];
    assert_eq!(
        [
            found.vertices,
            found.edges,
            found.components,
            found.largest_component
        ],
        counts.map(|count| count as u64)
    );
    assert_eq!(
        (found.weighted, in_eighths(found.msf_weight)),
        (graph.weighted, graph.msf().values().sum())
    );
    if let Some(found) = found.biconnectivity {
        let blocks = graph.blocks();
        let counts = [
            blocks.len(),
            graph.bridges(&blocks).len(),
            oracle::cut_vertices(&blocks).len(),
        ];
        assert_eq!(
            [found.blocks, found.bridges, found.cut_vertices],
            counts.map(|count| count as u64)
        );
    }
}

pub fn changes(
    store: &Store,
    subject: Subject,
    how: &ChangeOptions,
) -> spinney::Result<Vec<Vec<String>>> {
    let mut bytes = Vec::new();
    store.changes(subject, how, Output::stream(&mut bytes))?;
    Ok(parse_csv(&bytes))
}

pub fn diff(from: &Snapshot, to: &Snapshot, subject: Subject) -> Vec<Vec<String>> {
    let mut bytes = Vec::new();
    from.diff(to, subject, Output::stream(&mut bytes)).unwrap();
    parse_csv(&bytes)
}

/// The table `ids`, and both questions about every id. The later ones use the index.
pub fn ids(found: &Snapshot, expected: Option<&Ids>) {
    let Some(expected) = expected else {
        return assert_eq!(
            export(found, Table::Ids).unwrap_err().kind(),
            ErrorKind::Input
        );
    };
    assert_eq!(rows(found, Table::Ids), expected.rows());
    for (v, &id) in &expected.of {
        assert_eq!(found.id(&v.to_string()).unwrap(), id);
    }
    for (id, label) in expected.finds() {
        assert_eq!(found.find_id(id).unwrap(), label, "id {id}");
    }
    assert_eq!(
        found.find_id(expected.last + 1).unwrap_err().kind(),
        ErrorKind::NotFound
    );
}

/// Checks `vertex,parent` rows, and returns their edges.
pub fn spanning_forest(parents: &[Pair], graph: &Graph) -> BTreeSet<Pair> {
    assert!(parents.iter().map(|row| &row.0).eq(&graph.vertices));
    let edges: BTreeSet<Pair> = parents
        .iter()
        .filter(|(v, parent)| v != parent)
        .map(|(v, parent)| pair(v, parent))
        .collect();
    let labels = graph.labels(graph.edges.keys());
    assert!(edges.iter().all(|edge| graph.edges.contains_key(edge)));
    assert_eq!(graph.labels(&edges), labels);
    let trees = labels.values().collect::<BTreeSet<_>>().len();
    assert_eq!(
        (
            edges.len(),
            parents.iter().filter(|(v, parent)| v == parent).count()
        ),
        (labels.len() - trees, trees)
    );
    edges
}

/// Checks the `weak-points` table by taking each bridge and cut vertex away.
pub fn weak_points(found: &Snapshot, graph: &Graph) {
    let labels = graph.labels(graph.edges.keys());
    let row = |v: &Vertex, other: Option<&Vertex>| {
        let is_lost = |edge: &Pair| match other {
            Some(other) => *edge == pair(v, other),
            None => edge.0 == *v || edge.1 == *v,
        };
        let mut parts: BTreeMap<Vertex, usize> = BTreeMap::new();
        for (u, label) in graph.labels(graph.edges.keys().filter(|edge| !is_lost(edge))) {
            if labels[&u] == labels[v] && (other.is_some() || u != *v) {
                *parts.entry(label).or_default() += usize::from(u.counts());
            }
        }
        let cut_off = parts.values().sum::<usize>() - parts.values().max().unwrap();
        (Reverse(cut_off), v.clone(), other.cloned())
    };
    let blocks = graph.blocks();
    let mut expected = BTreeSet::new();
    expected.extend(graph.bridges(&blocks).iter().map(|(u, v)| row(u, Some(v))));
    expected.extend(oracle::cut_vertices(&blocks).iter().map(|v| row(v, None)));
    let cells = expected.into_iter().map(|(Reverse(cut_off), v, other)| {
        let other = other.map(|other| other.to_string());
        vec![
            v.to_string(),
            other.unwrap_or_default(),
            cut_off.to_string(),
        ]
    });
    assert_eq!(rows(found, Table::WeakPoints), Vec::from_iter(cells));
}

/// The tables `rules` and `conflicts`.
pub fn rules(found: &Snapshot, expected: &Rules, is_weighted: bool) {
    assert_eq!(
        weighed(rows(found, Table::Conflicts)),
        Vec::from_iter(expected.held.clone())
    );
    let as_rule = |row: Vec<String>| {
        assert_eq!(row[3].is_empty(), row[0] == "apart" || !is_weighted);
        let cells = Vec::from_iter(row[1..].iter().filter(|cell| !cell.is_empty()).cloned());
        let (edge, weight) = weighed(vec![cells]).remove(0);
        (edge, (row[0] == "same").then_some(weight))
    };
    let listed = Vec::from_iter(rows(found, Table::Rules).into_iter().map(as_rule));
    assert_eq!(listed, Vec::from_iter(expected.rules.clone()));
}

/// The summary, every table but `weak-points`, and every question on some pairs.
pub fn snapshot(found: &Snapshot, graph: &Graph) {
    summary(&found.summary().unwrap(), graph);
    let same_labels = |table, edges: Vec<&Pair>| {
        let labels = match table {
            Table::TwoEdgeComponents => graph.labels(edges),
            _ => graph.counted_labels(edges),
        };
        assert_eq!(
            pairs(&rows(found, table)),
            Vec::from_iter(labels),
            "{table:?}"
        )
    };
    let mut edges = weighed(rows(found, Table::Edges));
    edges.sort();
    assert_eq!(edges, graph.rows());
    same_labels(Table::Components, graph.edges.keys().collect());

    let forest = spanning_forest(&pairs(&rows(found, Table::Forest)), graph);
    let msf = if graph.weighted {
        graph.msf()
    } else {
        forest.iter().map(|edge| (edge.clone(), 8)).collect()
    };
    assert!(msf.keys().eq(&forest));
    assert_eq!(
        weighed(rows(found, Table::Msf)),
        Vec::from_iter(msf.clone())
    );
    let threshold = msf.values().nth(msf.len() / 2).copied().unwrap_or(0);
    let close = graph
        .edges
        .iter()
        .filter(|edge| graph.cost(*edge.1) <= graph.cost(threshold))
        .map(|edge| edge.0);
    same_labels(
        Table::Clusters(Weight::Real(threshold as f64 / 8.0)),
        close.collect(),
    );

    let blocks = graph.blocks();
    let table = rows(found, Table::Blocks);
    let mut numbered: BTreeMap<usize, BTreeSet<Pair>> = BTreeMap::new();
    assert_eq!(table.len(), edges.len());
    for (edge, row) in pairs(&table).into_iter().zip(&table) {
        numbered
            .entry(row[2].parse().unwrap())
            .or_default()
            .insert(edge);
    }
    let mut in_order: Vec<_> = blocks.iter().cloned().collect();
    in_order.sort_by_key(|block| {
        oracle::members(block)
            .into_iter()
            .cloned()
            .collect::<Vec<_>>()
    });
    assert_eq!(numbered, in_order.into_iter().enumerate().collect());
    let bridges = graph.bridges(&blocks);
    let cuts = oracle::cut_vertices(&blocks);
    assert_eq!(
        pairs(&rows(found, Table::Bridges)),
        Vec::from_iter(bridges.clone())
    );
    assert_eq!(
        rows(found, Table::CutVertices),
        Vec::from_iter(cuts.iter().map(|v| vec![v.to_string()]))
    );
    same_labels(
        Table::TwoEdgeComponents,
        graph
            .edges
            .keys()
            .filter(|edge| !bridges.contains(edge))
            .collect(),
    );

    let labels = graph.labels(graph.edges.keys());
    let mut rng = fastrand::Rng::with_seed(found.version());
    let vertices: Vec<&Vertex> = graph.vertices.iter().collect();
    let mut asked: Vec<Pair> = (0..12)
        .filter_map(|_| Some(pair(rng.choice(&vertices)?, rng.choice(&vertices)?)))
        .collect();
    asked.extend(rng.choose_multiple(graph.edges.keys().cloned(), 12));
    let around = graph.neighbours(graph.edges.keys());
    for (v, _) in asked.iter().rev().take(2) {
        let expected = BTreeSet::from_iter(around[v].iter().map(|step| step.0));
        let expected = expected.into_iter().map(Vertex::to_string);
        assert_eq!(
            found.neighbours(&v.to_string()).unwrap(),
            Vec::from_iter(expected)
        );
    }
    for edge @ (u, v) in &asked {
        let a = &v.to_string();
        let b = &u.to_string();
        let shared = blocks
            .iter()
            .map(oracle::members)
            .any(|block| block.contains(u) && block.contains(v));
        let answers = [
            found.connected(a, b),
            found.has_edge(a, b),
            found.is_bridge(a, b),
            found.biconnected(a, b),
            found.is_cut_vertex(a),
        ];
        assert_eq!(
            answers.map(Result::unwrap),
            [
                labels[u] == labels[v],
                graph.edges.contains_key(edge),
                bridges.contains(edge),
                shared,
                cuts.contains(v)
            ]
        );
        assert_eq!(found.component(a).unwrap(), labels[v].to_string());
        let members = labels
            .iter()
            .filter(|&(w, label)| w.counts() && *label == labels[v]);
        let members = Vec::from_iter(members.map(|(w, _)| w.to_string()));
        assert_eq!(found.component_size(a).unwrap(), members.len() as u64);
        assert_eq!(found.members(a).unwrap(), members);

        let path: Vec<Vertex> = found
            .path(a, b)
            .unwrap()
            .iter()
            .flatten()
            .map(|name| name.as_str().into())
            .collect();
        assert_eq!(
            path.first().zip(path.last()),
            (labels[u] == labels[v]).then_some((v, u))
        );
        assert_eq!(path.iter().collect::<BTreeSet<_>>().len(), path.len());
        let worst = path
            .windows(2)
            .map(|step| msf[&pair(&step[0], &step[1])])
            .max_by_key(|&weight| graph.cost(weight));
        let bottleneck = found
            .bottleneck(a, b)
            .unwrap()
            .map(|weight| weight.to_string().parse::<f64>().unwrap());
        assert_eq!(bottleneck, worst.map(|eighths| eighths as f64 / 8.0));
    }
}
