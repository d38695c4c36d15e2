//! `annotate`: users' rows come back as they were. The Python tests hold typed files to PyArrow's reading.

use spinney::{AnnotateOptions, Output, ReadOptions};
use spinney_tests::oracle::{Vertex, pair};
use spinney_tests::samples::{Sample, Weights};

use crate::support::{History, Place, assert_says, compare, effort, gzip};

const PEOPLE: &str =
    "note;id;email;seen\n 007 ;3;a;2024-01-02\n\"x;\"\"y\"\"\";1;a;2024-01-01\n;2;;\n";
const KEYS: &str = "--id id --key email";

#[test]
fn records_and_edges_get_the_oracles_answers_at_any_version() {
    for seed in 0..24 * effort() {
        let shape = |sample: Sample| match seed % 3 {
            0 => sample.into_records(None),
            kind => sample.into_network(kind == 1),
        };
        let mut history = History::of(seed, Weights::None, shape, |_, _| {});
        history.replay(3, &spinney::ReplayOptions::default());
        history.housekeeping();
        let (graph, ids) = (&history.sample.graph, history.ids.last().unwrap());
        let snapshot = history.store().snapshot(None).unwrap();
        let mut bytes = Vec::new();
        let how = AnnotateOptions::default().read(ReadOptions::default().header(true));
        snapshot
            .annotate(
                &history.place.path("g.txt"),
                how,
                Output::stream(&mut bytes),
            )
            .unwrap();
        let rows = compare::parse_csv(&bytes);
        assert_eq!(rows.len(), history.sample.text.lines().count() - 1);
        let (labels, bridges) = (
            graph.labels(graph.edges.keys()),
            graph.bridges(&graph.blocks()),
        );
        for row in rows {
            let label = labels.get(&Vertex::from(&*row[0])).map(Vertex::to_string);
            if history.sample.records.is_some() {
                let id = label
                    .as_ref()
                    .filter(|_| ids.is_some())
                    .map(|label| snapshot.id(label).unwrap().to_string());
                assert_eq!(row[4], label.unwrap_or_default());
                assert_eq!(
                    row.get(5).cloned(),
                    ids.as_ref().map(|_| id.unwrap_or_default())
                );
                continue;
            }
            let edge = pair(&Vertex::from(&*row[0]), &Vertex::from(&*row[1]));
            let expected = [
                label.unwrap_or_default(),
                bridges.contains(&edge).to_string(),
            ];
            assert_eq!(
                row[2..],
                if graph.edges.contains_key(&edge) {
                    expected
                } else {
                    Default::default()
                }
            );
        }
    }
}

#[test]
fn text_keeps_its_padding_quotes_and_zeros_in_every_format() {
    let place = Place::new();
    place.write("p.csv.gz", gzip(PEOPLE.as_bytes()));
    let labelled = "note,id,email,seen,component\n\" 007 \",3,a,2024-01-02,1\n\"x;\"\"y\"\"\",1,a,2024-01-01,1\n,2,,,2\n";
    assert_eq!(place.run(&format!("annotate p.csv.gz {KEYS}")), labelled);
    place.run(&format!("ingest g p.csv.gz {KEYS}"));
    assert_eq!(place.pipe("annotate g -", PEOPLE), labelled);
    for file in ["o.parquet", "o.arrow", "o.jsonl.zst", "o.tsv"] {
        place.run(&format!(
            "annotate p.csv.gz {KEYS} --drop-duplicates --prefer seen -o {file}"
        ));
        let kept = "note,id,email,seen,component\n\" 007 \",3,a,2024-01-02,1\n,2,,,2\n";
        assert_eq!(place.run(&format!("annotate g {file}")), kept, "{file}");
    }
    place.run("annotate g o.parquet -o again.parquet");
    assert_says(
        place.warnings("annotate g again.parquet -o again.parquet"),
        &["`component_2`"],
    );
    assert_eq!(
        place.run(&format!("export p.csv.gz duplicates {KEYS} --prefer seen")),
        "vertex,kept\n1,3\n"
    );
}

#[test]
fn json_values_stay_as_they_are_written() {
    let place = Place::new();
    let first = r#"{"id":1,"email":"a","n":1.50,"tags":["x", {"y":null}]"#;
    let second = r#"{"id":2,"email":"a","n":null,"big":18446744073709551615,"rank":1"#;
    place.write("p.jsonl", format!("{first}}}\n\n{second}}}\n"));
    place.run(&format!("annotate p.jsonl {KEYS} -o o.jsonl"));
    let written = std::fs::read_to_string(place.path("o.jsonl")).unwrap();
    assert_eq!(
        written,
        format!("{first},\"component\":1}}\n{second},\"component\":1}}\n")
    );
    place.run(&format!(
        "annotate p.jsonl {KEYS} --drop-duplicates --prefer rank -o o.parquet"
    ));
    assert_eq!(
        place.run(&format!("annotate o.parquet {KEYS}")),
        "id,email,n,tags,big,rank,component\n2,a,,,18446744073709551615,1,2\n"
    );
}

#[test]
fn a_folder_becomes_a_folder_with_the_same_names() {
    let place = Place::new();
    place.write("in/email=a/part-0.csv", "id,note\n2,x\n");
    place.write("in/email=a/part-1.csv", "note,id\ny,1\n");
    place.write("in/email=b/part-0.csv", "id,note\n");
    place.run(&format!("annotate in {KEYS} --dataset d -o out"));
    let read = |name: &str| std::fs::read_to_string(place.path("out").join(name)).unwrap();
    assert_eq!(read("email=a/part-0.csv"), "id,note,component\n2,x,d/1\n");
    assert_eq!(read("email=a/part-1.csv"), "note,id,component\ny,1,d/1\n");
    assert_eq!(read("email=b/part-0.csv"), "id,note,component\n");
    place.refuses(&format!("annotate in {KEYS}"), 1, &["name a folder"]);
    place.refuses(
        &format!("annotate in {KEYS} -o in/out"),
        1,
        &["within the folder"],
    );
}

#[test]
fn a_list_of_the_vertices_of_scored_pairs_is_annotated_at_a_threshold() {
    let place = Place::new();
    place.write("pairs.csv", "a,b,weight\n1,2,0.1\n2,3,0.9\n");
    place.write("p.csv", "who,note\n3,x\n2,y\n,z\n9,w\n");
    let labelled = "who,note,component\n3,x,3\n2,y,1\n,z,\n9,w,\n";
    assert_eq!(
        place.run("annotate pairs.csv p.csv --id who --threshold 0.5"),
        labelled
    );
    assert_eq!(
        place.run("annotate pairs.csv p.csv --id who --drop-duplicates"),
        "who,note\n,z\n9,w\n"
    );
    assert_says(
        place.warnings("annotate pairs.csv p.csv --id note"),
        &["none of its rows"],
    );
    place.refuses("annotate pairs.csv --drop-duplicates", 1, &["--id"]);
    place.refuses("annotate pairs.csv p.csv --id whom", 1, &["`whom`"]);
    place.refuses(
        "annotate pairs.csv p.csv --id who --drop-duplicates --prefer nope",
        1,
        &["no file and no column"],
    );
    place.refuses("annotate pairs.csv -o o.graphml", 1, &["cannot write"]);
    place.run("ingest g pairs.csv");
    place.refuses("annotate g", 1, &["give the table"]);
}
