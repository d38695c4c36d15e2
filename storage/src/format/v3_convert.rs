//! Converts what format 2 cannot hold of the in-memory metadata to and from the structs of format 3.

use spinney_base::key_kinds::{Cleaning, KeyKind};
use spinney_base::log_reading::LogReading;
use spinney_base::records::DatasetColumns;

use super::codec::Stored;
use super::v3;
use crate::metadata::{
    FileRef, Generation, IssuedReceipts, Lineage, LogDetails, LogPosition, Manifest, NearEdges,
    Parent, PlacementRef, Receipt, RecordHead, RestorePoint, Role, SectionRef, VersionFacts,
};

fn stored_generation(generation: &Generation) -> v3::Generation {
    v3::Generation {
        number: generation.number,
        first_version: generation.first_version,
        placement: generation.placement.map(|placement| v3::PlacementRef {
            file: placement.file.to_v1(),
            near_below: placement.near.below,
            near_span: placement.near.span,
        }),
        erased: generation.erased,
    }
}

fn generation_from(
    stored: v3::Generation,
    names: FileRef,
    added_names: Option<FileRef>,
) -> Generation {
    Generation {
        number: stored.number,
        first_version: stored.first_version,
        names,
        added_names,
        placement: stored.placement.map(|placement| PlacementRef {
            file: FileRef::from_v1(placement.file),
            near: NearEdges {
                below: placement.near_below,
                span: placement.near_span,
            },
        }),
        erased: stored.erased,
    }
}

fn stored_kind(kind: &KeyKind) -> v3::KeyKind {
    v3::KeyKind {
        name: kind.name.clone(),
        cleaning: match kind.cleaning {
            Cleaning::AsWritten => v3::Cleaning::AsWritten,
            Cleaning::Lower => v3::Cleaning::Lower,
            Cleaning::Digits => v3::Cleaning::Digits,
        },
        is_unique: kind.is_unique,
        is_joined: kind.is_joined,
        since: kind.since,
    }
}

fn kind_from(stored: v3::KeyKind) -> KeyKind {
    KeyKind {
        name: stored.name,
        cleaning: match stored.cleaning {
            v3::Cleaning::AsWritten => Cleaning::AsWritten,
            v3::Cleaning::Lower => Cleaning::Lower,
            v3::Cleaning::Digits => Cleaning::Digits,
        },
        is_unique: stored.is_unique,
        is_joined: stored.is_joined,
        since: stored.since,
    }
}

fn stored_dataset(dataset: &DatasetColumns) -> v3::DatasetColumns {
    let DatasetColumns {
        name,
        id,
        keys,
        width,
    } = dataset.clone();
    v3::DatasetColumns {
        name,
        id,
        keys,
        width,
    }
}

fn dataset_from(stored: v3::DatasetColumns) -> DatasetColumns {
    let v3::DatasetColumns {
        name,
        id,
        keys,
        width,
    } = stored;
    DatasetColumns {
        name,
        id,
        keys,
        width,
    }
}

pub fn append_manifest(manifest: &Manifest, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
    let older = |generation: &Generation| v3::OlderGeneration {
        names: generation.names.to_v1(),
        added_names: generation.added_names.as_ref().map(FileRef::to_v1),
        rest: stored_generation(generation),
    };
    let Lineage { id, role, parent } = manifest.lineage;
    let stored = v3::Manifest {
        id,
        is_backup: role == Role::Backup,
        parent: parent.map(|Parent { id, version }| v3::Parent { id, version }),
        generation: stored_generation(&manifest.generation),
        older_generations: manifest.older_generations.iter().map(older).collect(),
        encoding: manifest.columns.encoding.clone(),
        retired: manifest.retired.iter().map(RestorePoint::to_v1).collect(),
        overrules: manifest.overrules.iter().map(RestorePoint::to_v1).collect(),
        dataset: manifest.columns.dataset.clone(),
        other_datasets: manifest
            .columns
            .other_datasets
            .iter()
            .map(stored_dataset)
            .collect(),
        kinds: manifest.columns.kinds.iter().map(stored_kind).collect(),
        receipts: manifest.receipts.count,
        last_receipt_key: manifest.receipts.last_key,
    };
    postcard::to_extend(&stored, bytes)
}

pub fn read_manifest(manifest: &mut Manifest, bytes: &[u8]) -> postcard::Result<()> {
    let stored: v3::Manifest = postcard::from_bytes(bytes)?;
    manifest.columns.encoding = stored.encoding;
    manifest.retired = Vec::from_iter(stored.retired.into_iter().map(RestorePoint::from_v1));
    manifest.overrules = Vec::from_iter(stored.overrules.into_iter().map(RestorePoint::from_v1));
    manifest.columns.dataset = stored.dataset;
    manifest.columns.other_datasets = stored
        .other_datasets
        .into_iter()
        .map(dataset_from)
        .collect();
    manifest.columns.kinds = stored.kinds.into_iter().map(kind_from).collect();
    manifest.receipts = IssuedReceipts {
        count: stored.receipts,
        last_key: stored.last_receipt_key,
    };
    manifest.lineage = Lineage {
        id: stored.id,
        role: if stored.is_backup {
            Role::Backup
        } else {
            Role::Original
        },
        parent: (stored.parent).map(|v3::Parent { id, version }| Parent { id, version }),
    };
    let Generation {
        names, added_names, ..
    } = manifest.generation;
    manifest.generation = generation_from(stored.generation, names, added_names);
    let older = |older: v3::OlderGeneration| {
        let added_names = older.added_names.map(FileRef::from_v1);
        generation_from(older.rest, FileRef::from_v1(older.names), added_names)
    };
    manifest.older_generations = stored.older_generations.into_iter().map(older).collect();
    Ok(())
}

