//! The `auto` strategy: a local search while that is likely to be cheaper than a pass, then a pass, and
//! a whole new forest once a batch would change much of the old one. A sparse graph that keeps needing
//! passes gets fragments in their place.

use spinney_base::{Edge, Result};
use spinney_kernels::msf::cycle_breaking::{self, ClimbLimits, PathFinding};
use spinney_kernels::msf::prim_search::{self, SearchLimits};
use spinney_kernels::msf::{self, boruvka};
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::rooting::fragments::{self, Fragments};
use spinney_kernels::rooting::pieces::Pieces;
use spinney_kernels::rooting::{self, local_search};

use super::strategy::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::generation::placement;
use crate::runtime::{BORUVKA_BYTES_PER_EDGE, claims, per_vertex};
use crate::version::StoredNameOrder;
use crate::writer::policy;

pub struct Adaptive {
    /// The edges set and deleted since a search last failed to mend a batch.
    updates_since_pass: usize,
    /// The work that a local search has lately taken for each cut.
    work_per_cut: u64,
}

impl Default for Adaptive {
    fn default() -> Self {
        Adaptive {
            updates_since_pass: usize::MAX,
            work_per_cut: policy::USUAL_WORK_PER_CUT,
        }
    }
}

impl RepairStrategy for Adaptive {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Auto
    }

    /// Where one component has most vertices, few deletes would repay the look-up of theirs.
    fn solves_small_components(&self, repair: &ForestRepair<'_>, deletes: usize) -> bool {
        placement::suits(
            repair.vertices(),
            repair.forest.components().counts().largest,
        ) && repair.edges.can_search()
            && repair.context.tuning().search_budget != Some(0)
            && !prefers_new_forest(repair, deletes)
    }

    /// Replaces as many of an MSF's deleted edges as Prim's algorithm cheaply can.
    fn before_deletes(&mut self, repair: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        if !repair.is_weighted() {
            return Ok(());
        }
        let cuts = repair.forest.among_forest(deleted)?;
        let Some(work) = self.search_budget(repair, cuts.len()) else {
            return Ok(());
        };
        let fitting = repair.budget().free() / size_of::<Edge>() as u64;
        let held_edges = fitting.min(8 * u64::from(repair.vertices()) + (1 << 20)) as usize;
        let work_per_cut = prim_search::replace(
            repair.forest,
            &cuts,
            deleted,
            &repair.edges.both_directions(repair.budget())?,
            &StoredNameOrder(repair.names),
            SearchLimits { work, held_edges },
        )?;
        self.learn(work_per_cut);
        Ok(())
    }

    fn after_deletes(&mut self, repair: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        self.updates_since_pass = self.updates_since_pass.saturating_add(deleted.len());
        let pieces = repair.forest.cut(deleted)?;
        if pieces.cuts() == 0 || !repair.is_weighted() && self.rejoin_by_search(repair, &pieces)? {
            return Ok(());
        }
        if prefers_new_forest(repair, pieces.cuts()) || !pass_fits(repair) {
            return repair.recompute("replacement edges");
        }
        if repair.forest.fragments().is_none() && self.wants_fragments(repair) {
            let graph = repair.edges.graph("replacement edges, to keep");
            let fragments = Fragments::new(repair.forest.forest(), &graph)?;
            repair.forest.keep_fragments(fragments);
        }
        self.updates_since_pass = 0;
        if !fragments::rejoin(repair.forest, &pieces, &StoredNameOrder(repair.names))? {
            rejoin_by_pass(repair, &pieces)?;
        }
        Ok(())
    }

    /// Needs none of the old edges outside the forest.
    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, inserted: &[Edge]) -> Result<()> {
        self.updates_since_pass = self.updates_since_pass.saturating_add(inserted.len());
        if repair.is_weighted() && prefers_new_forest(repair, inserted.len()) {
            let ranks = repair.names.ranks()?;
            let ranks = NameRanks::new(ranks.as_deref());
            let forest = boruvka::extend(repair.forest.forest().to_rooted()?, inserted, ranks);
            return repair.adopt(forest, ranks);
        }
        let names = StoredNameOrder(repair.names);
        let bytes = claims::CYCLES.of(repair.context.buffer_bytes(repair.budget().free()) as u64);
        let held = (bytes / ClimbLimits::BYTES_PER_VERTEX) as usize;
        // A step of a climb costs about what a vertex of a new forest does.
        let total = held.max(repair.vertices() as usize);
        let climbing = PathFinding::Climbing(ClimbLimits { held, total });
        if !cycle_breaking::insert(repair.forest, inserted, &names, climbing)? {
            repair.recompute("spanning forest")?;
        }
        Ok(())
    }
}

