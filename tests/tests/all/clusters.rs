//! Thresholds and the tables of clusters against the oracle, on stores with a history and on files.

use std::collections::{BTreeMap, BTreeSet};

use spinney::{
    ClusterOptions, ClusterTable, Input, Output, ReplayOptions, Snapshot, Table, Weight,
    find_clusters,
};
use spinney_tests::clusters::{Labels, LinkageRow, inherited_ids};
use spinney_tests::oracle::{Graph, Vertex};
use spinney_tests::samples::{Sample, Weights};

use crate::support::{History, Place, compare, effort, for_ingest};

/// A weighted store after some batches. Two in three have lost vertices, and one of those is parallel.
fn history(seed: u64) -> History {
    let weights = [Weights::Ties, Weights::Mixed, Weights::Wide, Weights::Equal][seed as usize % 4];
    let shape = |sample: Sample| match seed / 4 % 3 {
        0 => sample,
        kind => sample.into_network(kind == 2),
    };
    let mut history = History::of(seed, weights, shape, |options, rng| {
        options.tuning().search_budget = rng.choice([0, 8000, u64::MAX]);
    });
    history.replay(4, &ReplayOptions::default());
    history
}

/// One of the graph's weights, in eighths.
fn some_weight(sample: &mut Sample) -> i64 {
    let weights = Vec::from_iter(sample.graph.edges.values().copied());
    sample.rng.choice(weights).unwrap_or(0)
}

fn weight(eighths: i64) -> Weight {
    Weight::Real(eighths as f64 / 8.0)
}

fn eighths(cell: &str) -> i64 {
    (cell.parse::<f64>().unwrap() * 8.0) as i64
}

fn rows(snapshot: &Snapshot, table: ClusterTable, how: ClusterOptions<'_>) -> Vec<Vec<String>> {
    let mut bytes = Vec::new();
    snapshot
        .export_clusters(table, how, Output::stream(&mut bytes))
        .unwrap();
    compare::parse_csv(&bytes)
}

fn labels_of(graph: &Graph) -> Labels {
    graph.counted_labels(graph.edges.keys())
}

#[test]
fn everything_that_reads_follows_the_oracle_at_a_threshold() {
    for seed in 0..36 * effort() {
        let mut history = history(seed);
        let threshold = some_weight(&mut history.sample);
        let graph = history.sample.graph.within(threshold);
        let at = |version| {
            let whole = history.store().snapshot(version).unwrap();
            whole.at_threshold(weight(threshold)).unwrap()
        };
        compare::snapshot(&at(None), &graph);
        compare::weak_points(&at(None), &graph);

        // Each of these starts with no part built.
        let labels = labels_of(&graph);
        for (v, label) in labels.iter().step_by(17) {
            let members = labels.iter().filter(|member| member.1 == label);
            let members = Vec::from_iter(members.map(|member| member.0.to_string()));
            let v = &v.to_string();
            assert_eq!(at(None).component(v).unwrap(), members[0]);
            assert_eq!(at(None).component_size(v).unwrap(), members.len() as u64);
            assert_eq!(at(None).members(v).unwrap(), members);
            for (w, other) in labels.iter().step_by(29) {
                assert_eq!(
                    at(None).connected(v, &w.to_string()).unwrap(),
                    other == label
                );
            }
        }

        let mut log = Vec::new();
        at(Some("0"))
            .diff_edges(&at(None), Output::stream(&mut log))
            .unwrap();
        at(Some("0"))
            .diff_vertices(&at(None), Output::stream(&mut log))
            .unwrap();
        let first = history.versions[0].within(threshold);
        let rows = first.rows().into_iter();
        let edges =
            rows.map(|((u, v), weight)| format!("+ \"{u}\" \"{v}\" {}\n", weight as f64 / 8.0));
        let start: String = edges
            .chain(first.vertices.iter().map(|v| format!("+v \"{v}\"\n")))
            .collect();
        let place = &history.place;
        let how = for_ingest(&history.sample);
        let copy =
            spinney::Store::init_with(place.path("copy"), true, &how, &history.options).unwrap();
        let logs = [
            place.write("start.log", start),
            place.write("diff.log", log),
        ];
        copy.writer()
            .unwrap()
            .replay(&logs, &ReplayOptions::default(), |_| Ok(()))
            .unwrap();
        compare::summary(&copy.snapshot(None).unwrap().summary().unwrap(), &graph);
    }
}

