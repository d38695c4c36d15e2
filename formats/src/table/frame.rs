//! A table that comes as chunks of Arrow arrays, one after another: a data frame, or an Arrow file.

use arrow_array::ArrayRef;
use parking_lot::Mutex;
use spinney_base::{Error, Result};

use super::batch::RowBatch;
use super::reader::{FormatTraits, TableReader, TableShape};
use crate::cell::InputCell;
use crate::columns::SAMPLE_ROWS;
use crate::limits::CHUNK_ROWS;
use crate::summary::ReadSummary;
use crate::wording::bad_input;

/// Why a [`Frame`] cannot go on.
pub type FrameError = Box<dyn std::error::Error + Send + Sync>;

/// A table whose columns are chosen as a file's are.
pub trait Frame: Send {
    /// The table's shape. It is asked for first, and once.
    fn shape(&mut self) -> Result<TableShape, FrameError>;

    /// A column's first arrays, with about so many `rows`, or none if it cannot be had. It is asked for
    /// before any chunk.
    fn sample(&mut self, column: usize, rows: usize) -> Vec<ArrayRef>;

    /// Says, before any chunk, that the table holds records.
    fn expect_records(&mut self) {}

    /// The next rows of `columns`, which are the same in every call, or `None` at the end. A chunk of
    /// just one column lists vertices.
    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError>;

    /// Any doubt about the rows that have been read.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// Cuts a frame's chunks into batches, so that many threads can share a large one.
pub struct FrameReader<'a> {
    /// What messages call the table.
    name: String,
    traits: FormatTraits,
    shape: TableShape,
    cursor: Mutex<ChunkCursor<'a>>,
}

struct ChunkCursor<'a> {
    frame: Box<dyn Frame + 'a>,
    has_ended: bool,
    /// What is left of the chunk in hand.
    unread: Vec<ArrayRef>,
    rows_read: u64,
}

fn explain(name: &str, failure: FrameError) -> Error {
    (failure.downcast::<Error>()).map_or_else(|cause| bad_input(name, cause), |own| *own)
}

impl<'a> FrameReader<'a> {
    pub fn new(name: &str, traits: FormatTraits, mut frame: Box<dyn Frame + 'a>) -> Result<Self> {
        Ok(FrameReader {
            name: name.into(),
            traits,
            shape: frame.shape().map_err(|failure| explain(name, failure))?,
            cursor: Mutex::new(ChunkCursor {
                frame,
                has_ended: false,
                unread: Vec::new(),
                rows_read: 0,
            }),
        })
    }
}

impl TableReader for FrameReader<'_> {
    fn traits(&self) -> FormatTraits {
        self.traits
    }

    fn shape(&self) -> TableShape {
        self.shape.clone()
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let mut cells = Vec::new();
        for array in self.cursor.lock().frame.sample(column, SAMPLE_ROWS) {
            let rows = array.len().min(SAMPLE_ROWS - cells.len());
            cells.extend(RowBatch::of_arrays([array.slice(0, rows)], rows, 1).sample());
        }
        cells
    }

    fn expect_records(&mut self) {
        self.cursor.get_mut().frame.expect_records();
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        let cursor = &mut *self.cursor.lock();
        while cursor.unread.iter().all(|array| array.is_empty()) {
            if cursor.has_ended {
                return Ok(None);
            }
            // The last chunk's memory is free before the next is read.
            cursor.unread.clear();
            let next = cursor.frame.next_chunk(columns);
            cursor.has_ended = !matches!(next, Ok(Some(_)));
            let chunk = next.map_err(|failure| explain(&self.name, failure))?;
            let chunk = chunk.unwrap_or_default();
            if chunk.iter().any(|array| array.len() != chunk[0].len()) {
                return Err(bad_input(&self.name, "a chunk's columns differ in length"));
            }
            cursor.unread = chunk;
        }
        let rows = cursor.unread[0].len().min(CHUNK_ROWS);
        let taken = cursor.unread.iter().map(|array| array.slice(0, rows));
        let batch = RowBatch::of_arrays(taken, rows, cursor.rows_read + 1);
        for array in &mut cursor.unread {
            *array = array.slice(rows, array.len() - rows);
        }
        cursor.rows_read += rows as u64;
        Ok(Some(batch))
    }

    fn describe(&self, summary: &mut ReadSummary) {
        summary.warnings.extend(self.cursor.lock().frame.warning());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::types::Int64Type;
    use arrow_array::{Int64Array, ListArray};

    use super::*;
    use crate::graph::{ColumnChunks, GraphReader, Purpose};
    use crate::testing::{Outcome, drain, frame, records, with_file};
    use crate::{ReadOptions, Values};

    fn integers(values: &[i64]) -> ArrayRef {
        Arc::new(Int64Array::from(values.to_vec()))
    }

    fn lists(ranges: impl IntoIterator<Item = std::ops::Range<i64>>) -> ArrayRef {
        let lists = ranges.into_iter().map(|items| Some(items.map(Some)));
        Arc::new(ListArray::from_iter_primitive::<Int64Type, _, _>(lists))
    }

    fn read(
        chunks: ColumnChunks<'_>,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<Outcome, String> {
        drain(GraphReader::from_chunks(chunks, options, purpose))
    }

    #[test]
    fn a_list_is_several_keys_but_no_end() {
        let read = |options: &ReadOptions| {
            let chunks = frame(&["d", "k"], vec![integers(&[1, 2]), lists([0..0, 7..9])]);
            read(chunks, options, Purpose::Edges)
        };
        assert_eq!(
            read(&records("d", &["k"])).unwrap().rows,
            ["1 1", "2 *k=7", "2 *k=8"]
        );
        assert!(read(&ReadOptions::default()).is_err());
    }

    #[test]
    fn a_chunk_stays_small_however_lists_multiply() {
        let column = lists((0..50).map(|row| row * 100..(row + 1) * 100));
        let chunks = frame(&["d", "k"], vec![column.clone(), column]);
        let read = read(chunks, &records("d", &["k"]), Purpose::Edges).unwrap();
        assert_eq!(read.rows.len(), 500_000);
        assert_eq!(read.rows[499_999], "4999 *k=4999");
        assert!(read.largest_chunk <= 40_000);
    }

    #[test]
    fn a_list_of_vertices_may_join_columns() {
        let options = ReadOptions::default().source("b,a");
        let columns = [1, 2].map(|value| integers(&[value]));
        let chunks = frame(&["a", "b"], columns.into());
        assert_eq!(
            read(chunks, &options, Purpose::Vertices).unwrap().rows,
            ["2/1"]
        );
        for text in ["a,b\n1,2\n", "{\"a\":1,\"b\":2}"] {
            let read = with_file(text, |path, context| {
                drain(GraphReader::open(
                    path,
                    &options,
                    Purpose::Vertices,
                    context,
                ))
            });
            assert_eq!(read.unwrap().rows, ["2/1"]);
        }
        let fixed = ColumnChunks::Fixed(Box::new([Ok(vec![Values::Signed(vec![4])])].into_iter()));
        let read = read(fixed, &ReadOptions::default(), Purpose::Vertices);
        assert_eq!(read.unwrap().rows, ["4"]);
    }
}
