//! What a store keeps and drops: tags, `compact --keep`, dropped times, and a time that is wrong.

use spinney::{Batch, ErrorKind, Options, Store};

use crate::support::{Heard, Place, assert_says, contents};

fn versions(place: &Place) -> Vec<u64> {
    let store = Store::open(place.path("g"), &Options::default()).unwrap();
    Vec::from_iter(store.history().unwrap().iter().map(|row| row.version))
}

#[test]
fn keep_counts_from_the_newest_and_never_brings_a_version_back() {
    let place = Place::new();
    place.run("init g");
    place.pipe("replay g - --batch-size 1", "+ a b\n+ b c\n+ c d\n+ d e\n");
    place.run("tag g first --at 1");
    for (keep, kept) in [
        (99, &[0, 1, 2, 3, 4][..]),
        (2, &[1, 3, 4]),
        (4, &[1, 3, 4]),
        (1, &[1, 4]),
    ] {
        place.run(&format!("compact g --keep {keep}"));
        assert_eq!(versions(&place), kept);
    }
    place.refuses("compact g --keep 0", 2, &["--keep"]);
    place.refuses("compact g --keep 1 --keep-from 1", 2, &["--keep-from"]);
    let store = Store::open(place.path("g"), &Options::default()).unwrap();
    let refusal = store.writer().unwrap().compact_keeping(0).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Input);
}

#[test]
fn a_tag_that_keeps_a_removed_name_is_warned_of_and_the_name_goes_with_the_tag() {
    let place = Place::new();
    let is_stored = || {
        (contents(&place.path("g")).values()).any(|bytes| bytes.windows(5).any(|at| at == b"ann@x"))
    };
    place.pipe("ingest g -", "bo cy\n");
    place.run("tag g harmless");
    place.pipe("replay g -", "+ ann@x bo\ncommit\n-v ann@x\n");
    place.run("tag g audit --at 1");
    place.run("tag g legal --at 1");
    let said = place.warnings("compact g --keep 1");
    assert_says(&said, &["`audit` keeps in the store: 1", "`legal`"]);
    assert!(!said.contains("harmless"));

    assert_eq!(place.json("tag g audit --delete")["version"], 1);
    assert_says(place.warnings("compact g --keep 1"), &["`legal`"]);
    assert!(is_stored());
    place.run("tag g legal --delete");
    assert_eq!(versions(&place), [0, 2]);
    assert_eq!(place.warnings("compact g --keep 1"), "");
    assert!(!is_stored());
    place.run("verify g --at harmless");
    place.refuses("tag g legal --delete", 1, &["no tag `legal`"]);
    place.refuses("tag g harmless --delete --at 0", 2, &["--at"]);
    assert_eq!(place.json("tag g legal")["version"], 2);
}

#[test]
fn a_time_gives_the_version_that_it_gave_or_an_error_once_that_may_be_dropped() {
    let place = Place::new();
    place.run("init g");
    place.pipe(
        "replay g - --time 4 --batch-size 1",
        "+ a b 100\n+ b c 200\n+ c d 300\n+ d e 400\n+ e f 500\n",
    );
    place.pipe("replay g -", "+ x y\n");
    place.run("tag g one --at 1");
    place.run("tag g two --at 2");
    let store = Store::open(place.path("g"), &Options::default()).unwrap();
    let found = || {
        [50, 150, 250, 350, 450, 550]
            .map(|time| store.version_at(time.to_string().parse().unwrap()).ok())
    };
    assert_eq!(found(), [None, Some(1), Some(2), Some(3), Some(4), Some(5)]);
    place.run("compact g --keep-from 4");
    assert_eq!(found()[..2], [None, Some(1)]);
    assert_eq!(found()[3..], [None, Some(4), Some(5)]);
    place.run("compact g --keep 1");
    assert_eq!(found()[3..], [None; 3]);
    place.refuses("info g --at-time 550", 1, &["dropped", "`history`"]);
}

#[test]
fn a_time_in_the_future_warns_and_each_way_back_gives_the_right_graph() {
    let place = Place::new();
    let replay =
        |store: &str| place.warnings(&format!("replay {store} logs --time at --window 30d"));
    place.pipe("ingest g -", "p q\n");
    place.write(
        "logs/1.csv",
        "source,target,at\na,b,2024-01-01\nb,c,2024-01-20\n",
    );
    assert_eq!(replay("g"), "");
    place.run("backup g restored");
    let second = |year| format!("source,target,at\nc,d,{year}-01-21\nd,e,2024-01-22\n");
    place.write("logs/2.csv", second(2204));
    place.write("logs/3.csv", "source,target,at\ne,f,2024-02-10\n");
    assert_says(
        replay("g"),
        &[
            "2.csv, line 2",
            "2204-01-21",
            "future",
            "add no edge: 2",
            "backup",
        ],
    );
    assert_eq!(place.json("info g")["edges"], 2);

    place.write("logs/2.csv", second(2024));
    place.run("export g edges --at 1 -o before.csv");
    place.run("export g components --at 1 -o vertices.csv");
    place.run("ingest rebuilt before.csv --vertices vertices.csv");
    for store in ["restored", "rebuilt"] {
        assert_eq!(replay(store), "");
        let mut rows = Vec::from_iter(
            place
                .run(&format!("export {store} edges"))
                .lines()
                .map(String::from),
        );
        rows.sort();
        assert_eq!(rows, ["b,c", "c,d", "d,e", "e,f", "p,q", "source,target"]);
    }
}

#[test]
fn a_batch_warns_of_its_rows_that_arrive_expired() {
    let place = Place::new();
    let mut options = Options::default();
    let heard = Heard::listen(&mut options);
    let store = Store::init(place.path("g"), false, false, &options).unwrap();
    let mut batch = Batch::new();
    // The first row leaves the window too, but was within it when it came.
    for (time, v) in [("10", "a"), ("500", "b"), ("20", "c"), ("490", "d")] {
        batch.time(time.parse().ok()).insert("hub", v);
    }
    let said = store
        .writer()
        .unwrap()
        .apply(batch.window("60s".parse().unwrap()))
        .unwrap();
    assert_eq!(said.edges, 2);
    assert_says(
        heard.take(),
        &["warning: rows that arrived already outside --window, and so add no edge: 1;"],
    );
}