impl Adaptive {
    /// The work that a search for so many cuts may do, if it is worth starting.
    fn search_budget(&mut self, repair: &mut ForestRepair<'_>, cuts: usize) -> Option<u64> {
        if cuts == 0 || repair.edges.takes_pass_for_search() {
            return None;
        }
        let sweep = policy::SWEEP_WORK_PER_VERTEX * u64::from(repair.vertices());
        let mut pass =
            sweep + (policy::FOREST_PASS_WORK_PER_EDGE * repair.edges.count() as f64) as u64;
        if repair.is_weighted() {
            // Weights make a pass twice as long, and their search has one thread.
            pass = 2 * pass / repair.context.threads as u64;
        }
        if !pass_fits(repair) {
            pass *= match repair.holds_largest(per_vertex::results(repair.is_weighted(), false)) {
                true => policy::PASSES_PER_SLICED_FOREST,
                false => policy::PASSES_PER_SPOOLED_FOREST,
            };
            if !repair.is_weighted() {
                pass = pass.min(repair.budget().free() * policy::SEARCH_WORK_PER_BYTE);
            }
        }
        let fallback = (repair.forest.fragments()).map_or(pass, Fragments::repair_work);
        let budget = repair.context.tuning().search_budget.unwrap_or(fallback);
        if (cuts as u64).saturating_mul(self.work_per_cut) < budget {
            return Some(budget);
        }
        // The graph changes, so searches are tried again now and then.
        self.work_per_cut = (self.work_per_cut - self.work_per_cut / policy::CUT_ESTIMATE_DECAY)
            .max(policy::USUAL_WORK_PER_CUT);
        None
    }

    /// Whether passes come often enough for fragments to pay, in a sparse graph with memory to spare.
    fn wants_fragments(&self, repair: &ForestRepair<'_>) -> bool {
        let vertices = repair.vertices();
        let trees = repair.forest.components().counts().count;
        let spare_edges = (repair.edges.count()).saturating_sub(u64::from(vertices - trees));
        let updates = Fragments::most_changes(vertices) / policy::FRAGMENT_CHANGES_PER_UPDATE;
        let passes = repair.context.tuning().passes_per_fragments;
        self.updates_since_pass.saturating_mul(passes) <= updates
            && spare_edges <= 2 * u64::from(vertices)
            && Fragments::bytes_for(vertices, spare_edges)
                <= repair.budget().grant(claims::FRAGMENTS)
    }

    fn learn(&mut self, work_per_cut: u64) {
        self.work_per_cut = self.work_per_cut.midpoint(work_per_cut);
    }

    /// Joins the pieces of a forest without weights by local search. Returns false if it gives up.
    fn rejoin_by_search(&mut self, repair: &mut ForestRepair<'_>, pieces: &Pieces) -> Result<bool> {
        let Some(budget) = self.search_budget(repair, pieces.cuts()) else {
            return Ok(false);
        };
        let neighbours = repair.edges.both_directions(repair.budget())?;
        let names = StoredNameOrder(repair.names);
        let work = local_search::rejoin(repair.forest, pieces, &neighbours, &names, budget)?;
        self.learn(work.unwrap_or(budget.saturating_mul(2)) / pieces.cuts() as u64);
        Ok(work.is_some())
    }
}

/// Whether [`rejoin_by_pass`] fits the memory. If not, a new forest is found out of core.
fn pass_fits(repair: &ForestRepair<'_>) -> bool {
    repair.holds_vertices(if repair.is_weighted() {
        per_vertex::MSF
    } else {
        per_vertex::REPLACEMENT_PASS
    })
}

/// Joins the pieces by a sweep over all vertices and a pass over all edges.
fn rejoin_by_pass(repair: &mut ForestRepair<'_>, pieces: &Pieces) -> Result<()> {
    let graph = repair.edges.graph("replacement edges");
    let names = StoredNameOrder(repair.names);
    if !repair.is_weighted() {
        return rooting::replacement_pass::rejoin(repair.forest, pieces, &graph, &names);
    }
    let buffer_edges = graph.solver(repair.budget()).filter_kruskal_buffer()?;
    let ranks = repair.names.ranks()?;
    let ranks = NameRanks::new(ranks.as_deref());
    msf::replacement_pass::rejoin(repair.forest, pieces, &graph, &names, ranks, buffer_edges)
}

/// Whether a new forest is cheaper than so many changes to the old one, and fits the memory.
fn prefers_new_forest(repair: &ForestRepair<'_>, changes: usize) -> bool {
    let changes = changes as u64;
    if changes * repair.context.tuning().vertices_per_change <= u64::from(repair.vertices()) {
        return false;
    }
    let _batch = (repair.memory).reserve_bytes("Borůvka's batch", changes * BORUVKA_BYTES_PER_EDGE);
    repair.holds_vertices(per_vertex::BORUVKA)
}
