//! Every kind of log, applied exactly once.

use spinney::{Options, Store};

use crate::formats::describe;
use crate::support::{Place, gzip};

/// The newest version's number and edges.
fn state(place: &Place) -> String {
    let snapshot = Store::open(place.path("g"), &Options::default())
        .unwrap()
        .snapshot(None)
        .unwrap();
    format!("{}: {}", snapshot.version(), describe(&snapshot))
}

/// Replays the first part, then the whole, then the whole again; plain and compressed.
#[track_caller]
fn resumes(init: &str, name: &str, flags: &str, parts: [&str; 2], states: [&str; 2]) {
    for pack in [<[u8]>::to_vec, gzip] {
        let place = Place::new();
        place.run(&format!("init g {init}"));
        for (part, expected) in [
            (parts[0], states[0]),
            (parts[1], states[1]),
            ("", states[1]),
        ] {
            place.append(name, pack(part.as_bytes()));
            place.run(&format!("replay g {name} {flags}"));
            assert_eq!(state(&place), expected);
        }
    }
}

#[test]
fn every_kind_of_log_resumes() {
    resumes(
        "",
        "u",
        "",
        [
            "# hello\n+ a \"b c\" # why\ncommit\ncommit\n",
            "+ a d\r\n- \"b c\" a\n",
        ],
        ["1: a/b c", "2: a/d b c"],
    );
    resumes(
        "",
        "u",
        "",
        ["# 4 99\n1 0 1\n1 1 2\n", "0 0 1\n"],
        ["1: 0/1 1/2 3", "2: 1/2 0 3"],
    );
    resumes(
        "--weighted",
        "u.requests",
        "",
        [
            "4\n6\n1 1 2 7.\n4\n",
            "2 1 2 3\n1 2 3 1\n3 2 3 1\n5\n1 8 9 1\n",
        ],
        ["1: 1/2/7.0", "2: 1/2/3.0 3"],
    );
    resumes(
        "",
        "u",
        "--format konect",
        ["% sym\n1 2 +1 5\n2 3 +1 6\n", "1 2 -1 7\n"],
        ["1: 1/2 2/3", "2: 2/3 1"],
    );
    resumes(
        "--weighted",
        "u",
        "",
        [
            "src,dst,OP,weight\na,b,Insert,2\n",
            "a,b,delete,\nb,c,+,1\n",
        ],
        ["1: a/b/2", "2: b/c/1 a"],
    );
    resumes(
        "",
        "u",
        "--op insert",
        ["from;to\n1;2\n", "2;3\n"],
        ["1: 1/2", "2: 1/2 2/3"],
    );
}

#[test]
fn a_parquet_log_resumes_too() {
    let place = Place::new();
    place.run("init source --weighted");
    place.pipe(
        "replay source -",
        "+ a \"b \"\"c\" 1\ncommit\n+ x y 2\ncommit\n- a \"b \"\"c\"\n",
    );
    place.run("init g --weighted");
    for (versions, file, expected) in [
        ("0 1", "u", "1: a/b \"c/1"),
        ("0 2", "u", "2: a/b \"c/1 x/y/2"),
        ("2 3", "v", "3: x/y/2 a b \"c"),
    ] {
        place.run(&format!("diff source {versions} -o {file}.parquet"));
        place.run(&format!("replay g {file}.parquet {file}.parquet"));
        assert_eq!(state(&place), expected);
    }
}

#[test]
fn a_bad_line_keeps_the_batches_before_it_and_a_repair_goes_on() {
    let place = Place::new();
    place.run("init g");
    place.write("u.log", "+ 1 2\ncommit\n+ 2 3\n+ 3 4 5\n");
    for _ in 0..2 {
        place.refuses("replay g u.log", 1, &["u.log, line 4", "--unweighted"]);
        assert_eq!(state(&place), "1: 1/2");
    }
    place.write("u.log", "+ 1 2\ncommit\n+ 2 3\n+ 3 4");
    place.run("replay g ./u.log --batch-size 1");
    assert_eq!(state(&place), "3: 1/2 2/3 3/4");

    place.append("u.log", "5\n");
    place.refuses("replay g u.log", 1, &["u.log", "--again"]);
    place.write("u.log", "- 1 2\n- 1 2\n- 8 9\n");
    place.refuses("replay g u.log", 1, &["--again"]);
    let said = place.attempt("replay g u.log --again", "");
    assert!(String::from_utf8_lossy(&said.stderr).contains("absent edges: 2"));
    assert_eq!(state(&place), "4: 2/3 3/4 1");

    place.write("plain.txt", "1 2\n");
    place.refuses("replay g plain.txt", 1, &["plain.txt", "--op"]);
}

#[test]
fn a_log_may_bring_wider_names_and_weights() {
    let place = Place::new();
    place.pipe("ingest g -", "5 6 1\n6 7 2\n");
    place.pipe("replay g -", "+ 7 x 0.25\n+ -3 5 4\n");
    assert_eq!(state(&place), "1: 5/6/1.0 -3/5/4.0 6/7/2.0 7/x/0.25");
    assert_eq!(place.run("query g component x"), "-3\n");
    assert_eq!(
        place.run("export g edges --at 0"),
        "source,target,weight\n5,6,1\n6,7,2\n"
    );
}

#[test]
fn the_total_weight_does_not_drift() {
    let place = Place::new();
    place.pipe("ingest g -", "a b 0.1\n");
    place.pipe(
        "replay g - --batch-size 1",
        "+ b c 1e300\n+ c d 0.3\n- b c\n- c d\n".repeat(20),
    );
    assert_eq!(place.json("info g")["msf_weight"], 0.1);
}

#[test]
fn a_rerun_refuses_the_same_mix_of_encodings() {
    let place = Place::new();
    place.run("init g");
    place.write(
        "u",
        [
            &b"+ Ren\xC3\xA9 a\ncommit\n"[..],
            &b"\n".repeat(1 << 20),
            b"+ Zo\xEB a\n",
        ]
        .concat(),
    );
    for _ in 0..2 {
        place.refuses("replay g u", 1, &["line 1048579", "mixes UTF-8"]);
        assert_eq!(state(&place), "1: René/a");
    }
}

#[test]
fn a_store_reads_later_logs_in_its_code_page_unless_they_are_utf8() {
    let place = Place::new();
    place.write("g.csv", b"from,to\nGda\xF1sk,a\nb,c\n");
    place.run("ingest g g.csv --encoding windows-1250");
    place.write("a.log", b"- Gda\xF1sk a\n");
    place.write("b.log", "+ Gdańsk b\n");
    assert_eq!(place.warnings("replay g a.log b.log"), "");
    assert_eq!(state(&place), "2: Gdańsk/b b/c a");

    // A store that has had no code page takes the first.
    place.run("init h");
    place.write("c.log", b"+ Gda\xF1sk a\n");
    place.run("replay h c.log --encoding windows-1250");
    place.run("replay h a.log");
    assert_eq!(place.json("info h")["edges"], 0);
}
