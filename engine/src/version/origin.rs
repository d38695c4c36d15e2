//! Which files a version is read from, and so which of its parts the journal can bring to a later version.

use spinney_base::Weighting;
use spinney_storage::metadata::{
    FileRef, Generation, Manifest, RestorePoint, VersionFacts, restore_point_at,
};

/// The parts that two versions read from the same files.
#[derive(Clone, Copy, Default)]
pub struct SharedParts {
    /// The names, the removed vertices, the forest, the components and their ids.
    pub state: bool,
    /// The edges, their copies and the rules.
    pub edges: bool,
    pub blocks: bool,
}

/// What a version's parts are restored from.
#[derive(PartialEq)]
pub(super) struct Origin {
    pub journal_id: u64,
    generation: Option<Generation>,
    weighting: Weighting,
    state: Option<RestorePoint>,
    edges: Option<RestorePoint>,
    /// `None` unless it has stored blocks.
    pub blocks: Option<RestorePoint>,
    /// The files of the copies, the keys that are left out, the retired ids and the rules.
    others: Vec<FileRef>,
}

impl Origin {
    pub fn of(manifest: &Manifest, number: u64, facts: &VersionFacts) -> Origin {
        let point = |points: &[RestorePoint]| restore_point_at(points, number).cloned();
        let others = [
            &manifest.copies,
            &manifest.left_out,
            &manifest.retired,
            &manifest.overrules,
        ];
        let has_blocks = |point: &RestorePoint| {
            facts
                .blocks
                .is_some_and(|blocks| blocks.since <= point.version)
        };
        Origin {
            journal_id: manifest.journal_id,
            generation: manifest.generation_of(number).copied(),
            weighting: facts.weighting,
            state: point(&manifest.state),
            edges: point(&manifest.edges),
            blocks: point(&manifest.blocks).filter(has_blocks),
            others: others
                .into_iter()
                .filter_map(|points| point(points))
                .flat_map(|point| point.files)
                .collect(),
        }
    }

    pub fn shared_with(&self, later: &Origin) -> SharedParts {
        if (self.journal_id, self.generation, self.weighting)
            != (later.journal_id, later.generation, later.weighting)
        {
            return SharedParts::default();
        }
        SharedParts {
            state: self.state == later.state,
            edges: self.edges == later.edges && self.others == later.others,
            blocks: self.blocks.is_some() && self.blocks == later.blocks,
        }
    }
}
