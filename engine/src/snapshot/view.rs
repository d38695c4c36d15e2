//! A snapshot: one version's parts, each built when it is first needed.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use spinney_base::{Array, CostLimit, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::stored_forest::StoredForest;
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{Manifest, VersionFacts};
use spinney_storage::multiset::Copies;
use spinney_storage::names::VertexNames;
use spinney_storage::state::{PagedColumn, VertexSet};

use super::lazy::Lazy;
use super::members::MemberIndex;
use super::one_component::ChosenVertices;
use super::restricted::Restriction;
use crate::external::{ResolvedGroups, Slices, bridges};
use crate::ids::StoredIds;
use crate::rules::Overrules;
use crate::runtime::{Context, MemoryPool, Workspace, per_vertex};
use crate::solve::mirrors::{BothDirections, CursorPool, Mirrors};
use crate::solve::{NewBlocks, StoredGraph};
use crate::summary::{BlockCounts, Summary};
use crate::supply::Supply;
use crate::version::{self, Version};
use crate::writer::ChangedGraph;

/// The parts that a restriction leaves as they are.
#[derive(Default)]
pub(super) struct VertexParts {
    pub names: Lazy<VertexNames>,
    pub removed: Lazy<VertexSet>,
    pub ranks: Lazy<Option<Array<u32>>>,
}

/// The parts that follow from the edges.
#[derive(Default)]
pub(super) struct EdgeParts {
    pub forest: Lazy<StoredForest<PagedColumn>>,
    pub components: Lazy<StoredComponents<PagedColumn>>,
    pub edges: Lazy<EdgeSet>,
    pub copies: Lazy<Option<Copies>>,
    pub mirror: Lazy<EdgeSet>,
    pub blocks: Lazy<BlockCutForest<PagedColumn>>,
    pub members: Lazy<MemberIndex>,
    pub ids: Lazy<Option<StoredIds>>,
    pub id_index: Lazy<PagedColumn>,
    pub overrules: Lazy<Overrules>,
    /// The passes that have been made for lack of a mirror.
    pub passes_for_mirror: AtomicU32,
    /// The scans that have been made for lack of `members`.
    pub scans_for_members: AtomicU32,
    /// The scans that have been made for lack of `id_index`.
    pub scans_for_ids: AtomicU32,
}

/// A stored version, and what has been built of it.
pub(super) struct HeldParts {
    pub version: Version,
    pub vertices: VertexParts,
    pub edges: EdgeParts,
}

/// One version of a store. It reads straight off the mapped files, and checks what it touches.
///
/// Vertices are named as in the input; an unknown one is an error of the kind
/// [`crate::ErrorKind::NotFound`]. A clone is cheap, and shares all that has been read.
#[derive(Clone)]
pub struct Snapshot {
    context: Arc<Context>,
    version: Arc<Version>,
    /// The version's own, unless this is a what-if.
    facts: VersionFacts,
    /// Whether it is the version after some updates that are not stored.
    is_what_if: bool,
    stored_summary: Summary,
    vertex_parts: Arc<VertexParts>,
    /// The parts of the graph with all its edges.
    whole_parts: Arc<EdgeParts>,
    /// Which edges it sees. The facts and the stored summary are still those of all.
    restriction: Restriction,
    /// The parts of the graph with those edges.
    parts: Arc<EdgeParts>,
    /// While a table of one component is made, the vertices that have rows.
    chosen: Option<Arc<ChosenVertices>>,
    supply: Option<Supply>,
}

impl Snapshot {
    pub(crate) fn open(context: &Arc<Context>, at: Option<&str>) -> Result<Snapshot> {
        version::with_manifest(&context.folder, |manifest| {
            Snapshot::of(context, manifest, at)
        })
    }

    pub(super) fn of(
        context: &Arc<Context>,
        manifest: &Manifest,
        at: Option<&str>,
    ) -> Result<Snapshot> {
        let version = Version::open(context, manifest, version::resolve(manifest, at)?)?;
        let parts = HeldParts {
            version,
            vertices: VertexParts::default(),
            edges: EdgeParts::default(),
        };
        Ok(Snapshot::of_parts(context, manifest, parts))
    }

