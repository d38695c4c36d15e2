//! Opens a Parquet file, and hands its row groups to threads a batch at a time.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, SchemaBuilder};
use parking_lot::Mutex;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use spinney_base::Result;

use super::schema::{self, Leaf};
use crate::annotate::{TakeRows, WholeRows};
use crate::cell::InputCell;
use crate::columns::{AddedColumn, SAMPLE_ROWS};
use crate::context::ReadContext;
use crate::input::Input;
use crate::limits::CHUNK_ROWS;
use crate::output::Syntax;
use crate::table::batch::RowBatch;
use crate::table::library::call_library;
use crate::table::positioned_file::PositionedFile;
use crate::table::reader::{FormatTraits, TableReader, TableShape};

/// The most row groups that a sample is taken from.
const MOST_SAMPLED_GROUPS: usize = 64;

/// The rows that are read at a time with all their columns, which may be many and long.
const WHOLE_ROWS: usize = 2048;

/// Whether a stream is Parquet.
pub fn is_parquet(input: &mut Input) -> Result<bool> {
    // A name could start with the same four letters, but no Thrift field would follow it.
    if input.starts_with(b"PAR1\x15")? {
        return Ok(true);
    }
    Ok(input.ahead.starts_with(b"PAR1")
        && (input.extension == "parquet" || input.ahead.contains(&0)))
}

/// An open Parquet file.
pub struct ParquetReader {
    /// What messages call the file.
    name: String,
    file: PositionedFile,
    metadata: ArrowReaderMetadata,
    leaves: Vec<Leaf>,
    /// The number from 1 of each group's first row, then one more than that of the last row.
    group_starts: Vec<u64>,
    /// The first group that no thread has opened.
    next_group: AtomicUsize,
    /// The groups being read: one slot for each thread.
    slots: Vec<Mutex<Option<OpenRowGroup>>>,
}

/// A row group being read.
struct OpenRowGroup {
    /// One for each chosen column, since the leaves of one struct may be chosen in any order.
    readers: Vec<ParquetRecordBatchReader>,
    /// The numbers, from 1, of its rows that have not been read.
    rows: Range<u64>,
}

impl ParquetReader {
    pub fn open(input: &mut Input, context: ReadContext<'_>) -> Result<ParquetReader> {
        // Parquet is read from its end, so a stream will not do.
        let file = PositionedFile {
            file: input.seekable_file(context.scratch)?,
            offset: 0,
        };
        let (leaves, metadata) = call_library(&input.name, || {
            let metadata = schema::read_metadata(&file)?;
            let leaves = schema::leaves(metadata.metadata().file_metadata());
            Ok::<_, ParquetError>((leaves, metadata))
        })?;
        let mut start = 1u64;
        let mut group_starts = vec![start];
        for group in metadata.metadata().row_groups() {
            start = start.saturating_add(group.num_rows().max(0) as u64);
            group_starts.push(start);
        }
        Ok(ParquetReader {
            name: input.name.clone(),
            file,
            metadata,
            leaves,
            group_starts,
            next_group: 0.into(),
            slots: (0..context.threads).map(|_| Mutex::default()).collect(),
        })
    }

