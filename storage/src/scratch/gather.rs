//! Gather: `result[i] = table[indexes[i]]`, for a table that may not fit in memory.
//!
//! The indexes are dealt by the window of the table that they fall in. Each window is loaded once
//! and answers its own, and the answers are interleaved back. If there are more windows than spools
//! that can be open, the dealing takes several levels.

use std::ops::Range;

use spinney_base::array::prefetch;
use spinney_base::{Array, BigVec, Index, Result, error, parallel};

use super::route::{Interleaver, Value, ValueSpool, ValueWriter, Values};
use super::space::Scratch;
use super::spool::{Spool, SpoolWriter};

/// How many look-ups ahead the table is prefetched.
const AHEAD: usize = 24;

/// Values that can be read by range.
pub trait Table: Sync {
    /// The type of a value.
    type Value: Value;

    /// The number of values.
    fn count(&self) -> u64;

    /// At least the bytes of the payloads in a range.
    fn payload_bytes(&self, _range: Range<u64>) -> Result<u64> {
        Ok(0)
    }

    /// Appends the values of a range.
    fn read(&self, range: Range<u64>, out: &mut Values<Self::Value>) -> Result<()>;
}

impl<T: Value> Table for Spool<T> {
    type Value = T;

    fn count(&self) -> u64 {
        self.len()
    }

    fn read(&self, range: Range<u64>, out: &mut Values<T>) -> Result<()> {
        let start = out.items.len();
        out.items
            .resize(start + (range.end - range.start) as usize, T::zeroed());
        self.read_at(range.start, &mut out.items[start..])
    }
}

/// The table's value at each index. An index past its end means that the store is inconsistent.
pub fn gather<I: Index, T: Table>(
    scratch: &Scratch,
    table: &T,
    indexes: Spool<I>,
) -> Result<Spool<T::Value>> {
    Ok(gather_range(scratch, table, indexes, 0..table.count())?.items)
}

/// [`gather`] for a caller that takes the values in order, with their payloads.
pub fn gather_lazily<I: Index, T: Table>(
    scratch: &Scratch,
    table: &T,
    indexes: Spool<I>,
) -> Result<Interleaver<T::Value>> {
    let range = 0..table.count();
    if windows_in(scratch, table, &range)? > 1 {
        return gather_by_parts(scratch, table, indexes, range);
    }
    let values = gather_range(scratch, table, indexes, range)?;
    Ok(Interleaver::new(scratch, None, vec![values]))
}

fn out_of_range() -> spinney_base::Error {
    error::inconsistent("they refer to an entry that does not exist")
}

/// How many windows a range of the table must be cut into.
fn windows_in<T: Table>(scratch: &Scratch, table: &T, range: &Range<u64>) -> Result<u64> {
    let len = range.end - range.start;
    let payload = table.payload_bytes(range.clone())?;
    let offsets = if payload > 0 { 8 * len } else { 0 };
    let bytes = len * size_of::<T::Value>() as u64 + offsets + payload;
    // The rest of the memory is for the jobs that are under way.
    let window_bytes = scratch.held_len(1) as u64;
    Ok(bytes.div_ceil(window_bytes).min(len))
}

fn gather_range<I: Index, T: Table>(
    scratch: &Scratch,
    table: &T,
    indexes: Spool<I>,
    range: Range<u64>,
) -> Result<ValueSpool<T::Value>> {
    if indexes.is_empty() {
        ValueWriter::new(scratch).finish()
    } else if windows_in(scratch, table, &range)? > 1 {
        gather_by_parts(scratch, table, indexes, range)?.collect(scratch)
    } else {
        Window::load(scratch, table, range)?.answer(scratch, indexes)
    }
}

fn gather_by_parts<I: Index, T: Table>(
    scratch: &Scratch,
    table: &T,
    indexes: Spool<I>,
    range: Range<u64>,
) -> Result<Interleaver<T::Value>> {
    // A part is read back through two spools. Widths are powers of two, so a shift finds the part.
    let most_parts = (scratch.fan_out() as u64 / 4).max(2);
    let wanted = windows_in(scratch, table, &range)?.min(most_parts);
    let len = range.end - range.start;
    let shift = (len / wanted).ilog2();
    let mut writers = scratch.writers::<I>(len.div_ceil(1 << shift) as usize);
    let mut route = scratch.writer::<u16>();
    let mut numbers = Vec::new();
    indexes.for_each_chunk(|indexes| {
        numbers.clear();
        for &index in indexes {
            let number = (index.get().wrapping_sub(range.start) >> shift) as usize;
            writers
                .get_mut(number)
                .ok_or_else(out_of_range)?
                .push(index)?;
            numbers.push(number as u16);
        }
        route.extend(&numbers)
    })?;
    let parts = writers
        .into_iter()
        .map(SpoolWriter::finish)
        .collect::<Result<Vec<_>>>()?;

    let mut answers = Vec::new();
    for (part, start) in parts.into_iter().zip(range.clone().step_by(1 << shift)) {
        let end = range.end.min(start + (1 << shift));
        answers.push(gather_range(scratch, table, part, start..end)?);
    }
    Ok(Interleaver::new(scratch, Some(route.finish()?), answers))
}

