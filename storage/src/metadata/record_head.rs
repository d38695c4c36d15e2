//! The head of a journal record, and the sections that it describes.

use std::ops::{Index, IndexMut};

use super::log_position::LogPosition;

/// A part of a version's changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    /// New vertices' names.
    Names,
    /// Changed edges.
    Edges,
    /// A patch to the forest.
    Forest,
    /// A patch to the components.
    Components,
    /// A patch to the blocks.
    Blocks,
    /// The vertices that were removed, or added again.
    Removed,
    /// Changes to the extra copies of parallel edges.
    Copies,
    /// Changes to the times at which edges were set.
    Times,
    /// A patch to the components' counts of records.
    Records,
    /// The keys that are left out from now on.
    LeftOut,
    /// A patch to the components' ids.
    Ids,
    /// The ids that were retired.
    Retired,
    /// Changes to the rules, and to the edges that are held back.
    Overrules,
    /// The receipts of requests that had idempotency keys.
    Receipts,
}

impl Section {
    /// Every section, in stored order.
    pub const ALL: [Section; 14] = [
        Self::Names,
        Self::Edges,
        Self::Forest,
        Self::Components,
        Self::Blocks,
        Self::Removed,
        Self::Copies,
        Self::Times,
        Self::Records,
        Self::LeftOut,
        Self::Ids,
        Self::Retired,
        Self::Overrules,
        Self::Receipts,
    ];
}

/// A value for each [`Section`] of a record, such as its bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sections<T> {
    /// For new vertices' names.
    pub names: T,
    /// For changed edges.
    pub edges: T,
    /// For the patch to the forest.
    pub forest: T,
    /// For the patch to the components.
    pub components: T,
    /// For the patch to the blocks.
    pub blocks: T,
    /// For the vertices that were removed, or added again.
    pub removed: T,
    /// For the extra copies.
    pub copies: T,
    /// For the times.
    pub times: T,
    /// For the patch to the counts of records.
    pub records: T,
    /// For the keys that are left out.
    pub left_out: T,
    /// For the patch to the ids.
    pub ids: T,
    /// For the ids that were retired.
    pub retired: T,
    /// For the rules and the held edges.
    pub overrules: T,
    /// For the receipts.
    pub receipts: T,
}

impl<T> Index<Section> for Sections<T> {
    type Output = T;

    fn index(&self, section: Section) -> &T {
        match section {
            Section::Names => &self.names,
            Section::Edges => &self.edges,
            Section::Forest => &self.forest,
            Section::Components => &self.components,
            Section::Blocks => &self.blocks,
            Section::Removed => &self.removed,
            Section::Copies => &self.copies,
            Section::Times => &self.times,
            Section::Records => &self.records,
            Section::LeftOut => &self.left_out,
            Section::Ids => &self.ids,
            Section::Retired => &self.retired,
            Section::Overrules => &self.overrules,
            Section::Receipts => &self.receipts,
        }
    }
}

impl<T> IndexMut<Section> for Sections<T> {
    fn index_mut(&mut self, section: Section) -> &mut T {
        match section {
            Section::Names => &mut self.names,
            Section::Edges => &mut self.edges,
            Section::Forest => &mut self.forest,
            Section::Components => &mut self.components,
            Section::Blocks => &mut self.blocks,
            Section::Removed => &mut self.removed,
            Section::Copies => &mut self.copies,
            Section::Times => &mut self.times,
            Section::Records => &mut self.records,
            Section::LeftOut => &mut self.left_out,
            Section::Ids => &mut self.ids,
            Section::Retired => &mut self.retired,
            Section::Overrules => &mut self.overrules,
            Section::Receipts => &mut self.receipts,
        }
    }
}

/// The length and the short checksum of a section.
#[derive(Clone, Copy, Default)]
pub struct SectionRef {
    pub len: u64,
    pub checksum: [u8; 4],
}

/// The head of a journal record.
pub struct RecordHead<'a> {
    pub version: u64,
    /// The logs that the version advanced.
    pub logs: Vec<LogPosition>,
    pub sections: Sections<SectionRef>,
    /// The version's facts, still encoded, since a reader skips those of most records.
    pub facts: &'a [u8],
}
