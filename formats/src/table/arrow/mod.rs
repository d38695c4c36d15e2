//! Reads Arrow IPC, as a file (Feather 2) or a stream. One record batch is held at a time, with the
//! dictionaries, and threads share its rows.

mod batches;
mod frame;
mod messages;

pub use frame::ArrowFrame;
pub use messages::{is_arrow, is_int128};
