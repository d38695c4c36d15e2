//! The table of how many vertices went from each id to each other id.

use bytemuck::{Pod, Zeroable};
use spinney_base::{NONE, Name, Result};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_storage::scratch::sort;

use super::lasting_ids::LastingIds;
use super::name_table::{self, NameColumn, Names};
use crate::name_format::NameFormat;
use crate::output::OpenOutput;
use crate::runtime::Workspace;

/// The derived order is that of the rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Move {
    /// The codes of the two ids. Either may be [`NONE`].
    before: u32,
    after: u32,
    vertices: u32,
}

impl Move {
    /// Its codes in the order of their columns.
    fn ids(self) -> [u32; 2] {
        [self.before, self.after]
    }
}

/// Writes `before,after,vertices`.
pub fn write(
    work: &Workspace<'_>,
    ids: &LastingIds,
    format: NameFormat,
    output: OpenOutput<'_>,
) -> Result<()> {
    let scratch = &work.scratch;
    let mut columns = Vec::new();
    let moves = work.phase("listing changes", || {
        let labels = ids.flows.clone().map(|_, flow| Ok(flow.label))?;
        let mut codes = ids.of_labels(scratch, labels)?.into_reader();
        let moves = ids.flows.clone().filter_map(|_, flow| {
            let after = if flow.label == NONE {
                NONE
            } else {
                codes.take()?
            };
            Ok((flow.id != after).then_some(Move {
                before: flow.id,
                after,
                vertices: flow.vertices,
            }))
        })?;
        let moves = sort(scratch, moves)?;
        for (side, heading) in ["before", "after"].into_iter().enumerate() {
            // An empty cell is named as any id, and emptied below.
            let code = |own: Move| match own.ids()[side] {
                NONE => 0,
                code => code,
            };
            let codes = moves.clone().map(|_, own| Ok(code(own)))?;
            columns.push(
                NameColumn::gathered(scratch, heading, Names(ids), format, codes)?
                    .settled(scratch)?,
            );
        }
        Ok(moves)
    })?;
    let extra = [ColumnSpec::new("vertices", ColumnType::Signed)];
    name_table::write_with(work, output, columns, &extra, Some(moves), |own, cells| {
        for (cell, _) in cells
            .iter_mut()
            .zip(own.ids())
            .filter(|&(_, id)| id == NONE)
        {
            *cell = Cell::Null;
        }
        cells.push(Cell::Name(Name::Natural(own.vertices.into())));
    })
}
