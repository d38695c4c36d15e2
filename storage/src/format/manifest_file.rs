//! The bytes of the manifest file: a header, the encoded manifest, and the checksum of both.
//!
//! Every format keeps this frame, so that a newer store can be told from a damaged one.

use std::path::Path;

use spinney_base::{ErrorKind, Result, error};

use super::codec::{decode, encode};
use super::header::{FileKind, HEADER_LEN, StoreFormat, check_header, declared_number, header};
use crate::encoding::checksum;
use crate::metadata::{Manifest, Role};

/// The bytes of a manifest file, in the newest format.
pub fn encode_manifest(manifest: &Manifest) -> Result<Vec<u8>> {
    let mut bytes = header(FileKind::Manifest, StoreFormat::NEWEST);
    bytes.extend_from_slice(&encode(manifest)?);
    bytes.extend_from_slice(&checksum(0, &bytes).to_le_bytes());
    Ok(bytes)
}

/// Reads the bytes of a manifest file. One of a newer format is [`ErrorKind::Unsupported`].
pub fn decode_manifest(bytes: &[u8], path: &Path) -> Result<Manifest> {
    let (body, sum) = match bytes.split_last_chunk() {
        Some((body, sum)) if checksum(0, body) == u64::from_le_bytes(*sum) => (body, *sum),
        _ => return Err(error::damaged(path, "it fails its checksum")),
    };
    let newest = StoreFormat::NEWEST.number();
    if let Some(number) = declared_number(body, FileKind::Manifest)
        && number > newest
    {
        let message = format!(
            "{} is in store format {number}, and this build reads up to {newest}; \
             upgrade Spinney",
            path.display()
        );
        return Err(error::new(ErrorKind::Unsupported, message));
    }
    let format = check_header(body, FileKind::Manifest, path)?;
    let mut manifest: Manifest = decode(&body[HEADER_LEN..], path)?;
    let is_older = manifest.lineage.role == Role::OlderFormat;
    if is_older == (format == StoreFormat::V3) {
        return Err(error::damaged(path, "its header is wrong"));
    }
    if is_older {
        manifest.lineage.id = u64::from_le_bytes(sum);
    }
    Ok(manifest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metadata::{
        FileRef, Generation, Lineage, NearEdges, Parent, PlacementRef, RestorePoint, SealedKind,
        TimeRun,
    };

    fn file(id: u64, kind: SealedKind) -> FileRef {
        FileRef {
            id,
            kind,
            len: 20 + id,
            footer_checksum: 40 + id,
        }
    }

    fn points(version: u64, file: FileRef) -> Vec<RestorePoint> {
        vec![RestorePoint {
            version,
            offset: 16,
            files: vec![file],
        }]
    }

    /// The manifest in a header and some pieces, which must have `expected`'s fields.
    fn check(format: StoreFormat, pieces: &[&[&[u8]]], mut expected: Manifest) -> Vec<u8> {
        let mut bytes = [header(FileKind::Manifest, format), pieces.concat().concat()].concat();
        let sum = checksum(0, &bytes);
        bytes.extend(sum.to_le_bytes());
        if format != StoreFormat::V3 {
            expected.lineage = Lineage {
                id: sum,
                role: Role::OlderFormat,
                parent: None,
            };
        }
        assert_eq!(decode_manifest(&bytes, Path::new("m")).unwrap(), expected);
        bytes
    }

    #[test]
    fn each_format_keeps_its_bytes_and_appends_to_the_one_before() {
        let lineage = Lineage {
            id: 15,
            role: Role::Backup,
            parent: Some(Parent { id: 17, version: 3 }),
        };
        let generation = Generation {
            added_names: Some(file(2, SealedKind::Names)),
            ..Generation::first(file(1, SealedKind::Names), None)
        };
        let mut manifest = Manifest {
            newest: 300,
            oldest: 7,
            next_id: 9,
            journal_id: 8,
            journal_len: 100,
            edges: points(10, file(3, SealedKind::Shard)),
            state: points(11, file(4, SealedKind::Checkpoint)),
            blocks: points(12, file(5, SealedKind::Checkpoint)),
            mirrors: [(3, file(6, SealedKind::Shard))].into(),
            tags: [("a".to_owned(), 13)].into(),
            logs_digest: 14,
            ..Manifest::new(generation, lineage)
        };
        let v1: &[&[u8]] = &[
            &[0xAC, 2, 7, 9, 8, 100],      // newest to journal_len
            &[1, 1, 21, 41],               // names
            &[1, 2, 1, 22, 42],            // added_names
            &[1, 10, 16, 1, 3, 0, 23, 43], // edges
            &[1, 11, 16, 1, 4, 2, 24, 44], // state
            &[1, 12, 16, 1, 5, 2, 25, 45], // blocks
            &[1, 3, 6, 0, 26, 46],         // mirrors
            &[1, 1, b'a', 13],             // tags
            &[14],                         // logs_digest
        ];
        let bytes = check(StoreFormat::V1, &[v1], manifest.clone());
        assert!(bytes.starts_with(b"SPINNEY\0\x01\0\0\0MANI"));
        assert!(bytes.ends_with(&[147, 188, 55, 242, 4, 177, 222, 39]));

        manifest.copies = points(10, file(2, SealedKind::Checkpoint));
        manifest.times.push(TimeRun {
            by_edge: file(3, SealedKind::Checkpoint),
            by_time: file(4, SealedKind::Checkpoint),
            floor: 5,
        });
        manifest.left_out = points(11, file(6, SealedKind::Checkpoint));
        manifest.columns.id = Some("i".into());
        manifest.columns.keys = vec!["k".into()];
        manifest.columns.kinds = vec![spinney_base::key_kinds::KeyKind::plain("k")];
        manifest.max_group = Some(9);
        let v2: &[&[u8]] = &[
            &[1, 10, 16, 1, 2, 2, 22, 42],         // copies
            &[1, 3, 2, 23, 43, 4, 2, 24, 44, 5],   // times
            &[1, 11, 16, 1, 6, 2, 26, 46],         // left_out
            &[1, 1, b'i', 1, 1, b'k', 0, 0, 0, 0], // columns
            &[1, 9],                               // max_group
        ];
        check(StoreFormat::V2, &[v1, v2], manifest.clone());

        manifest.columns.encoding = Some("e".into());
        manifest.retired = points(9, file(8, SealedKind::Checkpoint));
        manifest.overrules = points(9, file(9, SealedKind::Checkpoint));
        manifest.columns.dataset = Some("d".into());
        manifest.columns.other_datasets = manifest.columns.datasets().collect();
        manifest.columns.kinds[0].cleaning = spinney_base::key_kinds::Cleaning::Digits;
        manifest.columns.kinds[0].is_unique = true;
        manifest.receipts.count = 19;
        manifest.receipts.last_key = Some([1; 16]);
        manifest.older_generations.push(generation);
        manifest.generation = Generation {
            number: 2,
            first_version: 9,
            placement: Some(PlacementRef {
                file: file(7, SealedKind::Checkpoint),
                near: NearEdges { below: 50, span: 4 },
            }),
            erased: 18,
            ..generation
        };
        let v3: &[&[u8]] = &[
            &[15, 1],                                        // id and is_backup
            &[1, 17, 3],                                     // parent
            &[2, 9, 1, 7, 2, 27, 47, 50, 4, 18],             // generation
            &[1, 1, 1, 21, 41, 1, 2, 1, 22, 42, 0, 0, 0, 0], // older_generations
            &[1, 1, b'e'],                                   // encoding
            &[1, 9, 16, 1, 8, 2, 28, 48],                    // retired
            &[1, 9, 16, 1, 9, 2, 29, 49],                    // overrules
            &[1, 1, b'd'],                                   // dataset
            &[1, 1, 1, b'd', 1, b'i', 1, 1, b'k', 0],        // other_datasets
            &[1, 1, b'k', 2, 1, 0, 0],                       // kinds
            &[19],                                           // receipts
            &[1; 17],                                        // last_receipt_key
        ];
        let bytes = check(StoreFormat::V3, &[v1, v2, v3], manifest.clone());
        assert_eq!(encode_manifest(&manifest).unwrap(), bytes);
    }
}
