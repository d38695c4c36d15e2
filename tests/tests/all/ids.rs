//! How a store gets ids, what it refuses, and that copies agree. The histories hold the ids to the oracle.

use std::collections::BTreeMap;

use fastrand::Rng;
use spinney::{Input, ReplayOptions};
use spinney_storage::commit::{JOURNAL_START, Journal, JournalWriter, begin_writing, publish};
use spinney_storage::folder::Folder;
use spinney_storage::multiset::{Counted, encode_counts};
use spinney_tests::changes::Ids;
use spinney_tests::oracle::Vertex;
use spinney_tests::samples::{Sample, Weights};

use crate::support::{History, Place, effort};

fn people(flags: &str) -> Place {
    let place = Place::new();
    place.write("p.csv", "id,email\n1,a\n2,a\n3,b\n4,c\n");
    place.write("old.csv", "id,person\n1,70\n2,71\n3,-5\n9,60\n");
    place.run(&format!("ingest g p.csv --id id --key email {flags}"));
    place
}

#[test]
fn a_warehouse_s_ids_are_taken_over_by_ingest_or_by_compact() {
    for at_ingest in [true, false] {
        let flags = "--ids --previous old.csv";
        let place = people(if at_ingest { flags } else { "" });
        if !at_ingest {
            place.refuses("query g id 1", 1, &["no ids", "`compact` with --ids"]);
            place.run(&format!("compact g {flags}"));
        }
        assert_eq!(
            place.run("export g ids"),
            "vertex,id\n1,70\n2,70\n3,-5\n4,72\n"
        );
        assert_eq!(place.run("export g ids --component 3"), "vertex,id\n3,-5\n");
        let asked = "id email=b\nid 5\nfind 71\nfind 60\nfind -5\nfind 61\nfind 73\nfind x\n";
        assert_eq!(
            place.pipe("query g", asked),
            "-5\nunknown\n1\nnone\n3\nunknown\nunknown\nunknown\n"
        );
        place.refuses("query g find 61", 1, &["no component has had the id `61`"]);
        place.refuses(&format!("compact g {flags}"), 1, &["has ids already"]);
        place.run("compact g --ids");
        assert_eq!(place.pipe("query g id 4 --with -", "+ 4 email=a\n"), "70\n");
        assert_eq!(place.run("query g id 4"), "72\n");
        place.run("verify g");
    }
}

#[test]
fn random_earlier_tables_follow_the_oracle() {
    for seed in (0..60 * effort()).filter(|seed| (seed / 2) % 3 != 1) {
        let shape = |sample: Sample| match seed % 2 {
            0 => sample.into_network(false),
            _ => sample.into_records(None),
        };
        let mut history = History::of(seed, Weights::None, shape, |_, _| {});
        history.replay(2, &ReplayOptions::default());
        let mut rng = Rng::with_seed(seed);
        let names = history.versions.iter().flat_map(|graph| &graph.vertices);
        let mut earlier = BTreeMap::from_iter(
            names
                .filter(|v| v.counts())
                .map(|v| (v.clone(), rng.i64(-9..30) << (seed % 50))),
        );
        earlier.retain(|_, _| rng.u32(..5) > 0);
        earlier.insert(Vertex::from("stranger"), 3);
        let rows = earlier.iter().map(|(v, id)| format!("{v},{id}\n"));
        let file = history
            .place
            .write("old.csv", format!("vertex,id\n{}", String::from_iter(rows)));
        history
            .store()
            .writer()
            .unwrap()
            .start_ids(Some(Input::files([file])))
            .unwrap();
        history.ids[2] = Some(Ids::previous(earlier).carried_to(&history.sample.graph));
        history.replay(3, &ReplayOptions::default());
        history.housekeeping();
        history.check_every_version();
    }
}

#[test]
fn earlier_ids_that_a_store_cannot_hold_are_refused_and_nothing_is_kept() {
    let place = people("");
    for id in ["c-17", "9223372036854775808", "-9223372036854775808"] {
        place.write("bad.csv", format!("id,person\n1,{id}\n"));
        place.refuses("compact g --ids --previous bad.csv", 1, &[id, "integers"]);
        place.refuses(
            "ingest h p.csv --id id --key email --ids --previous bad.csv",
            1,
            &[id],
        );
        assert!(!place.path("h").exists());
    }
    place.write("last.csv", "id,person\n1,9223372036854775807\n");
    place.refuses(
        "compact g --ids --previous last.csv",
        1,
        &["new ids would pass"],
    );
    place.refuses("compact g --previous old.csv", 2, &["--ids"]);
    place.refuses("init h --ids --previous missing.csv", 1, &["missing.csv"]);
    place.refuses("export g ids", 1, &["no ids"]);
    place.run("verify g");
}

#[test]
fn ids_take_no_threshold() {
    let place = Place::new();
    place.write("g.txt", "a b 1\nb c 5\n");
    place.run("ingest g g.txt --ids");
    for command in [
        "export g ids",
        "query g id a",
        "query g find 1",
        "diff g 0 0 ids",
    ] {
        place.refuses(
            &format!("{command} --threshold 2"),
            1,
            &["--threshold", "--previous"],
        );
    }
}

#[test]
fn an_empty_store_counts_on_from_an_earlier_table() {
    let place = people("");
    place.run("init h --ids --previous old.csv");
    place.run("replay h p.csv --id id --key email --op insert");
    assert_eq!(
        place.run("export h ids"),
        "vertex,id\n1,72\n2,72\n3,73\n4,74\n"
    );
}

#[test]
fn a_restored_copy_gives_the_same_ids_under_any_settings() {
    let mut sample = Sample::new(5, "sparse", Weights::Ties, 3000).into_network(false);
    let place = Place::new();
    place.write("g.txt", &sample.text);
    place.run("ingest g g.txt --ids");
    place.run("backup g copy");
    for day in 0..3 {
        place.write(
            &format!("{day}.log"),
            String::from_iter((0..3).map(|_| sample.batch())),
        );
        place.run(&format!("replay g {day}.log"));
        place.run("compact g --keep 1");
    }
    place.run("replay copy 0.log 1.log 2.log --threads 1 --memory 64M --algorithm recompute");
    assert_eq!(place.run("export g ids"), place.run("export copy ids"));
}

#[test]
fn verify_finds_ids_that_are_wrong_under_sound_checksums() {
    for (lead, last, words) in [
        ([1, 1], 3, "given twice"),
        ([4, 9], 9, "never given"),
        ([4, 4], 3, "beyond the last"),
    ] {
        let place = people("--ids");
        place.pipe("replay g -", "+v 1\n");
        let folder = Folder::on_os_disk(&place.path("g"));
        let (lock, mut manifest) = begin_writing(&folder).unwrap();
        let journal = Journal::open(&folder, &manifest).unwrap();
        let mut facts = journal
            .records(JOURNAL_START, 1)
            .last()
            .unwrap()
            .unwrap()
            .facts()
            .unwrap();
        facts.last_id = Some(last);
        let mut retired = Vec::new();
        encode_counts(
            &[Counted {
                item: lead,
                count: 1,
            }],
            &mut retired,
        );
        let sections = spinney_storage::metadata::Sections {
            retired: &retired[..],
            ..Default::default()
        };
        let mut writer = JournalWriter::open(&folder, &manifest).unwrap();
        manifest.newest += 1;
        writer
            .append(manifest.newest, &facts, Vec::new(), sections)
            .unwrap();
        writer.sync(&mut manifest).unwrap();
        publish(&folder, &mut manifest).unwrap();
        drop(lock);
        place.refuses("verify g", 1, &[words]);
    }
}
