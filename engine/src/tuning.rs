//! Sizes and parts that only tests change, to make small graphs cross every boundary.

use std::sync::Arc;

use parking_lot::Mutex;
use spinney_kernels::pass::Device;
use spinney_storage::disk::{Disk, OsDisk, ReadMode};
use spinney_storage::folder::SizeLimits;

/// The hooks for this workspace's tests.
#[derive(Clone)]
pub struct Tuning {
    /// The file system.
    pub disk: Arc<dyn Disk>,
    /// A device in place of the backend's.
    pub device: Option<Arc<Mutex<dyn Device>>>,
    /// Stripes, chunks and runs.
    pub sizes: SizeLimits,
    /// The items in one job of a parallel loop.
    pub grain: usize,
    /// How passes read.
    pub read_mode: ReadMode,
    /// Bytes of text that a thread parses at a time.
    pub chunk_bytes: usize,
    /// The most bytes that a sort or a buffer of edges may hold, whatever the cap.
    pub buffer_bytes: u64,
    /// The most vertices that a step holds at once whatever the cap, unless a slice of one component has more.
    pub resident_vertices: u32,
    /// The most vertices in a component that is held as a slice, whatever the cap.
    pub sliced_component: u32,
    /// The most names that 32-bit indexes may number; more take 64-bit ones.
    pub narrow_indexes: u64,
    /// The most changed edges that a writer keeps in memory.
    pub recent_edges: usize,
    /// The least journal that calls for a checkpoint. A multiple of it calls for a merge of edges.
    pub checkpoint_bytes: u64,
    /// The fewest versions for which a writer opens the catalog, and does not scan the journal.
    pub catalog_versions: u64,
    /// How many of the newest idempotency keys a store knows.
    pub kept_receipts: u64,
    /// The work allowed to a local search, in place of the estimate of a pass.
    pub search_budget: Option<u64>,
    /// Vertices of a new forest that cost as much as one cut or cycle; 0 never makes a new one.
    pub vertices_per_change: u64,
    /// The passes that a forest's fragments must promise to spare. They cost about two.
    pub passes_per_fragments: usize,
    /// The fewest vertices that are placed by component.
    pub least_placed_vertices: u32,
    /// The most vertices in a component that counts as small, in a placement and under deletes.
    pub small_component: u32,
    /// The fewest vertices in a block whose rows are kept between searches.
    pub large_block: u32,
    /// The fewest updates in a file whose blocks may be left to one pass at its end.
    pub long_log: u64,
    /// The most changes of one batch that are listed, for its ids or as rows, whatever the cap. More take a scan.
    pub listed_changes: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            disk: Arc::new(OsDisk::DURABLE),
            device: None,
            sizes: SizeLimits::default(),
            grain: spinney_base::array::USUAL_GRAIN,
            read_mode: ReadMode::default(),
            chunk_bytes: 512 << 10,
            buffer_bytes: u64::MAX,
            resident_vertices: u32::MAX,
            sliced_component: u32::MAX,
            narrow_indexes: u32::MAX.into(),
            recent_edges: 1 << 18,
            checkpoint_bytes: 1 << 20,
            catalog_versions: 1000,
            kept_receipts: 100_000,
            search_budget: None,
            vertices_per_change: 24,
            passes_per_fragments: 4,
            least_placed_vertices: 1 << 16,
            small_component: 128,
            large_block: 1 << 13,
            long_log: 1 << 20,
            listed_changes: u64::MAX,
        }
    }
}