    pub(super) fn of_parts(
        context: &Arc<Context>,
        manifest: &Manifest,
        held: HeldParts,
    ) -> Snapshot {
        let version = held.version;
        let parts = Arc::new(held.edges);
        Snapshot {
            context: context.clone(),
            stored_summary: Summary::of(version.number, &version.facts, manifest, manifest.bytes()),
            facts: version.facts.clone(),
            version: Arc::new(version),
            is_what_if: false,
            vertex_parts: Arc::new(held.vertices),
            whole_parts: parts.clone(),
            restriction: Restriction::NONE,
            parts,
            chosen: None,
            supply: None,
        }
    }

    /// Its parts, if it is a whole stored version and no clone shares them.
    pub(super) fn into_parts(self) -> Option<HeldParts> {
        drop(self.parts);
        Some(HeldParts {
            version: Arc::into_inner(self.version).filter(|_| !self.is_what_if)?,
            vertices: Arc::into_inner(self.vertex_parts)?,
            edges: Arc::into_inner(self.whole_parts)?,
        })
    }

    /// A snapshot of what this one's version has been changed into.
    pub(super) fn changed_to(&self, graph: ChangedGraph) -> Snapshot {
        let bytes = self.stored_summary.bytes_on_disk;
        let parts = Arc::new(EdgeParts {
            forest: Lazy::given(graph.forest),
            components: Lazy::given(graph.components),
            edges: Lazy::given(graph.edges),
            copies: Lazy::given(Some(graph.copies)),
            blocks: Lazy::given(graph.blocks),
            ids: Lazy::given(Some(graph.ids)),
            overrules: Lazy::given(graph.overrules),
            ..EdgeParts::default()
        });
        let whole = Snapshot {
            context: self.context.clone(),
            version: self.version.clone(),
            stored_summary: Summary::with_tags(self.version(), &graph.facts, Vec::new(), bytes),
            facts: graph.facts,
            is_what_if: true,
            vertex_parts: Arc::new(VertexParts {
                names: Lazy::given(graph.names),
                removed: Lazy::given(graph.removed),
                ..VertexParts::default()
            }),
            whole_parts: parts.clone(),
            restriction: Restriction::NONE,
            parts,
            chosen: None,
            supply: self.supply.clone(),
        };
        whole.restricted_to(self.restriction)
    }

    /// The same graph with another restriction.
    pub(super) fn restricted_to(&self, restriction: Restriction) -> Snapshot {
        let parts = match restriction {
            Restriction::NONE => self.whole_parts.clone(),
            _ if restriction == self.restriction => self.parts.clone(),
            _ => Arc::default(),
        };
        Snapshot {
            restriction,
            parts,
            ..self.clone()
        }
    }

    /// The same graph, in which a vertex is *cut off* by a loss if it reached a source before, reaches none after, and is not
    /// itself lost. That holds for its weak points, its outages and its report, and for the snapshots that are made from it.
    #[must_use]
    pub fn with_supply(&self, supply: &Supply) -> Snapshot {
        Snapshot {
            supply: Some(supply.clone()),
            ..self.clone()
        }
    }

    pub(super) fn supply(&self) -> Option<&Supply> {
        self.supply.as_ref()
    }

    /// The same graph, whose tables have rows for these vertices alone.
    pub(super) fn showing(&self, chosen: ChosenVertices) -> Snapshot {
        Snapshot {
            chosen: Some(Arc::new(chosen)),
            ..self.clone()
        }
    }

    /// The same graph, whose tables have rows for all its vertices.
    pub(super) fn with_all_rows(&self) -> Snapshot {
        Snapshot {
            chosen: None,
            ..self.clone()
        }
    }

    pub(super) fn chosen(&self) -> Option<&ChosenVertices> {
        self.chosen.as_deref()
    }

    /// The same graph with all its edges.
    pub(super) fn whole(&self) -> Snapshot {
        self.restricted_to(Restriction::NONE)
    }

    pub(super) fn restriction(&self) -> Restriction {
        self.restriction
    }

    pub(super) fn is_restricted(&self) -> bool {
        self.restriction != Restriction::NONE
    }

    /// The costs of the edges that it sees.
    pub(super) fn limit(&self) -> CostLimit {
        self.restriction.limit
    }

    pub(super) fn parts(&self) -> &EdgeParts {
        &self.parts
    }

    /// The version's number.
    pub fn version(&self) -> u64 {
        self.version.number
    }

