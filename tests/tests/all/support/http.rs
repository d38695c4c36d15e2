//! The real binary as a server on a free loopback port, and a plain client for it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::Place;

pub const TOKEN: &str = "0123456789abcdef";

/// It is killed when it is dropped.
pub struct Serving {
    pub process: Child,
    address: String,
    /// The header that every request has, if any.
    authorization: String,
}

pub struct Response {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: String,
}

impl Response {
    /// Reads to the end of the connection. A chunked body must have its last chunk.
    pub fn read(mut stream: impl Read) -> Response {
        let mut bytes = Vec::new();
        // A connection past the limit is reset, since its request is never read.
        _ = stream.read_to_end(&mut bytes);
        let text = String::from_utf8(bytes).unwrap();
        let (head, mut rest) = text.split_once("\r\n\r\n").unwrap();
        let head = head.to_lowercase();
        let mut body = String::new();
        while head.contains("transfer-encoding: chunked") && !rest.is_empty() {
            let (size, after) = rest.split_once("\r\n").unwrap();
            let size = usize::from_str_radix(size, 16).unwrap();
            body += &after[..size];
            rest = &after[size + 2..];
            assert_eq!(rest.is_empty(), size == 0, "the body is cut short");
        }
        Response {
            status: head[9..12].parse().unwrap(),
            head,
            body: body + rest,
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

impl Serving {
    /// Serves the store `g`.
    pub fn start(place: &Place, flags: &str) -> Serving {
        Serving::of(place.command(&format!("serve g --listen 0 {flags}")))
    }

    /// Serves the store `g` as its writer. Every request has the token.
    pub fn writing(place: &Place, flags: &str) -> Serving {
        place.write("token", TOKEN);
        let mut server = Serving::start(place, &format!("--write --token-file token {flags}"));
        server.authorization = format!("Authorization: Bearer {TOKEN}\r\n");
        server
    }

    /// Sends SIGTERM.
    pub fn terminate(&self) {
        let signalled = Command::new("sh")
            .args(["-c", &format!("kill -TERM {}", self.process.id())])
            .status();
        assert!(signalled.unwrap().success());
    }

    /// The value of a sample in `/metrics`, by its name and labels, or 0.
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").body;
        let value = text
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        value.map_or(0.0, |value| value.parse().unwrap())
    }

    pub fn of(mut command: Command) -> Serving {
        let mut process = command.spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        let address = line
            .strip_prefix("http://")
            .unwrap()
            .trim_end_matches(['/', '\n'])
            .into();
        Serving {
            process,
            address,
            authorization: String::new(),
        }
    }

    pub fn connect(&self) -> std::io::Result<TcpStream> {
        let stream = TcpStream::connect(&self.address)?;
        stream.set_read_timeout(Some(Duration::from_secs(120)))?;
        Ok(stream)
    }

    /// Sends a request's head. `headers` are whole lines, and `Host` is added unless they have one.
    pub fn begin(&self, line: &str, headers: &str) -> TcpStream {
        let host = if headers.contains("Host:") {
            ""
        } else {
            "Host: localhost\r\n"
        };
        let mut stream = self.connect().unwrap();
        let authorization = &self.authorization;
        let head =
            format!("{line} HTTP/1.1\r\n{host}{authorization}Connection: close\r\n{headers}\r\n");
        stream.write_all(head.as_bytes()).unwrap();
        stream
    }

    pub fn get(&self, route: &str) -> Response {
        self.get_with(route, "")
    }

    pub fn get_with(&self, route: &str, headers: &str) -> Response {
        Response::read(self.begin(&format!("GET {route}"), headers))
    }

    pub fn post(&self, route: &str, body: &str) -> Response {
        self.post_with(route, "", body)
    }

    pub fn post_with(&self, route: &str, headers: &str, body: &str) -> Response {
        let mut stream = self.begin(
            &format!("POST {route}"),
            &format!("{headers}Content-Length: {}\r\n", body.len()),
        );
        stream.write_all(body.as_bytes()).unwrap();
        Response::read(stream)
    }

    #[track_caller]
    pub fn answer(&self, query: &str) -> Value {
        let response = self.get(&format!("/query?q={query}"));
        assert_eq!(response.status, 200, "{}", response.body);
        response.json()["answer"].take()
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// Waits for something that happens in the background.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "it never happened"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}
