//! What `changes` and `diff` write, what they refuse, and what they cost. The histories hold their rows to the oracle.

use std::io::{BufRead, BufReader};
use std::sync::mpsc;
use std::time::Duration;

use spinney::{
    Batch, ChangeOptions, IngestOptions, Input, Options, Output, ReplayOptions, Store, Subject,
    Values,
};
use spinney_tests::changes::State;
use spinney_tests::samples::Weights;

use crate::support::{Heard, History, Place, compare, effort};

/// A triangle with a tail, and three versions that move its bridge, cut it, and remove a vertex.
fn network(flags: &str) -> Place {
    let place = Place::new();
    place.write("g.txt", "a b\nb c\nc a\nc d\n");
    place.write("u.log", "+ b d\n- a b\ncommit\n- a c\ncommit\n-v b\n");
    place.run(&format!("ingest g g.txt {flags}"));
    place.run("replay g u.log");
    place
}

#[test]
fn each_subject_has_its_columns_and_rows_by_version() {
    let place = network("--ids");
    for (subject, expected) in [
        (
            "bridges",
            "version,event,source,target\n1,new,a,c\n1,gone,c,d\n2,gone,a,c\n3,new,c,d\n",
        ),
        ("cut-vertices", "version,event,vertex\n2,gone,c\n"),
        (
            "components",
            "version,vertex,before,after\n2,b,a,b\n2,c,a,b\n2,d,a,b\n3,b,b,\n3,c,b,c\n3,d,b,c\n",
        ),
        (
            "ids",
            "version,event,vertex,before,after\n2,split,a,1,2\n3,gone,b,1,\n",
        ),
    ] {
        assert_eq!(place.run(&format!("changes g {subject}")), expected);
    }
    place.run("tag g cut --at 2");
    assert_eq!(
        place.run("changes g bridges --since 1 --at cut"),
        "version,event,source,target\n2,gone,a,c\n"
    );
    assert_eq!(
        place.run("changes g bridges --since 3"),
        "version,event,source,target\n"
    );
    assert_eq!(
        place.run("diff g 3 0 ids"),
        "event,vertex,before,after\nmerge,a,2,1\nnew,b,,1\n"
    );
}

#[test]
fn a_dropped_version_is_an_error_before_any_row() {
    let place = network("");
    place.run("tag g first --at 0");
    place.run("compact g --keep-from 2");
    assert_eq!(
        place.run("changes g bridges"),
        "version,event,source,target\n3,new,c,d\n"
    );
    for since in ["1", "first"] {
        let arguments = format!("changes g bridges --since {since}");
        place.refuses(&arguments, 1, &["version 1 was dropped"]);
        assert!(place.attempt(&arguments, "").stdout.is_empty());
    }
    place.refuses(
        "changes g bridges --since 3 --at 2",
        1,
        &["--since", "after version 2"],
    );
    place.refuses("changes g bridges --since 4", 1, &["no version 4 yet"]);
    place.refuses("changes g ids", 1, &["no ids", "--ids"]);
    place.refuses("changes g bridges --follow -o rows.csv", 1, &["--follow"]);
    place.refuses("changes g edges", 2, &["cut-vertices"]);
}

#[test]
fn a_typed_table_holds_the_names_of_every_version() {
    let place = Place::new();
    let store = Store::ingest(
        place.path("g"),
        Input::edges([(1, 2)]),
        &IngestOptions::default(),
        &Options::default(),
    )
    .unwrap();
    let mut writer = store.writer().unwrap();
    writer.apply(Batch::new().insert("2", "3")).unwrap();
    writer.compact(None).unwrap();
    writer.apply(Batch::new().insert("3", "x")).unwrap();
    let vertices = |how: ChangeOptions| {
        let mut pieces = Vec::new();
        let output = Output::columns(|piece| pieces.push(piece));
        store.changes(Subject::Components, &how, output).unwrap();
        pieces.pop().unwrap().swap_remove(1).values
    };
    assert_eq!(
        vertices(ChangeOptions::default().at(1)),
        Values::from_iter([3i64])
    );
    assert_eq!(
        vertices(ChangeOptions::default()),
        Values::from_iter(["3", "x"])
    );
}

#[test]
fn a_follower_gets_each_version_as_it_is_committed() {
    let place = network("--ids");
    let mut follower = place
        .command("changes g ids --since 3 --follow --at 5")
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(follower.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "version,event,vertex,before,after");
    place.pipe("replay g -", "+ a c\n");
    assert_eq!(lines.next().unwrap(), "4,merge,a,2,1");
    place.run("compact g --keep 1");
    place.pipe("replay g -", "+v e\n");
    assert_eq!(Vec::from_iter(lines), ["5,new,e,,3"]);
    assert!(follower.wait().unwrap().success());
}

