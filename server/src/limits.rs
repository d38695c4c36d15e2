//! The limits on what one request or one client may take. `docs/server.md` lists them.

use std::time::Duration;

/// Open connections.
pub const CONNECTIONS: usize = 512;
/// A request's line and headers, and what a connection buffers in either direction.
pub const HEAD_BYTES: usize = 16 << 10;
/// The wait for a request's head, for its body, or for a client to take more of an answer.
pub const CLIENT_TIME: Duration = Duration::from_secs(30);
/// The wait for the open requests when the server stops.
pub const STOPPING_TIME: Duration = Duration::from_secs(20);
/// The wait for a later version's changes.
pub const WAITING_TIME: Duration = Duration::from_secs(3600);
/// The tables whose rest waits in a scratch file for a slow client.
pub const SPOOLED_TABLES: usize = 16;
/// An idempotency key.
pub const KEY_BYTES: usize = 255;
/// The questions or the updates in one `POST`.
pub const BODY_BYTES: usize = 4 << 20;
/// Any answer but an export.
pub const ANSWER_BYTES: usize = 16 << 20;
/// The names in one list.
pub const LISTED_NAMES: u64 = 100_000;
/// The requests that may wait for one lane.
pub const WAITING: usize = 128;
/// The vertices in one drawing.
pub const DRAWN_VERTICES: usize = 1000;