    /// Whether weights are similarities. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn is_maximum(&self) -> bool {
        self.facts().weighting.maximum
    }

    /// The version in numbers. Biconnectivity is computed if it is not stored, which takes a pass,
    /// unless [`crate::Options::no_bcc`] leaves it out.
    pub fn summary(&self) -> Result<Summary> {
        let mut summary = self.counts_alone()?;
        if self.context.options.no_bcc {
            summary.biconnectivity = None;
        } else if summary.biconnectivity.is_none() {
            summary.biconnectivity = Some(self.block_counts(self.blocks()?)?);
        }
        Ok(summary)
    }

    /// What is stored of the version with all its edges. It serves the server, and may change.
    #[doc(hidden)]
    pub fn stored_summary(&self) -> &Summary {
        &self.stored_summary
    }

    /// The counts of blocks that were found from this graph's edges.
    pub(super) fn block_counts(&self, blocks: &BlockCutForest<PagedColumn>) -> Result<BlockCounts> {
        let count =
            || bridges::count_doubled(&self.context, &self.memory_pool(), blocks, self.copies()?);
        Ok(BlockCounts::of(blocks.counts(), self.context.run(count)?))
    }

    pub(super) fn context(&self) -> &Arc<Context> {
        &self.context
    }

    /// The stored version, which a what-if differs from.
    pub(super) fn stored(&self) -> &Version {
        &self.version
    }

    pub(super) fn is_what_if(&self) -> bool {
        self.is_what_if
    }

    /// Reserves, for a whole job, the changes since this version's checkpoint.
    pub(super) fn reserve_changes(&self, memory: &MemoryPool) {
        match self.is_what_if || self.is_restricted() {
            true => self.version.reserve_most_changes(memory),
            false => self.version.reserve_changes(memory),
        }
    }

    /// The memory for a new job, in which what this snapshot holds is reserved.
    pub(super) fn memory_pool(&self) -> MemoryPool {
        let memory = self.context.memory_pool();
        self.reserve_changes(&memory);
        if self.chosen.is_some() {
            (memory.reserve_bytes("chosen vertices", ChosenVertices::bytes(self.vertices())))
                .keep();
        }
        memory
    }

    /// Scratch space for a new job, which a refusal calls `what`.
    pub(super) fn workspace(&self, what: &str) -> Result<Workspace<'_>> {
        self.context.budget().require_bytes(0, what)?;
        Ok(Workspace::new(&self.context, &self.memory_pool()))
    }

    /// Distributes its components into slices, unless one is too large for a step of `step_bytes` a vertex.
    pub(super) fn slices<'a>(
        &self,
        work: &'a Workspace<'a>,
        step_bytes: u64,
    ) -> Result<Option<Slices<'a>>> {
        let components = self.components()?;
        if !Slices::can_hold(
            work.context,
            work.budget(),
            components.counts().largest,
            step_bytes,
        ) {
            return Ok(None);
        }
        work.phase("slicing vertices", || {
            let groups = ResolvedGroups::new(&work.scratch, &components.groups)?;
            Slices::new(work, groups.representatives()?, step_bytes)
        })
    }

    pub(super) fn facts(&self) -> &VersionFacts {
        &self.facts
    }

    /// The number of vertex indexes, those of removed vertices included.
    pub(super) fn vertices(&self) -> u32 {
        self.facts().vertices
    }

    pub(super) fn names(&self) -> Result<&VertexNames> {
        self.vertex_parts.names.get(|| self.version.names())
    }

    pub(super) fn removed(&self) -> Result<&VertexSet> {
        self.vertex_parts.removed.get(|| self.version.removed())
    }

    pub(super) fn ranks(&self) -> Result<NameRanks<'_>> {
        let ranks = self.vertex_parts.ranks.get(|| {
            let names = self.names()?;
            let added = u64::from(names.count() - names.sorted());
            if added > 0 || names.is_placed() {
                let memory = self.context.memory_pool();
                let _added = memory.reserve_bytes("added names", added * per_vertex::ADDED_NAME);
                memory
                    .budget()
                    .require(names.count(), per_vertex::RANKS, "the name order")?;
            }
            self.context.run(|| names.ranks())
        })?;
        Ok(NameRanks::new(ranks.as_deref()))
    }

    /// The forest of all the edges.
    pub(super) fn whole_forest(&self) -> Result<&StoredForest<PagedColumn>> {
        self.whole_parts.forest.get(|| self.version.forest())
    }

    pub(super) fn whole_components(&self) -> Result<&StoredComponents<PagedColumn>> {
        self.whole_parts
            .components
            .get(|| self.version.components())
    }

    /// The ids of the components of all the edges, if they have any.
    pub(super) fn stored_ids(&self) -> Result<Option<&StoredIds>> {
        Ok(self.whole_parts.ids.get(|| self.version.ids())?.as_ref())
    }

    /// The rules, and the edges that they hold back.
    pub(super) fn overrules(&self) -> Result<&Overrules> {
        self.whole_parts.overrules.get(|| self.version.overrules())
    }

    pub(super) fn whole_edges(&self) -> Result<&EdgeSet> {
        self.whole_parts.edges.get(|| self.version.edges())
    }

    pub(super) fn whole_copies(&self) -> Result<Option<&Copies>> {
        Ok(self
            .whole_parts
            .copies
            .get(|| self.version.copies())?
            .as_ref())
    }

    pub(super) fn forest(&self) -> Result<&StoredForest<PagedColumn>> {
        if !self.is_restricted() {
            return self.whole_forest();
        }
        self.parts.forest.get(|| self.restricted_forest())
    }

    pub(super) fn components(&self) -> Result<&StoredComponents<PagedColumn>> {
        if !self.is_restricted() {
            return self.whole_components();
        }
        self.parts.components.get(|| self.restricted_components())
    }

    pub(super) fn edges(&self) -> Result<&EdgeSet> {
        if !self.is_restricted() {
            return self.whole_edges();
        }
        self.parts.edges.get(|| self.restricted_edges())
    }

    /// The number of its edges, not counting extra copies.
    pub(super) fn edge_count(&self) -> Result<u64> {
        if !self.is_restricted() {
            return Ok(self.facts.edges);
        }
        Ok(self.edges()?.layers[0].entries)
    }

    /// The extra copies of its edges, if the store is parallel.
    pub(super) fn copies(&self) -> Result<Option<&Copies>> {
        if !self.is_restricted() {
            return self.whole_copies();
        }
        Ok(self.parts.copies.get(|| self.restricted_copies())?.as_ref())
    }

    /// Whether [`Snapshot::mirror`] has little to sort.
    pub(super) fn has_mirror(&self) -> Result<bool> {
        let stored = Mirrors::new(&self.version.mirror_files);
        Ok(self.whole_parts.mirror.is_built() || stored.has_base_of(self.whole_edges()?))
    }

    /// All the edges with their ends swapped. What the store lacks of that is sorted into scratch files.
    pub(super) fn mirror(&self) -> Result<&EdgeSet> {
        self.whole_parts.mirror.get(|| {
            let folder = self.context.folder.transient();
            let edges = self.whole_edges()?;
            let mut mirrors = Mirrors::for_reader(&folder, &self.version.mirror_files, edges);
            let budget = self.memory_pool().budget();
            (self.context).run(|| mirrors.reflect(&self.context, &folder, edges, budget))
        })
    }

    /// Each vertex's row of all the edges, whatever the threshold.
    pub(super) fn both_directions<'a>(
        &'a self,
        cursors: Option<&'a CursorPool>,
    ) -> Result<BothDirections<'a>> {
        Ok(BothDirections {
            upward: self.whole_edges()?,
            downward: self.mirror()?,
            cursors,
        })
    }

    /// The edges for a pass, which the progress display calls `purpose`.
    pub(super) fn graph<'a>(&'a self, purpose: &'a str) -> Result<StoredGraph<'a>> {
        Ok(StoredGraph::new(
            &self.context,
            self.edges()?,
            self.edge_count()?,
            purpose,
        ))
    }

    /// The stored blocks, or else those that a pass finds.
    pub(super) fn blocks(&self) -> Result<&BlockCutForest<PagedColumn>> {
        self.parts.blocks.get(|| {
            if !self.is_what_if
                && !self.is_restricted()
                && let Some(stored) = self.version.blocks()?
            {
                return Ok(stored.forest);
            }
            self.context.run(|| self.find_blocks())
        })
    }

    fn find_blocks(&self) -> Result<BlockCutForest<PagedColumn>> {
        // A restriction's components are not known, so the pass finds their size.
        let largest = if self.is_restricted() {
            0
        } else {
            self.facts.components.largest
        };
        let found = NewBlocks::find(
            &self.graph("blocks")?,
            self.forest()?,
            largest,
            &self.memory_pool(),
        )?;
        found.into_forest(&self.version.memory.columns)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("path", &self.context.folder.path())
            .field("version", &self.version())
            .finish_non_exhaustive()
    }
}
