//! The store's one writer. [`Writer`] only orders the steps of its parts, which own the state:
//!
//! | Part | Holds |
//! | --- | --- |
//! | [`live_graph::LiveGraph`] | The next seven, which [`what_if`] and [`block_follower`] use too |
//! | [`live_vertices::LiveVertices`] | The newest names, and which vertices are removed |
//! | [`live_edges::LiveEdges`] | The newest edges, and their mirror |
//! | [`live_copies::CopiesAndTimes`] | The extra copies of parallel edges, and the time index |
//! | [`live_keys::LiveKeys`] | In a store of records, the count of keys and those that are left out |
//! | [`live_rules::LiveRules`] | The rules, and the edges that they hold back |
//! | [`live_results::LiveResults`] | The newest forest, components, [`live_ids`] and [`live_blocks`] |
//! | [`repair::RepairStrategy`] | How the forest is mended, and what that remembers between batches |
//! | [`commit_log::CommitLog`] | The journal, the manifest and [`catalog_index`] |
//! | [`log_positions::LogPositions`] | How far each log has been applied |
//!
//! [`lifecycle`] has the life of a batch, and is the place to start reading. A batch's names are looked
//! up in [`numbering`], and it becomes [`edge_events`] and then [`net_changes`], which
//! [`edge_steps`] applies. [`loan`] puts idle memory to use, and [`compaction`] has the upkeep that users ask for.
//! A batch comes from a program, from [`replay`], or from a [`request`] to the writer of a [`served`] store.
//! [`policy`] has the costs and thresholds by which all of them choose.

mod batch;
mod batch_limit;
mod block_follower;
mod catalog_index;
mod commit_log;
mod compaction;
mod edge_events;
mod edge_steps;
mod erasure;
mod frame_updates;
mod growing_parts;
mod handle;
mod keyed_updates;
mod lifecycle;
mod live_blocks;
mod live_copies;
mod live_edges;
mod live_graph;
mod live_ids;
mod live_keys;
mod live_results;
mod live_rules;
mod live_vertices;
mod loan;
mod log_place;
mod log_positions;
mod net_changes;
mod next_generation;
mod numbering;
mod policy;
mod reduction;
mod region;
mod repair;
mod replay;
mod request;
mod retention;
mod served;
mod stored_copies;
mod tagged_names;
mod time_doubts;
mod validate;
mod what_if;

pub use batch::Batch;
pub(crate) use block_follower::BlockFollower;
pub use frame_updates::read_frame;
pub use handle::Writer;
pub use request::{RequestOutcome, UpdateRequest};
pub use served::{RequestGroup, ServedWriter};
pub(crate) use what_if::{ChangedGraph, WhatIf};
