//! What changed between versions: labels, ids, bridges, cut vertices and supply.
//!
//! [`feed`] lists each version's changes, and [`difference`] those between any two. Both take them from the journal
//! ([`steps`]), at a cost that follows the batch and the rows. Where the journal cannot tell, or the rows are a large part
//! of the graph, they compare the two versions whole ([`compared`]). [`table`] writes the rows of either.

mod block_steps;
mod compared;
mod component_steps;
mod difference;
mod feed;
mod member_search;
mod steps;
mod supply_steps;
mod table;

use std::str::FromStr;

use bytemuck::{Pod, Zeroable};
use spinney_base::{Error, ErrorKind, Result, error};

pub use feed::ChangeOptions;
pub(crate) use feed::write as write_changes;

/// What a table of changes is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// `vertex,before,after` for each vertex whose component's label changed. A label is empty where the vertex does
    /// not exist.
    Components,
    /// `event,vertex,before,after` for each vertex whose id changed. The event is the first that fits: `new` (there is no
    /// `before`), `gone` (no `after`), `split` (`after` was no id before), `merge` (`before` is no id now) or `move`.
    Ids,
    /// `event,source,target`, where the event is `new` or `gone`.
    Bridges,
    /// `event,vertex`, likewise.
    CutVertices,
    /// `event,vertex` for each vertex that now reaches no source (`new`), or is no longer without one (`gone`). It needs
    /// [`ChangeOptions::supply`], or for a difference [`crate::Snapshot::with_supply`]. A load adds the column `load`.
    Unsupplied,
}

impl Subject {
    /// Every subject, with its name in the command. It serves the front ends, and may change.
    #[doc(hidden)]
    pub const NAMED: &[(&str, Subject)] = &[
        ("components", Subject::Components),
        ("ids", Subject::Ids),
        ("bridges", Subject::Bridges),
        ("cut-vertices", Subject::CutVertices),
        ("unsupplied", Subject::Unsupplied),
    ];

    /// Whether it follows from the components, which leave keys out, and not from the blocks.
    fn is_of_components(self) -> bool {
        matches!(self, Subject::Components | Subject::Ids)
    }
}

/// Reads the name that the command has for it, such as `cut-vertices`.
impl FromStr for Subject {
    type Err = Error;

    fn from_str(text: &str) -> Result<Subject> {
        let found = Subject::NAMED.iter().find(|(name, _)| *name == text);
        found.map(|&(_, subject)| subject).ok_or_else(|| {
            let known = Vec::from_iter(Subject::NAMED.iter().map(|&(name, _)| name)).join(", ");
            let message = format!("there are no changes of `{text}`; choose one of {known}");
            error::new(ErrorKind::Input, message)
        })
    }
}

/// The value of something that a version lacks. No id is as low.
const ABSENT: i64 = i64::MIN;
/// The value of a bridge or a cut vertex that a version has.
const PRESENT: i64 = 0;

/// A vertex or an edge whose value differs between two versions. The value is a label, an id, the packed load of an
/// unsupplied vertex, [`PRESENT`] or [`ABSENT`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Change {
    /// A vertex and [`spinney_base::NONE`], or an edge's two ends.
    vertices: [u32; 2],
    before: i64,
    after: i64,
}

impl Change {
    fn of_vertex(v: u32, [before, after]: [i64; 2]) -> Change {
        Change {
            vertices: [v, spinney_base::NONE],
            before,
            after,
        }
    }

    /// The change of a bridge or a cut vertex that is new, or else gone.
    fn of_presence(vertices: [u32; 2], is_new: bool) -> Change {
        let (before, after) = if is_new {
            (ABSENT, PRESENT)
        } else {
            (PRESENT, ABSENT)
        };
        Change {
            vertices,
            before,
            after,
        }
    }
}

/// A label as a value of a [`Change`].
fn label_value(label: u32) -> i64 {
    match label {
        spinney_base::NONE => ABSENT,
        label => label.into(),
    }
}
