//! What updates cost and keep, on graphs that are made for each case.

use spinney::{Batch, ErrorKind, Options, ReplayOptions, Store};

use crate::support::{Heard, Place, compare};

/// A ring of 20,000 with chords, so that the forest's pieces are long.
fn long_ring(place: &Place, options: &Options) -> Store {
    let lines: String = (0..20_000)
        .map(|v| {
            format!(
                "{v} {} {}\n{v} {} 9\n",
                (v + 1) % 20_000,
                v % 5,
                (v + 2) % 20_000
            )
        })
        .collect();
    Store::ingest(
        place.path("g"),
        spinney::Input::files([place.write("g.txt", lines)]),
        &Default::default(),
        options,
    )
    .unwrap()
}

#[test]
fn a_cut_beside_the_root_searches_the_root_side() {
    let place = Place::new();
    let mut options = Options::default();
    options.no_bcc = true;
    options.tuning().search_budget = Some(200_000);
    let heard = Heard::listen(&mut options);
    let store = long_ring(&place, &options);
    let mut writer = store.writer().unwrap();
    for v in 0..5 {
        let mut batch = Batch::new();
        [1, 2, 19_998, 19_999]
            .iter()
            .for_each(|step| _ = batch.delete(&v.to_string(), &((v + step) % 20_000).to_string()));
        assert_eq!(writer.apply(&batch).unwrap().largest_component, 19_999 - v);
        assert_eq!(
            store.snapshot(None).unwrap().component("777").unwrap(),
            (v + 1).to_string()
        );
    }
    assert!(!heard.take().contains("replacement"));
    store.verify(None).unwrap();
}

#[test]
fn a_cut_between_two_large_sides_is_mended_close_by() {
    let place = Place::new();
    let mut options = Options::default();
    options.no_bcc = true;
    options.tuning().search_budget = Some(400_000);
    let heard = Heard::listen(&mut options);
    // A ladder whose rungs are light, so that each rail edge of the MSF has its replacement beside it.
    let rung = |v: u32| {
        format!(
            "a{v} b{v} 1\na{v} a{next} {}\nb{v} b{next} {}\n",
            10 + v % 7 * 10,
            15 + v % 7 * 10,
            next = v + 1
        )
    };
    let input =
        spinney::Input::files([place.write("g.txt", String::from_iter((0..20_000).map(rung)))]);
    let store = Store::ingest(place.path("g"), input, &Default::default(), &options).unwrap();
    let before = store.snapshot(None).unwrap().summary().unwrap();
    let mut batch = Batch::new();
    [7000, 10_000, 13_000]
        .iter()
        .for_each(|v| _ = batch.delete(&format!("a{v}"), &format!("a{}", v + 1)));
    let after = store.writer().unwrap().apply(&batch).unwrap();
    assert_eq!(
        compare::in_eighths(after.msf_weight) - compare::in_eighths(before.msf_weight),
        8 * 3 * 5
    );
    assert!(!heard.take().contains("replacement"));
    store.verify(None).unwrap();
}

#[test]
fn a_sparse_graph_that_keeps_needing_passes_stops_making_them() {
    let place = Place::new();
    let mut options = Options::default();
    options.no_bcc = true;
    options.tuning().search_budget = Some(0);
    let heard = Heard::listen(&mut options);
    let store = long_ring(&place, &options);
    let log =
        String::from_iter((1..30).map(|i| format!("- {} {}\ncommit\n", 500 * i, 500 * i + 1)));
    let logs = [place.write("u.log", log)];
    let mut writer = store.writer().unwrap();
    (writer.replay(&logs, &Default::default(), |_| Ok(()))).unwrap();
    let phases = heard.take();
    let (_, later) = phases.split_once("replacement edges, to keep").unwrap();
    assert!(!later.contains("replacement"), "{phases}");
    store.verify(None).unwrap();
}

#[test]
fn inserts_and_harmless_deletes_keep_the_blocks_with_no_pass() {
    let place = Place::new();
    let mut options = Options::default();
    let heard = Heard::listen(&mut options);
    let store = long_ring(&place, &options);
    let mut how = ReplayOptions::default();
    how.bcc_each_batch = true;
    heard.take();
    let log = "+ a b 1\n+ b 7 1\ncommit\n+ 100 9000 50\ncommit\n- 100 9000\ncommit\n- a b\ncommit\n+ b 12 50\n";
    store
        .writer()
        .unwrap()
        .replay(&[place.write("u.log", log)], &how, |_| Ok(()))
        .unwrap();
    assert!(!heard.take().contains("phase: blocks"));
    let bridges = store
        .history()
        .unwrap()
        .into_iter()
        .map(|row| row.biconnectivity.unwrap().bridges);
    assert_eq!(Vec::from_iter(bridges), [0, 2, 2, 2, 1, 0]);
    store.verify(None).unwrap();
}

#[test]
fn a_batch_too_large_for_the_cap_is_refused_and_the_writer_goes_on() {
    let place = Place::new();
    let mut options = Options::default();
    options.memory = Some(40 << 20);
    options.threads = Some(1);
    place.run("init g");
    let mut writer = Store::open(place.path("g"), &options)
        .unwrap()
        .writer()
        .unwrap();
    let mut large = Batch::new();
    (0..50_000).for_each(|v| _ = large.insert("hub", &v.to_string()));
    assert_eq!(writer.apply(&large).unwrap_err().kind(), ErrorKind::Memory);
    let next = writer.apply(Batch::new().insert("a", "b")).unwrap();
    assert_eq!((next.version, next.vertices), (1, 2));
}

