//! What the frozen stores of format 3 hold beyond their edges, which `frozen.rs` checks.
//!
//! Beside `VERSION.csv` a folder may have the oracle's `VERSION.ids.csv`, where each id leads in `VERSION.finds.csv`, and the
//! rules and held edges in `VERSION.rules.csv`. Its log has one more batch than its store, which makes version 7.

use std::path::{Path, PathBuf};

use spinney::internal::{RequestOutcome, UpdateRequest};
use spinney::{Format, Options, ReplayOptions, Snapshot, Store, Table};
use spinney_storage::commit::{JOURNAL_START, Journal, read_manifest};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::{Manifest, Role, Section};
use spinney_tests::oracle::pair;
use spinney_tests::rules::Rules;

use crate::frozen::{expected, frozen};
use crate::support::{Place, assert_says, compare, copy_folder};

/// The versions that a frozen history keeps.
pub const KEPT_VERSIONS: [u64; 5] = [1, 3, 4, 5, 6];
/// The window of a history that has times.
pub const WINDOW_SECONDS: i64 = 40;
/// The idempotency keys and the bodies that the served store has had.
pub const REQUESTS: [[&str; 2]; 2] = [["one", "+ c d 4\n"], ["two", "+ d e 0.5\n"]];

/// A store's manifest, and the sections that some record of its journal has.
pub fn contents_of(store: &Path) -> (Manifest, Vec<Section>) {
    let folder = Folder::on_os_disk(store);
    let manifest = read_manifest(&folder).unwrap();
    let journal = Journal::open(&folder, &manifest).unwrap();
    let is_used = |section: &Section| {
        let mut records = journal.records(JOURNAL_START, manifest.newest);
        records.any(|record| !record.unwrap().section(*section).unwrap().is_empty())
    };
    let sections = Section::ALL.into_iter().filter(is_used).collect();
    (manifest, sections)
}

/// Applies a request as the server does, and says what became of it.
pub fn send(store: &Path, [key, body]: [&str; 2]) -> String {
    let mut how = ReplayOptions::default();
    how.read.format = Some(Format::Native);
    let request = UpdateRequest {
        body: body.as_bytes(),
        how: &how,
        key: Some(key.as_bytes()),
        settings: "",
    };
    let store = Store::open(store, &Options::default()).unwrap();
    let mut writer = store.served_writer(None).unwrap();
    let mut outcomes = writer.commit_group(|group| group.add(&request)).unwrap();
    match outcomes.remove(0).unwrap() {
        RequestOutcome::Applied { summary, .. } => format!("new {}", summary.version),
        RequestOutcome::Repeated(summary) => {
            format!("repeat {} of {} edges", summary.version, summary.edges)
        }
        RequestOutcome::KeyIsTaken => "taken".into(),
    }
}

fn histories() -> Vec<PathBuf> {
    let all = std::fs::read_dir(frozen()).unwrap().map(Result::unwrap);
    let own = all.filter(|entry| entry.file_name().to_string_lossy().starts_with("format-3-"));
    let folders = Vec::from_iter(own.map(|entry| entry.path()));
    assert!(folders.len() >= 3);
    folders
}

fn copy_of(folder: impl AsRef<Path>) -> Place {
    let place = Place::new();
    copy_folder(&frozen().join(folder), &place.path(""));
    place
}

/// Requires that a replay knows its log, and so makes no version and has no doubt.
#[track_caller]
fn assert_is_applied(place: &Place, replay: &str) {
    let output = place.attempt(&format!("{replay} --json --quiet"), "");
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!((output.status.code(), &said[..]), (Some(0), ""));
}

/// Compares a version with all that the oracle saved of it.
fn check_version(folder: &Path, found: &Snapshot) {
    let version = found.version();
    let saved = |table: &str| {
        let bytes = std::fs::read(folder.join(format!("{version}.{table}.csv"))).ok()?;
        Some(compare::parse_csv(&bytes))
    };
    let graph = expected(folder, version);
    compare::snapshot(found, &graph);
    assert_eq!(
        found.has_ids().then(|| compare::rows(found, Table::Ids)),
        saved("ids")
    );
    for row in saved("finds").unwrap_or_default() {
        let label = found.find_id(row[0].parse().unwrap()).unwrap();
        assert_eq!(label.unwrap_or_default(), row[1], "id {}", row[0]);
    }
    let mut rules = Rules::default();
    for row in saved("rules").unwrap_or_default() {
        let edge = pair(&row[1].as_str().into(), &row[2].as_str().into());
        let weight = row[3].parse().unwrap();
        match row[0].as_str() {
            "held" => drop(rules.held.insert(edge, weight)),
            kind => drop(rules.rules.insert(edge, (kind == "same").then_some(weight))),
        }
    }
    compare::rules(found, &rules, graph.weighted);
}

