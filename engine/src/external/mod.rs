//! Work on graphs whose vertices do not fit in memory, built from spools.
//!
//! [`ExternalComponents`] labels any graph. Components are independent, so [`Slices`] then distributes them
//! into parts that do fit, and the kernels run on each part in turn.

pub mod bridges;
pub mod columns;
mod components;
mod groups;
pub mod linkage;
mod name_order;
pub mod results;
mod slice;
mod slices;

pub use components::ExternalComponents;
pub use groups::{ResolvedGroups, groups_of_labels};
pub use name_order::SpooledNameOrder;
pub use slice::Slice;
pub use slices::{SliceNeed, Slices, SplitColumn};
