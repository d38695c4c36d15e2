//! Finds the versions that an earlier release stored with too high a count of components.
//!
//! Without weights, the release that wrote format 1 could move every vertex out of a component and go
//! on counting it. Later versions carried that count on, in format 2 too. The columns were right.

use std::collections::BTreeMap;

use spinney_base::{Result, StateColumn, error};
use spinney_storage::commit::{JOURNAL_START, Journal};
use spinney_storage::metadata::{Manifest, Role, Section, VersionFacts, restore_point_at};
use spinney_storage::state::{Checkpoint, PagedColumn, apply_patch_watched};

use crate::external::columns;
use crate::observer::Unit;
use crate::runtime::{Context, Workspace};

/// The place of the sizes among the components' columns, and of that checkpoint in a restore point.
const SIZE_COLUMN: usize = 2;
const COMPONENTS_FILE: usize = 1;

/// The number of components of each version whose facts have another.
pub type TrueCounts = BTreeMap<u64, u32>;

/// Whether a store can have such versions. A writer corrects them before it upgrades the format.
pub fn may_be_miscounted(manifest: &Manifest, facts: &VersionFacts) -> bool {
    manifest.lineage.role == Role::OlderFormat && !facts.weighting.weighted()
}

/// The components at one version.
struct Counter {
    version: u64,
    columns: [PagedColumn; 4],
    /// The groups that have members.
    count: u32,
}

impl Counter {
    fn at_checkpoint(
        context: &Context,
        checkpoint: &Checkpoint,
        version: u64,
        vertices: u32,
    ) -> Result<Counter> {
        let columns = checkpoint.limited_columns(&context.state_memory(vertices).columns)?;
        let work = Workspace::new(context, &context.memory_pool());
        let mut count = 0;
        columns::scan(&work.scratch, &columns[SIZE_COLUMN], |sizes| {
            count += sizes.iter().filter(|&&size| size > 0).count() as u32;
            Ok(())
        })?;
        Ok(Counter {
            version,
            columns,
            count,
        })
    }

    /// Goes on to the next version.
    fn apply(&mut self, patch: &[u8]) -> Result<()> {
        self.version += 1;
        apply_patch_watched(&mut self.columns, patch, |cell| {
            if cell.column_index == SIZE_COLUMN {
                let had_members =
                    cell.index < cell.column.count() && cell.column.get(cell.index)? > 0;
                self.count = self.count + u32::from(cell.value > 0) - u32::from(had_members);
            }
            Ok(())
        })
    }
}

/// Counts the components of every version, in one scan of the journal.
pub fn true_counts(context: &Context, manifest: &Manifest) -> Result<TrueCounts> {
    let phase = context.phase(
        "checking the counts",
        Some(manifest.journal_len),
        Unit::Bytes,
    );
    let mut corrected = TrueCounts::new();
    let mut counter: Option<Counter> = None;
    for record in Journal::open(&context.folder, manifest)?.records(JOURNAL_START, manifest.newest)
    {
        let record = record?;
        let version = record.version();
        let facts = record.facts()?;
        let point =
            restore_point_at(&manifest.state, version).filter(|point| point.version == version);
        match (&mut counter, point) {
            // The record only amends the facts.
            (Some(counter), _) if counter.version == version => {}
            (_, Some(point)) => {
                let file = point.files.get(COMPONENTS_FILE);
                let file =
                    file.ok_or_else(|| error::inconsistent("a checkpoint has no components"))?;
                let checkpoint = Checkpoint::open(&context.folder, *file)?;
                counter = Some(Counter::at_checkpoint(
                    context,
                    &checkpoint,
                    version,
                    facts.vertices,
                )?);
            }
            (Some(counter), None) if counter.version + 1 == version => {
                counter.apply(record.section(Section::Components)?)?;
            }
            // The version is dropped, and its record is kept for its edges.
            _ => counter = None,
        }
        if let Some(counter) = counter
            .as_ref()
            .filter(|counter| counter.count < facts.components.count)
        {
            corrected.insert(version, counter.count);
        }
        phase.reach(record.offset)?;
    }
    Ok(corrected)
}
