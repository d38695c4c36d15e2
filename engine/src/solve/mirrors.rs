//! Mirrors: each layer of an edge set again with its ends swapped, so that all of a vertex's edges can
//! be listed. One is built when first needed, so ingest does not pay for it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use spinney_base::edge::{ends, key};
use spinney_base::{EdgeBatch, Result};
use spinney_kernels::rooting::neighbours::{Neighbours, ROW_WORK};
use spinney_storage::edges::{EdgeCursor, EdgeEntry, EdgeSet, mirror_layer};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::FileRef;
use spinney_storage::shard::Shard;

use crate::observer::Unit;
use crate::runtime::{Budget, Context, MemoryPool, Reservation, claims};

/// A reader cannot store a mirror, so it builds one only after passes have taken about as long.
pub const PASSES_PER_MIRROR: u32 = 8;

/// The mirrors that have been written, each under the number of the shard that it reflects.
pub struct Mirrors {
    files: BTreeMap<u64, FileRef>,
    opened: BTreeMap<u64, Arc<Shard>>,
}

impl Mirrors {
    pub fn new(files: &BTreeMap<u64, FileRef>) -> Mirrors {
        Mirrors {
            files: files.clone(),
            opened: BTreeMap::new(),
        }
    }

    /// Those of the files that reflect a set's layers and can be opened. A writer may have removed
    /// any since the manifest was read.
    pub fn for_reader(folder: &Folder, files: &BTreeMap<u64, FileRef>, set: &EdgeSet) -> Mirrors {
        let mut mirrors = Mirrors::new(&BTreeMap::new());
        for id in set.layers.iter().map(|layer| layer.identity().id) {
            if let Some(Ok(mirror)) = files.get(&id).map(|&file| Shard::open(folder, file)) {
                mirrors.insert(id, mirror);
            }
        }
        mirrors
    }

    fn insert(&mut self, id: u64, mirror: Arc<Shard>) {
        self.files.insert(id, mirror.identity());
        self.opened.insert(id, mirror);
    }

    pub fn files(&self) -> &BTreeMap<u64, FileRef> {
        &self.files
    }

    /// Whether a set's base has a mirror. The later layers are small beside it.
    pub fn has_base_of(&self, set: &EdgeSet) -> bool {
        self.files.contains_key(&set.layers[0].identity().id)
    }

    /// Spares [`Mirrors::reflect`] the sort of a base that has no mirror: the base takes its place. A row then lacks the
    /// base's edges to smaller indexes, but for the near ones, and has those to larger ones twice.
    pub fn do_without_base(&mut self, set: &EdgeSet) {
        if !self.has_base_of(set) {
            self.insert(set.layers[0].identity().id, set.layers[0].clone());
        }
    }

    /// Forgets the mirrors of layers that a set no longer has.
    pub fn keep_only_those_of(&mut self, set: &EdgeSet) {
        let is_layer = |id: u64| set.layers.iter().any(|layer| layer.identity().id == id);
        self.files.retain(|&id, _| is_layer(id));
        self.opened.retain(|&id, _| is_layer(id));
    }

    /// A set with its ends swapped. Layers that have no mirror yet are sorted within `budget`, into
    /// files of `folder`.
    pub fn reflect(
        &mut self,
        context: &Context,
        folder: &Folder,
        set: &EdgeSet,
        budget: Budget,
    ) -> Result<EdgeSet> {
        let mut layers = Vec::new();
        for (number, layer) in set.layers.iter().enumerate() {
            let id = layer.identity().id;
            let mirror = match (self.opened.get(&id), self.files.get(&id)) {
                (Some(mirror), _) => mirror.clone(),
                (None, Some(&file)) => Shard::open(folder, file)?,
                (None, None) => {
                    let phase =
                        context.phase("mirroring shards", Some(2 * layer.entries), Unit::Edges);
                    let memory = context.buffer_bytes(budget.free());
                    mirror_layer(set, folder, number, memory, &|done| phase.advance(done))?
                }
            };
            self.insert(id, mirror.clone());
            layers.push(mirror);
        }
        Ok(EdgeSet {
            layers,
            recent: Vec::from_iter(set.recent.iter().map(mirrored)).into(),
            ..*set
        })
    }
}