fn check_stats(found: Vec<Vec<String>>, graph: &Graph) {
    let labels = labels_of(graph);
    let bridges = graph.bridges(&graph.blocks());
    let edges = graph.rows();
    let forest = graph.msf();
    let expected = BTreeSet::from_iter(labels.values())
        .into_iter()
        .map(|label| {
            let own = forest.iter().filter(|(edge, _)| labels[&edge.0] == *label);
            let weakest = own
                .map(|(_, &weight)| weight)
                .max_by_key(|&weight| graph.cost(weight));
            let counts = [
                labels.values().filter(|&other| other == label).count(),
                edges
                    .iter()
                    .filter(|(edge, _)| labels[&edge.0] == *label)
                    .count(),
                bridges
                    .iter()
                    .filter(|edge| labels[&edge.0] == *label)
                    .count(),
            ];
            (
                label.to_string(),
                counts,
                weakest.filter(|_| graph.weighted),
            )
        });
    let found = found.into_iter().map(|row| {
        let weakest = (!row[4].is_empty()).then(|| eighths(&row[4]));
        (
            row[0].clone(),
            [1, 2, 3].map(|at| row[at].parse().unwrap()),
            weakest,
        )
    });
    assert_eq!(Vec::from_iter(found), Vec::from_iter(expected));
}

/// Writes scores for most vertices, some of them twice, and returns the rows to drop.
fn write_scores(place: &Place, sample: &mut Sample, labels: &Labels) -> Vec<(Vertex, Vertex)> {
    let mut scores = BTreeMap::new();
    let mut text = String::from("vertex,score\nstranger,99\n");
    for v in labels.keys().chain(labels.keys().step_by(5)) {
        let score = sample
            .rng
            .choice([None, Some(-3), Some(0), Some(1), Some(2)])
            .unwrap();
        text += &format!(
            "{v},{}\n",
            score.map_or(String::new(), |score| (score as f64 / 2.0).to_string())
        );
        let best = scores.entry(v).or_insert(score);
        *best = score.max(*best);
    }
    place.write("scores.csv", text);
    let kept = |label: &Vertex| {
        let members = labels.keys().filter(|v| labels[v] == *label);
        members.rev().max_by_key(|v| scores[v]).unwrap().clone()
    };
    let all = labels.iter().map(|(v, label)| (v.clone(), kept(label)));
    all.filter(|(v, kept)| v != kept).collect()
}

#[test]
fn tables_of_clusters_follow_the_oracle_with_a_threshold_a_size_limit_or_both() {
    for seed in 0..36 * effort() {
        let mut history = history(seed);
        let snapshot = history.store().snapshot(None).unwrap();
        let sample = &mut history.sample;
        let threshold = sample.rng.bool().then(|| some_weight(sample));
        let max_size = sample
            .rng
            .choice([None, Some(1), Some(4), Some(20)])
            .unwrap();
        let how = || {
            let mut how = ClusterOptions::default();
            how.thresholds
                .extend(threshold.map(|eighths| weight(eighths).into()));
            how.max_size = max_size;
            how
        };
        let within = threshold.map_or(sample.graph.clone(), |limit| sample.graph.within(limit));
        let graph = max_size.map_or(within.clone(), |most| within.cut_to(most as usize));
        let labels = labels_of(&graph);
        let pairs = |table, how| compare::pairs(&rows(&snapshot, table, how));
        let mut expected = Vec::from_iter(labels.clone());
        assert_eq!(pairs(ClusterTable::Clusters, how()), expected);
        expected.retain(|(v, label)| v != label);
        assert_eq!(pairs(ClusterTable::Duplicates, how()), expected);
        check_stats(rows(&snapshot, ClusterTable::Stats, how()), &graph);
        let expected = write_scores(&history.place, sample, &labels);
        let scores = Input::files([history.place.path("scores.csv")]);
        assert_eq!(
            pairs(ClusterTable::Duplicates, how().prefer(scores)),
            expected
        );

        let view = snapshot.at_threshold(threshold.map_or(Weight::Real(f64::MAX), weight));
        let linked = if threshold.is_some() {
            &view.unwrap()
        } else {
            &snapshot
        };
        let row = |row: Vec<String>| LinkageRow {
            nodes: [0, 1].map(|at| row[at].parse().unwrap()),
            weight: eighths(&row[2]),
            size: row[3].parse().unwrap(),
        };
        let found = compare::rows(linked, Table::Linkage).into_iter().map(row);
        assert_eq!(Vec::from_iter(found), within.linkage());
    }
}

