//! Turns a snapshot into one of a later version, by the journal's records between the two.
//!
//! Opening a version reads all records since its checkpoint. A server that did so after every commit would fall behind.

use spinney_base::Result;
use spinney_kernels::components::record_counts::RecordCounts;
use spinney_storage::metadata::{Manifest, RestorePoint, Section};
use spinney_storage::state::PagedColumn;

use super::lazy::Lazy;
use super::view::{EdgeParts, HeldParts, Snapshot, VertexParts};
use crate::rules::Overrules;
use crate::solve::mirrors::mirrored;
use crate::version::{self, Version};

impl Snapshot {
    /// What [`crate::Store::snapshot`] gives now. It keeps what this one has built, as far as it can, unless a clone shares
    /// that. It serves the server, and may change.
    #[doc(hidden)]
    pub fn moved_to(self, at: Option<&str>) -> Result<Snapshot> {
        let context = self.context().clone();
        let mut held = self.into_parts();
        version::with_manifest(&context.folder, |manifest| {
            let number = version::resolve(manifest, at)?;
            // A folder that has been replaced by a copy may not follow from what is held.
            match held.take().map(|held| held.moved_to(manifest, number)) {
                Some(Ok(held)) => Ok(Snapshot::of_parts(&context, manifest, held)),
                _ => Snapshot::of(&context, manifest, at),
            }
        })
    }
}

impl HeldParts {
    fn moved_to(self, manifest: &Manifest, number: u64) -> Result<HeldParts> {
        let HeldParts {
            mut version,
            vertices,
            edges: mut old,
        } = self;
        let start = RestorePoint {
            version: version.number,
            offset: version.offset,
            files: Vec::new(),
        };
        let shared = version.move_to(manifest, number)?;
        let step = Step {
            version: &version,
            start,
        };
        let mut edges = EdgeParts::default();
        let mut vertex_parts = VertexParts::default();
        if shared.state {
            vertex_parts = step.vertices(vertices)?;
            step.state(&mut old, &mut edges)?;
            step.ids(&mut old, &mut edges, shared.edges)?;
        }
        if shared.edges {
            step.edges(&mut old, &mut edges)?;
        }
        if let Some(stored) = version.facts.blocks.filter(|_| shared.blocks)
            && let Some(mut blocks) = old.blocks.take()
        {
            step.patch(blocks.columns_mut().into_array(), Section::Blocks)?;
            blocks.set_counts(stored.counts);
            edges.blocks = Lazy::given(blocks);
        }
        if number == step.start.version && shared.state && shared.edges {
            edges.blocks = Lazy::given(edges.blocks.take().or(old.blocks.take()));
            edges.members = old.members;
            edges.id_index = old.id_index;
        }
        Ok(HeldParts {
            version,
            vertices: vertex_parts,
            edges,
        })
    }
}

/// The records from an earlier version to a later one.
struct Step<'a> {
    version: &'a Version,
    start: RestorePoint,
}

impl Step<'_> {
    fn patch<const N: usize>(
        &self,
        columns: [&mut PagedColumn; N],
        section: Section,
    ) -> Result<()> {
        self.version.add_patches(&self.start, columns, section)
    }

    fn vertices(&self, mut old: VertexParts) -> Result<VertexParts> {
        let count = self.version.facts.vertices;
        let (mut names, mut removed) = (old.names.take(), old.removed.take());
        if let Some(names) = &mut names {
            self.version.add_later_names(&self.start, names)?;
        }
        if let Some(removed) = &mut removed {
            self.version.add_removals(&self.start, removed)?;
        }
        Ok(VertexParts {
            // A journal that a compaction has written again has no names.
            names: Lazy::given(names.filter(|names| names.count() == count)),
            removed: Lazy::given(removed),
            ranks: Lazy::default(),
        })
    }

    fn state(&self, old: &mut EdgeParts, new: &mut EdgeParts) -> Result<()> {
        let facts = &self.version.facts;
        if let Some(mut forest) = old.forest.take() {
            self.patch(forest.columns_mut().into_array(), Section::Forest)?;
            new.forest = Lazy::given(forest);
        }
        if let Some(mut components) = old.components.take() {
            self.patch(
                components.groups.columns_mut().into_array(),
                Section::Components,
            )?;
            components.set_counts(facts.components);
            if let Some((mut records, keys)) = components.records.take().zip(facts.keys) {
                self.patch([&mut records.by_group], Section::Records)?;
                components.records = Some(RecordCounts::new(records.by_group, keys.most_records));
            }
            new.components = Lazy::given(components);
        }
        Ok(())
    }

    /// The retired ids have their restore points along with the edges.
    fn ids(&self, old: &mut EdgeParts, new: &mut EdgeParts, shares_edges: bool) -> Result<()> {
        if let Some((mut ids, last)) = old.ids.take().flatten().zip(self.version.facts.last_id) {
            self.patch(ids.halves.each_mut(), Section::Ids)?;
            ids.last = last;
            if shares_edges {
                (self.version).add_changes(&self.start, &mut ids.retired, Section::Retired)?;
            } else {
                ids.retired = self.version.retired_ids()?;
            }
            new.ids = Lazy::given(Some(Some(ids)));
        }
        Ok(())
    }

    fn edges(&self, old: &mut EdgeParts, new: &mut EdgeParts) -> Result<()> {
        if let Some(mut edges) = old.edges.take() {
            let changes = self.version.edge_changes(&self.start)?;
            edges.vertices = self.version.facts.vertices;
            if let Some(mut mirror) = old.mirror.take() {
                mirror.recent.add(changes.iter().map(mirrored).collect());
                mirror.vertices = edges.vertices;
                new.mirror = Lazy::given(mirror);
            }
            edges.recent.add(changes);
            new.edges = Lazy::given(edges);
        }
        if let Some(mut copies) = old.copies.take() {
            if let Some(copies) = &mut copies {
                self.version
                    .add_changes(&self.start, copies, Section::Copies)?;
            }
            new.copies = Lazy::given(Some(copies));
        }
        if let Some(Overrules { mut tuples }) = old.overrules.take() {
            self.version
                .add_changes(&self.start, &mut tuples, Section::Overrules)?;
            new.overrules = Lazy::given(Overrules { tuples });
        }
        Ok(())
    }
}
