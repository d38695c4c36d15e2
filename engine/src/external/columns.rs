//! Reads and writes columns of state as spools.

use std::ops::Range;

use bytemuck::Pod;
use spinney_base::edge::key;
use spinney_base::{Array, Edge, NONE, Result, parallel};
use spinney_kernels::primitives::stored_forest::StoredForest;
use spinney_storage::folder::Folder;
pub use spinney_storage::scratch::{Indexes, copy, equals, scan};
use spinney_storage::scratch::{Scratch, Spool, Table, Values, gather, scatter};
use spinney_storage::state::{ChangeLimit, Checkpoint, CheckpointWriter, PagedColumn};

/// A table that is indexed from 1, and has [`NONE`] at 0.
pub struct FromOne<'a, T>(pub &'a T);

impl<T: Table<Value = u32>> Table for FromOne<'_, T> {
    type Value = u32;

    fn count(&self) -> u64 {
        self.0.count() + 1
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u32>) -> Result<()> {
        if range.contains(&0) {
            out.items.push(NONE);
        }
        self.0.read(
            range.start.saturating_sub(1)..range.end.saturating_sub(1),
            out,
        )
    }
}

/// The table's value at each index, and [`NONE`] for [`NONE`].
pub fn gather_or_none(
    scratch: &Scratch,
    table: &impl Table<Value = u32>,
    indexes: Spool<u32>,
) -> Result<Spool<u32>> {
    let from_one = indexes.map(|_, index| Ok(index.wrapping_add(1)))?;
    gather(scratch, &FromOne(table), from_one)
}

/// For each number below `len`, its position among distinct `values`, or [`NONE`]. They may hold [`NONE`].
pub fn invert(scratch: &Scratch, values: Spool<u32>, len: u64) -> Result<Spool<u32>> {
    let pairs = values.filter_map(|at, value| Ok((value != NONE).then_some([value, at as u32])))?;
    spread(scratch, pairs, len)
}

/// A column of `len` cells, given pairs of a position and its value. The other cells are [`NONE`].
pub fn spread(scratch: &Scratch, pairs: Spool<[u32; 2]>, len: u64) -> Result<Spool<u32>> {
    let write = |cell: &mut u32, &[_, value]: &[u32; 2]| *cell = value;
    scatter(scratch, pairs, len, NONE, |&[position, _]| position, write)
}

/// Some spools end to end.
pub fn concatenate<T: Pod + Send + Sync>(
    scratch: &Scratch,
    parts: impl IntoIterator<Item = Spool<T>>,
) -> Result<Spool<T>> {
    let mut parts = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty()));
    if parts.len() == 1 {
        return Ok(parts.swap_remove(0));
    }
    let mut whole = scratch.writer();
    for part in parts {
        part.for_each_chunk(|items| whole.extend(items))?;
    }
    whole.finish()
}

/// For each number below `len`, how often it is among `values`.
pub fn count_each(scratch: &Scratch, values: Spool<u32>, len: u64) -> Result<Spool<u32>> {
    scatter(
        scratch,
        values,
        len,
        0,
        |&value| value,
        |count, _| *count += 1,
    )
}

/// Passes each of a forest's edges to `each`, from the child, in the order of the children.
pub fn forest_edges(
    scratch: &Scratch,
    forest: &StoredForest<PagedColumn>,
    mut each: impl FnMut(Edge) -> Result<()> + Send,
) -> Result<()> {
    let columns = forest.columns();
    let step = scratch.job_len::<Edge>() as u64;
    let vertices = u64::from(forest.vertex_count());
    let read = |(): &mut (), job: usize| {
        let children = job as u64 * step..vertices.min((job as u64 + 1) * step);
        let values = |column: &PagedColumn| -> Result<Vec<u32>> {
            let mut values = Values::default();
            column.read(children.clone(), &mut values)?;
            Ok(values.items)
        };
        let mut costs = Vec::new();
        if forest.is_weighted() {
            let halves = values(&columns.cost_high)?
                .into_iter()
                .zip(values(&columns.cost_low)?);
            costs.extend(halves.map(|(high, low)| key(high, low)));
        }
        let edge = |(i, parent): (usize, u32)| Edge {
            u: children.start as u32 + i as u32,
            v: parent,
            cost: costs.get(i).copied().unwrap_or(0),
        };
        let edges = values(&columns.parent)?.into_iter().enumerate().map(edge);
        Ok(edges.filter(|edge| edge.u != edge.v).collect::<Vec<_>>())
    };
    let jobs = vertices.div_ceil(step) as usize;
    parallel::ordered(
        jobs,
        || (),
        read,
        |edges| edges.into_iter().try_for_each(&mut each),
    )
}

/// Writes columns as a checkpoint.
pub fn write_checkpoint<'a, T: Table<Value = u32> + 'a>(
    folder: &Folder,
    scratch: &Scratch,
    columns: impl IntoIterator<Item = &'a T>,
) -> Result<Checkpoint> {
    let mut writer = CheckpointWriter::new(folder, scratch)?;
    for column in columns {
        writer.push(column)?;
    }
    writer.finish()
}

/// Makes spools into columns that outlast their workspace, and hold none of its memory.
pub fn keep<const N: usize>(
    spools: [Spool<u32>; N],
    limit: &ChangeLimit,
) -> Result<[PagedColumn; N]> {
    let mut columns = std::array::from_fn(|_| PagedColumn::from(Array::default()));
    for (column, spool) in columns.iter_mut().zip(spools) {
        *column = PagedColumn::from_spool(copy(&limit.scratch, &spool)?, limit)?;
    }
    Ok(columns)
}
