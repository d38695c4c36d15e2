//! Encodes and decodes metadata, by way of the frozen structs of the formats.
//!
//! A value is its struct of format 1, followed by its structs of the later formats, as far as it has
//! anything to put there. So old bytes keep their meaning, and an upgrade rewrites no file.

use std::path::Path;

use serde::{Deserialize, Serialize};
use spinney_base::{ErrorKind, Result, error};

/// An in-memory type that is stored: it names its frozen struct in format 1, and converts to and
/// from it. `'a` is the life of the bytes that a decoded value may borrow.
pub trait Stored<'a>: Sized {
    /// Its frozen struct in format 1.
    type V1: Serialize + Deserialize<'a>;

    fn to_v1(&self) -> Self::V1;

    /// A field that format 1 lacks gets the value that a store of format 1 implies.
    fn from_v1(stored: Self::V1) -> Self;

    /// Appends what format 1 cannot hold of it, if anything.
    fn append_later(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        Ok(bytes)
    }

    /// Takes in the bytes after those of format 1, which are not empty.
    fn read_later(&mut self, _bytes: &[u8]) -> postcard::Result<()> {
        Err(postcard::Error::DeserializeBadEncoding)
    }
}

/// A value's bytes.
pub fn encode<'a>(value: &impl Stored<'a>) -> Result<Vec<u8>> {
    postcard::to_stdvec(&value.to_v1())
        .and_then(|bytes| value.append_later(bytes))
        .map_err(|cause| error::new(ErrorKind::Io, format_args!("cannot encode: {cause}")))
}

/// Decodes a value, for a caller that has its own message for a failure.
pub fn try_decode<'a, T: Stored<'a>>(bytes: &'a [u8]) -> postcard::Result<T> {
    let (stored, rest) = postcard::take_from_bytes(bytes)?;
    let mut value = T::from_v1(stored);
    if !rest.is_empty() {
        value.read_later(rest)?;
    }
    Ok(value)
}

/// Decodes a value. A failure is damage to the file at `path`.
pub fn decode<'a, T: Stored<'a>>(bytes: &'a [u8], path: &Path) -> Result<T> {
    try_decode(bytes)
        .map_err(|cause| error::damaged(path, format_args!("it does not decode ({cause})")))
}
