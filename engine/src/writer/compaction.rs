//! Compaction: starts a generation, merges edges, drops versions and erases names.
//!
//! A part is written again only if enough of it has changed, so compacting little costs little. Each
//! commit on the way leaves a whole store.

use spinney_base::Result;
use spinney_storage::metadata::Generation;

use super::erasure::Erasable;
use super::lifecycle::WriterParts;
use super::live_graph::LiveGraph;
use super::next_generation::{NextGeneration, suits_forest};
use super::policy;
use super::tagged_names::warn_of_tags;
use crate::generation::placement;
use crate::runtime::Workspace;
use crate::version::TrueCounts;

/// How much of a part must have changed for a compaction to write it again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Threshold {
    /// A quarter, where older versions keep the old files, so that the new ones come on top.
    KeepingVersions,
    /// A sixteenth, where the new files take the place of the old.
    DroppingVersions,
}

impl Threshold {
    pub fn is_reached(self, changed: u64, whole: u64) -> bool {
        let parts = match self {
            Threshold::KeepingVersions => policy::COMPACTION_SHARE,
            Threshold::DroppingVersions => policy::DROPPING_COMPACTION_SHARE,
        };
        changed > 0 && changed * parts >= whole
    }
}

/// What a store is expected to do after a compaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AfterCompaction {
    /// It may rest, so one that drops versions also frees the mirrors' space.
    Rest,
    /// It takes more updates at once, which would have to build the mirrors again.
    Updates,
}

impl WriterParts {
    /// Brings the newest version's files up to date, and leaves nothing for versions that are dropped.
    pub fn compact(&mut self, keep_from: Option<&str>, after: AfterCompaction) -> Result<()> {
        let oldest = self.log.oldest_after_compaction(keep_from)?;
        let threshold = if keep_from.is_some() {
            warn_of_tags(&self.context, self.log.published(), oldest)?;
            Threshold::DroppingVersions
        } else {
            Threshold::KeepingVersions
        };
        if self.is_generation_due(threshold)? {
            self.start_generation()?;
        }
        self.all_or_poison(|parts| {
            if parts.log.is_state_stale(threshold) {
                parts.checkpoint()?;
            }
            parts.graph.merge_for_compaction(threshold)?;
            parts.mark_edges();
            parts.log.drop_versions_before(oldest);
            if keep_from.is_some() {
                if after == AfterCompaction::Rest {
                    parts.graph.edges.drop_mirrors();
                }
                parts.erase_names(oldest)?;
                parts.rewrite_journal(&TrueCounts::new())?;
            }
            Ok(())
        })?;
        self.commit().map(drop)
    }

    /// Whether a compaction that keeps every version would renumber the vertices, or write the base of the edges anew.
    pub(super) fn is_worth_compacting(&self) -> Result<bool> {
        let threshold = Threshold::KeepingVersions;
        Ok(self.graph.edges.has_changed_by(threshold) || self.is_generation_due(threshold)?)
    }

    /// Whether many vertices have come or gone, or the graph would gain by a new placement.
    fn is_generation_due(&self, threshold: Threshold) -> Result<bool> {
        let LiveGraph {
            vertices, edges, ..
        } = &self.graph;
        let names = &vertices.names;
        let added = names.count() - names.sorted();
        let changed = u64::from(added) + u64::from(vertices.removed_count());
        let largest = self.log.facts().components.largest;
        let present = names.count() - vertices.removed_count();
        let needs_placement = placement::may_suit(&self.context, present, edges.count())
            && (!names.is_placed() || edges.has_changed_by(threshold))
            && (placement::suits(present, largest) || suits_forest(&self.graph, &self.context)?);
        Ok(threshold.is_reached(changed, names.count().into()) || needs_placement)
    }

    /// Makes the newest version the first of a generation, and goes on from the new files.
    fn start_generation(&mut self) -> Result<()> {
        let had_blocks = self.log.facts().blocks.is_some();
        self.all_or_poison(|parts| {
            // The older versions will find none of their names in a journal that is written again.
            parts.checkpoint_names()?;
            parts.graph.merge_keys_and_ids()?;
            parts.graph.edges.drop_mirrors();
            let work = Workspace::new(&parts.context, parts.graph.memory());
            let next = NextGeneration::write(&work, &parts.graph)?;
            parts.log.start_generation(next)?;
            parts.mark_keys_and_ids();
            Ok(())
        })?;
        self.commit()?;
        self.all_or_poison(|parts| parts.graph.reopen(parts.log.published()))?;
        if had_blocks {
            self.store_blocks()?;
            self.commit()?;
        }
        Ok(())
    }

    /// Writes each generation's names again without those that none of its kept versions has.
    fn erase_names(&mut self, oldest: u64) -> Result<()> {
        let context = &self.context;
        let memory = self.graph.memory().clone();
        for generation in self.log.generations() {
            let published = self.log.published();
            let Some(erased) = Erasable::find(context, published, &generation, oldest, &memory)?
            else {
                continue;
            };
            let work = Workspace::new(context, &memory);
            let mut older_names;
            let names = if generation.number == published.generation.number {
                &mut self.graph.vertices.names
            } else {
                older_names = erased.last_version.names()?;
                &mut older_names
            };
            let added_names = work.phase("erasing names", || {
                names.erase(&context.folder, &work.scratch, |v| erased.contains(v))
            })?;
            self.log.amend_generation(Generation {
                names: names.base_file(),
                added_names,
                erased: erased.digest(),
                ..generation
            });
        }
        Ok(())
    }
}
