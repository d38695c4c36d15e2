//! Errors and warnings whose advice, if followed, gives the right graph.

use std::process::Command;

use spinney::Format;

use crate::support::{Place, assert_says};

fn said(place: &Place, arguments: &str) -> String {
    String::from_utf8(place.attempt(arguments, "").stderr).unwrap()
}

#[test]
fn swapped_arguments_never_bring_advice_to_remove_anything() {
    let place = Place::new();
    let file = place.write("links.csv", "src,dst\n1,2\n");
    let part = place.write("parts/0.csv", "src,dst\n1,2\n");
    place.run("ingest g links.csv");
    let slips = [
        ("ingest links.csv store", "the store first"),
        ("ingest parts store", "the store first"),
        ("init links.csv", "is a file"),
        ("ingest g links.csv", "`replay`"),
        ("replay links.csv g", "the store's folder first"),
    ];
    for (arguments, advice) in slips {
        place.refuses(arguments, 1, &[advice]);
        let said = said(&place, arguments);
        let harmful = ["remove", "delete", "overwrite"];
        assert!(!harmful.iter().any(|word| said.contains(word)), "{said}");
    }
    for path in [file, part] {
        assert_eq!(std::fs::read(path).unwrap(), b"src,dst\n1,2\n");
    }
}

#[test]
fn a_table_or_question_typed_as_a_command_brings_a_tip_that_works() {
    let place = Place::new();
    place.write("g.txt", "1 2 5\n2 3 7\n");
    let slips = [
        ("components", "export GRAPH components"),
        ("cut_vertices", "export GRAPH cut-vertices"),
        ("mst", "export GRAPH msf"),
        ("clusters", "export GRAPH clusters --threshold T"),
        ("connected", "query GRAPH connected U V"),
        ("stats", "info GRAPH"),
    ];
    for (word, tip) in slips {
        place.refuses(&format!("{word} g.txt"), 2, &[&format!("`spinney {tip}`")]);
        let filled = tip.split(' ').map(|word| match word {
            "GRAPH" => "g.txt",
            "T" | "U" | "V" => "1",
            word => word,
        });
        place.run(&filled.collect::<Vec<_>>().join(" "));
    }
    place.refuses("exprot g.txt", 2, &["'export'"]);
}

#[test]
fn a_threshold_without_weights_warns_and_names_the_flag() {
    let place = Place::new();
    place.write("p.csv", "src,dst,length\n1,2,3\n2,3,9\n");
    place.run("ingest g p.csv");
    for graph in ["g", "p.csv"] {
        let export = format!("export {graph} clusters --threshold 5 --quiet");
        assert_says(
            said(&place, &export),
            &["warning:", "no weights", "--weight"],
        );
    }
    let advised = "export p.csv clusters --threshold 5 --quiet --weight length";
    assert_eq!(said(&place, advised), "");
    assert_eq!(place.run(advised), "vertex,cluster\n1,1\n2,1\n3,3\n");
}

#[test]
fn the_help_lists_every_format() {
    let help = Place::new().run("info --help");
    let (_, help) = help.split_once("--format").unwrap();
    let (help, _) = help.split_once(". By default").unwrap();
    let listed: Vec<&str> = help.split([' ', ',', ';', '\n']).collect();
    let refusal = "?".parse::<Format>().unwrap_err().to_string();
    let (_, formats) = refusal.split_once("one of ").unwrap();
    for format in formats.split(", ") {
        assert!(listed.contains(&format), "{format}");
    }
}

#[test]
fn a_build_for_windows_stops_with_one_message() {
    let place = Place::new();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../base/build.rs");
    let mut compile = Command::new("rustc");
    compile.arg(script).arg("-o").arg(place.path("script"));
    assert!(compile.status().unwrap().success());
    let errors = |family: &str| {
        let mut script = Command::new(place.path("script"));
        let printed = script.env_clear().env(family, "").output().unwrap().stdout;
        let printed = String::from_utf8(printed).unwrap();
        printed.matches("cargo::error=").count()
    };
    assert_eq!(errors("CARGO_CFG_WINDOWS"), 1);
    assert_eq!(errors("CARGO_CFG_UNIX"), 0);
}
