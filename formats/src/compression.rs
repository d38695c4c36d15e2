//! The four compression formats, and how to write them. `input/decoders.rs` reads them.

use std::io::{self, Read};

use bzip2::bufread::BzEncoder;
use flate2::bufread::GzEncoder;
use liblzma::bufread::XzEncoder;

/// A compression format. Each allows streams to be joined end to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

/// The bytes that a stream of each format starts with. Zstandard may start with a skippable frame.
pub const MAGIC_NUMBERS: [(&[u8], Compression); 5] = [
    (b"\x1F\x8B", Compression::Gzip),
    (b"\x28\xB5\x2F\xFD", Compression::Zstd),
    (b"\x50\x2A\x4D\x18", Compression::Zstd),
    (b"\xFD7zXZ\0", Compression::Xz),
    (b"BZh", Compression::Bzip2),
];

impl Compression {
    /// The format that a file extension in lower case stands for.
    pub fn for_extension(extension: &str) -> Option<Compression> {
        match extension {
            "gz" => Some(Compression::Gzip),
            "zst" => Some(Compression::Zstd),
            "xz" => Some(Compression::Xz),
            "bz2" => Some(Compression::Bzip2),
            _ => None,
        }
    }

    /// What messages call it.
    pub fn name(self) -> &'static str {
        match self {
            Compression::Gzip => "gzip",
            Compression::Zstd => "zstd",
            Compression::Xz => "xz",
            Compression::Bzip2 => "bzip2",
        }
    }

    /// Compresses `bytes` as one whole stream.
    pub fn compress(self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        let mut encoder: Box<dyn Read> = match self {
            Compression::Zstd => return zstd::bulk::compress(bytes, 3),
            Compression::Gzip => Box::new(GzEncoder::new(bytes, flate2::Compression::new(3))),
            Compression::Xz => Box::new(XzEncoder::new(bytes, 1)),
            Compression::Bzip2 => Box::new(BzEncoder::new(bytes, bzip2::Compression::new(6))),
        };
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed)?;
        Ok(packed)
    }
}
