//! What each holder of memory may take, and why. These sizes change speed and memory, and never an answer.
//!
//! A holder whose size follows the cap has a [`Claim`] here. If other steps are sized while it holds its memory, it
//! takes a [`super::Reservation`] for its claim. If not, the claim is only its limit ([`super::Budget::grant`]). A holder
//! whose size follows the graph reserves what [`super::per_vertex`] or the writer's `policy.rs` says that it costs.
//!
//! The server first divides its cap into one for its writer and one for each lane (`server/src/memory.rs`).

/// What a holder asks of the free memory.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// What the memory is for.
    pub holder: &'static str,
    /// It takes one of this many equal parts of what is free.
    pub share: u64,
    /// It takes this many bytes even if they are not free.
    pub least: u64,
    /// It gains nothing from more bytes than these, under any cap.
    pub most: Option<u64>,
}

impl Claim {
    /// A claim to one of `share` equal parts of what is free.
    pub const fn share(holder: &'static str, share: u64) -> Claim {
        Claim {
            holder,
            share,
            least: 0,
            most: None,
        }
    }

    /// A claim to so many bytes, whatever is free.
    pub const fn exact(holder: &'static str, bytes: u64) -> Claim {
        Claim::share(holder, 1).at_least(bytes).at_most(bytes)
    }

    pub const fn at_least(self, least: u64) -> Claim {
        Claim { least, ..self }
    }

    pub const fn at_most(self, most: u64) -> Claim {
        Claim {
            most: Some(most),
            ..self
        }
    }

    /// The bytes that it takes if so many are `free`.
    pub fn of(self, free: u64) -> u64 {
        let most = self.most.unwrap_or(u64::MAX);
        (free / self.share).min(most).max(self.least)
    }
}

// The process.

/// The program itself, the catalog, and [`USUAL_WINDOW_BYTES`].
pub const PROGRAM_BYTES: u64 = 20 << 20;
/// A thread's chunk, slab and sort buffers.
pub const BYTES_PER_THREAD: u64 = 10 << 20;
/// The threads, unless their number is given. With more of the cap, a small one would leave them nothing to work on.
pub const THREADS: Claim = Claim::share("threads", 4).at_least(BYTES_PER_THREAD);
/// The page-locked buffers for a GPU's batches. A larger batch saves only launches, so the host keeps most of the memory.
pub const GPU_BUFFERS: Claim = Claim::share("the GPU's buffers", 16);

/// How much of the mapped files may be resident. It comes on top of the cap, and with the program's
/// own code stays within a quarter of it.
pub fn mapped_bytes(cap: u64) -> u64 {
    (cap / 5).saturating_sub(16 << 20).max(8 << 20)
}

/// The largest file of names that is read at random from its mapping. Columns of state may be mapped beside it.
pub fn mapped_name_bytes(cap: u64) -> u64 {
    mapped_bytes(cap) / 4 * 3
}

/// The part of [`PROGRAM_BYTES`] that is for decompressors. It holds the window of `xz -6` or `zstd -19`.
pub const USUAL_WINDOW_BYTES: u64 = 8 << 20;

/// What readers of users' files may hold. An ingest maps no file while it reads, so they take the
/// place of mapped files. A replay does map files, and so reserves what they hold.
pub fn reader_bytes(cap: u64) -> u64 {
    USUAL_WINDOW_BYTES + mapped_bytes(cap)
}

/// A cap whose [`reader_bytes`] are at least `bytes`.
pub fn cap_for_readers(bytes: u64) -> u64 {
    let mapped = bytes.saturating_sub(USUAL_WINDOW_BYTES);
    mapped.saturating_add(16 << 20).saturating_mul(5)
}

// Out-of-core work, and tables.

/// The spools that lie in memory, so that small work touches no file.
pub const SPOOLS: Claim = Claim::share("spools", 8);
/// A step from spools has this much memory even if none is free, since its ranges would otherwise hold a few vertices
/// each. The threads' own buffers, which it leaves idle, make up for that.
pub const LEAST_WORKING_BYTES: u64 = 4 << 20;
/// With no store, more working memory than this speeds nothing up, so the rest keeps spools off the disk.
pub const MOST_UNSTORED_WORKING_BYTES: u64 = 4 << 30;

/// What a sort or a buffer of edges may hold, if it is alone in the `free` memory. Its slabs carry tables of their ranges.
pub fn sort_bytes(free: u64) -> u64 {
    free / 50 * 49
}

