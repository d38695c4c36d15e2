//! Byte-level encodings that every stored file shares.

mod filter;
mod hash;
mod integers;

pub use filter::Filter;
pub use hash::{checksum, hash_key, hash_text, mix, short_checksum, short_checksum_of_pieces};
pub use integers::{put_delta, put_varint, take_delta, take_varint, take_varint_u32, u64_at};
