//! Copies of a store: backups, restores, and copies by hard links.

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use spinney::{Batch, Observer, Options, ReplayOptions, Store};
use spinney_tests::samples::Weights;

use crate::support::{Heard, History, Place, assert_says, compare, contents, copy_folder, effort};

fn with_versions(place: &Place, store: &str, names: &[&str]) {
    let log: String = names
        .iter()
        .map(|name| format!("+ hub {name}\ncommit\n"))
        .collect();
    place.pipe(&format!("replay {store} -"), log);
}

#[test]
fn a_backup_has_every_kept_version_of_a_random_history() {
    for seed in 0..4 * effort() {
        let shape = |sample: spinney_tests::samples::Sample| match seed % 4 {
            1 => sample.into_network(true),
            2 => sample.into_records(Some(3)),
            _ => sample,
        };
        let mut history = History::of(seed, Weights::ALL[seed as usize % 2 * 2], shape, |_, _| {});
        for _ in 0..8 {
            history.replay(2, &ReplayOptions::default());
            history.housekeeping();
            let said = history.store().backup(history.place.path("copy")).unwrap();
            let copy = Store::open(history.place.path("copy"), &history.options).unwrap();
            assert_eq!(copy.history().unwrap(), history.store().history().unwrap());
            assert_eq!(Some(&said), copy.history().unwrap().last());
        }
        // A restore: the copy takes the store's place, and goes on with its log.
        std::fs::remove_dir_all(history.place.path("g")).unwrap();
        let copy = Store::open(history.place.path("copy"), &history.options).unwrap();
        copy.backup(history.place.path("g")).unwrap();
        history.replay(2, &ReplayOptions::default());
        history.check_every_version();
    }
}

#[test]
fn a_later_backup_copies_only_what_is_new_and_drops_what_the_store_dropped() {
    let place = Place::new();
    place.run("generate kron --scale 10 -o g.txt");
    place.run("ingest g g.txt");
    let mut options = Options::default();
    let heard = Heard::listen(&mut options);
    let store = Store::open(place.path("g"), &options).unwrap();
    let first = store.backup(place.path("copy")).unwrap().bytes_on_disk;
    assert_says(heard.take(), &[&format!("copied {first} of")]);
    with_versions(&place, "g", &["ann@x"]);
    let added = store.backup(place.path("copy")).unwrap().bytes_on_disk - first;
    assert!(added < first / 10);
    assert_says(heard.take(), &[&format!("copied {added} of")]);

    place.pipe("replay g -", "-v ann@x\n");
    place.run("compact g --keep 1");
    place.run("backup g copy");
    let files = |store| {
        let mut files = contents(&place.path(store));
        files.remove(&place.path(store).join("manifest"));
        Vec::from_iter(files.into_values())
    };
    assert!(files("copy") == files("g"));
}

#[test]
fn a_backup_overwrites_nothing_but_an_earlier_state_of_its_store() {
    let place = Place::new();
    let refuses = |from: &str, to: &str, words: &[&str]| {
        let before = contents(&place.path(to));
        place.refuses(&format!("backup {from} {to}"), 1, words);
        assert!(contents(&place.path(to)) == before);
    };
    place.run("init g");
    place.run("init twin");
    place.run("backup g copy");
    place.write("mine/notes.txt", "mine");
    place.write("other/manifest", "of another program");
    refuses("g", "mine", &["other files", "new or empty folder"]);
    refuses("g", "other", &["other program", "new or empty folder"]);
    refuses("g", "twin", &["no backup"]);
    refuses("g", "g", &["no backup"]);
    refuses("copy", "g", &["no backup"]);
    refuses("twin", "copy", &["another store"]);
    place.refuses("backup g mine/notes.txt", 1, &["is a file"]);

    // A store that is restored from an old backup has not been through a later one.
    place.run("backup g old");
    with_versions(&place, "g", &["a"]);
    place.run("backup g copy");
    refuses("old", "copy", &["never had"]);
    copy_folder(&place.path("old"), &place.path("restored"));
    with_versions(&place, "restored", &["b", "c"]);
    place.run("compact restored --keep 1");
    refuses("restored", "copy", &["never had"]);
    assert_eq!(place.json("backup restored old")["version"], 2);

    // Nor has a plain copy that went another way.
    copy_folder(&place.path("g"), &place.path("fork"));
    with_versions(&place, "fork", &["d", "e"]);
    with_versions(&place, "g", &["f"]);
    place.run("backup g copy");
    refuses("fork", "copy", &["never had"]);

    with_versions(&place, "copy", &["mine"]);
    with_versions(&place, "g", &["h", "i"]);
    refuses("g", "copy", &["written to since"]);
}

