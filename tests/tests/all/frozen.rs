//! Stores written by released formats, which must open whole for good. Never regenerate one.
//!
//! Each folder in `tests/frozen` has a `store`, and for each of its versions the edges, and lone
//! vertices as loops, in `VERSION.csv`. If the store has times, `expired.csv` has the newest version without
//! its timed edges. `logs` has the logs that it has applied, where they were kept. `frozen_format_3.rs` says what
//! the folders of format 3 have beside that, and checks the stores in `scripted`, which follow no such history.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use spinney::{Batch, Options, Store, Subject};
use spinney_storage::commit::{
    Catalog, JOURNAL_START, Journal, JournalWriter, begin_writing, log_digest, publish,
};
use spinney_storage::folder::Folder;
use spinney_tests::changes::State;
use spinney_tests::oracle::{Graph, pair};

use crate::support::{Place, assert_says, compare, copy_folder};

pub fn frozen() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("frozen")
}

/// A store of format 1 whose release counted 5 components in versions 2 and 3. They have 4.
pub fn miscounted_store() -> PathBuf {
    frozen().with_file_name("samples/miscounted-format-1")
}

pub fn expected(folder: &Path, version: impl Display) -> Graph {
    let name = folder.file_name().unwrap().to_str().unwrap();
    let mut graph = Graph {
        weighted: !name.contains("unweighted"),
        maximum: name.contains("maximum"),
        parallel: name.contains("parallel"),
        ..Graph::default()
    };
    for row in compare::parse_csv(&std::fs::read(folder.join(format!("{version}.csv"))).unwrap()) {
        let edge = pair(&row[0].as_str().into(), &row[1].as_str().into());
        let weights = [graph.copies(&edge), vec![row[2].parse().unwrap()]];
        graph.set_copies(&edge, weights.concat());
    }
    graph
}

#[test]
fn frozen_stores_open_whole_and_take_updates() {
    let folders: Vec<PathBuf> = std::fs::read_dir(frozen())
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|folder| !folder.ends_with("scripted"))
        .collect();
    assert!(folders.len() >= 12);
    for folder in folders {
        let place = Place::new();
        copy_folder(&folder.join("store"), &place.path("g"));
        let store = Store::open(place.path("g"), &Options::default()).unwrap();
        let check = || {
            for (name, subject) in Subject::NAMED
                .iter()
                .filter(|(name, _)| !["ids", "unsupplied"].contains(name))
            {
                let [before, after] =
                    [4, 5].map(|version| State::of(&expected(&folder, version), None));
                let [from, to] = [4, 5].map(|version| store.snapshot_at(version).unwrap());
                assert_eq!(
                    compare::diff(&from, &to, *subject),
                    before.changes(&after, name)
                );
            }
            for version in [1, 3, 4, 5, 6] {
                compare::snapshot(
                    &store.snapshot(Some(&version.to_string())).unwrap(),
                    &expected(&folder, version),
                );
                store.verify(Some(&version.to_string())).unwrap();
            }
            assert_eq!(store.snapshot(Some("first")).unwrap().version(), 1);
        };
        assert!(
            store
                .history()
                .unwrap()
                .iter()
                .map(|row| row.version)
                .eq([1, 3, 4, 5, 6])
        );
        check();
        if folder.join("6.rules.csv").exists() {
            // What these updates would admit takes the rules' oracle. `frozen_format_3.rs` has updates with its answers.
            continue;
        }

        let mut writer = store.writer().unwrap();
        let has_keys = folder.to_string_lossy().contains("records");
        let has_times = folder.join("expired.csv").exists();
        let mut graph = expected(&folder, if has_times { "expired" } else { "6" });
        let mut batch = Batch::new();
        batch.time("5000".parse().ok()).add_vertex("late");
        writer.apply(batch.window("1s".parse().unwrap())).unwrap();
        graph.vertices.insert("late".into());

        let mut batch = Batch::new();
        for edge in graph.msf().into_keys().step_by(3) {
            batch.delete(&edge.0.to_string(), &edge.1.to_string());
            let mut copies = graph.copies(&edge);
            copies.pop();
            graph.set_copies(&edge, copies);
        }
        for v in Vec::from_iter(graph.vertices.iter().step_by(5).cloned()) {
            batch.remove_vertex(&v.to_string());
            graph.remove(&v);
        }
        if has_keys {
            // Too many records have had this key.
            batch.insert("late", "email=0");
            graph.vertices.insert("late".into());
            let held = Vec::from_iter(graph.edges.keys().map(|(_, key)| key.clone()));
            graph.vertices.retain(|v| v.counts() || held.contains(v));
        }
        writer.apply(&batch).unwrap();
        writer.compact(Some("3")).unwrap();
        compare::snapshot(&store.snapshot(None).unwrap(), &graph);
        check();
        store.verify(None).unwrap();
    }
}

