//! The files of a folder are one table.

use crate::support::{Place, assert_says};

fn with_files(files: &[(&str, &str)]) -> Place {
    let place = Place::new();
    for (name, content) in files {
        std::fs::create_dir_all(place.path(name).parent().unwrap()).unwrap();
        place.write(name, content);
    }
    place
}

fn edges(place: &Place, arguments: &str) -> String {
    let table = place.run(&format!("export {arguments} edges"));
    Vec::from_iter(table.lines().skip(1)).join(" ")
}

#[test]
fn parts_are_matched_by_name_and_get_one_note() {
    let place = with_files(&[
        ("t/0.csv", "user,device,ip\n1,2,30\n\n"),
        ("t/1.csv", "ip,user,device\n31,4,5\n\n"),
    ]);
    assert_eq!(edges(&place, "t"), "1,2 4,5");
    let said = String::from_utf8(place.attempt("info t", "").stderr).unwrap();
    assert_eq!(said.matches("note:").count(), 1, "{said}");
    assert_says(said, &["t: ", "2 files and 2 rows", "2 blank lines"]);
    place.run("init g");
    place.run("replay g t --op insert");
    assert_eq!(edges(&place, "g"), "1,2 4,5");
}

#[test]
fn a_key_that_a_part_lacks_is_null_unless_all_do() {
    let place = with_files(&[("t/0.csv", "id\n1\n"), ("t/1.csv", "k,id\na,2\na,3\n")]);
    assert_eq!(edges(&place, "t --id id --key k"), "2,k=a 3,k=a");
    place.refuses("info t --id id --key kk", 1, &["none of its files", "`kk`"]);
}

#[test]
fn partitions_are_columns_in_every_format_and_only_below_the_path() {
    let place = with_files(&[
        ("source=9/t/weight=3/0.csv", "source,target\n1,2\n"),
        (
            "source=9/t/weight=4/0.jsonl",
            "{\"source\":2,\"target\":3}\n",
        ),
        ("bare/src=7/0.csv", "8\n"),
        ("log/op=insert/0.csv", "source,target\n1,2\n"),
    ]);
    assert_eq!(edges(&place, "source=9/t"), "1,2,3 2,3,4");
    assert_eq!(edges(&place, "source=9/t/weight=3/0.csv"), "1,2");
    assert_eq!(edges(&place, "bare --source src --target 1"), "7,8");
    place.run("init g");
    place.run("replay g log");
    assert_eq!(edges(&place, "g"), "1,2");
}

#[test]
fn parts_that_databricks_does_not_count_are_refused() {
    let place = with_files(&[
        ("t/part-0-tid-1-a.csv", "1,2\n"),
        ("t/_started_1", ""),
        (
            "t/_committed_1",
            r#"{"added":["part-0-tid-1-a.csv"],"removed":["gone.csv"]}"#,
        ),
        ("t/_started_2", ""),
    ]);
    assert_eq!(edges(&place, "t"), "1,2");
    for stray in ["part-0-tid-2-b.csv", "gone.csv"] {
        let path = place.write(&format!("t/{stray}"), "3,4\n");
        place.refuses("info t", 1, &[stray, "VACUUM"]);
        std::fs::remove_file(path).unwrap();
    }
}

#[test]
fn a_url_is_refused_as_one() {
    let place = with_files(&[("e.txt", "1 2\n")]);
    for call in [
        "info s3://bucket/e.csv",
        "ingest g https://example.org/e.csv",
        "ingest s3://bucket/g e.txt",
        "export e.txt edges -o gs://bucket/e.csv",
    ] {
        place.refuses(call, 1, &["is a URL"]);
    }
}
