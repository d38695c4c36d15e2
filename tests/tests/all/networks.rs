//! Removed vertices, erasure, parallel edges, what-ifs and time, through the command.

use std::path::Path;

use spinney::{Batch, ErrorKind, Options, Output, Store};

use crate::support::{Place, assert_says};

fn holds(folder: &Path, text: &str) -> bool {
    folder.read_dir().unwrap().any(|entry| {
        let path = entry.unwrap().path();
        if path.is_dir() {
            return holds(&path, text);
        }
        let bytes = std::fs::read(path).unwrap();
        bytes
            .windows(text.len())
            .any(|window| window == text.as_bytes())
    })
}

#[test]
fn a_name_is_erased_once_no_kept_version_has_it() {
    let place = Place::new();
    place.pipe("ingest g -", "ann@x bo\nbo cy@x\ncy@x di\n");
    place.write(
        "a.log",
        "+ di eve@x\ncommit\n-v ann@x\n+ bo brief@x\n-v brief@x\ncommit\n-v eve@x\n",
    );
    place.run("replay g a.log");
    let stored = || ["ann@x", "eve@x", "cy@x", "brief@x"].map(|name| holds(&place.path("g"), name));
    assert_eq!(stored(), [true, true, true, false]);
    place.run("compact g --keep-from 2");
    assert_eq!(stored(), [false, true, true, false]);

    place.run("tag g audit --at 3");
    place.pipe("replay g - --op remove-vertices", "cy@x\n");
    place.run("compact g --keep-from 4");
    assert_eq!(stored(), [false, false, true, false]);
    assert_eq!(place.run("query g neighbours cy@x --at audit"), "bo di\n");
    place.refuses("query g size ann@x", 1, &["no vertex `ann@x`"]);

    place.pipe("replay g -", "+ ann@x di\n+v cy@x\n");
    assert_eq!(
        place.run("export g components"),
        "vertex,component\nann@x,ann@x\nbo,bo\ncy@x,cy@x\ndi,ann@x\n"
    );
    place.run("verify g");
}

#[test]
fn a_snapshot_from_before_an_erasure_is_not_compared_by_the_wrong_names() {
    let difference = |others: u32| {
        let place = Place::new();
        let others: String = (0..others).map(|v| format!("{v} {}\n", v + 1)).collect();
        place.pipe("ingest g -", others + "ann bo\n");
        let store = Store::open(place.path("g"), &Options::default()).unwrap();
        let mut writer = store.writer().unwrap();
        let old = store.snapshot(None).unwrap();
        writer.apply(Batch::new().remove_vertex("ann")).unwrap();
        writer.compact(Some("1")).unwrap();
        assert!(old.has_edge("ann", "bo").unwrap());
        let mut log = Vec::new();
        let outcome = old.diff_edges(&store.snapshot(None).unwrap(), Output::stream(&mut log));
        outcome.map(|()| log)
    };
    assert_eq!(difference(40).unwrap_err().kind(), ErrorKind::NotFound);
    // In a small store the compaction starts a generation, so each snapshot has names of its own.
    assert_eq!(difference(2).unwrap(), b"- ann bo\n");
}

#[test]
fn a_batch_on_a_pair_with_many_copies_needs_no_room_for_them_unless_it_removes_an_end() {
    let place = Place::new();
    let rows: String = (0..200_000)
        .map(|weight| format!("a b {weight}\n"))
        .collect();
    place.pipe("ingest g - --parallel", rows);
    let tight = "--memory 64M --threads 1";
    place.pipe(
        &format!("replay g - {tight}"),
        "+ a b 7\n- a b\n- a b 0\n- a b 5000\n",
    );
    let summary = place.json("info g");
    assert_eq!([&summary["edges"], &summary["msf_weight"]], [199_998, 1]);
    place.write("u.log", "-v a\n");
    place.refuses(
        &format!("replay g u.log {tight}"),
        1,
        &["removed vertices", "--memory"],
    );
    assert_eq!(place.json("replay g u.log")["deleted"], 199_998);
}

#[test]
fn the_type_of_a_table_s_names_ignores_removed_vertices() {
    let place = Place::new();
    place.pipe("ingest g -", "1 2\n2 x\n");
    place.pipe("replay g -", "-v x\n");
    place.run("export g edges -o e.jsonl");
    let written = std::fs::read_to_string(place.path("e.jsonl")).unwrap();
    assert_eq!(written, "{\"source\":1,\"target\":2}\n");
}

