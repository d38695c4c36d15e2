//! Converts the in-memory metadata to and from the frozen structs of format 1.

use spinney_base::{BiconnectivityCounts, ComponentCounts, WeightKind, Weighting};

use super::codec::Stored;
use super::{v1, v2_convert, v3_convert};
use crate::metadata::{
    BlobRef, CheckpointFooter, ColumnRef, EdgeChanges, FileRef, Generation, IntegerTableRef,
    Lineage, LogPosition, Manifest, NamesFooter, RecordHead, RestorePoint, Role, SealedKind,
    SectionRef, Sections, ShardFooter, ShardLayout, StoredBlocks, TextTableRef, VersionFacts,
};

impl Stored<'_> for Manifest {
    type V1 = v1::Manifest;

    fn to_v1(&self) -> Self::V1 {
        v1::Manifest {
            newest: self.newest,
            oldest: self.oldest,
            next_id: self.next_id,
            journal_id: self.journal_id,
            journal_len: self.journal_len,
            names: self.generation.names.to_v1(),
            added_names: self.generation.added_names.as_ref().map(FileRef::to_v1),
            edges: self.edges.iter().map(RestorePoint::to_v1).collect(),
            state: self.state.iter().map(RestorePoint::to_v1).collect(),
            blocks: self.blocks.iter().map(RestorePoint::to_v1).collect(),
            mirrors: self
                .mirrors
                .iter()
                .map(|(&id, file)| (id, file.to_v1()))
                .collect(),
            tags: self.tags.clone(),
            logs_digest: self.logs_digest,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        // The reader of the manifest's file fills in the id.
        let lineage = Lineage {
            id: 0,
            role: Role::OlderFormat,
            parent: None,
        };
        let generation = Generation {
            added_names: stored.added_names.map(FileRef::from_v1),
            ..Generation::first(FileRef::from_v1(stored.names), None)
        };
        let manifest = Manifest::new(generation, lineage);
        Manifest {
            newest: stored.newest,
            oldest: stored.oldest,
            next_id: stored.next_id,
            journal_id: stored.journal_id,
            journal_len: stored.journal_len,
            edges: stored
                .edges
                .into_iter()
                .map(RestorePoint::from_v1)
                .collect(),
            state: stored
                .state
                .into_iter()
                .map(RestorePoint::from_v1)
                .collect(),
            blocks: stored
                .blocks
                .into_iter()
                .map(RestorePoint::from_v1)
                .collect(),
            mirrors: stored
                .mirrors
                .into_iter()
                .map(|(id, file)| (id, FileRef::from_v1(file)))
                .collect(),
            tags: stored.tags,
            logs_digest: stored.logs_digest,
            ..manifest
        }
    }

    fn append_later(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        v3_convert::append_manifest(self, v2_convert::append_manifest(self, bytes)?)
    }

    fn read_later(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match v2_convert::read_manifest(self, bytes)? {
            [] => Ok(()),
            rest => v3_convert::read_manifest(self, rest),
        }
    }
}

impl Stored<'_> for RestorePoint {
    type V1 = v1::RestorePoint;

    fn to_v1(&self) -> Self::V1 {
        v1::RestorePoint {
            version: self.version,
            offset: self.offset,
            files: self.files.iter().map(FileRef::to_v1).collect(),
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        RestorePoint {
            version: stored.version,
            offset: stored.offset,
            files: stored.files.into_iter().map(FileRef::from_v1).collect(),
        }
    }
}

impl Stored<'_> for FileRef {
    type V1 = v1::FileRef;

    fn to_v1(&self) -> Self::V1 {
        v1::FileRef {
            id: self.id,
            kind: self.kind.to_v1(),
            len: self.len,
            footer_checksum: self.footer_checksum,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        FileRef {
            id: stored.id,
            kind: SealedKind::from_v1(stored.kind),
            len: stored.len,
            footer_checksum: stored.footer_checksum,
        }
    }
}

impl Stored<'_> for SealedKind {
    type V1 = v1::SealedKind;

    fn to_v1(&self) -> Self::V1 {
        match self {
            SealedKind::Shard => v1::SealedKind::Shard,
            SealedKind::Names => v1::SealedKind::Names,
            SealedKind::Checkpoint => v1::SealedKind::Checkpoint,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        match stored {
            v1::SealedKind::Shard => SealedKind::Shard,
            v1::SealedKind::Names => SealedKind::Names,
            v1::SealedKind::Checkpoint => SealedKind::Checkpoint,
        }
    }
}

