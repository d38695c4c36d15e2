//! Scatter: each record updates the cell that it names, in an array that may not fit in memory.

use std::ops::Range;

use bytemuck::Pod;
use spinney_base::array::prefetch;
use spinney_base::{Array, Result, error};

use super::space::Scratch;
use super::spool::{Spool, SpoolWriter};

/// How many records ahead a cell is prefetched.
const AHEAD: usize = 24;

/// The array of `len` cells that start as `initial`, after `update` has applied each record to the
/// cell that `cell_of` names. Records of one cell are applied in their order.
pub fn scatter<R: Pod + Send + Sync, T: Pod + Send + Sync>(
    scratch: &Scratch,
    records: Spool<R>,
    len: u64,
    initial: T,
    cell_of: impl Fn(&R) -> u32,
    update: impl Fn(&mut T, &R),
) -> Result<Spool<T>> {
    let mut all_cells = scratch.writer();
    let mut fill = |window: Range<u64>, records: Spool<R>| {
        let mut cells = Array::from_fn((window.end - window.start) as usize, |_| initial);
        update_window(
            &mut cells,
            window.start,
            records,
            &cell_of,
            |cell, record| {
                update(cell, record);
                Ok(())
            },
        )?;
        all_cells.extend(&cells)
    };
    for_each_window(
        scratch,
        records,
        0..len,
        size_of::<T>(),
        &cell_of,
        &mut fill,
    )?;
    all_cells.finish()
}

fn out_of_range() -> spinney_base::Error {
    error::inconsistent("they refer to an entry that does not exist")
}

/// Cuts a range of cells into windows that fit the memory, and passes each to `each` with its records, in order.
pub fn for_each_window<R: Pod + Send + Sync>(
    scratch: &Scratch,
    records: Spool<R>,
    range: Range<u64>,
    cell_bytes: usize,
    cell_of: &impl Fn(&R) -> u32,
    each: &mut impl FnMut(Range<u64>, Spool<R>) -> Result<()>,
) -> Result<()> {
    let len = range.end - range.start;
    let window = scratch.held_len(cell_bytes) as u64;
    if len <= window {
        return each(range, records);
    }
    let width = window.max(len.div_ceil(scratch.fan_out() as u64));
    let mut writers = scratch.writers(len.div_ceil(width) as usize);
    records.for_each(|_, record| {
        let place = u64::from(cell_of(&record)).wrapping_sub(range.start);
        let writer = writers.get_mut((place / width) as usize);
        writer.ok_or_else(out_of_range)?.push(record)
    })?;
    let parts = writers.into_iter().map(SpoolWriter::finish);
    let parts = parts.collect::<Result<Vec<_>>>()?;
    for (part, start) in parts.into_iter().zip(range.clone().step_by(width as usize)) {
        let own = start..range.end.min(start + width);
        for_each_window(scratch, part, own, cell_bytes, cell_of, each)?;
    }
    Ok(())
}

/// Applies each record to its cell, in a window of `cells` whose first has the number `start`.
pub fn update_window<R: Pod + Send + Sync, T>(
    cells: &mut [T],
    start: u64,
    records: Spool<R>,
    cell_of: impl Fn(&R) -> u32,
    mut update: impl FnMut(&mut T, &R) -> Result<()>,
) -> Result<()> {
    let place = |record: &R| u64::from(cell_of(record)).wrapping_sub(start) as usize;
    records.for_each_chunk(|records| {
        for (i, record) in records.iter().enumerate() {
            if let Some(ahead) = records.get(i + AHEAD) {
                prefetch(cells, place(ahead));
            }
            update(
                cells.get_mut(place(record)).ok_or_else(out_of_range)?,
                record,
            )?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::space::tests::tiny_scratch;

    #[test]
    fn counts_are_the_same_in_any_memory() {
        let mut rng = fastrand::Rng::with_seed(1);
        let cells: Vec<u32> = (0..2000).map(|_| rng.u32(..700)).collect();
        let mut expected = vec![0u32; 700];
        for &cell in &cells {
            expected[cell as usize] += 1;
        }
        for memory in [0, 100, 1000, 1 << 20] {
            let scratch = tiny_scratch(memory);
            let records = scratch.spool(&cells).unwrap();
            let counts = scatter(
                &scratch,
                records,
                700,
                0u32,
                |&cell| cell,
                |count, _| *count += 1,
            );
            assert_eq!(counts.unwrap().to_array().unwrap()[..], expected);
        }
    }
}
