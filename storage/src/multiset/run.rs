//! A run: distinct tuples in rising order, each with a count, in memory or in a file.
//!
//! A file has a packed column for each field of the tuples, and then one of the counts.

use std::ops::Range;
use std::sync::Arc;

use spinney_base::Result;

use crate::file::PackedColumn;
use crate::folder::Folder;
use crate::metadata::{CheckpointFooter, FileRef, SealedKind};
use crate::scratch::Scratch;
use crate::state::Checkpoint;

/// Counts are stored with this bit flipped, so that small ones of both signs pack together.
const SIGN: u64 = 1 << 63;

/// A tuple, and how many times it is there. In a change the count may be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Counted<const N: usize> {
    /// The tuple.
    pub item: [u64; N],
    /// Its count.
    pub count: i64,
}

/// An open file of a run.
pub struct RunFile {
    identity: FileRef,
    columns: Vec<PackedColumn>,
}

/// A run. Clones share its tuples.
#[derive(Clone)]
pub enum Run<const N: usize> {
    Memory(Arc<Vec<Counted<N>>>),
    File(Arc<RunFile>),
}

impl<const N: usize> Run<N> {
    pub fn open(folder: &Folder, file: FileRef) -> Result<Self> {
        Run::from_checkpoint(&Checkpoint::open(folder, file)?)
    }

    fn from_checkpoint(checkpoint: &Checkpoint) -> Result<Self> {
        let columns = checkpoint.packed_columns()?;
        if columns.len() != N + 1
            || columns
                .iter()
                .any(|column| column.len() != columns[0].len())
        {
            return Err(checkpoint.file.damaged("it has the wrong columns"));
        }
        Ok(Run::File(Arc::new(RunFile {
            identity: checkpoint.identity(),
            columns,
        })))
    }

    /// Writes a file of tuples that are distinct and rise.
    pub fn write(
        folder: &Folder,
        scratch: &Scratch,
        entries: impl Iterator<Item = Result<Counted<N>>>,
    ) -> Result<Self> {
        let mut spools = scratch.writers::<u64>(N + 1);
        for entry in entries {
            let Counted { item, count } = entry?;
            for (spool, field) in spools.iter_mut().zip(item) {
                spool.push(field)?;
            }
            spools[N].push(count as u64 ^ SIGN)?;
        }
        let mut writer = folder.create_sealed(SealedKind::Checkpoint)?;
        let mut columns = Vec::new();
        for spool in spools {
            let spool = spool.finish()?;
            let read = |range: Range<u64>, out: &mut Vec<u64>| {
                out.resize((range.end - range.start) as usize, 0);
                spool.read_at(range.start, out)
            };
            columns.push(PackedColumn::write_from(
                &mut writer,
                scratch,
                spool.len(),
                read,
            )?);
        }
        let file = writer.seal(&CheckpointFooter { columns })?;
        Run::from_checkpoint(&Checkpoint { file })
    }

    /// Its file, if it is in one.
    pub fn identity(&self) -> Option<FileRef> {
        match self {
            Run::Memory(_) => None,
            Run::File(file) => Some(file.identity),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Run::Memory(entries) => entries.len(),
            Run::File(file) => file.columns[0].len(),
        }
    }

    /// One field of a tuple.
    #[inline]
    pub fn field(&self, index: usize, field: usize) -> Result<u64> {
        match self {
            Run::Memory(entries) => Ok(entries[index].item[field]),
            Run::File(file) => file.columns[field].get(index),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Result<Counted<N>> {
        let file = match self {
            Run::Memory(entries) => return Ok(entries[index]),
            Run::File(file) => file,
        };
        let mut item = [0; N];
        for (field, column) in item.iter_mut().zip(&file.columns) {
            *field = column.get(index)?;
        }
        let count = (file.columns[N].get(index)? ^ SIGN) as i64;
        Ok(Counted { item, count })
    }

    /// Replaces `out` by a range of entries. A file's are copied, so nothing becomes resident.
    pub fn read(&self, range: Range<usize>, out: &mut Vec<Counted<N>>) -> Result<()> {
        out.clear();
        let file = match self {
            Run::Memory(entries) => {
                out.extend_from_slice(&entries[range]);
                return Ok(());
            }
            Run::File(file) => file,
        };
        let mut values = vec![0; range.len()];
        file.columns[N].fill(range.start, &mut values, |value| value)?;
        out.extend(values.iter().map(|&value| Counted {
            item: [0; N],
            count: (value ^ SIGN) as i64,
        }));
        for (field, column) in file.columns[..N].iter().enumerate() {
            column.fill(range.start, &mut values, |value| value)?;
            for (entry, &value) in out.iter_mut().zip(&values) {
                entry.item[field] = value;
            }
        }
        Ok(())
    }

    /// The place in a range of the first tuple whose `field` is at least `least`. The range's tuples must
    /// share the fields before that one.
    #[inline]
    pub fn search(&self, mut range: Range<usize>, field: usize, least: u64) -> Result<usize> {
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            if self.field(middle, field)? < least {
                range.start = middle + 1;
            } else {
                range.end = middle;
            }
        }
        Ok(range.start)
    }
}

/// A run in a multiset.
#[derive(Clone)]
pub struct Layer<const N: usize> {
    pub run: Run<N>,
    /// The field that holds a time, if one does.
    pub time_field: usize,
    /// Tuples with less than this in that field have expired.
    pub floor: u64,
}

impl<const N: usize> Layer<N> {
    #[inline]
    pub fn is_live(&self, entry: &Counted<N>) -> bool {
        entry.item[self.time_field] >= self.floor
    }
}