    /// Starts a group, in batches that have about so many `values` in each column.
    fn open_group(
        &self,
        index: usize,
        columns: &[usize],
        values: usize,
    ) -> Result<OpenRowGroup, ParquetError> {
        let group = self.metadata.metadata().row_group(index);
        let counts = columns.iter().map(|&at| group.column(at).num_values());
        let values_per_row = counts.max().unwrap_or(0) / group.num_rows().max(1);
        let open = |&column: &usize| {
            let (file, metadata) = (self.file.clone(), self.metadata.clone());
            let leaf = ProjectionMask::leaves(metadata.parquet_schema(), [column]);
            ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata)
                .with_row_groups(vec![index])
                .with_projection(leaf)
                .with_batch_size(values.div_ceil(values_per_row.max(1) as usize))
                .build()
        };
        Ok(OpenRowGroup {
            readers: columns.iter().map(open).collect::<Result<_, _>>()?,
            rows: self.group_starts[index]..self.group_starts[index + 1],
        })
    }

    /// A group's next batch, if it has one.
    fn read_group(
        &self,
        group: &mut OpenRowGroup,
        columns: &[usize],
    ) -> Result<Option<RowBatch>, ParquetError> {
        if group.rows.is_empty() {
            return Ok(None);
        }
        let too_few = || ParquetError::EOF("a column has too few rows".into());
        let mut arrays: Vec<ArrayRef> = Vec::new();
        for (reader, &column) in group.readers.iter_mut().zip(columns) {
            let batch = reader.next().ok_or_else(too_few)??;
            arrays.push(self.leaves[column].values_in(batch.column(0).clone())?);
        }
        let (rows, first_row_number) = (arrays[0].len(), group.rows.start);
        if rows == 0 || arrays.iter().any(|array| array.len() != rows) {
            return Err(too_few());
        }
        group.rows.start += rows as u64;
        Ok(Some(RowBatch::of_arrays(arrays, rows, first_row_number)))
    }

    /// The next batch of a slot's group, or of a new one.
    fn advance(
        &self,
        slot: &mut Option<OpenRowGroup>,
        columns: &[usize],
    ) -> Result<Option<RowBatch>, ParquetError> {
        loop {
            // A group that fails is not put back, since its columns are then out of step for the next thread.
            if let Some(mut group) = slot.take()
                && let Some(batch) = self.read_group(&mut group, columns)?
            {
                *slot = Some(group);
                return Ok(Some(batch));
            }
            let index = self.next_group.fetch_add(1, Relaxed);
            if index >= self.group_starts.len() - 1 {
                return Ok(None);
            }
            *slot = Some(self.open_group(index, columns, CHUNK_ROWS)?);
        }
    }
}

impl TableReader for ParquetReader {
    fn traits(&self) -> FormatTraits {
        FormatTraits {
            own_syntax: Syntax::Parquet,
            ..FormatTraits::named("Parquet")
        }
    }

    fn shape(&self) -> TableShape {
        TableShape {
            names: self.leaves.iter().map(|leaf| leaf.name.clone()).collect(),
            width: self.leaves.len(),
            types: self.leaves.iter().map(|it| it.data_type.clone()).collect(),
            is_empty: self.group_starts.last() == Some(&1),
        }
    }

    fn implied_column(&self) -> Option<(String, AddedColumn)> {
        schema::range_index(self.metadata.metadata().file_metadata())
    }

    fn parquet_file(&self) -> Option<PositionedFile> {
        Some(self.file.clone())
    }

