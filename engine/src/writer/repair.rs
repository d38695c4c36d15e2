//! Applies a batch's net effect to the edges, the forest, the components and the blocks.
//!
//! An edge whose weight changes is taken out and put back, unless it is in the forest and gets
//! lighter. Cuts are mended first, over the old edges alone, because only then is the rest of the
//! forest known to be minimal. Inserts follow, and need no edge but their own.

use spinney_base::edge::{ends, key, undirected};
use spinney_base::{Edge, Scale};
use spinney_kernels::order::Ranks;
use spinney_kernels::repair::{Pieces, ROW_WORK, Sweep};
use spinney_storage::edges::Change;

use super::Writer;
use super::mirror::BothWays;
use super::net::Net;
use crate::driver::Graph;
use crate::version::NameOrder;
use crate::{Algorithm, Result, solve};

/// Measured costs, in the units of [`ROW_WORK`].
const PASS_WORK_AN_EDGE: f64 = 1.5;
const SWEEP_WORK_A_VERTEX: u64 = 6;
/// The usual size of the small side of a cut.
const PIECE_VERTICES: u64 = 24;

impl Writer {
    pub(super) fn repair(&mut self, net: &Net, algorithm: Algorithm) -> Result<()> {
        self.widen(net.scale)?;
        for name in &net.names {
            self.names.push(name);
            self.spanning.add_vertex()?;
            self.blocks.iter_mut().try_for_each(|(blocks, _)| blocks.add_vertex())?;
        }
        [Some(&mut self.edges), self.mirror.as_mut()]
            .into_iter()
            .flatten()
            .for_each(|set| set.vertices = self.names.count());

        if algorithm == Algorithm::Recompute || algorithm.roots().is_some() {
            self.record(net.changes.iter().copied());
            return self.start_over(net, algorithm);
        }
        self.pipeline = None;

        let mut moved: Vec<Edge> = Vec::new();
        for (&edge, &lowered) in net.updated.iter().zip(&net.lowered) {
            if !(lowered && self.spanning.lighten(edge)?) {
                moved.push(edge);
            }
        }
        self.record(net.deleted.iter().chain(&moved).map(|edge| (undirected(edge.u, edge.v), None)));
        let pieces = self.spanning.cut(net.deleted.iter().chain(&moved))?;
        match algorithm.choices() {
            _ if pieces.cuts() == 0 => {}
            Some(choices) => self.join_oriented(choices, None)?,
            None => self.rejoin(&pieces)?,
        }

        if let Some((mut blocks, since)) = self.blocks.take()
            && blocks.delete(&net.deleted)?
        {
            blocks.insert(&net.inserted, &moved, &self.spanning.components.groups)?;
            self.blocks = Some((blocks, since));
        }
        moved.extend(&net.inserted);
        match algorithm.choices() {
            _ if moved.is_empty() => {}
            Some(choices) => self.join_oriented(choices, Some(&moved))?,
            None if algorithm == Algorithm::RcTree => self.insert_by_contraction(&moved)?,
            None => self.spanning.insert(&moved, &NameOrder(&self.names), None)?,
        }
        self.record(net.changes.iter().copied().filter(|change| change.1.is_some()));
        Ok(())
    }

    fn record(&mut self, changes: impl Iterator<Item = Change>) {
        for (edge, cost) in changes {
            self.edges.recent.insert(edge, cost);
            if let (Some(mirror), (u, v)) = (&mut self.mirror, ends(edge)) {
                mirror.recent.insert(key(v, u), cost);
            }
        }
    }

    /// Restates the costs in memory once integers give way to doubles. Shards keep their own scale.
    fn widen(&mut self, scale: Scale) -> Result<()> {
        let old = self.edges.scale;
        if scale == old {
            return Ok(());
        }
        for set in [Some(&mut self.edges), self.mirror.as_mut()].into_iter().flatten() {
            set.recent.values_mut().flatten().for_each(|cost| *cost = scale.convert(old, *cost));
            set.scale = scale;
        }
        self.pipeline = None;
        self.spanning.rescale(scale)
    }

    /// Searches locally if that is likely to be cheaper than a sweep, and until it has cost as much.
    fn rejoin(&mut self, pieces: &Pieces) -> Result<()> {
        let (store, cuts, weighted) = (self.store.clone(), pieces.cuts() as u64, self.edges.scale.weighted());
        let (context, vertices, edges) = (&store.0.context, u64::from(self.edges.vertices), self.facts.edges);
        let pass = (PASS_WORK_AN_EDGE * edges as f64) as u64;
        // With weights every row of a small piece is read, which a sweep does much faster than a search.
        let most_rows =
            context.tuning().most_rows.unwrap_or(pass / (ROW_WORK + edges / vertices)) * u64::from(weighted);
        let rows_may_do = cuts * PIECE_VERTICES < most_rows;
        let sweep = SWEEP_WORK_A_VERTEX * vertices + if rows_may_do { 0 } else { pass };
        let budget = context.tuning().search_budget.unwrap_or(sweep);
        let usual = ROW_WORK * if weighted { PIECE_VERTICES } else { 2 };
        let search = cuts.saturating_mul(self.work_a_cut.unwrap_or(usual)) < budget;
        if search || rows_may_do {
            self.open_mirror()?;
        }
        let (rows, names) =
            (self.mirror.as_ref().map(|mirror| BothWays(&self.edges, mirror)), NameOrder(&self.names));
        if let Some(rows) = rows.as_ref().filter(|_| search) {
            let work = self.spanning.rejoin_locally(pieces, rows, &names, budget)?;
            let a_cut = work.unwrap_or(budget.saturating_mul(2)) / cuts;
            self.work_a_cut = Some(self.work_a_cut.unwrap_or(usual).midpoint(a_cut));
            if work.is_some() {
                return Ok(());
            }
        } else {
            // The graph changes, so searches are tried again now and then.
            self.work_a_cut = self.work_a_cut.map(|work| (work - work / 32).max(usual));
        }

        let (graph, budget) = (Graph::new(context, &self.edges, edges, "replacement edges"), self.budget());
        let (ranks, room) = match weighted {
            true => (self.names.ranks()?, solve::msf_room(&graph, budget)?),
            false => (None, budget.require(self.edges.vertices, 16, "a repair").map(|()| 0)?),
        };
        let rows = rows.as_ref().map(|rows| (rows, most_rows as usize));
        self.spanning.rejoin_by_sweep(
            pieces,
            &names,
            Sweep { graph: &graph, rows, ranks: Ranks(ranks.as_deref()), room },
        )
    }
}
