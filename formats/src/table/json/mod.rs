//! Reads JSON Lines: an object or an array on each line. Threads parse chunks of lines side by side.

mod debezium;
mod detect;
mod layout;
mod lines;
mod reader;
mod row;

pub use detect::is_json;
pub use reader::open_json;