/// An edge's key in a mirror.
pub fn swapped(edge_key: u64) -> u64 {
    let (u, v) = ends(edge_key);
    key(v, u)
}

/// A changed edge as a mirror has it.
pub fn mirrored(entry: &EdgeEntry) -> EdgeEntry {
    EdgeEntry {
        key: swapped(entry.key),
        ..*entry
    }
}

/// An edge set and its mirror, which together list every neighbour of a vertex.
pub struct BothDirections<'a> {
    /// Edges to larger indexes.
    pub upward: &'a EdgeSet,
    /// Edges to smaller ones.
    pub downward: &'a EdgeSet,
    /// `None` if no search is long.
    pub cursors: Option<&'a CursorPool>,
}

/// Cursors that keep their decoded stripes from one search to the next. They fit one pair of edge sets,
/// until its layers or its weighting change.
pub struct CursorPool {
    idle: Mutex<Vec<BothCursors>>,
    /// For each direction of each.
    cache_bytes: usize,
    _memory: Reservation,
}

impl CursorPool {
    pub fn new(context: &Context, memory: &MemoryPool) -> CursorPool {
        let cursors = 2 * context.threads as u64;
        let caches =
            memory.reserve(claims::STRIPE_CACHES.at_least(cursors * claims::LEAST_CURSOR_BYTES));
        let cache_bytes = (caches.bytes() / cursors).min(claims::MOST_CURSOR_BYTES);
        caches.resize(cursors * cache_bytes);
        CursorPool {
            idle: Mutex::default(),
            cache_bytes: cache_bytes as usize,
            _memory: caches,
        }
    }

    fn take(&self) -> BothCursors {
        let idle = self.idle.lock().pop();
        idle.unwrap_or_else(|| BothCursors {
            upward: EdgeCursor::with_cache(self.cache_bytes),
            downward: EdgeCursor::with_cache(self.cache_bytes),
        })
    }

    /// Drops the cursors.
    pub fn clear(&self) {
        self.idle.lock().clear();
    }
}

/// One thread's cursors into both directions.
#[derive(Default)]
pub struct BothCursors {
    upward: EdgeCursor,
    downward: EdgeCursor,
}

impl BothCursors {
    fn decoded(&self) -> u64 {
        self.upward.decoded() + self.downward.decoded()
    }
}

impl Neighbours for BothDirections<'_> {
    type Reader = BothCursors;

    fn lasting_reader(&self) -> BothCursors {
        self.cursors.map(CursorPool::take).unwrap_or_default()
    }

    fn give_back(&self, cursors: BothCursors) {
        if let Some(pool) = self.cursors {
            pool.idle.lock().push(cursors);
        }
    }

    #[inline]
    fn prefetch(&self, v: u32) {
        self.upward.prefetch(key(v, 0));
        self.upward.prefetch_changes(v);
        self.downward.prefetch_changes(v);
    }

    fn edges_from(
        &self,
        cursors: &mut BothCursors,
        sources: Range<u32>,
        mut each: impl FnMut(EdgeBatch<'_>),
    ) -> Result<()> {
        let pass_on = |batch: EdgeBatch<'_>| {
            each(batch);
            Ok(true)
        };
        cursors.upward.rows(self.upward, sources, pass_on).map(drop)
    }

    #[inline]
    fn row(
        &self,
        cursors: &mut BothCursors,
        v: u32,
        mut each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<u64> {
        let before = cursors.decoded();
        // In rising order, so that searches that read the starts of two hubs' rows find them overlap.
        let BothCursors { upward, downward } = cursors;
        if downward.mirror_row(self.downward, self.upward, upward, v, &mut each)? {
            upward.row(self.upward, v, each)?;
        }
        Ok(ROW_WORK / 4 + (cursors.decoded() - before) / 2)
    }
}