#[test]
fn the_first_writer_corrects_the_counts_that_format_1_had_too_high() {
    let place = Place::new();
    copy_folder(&miscounted_store(), &place.path("g"));
    place.refuses("verify g", 1, &["too many components", "`compact`"]);
    let forest = place.run("export g forest --at 2");
    assert_says(place.warnings("compact g"), &["too many components: 2"]);
    for (version, components) in [2, 3, 4, 4].into_iter().enumerate() {
        assert_eq!(
            place.json(&format!("info g --at {version}"))["components"],
            components
        );
        place.run(&format!("verify g --at {version}"));
    }
    assert_eq!(place.run("export g forest --at 2"), forest);
    place.pipe("replay g -", "+ c 0\n");
    assert_eq!(place.json("info g")["components"], 3);
}

#[test]
fn a_store_of_format_2_that_has_moved_with_its_logs_knows_them_and_its_columns() {
    let place = Place::new();
    copy_folder(
        &frozen().join("format-2-erased-columns-minimum-5"),
        &place.path(""),
    );
    for log in [
        "forget.txt --op remove-vertices",
        "more.csv --op insert",
        "more.parquet --op insert",
        "timed.csv --time at",
        "u.log",
    ] {
        let said = place.warnings(&format!("replay store logs/{log} --no-bcc"));
        assert_says(said, &["was taken for", "--again"]);
    }
    assert_eq!(place.json("info store")["version"], 6);

    place.append("logs/u.log", "+ x y 1\n");
    let added = place.json("replay store logs/u.log");
    assert_eq!([&added["version"], &added["inserted"]], [7, 1]);
    assert_eq!(place.warnings("replay store logs/u.log"), "");
    // This one only has the name of an earlier log.
    place.write("logs/more.csv", "km,left,right\n3,y,z\n");
    place.run("replay store logs/more.csv --op insert");
    assert_eq!(place.run("query store bottleneck x z"), "3.0\n");
}

#[test]
fn a_table_at_a_position_of_format_2_warns_that_its_op_is_not_known() {
    let place = Place::new();
    place.run("init g");
    place.write("e.txt", "1 2\n");
    place.run("replay g e.txt --op insert");
    // The same position, as format 2 had it.
    let folder = Folder::on_os_disk(&place.path("g"));
    let (lock, mut manifest) = begin_writing(&folder).unwrap();
    let journal = Journal::open(&folder, &manifest).unwrap();
    let last = journal.records(JOURNAL_START, 1).last().unwrap().unwrap();
    let mut position = Catalog::logs_in_journal(&manifest, &journal)
        .unwrap()
        .remove(0);
    position.details = None;
    manifest.logs_digest = log_digest(&position);
    let mut writer = JournalWriter::open(&folder, &manifest).unwrap();
    (writer.append(
        1,
        &last.facts().unwrap(),
        vec![position],
        Default::default(),
    ))
    .unwrap();
    writer.sync(&mut manifest).unwrap();
    publish(&folder, &mut manifest).unwrap();
    drop(lock);

    let said = place.warnings("replay g e.txt --op delete");
    assert_says(said, &["earlier release", "--op", "--again"]);
    assert_eq!(place.json("replay g e.txt --op delete --again")["edges"], 0);
}

#[test]
fn a_backup_keeps_an_older_format_and_follows_its_store_through_the_upgrade() {
    for name in ["format-1-text-minimum-8", "format-2-records-unweighted-11"] {
        let place = Place::new();
        copy_folder(&frozen().join(name).join("store"), &place.path("g"));
        let manifest = |store: &str| std::fs::read(place.path(store).join("manifest")).unwrap();
        for _ in 0..2 {
            place.run("backup g copy");
            assert_eq!(manifest("copy"), manifest("g"));
        }
        copy_folder(&miscounted_store(), &place.path("other"));
        place.refuses("backup other copy", 1, &["another store"]);
        place.pipe("replay g -", "+v late\n");
        place.run("compact g --keep 1");
        assert_eq!(place.json("backup g copy")["version"], 7);
        assert_eq!(manifest("copy")[8], 3);
        place.run("verify copy");
    }
}
