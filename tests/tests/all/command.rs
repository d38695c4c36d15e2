//! The binary, end to end.

use std::io::{BufRead, BufReader, Read, Write};

use serde_json::json;

use crate::support::{Place, assert_says};

const GRAPH: &str = "ann bo 2\nbo cy 5\nann cy 9\ncy \"di o\" 1\n-5 3 4\n";

fn store() -> Place {
    let place = Place::new();
    place.pipe("ingest g -", GRAPH);
    place
}

#[test]
fn the_summary_has_the_documented_fields() {
    let place = store();
    let mut said = place.json("info g");
    let files = std::fs::read_dir(place.path("g"))
        .unwrap()
        .map(Result::unwrap)
        .filter(|file| file.file_name() != "manifest");
    assert_eq!(
        said["bytes_on_disk"].take(),
        files
            .map(|file| file.metadata().unwrap().len())
            .sum::<u64>()
    );
    let expected = json!({"version": 0, "vertices": 6, "edges": 5, "weighted": true, "components": 2, "largest_component": 4,
        "msf_weight": 12, "blocks": 3, "bridges": 2, "cut_vertices": 1, "bytes_on_disk": null});
    assert_eq!(said, expected);
    assert_eq!(place.json("info g --no-bcc")["blocks"], json!(null));
    assert_says(place.run("info g"), &["largest component  4"]);
    let computed = place.json("compute g bcc");
    assert_eq!(
        ["bridges", "passes", "algorithm", "backend"]
            .map(|key| computed[key].to_string())
            .join(" "),
        "2 2 \"phem-bcc\" \"cpu\""
    );
}

#[test]
fn versions_are_listed_named_compared_and_dropped() {
    let place = store();
    let said = place.pipe(
        "replay g - --json",
        "- bo cy\ncommit\n+ 3 ann 1\n+ ann bo 3\n",
    );
    assert_says(
        said.lines().nth(1).unwrap(),
        &[
            "\"version\":2",
            "\"inserted\":1,\"deleted\":0,\"updated\":1",
            "\"bridges\":5",
        ],
    );
    place.run("tag g monday --at 1");
    place.refuses("tag g monday", 1, &["already names version 1"]);
    place.refuses("tag g 12", 1, &["not a number"]);
    assert_eq!(place.run("diff g 0 2"), "+ 3 ann 1\n+ ann bo 3\n- bo cy\n");
    assert_says(
        place.run("diff g monday 2 components"),
        &["vertex,before,after\nann,ann,-5\n"],
    );
    place.run("compact g --keep-from 2");
    assert_eq!(place.run("history g").lines().count(), 3);
    assert_eq!(place.run("query g bottleneck bo cy --at monday"), "9\n");
    place.refuses("info g --at 0", 1, &["dropped"]);
    place.refuses("info g --at 3", 1, &["no version 3"]);
}

