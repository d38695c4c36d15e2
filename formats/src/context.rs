//! What the engine lends to a reader: scratch space, sizes and a way to cancel.

use std::path::Path;
use std::sync::Arc;

use spinney_base::Result;

use crate::earlier_files::EarlierFiles;
use crate::read_memory::ReadMemory;

/// Fails if the work should stop.
pub type CancelCheck = Arc<dyn Fn() -> Result<()> + Send + Sync>;

/// What a reader needs from the engine.
#[derive(Clone, Copy)]
pub struct ReadContext<'a> {
    /// A folder for scratch files.
    pub scratch: &'a Path,
    /// The threads that will read.
    pub threads: usize,
    /// The bytes of text in a chunk.
    pub chunk_bytes: usize,
    /// Called before each read, and now and then while a pipe is silent.
    pub check_cancel: &'a CancelCheck,
    /// What the table's earlier files have shown.
    pub earlier_files: &'a EarlierFiles,
}

/// What opening a file needs from the engine.
#[derive(Clone, Copy)]
pub struct OpenContext<'a> {
    /// What is handed on to the format's reader.
    pub read: ReadContext<'a>,
    /// The allowance for decompressors' windows, and for tables that grow with the file.
    pub memory: &'a Arc<ReadMemory>,
}
