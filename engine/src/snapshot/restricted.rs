//! A graph with all its vertices and only some of its edges: those within a threshold, and perhaps only
//! those inside clusters of a limited size.
//!
//! Its forest is the whole graph's without some edges, so that and the components take no pass. Its
//! edges are copied to a scratch shard once they are needed, and every table then works as ever.

use spinney_base::edge::undirected;
use spinney_base::{ComponentCounts, CostLimit, Edge, EdgeBuf, ExactSum, Result, Weight, parallel};
use spinney_kernels::components::record_counts::RecordCounts;
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::{ForestColumns, StoredForest};
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeCursor, EdgeSet, write_selection};
use spinney_storage::multiset::{Copies, Counted};
use spinney_storage::scratch::{Spool, gather, scatter, sort};
use spinney_storage::state::PagedColumn;

use super::view::Snapshot;
use crate::clusters::cost_limit;
use crate::external::columns::{self, Indexes, keep};
use crate::external::{ResolvedGroups, SpooledNameOrder, linkage};
use crate::keys::count_records;
use crate::observer::Unit;
use crate::runtime::Workspace;
use crate::summary::{Summary, TotalWeight};

/// Which edges a snapshot sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Restriction {
    pub limit: CostLimit,
    /// While a cluster has more vertices than this, its worst forest edge is cut. Only tables of
    /// clusters set it.
    pub max_size: Option<u32>,
}

impl Restriction {
    pub const NONE: Restriction = Restriction {
        limit: CostLimit::ANY,
        max_size: None,
    };
}

/// The cluster of both ends of each edge in turn, and where each chunk of the edges starts among them.
struct EndClusters {
    clusters: Spool<u32>,
    starts: Vec<u64>,
}

impl Snapshot {
    /// The graph with all its vertices, and only the edges that weigh no more than `threshold`, or no less
    /// if weights are similarities. It warns if there are no weights. Nothing is computed until it is
    /// needed.
    pub fn at_threshold(&self, threshold: impl Into<Weight>) -> Result<Snapshot> {
        let limit = cost_limit(self.context(), self.facts().weighting, threshold.into())?;
        Ok(self.restricted_to(Restriction {
            limit: limit.min(self.limit()),
            ..self.restriction()
        }))
    }