    /// The types are those of the writer's Arrow schema, if it left one. A frame's index becomes a last column.
    fn whole_rows(&self, each: TakeRows<'_>) -> Result<()> {
        let open = || ParquetRecordBatchReaderBuilder::try_new(self.file.clone());
        let builder = call_library(&self.name, open)?;
        let mut next = Some(RecordBatch::new_empty(builder.schema().clone()));
        let mut batches = call_library(&self.name, || builder.with_batch_size(WHOLE_ROWS).build())?;
        let index = self.implied_column();
        let mut first_row = 0;
        let mut schema = None;
        while let Some(batch) = next {
            let rows = first_row..first_row + batch.num_rows() as u64;
            first_row = rows.end;
            let (own, mut columns, _) = batch.into_parts();
            columns.extend(index.as_ref().map(|(_, index)| index.array(rows)));
            let schema = schema.get_or_insert_with(|| {
                let mut schema = SchemaBuilder::from(&*own);
                if let Some((name, _)) = &index {
                    schema.push(Field::new(name, DataType::Int64, false));
                    schema.metadata_mut().remove("pandas");
                }
                Arc::new(schema.finish())
            });
            each(WholeRows::Typed(call_library(&self.name, || {
                RecordBatch::try_new(schema.clone(), columns)
            })?))?;
            next = call_library(&self.name, || batches.next().transpose())?;
        }
        Ok(())
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let mut cells = Vec::new();
        let groups = (self.group_starts.len() - 1).min(MOST_SAMPLED_GROUPS);
        // Damage is reported when the column is read in full, if it is.
        _ = call_library(&self.name, || {
            for index in 0..groups {
                let wanted = SAMPLE_ROWS - cells.len();
                if wanted > 0
                    && let Some(batch) =
                        self.read_group(&mut self.open_group(index, &[column], wanted)?, &[column])?
                {
                    cells.extend(batch.sample());
                }
            }
            Ok::<_, ParquetError>(())
        });
        cells
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        // A free slot first; failing that any slot, so that threads share the last groups. A lone
        // thread always gets the first slot, and so reads in order.
        let free = self.slots.iter().filter_map(Mutex::try_lock);
        for mut slot in free.chain(self.slots.iter().map(Mutex::lock)) {
            if let Some(batch) = call_library(&self.name, || self.advance(&mut slot, columns))? {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use parquet::data_type::{BoolType, ByteArrayType, DataType, Int32Type, Int64Type};
    use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
    use parquet::schema::parser::parse_message_type;

    use super::*;
    use crate::Op;
    use crate::testing::{read_graph, read_log, records};

    type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;

    fn file(fields: &str, fill: impl FnOnce(&mut Group<'_>)) -> Vec<u8> {
        let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
        let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
        let mut group = writer.next_row_group().unwrap();
        fill(&mut group);
        group.close().unwrap();
        writer.into_inner().unwrap()
    }

    /// `levels` are those of definition and of repetition, if the column holds lists.
    fn write<T: DataType>(group: &mut Group<'_>, values: &[T::T], levels: Option<[&[i16]; 2]>) {
        let mut column = group.next_column().unwrap().unwrap();
        let [definitions, repetitions] = [0, 1].map(|at| levels.map(|levels| levels[at]));
        column
            .typed::<T>()
            .write_batch(values, definitions, repetitions)
            .unwrap();
        column.close().unwrap();
    }

    #[test]
    fn integer_keys_keep_their_sign() {
        let fields = "required int64 doc; required int32 band; required int64 hash (UINT_64);";
        let file = file(fields, |group| {
            write::<Int64Type>(group, &[5, -6], None);
            write::<Int32Type>(group, &[0, -1], None);
            write::<Int64Type>(group, &[9, -1], None);
        });
        let options = records("doc", &["band,hash"]);
        let expected = ["5 *band,hash=0/9", "-6 *band,hash=-1/18446744073709551615"];
        assert_eq!(read_graph(&file, &options).unwrap().rows, expected);
        // A marker that is an integer rules out the fast path.
        assert_eq!(
            read_graph(&file, &options.null("77")).unwrap().rows,
            expected
        );
    }

    #[test]
    fn keys_may_be_lists_dates_booleans_and_hashes() {
        let fields = "required int64 id; \
            optional group k (LIST) { repeated group list { optional int64 element; } } \
            required int32 day (DATE); required boolean ok; required binary sum;";
        let file = file(fields, |group| {
            write::<Int64Type>(group, &[1, 2, 3], None);
            write::<Int64Type>(group, &[7, 8], Some([&[0, 3, 2, 3, 1], &[0, 0, 1, 1, 0]]));
            write::<Int32Type>(group, &[0, 1, 2], None);
            write::<BoolType>(group, &[true; 3], None);
            write::<ByteArrayType>(group, &vec![vec![0xFF, 1].into(); 3], None);
        });
        let options = records("id", &["k"]);
        assert_eq!(
            read_graph(&file, &options).unwrap().rows,
            ["1 1", "2 *k=7", "2 *k=8", "3 3"]
        );
        let log = read_log(&file, &options, Some(Op::Insert)).unwrap();
        assert_eq!(log.rows, ["+v 1; + 2 k=7; + 2 k=8", "+v 3"]);
        let read = read_graph(&file, &records("id", &["day,ok,sum"])).unwrap();
        assert_eq!(read.rows[0], "1 *day,ok,sum=1970-01-01/true/ff01");
    }

    #[test]
    fn long_lists_are_cut_between_rows() {
        let file = file("required int64 id; repeated int64 k;", |group| {
            write::<Int64Type>(group, &Vec::from_iter(0..600), None);
            let items = Vec::from_iter((0..120_000).map(|at| at / 200));
            let repetitions = Vec::from_iter((0..120_000).map(|at| i16::from(at % 200 > 0)));
            write::<Int64Type>(group, &items, Some([&vec![1; 120_000], &repetitions]));
        });
        let read = read_graph(file, &records("id", &["k"])).unwrap();
        let expected = (0..120_000).map(|at| format!("{0} *k={0}", at / 200));
        assert!(expected.eq(read.rows) && read.largest_chunk < 2 * CHUNK_ROWS);
    }
}
