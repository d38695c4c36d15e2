//! Writes the newest version as the start of a new generation: the same graph and the same forest, with
//! only the vertices that are present, numbered afresh.

use spinney_base::{ComponentCounts, Result};
use spinney_kernels::primitives::stored_forest::StoredForest;
use spinney_storage::metadata::{FileRef, KeyFacts, PlacementRef};
use spinney_storage::names::{NameFile, VertexNames};
use spinney_storage::scratch::{Spool, gather};
use spinney_storage::state::PagedColumn;

use super::live_copies::CopyAndTimeFiles;
use super::live_graph::LiveGraph;
use crate::external::columns::{copy, write_checkpoint};
use crate::external::{ResolvedGroups, groups_of_labels, tour};
use crate::generation::{PresentVertices, Renumbering, placement};
use crate::keys::store_record_counts;
use crate::runtime::{Context, Workspace};

/// The files of a generation's first version, and the counts that change with the numbering.
pub struct NextGeneration {
    pub names: FileRef,
    pub placement: Option<PlacementRef>,
    pub shard: FileRef,
    pub beside: CopyAndTimeFiles,
    pub overrules: Vec<FileRef>,
    /// As a restore point of the state lists them.
    pub state: Vec<FileRef>,
    pub vertices: u32,
    pub components: ComponentCounts,
    pub keys: Option<KeyFacts>,
}

/// The new numbering.
struct Numbering {
    names: VertexNames,
    placement: Option<PlacementRef>,
    renumbering: Renumbering,
    /// Each new vertex's label.
    labels: Spool<u32>,
}

impl NextGeneration {
    pub fn write(work: &Workspace<'_>, graph: &LiveGraph) -> Result<NextGeneration> {
        let folder = &work.context.folder;
        let scratch = &work.scratch;
        let Numbering {
            names,
            placement,
            renumbering,
            labels,
        } = work.phase("numbering vertices", || number(work, graph))?;
        let shard = renumbering.edges(work, folder, graph.edges.set())?;

        work.phase("writing results", || {
            let forest = write_forest(work, graph.results.forest().forest(), &renumbering)?;
            let (groups, counts) = groups_of_labels(scratch, labels)?;
            let components = write_checkpoint(folder, scratch, &groups.into_array())?;
            let mut state = vec![forest, components.identity()];
            let mut keys = None;
            if graph.keys.is_some() {
                let (file, facts) = store_record_counts(work, &names, &components)?;
                state.push(file);
                keys = Some(facts);
            }
            if let Some(ids) = &graph.results.ids {
                let [high, low] = (ids.stored.halves.each_ref())
                    .map(|half| renumbering.column(copy(scratch, half)?));
                state.push(write_checkpoint(folder, scratch, [&high?, &low?])?.identity());
            }
            let copies = graph.beside.copies.as_ref();
            let copies = copies.map(|copies| renumbering.copies(folder, copies));
            let renumber = |vertices| gather(scratch, renumbering.new_of_old(), vertices);
            let overrules = graph
                .rules
                .overrules
                .renumbered(folder, scratch, renumber)?;
            Ok(NextGeneration {
                overrules: overrules.tuples.files(),
                names: names.base_file(),
                placement,
                shard: shard.identity(),
                beside: CopyAndTimeFiles {
                    copies: copies.transpose()?.map(|copies| copies.files()),
                    times: renumbering.times(folder, &graph.beside.times)?.runs(),
                },
                state,
                vertices: names.count(),
                components: counts,
                keys,
            })
        })
    }
}

/// Writes the names of the vertices that are present, and their placement if one suits the graph.
fn number(work: &Workspace<'_>, graph: &LiveGraph) -> Result<Numbering> {
    let scratch = &work.scratch;
    let old = &graph.vertices;
    let present = PresentVertices::of(scratch, &old.names, &old.removed)?;
    let file = NameFile::write_sorted(&work.context.folder, scratch, &{ present.names })?;
    let count = file.count();
    let groups = &graph.results.forest().components().groups;
    let old_labels = ResolvedGroups::new(scratch, groups)?.representatives()?;
    let by_name = Renumbering::listing(scratch, present.vertices, old.count())?;
    let in_name_order = Numbering {
        names: VertexNames::new(file, None, count),
        placement: None,
        labels: by_name.vertex_column(old_labels.clone())?,
        renumbering: by_name,
    };
    if !placement::may_suit(work.context, count, graph.edges.count()) {
        return Ok(in_name_order);
    }
    let placed = match placement::place(work, in_name_order.labels.clone())? {
        Some(placed) => placed,
        None if suits_forest(graph, work.context)? => {
            let old_parents = copy(scratch, &graph.results.forest().forest().columns().parent)?;
            let parents = in_name_order.renumbering.vertex_column(old_parents)?;
            let in_preorder = tour::arrange(scratch, tour::of_parents(scratch, parents)?, |own| {
                own.first
            })?;
            placement::place_in_order(work, in_preorder.map(|_, own| Ok(own.vertex))?)?
        }
        None => return Ok(in_name_order),
    };
    let entries = placed.renumbering.old_of_new().clone();
    let old_of_new = gather(scratch, in_name_order.renumbering.old_of_new(), entries)?;
    let renumbering = Renumbering::listing(scratch, old_of_new, old.count())?;
    let mut names = in_name_order.names;
    names.place(placed.stored.opened);
    Ok(Numbering {
        names,
        placement: Some(placed.stored.reference),
        labels: renumbering.vertex_column(old_labels)?,
        renumbering,
    })
}

/// Whether a graph that no placement by component suits is to be placed along its forest.
pub fn suits_forest(graph: &LiveGraph, context: &Context) -> Result<bool> {
    let LiveGraph {
        vertices, edges, ..
    } = graph;
    let present = vertices.count() - vertices.removed_count();
    Ok(placement::may_suit_forest(context, present, edges.count())
        && (vertices.names.is_placed() || placement::is_scattered(context, edges.set())?))
}

/// Writes the forest with the same parents, so that the version's paths stay what they were.
fn write_forest(
    work: &Workspace<'_>,
    forest: &StoredForest<PagedColumn>,
    renumbering: &Renumbering,
) -> Result<FileRef> {
    let scratch = &work.scratch;
    let old = forest.columns();
    let costs = |half: &PagedColumn| {
        if !forest.is_weighted() {
            return scratch.spool(&[]);
        }
        renumbering.column(copy(scratch, half)?)
    };
    let columns = [
        renumbering.vertex_column(copy(scratch, &old.parent)?)?,
        costs(&old.cost_low)?,
        costs(&old.cost_high)?,
    ];
    Ok(write_checkpoint(&work.context.folder, scratch, &columns)?.identity())
}
