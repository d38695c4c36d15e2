//! The peak bytes for each vertex that a step needs in memory. The kernels' docs give the parts.

/// An edge in a batch of Borůvka's algorithm.
pub const BORUVKA_BYTES_PER_EDGE: u64 = 52;

pub const COMPONENTS: u64 = 12;
pub const FOREST: u64 = 36;
/// Filter-Kruskal, beside its buffer of edges.
pub const MSF_STATE: u64 = 44;
/// The same with the least buffer.
pub const MSF: u64 = MSF_STATE + 24;
/// Borůvka's algorithm, beside its batch. The forest so far counts as edges.
pub const BORUVKA: u64 = 28 + BORUVKA_BYTES_PER_EDGE;
pub const BFS: u64 = 32;
/// PR-RST, beside its path reversal.
pub const PR_RST: u64 = 32;
/// The forest that leaves DP_Kruskal's pipeline.
pub const DP_KRUSKAL_ANSWER: u64 = 16;
/// A stage's forest and its union-find.
pub const DP_KRUSKAL_IDLE_STAGE: u64 = 21;
/// The same while it sorts a filter's edges.
pub const DP_KRUSKAL_STAGE: u64 = 65;
pub const RC_TREE: u64 = 64;
pub const BLOCKS: u64 = 40;
/// Replacement edges by a pass, without weights.
pub const REPLACEMENT_PASS: u64 = 16;
/// Taking over a forest that was found from scratch, with the patch that this makes.
pub const ADOPTION: u64 = 64;
/// Each vertex's place in name order, and the reverse.
pub const RANKS: u64 = 8;
/// The same for a name added since ingest, while those are sorted.
pub const ADDED_NAME: u64 = 36;
pub const VERIFY: u64 = 64;
/// A forest's parents, and its intervals while its tour is ranked.
pub const INTERVALS: u64 = 24;
/// The weak points, with the blocks as arrays.
pub const WEAK_POINTS: u64 = 62;
/// What a slice adds to a step: its vertices, their index and their ranks.
pub const SLICE: u64 = 12;
/// A slice's copy of the stored blocks, while they are checked.
pub const SLICE_BLOCKS: u64 = 24;

/// A writer's forest and components, if every page is changed.
pub const LIVE_FOREST: u64 = 12;
/// The costs of a writer's forest, if every page is changed.
pub const LIVE_COSTS: u64 = 8;
/// A writer's blocks, if every page is changed.
pub const LIVE_BLOCKS: u64 = 16;
pub const LIVE_ALL: u64 = LIVE_FOREST + LIVE_COSTS + LIVE_BLOCKS;

/// The most that finding a spanning forest, and then perhaps the blocks, needs at once.
pub fn results(weighted: bool, with_blocks: bool) -> u64 {
    let forest = if weighted { MSF } else { FOREST };
    if with_blocks {
        forest.max(BLOCKS)
    } else {
        forest
    }
}
