//! Takes a subject's part of the state from version to version by the journal's patches, and says what each changed.

use std::sync::Arc;

use spinney_base::Result;
use spinney_base::error::inconsistent;
use spinney_storage::commit::{Journal, JournalRecord, read_manifest};
use spinney_storage::metadata::{Manifest, RestorePoint, Section, VersionFacts, restore_point_at};
use spinney_storage::names::VertexNames;

use super::block_steps::BlockSteps;
use super::component_steps::ComponentSteps;
use super::{Change, Subject};
use crate::ids::StoredIds;
use crate::runtime::Context;
use crate::version::{self, Version};

/// The memory of a row, while a step's rows are found and sorted.
const BYTES_PER_ROW: u64 = 160;
/// So many bytes of a patch take no more memory than a row, once their cells' old values are kept.
const PATCH_BYTES_PER_ROW: usize = 8;
/// The share of the free memory for that.
const ROWS_SHARE: u64 = 2;
/// A comparison of two versions costs about as much as listing one row for so many of their vertices.
const VERTICES_PER_ROW: u64 = 8;
/// So many rows are listed sooner than any comparison starts.
const FEW_ROWS: u64 = 1 << 16;

/// One version's record, and what a part needs to take it.
pub struct Step<'a> {
    pub context: &'a Context,
    /// The version that the part was read from.
    pub opened: &'a Version,
    pub journal: &'a Journal,
    pub record: &'a JournalRecord<'a>,
    pub facts: &'a VersionFacts,
    /// They include the record's.
    pub names: &'a VertexNames,
    /// The most rows that are worth listing, and fit.
    pub most_rows: usize,
}

enum Part {
    Components(Box<ComponentSteps>),
    Blocks(Box<BlockSteps>),
}

impl Part {
    fn ids(&self) -> Option<&StoredIds> {
        match self {
            Part::Components(part) => part.ids(),
            Part::Blocks(_) => None,
        }
    }
}

/// A version whose changes have been listed.
pub struct Listed<'a> {
    pub names: &'a VertexNames,
    /// These two are `None` unless the subject is ids.
    pub ids: Option<&'a StoredIds>,
    pub last_id_before: Option<i64>,
}

/// The state at one version.
struct Reached {
    number: u64,
    /// Where a record of that version starts.
    offset: u64,
    opened: Version,
    origin: Origin,
    names: VertexNames,
    part: Part,
    last_id_before: Option<i64>,
}

/// The files that a version is read from. The patches after a new checkpoint count from that one, and not from the
/// state before it. Starting again from each also bounds the changes that are held.
#[derive(PartialEq)]
struct Origin {
    journal_id: u64,
    points: [Option<RestorePoint>; 3],
}

pub struct Steps {
    context: Arc<Context>,
    subject: Subject,
    manifest: Manifest,
    journal: Journal,
    reached: Option<Reached>,
}

impl Steps {
    pub fn new(context: &Arc<Context>, subject: Subject) -> Result<Steps> {
        version::with_manifest(&context.folder, |manifest| {
            Ok(Steps {
                context: context.clone(),
                subject,
                journal: Journal::open(&context.folder, manifest)?,
                manifest: manifest.clone(),
                reached: None,
            })
        })
    }

    /// The manifest as it was last read.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Reads the manifest again, to see later versions.
    pub fn refresh(&mut self) -> Result<()> {
        let reached = self.reached.take();
        *self = Steps {
            reached,
            ..Steps::new(&self.context, self.subject)?
        };
        Ok(())
    }

