//! The footers of sealed files, which say where the parts of each body lie.

use spinney_base::Weighting;

/// Where a blob lies in its file. Its checksums follow it.
#[derive(Clone, Copy, Debug)]
pub struct BlobRef {
    pub start: u64,
    pub len: u64,
}

/// Where a packed column lies in its file.
#[derive(Clone, Copy, Debug)]
pub struct ColumnRef {
    /// The offset of its first page.
    pub start: u64,
    /// The offset of its directory, which follows the pages.
    pub directory: u64,
    /// The number of values.
    pub len: u64,
}

/// What a shard's stripes hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShardLayout {
    /// What the costs stand for.
    pub weighting: Weighting,
    /// Whether sources are the larger ends.
    pub mirrored: bool,
    /// Whether an entry may be a tombstone, which deletes the edge from the layers below.
    pub tombstones: bool,
}

/// The footer of a shard.
pub struct ShardFooter {
    pub layout: ShardLayout,
    /// The number of edges and tombstones.
    pub entries: u64,
    /// Each stripe's first key and offset.
    pub index: BlobRef,
}

/// The footer of a checkpoint.
pub struct CheckpointFooter {
    pub columns: Vec<ColumnRef>,
}

/// The footer of a file of names.
pub struct NamesFooter {
    pub negatives: IntegerTableRef,
    pub naturals: IntegerTableRef,
    pub text: TextTableRef,
}

/// Where a table of integer names lies.
#[derive(Clone, Copy)]
pub struct IntegerTableRef {
    /// The names, in rising order.
    pub values: ColumnRef,
    /// Where each bucket starts among the values. A value's bucket is `(value - least) >> shift`.
    pub buckets: ColumnRef,
    pub least: u64,
    pub shift: u8,
}

/// Where a table of text names lies.
#[derive(Clone, Copy)]
pub struct TextTableRef {
    /// The names, end to end.
    pub bytes: BlobRef,
    /// Where each name starts, and where the last ends.
    pub offsets: ColumnRef,
    /// A hash table of the names' indexes plus one.
    pub slots: ColumnRef,
}
