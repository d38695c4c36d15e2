//! What the report measures of a version, in any amount of memory.

use spinney_base::Result;
use spinney_storage::state::PagedColumn;

use crate::external::columns;
use crate::runtime::Workspace;
use crate::snapshot::view::Snapshot;
use crate::snapshot::worst_points::WorstPoints;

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

/// The bridges and the cut vertices that cut off the most.
pub struct WorstByKind {
    pub bridges: WorstPoints,
    pub cut_vertices: WorstPoints,
}

/// The `count` worst of each kind.
pub fn worst_points(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    count: usize,
) -> Result<WorstByKind> {
    let mut worst = WorstByKind {
        bridges: WorstPoints::new(count),
        cut_vertices: WorstPoints::new(count),
    };
    snapshot.weak_points(work, |point, load| {
        match point.other {
            Some(_) => worst.bridges.offer(point, load),
            None => worst.cut_vertices.offer(point, load),
        }
        Ok(())
    })?;
    Ok(worst)
}
