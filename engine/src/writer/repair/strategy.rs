//! The interface of a repair strategy, and what a strategy works on.

use spinney_base::{Edge, Result};
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::UnrootedForest;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::{ForestColumns, StoredForest};
use spinney_kernels::rooting::dynamic_forest::DynamicForest;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_storage::names::VertexNames;
use spinney_storage::state::{ChangeLimit, PagedColumn};

use crate::algorithm::Algorithm;
use crate::external::columns::keep;
use crate::external::results::{self, Request};
use crate::external::{RootedSpools, Slices, SpooledNameOrder};
use crate::runtime::{Budget, Context, MemoryPool, Workspace, claims, per_vertex};
use crate::writer::live_edges::LiveEdges;

/// The forest that is being mended, and what that may use.
pub struct ForestRepair<'a> {
    pub context: &'a Context,
    pub memory: &'a MemoryPool,
    pub names: &'a VertexNames,
    pub edges: &'a mut LiveEdges,
    pub forest: &'a mut DynamicForest<PagedColumn>,
    /// The limit for any column that takes the place of one of the forest's.
    pub limit: &'a ChangeLimit,
}

/// Mends the forest and its components. For each batch the writer calls `lighten`, `before_deletes`,
/// `after_deletes` and `after_inserts` in that order, and changes the edge set between them.
pub trait RepairStrategy: Send + Sync {
    /// Its name.
    fn algorithm(&self) -> Algorithm;

    /// Fails if it cannot fit, so that a replay is refused before it starts.
    fn require_memory(&self, _budget: Budget, _vertices: u32) -> Result<()> {
        Ok(())
    }

    /// Lowers an edge's cost in place if it can. If it returns false, the edge is deleted and
    /// inserted again.
    fn lighten(&mut self, repair: &mut ForestRepair<'_>, edge: Edge) -> Result<bool> {
        repair.forest.lighten(edge)
    }

    /// Whether small components are to be solved whole in a batch of so many deletes. Their deletes then
    /// never reach the next two steps.
    fn solves_small_components(&self, _repair: &ForestRepair<'_>, _deletes: usize) -> bool {
        false
    }

    /// Work that needs the deleted edges to be still in the edge set.
    fn before_deletes(&mut self, _repair: &mut ForestRepair<'_>, _deleted: &[Edge]) -> Result<()> {
        Ok(())
    }

    /// Mends the forest for an edge set that has lost these edges.
    fn after_deletes(&mut self, repair: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()>;

    /// False if `after_deletes` leaves its work to `after_inserts`.
    fn mends_after_deletes(&self) -> bool {
        true
    }

    /// Mends the forest for an edge set that has gained these edges.
    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, inserted: &[Edge]) -> Result<()>;
}

impl ForestRepair<'_> {
    /// What is left of the writer's memory now.
    pub fn budget(&self) -> Budget {
        self.memory.budget()
    }

    pub fn vertices(&self) -> u32 {
        self.names.count()
    }

    pub fn is_weighted(&self) -> bool {
        self.edges.set().weighting.weighted()
    }

    /// Whether a step may hold `per_vertex` bytes for each vertex at once.
    pub fn holds_vertices(&self, per_vertex: u64) -> bool {
        self.context
            .holds_vertices(self.budget(), self.vertices(), per_vertex)
    }

    /// Whether such a step may take the largest component, as it last was, as a slice.
    pub fn holds_largest(&self, per_vertex: u64) -> bool {
        let largest = self.forest.components().counts().largest;
        let _spools = self.memory.reserve(claims::SPOOLS);
        Slices::can_hold(self.context, self.budget(), largest, per_vertex)
    }

    /// Roots a new forest, and takes it in place of the old.
    pub fn adopt(&mut self, forest: UnrootedForest, ranks: NameRanks<'_>) -> Result<()> {
        let rooted = EulerTour::on(self.context.device(), &forest)?.rooted();
        drop(forest);
        self.forest.adopt(rooted, ranks)
    }

    /// Finds the forest of the edge set from scratch. The progress display calls that `purpose`.
    pub fn recompute(&mut self, purpose: &str) -> Result<()> {
        let need = per_vertex::results(self.is_weighted(), false).max(per_vertex::ADOPTION);
        if !self.holds_vertices(need) {
            return self.recompute_out_of_core();
        }
        let ranks = self.names.ranks()?;
        let ranks = NameRanks::new(ranks.as_deref());
        let graph = self.edges.graph(purpose);
        let forest = graph
            .solver(self.budget())
            .spanning_forest(self.is_weighted(), ranks)?
            .forest;
        self.adopt(forest, ranks)
    }

    /// Replaces the forest and the components by new ones, which have no patch.
    fn recompute_out_of_core(&mut self) -> Result<()> {
        let may_slice = self.holds_largest(per_vertex::results(self.is_weighted(), false));
        let work = Workspace::new(self.context, self.memory);
        let mut found = None;
        if may_slice {
            let request = Request {
                ranks: self.names.external_ranks(&work.scratch)?,
                with_blocks: false,
                largest: 0,
            };
            found = results::forest(&work, self.edges.set(), request)?;
        }
        let found = match found {
            Some(by_slices) => by_slices.forest,
            None => {
                let order = SpooledNameOrder::new(&work.scratch, self.names)?;
                let rooted = RootedSpools::find(&work, self.edges.set(), &order)?;
                work.phase("rooting the forest", || rooted.by_index()?.into_columns())?
            }
        };
        let forest = ForestColumns::from_array(keep(found.forest.into_array(), self.limit)?);
        let mut components = keep(found.components.into_array(), self.limit)?;
        for (new, old) in
            (components.iter_mut()).zip(self.forest.component_columns_mut().into_array())
        {
            new.inherit_past(old)?;
        }
        *self.forest = DynamicForest::new(
            StoredForest::new(forest, self.is_weighted()),
            StoredComponents::new(GroupColumns::from_array(components), found.counts),
            found.total,
            self.edges.set().weighting,
        );
        Ok(())
    }
}
