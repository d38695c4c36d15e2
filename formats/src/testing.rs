//! Reads small tables whole, for the unit tests.

use std::path::Path;
use std::sync::Arc;

use arrow_array::ArrayRef;
use spinney_base::records::{KEY_MARK, RememberedColumns};
use spinney_base::{Error, Name, error};

use crate::graph::{GraphReader, ParsedEdges, Purpose, TextBuffer};
use crate::log::{Action, LogOptions, LogReader};
use crate::{
    CancelCheck, Frame, FrameError, Op, OpenContext, ReadContext, ReadMemory, ReadOptions,
    ReadSummary, TableShape,
};

/// All that a reader gave.
#[derive(Debug, Default)]
pub struct Outcome {
    /// Each edge as `u v` or `u v weight`, with `*` for a key's mark; or each batch of a log.
    pub rows: Vec<String>,
    pub largest_chunk: usize,
    pub summary: ReadSummary,
}

fn message(error: Error) -> String {
    error::unspelled(&error).to_owned()
}

/// Lends a file with this content, and a context to open it in.
pub fn with_file<T>(
    content: impl AsRef<[u8]>,
    read: impl FnOnce(&Path, OpenContext<'_>) -> T,
) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table");
    std::fs::write(&path, content).unwrap();
    let check_cancel: CancelCheck = Arc::new(|| Ok(()));
    let context = OpenContext {
        read: ReadContext {
            scratch: folder.path(),
            threads: 1,
            chunk_bytes: 1 << 16,
            check_cancel: &check_cancel,
            earlier_files: &Default::default(),
        },
        memory: &ReadMemory::new(64 << 20, |bytes| bytes),
    };
    read(&path, context)
}

pub fn drain(reader: Result<GraphReader<'_>, Error>) -> Result<Outcome, String> {
    let reader = reader.map_err(message)?;
    let mut outcome = Outcome::default();
    let mut edges = ParsedEdges::default();
    while reader
        .read(&mut TextBuffer::default(), &mut edges)
        .map_err(message)?
    {
        let mut names: Vec<Name<'_>> = edges.ends.iter().copied().map(Name::Natural).collect();
        for end in edges.out_of_line_names() {
            names[end.index] = end.name;
        }
        for (i, ends) in names.chunks(2).enumerate() {
            let mut row = ends[0].to_string();
            if !edges.vertices_only {
                row += &format!(" {}", ends[1]).replace(KEY_MARK, "*");
            }
            if !edges.weights.is_empty() {
                row += &format!(" {}", edges.weight(i));
            }
            outcome.rows.push(row);
        }
        outcome.largest_chunk = outcome.largest_chunk.max(edges.count());
    }
    outcome.summary = reader.finish().map_err(message)?;
    Ok(outcome)
}

pub fn read_graph(content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Outcome, String> {
    with_file(content, |path, context| {
        drain(GraphReader::open(path, options, Purpose::Edges, context))
    })
}

/// Reads a log in batches of two rows, each by a new reader that resumes after the last.
pub fn read_log(
    content: impl AsRef<[u8]>,
    options: &ReadOptions,
    op: Option<Op>,
) -> Result<Outcome, String> {
    let read = |path: &Path, context: OpenContext<'_>| {
        let mut outcome = Outcome::default();
        let mut position = None;
        loop {
            let mut log =
                LogReader::open(path, LogOptions::new(options, op), context, &mut || Ok(()))?;
            position.map(|position| log.resume(position)).transpose()?;
            let Some(batch) = log.batch(2, &mut || Ok(()), &|_| Ok(()))? else {
                outcome.summary = log.summary()?;
                return Ok(outcome);
            };
            assert_eq!(batch.are_records, log.record_columns().is_some());
            let updates = (0..batch.count()).map(|i| batch.get(i)).map(|update| {
                let [u, v] = update.ends;
                let time = update
                    .time
                    .map_or(String::new(), |time| format!(" @{time}"));
                match update.action {
                    Action::Set => format!("+ {u} {v}{time}"),
                    Action::Delete => format!("- {u} {v}{time}"),
                    Action::AddVertex => format!("+v {u}{time}"),
                    Action::RemoveVertex => format!("-v {u}{time}"),
                    action => format!("{action:?} {u} {v}{time}"),
                }
            });
            outcome.rows.push(updates.collect::<Vec<_>>().join("; "));
            position = Some(log.position());
        }
    };
    with_file(content, read).map_err(message)
}

pub fn records(id: &str, keys: &[&str]) -> ReadOptions {
    keys.iter()
        .fold(ReadOptions::default().id(id), |options, key| {
            options.key(*key)
        })
}

/// The options that a store with these columns gives a later table.
pub fn remembering(remembered: RememberedColumns) -> ReadOptions {
    ReadOptions {
        remembered,
        ..ReadOptions::default()
    }
}

/// A frame of one chunk.
pub struct OneChunk {
    names: Vec<String>,
    columns: Option<Vec<ArrayRef>>,
}

pub fn frame(names: &[&str], columns: Vec<ArrayRef>) -> crate::graph::ColumnChunks<'static> {
    crate::graph::ColumnChunks::Frame(Box::new(OneChunk {
        names: names.iter().map(|name| name.to_string()).collect(),
        columns: Some(columns),
    }))
}

impl Frame for OneChunk {
    fn shape(&mut self) -> Result<TableShape, FrameError> {
        Ok(TableShape {
            names: self.names.clone(),
            width: self.names.len(),
            ..TableShape::default()
        })
    }

    fn sample(&mut self, column: usize, _rows: usize) -> Vec<ArrayRef> {
        self.columns.iter().map(|all| all[column].clone()).collect()
    }

    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError> {
        let pick = |all: Vec<ArrayRef>| columns.iter().map(|&at| all[at].clone()).collect();
        Ok(self.columns.take().map(pick))
    }
}
