//! Applies a batch's net effect to the edges, the forest, the components and the blocks.
//!
//! An edge whose weight changes is taken out and put back, unless it is in the forest and gets
//! lighter. Cuts are mended first, over the old edges alone, because only then is the rest of the
//! forest known to be minimal. Inserts follow, and need no edge but their own.

use spinney_base::edge::{ends, key, undirected};
use spinney_base::{Edge, Scale};
use spinney_kernels::order::Ranks;
use spinney_kernels::repair::{Pieces, ROW_WORK};
use spinney_storage::edges::Change;

use super::Writer;
use super::mirror::BothWays;
use super::net::Net;
use crate::driver::Graph;
use crate::version::NameOrder;
use crate::{Algorithm, Result, solve};

/// The work of a pass, in the units of [`ROW_WORK`], for each edge and for each vertex.
const PASS_WORK: [f64; 2] = [0.6, 6.0];
/// The least work that a local search takes for each cut.
const LEAST_WORK_A_CUT: u64 = 2 * ROW_WORK;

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

    /// Searches locally if that is likely to be cheaper than a pass, and until it has cost as much.
    fn rejoin(&mut self, pieces: &Pieces) -> Result<()> {
        let (store, cuts) = (self.store.clone(), pieces.cuts() as u64);
        let context = &store.0.context;
        let [an_edge, a_vertex] = PASS_WORK;
        let pass = an_edge * self.facts.edges as f64 + a_vertex * f64::from(self.edges.vertices);
        let budget = context.tuning().search_budget.unwrap_or(pass as u64);
        if cuts.saturating_mul(self.work_a_cut.max(LEAST_WORK_A_CUT)) < budget {
            self.open_mirror()?;
            let graph = BothWays(&self.edges, self.mirror.as_ref().unwrap_or(&self.edges));
            let work = self.spanning.rejoin_locally(pieces, &graph, &NameOrder(&self.names), budget)?;
            self.work_a_cut =
                work.map_or((budget / cuts).saturating_mul(2), |work| self.work_a_cut.midpoint(work / cuts));
            if work.is_some() {
                return Ok(());
            }
        } else {
            // The graph changes, so searches are tried again now and then.
            self.work_a_cut -= self.work_a_cut / 32;
        }

        let (graph, budget) =
            (Graph::new(context, &self.edges, self.facts.edges, "replacement edges"), self.budget());
        let (ranks, room) = match self.edges.scale.weighted() {
            true => (self.names.ranks()?, solve::msf_room(&graph, budget)?),
            false => (None, budget.require(self.edges.vertices, 16, "a repair").map(|()| 0)?),
        };
        self.spanning.rejoin_by_pass(pieces, &graph, &NameOrder(&self.names), Ranks(ranks.as_deref()), room)
    }
}
