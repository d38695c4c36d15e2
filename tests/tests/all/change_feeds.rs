//! Debezium's events and Delta Lake's change tables as logs, in the forms that their documentation gives.

use crate::support::{Place, assert_says};

fn store(table: &str, flags: &str) -> Place {
    let place = Place::new();
    place.write("t.csv", table);
    place.run(&format!("ingest g t.csv {flags}"));
    place
}

fn people() -> Place {
    store("id,email\n1,a\n2,a\n3,c\n", "--id id --key email")
}

fn edges(place: &Place) -> String {
    let mut rows = Vec::from_iter(
        place
            .run("export g edges")
            .lines()
            .skip(1)
            .map(String::from),
    );
    rows.sort();
    rows.join(" ")
}

fn event(op: &str, before: &str, after: &str) -> String {
    format!(
        r#"{{"before":{before},"after":{after},"source":{{"table":"t"}},"op":"{op}","ts_ms":86400000}}"#
    ) + "\n"
}

#[test]
fn events_upsert_and_remove_records() {
    let place = people();
    place.pipe("replay g -", "same 1 3\n");
    let feed = [
        "null\n".into(),
        event("r", "null", r#"{"id":4,"email":"a"}"#),
        event("u", "null", r#"{"id":2,"email":"b"}"#),
        event(
            "u",
            r#"{"id":1,"email":"__debezium_unavailable_value"}"#,
            r#"{"id":1,"email":null}"#,
        ),
        event("u", r#"{"id":4,"email":"a"}"#, r#"{"id":5,"email":"a"}"#),
        format!(
            r#"{{"schema":{{}},"payload":{}}}"#,
            event("d", r#"{"id":2}"#, "null").trim()
        ) + "\n",
        "{\"schema\":null,\"payload\":null}\n".into(),
        event("m", "null", "null"),
    ];
    place.write("feed.json", feed.concat());
    assert_eq!(
        place
            .run("replay g feed.json --batch-size 1 --json")
            .lines()
            .count(),
        5
    );
    assert_eq!(edges(&place), "1,3 3,email=c 5,email=a");
    place.append("feed.json", event("c", "null", r#"{"id":6,"email":"c"}"#));
    assert_eq!(place.run("replay g feed.json --json").lines().count(), 1);
    place.refuses(
        "replay g feed.json --op insert",
        1,
        &["change feed", "drop --op"],
    );
    place.refuses(
        "ingest h feed.json --id id --key email",
        1,
        &["change feed", "`replay`"],
    );
}

#[test]
fn events_that_cannot_be_applied_rightly_are_refused_at_their_line() {
    let (records, links) = (people(), store("src,dst\na,b\n", ""));
    let (record, link) = (r#"{"id":1,"email":"a"}"#, r#"{"src":"a","dst":"b"}"#);
    for (place, first, bad, words) in [
        (&records, record, event("t", "null", "null"), "truncated"),
        (
            &records,
            record,
            event("d", r#"{"id":null}"#, "null"),
            "which record",
        ),
        (
            &records,
            record,
            event(
                "u",
                "null",
                r#"{"id":1,"email":"__debezium_unavailable_value"}"#,
            ),
            "large value",
        ),
        (
            &records,
            record,
            event("c", "null", r#""{\"id\":1}""#),
            "no object",
        ),
        (&records, record, event("x", "null", record), "operations"),
        (
            &links,
            link,
            event("u", "null", link),
            "REPLICA IDENTITY FULL",
        ),
        (
            &links,
            link,
            event("d", r#"{"src":"a","dst":""}"#, "null"),
            "which edge",
        ),
    ] {
        place.write("bad.jsonl", event("c", "null", first) + "null\n" + &bad);
        place.refuses("replay g bad.jsonl", 1, &["bad.jsonl, line 3", words]);
    }
    records.refuses("replay g bad.jsonl --skip-bad-rows", 1, &["half a change"]);
}

#[test]
fn an_event_moves_an_edge_in_one_version_and_has_a_time() {
    let place = store("src,dst,weight\na,b,1\n", "--parallel");
    let moved = event(
        "u",
        r#"{"src":"a","dst":"b","weight":1}"#,
        r#"{"src":"a","dst":"c","weight":2}"#,
    );
    place.write(
        "feed.jsonl",
        moved.clone() + &moved.replace("\"t\"", "\"other\""),
    );
    assert_says(
        place.warnings("info g --with feed.jsonl"),
        &["several tables"],
    );
    place.write("feed.jsonl", moved);
    let version = place.json("replay g feed.jsonl --batch-size 1 --time ts_ms");
    assert_eq!(
        ["version", "inserted", "deleted", "time"].map(|field| version[field].as_f64().unwrap()),
        [1.0, 1.0, 1.0, 86400.0]
    );
}

#[test]
fn a_schema_tells_dates_and_decimals_from_numbers_and_text() {
    let place = store("id,born\n1,1970-01-03\n", "--id id --key born");
    let with_type = |name: &str, value: &str| {
        let schema = format!(
            r#"{{"fields":[{{"field":"after","fields":[{{"field":"born","name":"{name}"}}]}}]}}"#
        );
        let payload = event("c", "null", &format!(r#"{{"id":2,"born":{value}}}"#));
        format!(r#"{{"schema":{schema},"payload":{}}}"#, payload.trim())
    };
    place.write(
        "bytes.jsonl",
        with_type("org.apache.kafka.connect.data.Decimal", "\"AQ==\""),
    );
    place.refuses("replay g bytes.jsonl", 1, &["decimal.handling.mode"]);
    place.pipe("replay g -", with_type("io.debezium.time.Date", "2"));
    assert_eq!(place.run("query g members 1"), "1 2\n");
}

#[test]
fn a_commit_is_one_change_whatever_the_order_of_its_rows() {
    let place = people();
    place.pipe("replay g -", "apart 1 3\n");
    let header = "id,email,_change_type,_commit_version,_commit_timestamp\n";
    // An overwrite inserts and deletes a record that stays.
    let rows = "1,c,insert,4,0\n7,a,update_postimage,4,0\n1,a,delete,4,0\n2,a,update_preimage,4,0\n3,c,delete,5,0\n";
    place.write("feed.csv", format!("{header}{rows}"));
    assert_eq!(
        place
            .run("replay g feed.csv --batch-size 1 --json")
            .lines()
            .count(),
        2
    );
    assert_eq!(
        place.run("export g conflicts --at 2"),
        "source,target\n3,email=c\n"
    );
    assert_eq!(edges(&place), "1,email=c 7,email=a");

    let links = store("a,b\n1,2\n", "");
    for (rows, words) in [
        (
            "1,3,insert,2\n1,4,insert,1\n",
            &["line 3", "sort the table"][..],
        ),
        (
            "1,2,update_preimage,1\n1,4,insert,2\n",
            &["line 3", "`update_postimage`"],
        ),
        (
            "1,3,update_postimage,1\n",
            &["at its end", "`update_preimage`"],
        ),
    ] {
        links.write(
            "bad.csv",
            format!("a,b,_change_type,_commit_version\n{rows}"),
        );
        links.refuses("replay g bad.csv", 1, words);
    }
    let unnumbered = "a,b,_change_type\n1,2,update_preimage\n1,3,update_postimage\n4,5,insert\n";
    assert_eq!(
        links
            .pipe("replay g - --batch-size 1 --json", unnumbered)
            .lines()
            .count(),
        2
    );
    assert_eq!(edges(&links), "1,3 4,5");
}
