//! The clusters of graph files, with no store: any number of vertices, under any cap.

use spinney_base::{CostLimit, Index, Result, Weighting};
use spinney_storage::scratch::{Scratch, Spool, Table};

use crate::clusters::{
    ClusterOptions, ClusterOutput, ClusterTable, Labelled, TakeLabels, Threshold, cost_limits,
};
use crate::external::ExternalComponents;
use crate::ingest::{Input, read_unstored};
use crate::numbered::{AnyNumbered, Numbered, RunEdges};
use crate::options::{IngestOptions, Options};
use crate::output::Output;
use crate::runtime::{Context, Workspace, claims};
use crate::snapshot::Snapshot;

/// Writes [`crate::Table::Components`] of a graph, with no store to keep. This is faster than
/// [`crate::Snapshot::load`], and takes a graph of any size and shape under any cap from 256 MiB.
/// What does not fit goes to unnamed files in [`Options::temp_dir`].
pub fn connected_components(
    input: Input<'_>,
    how: &IngestOptions,
    output: Output<'_>,
    options: &Options,
) -> Result<()> {
    let plain = ClusterOptions::default();
    find_clusters(input, how, ClusterTable::Components, plain, output, options)
}

/// Writes a table of clusters of a graph or of records, as [`connected_components`] does. Only
/// [`ClusterTable::Stats`], unique keys, [`ClusterOptions::max_size`] and [`ClusterOptions::component`] need a temporary store, and
/// its limits.
pub fn find_clusters(
    input: Input<'_>,
    how: &IngestOptions,
    table: ClusterTable,
    clusters: ClusterOptions<'_>,
    output: Output<'_>,
    options: &Options,
) -> Result<()> {
    clusters.check(table)?;
    if table == ClusterTable::Stats
        || !how.read.unique.is_empty()
        || clusters.max_size.is_some()
        || clusters.component.is_some()
    {
        return Snapshot::load(input, how, options)?.export_clusters(table, clusters, output);
    }
    let folder = options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let context = Context::new(&folder, options)?;
    let thresholds = clusters.thresholds.clone();
    let mut output = ClusterOutput::open(&context, table, clusters, output)?;
    output.side_options.names = how.read.names;
    find_labels(&context, input, how, &thresholds, output)
}

/// Hands the labels of a graph's files at each threshold, or with none at all, to `output`.
pub(crate) fn find_labels(
    context: &Context,
    input: Input<'_>,
    how: &IngestOptions,
    thresholds: &[Threshold],
    output: impl TakeLabels,
) -> Result<()> {
    context.run(|| {
        let work = Workspace::with_most_memory(
            context,
            &context.memory_pool(),
            claims::MOST_UNSTORED_WORKING_BYTES,
        );
        let (graph, weighting) = read_unstored(&work, input, how, !thresholds.is_empty())?;
        let limits = Limits {
            each: cost_limits(context, weighting, thresholds)?,
            weighting,
        };
        match graph {
            AnyNumbered::Narrow(graph) => label_and_write(&work, graph, &limits, output),
            AnyNumbered::Wide(graph) => label_and_write(&work, graph, &limits, output),
        }
    })
}

/// The limit for each column of labels, and the weighting that they are in.
struct Limits {
    each: Vec<CostLimit>,
    weighting: Weighting,
}

impl Limits {
    /// The columns' numbers, from the strictest limit on.
    fn strictest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.each.len()).collect();
        order.sort_by_key(|&column| self.each[column]);
        order
    }
}

fn label_and_write<I: Index>(
    work: &Workspace<'_>,
    graph: Numbered<I>,
    limits: &Limits,
    output: impl TakeLabels,
) -> Result<()> {
    let Numbered { names, edges } = graph;
    let labels = work.phase("components", || {
        let order = limits.strictest_first();
        let ends = ends_by_threshold(&work.scratch, edges, limits, &order)?;
        let nested = nested_labels(&work.scratch, names.count(), ends)?;
        let mut columns: Vec<_> = order.into_iter().zip(nested).collect();
        columns.sort_by_key(|&(column, _)| column);
        Ok(columns.into_iter().map(|(_, labels)| labels).collect())
    })?;
    let labelled = Labelled {
        names: &names,
        labels,
        has_gaps: false,
        version: 0,
    };
    output.take(work, labelled)
}

/// For each column in `order`, the ends of the edges that its limit is the first to admit.
fn ends_by_threshold<I: Index>(
    scratch: &Scratch,
    edges: Vec<RunEdges<I>>,
    limits: &Limits,
    order: &[usize],
) -> Result<Vec<Vec<Spool<I>>>> {
    if limits.each == [CostLimit::ANY] {
        return Ok(vec![edges.into_iter().map(|run| run.ends).collect()]);
    }
    let mut writers = scratch.writers::<[I; 2]>(order.len());
    for run in edges {
        let mut ends = run.ends.into_reader();
        let mut costs = run.costs.into_reader();
        while ends.remaining() > 0 {
            let pair = [ends.take()?, ends.take()?];
            let has_cost = costs.remaining() > 0;
            let cost = if has_cost { costs.take()? } else { 0 };
            let cost = limits.weighting.convert(run.weighting, cost);
            let first = order.partition_point(|&column| !limits.each[column].admits(cost));
            if let Some(writer) = writers.get_mut(first) {
                writer.push(pair)?;
            }
        }
    }
    let finished = writers.into_iter().map(|writer| writer.finish());
    finished.map(|ends| Ok(vec![ends?.flatten()])).collect()
}

/// The labels after each further set of edges. Those of one threshold stand for all its edges at the next.
fn nested_labels<I: Index>(
    scratch: &Scratch,
    vertices: u64,
    ends: Vec<Vec<Spool<I>>>,
) -> Result<Vec<Spool<I>>> {
    let mut labels: Vec<Spool<I>> = Vec::new();
    for ends in ends {
        let components = ExternalComponents::new(scratch, vertices);
        if let Some(stricter) = labels.last().cloned() {
            let to_label = |v, label: I| Ok((label.get() != v).then(|| [I::new(v), label]));
            components.add_all(stricter.filter_map(to_label)?.flatten())?;
        }
        for spool in ends {
            components.add_all(spool)?;
        }
        labels.push(components.finish()?);
    }
    Ok(labels)
}
