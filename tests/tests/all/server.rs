//! `spinney serve`: its answers beside the command's, and its view of a store that changes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value, json};
use spinney::{Batch, Options, Store};

use crate::support::http::{Serving, eventually};
use crate::support::{Place, assert_says};

fn small_store() -> Place {
    let place = Place::new();
    let graph = "ann bo 1\nbo cy 5\nann cy 2.5\ncy \"d \"\"e\" 4\n7 8 2\nlone lone 1\n";
    place.pipe("ingest g - --format edge-list --no-header --ids", graph);
    place.pipe("replay g -", "+ cy 7 3\ncommit\n- ann cy\n");
    place.run("tag g monday --at 1");
    place
}

#[test]
fn every_answer_has_its_json_type_whether_the_server_is_cold_or_warm() {
    let place = small_store();
    let server = Serving::start(&place, "");
    let expected = [
        ("connected+ann+8", json!(true)),
        ("connected+ann+8&at=0", json!(false)),
        ("connected+ann+8&threshold=4", json!(false)),
        ("connected+ann+8&threshold=4&at=monday", json!(true)),
        ("edge+bo+ann", json!(true)),
        ("id+ann&at=0", json!(2)),
        ("find+2&at=0", json!("ann")),
        ("bridge+ann+bo", json!(true)),
        ("biconnected+ann+cy", json!(false)),
        ("cut-vertex+cy", json!(true)),
        ("component+ann", json!("7")),
        ("size+ann", json!(6)),
        ("bottleneck+ann+8", json!(5.0)),
        ("bottleneck+ann+lone", Value::Null),
        ("path+8+cy", json!(["8", "7", "cy"])),
        ("neighbours+cy", json!(["7", "bo", "d \"e"])),
        ("neighbours+lone", Value::Null),
        ("members+8&at=0", json!(["7", "8"])),
    ];
    for (query, answer) in expected.iter().chain(&expected) {
        assert_eq!(server.answer(query), *answer, "{query}");
    }
    assert_eq!(server.get("/query?q=size+8&at=monday").json()["version"], 1);
}

#[test]
fn summaries_tables_and_streams_of_answers_are_the_command_s() {
    let place = small_store();
    let server = Serving::start(&place, "");
    let description = server.get("/openapi.json").json();
    let tables = &description["paths"]["/export/{table}"]["get"]["parameters"][0]["schema"]["enum"];
    let tables = Vec::from_iter(
        tables
            .as_array()
            .unwrap()
            .iter()
            .map(|name| name.as_str().unwrap()),
    );
    let help = place.run("export --help");
    let (_, listed) = help.split_once("[possible values: ").unwrap();
    assert_eq!(
        listed.split_once(']').unwrap().0.split(',').count(),
        tables.len()
    );

    let questions = "size ann\nsize nobody\n\npath ann 8\nmembers cy";
    for (query, flags) in [
        ("", ""),
        ("?at=monday", "--at monday"),
        ("?at=1&threshold=3", "--at 1 --threshold 3"),
    ] {
        assert_eq!(
            server.get(&format!("/info{query}")).body,
            place.run(&format!("info g --json {flags}"))
        );
        let posted = server.post(&format!("/query{query}"), questions);
        assert_eq!(
            posted.body,
            place.pipe(&format!("query g {flags}"), questions)
        );
        assert_says(
            posted.head,
            &[if query.is_empty() {
                "spinney-version: 2"
            } else {
                "spinney-version: 1"
            }],
        );
        let refused = if query.contains("threshold") {
            "ids"
        } else {
            "clusters"
        };
        let needs_more = [refused, "unsupplied", "outages"];
        for table in tables.iter().filter(|table| !needs_more.contains(table)) {
            let served = server.get(&format!("/export/{table}{query}")).body;
            assert_eq!(
                served,
                place.run(&format!("export g {table} {flags}")),
                "{table}{query}"
            );
        }
    }
    for (query, flags) in [
        ("threshold=2,4", "--threshold 2,4"),
        ("max_size=2", "--max-size 2"),
    ] {
        let served = server.get(&format!("/export/clusters?{query}")).body;
        assert_eq!(served, place.run(&format!("export g clusters {flags}")));
    }
    let history = place.run("history g --json");
    let history = Value::from_iter(history.lines().map(|line| line.parse::<Value>().unwrap()));
    assert_eq!(server.get("/history").json(), history);
    assert_eq!(
        server.get("/history?from=1&at=monday").json(),
        json!([history[1]])
    );
    assert_eq!(server.get("/history?threshold=2").json()[2]["edges"], 2);
    assert_eq!(server.get("/health").json(), json!({ "status": "ok" }));
}

