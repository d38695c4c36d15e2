//! Output files: their names, what they replace, and what a full disk leaves.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::support::{Place, assert_says, contents};

/// Runs the binary under `sh`, after a command that sets a limit. Returns its status and standard error.
fn run_after(place: &Place, setup: &str, arguments: &str) -> (Option<i32>, String) {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{setup}; exec \"$0\" {arguments}")]);
    let output = command
        .arg(Place::binary())
        .current_dir(place.path(""))
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn the_name_of_a_format_that_is_not_written_is_refused() {
    let place = Place::new();
    place.pipe("ingest g -", "1 2\n");
    for name in [
        "e.graphml",
        "e.NPZ",
        "e.gml",
        "e.metis",
        "e.gml.gz",
        "e.tar.gz",
        "e.csv.lz4",
        "e.html",
    ] {
        for command in [
            "export g edges",
            "diff g 0 0",
            "generate road --scale 2",
            "compute g forest",
        ] {
            place.refuses(&format!("{command} -o {name}"), 1, &[name, ".csv"]);
        }
        assert!(!place.path(name).exists());
    }
    for name in ["e.txt", "e.el", "e", "e.2024-01-31", "my.graph.out"] {
        place.run(&format!("export g edges -o {name}"));
        assert_eq!(fs::read(place.path(name)).unwrap(), b"source,target\n1,2\n");
    }
    for name in ["r.pdf", "r.csv", "r.html.gz"] {
        place.refuses(&format!("report g -o {name}"), 1, &[name, ".html"]);
    }
    place.run("report g -o r.HTM");
}

#[test]
fn an_output_keeps_the_mode_of_the_file_and_the_links_to_it() {
    let place = Place::new();
    place.pipe("ingest g -", "1 2\n");
    let shared = place.write("shared.csv", "");
    fs::set_permissions(&shared, Permissions::from_mode(0o664)).unwrap();
    assert_eq!(
        run_after(&place, "umask 077", "export g edges -o shared.csv").0,
        Some(0)
    );
    assert_eq!(
        shared.metadata().unwrap().permissions().mode() & 0o777,
        0o664
    );

    fs::create_dir(place.path("out")).unwrap();
    symlink("out/next.csv", place.path("latest.csv")).unwrap();
    symlink("today.csv", place.path("out/next.csv")).unwrap();
    place.run("export g edges -o latest.csv");
    assert!(place.path("latest.csv").is_symlink() && place.path("out/next.csv").is_symlink());
    assert_eq!(
        fs::read(place.path("out/today.csv")).unwrap(),
        b"source,target\n1,2\n"
    );

    symlink("loop.csv", place.path("loop.csv")).unwrap();
    place.refuses(
        "export g edges -o loop.csv",
        1,
        &["loop.csv", "symbolic links"],
    );
    symlink("g/manifest", place.path("inside.csv")).unwrap();
    place.refuses("export g edges -o inside.csv", 1, &["part of a store"]);
}

#[test]
fn ids_in_a_file_for_each_run_survive_a_retry_and_one_file_for_both_warns() {
    let place = Place::new();
    place.pipe("ingest g -", "a b\nc d\n");
    place.run("export g components -o ids-0.csv");
    place.pipe("replay g -", "+ b c\n");
    let export = "export g components --at 1 --previous ids-0.csv --changes c.csv -o";
    for _ in 0..2 {
        assert_eq!(place.warnings(&format!("{export} ids-1.csv")), "");
        assert_eq!(
            fs::read(place.path("c.csv")).unwrap(),
            b"before,after,vertices\nc,a,2\n"
        );
    }
    assert_says(
        place.warnings(&format!("{export} ./ids-0.csv")),
        &["ids-0.csv is both", "--changes"],
    );
}

#[test]
fn a_write_that_finds_no_room_leaves_no_partial_file() {
    let place = Place::new();
    place.run("generate urand --scale 12 -o g.txt");
    place.run("generate urand --scale 12 --seed 2 -o more.txt");
    place.run("ingest g g.txt");
    // Enough new names for the compaction to write everything again.
    let new_names: String = (0..2000).map(|v| format!("+ new{v} {v}\n")).collect();
    place.pipe("replay g -", new_names);
    let everything = || [contents(&place.path("")), contents(&place.path("g"))];
    let before = everything();
    for arguments in [
        "compact g",
        "replay g more.txt --op insert",
        "export g edges -o e.csv",
        "ingest new g.txt",
        "backup g new",
    ] {
        let (status, said) = run_after(&place, "ulimit -f 20", arguments);
        assert_eq!(status, Some(1), "{arguments}: {said}");
        assert_says(said, &["cannot write"]);
        assert!(
            everything() == before && !place.path("new").exists(),
            "{arguments}"
        );
    }
}
