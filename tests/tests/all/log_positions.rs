//! Which log is the same log: one that is read in another way, has moved, or is rewritten.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::FileExt;

use crate::support::{Place, assert_says};

#[test]
fn the_same_file_with_another_op_or_other_columns_is_refused() {
    let table = "a,b,c,d,e\n1,2,3,4,100\n";
    let edges = "--source a --target b --weight c --op insert";
    for (init, first, then, cause) in [
        (
            "--weighted",
            edges,
            "--source a --target b --op delete",
            "as `insert`",
        ),
        (
            "--weighted",
            edges,
            "--source a --target d --weight c --op insert",
            "other columns",
        ),
        (
            "--weighted",
            edges,
            "--source a --target b --weight d --op insert",
            "other columns",
        ),
        (
            "--weighted",
            edges,
            "--source a --target b --weight c --time e",
            "other columns",
        ),
        (
            "--id a --key b --key c",
            "--op remove-vertices",
            "--op insert",
            "as `remove-vertices`",
        ),
        (
            "--id a --key b --key c",
            "--op insert --key b",
            "--op insert --key c",
            "other columns",
        ),
    ] {
        for name in ["t.csv", "t.jsonl"] {
            let place = Place::new();
            place.write("t.csv", table);
            place.write("t.jsonl", "{\"a\":1,\"b\":2,\"c\":3,\"d\":4,\"e\":100}\n");
            place.run(&format!("init g {init}"));
            for _ in 0..2 {
                place.run(&format!("replay g {name} {first}"));
                // A typed table's position is of its chosen columns, so others also change its hash.
                let cause = if name == "t.csv" { cause } else { name };
                place.refuses(&format!("replay g {name} {then}"), 1, &[cause, "--again"]);
                place.run("compact g --keep 1");
            }
            assert_eq!(
                place.json(&format!("replay g {name} {then} --again"))["version"],
                2
            );
            place.run(&format!("replay g {name} {then}"));
            assert_eq!(place.json("info g")["version"], 2);
        }
    }
}

#[test]
fn the_same_columns_in_other_words_and_the_advice_of_an_error_go_on() {
    let place = Place::new();
    place.run("init g");
    place.write("t.csv", "from,to\na,b\n");
    place.run("replay g t.csv --op insert");
    place.run("replay g t.csv --op insert --source 1 --target to --batch-size 7");
    place.write("u.log", "+ c d\ncommit\n+ d e 5\n");
    place.refuses("replay g u.log", 1, &["--unweighted"]);
    assert_eq!(place.json("replay g u.log --unweighted")["version"], 3);
}

#[test]
fn a_skipped_log_warns_only_if_it_held_nothing_but_removals() {
    let place = Place::new();
    place.run("init g");
    for (name, text, flags, warns) in [
        ("forget.txt", "ann\n", "--op remove-vertices", true),
        ("cut.txt", "1 2\n", "--op delete", true),
        ("forget.log", "-v ann\ncommit\n- 1 2\n", "", true),
        ("mixed.log", "+ 1 2\ncommit\n-v ann\n", "", false),
        ("new.txt", "1 2\n", "--op insert", false),
    ] {
        place.write(name, text);
        let replay = format!("replay g {name} {flags}");
        assert_eq!(place.warnings(&replay), "");
        let said = place.warnings(&replay);
        assert_eq!(
            said.contains("warning:") && said.contains("--again"),
            warns,
            "{said}"
        );
    }
}

#[test]
fn a_folder_is_applied_in_natural_order() {
    let place = Place::new();
    place.run("init g --weighted");
    let names = [
        "day=2/part-9",
        "day=2/part-10",
        "day=9/a",
        "day=9.5/a",
        "day=010/a",
        "day=11/a",
    ];
    for (weight, name) in names.into_iter().enumerate() {
        place.write(&format!("logs/{name}"), format!("+ a b {weight}\n"));
    }
    place.write("logs/lost+found/7", "no log");
    let said = place.run("replay g logs --json");
    let weight =
        |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["msf_weight"].clone();
    assert_eq!(Vec::from_iter(said.lines().map(weight)), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn a_store_knows_its_logs_whether_they_move_with_it_or_stay() {
    let place = Place::new();
    let move_to = |from, to| std::fs::rename(place.path(from), place.path(to)).unwrap();
    let edges_after = |replay: &str| {
        place.run(&format!("replay {replay}"));
        place.json(&format!("info {}", replay.split(' ').next().unwrap()))["edges"].clone()
    };
    place.write("here/logs/u.log", "+ a b\n");
    place.write("stays.log", "+ a b\n");
    place.run("init here/g --parallel");
    assert_eq!(edges_after("here/g here/logs stays.log"), 2);

    move_to("here", "there");
    place.append("there/logs/u.log", "+ a b\n");
    assert_eq!(edges_after("there/g there/logs stays.log"), 3);
    place.run("compact there/g --keep 1");
    // The position under the first path is the older one.
    move_to("there", "here");
    assert_eq!(edges_after("here/g here/logs stays.log"), 3);
    move_to("here/g", "alone");
    assert_eq!(edges_after("alone stays.log"), 3);
    // Another log with the same bytes is another log.
    place.write("u.log", "+ a b\n");
    assert_eq!(edges_after("alone u.log"), 4);
}

#[test]
fn a_followed_log_that_changes_in_any_way_but_growth_is_refused() {
    let padding = "# padding\n".repeat(150_000);
    for change in [
        "longer",
        "same length",
        "cut",
        "replaced",
        "long and shifted",
    ] {
        let place = Place::new();
        place.run("init g");
        let start = if change == "long and shifted" {
            &padding
        } else {
            ""
        };
        let path = place.write("u.log", format!("+ 1 2\n{start}commit\n"));
        let mut child = place
            .command("replay g u.log --follow --json")
            .spawn()
            .unwrap();
        let mut said = BufReader::new(child.stdout.take().unwrap()).lines();
        said.next().unwrap().unwrap();
        let file = std::fs::File::options().write(true).open(&path).unwrap();
        match change {
            "longer" => file.write_all_at(b"+ 1 2\n+ 3 45\n+ 5 678\ncommit\n", 0),
            "same length" => file.write_all_at(b"+ 1 3", 0),
            "cut" => file.set_len(3),
            "replaced" => std::fs::rename(
                place.write("new.log", "+ 1 2\ncommit\n+ 3 4\ncommit\n"),
                &path,
            ),
            _ => file.write_all_at(
                format!("+ 1 234\n{padding}commit\n+ 5 6\ncommit\n").as_bytes(),
                0,
            ),
        }
        .unwrap();
        assert!(said.next().is_none(), "{change}");
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_says(
            String::from_utf8_lossy(&output.stderr),
            &["u.log", "while it was followed", "--again"],
        );
        assert_eq!(place.run("export g edges"), "source,target\n1,2\n");
    }
}
