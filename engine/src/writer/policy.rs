//! The writer's costs and thresholds. They change its speed and memory, and never an answer.
//!
//! A *share* of `n` is one of `n` equal parts. *Work* is measured in looks at one neighbour during a search. The
//! thresholds that tests shrink are in [`crate::tuning`], and the shares of the memory in [`crate::runtime::claims`].

use std::time::Duration;

use spinney_kernels::rooting::neighbours::ROW_WORK;

// The memory of a batch.

/// What an update costs in memory while its batch is applied, beside its names.
pub const BYTES_PER_UPDATE: u64 = 320;
/// What a parallel copy, a time, or the marking of a key adds to an update's memory.
pub const BYTES_PER_EXTRA: u64 = 192;
/// What a new vertex costs in memory while its batch is applied, beside its name.
pub const BYTES_PER_NEW_VERTEX: u64 = 224;
/// The copies of a new name: in the batch, its net changes, the store's names, their record and the journal's buffer.
pub const TEXT_COPIES: u64 = 5;
/// What a record costs in memory while the keys that may be too common are counted.
pub const BYTES_PER_RECORD_OF_KEY: u64 = 64;
/// With less memory than this for the searches in blocks, the blocks are mended before the forest and not beside it.
pub const LEAST_SEARCH_BYTES: u64 = 8 << 20;
/// With less memory than this, finding a forest from spools takes many more levels.
pub const LEAST_SPOOLED_REPAIR_BYTES: u64 = 64 << 20;
/// In a store with ids, what the old value of a component's cell costs in each of the columns together, with the move and the flow that are made of it.
pub const BYTES_PER_REMEMBERED_CELL: u64 = 128;

// The memory that lasts from batch to batch.

/// The memory of a changed edge, in the edge set and in its mirror, while their runs merge.
pub const BYTES_PER_CHANGED_EDGE: u64 = 96;
/// The memory of a changed copy, in the copies and both orders of the times, while they merge.
pub const BYTES_PER_CHANGED_COPY: u64 = 160;
/// The memory of a retired id, while its runs merge.
pub const BYTES_PER_RETIRED_ID: u64 = 48;
/// The memory of a vertex's id, if every cell is changed.
pub const ID_BYTES_PER_VERTEX: u64 = 10;

// The forest: searches, or a pass.

/// The work of a pass that mends the forest, for each edge.
pub const FOREST_PASS_WORK_PER_EDGE: f64 = 1.5;
/// The work of that pass for each vertex.
pub const SWEEP_WORK_PER_VERTEX: u64 = 6;
/// The work of the search that mends one cut, until a batch shows it to be more.
pub const USUAL_WORK_PER_CUT: u64 = 2 * ROW_WORK;
/// The share by which the estimate for a cut falls with each batch that does not search.
pub const CUT_ESTIMATE_DECAY: u64 = 32;
/// Finding a forest slice by slice takes about as long as this many passes.
pub const PASSES_PER_SLICED_FOREST: u64 = 8;
/// Finding a forest from spools takes about as long as this many passes.
pub const PASSES_PER_SPOOLED_FOREST: u64 = 32;
/// A search without weights holds a byte for about this much work, in its lists of the vertices that it has passed.
pub const SEARCH_WORK_PER_BYTE: u64 = 4;
/// An update makes up to about this many changes that fragments must follow.
pub const FRAGMENT_CHANGES_PER_UPDATE: usize = 3;

// The blocks: searches, or a pass.

