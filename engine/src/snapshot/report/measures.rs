//! What the report measures of a version, in any amount of memory.

use std::cmp::Reverse;

use spinney_base::Result;
use spinney_kernels::biconnectivity::weak_points::WeakPoint;
use spinney_storage::state::PagedColumn;

use crate::external::columns;
use crate::runtime::Workspace;
use crate::snapshot::view::Snapshot;

/// At most `count` positions among `len`, evenly spread, with the first and the last.
pub fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(len);
    (0..count).map(move |i| i * (len - 1) / (count - 1).max(1))
}

/// How many groups fall in each doubling of size, if each has `extra` vertices beside its members.
pub fn size_bins(work: &Workspace<'_>, sizes: &PagedColumn, extra: u32) -> Result<[u32; 32]> {
    let mut bins = [0; 32];
    columns::scan(&work.scratch, sizes, |sizes| {
        for size in sizes.iter().filter(|&&size| size > 0) {
            bins[size.saturating_add(extra).ilog2() as usize] += 1;
        }
        Ok(())
    })?;
    Ok(bins)
}

/// The bridges and the cut vertices that cut off the most, worst first, each with the load that it cuts off.
#[derive(Default)]
pub struct WorstPoints {
    pub bridges: Vec<(WeakPoint, i128)>,
    pub cut_vertices: Vec<(WeakPoint, i128)>,
}

/// The `count` worst of each kind.
pub fn worst_points(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    count: usize,
) -> Result<WorstPoints> {
    let mut worst = WorstPoints::default();
    let order = |&(point, load): &(WeakPoint, i128)| (Reverse((load, point.cut_off)), point.vertex);
    snapshot.weak_points(work, |point, load| {
        let kept = match point.other {
            Some(_) => &mut worst.bridges,
            None => &mut worst.cut_vertices,
        };
        kept.insert(
            kept.partition_point(|other| order(other) < order(&(point, load))),
            (point, load),
        );
        kept.truncate(count);
        Ok(())
    })?;
    Ok(worst)
}
