//! Under `--strict` a warning is an error, and nothing that it concerns is kept.

use crate::support::{Place, assert_says};

#[test]
fn a_doubtful_ingest_or_output_is_not_kept() {
    let place = Place::new();
    place.write("t.csv", "from,to\n1,NA\n=2,3\n");
    place.refuses("ingest g t.csv --strict", 1, &["--null NA", "--strict"]);
    place.run("ingest g t.csv --strict --null NA");
    place.refuses(
        "export g edges -o e.csv --strict",
        1,
        &["--escape-formulas"],
    );
    assert!(!place.path("e.csv").exists());
}

#[test]
fn the_batches_before_a_doubtful_one_stay() {
    let place = Place::new();
    place.run("init g");
    place.write("u.csv", "from,to\na,b\nb,NA\nc,d\n");
    let replay = "replay g u.csv --op insert --batch-size 1 --strict";
    place.refuses(replay, 1, &["--null NA"]);
    assert_eq!(place.json("info g")["vertices"], 2);
    place.run(&format!("{replay} --null NA"));
    assert_eq!(place.json("info g")["edges"], 2);
}

#[test]
fn a_calendar_number_as_a_time_and_a_typo_in_a_what_if_are_doubted() {
    let place = Place::new();
    place.run("init g");
    place.write("c.csv", "src,dst,day\na,b,20240301\n");
    place.refuses(
        "replay g c.csv --time day --strict",
        1,
        &["line 2", "2024-03-01"],
    );
    assert_eq!(place.json("info g")["edges"], 0);
    assert_says(
        place.warnings("replay g c.csv --time day"),
        &["looks like a date"],
    );

    place.write("typo.log", "- a B\n");
    assert_says(
        place.warnings("info g --with typo.log"),
        &["what-if", "check their names"],
    );
    place.write("right.log", "- a b\n");
    assert_eq!(place.warnings("info g --with right.log"), "");
}
