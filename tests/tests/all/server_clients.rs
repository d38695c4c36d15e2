//! `spinney serve` and clients that leave, stall, close one half, or send what they should not.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use crate::server_limits::{pair_store, stalled_export, star_store};
use crate::support::http::{Response, Serving, eventually};
use crate::support::{Place, assert_says};

#[test]
fn a_client_that_has_closed_its_sending_half_gets_its_reply() {
    let place = pair_store();
    let server = Serving::start(&place, "");
    // The second takes long enough for the server to ask whether the client is still there.
    for (route, body) in [
        ("/query?q=size+ann", "{\"version\":0,\"answer\":2}\n"),
        ("/changes/bridges?wait=1", "version,event,source,target\n"),
    ] {
        let stream = server.begin(&format!("GET {route}"), "");
        stream.shutdown(Shutdown::Write).unwrap();
        let response = Response::read(stream);
        assert!(
            response.head.starts_with("http/1.1 200 ok"),
            "{}",
            response.head
        );
        assert_eq!(response.body, body);
    }
    assert_eq!(server.metric("spinney_abandoned_requests_total"), 0.0);
}

#[test]
fn work_stops_when_its_client_leaves() {
    let place = Place::new();
    place.run("generate urand --scale 15 --weighted -o g.txt");
    place.run("ingest g g.txt");
    let log = String::from_iter((0..20_000).map(|v| format!("+ new {v} 1\n")));
    place.pipe("replay g - --batch-size 1", log);
    let server = Serving::start(&place, "--memory 300M --time-limit 3600");
    // Counting every version again would take an hour of the only lane for thresholds.
    let abandoned = server.begin("GET /history?threshold=500000", "");
    assert_eq!(server.answer("size+new"), 32_769);
    drop(abandoned);
    eventually(|| server.metric("spinney_abandoned_requests_total") == 1.0);
    assert_eq!(server.answer("connected+0+1&threshold=1"), true);
}

#[test]
fn a_slow_reader_gives_up_its_lane_and_still_gets_its_table() {
    let place = star_store(100_000);
    let server = Serving::start(&place, "--memory 300M");
    let (start, stalled) = stalled_export(&server);
    assert_eq!(server.get("/changes/bridges").status, 200);
    let (second_start, second) = stalled_export(&server);
    eventually(|| server.get("/export/cut-vertices").body == "vertex\nhub\n");
    let table = place.run("export g edges");
    assert!(Response::read(start.chain(stalled)).body == table);
    assert!(Response::read(second_start.chain(second)).body == table);
}

#[test]
fn a_refused_request_sees_why_even_if_it_is_sent_whole() {
    let place = pair_store();
    let server = Serving::writing(&place, "");
    let body = "size ann\n".repeat(3 << 20);
    for route in ["/query", "/updates"] {
        let response = server.post(route, &body);
        assert_eq!(response.status, 413);
        assert_says(response.body, &["4 MiB"]);
    }
    let mut chunked = server.begin("POST /query", "Transfer-Encoding: chunked\r\n");
    write!(chunked, "{:x}\r\n{body}\r\n0\r\n\r\n", body.len()).unwrap();
    assert_eq!(Response::read(chunked).status, 413);
    for (bytes, status) in [(15 << 10, 200), (17 << 10, 431), (8 << 20, 431)] {
        let header = format!("Padding: {}\r\n", "x".repeat(bytes));
        assert_eq!(server.get_with("/info", &header).status, status);
    }
}

#[test]
fn paths_are_decoded_and_a_question_is_one_line_of_utf8() {
    let place = Place::new();
    place.pipe(
        "ingest g - --format csv",
        "source,target\nann,\"two\nlines\"\nann,\u{fffd}\n",
    );
    let server = Serving::start(&place, "");
    assert_eq!(server.get("/%65xport/cut%2Dvertices").body, "vertex\nann\n");
    assert_eq!(server.answer("size+%22two%0Alines%22"), 3);
    for (question, words) in [
        ("size+ann%0Asize+bo", "line break"),
        ("size+ann%0Dsize+bo", "line break"),
        ("size+ann%0A", "line break"),
        ("size+%FF", "UTF-8"),
    ] {
        let response = server.get(&format!("/query?q={question}"));
        assert_eq!(response.status, 400, "{question}");
        assert_says(response.body, &[words]);
    }
    let mut posted = server.begin("POST /query", "Content-Length: 7\r\n");
    posted.write_all(b"size \xff\n").unwrap();
    assert_says(Response::read(posted).body, &["line 1", "UTF-8"]);
}

/// All that a connection still gives. It fails if the server never ends it.
fn rest_of(mut stream: TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    bytes
}

/// The cases share one wait, which is half a minute.
#[test]
fn no_client_that_stalls_keeps_a_connection_or_keeps_the_server_from_stopping() {
    let place = star_store(100_000);
    let (server, mut stopped) = (Serving::start(&place, ""), Serving::start(&place, ""));
    let _holding = stalled_export(&stopped);
    stopped.terminate();

    let mut half_a_head = server.connect().unwrap();
    half_a_head.write_all(b"GET /info HTTP/1.1\r\n").unwrap();
    let half_a_body = server.begin("POST /query", "Content-Length: 9\r\n");
    let (_, reading_nothing) = stalled_export(&server);
    assert_eq!(rest_of(half_a_head), b"");
    assert_eq!(Response::read(half_a_body).status, 408);
    eventually(|| server.metric("spinney_connections") == 1.0);
    assert!(!rest_of(reading_nothing).ends_with(b"\r\n0\r\n\r\n"));
    assert_eq!(stopped.process.wait().unwrap().code(), Some(0));
}
