//! The store formats, and the one place where metadata is encoded and decoded by format.
//!
//! Each format only adds to the one before; `docs/format.md` says how, and how to add another.

mod codec;
mod header;
mod manifest_file;
mod v1;
mod v1_convert;
mod v2;
mod v2_convert;
mod v3;
mod v3_convert;

pub(crate) use codec::{Stored, decode, encode, try_decode};
pub(crate) use header::{FileKind, HEADER_LEN, StoreFormat, check_header, header};
pub use manifest_file::decode_manifest;
pub(crate) use manifest_file::encode_manifest;
pub(crate) use v3_convert::{append_receipt, take_receipt};