#[test]
fn a_bad_request_gets_its_status_and_the_way_out() {
    let place = small_store();
    let server = Serving::start(&place, "");
    for (route, status, words) in [
        ("/query", 400, "?q=connected"),
        ("/query?q=size", 400, "`size U`"),
        ("/query?q=size+nobody", 404, "no vertex `nobody`"),
        ("/query?q=size+ann&treshold=2", 400, "not a parameter"),
        ("/query?q=size+ann&threshold=high", 400, "high"),
        ("/info?at=1&at=2", 400, "twice"),
        ("/info?at=9", 404, "no version 9"),
        ("/info?at_time=2020-01-01", 404, "none has a time"),
        ("/export/edges?at=friday", 404, "no tag"),
        ("/export/nodes", 404, "components, ids, clusters"),
        ("/export/clusters", 400, "`threshold`"),
        ("/export/../manifest", 404, "not a table"),
        ("/manifest", 404, "/openapi.json"),
    ] {
        let response = server.get(route);
        assert_eq!(response.status, status, "{route}");
        assert_says(response.json()["error"].as_str().unwrap(), &[words]);
    }
    let posted = server.post("/query", "size ann\nsise bo\n");
    assert_eq!(posted.status, 400);
    assert_says(posted.body, &["line 2"]);
    assert_eq!(server.post("/info", "").status, 405);
}

/// In each odd version `switch` is joined to `odd`, and in each even one to `even`.
#[test]
fn beside_a_writer_each_answer_is_of_one_version_and_none_is_stale() {
    let place = Place::new();
    place.pipe(
        "ingest g - --format edge-list --no-header",
        "switch even\nodd odd\n",
    );
    let server = Serving::start(&place, "");
    let mut writer = Store::open(place.path("g"), &Options::default())
        .unwrap()
        .writer()
        .unwrap();
    let sides = ["even", "odd"];
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                let posted = server.post("/query", &"neighbours switch\n".repeat(50));
                let (_, version) = posted.head.split_once("spinney-version: ").unwrap();
                let version: usize = version.lines().next().unwrap().parse().unwrap();
                assert_eq!(posted.body, format!("{}\n", sides[version % 2]).repeat(50));
            }
        });
        let writing = scope.spawn(|| {
            for version in 1..60 {
                let mut batch = Batch::new();
                batch
                    .insert("switch", sides[version % 2])
                    .delete("switch", sides[1 - version % 2]);
                writer.apply(&batch).unwrap();
                let expected = json!({ "version": version, "answer": version % 2 == 1 });
                assert_eq!(server.get("/query?q=connected+switch+odd").json(), expected);
                if version % 10 == 0 {
                    assert_eq!(
                        server.get("/info?at=0").status,
                        if version == 10 { 200 } else { 404 }
                    );
                    writer.compact(Some(&version.to_string())).unwrap();
                }
            }
        });
        let outcome = writing.join();
        is_done.store(true, Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn an_idle_server_lets_go_of_compacted_files() {
    let place = small_store();
    let server = Serving::start(&place, "");
    server.answer("size+ann");
    server.answer("size+ann&at=0");
    let mapped = || {
        let maps = std::fs::read_to_string(format!("/proc/{}/maps", server.process.id())).unwrap();
        let of_store = |line: &&str| line.contains(place.path("g").to_str().unwrap());
        String::from_iter(maps.lines().filter(of_store))
    };
    assert!(mapped().contains(".journal"));
    place.run("compact g --keep-from 2");
    eventually(|| !mapped().contains("(deleted)"));
    assert_eq!(server.answer("size+ann"), 6);
}