#[test]
fn a_follower_agrees_with_the_oracle_through_checkpoints_and_compactions() {
    const VERSIONS: usize = 12;
    for seed in 0..16 * effort() {
        let (name, subject) = Subject::NAMED[seed as usize % 4];
        let shape = |sample: spinney_tests::samples::Sample| sample.into_network(seed % 3 == 0);
        let mut history = History::of(seed + 2, Weights::ALL[seed as usize % 5], shape, |_, _| {});
        history.store().writer().unwrap().start_ids(None).unwrap();
        history.ids[0] =
            Some(spinney_tests::changes::Ids::default().carried_to(&history.versions[0]));
        let (sender, pieces) = mpsc::channel();
        let store = history.store();
        let follower = std::thread::spawn(move || {
            let how = ChangeOptions::default().since(0).at(VERSIONS).follow(true);
            store.changes(
                subject,
                &how,
                Output::columns(|piece| sender.send(piece).unwrap()),
            )
        });
        pieces.recv().unwrap();
        for version in 1..=VERSIONS {
            history.replay(1, &ReplayOptions::default());
            let [before, after] = [version - 1, version]
                .map(|at| State::of(&history.versions[at], history.ids[at].as_ref()));
            let expected = before.changes(&after, name);
            let mut found = Vec::new();
            while found.len() < expected.len() {
                let piece = pieces.recv_timeout(Duration::from_secs(60)).unwrap();
                let cell = |column, row| {
                    <Option<String> as spinney::Field>::read(column, row)
                        .unwrap()
                        .unwrap_or_default()
                };
                let row = |row| Vec::from_iter(piece[1..].iter().map(|column| cell(column, row)));
                found.extend((0..piece[0].values.len()).map(row));
            }
            assert_eq!(found, expected, "{name} of version {version}");
            // Rows show that it has read this version, so the older ones may go.
            let keep_from = (version % 2 == 0 && !found.is_empty()).then(|| version.to_string());
            if version % 4 < 3 {
                history
                    .store()
                    .writer()
                    .unwrap()
                    .compact(keep_from.as_deref())
                    .unwrap();
            }
        }
        follower.join().unwrap().unwrap();
        assert!(pieces.recv().is_err());
    }
}

#[test]
fn small_batches_are_listed_without_a_step_over_the_whole_graph() {
    for family in ["records", "road", "kron"] {
        let place = Place::new();
        place.run(&format!("generate {family} --scale 12 -o g.txt"));
        let mut options = Options::default();
        options.tuning().least_placed_vertices = 1;
        let heard = Heard::listen(&mut options);
        let input = Input::files([place.path("g.txt")]);
        let store = Store::ingest(
            place.path("g"),
            input,
            &IngestOptions::default().ids(true),
            &options,
        )
        .unwrap();
        let edges = compare::rows(&store.snapshot(None).unwrap(), spinney::Table::Edges);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut writer = store.writer().unwrap();
        heard.take();
        // The first batches only insert, so they are listed with no mirror.
        for deletes in [0, 0, 10, 10] {
            let mut batch = Batch::new();
            for number in 0..20 {
                let [one, other] = [(); 2].map(|()| rng.choice(&edges).unwrap());
                match number < deletes {
                    true => batch.delete(&one[0], &one[1]),
                    false => batch
                        .insert(&one[0], &other[1])
                        .insert(&one[1], &format!("new{number}")),
                };
            }
            let version = writer.apply(&batch).unwrap().version;
            heard.take();
            let [before, after] = [0, version].map(|at| store.snapshot_at(at).unwrap());
            let listed = Vec::from_iter(Subject::NAMED[..4].iter().map(|&(_, subject)| {
                compare::changes(&store, subject, &ChangeOptions::default()).unwrap();
                compare::diff(&before, &after, subject)
            }));
            assert_eq!(heard.take(), "", "{family}");
            let mut comparing = Options::default();
            comparing.tuning().listed_changes = 0;
            let same = Store::open(place.path("g"), &comparing).unwrap();
            let [before, after] = [0, version].map(|at| same.snapshot_at(at).unwrap());
            let compared = Subject::NAMED[..4]
                .iter()
                .map(|&(_, subject)| compare::diff(&before, &after, subject));
            assert_eq!(listed, Vec::from_iter(compared), "{family}");
        }
    }
}

#[test]
fn versions_with_no_stored_blocks_share_one_pass() {
    let mut history = History::new(6, Weights::Ties, |options, _| {
        *options = Options::default().no_bcc(true);
    });
    history.replay(12, &ReplayOptions::default());
    let heard = Heard::listen(&mut history.options);
    history.check_changes();
    // One for the bridges, and one for the cut vertices.
    assert_eq!(
        heard.take().matches("phase: blocks").count(),
        2 * passes_for_blocks(&history)
    );
}

fn passes_for_blocks(history: &History) -> usize {
    let mut options = Options::default();
    let heard = Heard::listen(&mut options);
    let store = Store::open(history.place.path("g"), &options).unwrap();
    store.snapshot_at(0).unwrap().summary().unwrap();
    heard.take().matches("phase: blocks").count()
}

#[test]
fn history_shows_dates_and_goes_to_a_table() {
    let place = Place::new();
    place.write("calls.csv", "source,target,at\na,b,2024-03-01T10:00:00Z\n");
    place.run("init g");
    place.run("replay g calls.csv --op insert --time at");
    place.run("tag g =march");
    assert!(place.run("history g").contains("  2024-03-01T10:00:00Z  "));
    place.run("history g -o versions.csv --escape-formulas");
    assert_eq!(
        std::fs::read_to_string(place.path("versions.csv")).unwrap(),
        "version,time,inserted,deleted,updated,vertices,keys,edges,components,largest_component,blocks,bridges,\
         cut_vertices,msf_weight,tags\n\
         0,,0,0,0,0,,0,0,0,0,0,0,0,\n\
         1,2024-03-01T10:00:00Z,1,0,0,2,,1,1,2,1,1,0,1,\"'=march\"\n"
    );
}
