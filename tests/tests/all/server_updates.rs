//! `spinney serve --write`: what `POST /updates` reads, and that each update is applied once.

use std::collections::BTreeSet;
use std::io::Write;

use crate::server_limits::pair_store;
use crate::support::http::{Response, Serving, TOKEN, eventually};
use crate::support::{Place, assert_says};

const CSV: &str = "Content-Type: text/csv; charset=utf-8\r\n";
const JSON_LINES: &str = "Content-Type: application/x-ndjson\r\n";

#[test]
fn writing_needs_its_flag_a_token_and_the_lock() {
    let place = pair_store();
    place.refuses(
        "serve g --listen 0 --write",
        1,
        &["--write", "--token-file"],
    );
    place.refuses("serve g --listen 0 --keep 5", 2, &["--write"]);
    assert_eq!(
        Serving::start(&place, "")
            .post("/updates", "+ a b\n")
            .status,
        403
    );

    let mut server = Serving::writing(&place, "--memory 256M");
    let flags = "--listen 0 --write --token-file token";
    place.refuses(
        &format!("serve g {flags} --memory 255M"),
        1,
        &["pass --memory 256M"],
    );
    for command in ["compact g".into(), format!("serve g {flags}")] {
        place.refuses(&command, 1, &["writ"]);
    }
    assert_says(server.get("/updates").head, &["405", "allow: post"]);
    let reply = server.post("/updates", "+ bo cy").json();
    let mut stored = place.json("history g");
    stored.as_object_mut().unwrap().remove("tags");
    assert_eq!(reply, stored);
    server.terminate();
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
    place.run("compact g");

    let server = Serving::start(&place, "--write --token-file token");
    let wrong = format!("Authorization: Bearer {TOKEN}0\r\n");
    assert_eq!(server.post_with("/updates", &wrong, "+ a b\n").status, 401);
}

#[test]
fn a_body_is_a_log_or_a_table_and_a_bad_one_changes_nothing() {
    let place = Place::new();
    place.run("init g --weighted");
    let server = Serving::writing(&place, "");
    for (query, headers, body) in [
        (
            "",
            "Content-Type: application/x-www-form-urlencoded\r\n",
            "+ a b 1\r\n+ \"c d\" é 2",
        ),
        ("?op=insert", "", "e f 3\n"),
        (
            "?op=insert&weight=km",
            CSV,
            "\u{feff}source,target,km\r\ng,h,4\r\n",
        ),
        (
            "",
            CSV,
            "op,source,target,weight\ndelete,a,b,\ninsert,a,g,5\n",
        ),
        (
            "?op=delete",
            JSON_LINES,
            "{\"source\":\"e\",\"target\":\"f\"}",
        ),
    ] {
        let response = server.post_with(&format!("/updates{query}"), headers, body);
        assert_eq!(response.status, 200, "{}", response.body);
        assert!(!response.head.contains("warning"), "{}", response.head);
    }
    let edges = "source,target,weight\na,g,5\nc d,é,2\ng,h,4\n";
    assert_eq!(server.get("/export/edges").body, edges);

    for (query, headers, body, status, words) in [
        ("", "", "+ x y 1\n+ x z\n", 400, "the body, line 2"),
        ("", "", "+ x y 1\napart x nobody\n", 400, "nobody"),
        ("", CSV, "source,target,weight\nx,y,1\n", 400, "op='insert'"),
        (
            "?op=insert",
            JSON_LINES,
            "{\"source\":\"x\",",
            400,
            "the body",
        ),
        ("?op=insert", "", "PAR1\0\0\0PAR1", 400, "the body"),
        ("?op=put", "", "x y 1\n", 400, "`op`"),
        ("?at=1", "", "+ x y 1\n", 400, "not a parameter"),
        (
            "",
            "Idempotency-Key: \r\n",
            "+ x y 1\n",
            400,
            "Idempotency-Key",
        ),
        (
            "",
            "Content-Type: image/png\r\n",
            "+ x y 1\n",
            415,
            "text/csv",
        ),
        (
            "",
            "Content-Encoding: gzip\r\n",
            "+ x y 1\n",
            415,
            "compressed",
        ),
    ] {
        let response = server.post_with(&format!("/updates{query}"), headers, body);
        assert_eq!(response.status, status, "{body}: {}", response.body);
        assert_says(response.json()["error"].as_str().unwrap(), &[words]);
    }
    assert_eq!(server.post("/updates", "").json()["version"], 5);
    assert_eq!(server.get("/query?q=size+x").status, 404);
    assert_eq!(place.run("export g edges"), edges);
}

