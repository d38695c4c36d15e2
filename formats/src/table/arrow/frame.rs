//! An Arrow file or stream as a frame.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use spinney_base::Result;

use super::batches::Batches;
use super::messages::Messages;
use crate::columns::SAMPLE_ROWS;
use crate::context::OpenContext;
use crate::input::Input;
use crate::table::frame::{Frame, FrameError};
use crate::table::reader::TableShape;

/// A sample takes no further batch once it holds this many bytes.
const MOST_SAMPLE_BYTES: usize = 4 << 20;

/// An open Arrow file or stream.
pub struct ArrowFrame {
    batches: Batches,
    /// The first batches, with all their columns.
    sampled: VecDeque<RecordBatch>,
}

impl ArrowFrame {
    pub fn open(input: &mut Input, context: OpenContext<'_>) -> Result<ArrowFrame> {
        let (messages, schema) = Messages::open(input, context)?;
        Ok(ArrowFrame {
            batches: Batches::new(&input.name, messages, Arc::new(schema)),
            sampled: VecDeque::new(),
        })
    }
}

impl Frame for ArrowFrame {
    fn shape(&mut self) -> Result<TableShape, FrameError> {
        let (mut rows, mut bytes) = (0, 0);
        while let Some(batch) = self.batches.next(None)? {
            rows += batch.num_rows();
            bytes += batch.get_array_memory_size();
            self.sampled.push_back(batch);
            if rows >= SAMPLE_ROWS || bytes >= MOST_SAMPLE_BYTES || self.batches.messages.may_wait()
            {
                break;
            }
        }
        let fields = self.batches.schema.fields();
        Ok(TableShape {
            names: fields.iter().map(|field| field.name().clone()).collect(),
            width: fields.len(),
            types: fields
                .iter()
                .map(|field| field.data_type().clone())
                .collect(),
            is_empty: rows == 0,
        })
    }

    fn sample(&mut self, column: usize, _rows: usize) -> Vec<ArrayRef> {
        Vec::from_iter(
            self.sampled
                .iter()
                .map(|batch| batch.column(column).clone()),
        )
    }

    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError> {
        let batch = match self.sampled.pop_front() {
            Some(sampled) => Some(sampled.project(columns)?),
            None => self.batches.next(Some(columns))?,
        };
        Ok(batch.map(|batch| batch.columns().to_vec()))
    }

    fn warning(&self) -> Option<String> {
        let doubt = "its stream has no end marker, so it may be cut short; \
                     close the stream's writer before reading it";
        self.batches.messages.lacks_end_marker.then(|| doubt.into())
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::types::Int64Type;
    use arrow_array::{
        ArrayRef, BooleanArray, Date32Array, FixedSizeListArray, LargeListArray, ListArray,
        UInt64Array,
    };
    use arrow_ipc::writer::StreamWriter;

    use super::*;
    use crate::limits::CHUNK_ROWS;
    use crate::testing::{read_graph, records};

    fn stream(columns: Vec<(&str, ArrayRef)>) -> Vec<u8> {
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
        writer.write(&batch).unwrap();
        writer.into_inner().unwrap()
    }

    #[test]
    fn keys_may_be_lists_dates_and_booleans() {
        let lists = || [None, Some(vec![Some(7), None])];
        let file = stream(vec![
            ("id", Arc::new(UInt64Array::from(vec![1, u64::MAX - 1]))),
            (
                "a",
                Arc::new(ListArray::from_iter_primitive::<Int64Type, _, _>(lists())),
            ),
            (
                "b",
                Arc::new(LargeListArray::from_iter_primitive::<Int64Type, _, _>(
                    lists(),
                )),
            ),
            (
                "c",
                Arc::new(FixedSizeListArray::from_iter_primitive::<Int64Type, _, _>(
                    lists(),
                    2,
                )),
            ),
            ("day", Arc::new(Date32Array::from(vec![Some(1), None]))),
            ("ok", Arc::new(BooleanArray::from(vec![true, false]))),
        ]);
        let read = read_graph(&file, &records("id", &["a,b,c", "day,ok"])).unwrap();
        assert_eq!(
            read.rows,
            [
                "1 *day,ok=1970-01-02/true",
                "18446744073709551614 *a,b,c=7/7/7"
            ]
        );
    }

    #[test]
    fn long_lists_are_cut_between_rows() {
        let lists = (0..300).map(|row| Some(vec![Some(row); 200]));
        let file = stream(vec![
            ("id", Arc::new(UInt64Array::from_iter_values(0..300))),
            (
                "k",
                Arc::new(FixedSizeListArray::from_iter_primitive::<Int64Type, _, _>(
                    lists, 200,
                )),
            ),
        ]);
        let read = read_graph(file, &records("id", &["k"])).unwrap();
        let expected = (0..60_000).map(|at| format!("{0} *k={0}", at / 200));
        assert!(expected.eq(read.rows) && read.largest_chunk <= CHUNK_ROWS);
    }
}
