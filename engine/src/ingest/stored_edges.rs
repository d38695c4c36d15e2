//! Turns a numbered graph into a store's file of names and its first shard.

use std::sync::Arc;

use spinney_base::{Result, Weighting};
use spinney_storage::name_sort::SortedNames;
use spinney_storage::names::NameFile;

use super::placing::{Placing, place_runs};
use crate::numbered::{AnyNumbered, Numbered, SortedEdges, sort_edges};
use crate::runtime::Workspace;

/// A graph's names and edges as files of a store.
pub struct StoredEdges {
    pub names: Arc<NameFile>,
    pub edges: SortedEdges,
    pub placing: Placing,
}

impl AnyNumbered {
    /// Writes the names, and the edges as one sorted shard.
    pub fn into_stored(
        self,
        work: &Workspace<'_>,
        weighting: Weighting,
        is_parallel: bool,
    ) -> Result<StoredEdges> {
        let folder = &work.context.folder;
        // This refuses more names than a store holds, so from then on every index fits 32 bits.
        let write_names = |names: SortedNames| {
            work.phase("writing names", || {
                NameFile::write_sorted(folder, &work.scratch, &{ names })
            })
        };
        Ok(match self {
            AnyNumbered::Narrow(Numbered { names, mut edges }) => {
                let names = write_names(names)?;
                StoredEdges {
                    placing: place_runs(work, names.count(), &mut edges)?,
                    edges: sort_edges(work, folder, edges, weighting, is_parallel)?,
                    names,
                }
            }
            AnyNumbered::Wide(Numbered { names, edges }) => StoredEdges {
                names: write_names(names)?,
                placing: Placing::Undecided,
                edges: sort_edges(work, folder, edges, weighting, is_parallel)?,
            },
        })
    }
}
