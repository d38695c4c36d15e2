//! Decodes Arrow's messages into a frame of record batches, within the memory limit.

use std::collections::{HashMap, VecDeque};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::SchemaRef;
use spinney_base::Result;

use super::messages::Messages;
use crate::columns::SAMPLE_ROWS;
use crate::context::OpenContext;
use crate::input::Input;
use crate::table::frame::{Frame, FrameError, FrameReader};
use crate::table::library::call_library;
use crate::table::reader::{FormatTraits, TableShape};

/// A sample takes no further batch once it holds this many bytes.
const MOST_SAMPLE_BYTES: usize = 4 << 20;

/// An open Arrow file or stream.
struct ArrowFrame {
    messages: Messages,
    has_ended: bool,
    schema: SchemaRef,
    dictionaries: HashMap<i64, ArrayRef>,
    dictionary_bytes: HashMap<i64, u64>,
    /// The first batches, with all their columns.
    sampled: VecDeque<RecordBatch>,
}

pub fn open_arrow(input: &mut Input, context: OpenContext<'_>) -> Result<FrameReader<'static>> {
    let (messages, schema) = Messages::open(input.take_rest(), context)?;
    let frame = ArrowFrame {
        messages,
        has_ended: false,
        schema: schema.into(),
        dictionaries: HashMap::new(),
        dictionary_bytes: HashMap::new(),
        sampled: VecDeque::new(),
    };
    FrameReader::new(&input.name, FormatTraits::named("Arrow"), Box::new(frame))
}

impl ArrowFrame {
    /// The next batch that has rows, with just `columns` if they are given.
    fn next_batch(&mut self, columns: Option<&[usize]>) -> Result<Option<RecordBatch>> {
        while !self.has_ended
            && let Some(raw) = self.messages.next()?
        {
            let message = self.messages.parse(&raw.metadata)?;
            let (body, version, schema) = (&raw.body, message.version(), self.schema.clone());
            if let Some(batch) = message.header_as_record_batch() {
                self.require_memory(held_bytes(batch, body))?;
                let batch = call_library(&self.messages.input.name, || {
                    read_record_batch(body, batch, schema, &self.dictionaries, columns, &version)
                })?;
                if batch.num_rows() > 0 {
                    return Ok(Some(batch));
                }
            } else if let Some(dictionary) = message.header_as_dictionary_batch() {
                let held = self.dictionary_bytes.entry(dictionary.id()).or_default();
                let kept = if dictionary.isDelta() { *held } else { 0 };
                let added = dictionary.data().map_or(0, |data| held_bytes(data, body));
                *held = kept.saturating_add(added);
                self.require_memory(0)?;
                call_library(&self.messages.input.name, || {
                    read_dictionary(body, dictionary, &schema, &mut self.dictionaries, &version)
                })?;
            } else {
                return Err(self.messages.damaged("a message is not a part of a table"));
            }
        }
        self.has_ended = true;
        Ok(None)
    }

    fn require_memory(&mut self, batch_bytes: u64) -> Result<()> {
        let dictionaries = self.dictionary_bytes.values().copied();
        (self.messages).require_memory(dictionaries.fold(batch_bytes, u64::saturating_add))
    }
}

/// The bytes of a batch's body and of all that it decompresses to.
fn held_bytes(batch: arrow_ipc::RecordBatch<'_>, body: &Buffer) -> u64 {
    // A column of nulls has no buffers, so its rows are counted to bound them.
    let least = (body.len() as u64).max(batch.length().max(0) as u64 / 8);
    if batch.compression().is_none() {
        return least;
    }
    // Each buffer starts with its decompressed length, or -1 if it is not compressed.
    let decompressed = |buffer: &arrow_ipc::Buffer| {
        let bytes = body.get(buffer.offset() as usize..)?.first_chunk()?;
        let len = u64::try_from(i64::from_le_bytes(*bytes)).ok();
        len.filter(|_| buffer.length() > 0)
    };
    let buffers = batch.buffers().into_iter().flatten();
    buffers
        .filter_map(decompressed)
        .fold(least, u64::saturating_add)
}

impl Frame for ArrowFrame {
    fn shape(&mut self) -> Result<TableShape, FrameError> {
        let (mut rows, mut bytes) = (0, 0);
        while let Some(batch) = self.next_batch(None)? {
            rows += batch.num_rows();
            bytes += batch.get_array_memory_size();
            self.sampled.push_back(batch);
            if rows >= SAMPLE_ROWS || bytes >= MOST_SAMPLE_BYTES || self.messages.input.may_wait() {
                break;
            }
        }
        let fields = self.schema.fields();
        Ok(TableShape {
            names: fields.iter().map(|it| it.name().clone()).collect(),
            width: fields.len(),
            types: fields.iter().map(|it| it.data_type().clone()).collect(),
            is_empty: rows == 0,
        })
    }

    fn sample(&mut self, column: usize, _rows: usize) -> Vec<ArrayRef> {
        Vec::from_iter(self.sampled.iter().map(|it| it.column(column).clone()))
    }

    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError> {
        let batch = match self.sampled.pop_front() {
            Some(sampled) => Some(sampled.project(columns)?),
            None => self.next_batch(Some(columns))?,
        };
        Ok(batch.map(|batch| batch.columns().to_vec()))
    }

    fn warning(&self) -> Option<String> {
        let doubt = "its stream has no end marker, so it may be cut short; \
                     close the stream's writer before reading it";
        self.messages.lacks_end_marker.then(|| doubt.into())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::types::Int64Type;
    use arrow_array::{
        ArrayRef, BooleanArray, Date32Array, FixedSizeListArray, LargeListArray, ListArray,
        UInt64Array,
    };
    use arrow_ipc::writer::StreamWriter;

    use super::*;
    use crate::edges::FULL_CHUNK_EDGES;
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
        assert!(expected.eq(read.rows) && read.largest_chunk < FULL_CHUNK_EDGES + 200);
    }
}