impl<'a> Stored<'a> for RecordHead<'a> {
    type V1 = v1::RecordHead<'a>;

    fn to_v1(&self) -> Self::V1 {
        v1::RecordHead {
            version: self.version,
            logs: self.logs.iter().map(LogPosition::to_v1).collect(),
            names: self.sections.names.to_v1(),
            edges: self.sections.edges.to_v1(),
            forest: self.sections.forest.to_v1(),
            components: self.sections.components.to_v1(),
            blocks: self.sections.blocks.to_v1(),
            facts: self.facts,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        RecordHead {
            version: stored.version,
            logs: stored.logs.into_iter().map(LogPosition::from_v1).collect(),
            sections: Sections {
                names: SectionRef::from_v1(stored.names),
                edges: SectionRef::from_v1(stored.edges),
                forest: SectionRef::from_v1(stored.forest),
                components: SectionRef::from_v1(stored.components),
                blocks: SectionRef::from_v1(stored.blocks),
                ..Sections::default()
            },
            facts: stored.facts,
        }
    }

    fn append_later(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        match v3_convert::v3_head(self) {
            Some(stored) => postcard::to_extend(&stored, v2_convert::append_head(self, bytes)?),
            None if v2_convert::has_v2_sections(self) => v2_convert::append_head(self, bytes),
            None => Ok(bytes),
        }
    }

    fn read_later(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match v2_convert::read_head(self, bytes)? {
            [] => Ok(()),
            rest => v3_convert::read_head(self, rest),
        }
    }
}

impl Stored<'_> for LogPosition {
    type V1 = v1::LogPosition;

    fn to_v1(&self) -> Self::V1 {
        v1::LogPosition {
            path: self.path.clone(),
            offset: self.offset,
            hash: self.hash,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        LogPosition {
            path: stored.path,
            offset: stored.offset,
            hash: stored.hash,
            details: None,
        }
    }

    fn append_later(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        v3_convert::append_position(self, bytes)
    }

    fn read_later(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        v3_convert::read_position(self, bytes)
    }
}

impl Stored<'_> for SectionRef {
    type V1 = v1::SectionRef;

    fn to_v1(&self) -> Self::V1 {
        v1::SectionRef {
            len: self.len,
            checksum: self.checksum,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        SectionRef {
            len: stored.len,
            checksum: stored.checksum,
        }
    }
}

impl Stored<'_> for VersionFacts {
    type V1 = v1::VersionFacts;

    fn to_v1(&self) -> Self::V1 {
        v1::VersionFacts {
            vertices: self.vertices,
            edges: self.edges,
            weighting: self.weighting.to_v1(),
            components: self.components.count,
            largest_component: self.components.largest,
            total: self.total.clone(),
            blocks: self.blocks.as_ref().map(StoredBlocks::to_v1),
            inserted: self.changes.inserted,
            deleted: self.changes.deleted,
            updated: self.changes.updated,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        VersionFacts {
            vertices: stored.vertices,
            edges: stored.edges,
            weighting: Weighting::from_v1(stored.weighting),
            components: ComponentCounts {
                count: stored.components,
                largest: stored.largest_component,
            },
            total: stored.total,
            blocks: stored.blocks.map(StoredBlocks::from_v1),
            changes: EdgeChanges {
                inserted: stored.inserted,
                deleted: stored.deleted,
                updated: stored.updated,
            },
            removed: 0,
            extra_copies: None,
            clock: None,
            is_timed: false,
            keys: None,
            last_id: None,
        }
    }

    fn append_later(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        match (v2_convert::v2_facts(self), v3_convert::v3_facts(self)) {
            (v2, Some(v3)) => postcard::to_extend(&(v2, v3), bytes),
            (v2, None) if v2 != Default::default() => postcard::to_extend(&v2, bytes),
            _ => Ok(bytes),
        }
    }

    fn read_later(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match v2_convert::read_facts(self, bytes)? {
            [] => Ok(()),
            rest => v3_convert::read_facts(self, rest),
        }
    }
}

impl Stored<'_> for StoredBlocks {
    type V1 = v1::StoredBlocks;

    fn to_v1(&self) -> Self::V1 {
        v1::StoredBlocks {
            blocks: self.counts.blocks,
            bridges: self.counts.bridges,
            cut_vertices: self.counts.cut_vertices,
            since: self.since,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        StoredBlocks {
            counts: BiconnectivityCounts {
                blocks: stored.blocks,
                bridges: stored.bridges,
                cut_vertices: stored.cut_vertices,
            },
            doubled_bridges: 0,
            since: stored.since,
        }
    }
}

