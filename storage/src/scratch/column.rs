//! Reads a whole [`Table`] of `u32`, on every thread.

use std::ops::Range;

use spinney_base::{Result, parallel};

use super::gather::Table;
use super::route::Values;
use super::space::Scratch;
use super::spool::Spool;

/// The numbers from 0 up to a count.
pub struct Indexes(pub u64);

impl Table for Indexes {
    type Value = u32;

    fn count(&self) -> u64 {
        self.0
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u32>) -> Result<()> {
        out.items.extend(range.map(|number| number as u32));
        Ok(())
    }
}

/// Passes a column's values to `each` in order, many at a time. `each` may not use rayon.
pub fn scan(
    scratch: &Scratch,
    column: &impl Table<Value = u32>,
    mut each: impl FnMut(&[u32]) -> Result<()> + Send,
) -> Result<()> {
    let step = scratch.job_len::<u32>() as u64;
    let read = |(): &mut (), job: usize| {
        let start = job as u64 * step;
        let mut values = Values::default();
        column.read(start..column.count().min(start + step), &mut values)?;
        Ok(values.items)
    };
    let jobs = column.count().div_ceil(step) as usize;
    parallel::ordered(jobs, || (), read, |values| each(&values))
}

/// A column as a spool.
pub fn copy(scratch: &Scratch, column: &impl Table<Value = u32>) -> Result<Spool<u32>> {
    let mut writer = scratch.writer();
    scan(scratch, column, |values| writer.extend(values))?;
    writer.finish()
}

/// Whether a column has the values of a spool.
pub fn equals(
    scratch: &Scratch,
    column: &impl Table<Value = u32>,
    other: Spool<u32>,
) -> Result<bool> {
    if column.count() != other.len() {
        return Ok(false);
    }
    let mut other = other.into_reader();
    let mut is_same = true;
    scan(scratch, column, |values| {
        is_same &= other.take_up_to(values.len())? == values;
        Ok(())
    })?;
    Ok(is_same)
}
