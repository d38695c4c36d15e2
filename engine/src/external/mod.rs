//! Work on graphs whose vertices do not fit in memory, built from spools.
//!
//! [`ExternalComponents`] labels any graph. If each component fits, [`Slices`] distributes them into parts, and the
//! kernels run on each part in turn. Any other graph takes steps that hold no component: [`spanning_forest`],
//! [`tour`], [`blocks`] and [`weak_points`].

pub mod blocks;
pub mod bridges;
pub mod columns;
mod components;
mod groups;
pub mod linkage;
mod list_ranking;
mod name_order;
mod range_sweep;
mod ranges;
pub mod results;
mod rooted;
mod slice;
mod slices;
pub mod spanning_forest;
pub mod subtree_sums;
mod thinning;
pub mod tour;
pub mod weak_points;

pub use components::ExternalComponents;
pub use groups::{ResolvedGroups, groups_of_labels};
pub use name_order::{NamesInOrder, SpooledNameOrder};
pub use rooted::{ArrangedForest, RootedSpools};
pub use slice::Slice;
pub use slices::{Slices, SplitColumn};
