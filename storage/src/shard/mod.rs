//! Shards: sealed files of edges in key order, as compressed blocks followed by an index of the blocks.

mod block;
mod decoder;
mod encoder;
mod fences;
mod prefix_sum;
mod reader;
mod sources;
mod writer;

pub use block::EncodedBlocks;
pub use decoder::BlockDecoder;
pub(crate) use decoder::{capacity_for, decode_block};
pub use encoder::BlockEncoder;
pub(crate) use reader::FileSlice;
pub use reader::Shard;
pub use writer::{ShardTarget, ShardWriter};
