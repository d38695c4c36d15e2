//! A patch: the journal's record of one version's changes to some columns.
//!
//! For each column it has the new length, the number of cells written, and for each of those the gap
//! to its index and the delta to its value.

use spinney_base::{Error, ErrorKind, Result, StateColumn, error};

use super::paged_column::{PREFETCHED_CELLS, PagedColumn};
use crate::encoding::{put_delta, put_varint, take_delta, take_varint, take_varint_u32};
use crate::file::admit_bytes;

/// A patch may lie in a mapped journal. A longer one is admitted in pieces of this length as it is
/// read, so that what has been passed can be evicted.
const PIECE_BYTES: usize = 256 << 10;

/// The changes since the last patch was taken; empty if there are none. Every column must
/// [have a patch](PagedColumn::has_patch).
pub fn take_patch<const N: usize>(columns: [&mut PagedColumn; N]) -> Result<Vec<u8>> {
    if !columns.iter().all(|column| column.has_patch()) {
        let message = "internal error: a patch was asked of a column that no longer has one";
        return Err(error::new(ErrorKind::Unsupported, message));
    }
    let mut patch = Vec::new();
    if !columns.iter().any(|column| column.is_dirty()) {
        return Ok(patch);
    }
    for column in columns {
        let (written, appended) = column.take_dirty();
        put_varint(&mut patch, column.count().into());
        put_varint(&mut patch, (written.count() + appended.len()) as u64);
        let mut last_index = 0;
        let mut last_value = 0;
        let mut put = |index: u32| {
            put_varint(&mut patch, (index - last_index).into());
            put_delta(&mut patch, &mut last_value, column.get(index)?.into());
            last_index = index;
            Result::Ok(())
        };
        let mut indexes = written.iter().peekable();
        let mut some = Vec::new();
        while indexes.peek().is_some() {
            some.clear();
            some.extend(indexes.by_ref().take(PREFETCHED_CELLS));
            column.prefetch_changes(&some);
            some.iter().copied().try_for_each(&mut put)?;
        }
        appended.into_iter().try_for_each(put)?;
    }
    Ok(patch)
}

/// A cell that a patch is about to write.
pub struct PatchedCell<'a> {
    /// The place of its column among the patch's.
    pub column_index: usize,
    /// That column, which does not have the cell yet if it is new.
    pub column: &'a PagedColumn,
    /// Its index.
    pub index: u32,
    /// Its new value.
    pub value: u32,
}

/// Applies a patch to columns that are as they were before its version.
pub fn apply_patch<'a>(
    columns: impl IntoIterator<Item = &'a mut PagedColumn>,
    patch: &[u8],
) -> Result<()> {
    apply_patch_watched(columns, patch, |_| Ok(()))
}

/// [`apply_patch`] that shows each cell to `watch` before it writes it.
pub fn apply_patch_watched<'a>(
    columns: impl IntoIterator<Item = &'a mut PagedColumn>,
    mut patch: &[u8],
    mut watch: impl FnMut(PatchedCell<'_>) -> Result<()>,
) -> Result<()> {
    if patch.is_empty() {
        return Ok(());
    }
    let is_long = patch.len() > PIECE_BYTES;
    for (column_index, column) in columns.into_iter().enumerate() {
        apply_to_column(column, &mut patch, is_long, |column, index, value| {
            watch(PatchedCell {
                column_index,
                column,
                index,
                value,
            })
        })?;
    }
    Ok(())
}

/// Applies one column's part, and takes it off the front of the patch.
fn apply_to_column(
    column: &mut PagedColumn,
    patch: &mut &[u8],
    is_long: bool,
    mut watch: impl FnMut(&PagedColumn, u32, u32) -> Result<()>,
) -> Result<()> {
    let len = take_varint_u32(patch).ok_or_else(malformed)?;
    let writes = take_varint(patch).ok_or_else(malformed)?;
    let mut index = 0u32;
    let mut last_value = 0;
    let mut unadmitted = if is_long { usize::MAX } else { 0 };
    let (mut indexes, mut values) = (Vec::new(), Vec::new());
    for left in (0..writes).rev() {
        if patch.len() <= unadmitted {
            let piece = &patch[..patch.len().min(PIECE_BYTES)];
            admit_bytes(piece);
            unadmitted = patch.len() - piece.len();
        }
        let gap = take_varint_u32(patch).ok_or_else(malformed)?;
        index = index.checked_add(gap).ok_or_else(malformed)?;
        let value = take_delta(patch, &mut last_value).ok_or_else(malformed)?;
        if index >= len {
            return Err(malformed());
        }
        indexes.push(index);
        values.push(value as u32);
        if left == 0 || indexes.len() == PREFETCHED_CELLS {
            match column.before() {
                Some(_) => column.prefetch_all(&indexes),
                None => column.prefetch_changes(&indexes),
            }
            for (index, value) in indexes.drain(..).zip(values.drain(..)) {
                watch(column, index, value)?;
                column.restore(index, value)?;
            }
        }
    }
    // Every new cell is written, in rising order, so the writes alone give the column its length.
    if column.count() != len {
        return Err(malformed());
    }
    Ok(())
}

#[cold]
fn malformed() -> Error {
    error::inconsistent("a patch in the journal is malformed")
}

#[cfg(test)]
mod tests {
    use spinney_base::Array;

    use super::*;

    #[test]
    fn a_patch_repeats_the_writes_on_a_copy() {
        let mut column = PagedColumn::from(Array::zeroed(1000));
        column.set(700, 7).unwrap();
        column.push(9).unwrap();
        let patch = take_patch([&mut column]).unwrap();
        assert!(take_patch([&mut column]).unwrap().is_empty());

        let mut copy = [PagedColumn::from(Array::zeroed(1000))];
        apply_patch(&mut copy, &patch).unwrap();
        assert_eq!(*copy[0].to_array().unwrap(), *column.to_array().unwrap());
        assert!(apply_patch(&mut copy, &patch[..patch.len() - 1]).is_err());
    }
}
