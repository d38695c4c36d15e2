//! Reads a data frame into a batch, by the rules for a graph's files.

use spinney_base::records::unmarked;
use spinney_base::{Result, WeightKind, error};
use spinney_formats::graph::{
    ColumnChunks, GraphReader, InexactWeight, ParsedEdges, Purpose, TextBuffer,
};
use spinney_formats::{Frame, Op, ReadOptions};
use spinney_storage::commit::read_manifest;

use super::batch::Batch;
use super::validate::check_max_group;
use crate::ingest::names_in;
use crate::runtime::{Context, ReadReports};

/// Adds an update to `batch` for each of the frame's edges or records' keys, and says how the frame was read.
pub fn read_frame(
    context: &Context,
    frame: Box<dyn Frame + '_>,
    options: &ReadOptions,
    op: Op,
    batch: &mut Batch,
) -> Result<()> {
    let mut options = options.clone();
    let manifest = read_manifest(&context.folder)?;
    let has_keys = options.id.is_some() || manifest.columns.id.is_some();
    batch.updates.are_records |= options.id.is_some();
    options.remembered = manifest.columns;
    check_max_group(options.max_group, manifest.max_group)?;
    options.max_group = manifest.max_group;
    options = options.for_input(0, 1)?;
    options.deletes = op == Op::Delete;
    // A delete's weight only chooses among parallel edges.
    if op == Op::Delete && manifest.copies.is_empty() {
        options.weight = None;
        options.unweighted = true;
    }
    let reader = GraphReader::from_chunks(ColumnChunks::Frame(frame), &options, Purpose::Edges)?;
    let mut text = TextBuffer::default();
    let mut edges = ParsedEdges::default();
    while reader.read(&mut text, &mut edges)? {
        context.check_interrupt()?;
        if let Some(InexactWeight { line, value }) = edges.inexact
            && edges.kind == WeightKind::Real
        {
            let cause = format!(
                "the weight {value} would be rounded, since other weights are fractions; \
                 write it with a decimal point to accept that"
            );
            return Err(error::at_line(&reader.name, line, cause));
        }
        if !edges.vertices_only {
            push_edges(&edges, op, has_keys, batch);
        }
    }
    let summary = reader.finish()?;
    batch.tables.extend(
        summary
            .columns
            .id
            .is_some()
            .then(|| summary.columns.clone()),
    );
    ReadReports::default().add(context, None, summary)
}

/// A lone vertex comes as a loop, which adds the vertex and no edge.
fn push_edges(edges: &ParsedEdges, op: Op, has_keys: bool, batch: &mut Batch) {
    let names: Vec<_> = names_in(edges).collect();
    for (i, ends) in names.chunks_exact(2).enumerate() {
        let u = ends[0].to_string();
        if has_keys && edges.lone_vertices > 0 && ends[0] == ends[1] {
            batch.updates.are_records = true;
            if op != Op::Delete {
                batch.add_vertex(&u);
            }
            continue;
        }
        let v = if has_keys { unmarked(ends[1]) } else { ends[1] }.to_string();
        let weight = (!edges.weights.is_empty()).then(|| edges.weight(i));
        match (op, weight) {
            (Op::Delete, None) => batch.delete(&u, &v),
            (Op::Delete, Some(weight)) => batch.delete_weighted(&u, &v, weight),
            (_, None) => batch.insert(&u, &v),
            (_, Some(weight)) => batch.set(&u, &v, weight),
        };
    }
}