fn stored_details(details: &LogDetails) -> v3::LogDetails {
    v3::LogDetails {
        relative_path: details.relative_path.clone(),
        version: details.version,
        action: details.reading.action.clone(),
        columns: details.reading.columns,
        weight: details.reading.weight,
        only_removes: details.only_removes,
    }
}

fn details_from(stored: v3::LogDetails) -> LogDetails {
    LogDetails {
        relative_path: stored.relative_path,
        version: stored.version,
        reading: LogReading {
            action: stored.action,
            columns: stored.columns,
            weight: stored.weight,
        },
        only_removes: stored.only_removes,
    }
}

/// What format 2 cannot hold of a record's head, if anything.
pub fn v3_head(head: &RecordHead<'_>) -> Option<v3::RecordHead> {
    let stored = |log: &LogPosition| log.details.as_ref().map(stored_details);
    let logs: Vec<_> = head.logs.iter().map(stored).collect();
    let sections = &head.sections;
    let id_sections = (sections.ids.len + sections.retired.len > 0).then(|| v3::IdSections {
        ids: sections.ids.to_v1(),
        retired: sections.retired.to_v1(),
    });
    let overrules = (sections.overrules.len > 0).then(|| sections.overrules.to_v1());
    let receipts = (sections.receipts.len > 0).then(|| sections.receipts.to_v1());
    let has_sections = id_sections.is_some() || overrules.is_some() || receipts.is_some();
    let is_needed = has_sections || logs.iter().any(Option::is_some);
    is_needed.then_some(v3::RecordHead {
        logs,
        id_sections,
        overrules,
        receipts,
    })
}

pub fn read_head(head: &mut RecordHead<'_>, bytes: &[u8]) -> postcard::Result<()> {
    let stored: v3::RecordHead = postcard::from_bytes(bytes)?;
    if stored.logs.len() != head.logs.len() {
        return Err(postcard::Error::DeserializeBadEncoding);
    }
    for (log, details) in head.logs.iter_mut().zip(stored.logs) {
        log.details = details.map(details_from);
    }
    head.sections.overrules = stored
        .overrules
        .map(SectionRef::from_v1)
        .unwrap_or_default();
    head.sections.receipts = stored.receipts.map(SectionRef::from_v1).unwrap_or_default();
    if let Some(sections) = stored.id_sections {
        head.sections.ids = SectionRef::from_v1(sections.ids);
        head.sections.retired = SectionRef::from_v1(sections.retired);
    }
    Ok(())
}

/// What format 2 cannot hold of some facts, if anything.
pub fn v3_facts(facts: &VersionFacts) -> Option<v3::VersionFacts> {
    facts.last_id.map(|last_id| v3::VersionFacts { last_id })
}

pub fn read_facts(facts: &mut VersionFacts, bytes: &[u8]) -> postcard::Result<()> {
    let stored: v3::VersionFacts = postcard::from_bytes(bytes)?;
    facts.last_id = Some(stored.last_id);
    Ok(())
}

/// Appends the details of a position that is stored by itself, as in the catalog.
pub fn append_position(log: &LogPosition, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
    match &log.details {
        Some(details) => postcard::to_extend(&stored_details(details), bytes),
        None => Ok(bytes),
    }
}

pub fn read_position(log: &mut LogPosition, bytes: &[u8]) -> postcard::Result<()> {
    log.details = Some(details_from(postcard::from_bytes(bytes)?));
    Ok(())
}

/// Appends a receipt, as the journal and the catalog hold it.
pub fn append_receipt(receipt: &Receipt, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
    let stored = v3::Receipt {
        number: receipt.number,
        key: receipt.key,
        request: receipt.request,
        version: receipt.version,
        bytes_on_disk: receipt.bytes_on_disk,
        facts: &receipt.facts,
    };
    postcard::to_extend(&stored, bytes)
}

/// The receipt at the start of some bytes, and the rest of them.
pub fn take_receipt(bytes: &[u8]) -> postcard::Result<(Receipt, &[u8])> {
    let (stored, rest): (v3::Receipt<'_>, _) = postcard::take_from_bytes(bytes)?;
    let receipt = Receipt {
        number: stored.number,
        key: stored.key,
        request: stored.request,
        version: stored.version,
        bytes_on_disk: stored.bytes_on_disk,
        facts: stored.facts.into(),
    };
    Ok((receipt, rest))
}
