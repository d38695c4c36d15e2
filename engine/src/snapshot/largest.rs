//! A version's largest components, or its largest clusters at a threshold, and their weakest links.

use std::cmp::Reverse;

use spinney_base::{Edge, Result};

use super::view::Snapshot;
use crate::external::{ResolvedGroups, columns};
use crate::runtime::Workspace;

/// A component, by its group.
#[derive(Clone, Copy)]
pub(super) struct LargeGroup {
    pub group: u32,
    pub label: u32,
    pub size: u32,
}

/// A component as users see it.
pub struct ClusterLabel {
    /// Its smallest name.
    pub label: String,
    /// Its vertices, without keys.
    pub size: u64,
}

impl Snapshot {
    /// Up to `count` components, the largest first. Those of one vertex are left out. It serves the
    /// server, and may change.
    #[doc(hidden)]
    pub fn largest_components(&self, count: usize) -> Result<Vec<ClusterLabel>> {
        let work = self.workspace("the largest components")?;
        let groups = self.context().run(|| self.largest_groups(&work, count))?;
        let named = |group: LargeGroup| {
            Ok(ClusterLabel {
                label: self.name(group.label)?.to_string(),
                size: group.size.into(),
            })
        };
        groups.into_iter().map(named).collect()
    }

    pub(super) fn largest_groups(
        &self,
        work: &Workspace<'_>,
        count: usize,
    ) -> Result<Vec<LargeGroup>> {
        let components = self.components()?;
        let mut kept: Vec<(Reverse<u32>, u32)> = Vec::new();
        let mut groups = 0..;
        columns::scan(&work.scratch, components.shown_sizes(), |sizes| {
            for entry in sizes.iter().map(|&size| Reverse(size)).zip(&mut groups) {
                let bar = kept
                    .get(count.saturating_sub(1))
                    .map_or(Reverse(1), |last| last.0);
                if entry.0 < bar {
                    kept.insert(kept.partition_point(|other| *other < entry), entry);
                    kept.truncate(count);
                }
            }
            Ok(())
        })?;
        let labelled = |(Reverse(size), group)| {
            let label = components.groups.representative(group)?;
            Ok(LargeGroup { group, label, size })
        };
        kept.into_iter().map(labelled).collect()
    }

    /// The worst edge in the forest of each of some components.
    pub(super) fn weakest_links(
        &self,
        work: &Workspace<'_>,
        of: &[LargeGroup],
    ) -> Result<Vec<Option<Edge>>> {
        let groups = ResolvedGroups::new(&work.scratch, &self.components()?.groups)?.groups()?;
        let mut edges = self.forest_edges(work)?.into_reader();
        let mut weakest: Vec<Option<Edge>> = vec![None; of.len()];
        groups.for_each(|v, group| {
            if edges.remaining() == 0 || u64::from(edges.peek()?.u) != v {
                return Ok(());
            }
            let edge = edges.take()?;
            if let Some(place) = of.iter().position(|large| large.group == group)
                && weakest[place].is_none_or(|old| old.cost < edge.cost)
            {
                weakest[place] = Some(edge);
            }
            Ok(())
        })?;
        Ok(weakest)
    }
}
