//! Joins the vertices' labels with the values of a side file, by name.

use bytemuck::Pod;
use spinney_base::{NONE, Result};
use spinney_storage::name_sort::{Side, join_names};
use spinney_storage::scratch::{Scratch, Spool};

use super::name_table::Names;
use crate::ingest::SideFile;

/// A name that the graph has, or the side file, or both.
pub struct JoinedRow<T> {
    /// Its rank among the graph's names, and that of its label. Both are [`NONE`] if the graph lacks
    /// it, and the label is for a gap too.
    pub rank: u32,
    pub label: u32,
    pub value: Option<T>,
}

/// Passes each name's row to `each`, in name order. `labels` are those of the `names`.
pub fn for_each_row<T: Pod + Send + Sync>(
    scratch: &Scratch,
    names: Names<'_>,
    labels: Spool<u32>,
    file: SideFile<T>,
    mut each: impl FnMut(JoinedRow<T>) -> Result<()>,
) -> Result<()> {
    let mut labels = labels.into_reader();
    let mut values = file.values.into_reader();
    let mut next_rank = 0;
    join_names(scratch, &names, &file.vertices, |side| {
        let mut row = JoinedRow {
            rank: NONE,
            label: NONE,
            value: None,
        };
        if side != Side::Right {
            row.rank = next_rank;
            row.label = labels.take()?;
            next_rank += 1;
        }
        if side != Side::Left {
            row.value = Some(values.take()?);
        }
        each(row)
    })
}