/// The work of finding and storing all blocks, for each edge.
pub const BLOCK_PASS_WORK_PER_EDGE: u64 = 4;
/// The work of finding and storing all blocks, for each vertex.
pub const BLOCK_PASS_WORK_PER_VERTEX: u64 = 32;
/// The work of finding and storing the blocks of an empty graph.
pub const BLOCK_PASS_WORK_FIXED: u64 = 1 << 22;
/// Finding the blocks slice by slice takes about this many times as long as in memory.
pub const SLICED_PASS_FACTOR: u64 = 4;
/// The share of that work which searches get where the blocks must be found from spools. The spools take a few times as
/// long as a pass in memory, but a search that reads each row from a file takes far longer for the same work.
pub const SPOOLED_SEARCH_SHARE: u64 = 2;
/// The work of following one insert in the blocks, or one delete that needs no search.
pub const BLOCK_WORK_PER_UPDATE: u64 = 256;
/// The work that is counted for an update of a later batch. It is less, since following those takes a thread that
/// might be idle, and leaves the blocks of every version.
pub const BLOCK_WORK_PER_LATER_UPDATE: u64 = 64;
/// Searches are cheap if those of so many batches together cost no more than a pass.
pub const CHEAP_BATCHES_PER_PASS: u64 = 8;
/// Searches that give up on a batch with so many deletes in doubt have not just met one hard delete.
pub const MANY_DOUBTS: usize = 256;
/// The batches of that size that go straight to a pass after such a failure, and after a second.
pub const BATCHES_AFTER_FAILURE: [u32; 2] = [3, 15];

// Rules: a region, or the whole graph.

/// What an edge or a rule costs in memory while its region is decided, with its share of the vertices and their names.
pub const BYTES_PER_REGION_PAIR: u64 = 384;
/// A region with more than this share of the edges takes longer than sorting them all.
pub const REGION_SHARE: u64 = 4;
/// A region with so many pairs is quick in any graph.
pub const LEAST_REGION_PAIRS: u64 = 1 << 16;
/// A region may have so many further pairs for each that its batch changes.
pub const REGION_PAIRS_PER_CHANGE: u64 = 2;
/// A region grows by one held edge at a time for so many rounds, and then by twice as many as before.
pub const ROUNDS_BEFORE_READING_AHEAD: u32 = 3;
/// The memory of a change to the rules or the held edges, while their runs merge.
pub const BYTES_PER_CHANGED_OVERRULE: u64 = 96;

// Commits and upkeep.

/// The wait after a commit is this many times as long as the commit took.
pub const WAIT_PER_COMMIT_TIME: u32 = 20;
/// The longest that a staged version waits for others to be committed with.
pub const LONGEST_COMMIT_WAIT: Duration = Duration::from_millis(100);
/// A served store that keeps every version is compacted after so many more, if enough of it has changed.
pub const VERSIONS_PER_SERVED_COMPACTION: u64 = 1000;
/// After a served store's upkeep, the next waits this many times as long as that took.
pub const REST_PER_UPKEEP_TIME: u32 = 20;
/// It waits this much longer after a failure, such as for a full disk.
pub const REST_AFTER_FAILED_UPKEEP: Duration = Duration::from_secs(60);
/// What a journal's record costs a reader beyond its length, in bytes that take as long to read.
pub const READING_BYTES_PER_RECORD: u64 = 400;
/// Edges are merged once their journal is this many times the least that calls for a checkpoint.
pub const EDGE_BACKLOG_FACTOR: u64 = 32;
/// This many shards of changes that are of like size are merged with the next.
pub const LAYERS_PER_TIER: usize = 3;
/// Fewer changed edges than this are not worth waking a second thread for.
pub const LEAST_SHARED_CHANGES: usize = 1000;
/// Fewer edges than this are mended in the forest and in the blocks by one thread, unless they need a search.
pub const LEAST_SHARED_REPAIRS: usize = 16;
/// A checkpoint of the blocks is kept if the next comes so many versions later.
pub const VERSIONS_PER_KEPT_BLOCKS: u64 = 16;
/// The share of a part of the store that must have changed for a compaction to write that part anew.
pub const COMPACTION_SHARE: u64 = 4;
/// That share for a compaction that drops versions, which frees the old files.
pub const DROPPING_COMPACTION_SHARE: u64 = 16;

/// Runs two steps on two threads if that `pays` for waking the second, and else in turn.
pub fn side_by_side<A: Send, B: Send>(
    pays: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if pays {
        rayon::join(first, second)
    } else {
        (first(), second())
    }
}