#[test]
fn questions_are_answered_singly_in_step_and_in_bulk() {
    let place = store();
    assert_eq!(place.run("query g connected -5 3"), "true\n");
    place.refuses("query g size nobody", 1, &["nobody"]);

    let asked = [
        ("path ann \"di o\"", "ann bo cy \"di o\""),
        ("size nobody", "unknown"),
        ("bottleneck ann 3", "none"),
        ("bridge 3 -5", "true"),
    ];
    let mut child = place.command("query g").spawn().unwrap();
    let mut questions = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (question, answer) in asked {
        writeln!(questions, "{question}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    drop(questions);
    assert!(child.wait().unwrap().success());

    let [questions, answers] = [asked.map(|pair| pair.0), asked.map(|pair| pair.1)]
        .map(|lines| (lines.join("\n") + "\n").repeat(30_000));
    let said = place.attempt("query g", questions + "connected ann\n");
    assert!(said.stdout == answers.as_bytes() && said.status.code() == Some(1));
    assert_says(
        String::from_utf8_lossy(&said.stderr),
        &["line 120001", "connected U V"],
    );
}

#[test]
fn long_answers_come_whole_and_in_order_in_pieces_of_bounded_size() {
    /// Keeps what is written, and the longest write.
    #[derive(Default)]
    struct Pieces(Vec<u8>, usize);
    impl Write for Pieces {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.1 = self.1.max(bytes.len());
            self.0.write(bytes)
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    let place = Place::new();
    let mut options = spinney::Options::default();
    let names = Vec::from_iter((0..100).map(|v| format!("{v}{}", "x".repeat(v % 99 * 150))));
    place.pipe(
        "ingest g -",
        String::from_iter(names.windows(2).map(|ends| ends.join(" ") + "\n")),
    );
    options.threads = Some(1);
    let snapshot = spinney::Store::open(place.path("g"), &options)
        .unwrap()
        .snapshot(None)
        .unwrap();
    for short in [1, 200] {
        let questions = format!("path 0 99\n{}", "size 0\n".repeat(short)).repeat(30) + "size";
        let expected = format!("{}\n{}", names.join(" "), "100\n".repeat(short)).repeat(30);
        let mut pieces = Pieces::default();
        let error = snapshot
            .answer(&mut questions.as_bytes(), &mut pieces)
            .unwrap_err();
        assert_says(error, &[&format!("line {}", 30 * (1 + short) + 1)]);
        assert!(pieces.0 == expected.as_bytes() && pieces.1 < 3 << 20);
    }
}

#[test]
fn nothing_is_overwritten_and_no_half_made_store_is_left() {
    let place = store();
    place.write("bad.txt", "1 2\n2 3\n4\n");
    place.write("full/keep.txt", "mine");
    ["g", "bad.txt", "full"]
        .iter()
        .for_each(|taken| place.refuses(&format!("init {taken}"), 1, &["already exists"]));
    place.refuses("ingest h bad.txt", 1, &["bad.txt, line 3"]);
    place.refuses("ingest h missing.txt", 1, &["missing.txt"]);
    assert!(!place.path("h").exists());
    std::fs::create_dir(place.path("h")).unwrap();
    place.run("init h");
    place.refuses("replay full -", 1, &["no store"]);
    place.refuses("info g --unweighted", 1, &["is a store"]);
}

/// The cap that a refused command says would do.
#[track_caller]
fn cap_named_by(place: &Place, arguments: &str) -> String {
    let said = String::from_utf8(place.attempt(arguments, "").stderr).unwrap();
    said.split("--memory ")
        .nth(1)
        .expect(&said)
        .split(' ')
        .next()
        .unwrap()
        .into()
}

#[test]
fn too_little_memory_is_refused_with_an_amount_that_does() {
    let place = Place::new();
    for (prefix, count) in [("", 600_000), ("name-", 300_000)] {
        place.write(
            "g.txt",
            (0..count)
                .map(|v| format!("{prefix}{} {prefix}{}\n", v / 2, v + 1))
                .collect::<String>(),
        );
        let enough = cap_named_by(&place, "ingest g g.txt --memory 1M --threads 1");
        assert_eq!(
            place.json(&format!("ingest g g.txt --memory {enough} --threads 1"))["largest_component"],
            count + 1
        );
        std::fs::remove_dir_all(place.path("g")).unwrap();
    }
}

#[test]
fn a_refused_replay_names_a_cap_that_does() {
    let place = Place::new();
    place.run("generate road --scale 16 --weighted -o g.txt");
    for cap in ["31M", "36M"] {
        place.run(&format!("ingest {cap} g.txt"));
        let replay = |memory: &str| {
            format!(
                "replay {cap} g.txt --op delete --batch-size 60000 --threads 1 --memory {memory}"
            )
        };
        assert_eq!(
            place.json(&replay(&cap_named_by(&place, &replay(cap))))["edges"],
            0
        );
    }
}

#[test]
fn a_batch_that_cannot_fit_is_refused_by_its_whole_size() {
    let place = Place::new();
    place.run("init g");
    let large: String = (0..300_000)
        .map(|v| format!("+ {} {}\n", v % 1000, 1000 + v / 1000))
        .collect();
    place.write("u.log", format!("+ a b\ncommit\n{large}commit\n+ c d\n"));
    let replay = |memory: &str| {
        format!("replay g u.log --batch-size 99999999 --threads 1 --memory {memory}")
    };
    place.refuses(
        &replay("32M"),
        1,
        &["a batch of 300000 updates", "--batch-size"],
    );
    assert_eq!(place.json("info g")["edges"], 1);
    assert_eq!(
        place.json(&replay(&cap_named_by(&place, &replay("32M"))))["edges"],
        300_002
    );
}

#[test]
fn new_vertices_count_towards_a_batch_s_memory() {
    let place = Place::new();
    let log = |ids: u32| {
        String::from_iter((0..50_000).map(|v| format!("+ {} -{}\n", v % ids, 1 + v % ids)))
    };
    let replay = |log: &str, memory: &str| {
        format!("replay g {log} --batch-size 50000 --threads 1 --memory {memory}")
    };
    place.run("init g");
    place.write("few.log", log(100));
    place.write("many.log", log(50_000));
    assert_eq!(place.json(&replay("few.log", "60M"))["vertices"], 200);
    let enough = cap_named_by(&place, &replay("many.log", "60M"));
    assert_eq!(
        place.json(&replay("many.log", &enough))["vertices"],
        100_000
    );
}

#[test]
fn a_refused_supergraph_names_a_cap_that_does() {
    let place = Place::new();
    // The forest stays a star, so without its hub every other edge joins a pair of trees of its own.
    let star = |sign: char| String::from_iter((1..=800).map(|v| format!("{sign} 0 {v}\n")));
    let clique = (1..=800).flat_map(|u| (1..u).map(move |v| format!("+ {u} {v}\n")));
    place.run("init g");
    place.pipe(
        "replay g - --batch-size 999999",
        star('+') + "commit\n" + &String::from_iter(clique),
    );
    place.write("u.log", star('-'));
    let replay =
        |memory: &str| format!("replay g u.log --algorithm sg-et --threads 1 --memory {memory}");
    place.refuses(&replay("32M"), 1, &["a supergraph of up to 319600 edges"]);
    assert_eq!(
        place.json(&replay(&cap_named_by(&place, &replay("32M"))))["components"],
        2
    );
}

#[test]
fn scratch_files_go_where_they_are_told() {
    let place = Place::new();
    place.run("generate urand --scale 17 -o g.txt");
    place.refuses(
        "ingest g g.txt --memory 42M --threads 1 --temp-dir nowhere",
        1,
        &["scratch file in nowhere"],
    );
    place.run("ingest g g.txt --memory 42M --threads 1 --temp-dir .");
    assert_eq!(place.json("verify g")["verified"], true);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let mut child = Place::new()
        .command("generate kron --scale 24")
        .current_dir("/")
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 100])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn generated_graphs_have_their_stated_shapes_on_any_threads() {
    let place = Place::new();
    let rows = |arguments: &str| -> Vec<Vec<u64>> {
        place
            .run(&format!("generate {arguments}"))
            .lines()
            .map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect())
            .collect()
    };
    let kron = rows("kron --scale 13 --weighted --threads 1");
    assert!(
        kron == rows("kron --scale 13 --weighted --threads 3")
            && kron != rows("kron --scale 13 --weighted --seed 2")
    );
    assert!(
        kron.len() == 16 << 13
            && kron
                .iter()
                .all(|row| row[0].max(row[1]) < 1 << 13 && (1..=1_000_000).contains(&row[2]))
    );
    let mut degrees = vec![0; 1 << 13];
    kron.iter().for_each(|row| degrees[row[0] as usize] += 1);
    let hub = f64::from(*degrees.iter().max().unwrap());
    let expected = 0.76f64.powi(13) * kron.len() as f64;
    assert!((hub / expected - 1.0).abs() < 0.1 && f64::from(degrees[0]) < hub);

    assert_eq!(rows("urand --scale 8").len(), 16 << 8);
    let road = rows("road --scale 14");
    assert!(
        road.iter()
            .all(|row| row[1] == row[0] + 128 || row[1] == row[0] + 1 && row[1] % 128 != 0)
    );
    assert!((road.len() as f64 / (2.0 * 128.0 * 127.0) - 0.62).abs() < 0.02);
}
