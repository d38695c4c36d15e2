//! A rooted forest in stored columns, with the operations that read or change one path of it.

use spinney_base::edge::key;
use spinney_base::{Array, CostLimit, Edge, Result, StateColumn, error};

use super::forest::RootedForest;

/// The columns of a [`StoredForest`], each with a cell for each vertex.
pub struct ForestColumns<C> {
    /// The vertex's parent; a root is its own.
    pub parent: C,
    /// The low half of the cost of the edge to the parent. Empty if there are no weights.
    pub cost_low: C,
    /// The high half, likewise.
    pub cost_high: C,
}

impl<C> ForestColumns<C> {
    /// Names columns that are in stored order.
    pub fn from_array([parent, cost_low, cost_high]: [C; 3]) -> Self {
        ForestColumns {
            parent,
            cost_low,
            cost_high,
        }
    }

    /// The columns in stored order.
    pub fn into_array(self) -> [C; 3] {
        [self.parent, self.cost_low, self.cost_high]
    }
}

impl ForestColumns<Array<u32>> {
    /// The columns that store a forest.
    pub fn from_rooted(forest: RootedForest) -> Self {
        // Roots borrow a real cost, because a column packs best when its values are close.
        let filler = (0..forest.cost.len())
            .find_map(|v| forest.edge(v))
            .map_or(0, |edge| edge.cost);
        let cost = |v: usize| forest.edge(v).map_or(filler, |edge| edge.cost);
        let half = |shift: u32| Array::from_fn(forest.cost.len(), |v| (cost(v) >> shift) as u32);
        let cost_low = half(0);
        let cost_high = half(32);
        ForestColumns {
            parent: forest.parent,
            cost_low,
            cost_high,
        }
    }
}

/// A rooted forest in stored columns. A damaged file may hold a cycle, so every climb is bounded.
pub struct StoredForest<C> {
    columns: ForestColumns<C>,
    weighted: bool,
}

impl<C: StateColumn> StoredForest<C> {
    /// Wraps columns. Their costs are read only if `weighted`.
    pub fn new(columns: ForestColumns<C>, weighted: bool) -> Self {
        StoredForest { columns, weighted }
    }

    /// Whether edges have costs.
    pub fn is_weighted(&self) -> bool {
        self.weighted
    }

    /// The columns, for storage to take their changes.
    pub fn columns_mut(&mut self) -> ForestColumns<&mut C> {
        ForestColumns {
            parent: &mut self.columns.parent,
            cost_low: &mut self.columns.cost_low,
            cost_high: &mut self.columns.cost_high,
        }
    }