#[test]
fn tables_of_clusters_count_records_alone() {
    for seed in 0..12 * effort() {
        let shape = |sample: Sample| sample.into_records(None);
        let mut history = History::of(seed, Weights::None, shape, |_, _| {});
        history.replay(3, &ReplayOptions::default());
        let snapshot = history.store().snapshot(None).unwrap();
        let graph = history.sample.graph.clone();
        check_stats(
            rows(&snapshot, ClusterTable::Stats, ClusterOptions::default()),
            &graph,
        );
        let expected = write_scores(&history.place, &mut history.sample, &labels_of(&graph));
        let how =
            ClusterOptions::default().prefer(Input::files([history.place.path("scores.csv")]));
        assert_eq!(
            compare::pairs(&rows(&snapshot, ClusterTable::Duplicates, how)),
            expected
        );
    }
}

#[test]
fn a_file_and_its_store_give_the_same_clusters_at_several_thresholds() {
    for seed in 0..24 * effort() {
        let mut history = History::new(seed, Weights::ALL[1 + seed as usize % 4], |_, _| {});
        let sample = &mut history.sample;
        let mut thresholds =
            Vec::from_iter((0..4).map(|_| some_weight(sample)).collect::<BTreeSet<_>>());
        sample.rng.shuffle(&mut thresholds);
        let how = || {
            let weights = thresholds.iter().map(|&eighths| weight(eighths));
            weights.fold(ClusterOptions::default(), ClusterOptions::threshold)
        };
        let columns = Vec::from_iter(
            thresholds
                .iter()
                .map(|&limit| labels_of(&sample.graph.within(limit))),
        );
        let row = |v: &Vertex| {
            let labels = columns.iter().map(|labels| &labels[v]);
            Vec::from_iter([v].into_iter().chain(labels).map(Vertex::to_string))
        };
        let expected = Vec::from_iter(sample.graph.vertices.iter().map(row));

        let mut bytes = Vec::new();
        let file = Input::files([history.place.path("g.txt")]);
        let output = Output::stream(&mut bytes);
        find_clusters(
            file,
            &for_ingest(sample),
            ClusterTable::Clusters,
            how(),
            output,
            &history.options,
        )
        .unwrap();
        assert_eq!(compare::parse_csv(&bytes), expected);
        let snapshot = history.store().snapshot(None).unwrap();
        assert_eq!(rows(&snapshot, ClusterTable::Clusters, how()), expected);
    }
}

#[test]
fn ids_last_by_the_rules_and_a_retired_one_never_comes_back() {
    for seed in 0..24 * effort() {
        let mut history = history(seed);
        let threshold = some_weight(&mut history.sample);
        let Sample { graph, rng, .. } = &mut history.sample;
        let mut first_id = || {
            let id = rng.u32(..40);
            Vertex::from(&*if seed % 4 == 0 {
                format!("c{id}")
            } else {
                id.to_string()
            })
        };
        let vertices = graph
            .vertices
            .iter()
            .skip(3)
            .cloned()
            .chain(["gone".into()]);
        let mut before: Labels = vertices.map(|v| (v, first_id())).collect();
        let mut used = BTreeSet::from_iter(before.values().cloned());
        for _ in 0..5 {
            history.replay(1, &ReplayOptions::default());
            let lines: String = before
                .iter()
                .rev()
                .map(|(v, id)| format!("{v},{id}\n"))
                .collect();
            let earlier = history
                .place
                .write("before.csv", format!("record,entity\n{lines}"));
            let mut changes = Vec::new();
            let how = ClusterOptions::default()
                .threshold(weight(threshold))
                .previous(Input::files([earlier]))
                .changes(Output::stream(&mut changes));
            let snapshot = history.store().snapshot(None).unwrap();
            let after = Labels::from_iter(compare::pairs(&rows(
                &snapshot,
                ClusterTable::Clusters,
                how,
            )));

            let labels = labels_of(&history.sample.graph.within(threshold));
            let inherited = inherited_ids(&before, &labels);
            assert!(after.keys().eq(labels.keys()));
            for (v, label) in &labels {
                assert_eq!(after[v], after[label]);
                match inherited.get(label) {
                    Some(id) => assert_eq!(after[v], *id),
                    None if v != label => {}
                    None => assert!(
                        matches!(after[v], Vertex::Integer(_)) && used.insert(after[v].clone())
                    ),
                }
            }

            let mut moves: BTreeMap<[String; 2], usize> = BTreeMap::new();
            for v in BTreeSet::from_iter(before.keys().chain(after.keys())) {
                let ids = [&before, &after]
                    .map(|ids| ids.get(v).map_or(String::new(), Vertex::to_string));
                if ids[0] != ids[1] {
                    *moves.entry(ids).or_default() += 1;
                }
            }
            let found = compare::parse_csv(&changes);
            assert_eq!(found.len(), moves.len());
            for row in found {
                assert_eq!(moves[&[row[0].clone(), row[1].clone()]].to_string(), row[2]);
            }
            before = after;
        }
    }
}
