//! `GET /changes` and `GET /metrics`.

use crate::support::http::{Response, Serving, eventually};
use crate::support::{Place, assert_says};

fn changing_store() -> Place {
    let place = Place::new();
    place.pipe(
        "ingest g - --format edge-list --no-header --ids",
        "plant a\na b\nb plant\nb c\n",
    );
    place.pipe("replay g -", "- a b\ncommit\n- b plant\ncommit\n+ c a\n");
    place.run("tag g monday --at 1");
    place.write("sources.txt", "plant\n");
    place
}

#[test]
fn changes_are_the_command_s() {
    let place = changing_store();
    let server = Serving::start(&place, "--sources sources.txt");
    for subject in ["components", "ids", "bridges", "cut-vertices", "unsupplied"] {
        let sources = if subject == "unsupplied" {
            "--sources sources.txt"
        } else {
            ""
        };
        for (query, flags, version) in [
            ("", "", 3),
            ("?since=monday&wait=600", "--since monday", 3),
            ("?since=0&at=2", "--at 2", 2),
        ] {
            let response = server.get(&format!("/changes/{subject}{query}"));
            assert_eq!(
                response.body,
                place.run(&format!("changes g {subject} {flags} {sources}"))
            );
            assert_says(
                response.head,
                &[&format!("spinney-version: {version}"), "text/csv"],
            );
        }
    }
    place.run("compact g --keep 1");
    for (route, status, words) in [
        ("/changes/edges", 404, "choose one of components"),
        ("/changes/ids?since=9&wait=600", 404, "no version 9"),
        ("/changes/ids?since=monday", 404, "dropped"),
        ("/changes/ids?wait=soon", 400, "seconds"),
        ("/changes/ids?wait=1&at=3", 400, "`wait`"),
        ("/changes/ids?threshold=1", 400, "not a parameter"),
    ] {
        let response = server.get(route);
        assert_eq!(response.status, status, "{route}");
        assert_says(response.body, &[words]);
    }
}

#[test]
fn a_wait_holds_no_lane_and_ends_with_a_commit_or_a_signal() {
    let place = changing_store();
    let mut server = Serving::start(&place, "--memory 300M");
    let wait =
        |since: u64| server.begin(&format!("GET /changes/bridges?since={since}&wait=3600"), "");
    let waiting = [wait(3), wait(3), wait(3)];
    assert_eq!(server.get("/export/bridges").status, 200);
    place.pipe("replay g -", "+ d plant\n");
    for stream in waiting {
        assert_eq!(
            Response::read(stream).body,
            "version,event,source,target\n4,new,d,plant\n"
        );
    }
    // A request that the server has not begun to read is not an open one.
    let last = wait(4);
    assert_eq!(server.get("/changes/bridges?since=4&wait=0.5").status, 200);
    server.terminate();
    assert_says(Response::read(last).head, &["200 ok", "spinney-version: 4"]);
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
}

#[test]
fn metrics_count_requests_and_follow_the_store() {
    let place = changing_store();
    let server = Serving::writing(&place, "");
    server.answer("size+a");
    server.get("/query?q=size+nobody");
    server.get("/my-secret");
    for _ in 0..2 {
        server.post_with("/updates", "Idempotency-Key: k\r\n", "+ x y\n");
    }
    for (name, value) in [
        ("requests_total{route=\"query\",status=\"200\"}", 1),
        ("requests_total{route=\"query\",status=\"404\"}", 1),
        ("request_seconds_count{route=\"updates\"}", 2),
        ("repeated_updates_total", 1),
        ("version", 4),
        ("edges", 4),
        ("components", 2),
    ] {
        assert_eq!(
            server.metric(&format!("spinney_{name}")),
            f64::from(value),
            "{name}"
        );
    }
    let response = server.get("/metrics");
    assert_says(response.head, &["text/plain; version=0.0.4"]);
    assert!(
        response
            .body
            .contains("# TYPE spinney_request_seconds histogram")
            && !response.body.contains("secret")
    );
    std::fs::rename(place.path("g"), place.path("away")).unwrap();
    eventually(|| {
        server
            .get("/metrics")
            .body
            .contains("spinney_store_readable 0")
    });
}