impl Stored<'_> for Weighting {
    type V1 = v1::Weighting;

    fn to_v1(&self) -> Self::V1 {
        v1::Weighting {
            kind: self.kind.to_v1(),
            maximum: self.maximum,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        Weighting {
            kind: WeightKind::from_v1(stored.kind),
            maximum: stored.maximum,
        }
    }
}

impl Stored<'_> for WeightKind {
    type V1 = v1::WeightKind;

    fn to_v1(&self) -> Self::V1 {
        match self {
            WeightKind::Unit => v1::WeightKind::Unit,
            WeightKind::Integer => v1::WeightKind::Integer,
            WeightKind::Real => v1::WeightKind::Real,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        match stored {
            v1::WeightKind::Unit => WeightKind::Unit,
            v1::WeightKind::Integer => WeightKind::Integer,
            v1::WeightKind::Real => WeightKind::Real,
        }
    }
}

impl Stored<'_> for ShardFooter {
    type V1 = v1::ShardFooter;

    fn to_v1(&self) -> Self::V1 {
        v1::ShardFooter {
            weighting: self.layout.weighting.to_v1(),
            mirrored: self.layout.mirrored,
            tombstones: self.layout.tombstones,
            entries: self.entries,
            index: self.index.to_v1(),
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        ShardFooter {
            layout: ShardLayout {
                weighting: Weighting::from_v1(stored.weighting),
                mirrored: stored.mirrored,
                tombstones: stored.tombstones,
            },
            entries: stored.entries,
            index: BlobRef::from_v1(stored.index),
        }
    }
}

impl Stored<'_> for CheckpointFooter {
    type V1 = v1::CheckpointFooter;

    fn to_v1(&self) -> Self::V1 {
        v1::CheckpointFooter {
            columns: self.columns.iter().map(ColumnRef::to_v1).collect(),
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        CheckpointFooter {
            columns: stored.columns.into_iter().map(ColumnRef::from_v1).collect(),
        }
    }
}

impl Stored<'_> for NamesFooter {
    type V1 = v1::NamesFooter;

    fn to_v1(&self) -> Self::V1 {
        v1::NamesFooter {
            negatives: self.negatives.to_v1(),
            naturals: self.naturals.to_v1(),
            text: self.text.to_v1(),
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        NamesFooter {
            negatives: IntegerTableRef::from_v1(stored.negatives),
            naturals: IntegerTableRef::from_v1(stored.naturals),
            text: TextTableRef::from_v1(stored.text),
        }
    }
}

impl Stored<'_> for IntegerTableRef {
    type V1 = v1::IntegerTableRef;

    fn to_v1(&self) -> Self::V1 {
        v1::IntegerTableRef {
            values: self.values.to_v1(),
            buckets: self.buckets.to_v1(),
            least: self.least,
            shift: self.shift,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        IntegerTableRef {
            values: ColumnRef::from_v1(stored.values),
            buckets: ColumnRef::from_v1(stored.buckets),
            least: stored.least,
            shift: stored.shift,
        }
    }
}

impl Stored<'_> for TextTableRef {
    type V1 = v1::TextTableRef;

    fn to_v1(&self) -> Self::V1 {
        v1::TextTableRef {
            bytes: self.bytes.to_v1(),
            offsets: self.offsets.to_v1(),
            slots: self.slots.to_v1(),
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        TextTableRef {
            bytes: BlobRef::from_v1(stored.bytes),
            offsets: ColumnRef::from_v1(stored.offsets),
            slots: ColumnRef::from_v1(stored.slots),
        }
    }
}

impl Stored<'_> for BlobRef {
    type V1 = v1::BlobRef;

    fn to_v1(&self) -> Self::V1 {
        v1::BlobRef {
            start: self.start,
            len: self.len,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        BlobRef {
            start: stored.start,
            len: stored.len,
        }
    }
}

impl Stored<'_> for ColumnRef {
    type V1 = v1::ColumnRef;

    fn to_v1(&self) -> Self::V1 {
        v1::ColumnRef {
            start: self.start,
            directory: self.directory,
            len: self.len,
        }
    }

    fn from_v1(stored: Self::V1) -> Self {
        ColumnRef {
            start: stored.start,
            directory: stored.directory,
            len: stored.len,
        }
    }
}
