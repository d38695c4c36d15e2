//! Makes a store: reads a graph into a shard, finds its results, and publishes version 0.

use spinney_base::records::RememberedColumns;
use spinney_base::{BiconnectivityCounts, ComponentCounts, ErrorKind, ExactSum, Result, error};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::biconnectivity::phem_bcc;
use spinney_kernels::components::stored::LabelledComponents;
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::SpanningForest;
use spinney_kernels::primitives::groups::{GroupColumns, StoredGroups};
use spinney_kernels::primitives::stored_forest::ForestColumns;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_storage::commit::{JOURNAL_START, JournalWriter, NewStore};
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{
    EdgeChanges, Generation, Lineage, Manifest, RestorePoint, Sections, StoredBlocks, VersionFacts,
};
use spinney_storage::multiset::{Copies, KeyHashes};
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::{Spool, gather};
use spinney_storage::state::{Checkpoint, VertexSet};

use super::collector::{Collector, Goal};
use super::common_keys;
use super::input::Input;
use super::placing::NewGraph;
use super::read::{EdgeTaker, read};
use super::stored_edges::StoredEdges;
use super::{two_way, unique_keys};
use crate::external::blocks::PreorderedForest;
use crate::external::columns::write_checkpoint;
use crate::external::results::{self, Request, SpooledForest, SpooledResults};
use crate::external::{RootedSpools, SpooledNameOrder, bridges};
use crate::ids::{FirstIds, Labels};
use crate::in_memory;
use crate::keys::store_record_counts;
use crate::numbered::SortedEdges;
use crate::options::IngestOptions;
use crate::rules::{KeyClasses, Overrules};
use crate::runtime::{Context, MemoryPool, Workspace, per_vertex};
use crate::solve::{NewBlocks, StoredGraph};

/// A new graph's results, in their files.
struct WrittenResults {
    components: Checkpoint,
    forest: Checkpoint,
    counts: ComponentCounts,
    total: ExactSum,
    blocks: Option<WrittenBlocks>,
}

struct WrittenBlocks {
    checkpoint: Checkpoint,
    counts: BiconnectivityCounts,
}

impl WrittenBlocks {
    fn write(work: &Workspace<'_>, found: NewBlocks, edges: &EdgeSet) -> Result<WrittenBlocks> {
        Ok(WrittenBlocks {
            counts: found.counts(),
            checkpoint: found.write(&work.context.folder, &work.scratch, edges.near)?,
        })
    }

    /// What the journal records of them.
    fn facts(
        &self,
        context: &Context,
        memory: &MemoryPool,
        copies: Option<&Copies>,
    ) -> Result<StoredBlocks> {
        let columns = BlockColumns::from_array(self.checkpoint.columns()?);
        let blocks = BlockCutForest::new(columns, self.counts);
        Ok(StoredBlocks {
            counts: self.counts,
            doubled_bridges: bridges::count_doubled(context, memory, &blocks, copies)?,
            since: 0,
        })
    }
}