#[test]
fn together_they_have_every_part_of_the_format() {
    let scripted = ["datasets/store", "served/store", "served/backup"];
    let stores = (histories().into_iter().map(|folder| folder.join("store")))
        .chain(scripted.map(|name| frozen().join(format!("scripted/format-3-{name}"))));
    let (manifests, sections): (Vec<_>, Vec<_>) = stores
        .inspect(|store| assert_eq!(std::fs::read(store.join("manifest")).unwrap()[8], 3))
        .map(|store| contents_of(&store))
        .unzip();
    for section in Section::ALL {
        assert!(sections.concat().contains(&section), "{section:?}");
    }
    let some_has =
        |part: &str, has: fn(&Manifest) -> bool| assert!(manifests.iter().any(has), "{part}");
    some_has("a placement by component", |it| {
        it.generation.near_edges().span > 0
    });
    some_has("a placement along the forest", |it| {
        (it.generation.placement).is_some_and(|placed| placed.near.span == 0)
    });
    some_has("erased names in an older generation", |it| {
        it.older_generations.iter().any(|older| older.erased != 0)
    });
    some_has("mirrors", |it| !it.mirrors.is_empty());
    some_has("tags", |it| !it.tags.is_empty());
    some_has("runs of times", |it| !it.times.is_empty());
    some_has("runs of copies", |it| {
        it.copies.iter().any(|point| !point.files.is_empty())
    });
    some_has("runs of retired ids", |it| {
        it.retired.iter().any(|point| !point.files.is_empty())
    });
    some_has("runs of rules", |it| {
        it.overrules.iter().any(|point| !point.files.is_empty())
    });
    some_has("runs of keys left out", |it| {
        it.left_out.iter().any(|point| !point.files.is_empty())
    });
    some_has("several datasets", |it| {
        !it.columns.other_datasets.is_empty()
    });
    some_has("a later kind of key", |it| {
        it.columns.kinds.iter().any(|kind| kind.since > 0)
    });
    some_has("a code page", |it| it.columns.encoding.is_some());
    some_has("a parent", |it| it.lineage.parent.is_some());
    some_has("a backup", |it| it.lineage.role == Role::Backup);
}

#[test]
fn their_ids_and_rules_are_the_oracle_s_and_go_on_with_the_rest_of_their_logs() {
    for folder in histories() {
        let place = copy_of(&folder);
        let store = Store::open(place.path("store"), &Options::default()).unwrap();
        let check = |versions: &[u64]| {
            for &version in versions {
                check_version(&folder, &store.snapshot_at(version).unwrap());
                store.verify(Some(&version.to_string())).unwrap();
            }
        };
        check(&KEPT_VERSIONS);

        let replay = match place.path("timed.log").exists() {
            true => format!("replay store timed.log --time 5 --window {WINDOW_SECONDS}s"),
            false => "replay store u.log".into(),
        };
        assert_eq!(place.json(&replay)["version"], 7);
        check(&[7]);
        place.run("compact store --keep 2");
        check(&[1, 6, 7]);
        assert_is_applied(&place, &replay);
    }
}

#[test]
fn a_store_of_datasets_knows_their_columns_and_its_kinds_of_key() {
    let place = copy_of("scripted/format-3-datasets");
    let labels = || {
        place.run("verify store");
        place.run("export store components").replace('\n', " ")
    };
    assert_eq!(
        labels(),
        "vertex,component crm/1,crm/1 crm/2,crm/1 crm/3,crm/3 crm/4,crm/4 shop/7,crm/1 shop/8,shop/8 "
    );
    // The two who share a name and a year have different logins.
    assert_says(
        place.run("export store conflicts"),
        &["crm/3,\"last,born=Lee/1970\""],
    );
    assert_is_applied(&place, "replay store shop.csv --op upsert --dataset shop");

    // Each of the new records is linked by another kind of key, but for the one that a unique key holds back.
    place.write(
        "crm.csv",
        "born,last,home,mail,login,id\n,,,CY@x.org,,5\n,,01-23,,,6\n1980,Ray,,,,7\n,,,bob@x.org,eve,8\n",
    );
    place.write("later.csv", "card,billing,order\nc1,,9\n");
    place.run("replay store crm.csv --op upsert --dataset crm");
    place.run("replay store later.csv --op upsert --dataset shop");
    assert_eq!(
        labels(),
        "vertex,component crm/1,crm/1 crm/2,crm/1 crm/3,crm/3 crm/4,crm/4 crm/5,crm/5 crm/6,crm/1 crm/7,crm/4 \
         crm/8,crm/8 shop/7,crm/1 shop/8,crm/5 shop/9,crm/1 "
    );
}

#[test]
fn a_served_store_and_its_backup_know_their_requests_tables_columns_and_code_page() {
    for store in ["store", "backup"] {
        let place = copy_of("scripted/format-3-served");
        let edges = || {
            place.run(&format!("verify {store}"));
            place
                .run(&format!("export {store} edges"))
                .replace('\n', " ")
        };
        assert_eq!(
            edges(),
            "source,target,weight Gdańsk,a,1.0 a,b,2.0 b,c,3.0 c,d,4.0 d,e,0.5 "
        );
        let outcomes = [REQUESTS[0], REQUESTS[1], ["one", "+ p q 1\n"]]
            .map(|request| send(&place.path(store), request));
        assert_eq!(
            outcomes,
            ["repeat 2 of 5 edges", "repeat 3 of 6 edges", "taken"]
        );
        assert_is_applied(&place, &format!("replay {store} more.csv --op insert"));
        let said = place.warnings(&format!("replay {store} gone.txt --op remove-vertices"));
        assert_says(said, &["its removals were applied before"]);

        place.write("later.csv", b"right,km,left\nGda\xF1sk,7,e\n");
        place.run(&format!("replay {store} later.csv --op insert"));
        assert_eq!(send(&place.path(store), ["three", "- a b\n"]), "new 6");
        assert_eq!(
            edges(),
            "source,target,weight Gdańsk,a,1.0 Gdańsk,e,7.0 b,c,3.0 c,d,4.0 d,e,0.5 "
        );
    }
}

#[test]
fn a_frozen_backup_follows_its_store() {
    let place = copy_of("scripted/format-3-served");
    place.pipe("replay store -", "+ e f 1\n");
    assert_eq!(place.json("backup store backup")["version"], 5);
    place.run("verify backup");
    place.run("init other");
    place.refuses("backup other backup", 1, &["another store"]);
}
