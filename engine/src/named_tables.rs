//! The one list of tables. The command, its help, the server and Python take their names from it.

use crate::clusters::ClusterTable;
use crate::snapshot::Table;

/// A table that users ask for by name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NamedTable {
    /// Its name in the command and the server. Python writes `_` for `-`.
    pub name: &'static str,
    /// What the help says of its rows.
    pub rows: &'static str,
    /// Other tools' words for it, for which the command gives a tip.
    pub synonyms: &'static [&'static str],
    /// What makes it.
    pub kind: TableKind,
}

/// The two ways in which a table is made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TableKind {
    /// By [`crate::Snapshot::export_clusters`], or with no store by [`crate::find_clusters`].
    OfClusters(ClusterTable),
    /// By [`crate::Snapshot::export`].
    Other(Table),
}

impl NamedTable {
    /// Every table.
    pub const ALL: &[NamedTable] = &[
        NamedTable {
            name: "components",
            rows: "Each vertex and its component",
            synonyms: &["cc", "wcc", "connected-components", "labels"],
            kind: TableKind::OfClusters(ClusterTable::Components),
        },
        NamedTable {
            name: "ids",
            rows: "Each vertex and its component's lasting id, in a store with ids",
            synonyms: &[],
            kind: TableKind::Other(Table::Ids),
        },
        NamedTable {
            name: "clusters",
            rows: "Each vertex and its cluster, at a threshold or up to a size",
            synonyms: &["cluster"],
            kind: TableKind::OfClusters(ClusterTable::Clusters),
        },
        NamedTable {
            name: "duplicates",
            rows: "Each vertex to drop, and the one that is kept in its place",
            synonyms: &["dedup", "dedupe", "deduplicate"],
            kind: TableKind::OfClusters(ClusterTable::Duplicates),
        },
        NamedTable {
            name: "cluster-stats",
            rows: "The size and shape of each cluster",
            synonyms: &[],
            kind: TableKind::OfClusters(ClusterTable::Stats),
        },
        NamedTable {
            name: "two-edge-components",
            rows: "Each vertex and its component once the bridges are gone",
            synonyms: &[],
            kind: TableKind::Other(Table::TwoEdgeComponents),
        },
        NamedTable {
            name: "forest",
            rows: "Each vertex and its parent in the spanning forest",
            synonyms: &["spanning-tree", "spanning-forest", "tree"],
            kind: TableKind::Other(Table::Forest),
        },
        NamedTable {
            name: "msf",
            rows: "The edges of the minimum or maximum spanning forest",
            synonyms: &["mst", "minimum-spanning-tree", "minimum-spanning-forest"],
            kind: TableKind::Other(Table::Msf),
        },
        NamedTable {
            name: "edges",
            rows: "Every edge",
            synonyms: &["convert", "dump"],
            kind: TableKind::Other(Table::Edges),
        },
        NamedTable {
            name: "bridges",
            rows: "The edges whose loss splits a component",
            synonyms: &[],
            kind: TableKind::Other(Table::Bridges),
        },
        NamedTable {
            name: "cut-vertices",
            rows: "The vertices whose loss splits a component",
            synonyms: &["articulation-points", "cut-points"],
            kind: TableKind::Other(Table::CutVertices),
        },
        NamedTable {
            name: "blocks",
            rows: "Each edge and its biconnected component",
            synonyms: &["bcc", "biconnected-components"],
            kind: TableKind::Other(Table::Blocks),
        },
        NamedTable {
            name: "weak-points",
            rows: "Bridges and cut vertices, by how much each cuts off",
            synonyms: &[],
            kind: TableKind::Other(Table::WeakPoints),
        },
        NamedTable {
            name: "unsupplied",
            rows: "The vertices that reach no source",
            synonyms: &[],
            kind: TableKind::Other(Table::Unsupplied),
        },
        NamedTable {
            name: "outages",
            rows: "What each of many cases of lost edges and vertices cuts off",
            synonyms: &["contingencies"],
            kind: TableKind::Other(Table::Outages),
        },
        NamedTable {
            name: "cut-pairs",
            rows: "The groups of edges of which any two split a component",
            synonyms: &["n-2"],
            kind: TableKind::Other(Table::CutPairs),
        },
        NamedTable {
            name: "linkage",
            rows: "The single-linkage tree, as SciPy has it",
            synonyms: &[],
            kind: TableKind::Other(Table::Linkage),
        },
        NamedTable {
            name: "rules",
            rows: "The rules `same` and `apart`",
            synonyms: &[],
            kind: TableKind::Other(Table::Rules),
        },
        NamedTable {
            name: "conflicts",
            rows: "The edges that rules or unique keys hold back",
            synonyms: &["held"],
            kind: TableKind::Other(Table::Conflicts),
        },
    ];

    /// The table of this name.
    pub fn find(name: &str) -> Option<NamedTable> {
        Self::ALL.iter().copied().find(|table| table.name == name)
    }

    /// Whether sources and load change it.
    pub fn takes_supply(self) -> bool {
        matches!(
            self.kind,
            TableKind::Other(Table::WeakPoints | Table::Unsupplied | Table::Outages)
        )
    }

    /// Whether it means nothing without a threshold or a largest size.
    pub fn needs_limit(self) -> bool {
        self.kind == TableKind::OfClusters(ClusterTable::Clusters)
    }
}
