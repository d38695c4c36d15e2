//! A piece of a graph: the tables of one component, numbered vertices, and edges as matrices.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::{Component, ExportOptions, Output, ReplayOptions, Snapshot, Table, Weight};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use crate::support::{Place, assert_says, compare, effort, tiny};

type Rows = Vec<Vec<String>>;

/// A table of one component, and its vertices' numbers if it is `relabelled`.
fn piece(snapshot: &Snapshot, table: Table, component: &Component, relabelled: bool) -> [Rows; 2] {
    let (mut rows, mut numbers) = (Vec::new(), Vec::new());
    let mut how = ExportOptions::default().component(component.clone());
    how.relabel = relabelled.then(|| Output::stream(&mut numbers));
    snapshot
        .export_with(table, how, Output::stream(&mut rows))
        .unwrap();
    [rows, numbers].map(|bytes| compare::parse_csv(&bytes))
}

#[test]
fn a_components_table_is_its_rows_of_the_whole_one() {
    for seed in 0..30 * effort() {
        let mut rng = Rng::with_seed(seed);
        let weights = [Weights::None, Weights::Ties, Weights::Mixed][seed as usize % 3];
        let mut sample = Sample::new(
            seed,
            SHAPES[seed as usize % SHAPES.len()],
            weights,
            rng.u32(20..120),
        );
        let place = Place::new();
        let store = place.ingest(&sample, &tiny(&mut rng)).unwrap();
        let logs = [place.write("u.log", sample.batch() + &sample.batch())];
        store
            .writer()
            .unwrap()
            .replay(&logs, &ReplayOptions::default(), |_| Ok(()))
            .unwrap();
        let snapshot = store.snapshot(None).unwrap();

        // Labels first appear in name order.
        let labels = compare::rows(&snapshot, Table::Components);
        let members = |label: &String| {
            Vec::from_iter(
                labels
                    .iter()
                    .filter(|row| row[1] == *label)
                    .map(|row| &row[0]),
            )
        };
        let in_order = Vec::from_iter(
            labels
                .iter()
                .filter(|row| row[0] == row[1])
                .map(|row| &row[1]),
        );
        let largest = in_order
            .iter()
            .rev()
            .map(|label| members(label))
            .max_by_key(Vec::len);
        let mut choices = vec![(Component::Largest, largest.unwrap_or_default())];
        choices.extend(
            rng.choice(&labels)
                .map(|row| (Component::Of(row[0].clone()), members(&row[1]))),
        );

        for (component, vertices) in choices {
            let own = |table| {
                let mut rows = compare::rows(&snapshot, table);
                rows.retain(|row| vertices.contains(&&row[0]));
                rows
            };
            for table in [
                Table::Components,
                Table::TwoEdgeComponents,
                Table::Clusters(Weight::Integer(1)),
                Table::Forest,
                Table::Msf,
                Table::Edges,
                Table::Bridges,
                Table::CutVertices,
                Table::Blocks,
                Table::WeakPoints,
            ] {
                assert_eq!(
                    piece(&snapshot, table, &component, false)[0],
                    own(table),
                    "seed {seed}: {table:?}"
                );
            }
            let [merges, _] = piece(&snapshot, Table::Linkage, &component, false);
            assert_eq!(
                merges.len(),
                vertices.len().saturating_sub(1),
                "seed {seed}"
            );
            assert!(
                merges
                    .last()
                    .is_none_or(|last| last[3] == vertices.len().to_string())
            );

            for table in [Table::Edges, Table::Msf] {
                let [mut rows, numbers] = piece(&snapshot, table, &component, true);
                let expected = vertices
                    .iter()
                    .enumerate()
                    .map(|(number, v)| vec![v.to_string(), number.to_string()]);
                assert_eq!(numbers, Vec::from_iter(expected), "seed {seed}");
                let names = BTreeMap::from_iter(numbers.iter().map(|row| (&row[1], &row[0])));
                for end in rows.iter_mut().flat_map(|row| &mut row[..2]) {
                    *end = names[end].clone();
                }
                assert_eq!(
                    BTreeSet::from_iter(rows),
                    BTreeSet::from_iter(own(table)),
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn the_command_keeps_tables_of_clusters_to_a_component() {
    let place = Place::new();
    place.write("g.txt", "a b 1\nx y 1\ny z 5\nz w 5\n");
    let table = |arguments: &str| {
        place
            .run(&format!("export g.txt {arguments}"))
            .replace('\n', " ")
    };
    assert_eq!(
        table("components --component b"),
        "vertex,component a,a b,a "
    );
    assert_eq!(
        table("components --threshold 1 --component y"),
        "vertex,component x,x y,x "
    );
    assert_eq!(
        table("clusters --threshold 1 --component largest"),
        "vertex,cluster w,w x,x y,x z,z "
    );
    assert_eq!(table("duplicates --component a"), "vertex,kept b,a ");
    assert_eq!(
        table("cluster-stats --component z"),
        "cluster,size,edges,bridges,weakest w,4,3,3,5 "
    );
    assert_eq!(
        table("edges --threshold 1 --component largest"),
        "source,target,weight a,b,1 "
    );
    place.refuses("export g.txt edges --component q", 1, &["no vertex `q`"]);
    place.refuses(
        "export g.txt bridges --relabel m.csv",
        2,
        &["`edges` and `msf`"],
    );
    place.refuses(
        "export g.txt edges --relabel m.csv -o m.csv",
        1,
        &["another file"],
    );

    // Keys do not make a component large.
    place.write("r.csv", "id,a,b,c\n1,p,q,r\n2,s,,\n3,s,,\n");
    let records =
        place.run("export r.csv components --id id --key a --key b --key c --component largest");
    assert_eq!(records, "vertex,component\n2,2\n3,2\n");
}

#[test]
fn matrices_read_back_as_the_edges_that_were_written() {
    let place = Place::new();
    for graph in ["1 2\n2 7\n", "1 2 -3\n2 7 4\n", "1 2 0.5\n2 7 1e300\n"] {
        place.write("g.txt", graph);
        for file in ["e.npy", "e.mtx", "e.mtx.gz"] {
            place.run(&format!("export g.txt edges -o {file}"));
            assert_eq!(
                place.run(&format!("export {file} edges")),
                place.run("export g.txt edges"),
                "{file}"
            );
        }
    }
    place.write("g.txt", "b c 2\na b 1\nx y 3\n");
    let written = place.attempt(
        "export g.txt msf --component a --relabel m.csv -o e.mtx",
        "",
    );
    assert_says(String::from_utf8_lossy(&written.stderr), &["counts from 1"]);
    assert_eq!(
        std::fs::read_to_string(place.path("e.mtx")).unwrap(),
        "%%MatrixMarket matrix coordinate integer symmetric\n3 3 2\n2 1 1\n3 2 2\n"
    );
}

#[test]
fn names_that_a_matrix_cannot_hold_are_refused_and_nothing_is_written() {
    let place = Place::new();
    for (graph, file) in [
        ("a b\n", "e.npy"),
        ("-1 2\n", "e.mtx"),
        ("1 9000000000000\n", "e.mtx"),
        ("1 9007199254740993 0.5\n", "e.npy"),
        ("1 18446744073709551615 -1\n", "e.npy"),
    ] {
        place.write("g.txt", graph);
        place.refuses(&format!("export g.txt edges -o {file}"), 1, &["--relabel"]);
        assert!(!place.path(file).exists());
    }
    place.refuses(
        "export g.txt components -o c.npy",
        1,
        &["cannot write", "`edges`"],
    );
}
