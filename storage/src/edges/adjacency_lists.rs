//! An edge set as uncompressed adjacency lists (CSR), for a search that reads every row in no order.
//! The targets lie in a mapped scratch file, and their offsets take 8 bytes a vertex in memory.

use spinney_base::error::IoContext;
use spinney_base::{Array, EdgeBuf, Result, parallel};

use super::chunk_plan::ChunkPlan;
use super::edge_set::EdgeSet;
use super::scan::ChunkScanner;
use crate::disk::Mapping;
use crate::folder::Folder;
use crate::progress::OnProgress;

/// Each vertex's targets.
pub struct AdjacencyLists {
    starts: Array<u64>,
    targets: Mapping,
}

impl AdjacencyLists {
    /// Writes the lists.
    pub fn write(set: &EdgeSet, folder: &Folder, progress: OnProgress<'_>) -> Result<Self> {
        let file = folder.scratch()?;
        let plan = ChunkPlan::new(set, folder.sizes.chunk_edges)?;
        // Each row's length at first, one place along; the prefix sum below makes them offsets.
        let mut starts = Array::<u64>::zeroed(set.vertices as usize + 1);
        let mut len = 0;
        let read = |scanner: &mut ChunkScanner, chunk: usize| scanner.collect(&plan, chunk, false);
        let append = |edges: EdgeBuf| {
            for row in edges.sources.chunk_by(|a, b| a == b) {
                starts[row[0] as usize + 1] += row.len() as u64;
            }
            let bytes: &[u8] = bytemuck::cast_slice(&edges.targets);
            file.write_all(bytes, len)
                .io_context("write in", folder.scratch_path())?;
            len += bytes.len() as u64;
            progress(edges.targets.len() as u64)
        };
        parallel::ordered(plan.chunks(), ChunkScanner::default, read, append)?;
        for v in 1..starts.len() {
            starts[v] += starts[v - 1];
        }
        let targets = file
            .map(len)
            .io_context("map a file in", folder.scratch_path())?;
        Ok(AdjacencyLists { starts, targets })
    }

    /// Where each vertex's row starts among the targets, and where the last ends.
    pub fn starts(&self) -> &[u64] {
        &self.starts
    }

    /// All the rows, one after another.
    pub fn targets(&self) -> &[u32] {
        // An empty mapping need not be aligned.
        if self.targets.is_empty() {
            return &[];
        }
        bytemuck::cast_slice(&self.targets)
    }
}
