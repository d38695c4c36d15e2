//! Converts what format 1 cannot hold of the in-memory metadata to and from the structs of format 2.

use spinney_base::key_kinds::KeyKind;
use spinney_base::records::RememberedColumns;
use spinney_base::time;

use super::codec::Stored;
use super::v2;
use crate::metadata::{
    FileRef, KeyFacts, Manifest, RecordHead, RestorePoint, SectionRef, TimeRun, VersionFacts,
};

pub fn append_manifest(manifest: &Manifest, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
    let run = |run: &TimeRun| v2::TimeRun {
        by_edge: run.by_edge.to_v1(),
        by_time: run.by_time.to_v1(),
        floor: run.floor,
    };
    let columns = manifest.columns.clone();
    let stored = v2::Manifest {
        copies: manifest.copies.iter().map(RestorePoint::to_v1).collect(),
        times: manifest.times.iter().map(run).collect(),
        left_out: manifest.left_out.iter().map(RestorePoint::to_v1).collect(),
        columns: v2::RememberedColumns {
            id: columns.id,
            keys: columns.keys,
            source: columns.source,
            target: columns.target,
            weight: columns.weight,
            width: columns.width,
        },
        max_group: manifest.max_group,
    };
    postcard::to_extend(&stored, bytes)
}

/// Returns the bytes that follow.
pub fn read_manifest<'a>(manifest: &mut Manifest, bytes: &'a [u8]) -> postcard::Result<&'a [u8]> {
    let (stored, rest): (v2::Manifest, _) = postcard::take_from_bytes(bytes)?;
    let run = |run: v2::TimeRun| TimeRun {
        by_edge: FileRef::from_v1(run.by_edge),
        by_time: FileRef::from_v1(run.by_time),
        floor: run.floor,
    };
    manifest.copies = Vec::from_iter(stored.copies.into_iter().map(RestorePoint::from_v1));
    manifest.times = stored.times.into_iter().map(run).collect();
    manifest.left_out = Vec::from_iter(stored.left_out.into_iter().map(RestorePoint::from_v1));
    manifest.columns = RememberedColumns {
        encoding: None,
        dataset: None,
        other_datasets: Vec::new(),
        kinds: stored
            .columns
            .keys
            .iter()
            .map(|key| KeyKind::plain(key))
            .collect(),
        id: stored.columns.id,
        keys: stored.columns.keys,
        source: stored.columns.source,
        target: stored.columns.target,
        weight: stored.columns.weight,
        width: stored.columns.width,
    };
    manifest.max_group = stored.max_group;
    Ok(rest)
}

/// Whether a record has a section that format 1 lacks.
pub fn has_v2_sections(head: &RecordHead<'_>) -> bool {
    let sections = &head.sections;
    let own = [
        sections.removed,
        sections.copies,
        sections.times,
        sections.records,
        sections.left_out,
    ];
    own.iter().any(|section| section.len > 0)
}

pub fn append_head(head: &RecordHead<'_>, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
    let stored = v2::RecordHead {
        removed: head.sections.removed.to_v1(),
        copies: head.sections.copies.to_v1(),
        times: head.sections.times.to_v1(),
        records: head.sections.records.to_v1(),
        left_out: head.sections.left_out.to_v1(),
    };
    postcard::to_extend(&stored, bytes)
}

/// Returns the bytes that follow.
pub fn read_head<'a>(head: &mut RecordHead<'_>, bytes: &'a [u8]) -> postcard::Result<&'a [u8]> {
    let (stored, rest): (v2::RecordHead, _) = postcard::take_from_bytes(bytes)?;
    head.sections.removed = SectionRef::from_v1(stored.removed);
    head.sections.copies = SectionRef::from_v1(stored.copies);
    head.sections.times = SectionRef::from_v1(stored.times);
    head.sections.records = SectionRef::from_v1(stored.records);
    head.sections.left_out = SectionRef::from_v1(stored.left_out);
    Ok(rest)
}

/// What format 1 cannot hold of some facts. It is the default if that is nothing.
pub fn v2_facts(facts: &VersionFacts) -> v2::VersionFacts {
    v2::VersionFacts {
        removed: facts.removed,
        extra_copies: facts.extra_copies,
        doubled_bridges: facts.blocks.map_or(0, |blocks| blocks.doubled_bridges),
        clock: time::stamp(facts.clock),
        is_timed: facts.is_timed,
        keys: facts.keys.map(|keys| v2::KeyFacts {
            present: keys.present,
            most_records: keys.most_records,
        }),
    }
}

/// Returns the bytes that follow.
pub fn read_facts<'a>(facts: &mut VersionFacts, bytes: &'a [u8]) -> postcard::Result<&'a [u8]> {
    let (stored, rest): (v2::VersionFacts, _) = postcard::take_from_bytes(bytes)?;
    facts.removed = stored.removed;
    facts.extra_copies = stored.extra_copies;
    facts.clock = time::from_stamp(stored.clock);
    facts.is_timed = stored.is_timed;
    facts.keys = stored.keys.map(|keys| KeyFacts {
        present: keys.present,
        most_records: keys.most_records,
    });
    if let Some(blocks) = &mut facts.blocks {
        blocks.doubled_bridges = stored.doubled_bridges;
    }
    Ok(rest)
}
