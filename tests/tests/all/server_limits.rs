//! `spinney serve`: whom it answers, its limits, and how it stops.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::http::{Response, Serving, TOKEN, eventually};
use crate::support::{Place, assert_says};

pub fn pair_store() -> Place {
    let place = Place::new();
    place.pipe("ingest g - --format edge-list --no-header", "ann bo\n");
    place
}

/// A star of long names, whose `edges` outgrow any socket's buffers.
pub fn star_store(leaves: u32) -> Place {
    let place = Place::new();
    let name = "x".repeat(200);
    let text = String::from_iter((0..leaves).map(|leaf| format!("hub {name}{leaf}\n")));
    place.pipe("ingest g - --format edge-list --no-header", text);
    place
}

/// An export that has begun, and whose client reads no more.
pub fn stalled_export(server: &Serving) -> (Vec<u8>, TcpStream) {
    let mut stream = server.begin("GET /export/edges", "");
    let mut start = vec![0; 12];
    stream.read_exact(&mut start).unwrap();
    assert_eq!(start, b"HTTP/1.1 200");
    (start, stream)
}

#[test]
fn other_sites_get_nothing() {
    let place = pair_store();
    let server = Serving::start(&place, "");
    for route in ["/", "/health", "/info"] {
        assert_eq!(
            server.get_with(route, "Host: elsewhere.example\r\n").status,
            400
        );
        assert_eq!(server.get_with(route, "Host: [::1]:80\r\n").status, 200);
    }
    assert_eq!(server.get("http://elsewhere.example/info").status, 400);
    assert_eq!(
        server
            .get_with("/info", "Sec-Fetch-Site: cross-site\r\n")
            .status,
        403
    );
    let response = server.get_with("/info", "Origin: http://elsewhere.example\r\n");
    assert!(!response.head.contains("access-control"));
    assert_says(
        server.get("/").head,
        &["content-security-policy: default-src 'none'"],
    );
}

#[test]
fn a_token_guards_all_data_and_any_other_address_needs_one() {
    let place = pair_store();
    place.refuses(
        "serve g --listen 0.0.0.0:0",
        1,
        &["needs a token", "--token-file"],
    );
    place.write("short", "secret\n");
    place.refuses("serve g --listen 0 --token-file short", 1, &["16 or more"]);
    place.refuses("serve g --listen 0 --token-file absent", 1, &["absent"]);
    place.refuses("serve g --listen nonsense", 1, &["not an address"]);
    place.refuses("serve absent --listen 0", 1, &["no store"]);

    place.write("token", format!("{TOKEN}\n"));
    let mut from_environment = place.command("serve g --listen 0");
    from_environment.env("SPINNEY_TOKEN", TOKEN);
    for server in [
        Serving::start(&place, "--token-file token"),
        Serving::of(from_environment),
    ] {
        let with = |route: &str, token: &str| {
            server
                .get_with(route, &format!("Authorization: Bearer {token}\r\n"))
                .status
        };
        for route in [
            "/info",
            "/history",
            "/query?q=size+bo",
            "/export/edges",
            "/page/store",
            "/page/largest",
            "/page/cluster?v=bo",
        ] {
            assert_eq!(
                [
                    server.get(route).status,
                    with(route, &TOKEN[1..]),
                    with(route, TOKEN)
                ],
                [401, 401, 200],
                "{route}"
            );
        }
        assert_eq!(server.post("/query", "").status, 401);
        assert!(
            ["/", "/health", "/openapi.json"]
                .iter()
                .all(|route| server.get(route).status == 200)
        );
    }
}

#[test]
fn large_bodies_and_answers_are_refused_and_slow_clients_hold_up_no_question() {
    let place = star_store(100_001);
    place.refuses(
        "serve g --listen 0 --memory 100M",
        1,
        &["pass --memory 156M"],
    );
    let server = Serving::start(&place, "--memory 300M --threads 2");
    let huge = Response::read(server.begin("POST /query", "Content-Length: 5000000\r\n"));
    assert_eq!(huge.status, 413);
    let leaf = format!("{}1", "x".repeat(200));
    for question in ["members+hub", "neighbours+hub"] {
        let response = server.get(&format!("/query?q={question}"));
        assert_eq!(response.status, 400);
        assert_says(response.body, &["the limit is 100000", "export"]);
    }

    let mut slow_body = server.begin("POST /query", "Content-Length: 9\r\n");
    slow_body.write_all(b"size").unwrap();
    let (_, stalled) = stalled_export(&server);
    let second = server.get("/export/msf");
    assert_eq!(second.status, 503);
    assert_says(second.head, &["retry-after"]);
    assert_eq!(server.answer(&format!("connected+hub+{leaf}")), true);
    assert_eq!(
        server.post("/query", &"size hub\n".repeat(5000)).body,
        "100002\n".repeat(5000)
    );

    slow_body.write_all(b" hub\n").unwrap();
    assert_eq!(Response::read(slow_body).body, "100002\n");
    drop(stalled);
    eventually(|| server.get("/export/cut-vertices").body == "vertex\nhub\n");
}

#[test]
fn answers_past_their_limit_and_work_past_its_time_are_refused() {
    let place = star_store(1000);
    let server = Serving::start(&place, "");
    assert_eq!(
        server.post("/query", &"members hub\n".repeat(100)).status,
        413
    );
    assert_eq!(
        server.post("/query", &"members hub\n".repeat(2)).status,
        200
    );

    let hurried = Serving::start(&place, "--time-limit 0");
    let response = hurried.post("/query", "size hub\n");
    assert_eq!(response.status, 503);
    assert_says(response.body, &["--time-limit"]);
    assert_eq!(hurried.answer("size+hub"), 1001);
}

#[test]
fn a_connection_past_the_limit_is_turned_away_at_once() {
    let place = pair_store();
    let server = Serving::start(&place, "");
    let idle = Vec::from_iter((0..512).map(|_| server.connect().unwrap()));
    assert_eq!(Response::read(server.connect().unwrap()).status, 503);
    drop(idle);
    eventually(|| server.get("/health").status == 200);
}

#[test]
fn a_signal_lets_open_requests_finish() {
    let place = star_store(100_000);
    let mut server = Serving::start(&place, "");
    let _idle = server.connect().unwrap();
    let (start, export) = stalled_export(&server);
    server.terminate();
    eventually(|| server.connect().is_err());
    assert!(Response::read(start.chain(export)).body == place.run("export g edges"));
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
}
