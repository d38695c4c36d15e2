//! Rules and unique keys, which decide the edges that a graph admits.
//!
//! The edge set has only the admitted edges, so kernels, tables and questions know nothing of rules. What they do not see
//! is in [`Overrules`]. [`Parts`] admits edges in turn. The writer runs it on the components that a batch touches, and
//! [`decide`] on a whole graph from spools.

mod key_classes;
mod overrules;
mod parts;
mod ranked;
mod spooled;

pub use key_classes::{ClassRanges, KeyClasses, PLAIN_CLASS, SAME_CLASS};
pub use overrules::{Overrules, PairChange, PairState, Rule};
pub use parts::Parts;
pub use ranked::RankedGraph;
pub use spooled::{Candidate, decide};
