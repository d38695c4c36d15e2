//! Shards: sealed files of edges in key order, as compressed stripes followed by an index of the stripes.

mod decoder;
mod encoder;
mod fences;
mod prefix_sum;
mod reader;
mod sources;
mod stripe;
mod writer;

pub use decoder::StripeDecoder;
pub(crate) use decoder::{capacity_for, decode_stripe};
pub use encoder::StripeEncoder;
pub(crate) use reader::FileSlice;
pub use reader::Shard;
pub use stripe::EncodedStripes;
pub use writer::{ShardTarget, ShardWriter};
