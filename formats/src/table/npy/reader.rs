//! Opens a `.npy` file, and hands ranges of its rows to threads.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow_array::new_null_array;
use arrow_schema::DataType;
use spinney_base::Result;
use spinney_base::error::IoContext;

use super::layout::NpyLayout;
use crate::cell::InputCell;
use crate::columns::{Purpose, SAMPLE_ROWS};
use crate::context::ReadContext;
use crate::input::{Input, InputFile, SAMPLE_BYTES};
use crate::limits::CHUNK_ROWS;
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::table::batch::RowBatch;
use crate::table::library::{call_library, damaged};
use crate::table::reader::{FormatTraits, TableReader, TableShape};

/// Whether a stream is a NumPy array.
pub fn is_npy(input: &mut Input) -> Result<bool> {
    input.starts_with(b"\x93NUMPY")
}

/// An open `.npy` file.
pub struct NpyReader {
    name: String,
    file: Arc<InputFile>,
    layout: NpyLayout,
    batch_rows: u64,
    /// The first row, from 0, that no thread has taken.
    next_row: AtomicU64,
}

impl NpyReader {
    pub fn open(
        input: &mut Input,
        options: &ReadOptions,
        purpose: Purpose,
        context: ReadContext<'_>,
    ) -> Result<NpyReader> {
        let layout = NpyLayout::read(input, options, purpose)?;
        // An edge's ends may lie half the file apart.
        let file = input.seekable_file(context.scratch)?;
        let found = file.size.unwrap_or(0).saturating_sub(layout.data_start);
        let expected = layout.data_bytes;
        if found < expected {
            let cause = format!("its header declares {expected} bytes of data, and it has {found}");
            return Err(damaged(&input.name, cause));
        }
        if found > expected {
            return Err(input.refuse(format_args!(
                "{} bytes follow its array; save each array to a file of its own",
                found - expected
            )));
        }
        Ok(NpyReader {
            name: input.name.clone(),
            file,
            batch_rows: (SAMPLE_BYTES / layout.stride).clamp(1, CHUNK_ROWS) as u64,
            layout,
            next_row: 0.into(),
        })
    }

    /// Decodes some columns of some rows, and counts the bytes read.
    fn decode(&self, columns: &[usize], rows: Range<u64>) -> Result<(RowBatch, usize)> {
        let layout = &self.layout;
        let count = (rows.end - rows.start) as usize;
        let mut arrays = Vec::new();
        let mut bytes = vec![0; count * layout.stride];
        let mut start_in_hand = None;
        let mut bytes_read = 0;
        for column in columns.iter().map(|&at| &layout.columns[at]) {
            if start_in_hand.replace(column.start) != Some(column.start) {
                let offset = layout.data_start + column.start + rows.start * layout.stride as u64;
                let outcome = self
                    .file
                    .handle()
                    .and_then(|handle| handle.read_exact_at(&mut bytes, offset));
                outcome.io_context("read", &self.name)?;
                bytes_read += bytes.len();
            }
            arrays.push(match &column.element {
                Some(element) => {
                    let rows = bytes.chunks_exact(layout.stride);
                    let elements = rows.map(|row| &row[column.offset..][..element.bytes]);
                    call_library(&self.name, || element.array(elements))?
                }
                None => new_null_array(&DataType::Null, count),
            });
        }
        Ok((
            RowBatch::of_arrays(arrays, count, rows.start + 1),
            bytes_read,
        ))
    }
}

impl TableReader for NpyReader {
    fn traits(&self) -> FormatTraits {
        FormatTraits::named("a NumPy array")
    }

    fn shape(&self) -> TableShape {
        // Arrow's intervals stand for the types that are not read, since they are not either.
        let unread = DataType::Interval(arrow_schema::IntervalUnit::DayTime);
        let elements = self
            .layout
            .columns
            .iter()
            .map(|column| column.element.as_ref());
        TableShape {
            names: self.layout.names.clone(),
            width: self.layout.columns.len(),
            types: elements
                .map(|it| it.map_or(&unread, |it| &it.data_type).clone())
                .collect(),
            is_empty: self.layout.rows == 0,
        }
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let rows = self.layout.rows.min(self.batch_rows);
        let decoded = self.decode(&[column], 0..rows.min(SAMPLE_ROWS as u64));
        decoded.map_or(Vec::new(), |(batch, _)| batch.sample().collect())
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        let start = self.next_row.fetch_add(self.batch_rows, Relaxed);
        if start >= self.layout.rows {
            return Ok(None);
        }
        let end = self.layout.rows.min(start + self.batch_rows);
        let (batch, bytes_read) = self.decode(columns, start..end)?;
        self.file.add_bytes_read(bytes_read);
        Ok(Some(batch))
    }

    fn describe(&self, summary: &mut ReadSummary) {
        summary.description.push(self.layout.description.clone());
        summary.warnings.extend(self.layout.warning.clone());
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{read_graph, records};

    #[test]
    fn each_row_of_a_wide_array_is_a_record() {
        let header = b"{'descr': '|u1', 'fortran_order': False, 'shape': (2, 4), }\n";
        let start = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..]].concat();
        let file = [&start[..], header, &[1, 2, 3, 4, 5, 6, 7, 8]].concat();
        let read = read_graph(file, &records("1", &["3,4"])).unwrap();
        assert_eq!(read.rows, ["1 *3,4=3/4", "5 *3,4=7/8"]);
    }
}