/// Makes the store. If no file has an edge to tell by, `weighted_if_empty` says whether it has weights.
pub fn create_store(
    context: &Context,
    mut input: Input<'_>,
    how: &IngestOptions,
    weighted_if_empty: bool,
) -> Result<()> {
    let folder = &context.folder;
    let previous = previous_ids(&mut input, how)?;
    let store = NewStore::begin(folder)?;
    let memory = &context.memory_pool();
    let ReadGraph {
        stored: StoredEdges {
            names,
            edges,
            placing,
        },
        columns,
        left_out,
        held,
    } = store_edges(context, memory, input, how, weighted_if_empty)?;
    let SortedEdges {
        shard,
        extra_copies,
    } = edges;
    let extra_count = extra_copies.as_ref().map(Spool::len);
    let copies = extra_copies
        .map(|extra| store_copies(context, memory, extra))
        .transpose()?;
    let mut graph = NewGraph {
        names: VertexNames::new(names.clone(), None, names.count()),
        placement: None,
        shard,
        copies,
    };
    graph.place(context, memory, placing)?;
    let weighting = graph.shard.layout.weighting;
    let need = per_vertex::results(weighting.weighted(), !context.options.no_bcc);
    let results = if context.holds_vertices(memory.budget(), graph.names.count(), need) {
        solve_whole(context, memory, &mut graph)?
    } else {
        solve_out_of_core(context, memory, &mut graph)?
    };
    let NewGraph {
        names,
        placement,
        shard,
        copies,
    } = graph;

    let at_start = |files| RestorePoint {
        version: 0,
        offset: JOURNAL_START,
        files,
    };
    let mut manifest = Manifest::new(
        Generation::first(names.base_file(), placement),
        Lineage::fresh()?,
    );
    manifest.edges.push(at_start(vec![shard.identity()]));
    let mut state = vec![results.forest.identity(), results.components.identity()];
    let mut keys = None;
    if columns.id.is_some() {
        let work = Workspace::new(context, memory);
        let store = || store_record_counts(&work, &names, &results.components);
        let (file, facts) = work.phase("counting records", store)?;
        state.push(file);
        keys = Some(facts);
        manifest.left_out.push(at_start(left_out.files()));
    }
    if let Some(held) = held {
        let scratch = &Workspace::new(context, memory).scratch;
        let ends = gather(scratch, &names.vertices_by_entry(scratch)?, held)?;
        let overrules = Overrules::of_held(folder, scratch, ends)?;
        manifest.overrules.push(at_start(overrules.tuples.files()));
    }
    let mut last_id = None;
    if how.ids {
        let labels = Labels {
            groups: &StoredGroups::new(GroupColumns::from_array(results.components.columns()?)),
            names: &names,
            removed: &VertexSet::default(),
            has_keys: keys.is_some(),
        };
        let ids = FirstIds::write(&Workspace::new(context, memory), labels, previous)?;
        state.push(ids.checkpoint.identity());
        manifest.retired.push(at_start(ids.retired.files()));
        last_id = Some(ids.last);
    }
    manifest.state.push(at_start(state));
    manifest.remember(columns, how.read.max_group);
    manifest
        .copies
        .extend(copies.as_ref().map(|copies| at_start(copies.files())));
    let mut stored_blocks = None;
    if let Some(blocks) = &results.blocks {
        stored_blocks = Some(blocks.facts(context, memory, copies.as_ref())?);
        manifest
            .blocks
            .push(at_start(vec![blocks.checkpoint.identity()]));
    }
    let facts = VersionFacts {
        vertices: names.count(),
        edges: shard.entries,
        weighting,
        components: results.counts,
        total: results.total,
        blocks: stored_blocks,
        changes: EdgeChanges {
            inserted: shard.entries + extra_count.unwrap_or(0),
            deleted: 0,
            updated: 0,
        },
        removed: 0,
        extra_copies: extra_count,
        clock: None,
        is_timed: false,
        keys,
        last_id,
    };
    let mut journal = JournalWriter::create(folder)?;
    journal.append(0, &facts, Vec::new(), Sections::default())?;
    journal.sync(&mut manifest)?;
    context.check_interrupt()?;
    store.finish(&mut manifest)
}

/// The table of earlier ids, if there is one. It is looked for now, so that a wrong path fails before the work.
fn previous_ids<'a>(input: &mut Input<'a>, how: &IngestOptions) -> Result<Option<Input<'a>>> {
    let in_file = how.previous.as_ref().map(|path| Input::files([path]));
    let Some(previous) = input.previous.take().map(|table| *table).or(in_file) else {
        return Ok(None);
    };
    if !how.ids {
        let message = "<--previous> gives a store its first ids, so it needs <--ids>";
        return Err(error::new(ErrorKind::Input, message));
    }
    previous.require_files()?;
    Ok(Some(previous))
}

/// A new graph's names and edges in their files, and how they were read.
struct ReadGraph {
    stored: StoredEdges,
    columns: RememberedColumns,
    left_out: KeyHashes,
    /// The entries of the names at the ends of the edges that unique keys hold back, if any are.
    held: Option<Spool<u32>>,
}