    /// The columns, for work that reads them whole.
    pub fn columns(&self) -> &ForestColumns<C> {
        &self.columns
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> u32 {
        self.columns.parent.count()
    }

    /// A vertex's parent; a root is its own.
    #[inline]
    pub fn parent(&self, v: u32) -> Result<u32> {
        self.columns.parent.get(v)
    }

    /// The cost of the edge from `v` to its parent.
    #[inline]
    pub fn cost(&self, v: u32) -> Result<u64> {
        if !self.weighted {
            return Ok(0);
        }
        Ok(key(
            self.columns.cost_high.get(v)?,
            self.columns.cost_low.get(v)?,
        ))
    }

    /// Starts loading the parents of some vertices, and the costs of the edges to them.
    pub(crate) fn prefetch_all(&self, vertices: &[u32]) {
        self.columns.parent.prefetch_all(vertices);
        if self.weighted {
            self.columns.cost_low.prefetch_all(vertices);
            self.columns.cost_high.prefetch_all(vertices);
        }
    }

    /// Starts loading a vertex's parent.
    #[inline]
    pub(crate) fn prefetch_parent(&self, v: u32) {
        self.columns.parent.prefetch(v);
    }

    /// Starts loading the cost of the edge to it.
    #[inline]
    pub(crate) fn prefetch_cost(&self, v: u32) {
        self.columns.cost_low.prefetch(v);
        self.columns.cost_high.prefetch(v);
    }

    /// Sets the cost of the edge from `v` to its parent.
    pub fn set_cost(&mut self, v: u32, cost: u64) -> Result<()> {
        if self.weighted {
            self.columns.cost_low.set(v, cost as u32)?;
            self.columns.cost_high.set(v, (cost >> 32) as u32)?;
        }
        Ok(())
    }

    /// Adds a vertex as a tree of its own.
    pub fn add_vertex(&mut self) -> Result<()> {
        let v = self.vertex_count();
        let filler = if v == 0 { 0 } else { self.cost(v - 1)? };
        self.columns.parent.push(v)?;
        if self.weighted {
            self.columns.cost_low.push(filler as u32)?;
            self.columns.cost_high.push((filler >> 32) as u32)?;
        }
        Ok(())
    }

    /// If the edge is in the forest, its lower end.
    pub fn child(&self, u: u32, v: u32) -> Result<Option<u32>> {
        if self.parent(u)? == v {
            Ok(Some(u))
        } else if self.parent(v)? == u {
            Ok(Some(v))
        } else {
            Ok(None)
        }
    }

    /// Drops the edge from `v` to its parent.
    pub fn cut(&mut self, v: u32) -> Result<()> {
        self.columns.parent.set(v, v)
    }

    /// Becomes another forest on the same vertices, writing only the cells that differ.
    pub fn adopt(&mut self, new: &RootedForest) -> Result<()> {
        let old = self.to_rooted()?;
        let changed = Array::filter_map(old.parent.len(), |v| {
            (old.edge(v) != new.edge(v)).then_some(v as u32)
        });
        for &v in changed.iter() {
            self.columns.parent.set(v, new.parent[v as usize])?;
            if let Some(edge) = new.edge(v as usize) {
                self.set_cost(v, edge.cost)?;
            }
        }
        Ok(())
    }

    /// Calls `each` with `v` and every vertex above it, and returns the root.
    #[inline]
    pub fn climb(&self, v: u32, each: impl FnMut(u32)) -> Result<u32> {
        self.climb_within(v, CostLimit::ANY, each)
    }

    /// [`Self::climb`] in the forest of the edges that are within a limit.
    #[inline]
    pub fn climb_within(
        &self,
        mut v: u32,
        limit: CostLimit,
        mut each: impl FnMut(u32),
    ) -> Result<u32> {
        for _ in 0..=self.vertex_count() {
            each(v);
            match self.parent(v)? {
                parent if parent == v => return Ok(v),
                _ if limit != CostLimit::ANY && !limit.admits(self.cost(v)?) => return Ok(v),
                parent => v = parent,
            }
        }
        Err(cycle_error())
    }

    /// Hangs the tree of `edge.u` under `edge.v`, reversing the path from `edge.u` to its old root.
    pub fn graft(&mut self, edge: Edge) -> Result<()> {
        let mut below = edge.u;
        let mut above = edge.v;
        let mut cost = edge.cost;
        for _ in 0..=self.vertex_count() {
            let next = self.parent(below)?;
            self.prefetch_parent(next);
            self.prefetch_cost(next);
            let next_cost = self.cost(below)?;
            self.columns.parent.set(below, above)?;
            self.set_cost(below, cost)?;
            if next == below {
                return Ok(());
            }
            above = below;
            below = next;
            cost = next_cost;
        }
        Err(cycle_error())
    }

    /// The vertices from `u` to `v`, or `None` if the edges within a limit do not join them.
    pub fn path(&self, u: u32, v: u32, limit: CostLimit) -> Result<Option<Vec<u32>>> {
        let mut up = Vec::new();
        let mut down = Vec::new();
        let root = self.climb_within(u, limit, |x| up.push(x))?;
        if self.climb_within(v, limit, |x| down.push(x))? != root {
            return Ok(None);
        }
        let shared = up
            .iter()
            .rev()
            .zip(down.iter().rev())
            .take_while(|(a, b)| a == b)
            .count();
        up.truncate(up.len() - shared + 1);
        up.extend(down[..down.len() - shared].iter().rev());
        Ok(Some(up))
    }

    /// The highest cost on that path, or `None` if it has no edge.
    pub fn bottleneck(&self, u: u32, v: u32, limit: CostLimit) -> Result<Option<u64>> {
        let mut worst = None;
        for step in self.path(u, v, limit)?.unwrap_or_default().windows(2) {
            let child = if self.parent(step[0])? == step[1] {
                step[0]
            } else {
                step[1]
            };
            worst = worst.max(Some(self.cost(child)?));
        }
        Ok(worst)
    }

    /// The parent array, every entry of which is a vertex.
    pub fn parents(&self) -> Result<Array<u32>> {
        let parent = self.columns.parent.to_array()?;
        if parent
            .iter()
            .max()
            .is_some_and(|&top| top >= self.vertex_count())
        {
            return Err(error::inconsistent(
                "the forest names a vertex that does not exist",
            ));
        }
        Ok(parent)
    }

    /// Copies the forest into memory.
    pub fn to_rooted(&self) -> Result<RootedForest> {
        let low = self.columns.cost_low.to_array()?;
        let high = self.columns.cost_high.to_array()?;
        let cost = Array::from_fn(low.len().min(high.len()), |v| key(high[v], low[v]));
        Ok(RootedForest {
            parent: self.parents()?,
            cost,
        })
    }
}

/// The error for stored parents that lead in a circle.
pub(crate) fn cycle_error() -> spinney_base::Error {
    error::inconsistent("the forest has a cycle")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::primitives::test_column::TestColumn;

    #[test]
    fn a_graft_reverses_the_path_to_the_old_root() {
        // The path 2 → 1 → 0, and the lone vertex 3.
        let rooted = RootedForest {
            parent: [0, 0, 1, 3][..].into(),
            cost: [0, 7, 5, 0][..].into(),
        };
        let columns = ForestColumns::from_rooted(rooted)
            .into_array()
            .map(TestColumn::from);
        let mut forest = StoredForest::new(ForestColumns::from_array(columns), true);
        assert_eq!(forest.path(0, 3, CostLimit::ANY).unwrap(), None);

        forest
            .graft(Edge {
                u: 2,
                v: 3,
                cost: 6,
            })
            .unwrap();
        assert_eq!(*forest.parents().unwrap(), [1, 2, 3, 3]);
        assert_eq!(forest.bottleneck(0, 3, CostLimit::ANY).unwrap(), Some(7));
        assert_eq!(forest.bottleneck(1, 3, CostLimit::ANY).unwrap(), Some(6));
    }
}
