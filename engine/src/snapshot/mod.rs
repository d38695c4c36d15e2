//! Reads one version: its summary, tables, questions, differences, report and checks.
//!
//! [`view`] holds the version's parts, and [`restricted`] derives those of the graph at a threshold.
//! Each other file adds one kind of reading to [`Snapshot`],
//! and changes nothing.

mod annotate;
mod answer;
mod answer_stream;
mod block_numbers;
mod changes;
mod cluster_stats;
mod cluster_tables;
mod comparison;
mod compute;
mod cut_pairs;
mod diff_edges;
mod diff_vertices;
mod edge_tables;
mod export;
mod ids;
mod json_answers;
mod largest;
mod lazy;
mod linkage;
mod members;
mod moving_on;
mod neighbourhood;
mod neighbours;
mod one_component;
mod outages;
mod overview;
mod query;
mod question;
mod relabel;
mod report;
mod restricted;
mod route;
mod rows;
mod rule_tables;
mod sliced_groups;
mod suggestions;
mod supplied;
mod temporary;
mod typed;
mod typed_rows;
mod verify;
mod vertex_lookup;
mod view;
mod weak_points;
mod what_if;
mod worst_points;

/// What the server's page shows. It may change.
pub mod page {
    pub use super::largest::ClusterLabel;
    pub use super::neighbourhood::{
        Around, ChangedEdge, EdgeMarks, HeldPair, NearbyChanges, NearbyEdge, NearbyVertex,
        Neighbourhood, VertexMarks,
    };
    pub use super::overview::{CutOff, RankedWeakPoint, Unsupplied, WeakestPoints};
    pub use super::suggestions::Suggestion;
}

pub use answer::Answer;
pub(crate) use changes::write_changes;
pub use changes::{ChangeOptions, Subject};
pub use compute::{ComputeOptions, Computed, Kernel};
pub use export::{ExportOptions, Table};
pub use json_answers::Effort;
pub use one_component::Component;
pub use question::{AnswerKind, Question};
pub use typed::TypedSnapshot;
pub use typed_rows::{Field, Row, Rows};
pub(crate) use verify::verify;
pub use view::Snapshot;