#[test]
fn damage_is_not_copied_over_a_sound_backup_and_a_lost_file_is_copied_again() {
    let place = Place::new();
    place.pipe("ingest g -", "a b\nb c\n");
    place.run("backup g copy");
    let sound = contents(&place.path("copy"));
    with_versions(&place, "g", &["d"]);
    place.run("compact g --keep 1");
    for (path, mut bytes) in contents(&place.path("g")) {
        let name = path.file_name().unwrap().to_str().unwrap();
        if sound.contains_key(&place.path("copy").join(name)) {
            continue;
        }
        for at in [20, bytes.len() - 1] {
            bytes[at] ^= 1;
            std::fs::write(&path, &bytes).unwrap();
            place.refuses("backup g copy", 1, &[&format!("g/{name} is damaged")]);
            place.refuses("backup g new", 1, &[&format!("g/{name} is damaged")]);
            assert!(contents(&place.path("copy")) == sound && !place.path("new").exists());
            bytes[at] ^= 1;
        }
        std::fs::write(&path, &bytes).unwrap();
    }
    std::fs::remove_file(place.path("copy/000001.names")).unwrap();
    place.run("backup g copy");
    place.run("verify copy");
}

#[test]
fn a_backup_beside_a_writer_that_compacts_always_verifies() {
    let mut history = History::new(2, Weights::Ties, |_, _| {});
    let store = history.store();
    let path = history.place.path("copy");
    let done = AtomicBool::new(false);
    let copies = std::thread::scope(|scope| {
        let backups = scope.spawn(|| {
            let mut copies = Vec::new();
            while !done.load(Relaxed) {
                let said = store.backup(&path).unwrap();
                let copy = Store::open(&path, &Options::default()).unwrap();
                assert_eq!(copy.verify(None).unwrap(), said.version);
                copies.push(said);
            }
            copies
        });
        let written = scope.spawn(|| {
            for round in 0..40 * effort() {
                history.replay(1, &ReplayOptions::default());
                store
                    .writer()
                    .unwrap()
                    .compact_keeping(1 + round % 3)
                    .unwrap();
            }
        });
        let written = written.join();
        done.store(true, Relaxed);
        written.unwrap();
        backups.join().unwrap()
    });
    assert!(!copies.is_empty());
    for said in copies {
        compare::summary(&said, &history.versions[said.version as usize]);
    }
}

#[test]
fn a_backup_goes_on_to_the_next_commit_if_a_compaction_takes_files_that_it_has_not_opened() {
    /// Compacts the store once the copying has begun.
    struct Compactor(Store, AtomicU64);

    impl Observer for Compactor {
        fn advance(&self, _: u64) {
            if self.1.fetch_add(1, Relaxed) == 0 {
                self.0.writer().unwrap().compact_keeping(1).unwrap();
            }
        }
    }

    let place = Place::new();
    let store = Store::init(place.path("g"), false, false, &Options::default()).unwrap();
    let mut writer = store.writer().unwrap();
    for v in 0..60 {
        writer
            .apply(Batch::new().insert("hub", &v.to_string()))
            .unwrap();
        writer.compact(None).unwrap();
    }
    drop(writer);
    assert!(contents(&place.path("g")).len() > 140);
    let options = Options::default().observer(Arc::new(Compactor(store, 0.into())));
    let store = Store::open(place.path("g"), &options).unwrap();
    store.backup(place.path("copy")).unwrap();
    assert_eq!(place.run("history copy --json").lines().count(), 1);
    assert_eq!(
        contents(&place.path("copy")).len(),
        contents(&place.path("g")).len()
    );
    place.run("verify copy");
}

fn copy_by_links(place: &Place, from: &str, to: &str) {
    let paths = [from, to].map(|name| place.path(name));
    assert!(
        Command::new("cp")
            .arg("-al")
            .args(paths)
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn copies_by_links_stay_whole_whichever_is_written_first() {
    let mut history = History::new(6, Weights::None, |_, _| {});
    history.replay(2, &ReplayOptions::default());
    copy_by_links(&history.place, "g", "twin");
    with_versions(&history.place, "twin", &["a", "b", "c"]);
    history.place.run("backup g copy");
    copy_by_links(&history.place, "copy", "weekly");
    history.replay(2, &ReplayOptions::default());
    history.check_every_version();

    history.place.run("backup g copy");
    with_versions(&history.place, "weekly", &["a"]);
    for (store, version) in [("twin", 5), ("copy", 4), ("weekly", 3)] {
        assert_eq!(
            history.place.json(&format!("verify {store}"))["version"],
            version
        );
    }
}

#[test]
fn a_copy_by_links_beside_an_open_writer_takes_its_own() {
    let place = Place::new();
    let store = Store::init(place.path("g"), false, false, &Options::default()).unwrap();
    let mut writer = store.writer().unwrap();
    copy_by_links(&place, "g", "twin");
    writer.apply(Batch::new().insert("a", "b")).unwrap();
    with_versions(&place, "twin", &["c", "d"]);
    writer.apply(Batch::new().insert("b", "e")).unwrap();
    assert_eq!(place.run("query g members a"), "a b e\n");
    assert_eq!(place.run("query twin members c"), "c d hub\n");
}