fn store_edges(
    context: &Context,
    memory: &MemoryPool,
    input: Input<'_>,
    how: &IngestOptions,
    weighted_if_empty: bool,
) -> Result<ReadGraph> {
    if weighted_if_empty && how.read.id.is_some() {
        let message = "a store of records has no weights; make it without them, or drop <--key>";
        return Err(error::new(ErrorKind::Input, message));
    }
    let work = Workspace::new(context, memory);
    let goal = if how.parallel {
        Goal::ParallelStore
    } else {
        Goal::Store
    };
    let mut collector = Collector::new(&work, goal, how.maximum);
    collector.set_weighted(weighted_if_empty);
    let is_two_way = how.parallel && how.two_way;
    if is_two_way {
        collector.keep_directions();
    }
    let columns = read(context, input, how, &mut collector)?;
    if collector.looks_two_way() {
        context.warn(
            "most of the rows that repeat a pair are the reverse of another, and each is taken as an edge of its own; \
             if the file lists each link once in each direction, pass <--two-way>",
        )?;
    }

    let mut left_out = KeyHashes::default();
    let mut edges = 0;
    let mut held = None;
    let classes = KeyClasses::new(&columns.kinds);
    let (stored, counts) =
        if !is_two_way && how.read.max_group.is_none() && classes.unique_kinds == 0 {
            collector.into_stored()?
        } else {
            let weighting = collector.weighting();
            let (mut graph, counts) = collector.into_numbered()?;
            if let Some(max_group) = how.read.max_group {
                let pruned = work.phase("counting keys", || {
                    common_keys::prune(&work, graph, max_group)
                })?;
                left_out = KeyHashes::write(&context.folder, &work.scratch, pruned.left_out)?;
                edges = pruned.lost_edges;
                graph = pruned.graph;
            }
            if classes.unique_kinds > 0 {
                let admitted = work.phase("applying the rules", || {
                    unique_keys::admit(&work, graph, &classes)
                })?;
                let count = admitted.held.len() / 2;
                if count > 0 {
                    context.note(format_args!(
                    "edges that unique keys hold back: {count}; the table `conflicts` lists them"
                ));
                    held = Some(admitted.held);
                }
                edges += count;
                graph = admitted.graph;
            }
            if is_two_way {
                (graph, edges) = work.phase("pairing directions", || {
                    two_way::keep_one_direction(&work, graph, weighting)
                })?;
                context.note(format_args!(
                    "rows that list an edge in its other direction: {edges}"
                ));
            }
            (graph.into_stored(&work, weighting, how.parallel)?, counts)
        };
    edges += stored.edges.shard.entries + stored.edges.extra_copies.as_ref().map_or(0, Spool::len);
    let note = match columns.id {
        Some(_) => counts.note_for_records(edges),
        None => counts.note(edges),
    };
    if let Some(note) = note {
        context.note(note);
    }
    Ok(ReadGraph {
        stored,
        columns,
        left_out,
        held,
    })
}

fn store_copies(
    context: &Context,
    memory: &MemoryPool,
    extra_copies: Spool<[u64; 2]>,
) -> Result<Copies> {
    let work = Workspace::new(context, memory);
    work.phase("sorting parallel edges", || {
        Copies::write(&context.folder, &work.scratch, extra_copies)
    })
}

