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
use crate::runtime::{Context, claims};
use crate::version::{self, Version};

/// The memory of a row beside the text of its names, while a step's rows are found and sorted.
const BYTES_PER_ROW: u64 = 256;
/// So many bytes of a patch take no more memory than a row, once their cells' old values are kept.
const PATCH_BYTES_PER_ROW: usize = 12;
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
    Blocks(BlockSteps),
}

impl Part {
    fn follows_edges(&self) -> bool {
        matches!(self, Part::Blocks(part) if part.follows_edges())
    }

    fn can_take(&self, facts: &VersionFacts) -> bool {
        !matches!(self, Part::Blocks(part) if !part.can_take(facts))
    }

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
    base: PatchBase,
    names: VertexNames,
    part: Part,
    last_id_before: Option<i64>,
}

/// The restore points that one part's patches count from. The patches after a new checkpoint count from that one, and not from the
/// state before it. Starting again from each also bounds the changes that are held.
#[derive(PartialEq)]
struct PatchBase {
    journal_id: u64,
    generation: Option<u64>,
    points: [Option<RestorePoint>; 3],
}

pub struct Steps {
    context: Arc<Context>,
    subject: Subject,
    manifest: Manifest,
    journal: Journal,
    reached: Option<Reached>,
    /// Where the blocks have no patches, the first version from which they may follow the edges instead. That may take a
    /// pass to start, so each failure puts it off for twice as long as the last.
    follows_from: u64,
    delay: u64,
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
                follows_from: 0,
                delay: 1,
            })
        })
    }

    /// The manifest as it was last read.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The same for a caller that wants only the last version's changes, which a pass gives sooner than all the edges.
    pub fn by_patches_alone(self) -> Steps {
        Steps {
            follows_from: u64::MAX,
            ..self
        }
    }

    /// Reads the manifest again, to see later versions.
    pub fn refresh(&mut self) -> Result<()> {
        let newer = Steps::new(&self.context, self.subject)?;
        (self.manifest, self.journal) = (newer.manifest, newer.journal);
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
        let memory = context.memory_pool();
        version.reserve_most_changes(&memory);
        let name_bytes = version.generation.names.len / u64::from(version.facts.vertices.max(1));
        let fitting =
            memory.budget().grant(claims::LISTED_CHANGES) / (BYTES_PER_ROW + 2 * name_bytes);
        let worthwhile = FEW_ROWS.max(u64::from(version.facts.vertices) / VERTICES_PER_ROW);
        fitting.min(worthwhile).min(context.tuning().listed_changes) as usize
    }

    /// What a version changed, in no order and with the indexes of the version before. It is `None` if the two must be
    /// compared.
    pub fn list(&mut self, version: u64) -> Result<Option<Vec<Change>>> {
        let before = version - 1;
        let mut reached = self.reached.take();
        if !reached
            .as_ref()
            .map_or(Ok(false), |it| self.can_go_on(it, before))?
        {
            drop(reached);
            reached = self.open(before)?;
        }
        let Some(mut reached) = reached else {
            return Ok(None);
        };
        let changes = self.step(&mut reached, version)?;
        if changes.is_none() && reached.part.follows_edges() {
            self.delay *= 2;
            self.follows_from = version + self.delay;
        }
        self.reached = changes.is_some().then_some(reached);
        Ok(changes)
    }

    fn can_go_on(&self, reached: &Reached, number: u64) -> Result<bool> {
        Ok(reached.number == number
            && reached.base == self.patch_base(number, &reached.part)
            && reached
                .part
                .can_take(&self.record_after(number, reached.offset)?.facts()?))
    }

    fn patch_base(&self, version: u64, part: &Part) -> PatchBase {
        let manifest = &self.manifest;
        let lists: [&[RestorePoint]; 3] = match part {
            Part::Components(_) => [&manifest.state, &manifest.edges, &[]],
            _ if part.follows_edges() => [&[], &[], &manifest.blocks],
            Part::Blocks(_) => [&manifest.state, &manifest.edges, &manifest.blocks],
        };
        PatchBase {
            journal_id: manifest.journal_id,
            generation: manifest.generation_of(version).map(|it| it.number),
            points: lists.map(|points| restore_point_at(points, version).cloned()),
        }
    }

    /// The first record of the version after one that has a record at `offset`.
    fn record_after(&self, number: u64, offset: u64) -> Result<JournalRecord<'_>> {
        let mut records = self.journal.records(offset, number + 1);
        let next = records.find(|record| !record.as_ref().is_ok_and(|it| it.version() <= number));
        next.ok_or_else(|| inconsistent(format_args!("no record follows version {number}")))?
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
        let (part, names) = rayon::join(|| self.open_part(&opened), || opened.names());
        let (part, names) = (part?, names?);
        Ok(part.map(|part| Reached {
            number,
            offset: opened.offset,
            base: self.patch_base(number, &part),
            opened,
            names,
            part,
            last_id_before: None,
        }))
    }

    fn open_part(&self, version: &Version) -> Result<Option<Part>> {
        if self.subject.is_of_components() {
            let part = ComponentSteps::open(version, self.subject)?;
            return Ok(part.map(Box::new).map(Part::Components));
        }
        let next = self.record_after(version.number, version.offset)?.facts()?;
        let part = match BlockSteps::open(version, self.subject)? {
            Some(part) if part.can_take(&next) => Some(part),
            // With the blocks of both versions in files, comparing them takes no pass.
            Some(_) if self.origin_of_blocks(version.number + 1) == Some(version.number + 1) => {
                None
            }
            _ if version.number < self.follows_from => None,
            _ => BlockSteps::follow(&self.context, version, self.subject)?,
        };
        Ok(part.map(Part::Blocks))
    }

    fn origin_of_blocks(&self, version: u64) -> Option<u64> {
        restore_point_at(&self.manifest.blocks, version).map(|point| point.version)
    }

    fn step(&self, reached: &mut Reached, version: u64) -> Result<Option<Vec<Change>>> {
        let record = self.record_after(reached.number, reached.offset)?;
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
    /// A section of the record, unless it may have more cells or edges than fit.
    pub fn fitting(&self, section: Section) -> Result<Option<&[u8]>> {
        let patch = self.record.section(section)?;
        Ok((patch.len() / PATCH_BYTES_PER_ROW <= self.most_rows).then_some(patch))
    }
}
