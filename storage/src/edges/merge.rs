//! Writes an edge set as a shard: its layers merged, or only some of its edges.

use std::sync::Arc;

use spinney_base::{EdgeBuf, Result, parallel};

use super::chunk_plan::ChunkPlan;
use super::edge_set::EdgeSet;
use super::entry::encode_stripes;
use super::scan::ChunkScanner;
use crate::folder::Folder;
use crate::metadata::ShardLayout;
use crate::progress::OnProgress;
use crate::shard::{EncodedStripes, Shard, ShardTarget, ShardWriter, StripeEncoder};

/// One shard in place of the layers from `first_layer` on and the recent changes: a new base if
/// `first_layer` is 0.
pub fn merge_layers(
    set: &EdgeSet,
    folder: &Folder,
    first_layer: usize,
    progress: OnProgress<'_>,
) -> Result<Arc<Shard>> {
    let is_base = first_layer == 0;
    let layout = ShardLayout {
        weighting: set.weighting,
        tombstones: !is_base,
        ..set.base().layout
    };
    let plan = ChunkPlan::for_layers(set, first_layer, folder.sizes.chunk_edges)?;
    let merge_chunk = |scanner: &mut ChunkScanner, encoder: &mut StripeEncoder, chunk: usize| {
        if is_base {
            let edges = scanner.collect(&plan, chunk, true)?;
            return Ok(encoder.encode(edges.batch(), &[]));
        }
        let entries = scanner.newest_entries(set, first_layer, &plan.keys(chunk))?;
        Ok(encode_stripes(encoder, entries))
    };
    write_chunks(folder, layout, plan.chunks(), progress, merge_chunk)
}

/// One shard of what `select` keeps of each chunk's edges, in their order.
pub fn write_selection(
    plan: &ChunkPlan<'_>,
    folder: &Folder,
    progress: OnProgress<'_>,
    select: impl Fn(usize, EdgeBuf) -> Result<EdgeBuf> + Sync,
) -> Result<Arc<Shard>> {
    let layout = ShardLayout {
        weighting: plan.set.weighting,
        ..plan.set.base().layout
    };
    let select_chunk = |scanner: &mut ChunkScanner, encoder: &mut StripeEncoder, chunk: usize| {
        let edges = select(chunk, scanner.collect(plan, chunk, true)?)?;
        Ok(encoder.encode(edges.batch(), &[]))
    };
    write_chunks(folder, layout, plan.chunks(), progress, select_chunk)
}

/// Writes a shard with the stripes that `encode_chunk` gives for each chunk, made in parallel.
fn write_chunks(
    folder: &Folder,
    layout: ShardLayout,
    chunks: usize,
    progress: OnProgress<'_>,
    encode_chunk: impl Fn(&mut ChunkScanner, &mut StripeEncoder, usize) -> Result<EncodedStripes> + Sync,
) -> Result<Arc<Shard>> {
    let mut writer = ShardWriter::new(folder, layout, ShardTarget::Store)?;
    let new_encoder = writer.encoder_factory();
    parallel::ordered(
        chunks,
        || (ChunkScanner::default(), new_encoder()),
        |(scanner, encoder), chunk| encode_chunk(scanner, encoder, chunk),
        |stripes| {
            writer.append(&stripes)?;
            progress(stripes.entries)
        },
    )?;
    writer.finish()
}