/// Writes each result as soon as it is found, so that its memory is free for the next. Indexes stand in
/// for names, since only vertices of one component are compared, until the graph is placed along its forest.
fn solve_whole(
    context: &Context,
    memory: &MemoryPool,
    new: &mut NewGraph,
) -> Result<WrittenResults> {
    let folder = &context.folder;
    let edge_count = new.shard.entries;
    let mut edges = new.edges();
    let graph = StoredGraph::new(context, &edges, edge_count, "spanning forest");
    let SpanningForest {
        mut components,
        forest,
    } = graph
        .solver(memory.budget())
        .spanning_forest(edges.weighting.weighted(), NameRanks::BY_INDEX)?;
    let total = in_memory::weigh(&forest, edges.weighting);

    let is_in_preorder = new.suits_forest(context)?;
    let mut ranks = None;
    let rooted = if is_in_preorder {
        drop(components);
        let rooted = new.place_along(context, memory, forest)?;
        edges = new.edges();
        ranks = new.names.ranks()?;
        components = rooted.trees_in_preorder();
        rooted
    } else {
        EulerTour::on(context.device(), &{ forest })?.rooted()
    };
    let labelled = LabelledComponents::of(&{ components }, NameRanks::new(ranks.as_deref()));
    let components = Checkpoint::write(folder, &labelled.columns.into_array())?;
    drop(ranks);
    let columns = ForestColumns::from_rooted(rooted).into_array();
    let forest = Checkpoint::write(folder, &columns)?;
    let [parent, ..] = { columns };

    let mut blocks = None;
    if !context.options.no_bcc {
        let graph = StoredGraph::new(context, &edges, edge_count, "blocks");
        let found = match is_in_preorder {
            true => phem_bcc::blocks_in_preorder(&graph, parent)?,
            false => phem_bcc::blocks_of_rooted(&graph, parent)?,
        };
        let work = Workspace::new(context, memory);
        blocks = Some(WrittenBlocks::write(
            &work,
            NewBlocks::InMemory(found),
            &edges,
        )?);
    }
    Ok(WrittenResults {
        components,
        forest,
        counts: labelled.counts,
        total,
        blocks,
    })
}

/// Solves slice by slice if each component fits, and otherwise from spools.
fn solve_out_of_core(
    context: &Context,
    memory: &MemoryPool,
    new: &mut NewGraph,
) -> Result<WrittenResults> {
    let work = Workspace::new(context, memory);
    let request = Request {
        ranks: None,
        with_blocks: !context.options.no_bcc,
        // A graph that has no placement by component is taken to be mostly one.
        largest: if new.placement.is_some() {
            0
        } else {
            new.names.count() / 2
        },
    };
    // Slices give no preorder, and whether a graph is placed must not depend on the cap.
    let by_slices = match new.suits_forest(context)? {
        true => None,
        false => results::forest(&work, &new.edges(), request)?,
    };
    let (found, blocks) = match by_slices {
        Some(SpooledResults { forest, blocks }) => (forest, blocks.map(NewBlocks::Spooled)),
        None => solve_from_spools(&work, new)?,
    };
    let write = |columns: &[Spool<u32>]| write_checkpoint(&context.folder, &work.scratch, columns);
    work.phase("writing results", || {
        let components = write(&found.components.into_array())?;
        let forest = write(&found.forest.into_array())?;
        let write_blocks = |found| WrittenBlocks::write(&work, found, &new.edges());
        Ok(WrittenResults {
            components,
            forest,
            counts: found.counts,
            total: found.total,
            blocks: blocks.map(write_blocks).transpose()?,
        })
    })
}

fn solve_from_spools(
    work: &Workspace<'_>,
    new: &mut NewGraph,
) -> Result<(SpooledForest, Option<NewBlocks>)> {
    let scratch = &work.scratch;
    let order = SpooledNameOrder::by_index(scratch, new.names.count());
    let rooted = RootedSpools::find(work, &new.edges(), &order)?;
    let forest = match new.suits_forest(work.context)? {
        true => new.place_in_preorder(work, rooted)?,
        false => work.phase("rooting the forest", || rooted.by_index())?,
    };
    let mut blocks = None;
    if !work.context.options.no_bcc {
        let preordered = work.phase("rooting the forest", || {
            PreorderedForest::new(scratch, forest.vertices()?)
        })?;
        blocks = Some(NewBlocks::from_spools(work, &new.edges(), &preordered)?);
    }
    Ok((
        work.phase("writing results", || forest.into_columns())?,
        blocks,
    ))
}