    /// What it takes to write the changes that the last step listed.
    pub fn reached(&self) -> Option<Listed<'_>> {
        let reached = self.reached.as_ref()?;
        Some(Listed {
            names: &reached.names,
            ids: reached.part.ids(),
            last_id_before: reached.last_id_before,
        })
    }

    /// The most rows that a step lists, in a graph that is read as this version.
    pub fn most_rows(context: &Context, version: &Version) -> usize {
        let budget = version.beside_most_changes(context.budget());
        let fitting = budget.free() / ROWS_SHARE / BYTES_PER_ROW;
        let worthwhile = FEW_ROWS.max(u64::from(version.facts.vertices) / VERTICES_PER_ROW);
        fitting.min(worthwhile).min(context.tuning().listed_changes) as usize
    }

    /// What a version changed, in no order and with the indexes of the version before. It is `None` if the two must be
    /// compared.
    pub fn list(&mut self, version: u64) -> Result<Option<Vec<Change>>> {
        let before = version - 1;
        let origin = self.origin(before);
        let is_at_hand = |reached: &Reached| reached.number == before && reached.origin == origin;
        let reached = match self.reached.take().filter(is_at_hand) {
            Some(reached) => Some(reached),
            None => self.open(before)?,
        };
        let Some(mut reached) = reached else {
            return Ok(None);
        };
        let changes = self.step(&mut reached, version)?;
        self.reached = changes.is_some().then_some(reached);
        Ok(changes)
    }

    fn origin(&self, version: u64) -> Origin {
        let manifest = &self.manifest;
        let blocks = match self.subject.is_of_components() {
            true => &[][..],
            false => &manifest.blocks,
        };
        Origin {
            journal_id: manifest.journal_id,
            points: [&manifest.state, &manifest.edges, blocks]
                .map(|points| restore_point_at(points, version).cloned()),
        }
    }

    /// Reads a version, unless it lacks the part or the journal lacks what follows it.
    fn open(&mut self, number: u64) -> Result<Option<Reached>> {
        let opened = loop {
            // The record after a tagged version may have lost its patches.
            if number < self.manifest.oldest {
                return Ok(None);
            }
            match Version::open(&self.context, &self.manifest, number) {
                Ok(opened) => break opened,
                Err(failure) if read_manifest(&self.context.folder)? == self.manifest => {
                    return Err(failure);
                }
                Err(_) => self.refresh()?,
            }
        };
        let part = || -> Result<Option<Part>> {
            Ok(match self.subject.is_of_components() {
                true => ComponentSteps::open(&opened, self.subject)?
                    .map(Box::new)
                    .map(Part::Components),
                false => BlockSteps::open(&opened, self.subject)?
                    .map(Box::new)
                    .map(Part::Blocks),
            })
        };
        let (part, names) = rayon::join(part, || opened.names());
        let (part, names) = (part?, names?);
        Ok(part.map(|part| Reached {
            number,
            offset: opened.offset,
            origin: self.origin(number),
            opened,
            names,
            part,
            last_id_before: None,
        }))
    }

    fn step(&self, reached: &mut Reached, version: u64) -> Result<Option<Vec<Change>>> {
        let mut records = self.journal.records(reached.offset, version);
        let is_earlier = |record: &Result<JournalRecord<'_>>| {
            record.as_ref().is_ok_and(|it| it.version() < version)
        };
        let record = (records.find(|record| !is_earlier(record)))
            .ok_or_else(|| inconsistent(format_args!("version {version} has no record")))??;
        let facts = record.facts()?;
        let opened = &reached.opened;
        opened.add_names(&mut reached.names, &record)?;
        if reached.names.count() < facts.vertices {
            reached.names = opened.names_in_files(facts.vertices)?;
        }
        // A generation's names need last only for its own versions.
        let generation = self.manifest.generation_of(version);
        let may_lack_names = opened.generation.erased != 0
            && generation.is_none_or(|own| own.number != opened.generation.number);
        // A batch that changed too much has a checkpoint in place of its patches.
        let has_checkpoint = restore_point_at(&self.manifest.state, version)
            .is_some_and(|point| point.version == version);
        let may_lack_patches = has_checkpoint
            && record.section(Section::Forest)?.is_empty()
            && record.section(Section::Components)?.is_empty();
        if may_lack_names
            || reached.names.count() != facts.vertices
            || facts.weighting != opened.facts.weighting
            || may_lack_patches && self.subject.is_of_components()
        {
            return Ok(None);
        }
        let step = Step {
            context: &self.context,
            opened,
            journal: &self.journal,
            record: &record,
            facts: &facts,
            names: &reached.names,
            most_rows: Steps::most_rows(&self.context, opened),
        };
        reached.last_id_before = reached.part.ids().map(|ids| ids.last);
        let changes = match &mut reached.part {
            Part::Components(part) => part.step(&step)?,
            Part::Blocks(part) => part.step(&step)?,
        };
        (reached.number, reached.offset) = (version, record.offset);
        Ok(changes)
    }
}

impl Step<'_> {
    /// A section that is a patch, unless it may have more cells than fit.
    pub fn patch(&self, section: Section) -> Result<Option<&[u8]>> {
        let patch = self.record.section(section)?;
        Ok((patch.len() / PATCH_BYTES_PER_ROW <= self.most_rows).then_some(patch))
    }
}