#[test]
fn every_diff_replays_into_the_other_version_in_every_syntax() {
    for extension in ["log", "csv", "jsonl", "parquet"] {
        let place = Place::new();
        place.write("g.txt", "a b 1\na b 2\nb c 3\nc d 4\n");
        place.run("ingest g g.txt --parallel");
        place.run("ingest h g.txt --parallel");
        place.pipe("replay g -", "- a b 1\n+ a b 2\n-v d\n+v \"e f\"\n");
        for what in ["edges", "vertices"] {
            place.run(&format!("diff g 0 1 {what} -o {what}.{extension}"));
            place.run(&format!("replay h {what}.{extension}"));
        }
        for table in ["edges", "components"] {
            let [g, h] = ["g", "h"].map(|store| place.run(&format!("export {store} {table}")));
            assert_eq!(g, h, "{extension}");
        }
    }
}

#[test]
fn a_doubled_link_is_no_bridge() {
    let place = Place::new();
    place.write("g.csv", "source,target,weight\na,b,5\nb,a,3\nb,c,1\n");
    let simple = place.attempt("export g.csv bridges", "");
    assert_says(
        String::from_utf8_lossy(&simple.stderr),
        &["merged: 1", "--parallel"],
    );
    assert_eq!(
        place.run("export g.csv bridges --parallel"),
        "source,target\nb,c\n"
    );
    assert_eq!(
        place.run("export g.csv weak-points --parallel"),
        "vertex,other,cut_off\nb,,1\nb,c,1\n"
    );

    place.run("init g --weighted --parallel");
    place.run("replay g g.csv --op insert");
    let said = place.attempt("replay g -", "- a b 4\n- a b 3.5\n- a b\n");
    assert_says(String::from_utf8_lossy(&said.stderr), &["absent edges: 2"]);
    assert_eq!(
        place.run("export g edges"),
        "source,target,weight\na,b,3\nb,c,1\n"
    );
    assert_eq!(place.run("query g bridge a b --at 1"), "false\n");
    place.refuses("info g --parallel", 1, &["give them to `ingest`"]);
}

#[test]
fn a_what_if_changes_the_answer_and_not_the_store() {
    let place = Place::new();
    place.write("g.txt", "a b\nb c\nc a\nc d\n");
    place.run("ingest g g.txt");
    place.write("out.log", "-v b\n");
    place.write("cut.csv", "source,target\nc,d\n");
    for graph in ["g", "g.txt"] {
        assert_eq!(
            place.run(&format!("query {graph} bridge a c --with out.log")),
            "true\n"
        );
        let both = format!("query {graph} --with cut.csv --op delete");
        assert_eq!(
            place.pipe(&both, "neighbours d\nneighbours c\n"),
            "none\na b\n"
        );
        assert_eq!(
            place.json(&format!("info {graph} --with out.log"))["vertices"],
            3
        );
    }
    assert_eq!(
        place.run("export g.txt components --with out.log"),
        "vertex,component\na,a\nc,a\nd,a\n"
    );
    place.write("bad.log", "- a b\n+v\n");
    place.refuses("info g --with bad.log", 1, &["bad.log, line 2"]);
    assert_eq!(place.json("info g")["edges"], 4);
}

#[test]
fn many_questions_about_neighbours_cost_few_passes() {
    let place = Place::new();
    let ring: String = (0..300)
        .map(|v| format!("{v} {}\n", (v + 1) % 300))
        .collect();
    place.pipe("ingest g -", ring);
    let mut options = Options::default();
    let heard = crate::support::Heard::listen(&mut options);
    let snapshot = Store::open(place.path("g"), &options)
        .unwrap()
        .snapshot(None)
        .unwrap();
    for v in 1..299 {
        let expected = [v - 1, v + 1].map(|other| other.to_string());
        assert_eq!(snapshot.neighbours(&v.to_string()).unwrap(), expected);
    }
    assert!(heard.take().matches("phase: neighbours").count() < 10);
}

const HOURLY: &str = "--time at --every 1h --window 2h";

fn times_and_edges(place: &Place) -> Vec<(String, u64)> {
    let row = |line| {
        let summary: serde_json::Value = serde_json::from_str(line).unwrap();
        (
            summary["time"].to_string(),
            summary["edges"].as_u64().unwrap(),
        )
    };
    place
        .run("history g --json")
        .lines()
        .skip(1)
        .map(row)
        .collect()
}