#[test]
fn compaction_does_not_keep_two_copies_of_the_edges() {
    let place = Place::new();
    place.run("generate urand --scale 12 -o g.txt");
    let store = Store::ingest(
        place.path("g"),
        spinney::Input::files([place.path("g.txt")]),
        &Default::default(),
        &Options::default(),
    )
    .unwrap();
    let first = store.snapshot(None).unwrap().summary().unwrap();
    let mut writer = store.writer().unwrap();
    writer.apply(Batch::new().insert("new", "1")).unwrap();
    assert!(writer.compact(None).unwrap().bytes_on_disk < first.bytes_on_disk * 3 / 2);
    assert_eq!(store.verify(Some("0")).unwrap(), 0);
}

/// The phases of a replay with default options, and each version's number of bridges.
fn replay_bridges(place: &Place, options: &mut Options, log: &str) -> (String, Vec<Option<u64>>) {
    let heard = Heard::listen(options);
    let store = Store::open(place.path("g"), options).unwrap();
    let mut writer = store.writer().unwrap();
    let logs = [place.write("u.log", log)];
    writer
        .replay(&logs, &Default::default(), |_| Ok(()))
        .unwrap();
    store.verify(None).unwrap();
    let history = store.history().unwrap().into_iter();
    let bridges = history.map(|row| row.biconnectivity.map(|counts| counts.bridges));
    (heard.take(), bridges.collect())
}

/// Leaves vertex 100 of the long ring on one edge, and then parts the ring beside 5000 but for one edge.
const SPLITS: &str =
    "- 98 100\n- 100 102\n- 99 100\ncommit\n- 4999 5001\n- 5000 5002\ncommit\n+ 100 7 1\n";

#[test]
fn deletes_that_split_blocks_keep_them_current_with_no_pass() {
    let place = Place::new();
    let mut options = Options::default();
    options.tuning().search_budget = Some(u64::MAX);
    long_ring(&place, &options);
    let (phases, bridges) = replay_bridges(&place, &mut options, SPLITS);
    assert!(!phases.contains("phase: blocks"), "{phases}");
    assert_eq!(bridges, [0, 1, 1, 0].map(Some));
}

#[test]
fn a_huge_batch_leaves_the_blocks_to_a_pass() {
    let place = Place::new();
    let store = Store::init(place.path("g"), false, false, &Options::default()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut keeps_blocks = |vertices: std::ops::Range<u32>| {
        let mut batch = Batch::new();
        vertices.for_each(|v| _ = batch.insert(&v.to_string(), &(v / 2).to_string()));
        writer.apply(&batch).unwrap().biconnectivity.is_some()
    };
    assert!(keeps_blocks(1..1000) && !keeps_blocks(1000..40_000));
    assert!(
        store
            .snapshot(None)
            .unwrap()
            .is_bridge("39999", "19999")
            .unwrap()
    );
}

#[test]
fn searches_that_cost_too_much_leave_the_blocks_to_one_pass_at_the_end() {
    let place = Place::new();
    let mut options = Options::default();
    options.tuning().search_budget = Some(100);
    long_ring(&place, &options);
    let (phases, bridges) = replay_bridges(&place, &mut options, SPLITS);
    assert_eq!(phases.matches("phase: blocks").count(), 1);
    assert_eq!(bridges, [Some(0), None, None, Some(0)]);
}

#[test]
fn old_versions_answer_about_blocks_with_no_pass() {
    let place = Place::new();
    let mut options = Options::default();
    options.tuning().checkpoint_bytes = 1;
    let triangle = |v: u32| format!("a{v} b{v}\nb{v} c{v}\nc{v} a{v}\n");
    let text = String::from_iter((0..100).map(triangle));
    let input = spinney::Input::files([place.write("g.txt", text)]);
    Store::ingest(place.path("g"), input, &Default::default(), &options).unwrap();
    let log = String::from_iter((0..100).map(|v| format!("- a{v} b{v}\ncommit\n")));
    let (phases, bridges) = replay_bridges(&place, &mut options, &log);
    assert!(phases.matches("phase: checkpoint").count() > 2, "{phases}");
    assert!(bridges.into_iter().eq((0..=100).map(|v| Some(2 * v))));

    let heard = Heard::listen(&mut options);
    let store = Store::open(place.path("g"), &options).unwrap();
    for version in 0..=100 {
        let snapshot = store.snapshot(Some(&version.to_string())).unwrap();
        assert_eq!(snapshot.is_bridge("b49", "c49").unwrap(), version >= 50);
    }
    assert!(!heard.take().contains("blocks"));
}

#[test]
fn a_long_file_leaves_its_blocks_to_one_pass_unless_each_version_wants_them() {
    let lines = (0..100_000).map(|i| format!("+ {} {}\n", i / 2, (i * 7 + 1) % 60_000));
    let log: String = lines.collect();
    let mut last = Vec::new();
    for (long_log, bcc_each_batch, is_left) in [
        (1000, false, true),
        (1000, true, false),
        (1 << 20, false, false),
    ] {
        let place = Place::new();
        let mut options = Options::default();
        options.tuning().long_log = long_log;
        let input = spinney::Input::files([place.write("g.txt", "0 1\n")]);
        let store = Store::ingest(place.path("g"), input, &Default::default(), &options).unwrap();
        let mut how = ReplayOptions::default();
        (how.batch_size, how.bcc_each_batch) = (5000, bcc_each_batch);
        let mut blocks = Vec::new();
        let keep = |summary: &spinney::Summary| {
            blocks.push(summary.biconnectivity);
            Ok(())
        };
        let mut writer = store.writer().unwrap();
        writer
            .replay(&[place.write("long.log", &log)], &how, keep)
            .unwrap();
        assert_eq!(blocks[10].is_none(), is_left);
        last.push(blocks[19].unwrap());
        store.verify(None).unwrap();
    }
    assert_eq!(last, [last[0]; 3]);
}
