//! Ingest: files → edge batches → sorted runs → a shard → kernels → version 0.

mod load;

use std::collections::BTreeMap;
use std::path::PathBuf;

use load::Loaded;
use spinney_base::Result;
use spinney_kernels::order::Ranks;
use spinney_storage::edges::EdgeSet;
use spinney_storage::folder::Folder;
use spinney_storage::journal::{self, Appender};
use spinney_storage::manifest::{Manifest, Mark};
use spinney_storage::sheet::Checkpoint;

use crate::context::Context;
use crate::driver::Graph;
use crate::summary::{Facts, StoredBlocks};
use crate::{IngestOptions, solve};

/// Makes the store. `weighted` decides for a graph that has no edge to tell by.
pub fn run(
    context: &Context,
    folder: &Folder,
    paths: &[PathBuf],
    how: &IngestOptions,
    weighted: bool,
) -> Result<()> {
    let files =
        paths.iter().map(|path| spinney_formats::files_in(path)).collect::<Result<Vec<_>>>()?.concat();
    let claim = folder.claim()?;
    let Loaded { names, shard } = load::run(context, folder, &files, how, weighted)?;
    let (vertices, count, scale) = (names.count(), shard.entries, shard.shape.scale);
    let edges = EdgeSet { scale, vertices, layers: vec![shard.clone()], recent: BTreeMap::new() };

    let graph = Graph::new(context, &edges, count, "spanning forest");
    let (sets, forest) = solve::spanning(&graph, Ranks(None), context.budget)?;
    let solved = solve::store_spanning(folder, &graph, sets, &forest)?;
    let blocks = (!context.options.no_bcc).then(|| {
        let (columns, counts) =
            solve::blocks(&Graph::new(context, &edges, count, "blocks"), context.budget, || Ok(forest))?;
        Checkpoint::write(folder, &columns).map(|checkpoint| (checkpoint, StoredBlocks { counts, since: 0 }))
    });
    let blocks = blocks.transpose()?;

    let stored = blocks.as_ref().map(|blocks| blocks.1);
    let facts = Facts {
        vertices,
        edges: count,
        scale,
        components: solved.counts,
        total: solved.total,
        blocks: stored,
        changes: [count, 0, 0],
    };
    let mut journal = Appender::create(folder)?;
    journal.append(0, &facts, Vec::new(), Default::default())?;
    let mark = |files| Mark { version: 0, offset: journal::START, files };
    let mut manifest = Manifest::new(names.identity());
    manifest.edges.push(mark(vec![shard.identity()]));
    manifest.state.push(mark(solved.checkpoints.iter().map(Checkpoint::identity).collect()));
    manifest.blocks.extend(blocks.map(|blocks| mark(vec![blocks.0.identity()])));
    journal.sync(&mut manifest)?;
    context.proceed()?;
    claim.finish(&mut manifest)
}