#[test]
fn intervals_make_versions_and_a_window_follows_them_across_replays() {
    let place = Place::new();
    place.pipe("ingest g -", "old link\n");
    let rows = "at,src,dst\n600,a,b\n300.5,b,c\n1970-01-01T01:10,c,d\n";
    place.write("log.csv", rows);
    place.run(&format!("replay g log.csv {HOURLY} --batch-size 1"));
    place.run("compact g --keep-from 1");
    place.append("log.csv", "4300,a,b\n7500.5,d,e\n");
    place.run(&format!("replay g log.csv {HOURLY}"));
    let expected = [("4200", 4), ("4300", 4), ("7500.5", 4)];
    assert_eq!(
        times_and_edges(&place),
        expected.map(|(time, edges)| (time.to_owned(), edges))
    );
    assert_eq!(
        place.pipe("query g", "edge a b\nedge b c\nedge old link\n"),
        "true\nfalse\ntrue\n"
    );

    place.pipe("replay g -", "+ x y\n");
    assert_eq!(
        place.json("info g --at-time 1970-01-01T01:11")["version"],
        2
    );
    assert_eq!(place.json("info g --at-time 2030-01-01")["version"], 4);
    place.refuses("info g --at-time 599", 1, &["1970-01-01T00:10:00Z"]);
    place.refuses("info g --at-time 599 --at 1", 2, &["--at"]);
}

#[test]
fn a_bad_time_or_a_late_row_fails_at_its_line_and_loses_nothing() {
    for (row, cause) in [
        ("soon,x,y", "neither Unix seconds nor ISO 8601"),
        ("1700000000000,x,y", "milliseconds"),
        (",x,y", "no time"),
        ("3599,x,y", "earlier interval"),
        ("7200,x,", "name is empty"),
    ] {
        let place = Place::new();
        place.run("init g");
        let log =
            |last: &str| place.write("log.csv", format!("at,src,dst\n0,a,b\n3600,b,c\n{last}\n"));
        log(row);
        let replay = format!("replay g log.csv {HOURLY}");
        place.refuses(&replay, 1, &["log.csv, line 4", cause]);
        // A row whose time starts the next interval is no part of the batch before it.
        let whole_batches = if row.starts_with("7200") { 2 } else { 1 };
        assert_eq!(place.json("info g")["version"], whole_batches, "{row}");
        log("7200,x,y");
        assert_eq!(place.json(&replay)["version"], 3);
        assert_eq!(place.run("export g edges"), "source,target\nb,c\nx,y\n");
    }
    let place = Place::new();
    place.run("init g");
    place.refuses("replay g - --window 1d", 2, &["--time"]);
    place.refuses("replay g - --time 3 --every 1w", 2, &["30d"]);
    place.write("log.txt", "a b 7\n");
    place.refuses("replay g log.txt --time 3 --weight 3", 1, &["--time"]);
    place.refuses("replay g log.txt --time when", 1, &["--time when"]);
}

#[test]
fn every_kind_of_log_takes_a_time() {
    for (text, flags) in [
        ("+ a b 10\n+ b c 20\n+v d 30\n- b c 40\n", "--time 4"),
        (
            "a b +1 10\nb c +1 20\nb c -1 40\n",
            "--format konect --time 4",
        ),
        ("t,op,from,to\n10,+,a,b\n20,+,b,c\n40,-,b,c\n", "--time t"),
        ("40 a b\n", "--time 1"),
        (
            "{\"u\":\"a\",\"v\":\"b\",\"t\":\"1970-01-01T00:00:40Z\"}\n",
            "--time t",
        ),
    ] {
        let place = Place::new();
        place.run("init g");
        place.write("log", text);
        assert_eq!(
            place.json(&format!("replay g log {flags}"))["time"],
            40,
            "{text}"
        );
        assert_eq!(
            place.run("export g edges"),
            "source,target\na,b\n",
            "{text}"
        );
    }
}

#[test]
fn a_removal_too_large_for_the_cap_names_one_that_does() {
    let place = Place::new();
    let star: String = (1..60_000).map(|v| format!("0 {v}\n")).collect();
    place.pipe("ingest g -", star);
    let refused = place.attempt("replay g - --memory 45M --threads 1", "-v 0\n");
    let said = String::from_utf8(refused.stderr).unwrap();
    assert_says(&said, &["59999 edges"]);
    let cap = said
        .split("--memory ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap();
    place.pipe(&format!("replay g - --memory {cap} --threads 1"), "-v 0\n");
    assert_eq!(place.json("info g")["components"], 59_999);
}
