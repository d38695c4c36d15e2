//! The commit path alone, on copies of a frozen store. Power cuts are in the workspace's `crash.rs`.
#![allow(clippy::unwrap_used, reason = "a failed unwrap is a failed test")]

use std::fs;
use std::path::Path;

use spinney_base::ErrorKind;
use spinney_storage::commit::{
    JOURNAL_START, Journal, JournalWriter, Publication, begin_writing, publish, read_manifest,
};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::{Manifest, Section, Sections, VersionFacts};

const FROZEN: &str = "../tests/frozen/format-1-text-minimum-8/store";
const JOURNAL: &str = "000013.journal";

fn frozen_copy() -> (tempfile::TempDir, Folder) {
    let place = tempfile::tempdir().unwrap();
    for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(FROZEN)).unwrap() {
        let file = file.unwrap();
        fs::copy(file.path(), place.path().join(file.file_name())).unwrap();
    }
    let folder = Folder::on_os_disk(place.path());
    (place, folder)
}

/// The newest published version, with its facts and its section of edges.
fn newest(folder: &Folder) -> spinney_base::Result<(u64, VersionFacts, Vec<u8>)> {
    let manifest = read_manifest(folder)?;
    let journal = Journal::open(folder, &manifest)?;
    let last = journal
        .records(JOURNAL_START, manifest.newest)
        .last()
        .unwrap()?;
    Ok((
        last.version(),
        last.facts()?,
        last.section(Section::Edges)?.to_vec(),
    ))
}

/// Appends and syncs the next version, and returns the manifest that would publish it.
fn stage(folder: &Folder, facts: &VersionFacts, edges: &[u8]) -> Manifest {
    let mut manifest = read_manifest(folder).unwrap();
    let mut journal = JournalWriter::open(folder, &manifest).unwrap();
    manifest.newest += 1;
    let sections = Sections {
        edges,
        ..Sections::default()
    };
    journal
        .append(manifest.newest, facts, Vec::new(), sections)
        .unwrap();
    journal.sync(&mut manifest).unwrap();
    assert_eq!(manifest.journal_len, journal.position());
    manifest
}

#[test]
fn a_version_is_seen_once_it_is_published_and_an_unpublished_one_is_cut_off() {
    let (place, folder) = frozen_copy();
    let before = newest(&folder).unwrap();
    let publication = Publication::current(&folder).unwrap();
    stage(&folder, &before.1, &[1; 5000]);
    assert_eq!(newest(&folder).unwrap(), before);
    assert!(publication.is_current());

    // The second is longer than the writer's buffer, and is checked in pieces.
    for (added, len) in [(1, 10), (2, 3 << 20)] {
        let mut manifest = stage(&folder, &before.1, &vec![2; len]);
        let on_disk = fs::metadata(place.path().join(JOURNAL)).unwrap().len();
        assert_eq!(on_disk, manifest.journal_len);
        assert!(
            !publish(&folder, &mut manifest).unwrap(),
            "there is no new file"
        );
        assert!(newest(&folder).unwrap() == (before.0 + added, before.1.clone(), vec![2; len]));
        assert!(!publication.is_current());
    }
}

#[test]
fn a_changed_or_missing_byte_of_the_journal_is_damage() {
    let (place, folder) = frozen_copy();
    let (_, facts, _) = newest(&folder).unwrap();
    let record_start = read_manifest(&folder).unwrap().journal_len as usize;
    let mut manifest = stage(&folder, &facts, b"edges");
    publish(&folder, &mut manifest).unwrap();
    let path = place.path().join(JOURNAL);
    let whole = fs::read(&path).unwrap();
    for at in record_start..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 4;
        for bytes in [&changed, &whole[..at]] {
            fs::write(&path, bytes).unwrap();
            assert_eq!(
                newest(&folder).unwrap_err().kind(),
                ErrorKind::Damaged,
                "{at}"
            );
        }
    }
}

#[test]
fn a_writer_is_alone_and_clears_away_what_a_dead_one_left() {
    let (place, folder) = frozen_copy();
    let left = place.path().join("000099.shard");
    fs::write(&left, "unfinished").unwrap();
    let _writing = begin_writing(&folder).unwrap();
    assert!(!left.exists());
    let second = begin_writing(&Folder::on_os_disk(place.path()));
    assert_eq!(
        second.err().map(|refusal| refusal.kind()),
        Some(ErrorKind::Busy)
    );
}

#[test]
fn a_lost_manifest_is_told_from_no_store() {
    let (place, folder) = frozen_copy();
    fs::remove_file(place.path().join("manifest")).unwrap();
    assert_eq!(
        read_manifest(&folder).unwrap_err().kind(),
        ErrorKind::Damaged
    );
    let absent = Folder::on_os_disk(&place.path().join("absent"));
    assert_eq!(
        read_manifest(&absent).unwrap_err().kind(),
        ErrorKind::NotFound
    );
}
