//! How far an update log has been applied, and how it was read.

use spinney_base::log_reading::LogReading;

/// How far an update log has been applied.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogPosition {
    /// The log's absolute path.
    pub path: Vec<u8>,
    /// The bytes read.
    pub offset: u64,
    /// Their hash.
    pub hash: u64,
    /// `None` in a position of format 1 or 2.
    pub details: Option<LogDetails>,
}

/// What tells a log that has moved with its store, and one that is read in another way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogDetails {
    /// The log's path from the store's folder.
    pub relative_path: Vec<u8>,
    /// The version that reached the position.
    pub version: u64,
    /// What its rows were taken to mean.
    pub reading: LogReading,
    /// Whether every update so far deleted an edge or removed a vertex.
    pub only_removes: bool,
}