#[test]
fn a_body_is_decoded_as_its_charset_says() {
    let place = pair_store();
    let server = Serving::writing(&place, "");
    let headers = "Content-Type: text/plain; charset=\"windows-1250\"\r\nContent-Length: 7\r\n";
    let mut stream = server.begin("POST /updates", headers);
    stream.write_all(b"+ bo \xe8\n").unwrap();
    assert_eq!(Response::read(stream).status, 200);
    assert_eq!(server.answer("neighbours+bo")[1], "č");
}

#[test]
fn a_doubt_is_a_header_or_with_strict_a_refusal() {
    let place = pair_store();
    let doubtful = "größe,b,c\nx,y,z\n";
    let send = |flags| {
        Serving::writing(&place, flags).post_with("/updates?op=insert&header=true", CSV, doubtful)
    };
    assert_eq!(send("--strict").status, 400);
    let response = send("");
    assert_says(
        &response.head,
        &["200 ok", "spinney-warning: ", "gr%c3%b6%c3%9fe"],
    );
    assert_eq!(response.json()["version"], 1);
}

#[test]
fn records_are_upserted_by_the_columns_that_the_store_remembers() {
    let place = Place::new();
    place.write("people.csv", "id,email\n1,a@x.org\n2,b@x.org\n");
    place.run("ingest g people.csv --id id --key email:lower --dataset crm --ids");
    let server = Serving::writing(&place, "");
    let upsert = server.post_with("/updates?op=upsert", CSV, "email,id\nA@x.org,2\n");
    assert_eq!(upsert.json()["components"], 1, "{}", upsert.body);
    assert_eq!(server.answer("id+crm/2"), 1);
    let event = r#"{"op":"u","before":null,"after":{"id":2,"email":"c@x.org"}}"#;
    assert_eq!(
        server.post_with("/updates", JSON_LINES, event).json()["components"],
        2
    );
    assert_eq!(
        server.post("/updates", "same crm/1 crm/2\n").json()["components"],
        1
    );
    assert_eq!(server.get("/changes/ids").body, place.run("changes g ids"));
    place.run("verify g");
}

#[test]
fn many_clients_that_retry_across_kills_and_compactions_apply_each_update_once() {
    let place = Place::new();
    place.run("init g --parallel");
    let send = |server: &Serving, number: u64| {
        let key = format!("Idempotency-Key: {number}\r\n");
        let response = server.post_with("/updates", &key, &format!("+ hub {number}\n"));
        assert_eq!(response.status, 200, "{}", response.body);
        assert_eq!(server.answer(&format!("edge+hub+{number}")), true);
        response
    };
    let mut replies = Vec::new();
    for round in 0..3 {
        let server = Serving::writing(&place, "--keep 10");
        for (number, first) in (0..).zip(&replies) {
            let again = send(&server, number);
            assert_eq!(again.body, *first);
            assert_says(again.head, &["spinney-repeated: true"]);
        }
        std::thread::scope(|scope| {
            let server = &server;
            let clients = Vec::from_iter(
                (40 * round..40 * round + 40)
                    .map(|number| scope.spawn(move || send(server, number).body)),
            );
            replies.extend(clients.into_iter().map(|client| client.join().unwrap()));
        });
        assert_eq!(
            server
                .post_with("/updates", "Idempotency-Key: 0\r\n", "+ hub 1\n")
                .status,
            422
        );
        assert_eq!(
            server
                .post_with(
                    "/updates?unweighted=true",
                    "Idempotency-Key: 0\r\n",
                    "+ hub 0\n"
                )
                .status,
            422
        );
        eventually(|| server.get("/history").json().as_array().unwrap().len() < 20);
    }
    let version = |reply: &String| {
        serde_json::from_str::<serde_json::Value>(reply).unwrap()["version"].as_u64()
    };
    assert_eq!(
        BTreeSet::from_iter(replies.iter().filter_map(version)),
        BTreeSet::from_iter(1..=120)
    );
    assert_eq!(place.json("info g")["edges"], 120);
    place.run("verify g");
}
