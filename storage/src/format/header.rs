//! The known store formats, and the header that starts every file and names its format.
//!
//! ```text
//! header = "SPINNEY\0" | format: u32 | four letters for the kind of file
//! ```

use std::path::Path;

use spinney_base::{Result, error};

use crate::metadata::SealedKind;

/// The bytes in a header.
pub const HEADER_LEN: usize = 16;
const MAGIC: &[u8; 8] = b"SPINNEY\0";

/// A store format that this build reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoreFormat {
    V1 = 1,
    V2 = 2,
    V3 = 3,
}

impl StoreFormat {
    /// The format in the header of every file but the manifest, since none has changed its frame.
    pub const BASELINE: StoreFormat = StoreFormat::V1;
    /// The newest format that this build reads, and the one that it writes.
    pub const NEWEST: StoreFormat = StoreFormat::V3;

    /// The number that stands for it in a header.
    pub fn number(self) -> u32 {
        self as u32
    }

    fn from_number(number: u32) -> Option<StoreFormat> {
        match number {
            1 => Some(StoreFormat::V1),
            2 => Some(StoreFormat::V2),
            3 => Some(StoreFormat::V3),
            _ => None,
        }
    }
}

/// The kinds of file that have a header.
#[derive(Clone, Copy, Debug)]
pub enum FileKind {
    Manifest,
    Journal,
    Sealed(SealedKind),
}

impl FileKind {
    fn letters(self) -> &'static [u8; 4] {
        match self {
            FileKind::Manifest => b"MANI",
            FileKind::Journal => b"JRNL",
            FileKind::Sealed(SealedKind::Shard) => b"SHRD",
            FileKind::Sealed(SealedKind::Names) => b"NAME",
            FileKind::Sealed(SealedKind::Checkpoint) => b"STAT",
        }
    }
}

/// The header of a new file.
pub fn header(kind: FileKind, format: StoreFormat) -> Vec<u8> {
    [
        MAGIC.as_slice(),
        &format.number().to_le_bytes(),
        kind.letters(),
    ]
    .concat()
}

/// The format number in a file's header, known or not, if the file is of this kind.
pub fn declared_number(bytes: &[u8], kind: FileKind) -> Option<u32> {
    let (number, rest) = bytes.strip_prefix(MAGIC)?.split_first_chunk()?;
    if !rest.starts_with(kind.letters()) {
        return None;
    }
    Some(u32::from_le_bytes(*number))
}

/// Checks a file's header, and returns its format.
///
/// Any other number is damage: a store of a newer format is refused at its manifest, and every other
/// file has [`StoreFormat::BASELINE`].
pub fn check_header(bytes: &[u8], kind: FileKind, path: &Path) -> Result<StoreFormat> {
    declared_number(bytes, kind)
        .and_then(StoreFormat::from_number)
        .filter(|&format| format == StoreFormat::BASELINE || matches!(kind, FileKind::Manifest))
        .ok_or_else(|| error::damaged(path, "its header is wrong"))
}

#[cfg(test)]
mod tests {
    use spinney_base::ErrorKind;

    use super::*;

    #[test]
    fn a_header_gives_its_format_and_any_flipped_bit_is_damage() {
        let check = |bytes: &[u8]| check_header(bytes, FileKind::Journal, Path::new("j"));
        let sound = header(FileKind::Journal, StoreFormat::V1);
        assert_eq!(check(&sound).unwrap(), StoreFormat::V1);
        for bit in 0..8 * HEADER_LEN {
            let mut bytes = sound.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(check(&bytes).unwrap_err().kind(), ErrorKind::Damaged);
        }
    }
}