    /// Runs the steps that make a part, as a phase.
    fn derive<T: Send>(
        &self,
        name: &str,
        steps: impl FnOnce(&Workspace<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        let work = self.workspace("a threshold")?;
        self.context().run(|| work.phase(name, || steps(&work)))
    }

    /// The whole forest's edges that are within the threshold, each from the child.
    fn forest_edges_within(&self, work: &Workspace<'_>) -> Result<Spool<Edge>> {
        let limit = self.limit();
        let mut kept = work.scratch.writer();
        columns::forest_edges(&work.scratch, self.whole_forest()?, |edge| {
            if limit.admits(edge.cost) {
                kept.push(edge)
            } else {
                Ok(())
            }
        })?;
        kept.finish()
    }

    /// Its forest's edges, each from the child, in the order of the children.
    pub(super) fn forest_edges(&self, work: &Workspace<'_>) -> Result<Spool<Edge>> {
        if self.restriction().max_size.is_none() {
            return self.forest_edges_within(work);
        }
        let mut kept = work.scratch.writer();
        columns::forest_edges(&work.scratch, self.forest()?, |edge| kept.push(edge))?;
        kept.finish()
    }

    /// In order, the children whose edges must go for no cluster to pass `max_size`. Those are the edges
    /// that make a larger one in the single-linkage tree.
    fn cuts_for_size(&self, work: &Workspace<'_>, max_size: u32) -> Result<Spool<u32>> {
        let edges = self.forest_edges_within(work)?;
        let ranks =
            SpooledNameOrder::new(&work.scratch, self.names()?)?.rank_ends(edges.clone())?;
        let merges = linkage::merges(&work.scratch, edges, ranks, self.vertices())?;
        let cuts =
            merges.filter_map(|_, merge| Ok((merge.size > max_size).then_some(merge.child)))?;
        sort(&work.scratch, cuts)
    }

    pub(super) fn restricted_forest(&self) -> Result<StoredForest<PagedColumn>> {
        let whole = self.whole_forest()?;
        self.derive("cutting the forest", |work| {
            let scratch = &work.scratch;
            let mut cuts = match self.restriction().max_size {
                Some(max_size) => self.cuts_for_size(work, max_size)?,
                None => scratch.spool(&[])?,
            }
            .into_reader();
            let mut within = self.forest_edges_within(work)?.into_reader();
            let parent =
                columns::copy(scratch, &Indexes(self.vertices().into()))?.map(|_, v| {
                    if within.remaining() == 0 || within.peek()?.u != v {
                        return Ok(v);
                    }
                    let parent = within.take()?.v;
                    if cuts.remaining() > 0 && cuts.peek()? == v {
                        return cuts.take();
                    }
                    Ok(parent)
                })?;
            let own = ForestColumns {
                parent,
                cost_low: columns::copy(scratch, &whole.columns().cost_low)?,
                cost_high: columns::copy(scratch, &whole.columns().cost_high)?,
            };
            let own = keep(own.into_array(), &self.stored().memory.columns)?;
            Ok(StoredForest::new(
                ForestColumns::from_array(own),
                whole.is_weighted(),
            ))
        })
    }

    /// Each component's group has the number of its label.
    pub(super) fn restricted_components(&self) -> Result<StoredComponents<PagedColumn>> {
        self.derive("components", |work| {
            let scratch = &work.scratch;
            let limit = &self.stored().memory.columns;
            let order = SpooledNameOrder::new(scratch, self.names()?)?;
            let label_ranks = order.label_ranks(self.forest_edges(work)?)?;
            let labels = order.vertices_at(order.by_vertex(label_ranks)?)?;
            let count_member = |size: &mut u32, _: &u32| *size += 1;
            let size = scatter(
                scratch,
                labels.clone(),
                labels.len(),
                0,
                |&label| label,
                count_member,
            )?;
            let mut counts = ComponentCounts::default();
            size.clone().for_each_chunk(|sizes| {
                counts = counts.combine(ComponentCounts::of(sizes));
                Ok(())
            })?;
            let own_index = columns::copy(scratch, &Indexes(labels.len()))?;
            let groups = GroupColumns {
                member: labels.map(|_, label| Ok(label + 1))?,
                link: own_index.clone(),
                size,
                representative: own_index,
            };
            let groups = GroupColumns::from_array(keep(groups.into_array(), limit)?);
            let mut components = StoredComponents::new(groups, counts);
            if self.has_keys() {
                let counted = count_records(scratch, &components.groups, self.names()?)?;
                let [by_group] = keep([counted.by_group], limit)?;
                components.records = Some(RecordCounts::new(by_group, counted.most));
            }
            Ok(components)
        })
    }

    fn end_clusters(&self, plan: &ChunkPlan<'_>) -> Result<EndClusters> {
        let components = self.components()?;
        self.derive("finding edges' clusters", |work| {
            let mut ends = work.scratch.writer::<u32>();
            let mut starts = Vec::new();
            let read = |scanner: &mut ChunkScanner, chunk| scanner.collect(plan, chunk, false);
            parallel::ordered(plan.chunks(), ChunkScanner::default, read, |edges| {
                starts.push(ends.count());
                (edges.batch().edges()).try_for_each(|edge| ends.extend(&[edge.u, edge.v]))
            })?;
            let by_vertex = ResolvedGroups::new(&work.scratch, &components.groups)?.groups()?;
            Ok(EndClusters {
                clusters: gather(&work.scratch, &by_vertex, ends.finish()?)?,
                starts,
            })
        })
    }

    pub(super) fn restricted_edges(&self) -> Result<EdgeSet> {
        let context = self.context();
        let whole = self.whole_edges()?;
        let plan = ChunkPlan::new(whole, context.tuning().sizes.chunk_edges)?;
        let max_size = self.restriction().max_size;
        let inside = max_size.map(|_| self.end_clusters(&plan)).transpose()?;
        let phase = context.phase("selecting edges", Some(self.facts().edges), Unit::Edges);
        let select = |chunk: usize, edges: EdgeBuf| {
            let edges = edges.batch();
            let mut clusters = Vec::new();
            if let Some(inside) = &inside {
                let start = inside.starts[chunk];
                clusters = inside
                    .clusters
                    .read(start..start + 2 * edges.len() as u64)?;
            }
            let mut kept = EdgeBuf::default();
            for (i, edge) in edges.edges().enumerate() {
                if self.limit().admits(edge.cost) && clusters.get(2 * i) == clusters.get(2 * i + 1)
                {
                    kept.push(edge, whole.weighting.weighted());
                }
            }
            phase.advance(edges.len() as u64)?;
            Ok(kept)
        };
        let folder = context.folder.transient();
        let shard = context.run(|| write_selection(&plan, &folder, &|_| Ok(()), select))?;
        Ok(EdgeSet::from_shard(shard, whole.vertices))
    }

    pub(super) fn restricted_copies(&self) -> Result<Option<Copies>> {
        let Some(whole) = self.whole_copies()? else {
            return Ok(None);
        };
        let edges = self.edges()?;
        self.derive("selecting parallel edges", |work| {
            let mut cursor = EdgeCursor::default();
            let mut kept = work.scratch.writer();
            for extra in whole.scan()? {
                let Counted { item, count } = extra?;
                let [key, cost] = item;
                if self.limit().admits(cost) && cursor.get(edges, key)?.is_some() {
                    (0..count).try_for_each(|_| kept.push(item))?;
                }
            }
            let folder = self.context().folder.transient();
            Copies::write(&folder, &work.scratch, kept.finish()?).map(Some)
        })
    }

    /// The cost of an edge that it sees, without a pass.
    pub(super) fn edge_cost(&self, u: u32, v: u32, cursor: &mut EdgeCursor) -> Result<Option<u64>> {
        let cost = cursor.get(self.whole_edges()?, undirected(u, v))?;
        Ok(cost.filter(|&cost| self.limit().admits(cost)))
    }

    /// The number of its edges, with every copy.
    pub(super) fn edges_with_copies(&self) -> Result<u64> {
        if !self.is_restricted() {
            return Ok(self.facts().edges_with_copies());
        }
        let mut edges = self.edge_count()?;
        if let Some(copies) = self.copies()? {
            for extra in copies.scan()? {
                edges += extra?.count as u64;
            }
        }
        Ok(edges)
    }

    /// Puts its own numbers in the whole graph's summary, but for biconnectivity, which is left to find.
    pub(super) fn recount(&self, summary: &mut Summary) -> Result<()> {
        let weighting = self.facts().weighting;
        let counts = self.facts().without_removed(self.components()?.counts());
        summary.components = counts.count.into();
        summary.largest_component = counts.largest.into();
        // Records have no weights, so a threshold that restricts them leaves no edge.
        if self.has_keys() {
            summary.components = summary.vertices;
        }
        let mut total = ExactSum::default();
        self.derive("weighing the forest", |work| {
            self.forest_edges(work)?.for_each(|_, edge| {
                total.add(weighting.weight(edge.cost), 1);
                Ok(())
            })
        })?;
        summary.msf_weight = TotalWeight::of(&total, weighting);
        summary.edges = self.edges_with_copies()?;
        summary.biconnectivity = None;
        Ok(())
    }
}
