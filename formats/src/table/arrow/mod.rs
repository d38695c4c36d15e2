//! Reads Arrow IPC, as a file (Feather 2) or a stream. One record batch is held at a time, with the
//! dictionaries, and threads share its rows.

mod frame;
mod messages;

pub use frame::open_arrow;
pub use messages::{is_arrow, is_int128};
