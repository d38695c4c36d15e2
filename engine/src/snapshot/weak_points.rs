//! A version's bridges and cut vertices with what each cuts off, for the `weak-points` table and the
//! report. They are found in memory if the vertices fit, else one slice at a time, and else from spools.

use bytemuck::{Pod, Zeroable};
use spinney_base::{NONE, Name, Result, WeightKind, Weighting};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_kernels::biconnectivity::block_arrays::BlockArrays;
use spinney_kernels::biconnectivity::weak_points::{self, WeakPoint};
use spinney_storage::scratch::sort;

use super::export::Export;
use super::rows::{Row, RowWriter};
use super::sliced_groups::SlicedGroups;
use super::view::Snapshot;
use crate::external;
use crate::runtime::{Workspace, per_vertex};
use crate::supply::{LoadScale, Supply};

impl Snapshot {
    /// Passes every bridge, cut vertex and source to `each`, in no order, with the load that it cuts off.
    pub(super) fn weak_points(
        &self,
        work: &Workspace<'_>,
        mut each: impl FnMut(WeakPoint, i128) -> Result<()>,
    ) -> Result<()> {
        let mut unless_doubled = |point: WeakPoint, load: i128| match point.other {
            Some(other) if self.is_doubled(point.vertex, other)? => Ok(()),
            _ => each(point, load),
        };
        let Some(supply) = self.supply() else {
            return self.weak_points_by_size(work, |point| unless_doubled(point, 0));
        };
        let stored = self.blocks()?;
        work.phase("summing subtrees", || {
            let tallies = self.tallies(&work.scratch, supply)?;
            external::weak_points::for_each(work, stored, tallies, |vertex, other, lost| {
                let cut_off = lost.vertices;
                unless_doubled(
                    WeakPoint {
                        vertex,
                        other,
                        cut_off,
                    },
                    lost.load,
                )
            })
            .map(drop)
        })
    }

    fn weak_points_by_size(
        &self,
        work: &Workspace<'_>,
        mut each: impl FnMut(WeakPoint) -> Result<()>,
    ) -> Result<()> {
        let counts = |v: u32| Ok(!self.is_key(v)?);
        let stored = self.blocks()?;
        let context = work.context;
        if context.holds_vertices(context.budget(), self.vertices(), per_vertex::VERIFY) {
            return weak_points::for_each(&stored.to_arrays()?, counts, each);
        }
        let Some(slices) = self.slices(work, per_vertex::WEAK_POINTS)? else {
            return work.phase("summing subtrees", || {
                let counted = self.counted(&work.scratch)?;
                external::weak_points::for_each(work, stored, counted, |vertex, other, cut_off| {
                    each(WeakPoint {
                        vertex,
                        other,
                        cut_off,
                    })
                })
                .map(drop)
            });
        };
        work.phase("finding weak points", || {
            let mut blocks = SlicedGroups::new(&work.scratch, &slices, stored.groups())?;
            slices.for_each(None, None, |slice| {
                let groups = blocks.load_next(slice)?;
                let arrays = BlockArrays {
                    parent_block: groups.group,
                    size: groups.size,
                    head: groups.representative,
                };
                weak_points::for_each(
                    &arrays,
                    |v| counts(slice.stored(v)),
                    |point| {
                        each(WeakPoint {
                            vertex: slice.stored(point.vertex),
                            other: point.other.map(|other| slice.stored(other)),
                            ..point
                        })
                    },
                )
            })
        })
    }
}

/// A row of the table. The derived order is that of the rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct RankedPoint {
    /// The load that it cuts off, as a cost that puts the greatest first.
    load: u64,
    /// What it cuts off, with every bit flipped so that the largest comes first.
    inverted_cut_off: u32,
    /// The ranks of its ends, the smaller first.
    ranks: [u32; 2],
    /// A cut vertex is both ends.
    ends: [u32; 2],
}

impl Export<'_> {
    pub fn write_weak_points(&self, rows: RowWriter<'_>) -> Result<()> {
        let scratch = &self.work.scratch;
        let mut points = scratch.writer();
        let scale = self.snapshot.supply().and_then(Supply::scale);
        let loads = Weighting {
            kind: scale.map_or(WeightKind::Unit, |scale| scale.kind),
            maximum: true,
        };
        self.snapshot.weak_points(self.work, |point, load| {
            points.push(RankedPoint {
                load: scale.map_or(0, |scale| loads.cost(scale.load(load))),
                inverted_cut_off: !point.cut_off,
                ranks: [0; 2],
                ends: [point.vertex, point.other.unwrap_or(point.vertex)],
            })
        })?;
        let points = points.finish()?;
        let sorted = self.prepare(|order| {
            let ends = points.clone().map(|_, point| Ok(point.ends))?;
            let mut ranks = order.ranks_of(ends.flatten())?.into_reader();
            let ranked = points.map(|_, mut point| {
                point.ranks = [ranks.take()?, ranks.take()?];
                point.ranks.sort_unstable();
                Ok(point)
            })?;
            sort(scratch, ranked)
        })?;

        let to_row = |point: RankedPoint| {
            let [u, v] = point.ends;
            Row {
                vertices: [u, if u == v { NONE } else { v }],
                value: (!point.inverted_cut_off, point.load),
            }
        };
        let mut columns = rows.name_columns(&["vertex", "other"]);
        columns.push(ColumnSpec::new("cut_off", ColumnType::Signed));
        columns.extend(scale.map(LoadScale::column));
        let width = columns.len();
        rows.write_spool(self.work, columns, sorted, to_row, |row, out| {
            let ([vertex, other], (cut_off, load)) = (row.ends(), row.value);
            let cut_off = Cell::Name(Name::Natural(cut_off.into()));
            out.push(&[vertex, other, cut_off, Cell::Weight(loads.weight(load))][..width]);
        })
    }
}