/// A range of a table, in memory.
struct Window<T> {
    start: u64,
    items: BigVec<T>,
    /// Where each value's payload starts; empty if no value has one.
    offsets: Array<u64>,
    payload: BigVec<u8>,
}

impl<T: Value> Window<T> {
    fn load(scratch: &Scratch, table: &impl Table<Value = T>, range: Range<u64>) -> Result<Self> {
        let len = range.end - range.start;
        let payload_bytes = table.payload_bytes(range.clone())?;
        let mut items = BigVec::with_capacity(len as usize);
        let mut payload = BigVec::with_capacity(payload_bytes as usize);
        let step = job_len::<T>(scratch, payload_bytes, len) as u64;
        let read = |(): &mut (), job: usize| {
            let start = range.start + job as u64 * step;
            let mut values = Values::default();
            table.read(start..range.end.min(start + step), &mut values)?;
            Ok(values)
        };
        parallel::ordered(
            len.div_ceil(step) as usize,
            || (),
            read,
            |values| {
                items.extend_from_slice(&values.items);
                payload.extend_from_slice(&values.payload);
                Ok(())
            },
        )?;

        let mut offsets = Array::zeroed(if payload.is_empty() { 0 } else { items.len() });
        let mut end = 0;
        for (offset, item) in offsets.iter_mut().zip(items.iter()) {
            *offset = end;
            end += item.payload_len() as u64;
        }
        Ok(Window {
            start: range.start,
            items,
            offsets,
            payload,
        })
    }

    fn answer<I: Index>(&self, scratch: &Scratch, indexes: Spool<I>) -> Result<ValueSpool<T>> {
        // Every index may ask for the longest value.
        let longest = self
            .items
            .iter()
            .map(|item| item.payload_len())
            .max()
            .unwrap_or(0);
        let step = job_len::<T>(scratch, longest as u64, 1).max(scratch.job_len::<T>() >> 12);
        let jobs = indexes.len().div_ceil(step as u64) as usize;
        let mut indexes = indexes.into_reader();
        let mut answers = ValueWriter::new(scratch);
        parallel::pipeline(
            usize::MAX,
            jobs,
            |_| indexes.take_up_to(step),
            || (),
            |(), indexes| self.look_up(&indexes),
            |values| answers.append(&values),
        )?;
        answers.finish()
    }

    fn look_up<I: Index>(&self, indexes: &[I]) -> Result<Values<T>> {
        let place = |index: &I| index.get().wrapping_sub(self.start) as usize;
        let table = &self.items[..];
        let mut items = Vec::with_capacity(indexes.len());
        for (i, index) in indexes.iter().enumerate() {
            if let Some(ahead) = indexes.get(i + AHEAD) {
                prefetch(table, place(ahead));
            }
            items.push(*table.get(place(index)).ok_or_else(out_of_range)?);
        }
        let mut payload = Vec::new();
        if !self.offsets.is_empty() {
            let offsets: Vec<u64> = indexes
                .iter()
                .map(|index| self.offsets[place(index)])
                .collect();
            payload.reserve_exact(items.iter().map(|item| item.payload_len()).sum());
            for (i, (&offset, item)) in offsets.iter().zip(&items).enumerate() {
                if let Some(&ahead) = offsets.get(i + AHEAD) {
                    prefetch(&self.payload, ahead as usize);
                }
                payload.extend_from_slice(&self.payload[offset as usize..][..item.payload_len()]);
            }
        }
        Ok(Values { items, payload })
    }
}

/// The values in a job, if `count` of them have `payload_bytes`.
fn job_len<T>(scratch: &Scratch, payload_bytes: u64, count: u64) -> usize {
    let each = size_of::<T>() + (payload_bytes / count.max(1)) as usize;
    (scratch.job_len::<u8>() / each).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::space::tests::tiny_scratch;

    /// A table whose values are computed, so that it can be of any length.
    struct Squares(u64);

    impl Table for Squares {
        type Value = u64;

        fn count(&self) -> u64 {
            self.0
        }

        fn read(&self, range: Range<u64>, out: &mut Values<u64>) -> Result<()> {
            out.items.extend(range.map(|i| i.wrapping_mul(i)));
            Ok(())
        }
    }

    #[test]
    fn values_are_found_through_any_number_of_levels_and_past_32_bits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (len, memory) in [
            (1, 0),
            (100, 1 << 20),
            (100, 300),
            (5000, 100),
            (1 << 35, 4000),
        ] {
            let scratch = tiny_scratch(memory);
            let indexes: Vec<u64> = (0..300).map(|_| rng.u64(..len)).collect();
            let found = gather(&scratch, &Squares(len), scratch.spool(&indexes).unwrap()).unwrap();
            let expected: Vec<u64> = indexes.iter().map(|i| i.wrapping_mul(*i)).collect();
            assert_eq!(found.to_array().unwrap()[..], expected);
            assert!(gather(&scratch, &Squares(len), scratch.spool(&[len]).unwrap()).is_err());
        }
    }
}
