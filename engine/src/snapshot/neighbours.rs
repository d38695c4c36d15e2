//! Lists a vertex's neighbours: from the mirror if there is one, or else by a pass.

use std::sync::atomic::Ordering::Relaxed;

use spinney_base::{Name, Result};

use super::view::Snapshot;
use crate::solve::IncidentEdges;
use crate::solve::mirrors::PASSES_PER_MIRROR;

impl Snapshot {
    /// The names of the vertices one edge away, in name order.
    pub fn neighbours(&self, v: &str) -> Result<Vec<String>> {
        let names = self.neighbours_of(self.vertex(v)?)?;
        Ok(names.iter().map(Name::to_string).collect())
    }

    pub(super) fn neighbours_of(&self, v: u32) -> Result<Vec<Name<'_>>> {
        let found = IncidentEdges::up_to(self.context().options.most_listed.unwrap_or(u64::MAX));
        let takes_pass = !self.has_mirror()?
            && self.parts().passes_for_mirror.fetch_add(1, Relaxed) < PASSES_PER_MIRROR;
        let found = if takes_pass {
            let whole = self.whole();
            (self.context()).run(|| found.by_pass(&whole.graph("neighbours")?, &[v]))?
        } else {
            found.by_rows(&self.both_directions(None)?, &[v])?
        };
        self.admit_list(found.count, "`edges`")?;
        let names = self.names()?;
        let others = found
            .edges
            .iter()
            .filter(|edge| self.limit().admits(edge.cost))
            .map(|edge| if edge.u == v { edge.v } else { edge.u });
        let mut neighbours = others
            .map(|other| names.name(other))
            .collect::<Result<Vec<_>>>()?;
        neighbours.sort_unstable();
        Ok(neighbours
            .into_iter()
            .map(|name| self.shown(name))
            .collect())
    }
}