/// The pieces of a table on their way out, beside the threads' buffers. The rest is for the steps that make the rows.
pub const TABLE_PIECES: Claim = Claim::share("a table's pieces", 2);
/// The changes of one version, while they are found and sorted. The rest is for the search that finds them.
pub const LISTED_CHANGES: Claim = Claim::share("listed changes", 2);
/// The forests that DP_Kruskal's filters keep, beside the pipeline at its peak. A filter that keeps none reads its edges again.
pub const FILTER_FORESTS: Claim = Claim::share("the filters' forests", 4);
/// The decoded stripes that all cursors keep from one search to the next. A stripe is quick to decode again.
pub const STRIPE_CACHES: Claim = Claim::share("decoded stripes", 64);
/// One cursor's part of [`STRIPE_CACHES`] holds at least a few stripes.
pub const LEAST_CURSOR_BYTES: u64 = 256 << 10;
/// The most of [`STRIPE_CACHES`] for one cursor.
pub const MOST_CURSOR_BYTES: u64 = 48 << 20;

// Ingest.

/// The union-find that drops edges as they are read. It forgets what does not fit, which only sends more to the sort.
pub const SPANNING_FILTER: Claim = Claim::share("the spanning filter", 4);

/// How many of the smallest integers are their own provisional ids. The bitmap and its ranks take 3 bytes for 8 of them,
/// and spare a look at the hash table, so a small cap gives them up to a fifth of what is `free`.
pub fn small_integers(free: u64) -> u64 {
    (free / 32).max((free / 2).min(1 << 27)).max(1 << 16)
}

/// The most memory for names in a hash table. The rest is for the filter, the sorter, and the spools that the names go to.
pub fn hashed_name_bytes(free: u64) -> u64 {
    free / 5 * 3
}

// A version's changes since its checkpoint.

/// The changed cells of all columns, if those do not fit whole. A column that gets no more packs itself into a scratch file.
pub const STATE_COLUMNS: Claim = Claim::share("state columns", 5);
/// The added names that opening a version keeps in memory. More go to a scratch file.
pub const JOURNAL_NAMES: Claim = Claim::share("names from the journal", 16);
/// The working memory for moving a column or those names to a scratch file, which may happen in the middle of any step.
pub const STATE_SPILL: Claim = Claim::share("spilling the state", 16);

// The writer, from batch to batch.

/// The changed edges, until they are written to a shard. As many changes to copies, rules or retired ids may stay too.
pub const CHANGED_EDGES: Claim = Claim::share("changed edges", 8);
/// The added names and removed vertices, until they call for a checkpoint.
pub const CHANGED_VERTICES: Claim = Claim::share("changed vertices", 8);
/// A forest's fragments. They only spare passes, so a graph whose fragments are larger does without.
pub const FRAGMENTS: Claim = Claim::share("a forest's fragments", 8);
/// In a store with ids, the old values of the components' cells. A batch that writes more cells takes a scan.
pub const REMEMBERED_CELLS: Claim = Claim::share("remembered cells", 16);

// The writer, during one batch.

/// The next batch, if it is read while one is applied. It is not counted in that batch's limit, so it must be small.
pub const READ_AHEAD: Claim = Claim::share("the next batch", 8);
/// The small components that are read whole. The deletes in any others take searches.
pub const SMALL_COMPONENTS: Claim = Claim::share("small components", 8);
/// The searches in blocks, which run beside the forest's repair and share the memory with it.
pub const BLOCK_SEARCHES: Claim = Claim::share("searches in blocks", 2);
/// The cycles that inserts close. The forest and the blocks each take this at once, which leaves as much for the batch.
pub const CYCLES: Claim = Claim::share("cycles", 3);
/// What is kept for finding a forest from spools. That works in any memory, but takes more levels in less.
pub const SPOOLED_REPAIR: Claim = Claim::share("a forest from spools", 2);

// The writer's loan of idle memory.

/// The least that is not lent, since names and changed edges grow during a batch.
pub const UNLENT: Claim = Claim::share("growth during a batch", 4);
/// Of the memory that a batch and its repair can spare, what is left to searches. The rest is lent.
pub const UNLENT_SEARCHES: Claim = Claim::share("searches", 4);
/// Of a loan, the rows that searches in large blocks keep. Mapped files get the rest.
pub const KNOWN_ROWS: Claim = Claim::share("known rows", 3).at_most(160 << 20);
