//! Tables, and those of them that are in name order: `forest`, `cut-vertices`, `msf` and
//! `bridges`. Tables of clusters start in `cluster_tables.rs`, and the others have files of their own.
//!
//! Each is made from spools, so none needs its vertices to fit in memory.

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::undirected;
use spinney_base::{Edge, ErrorKind, NONE, Result, Weight, WeightKind, error};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType, PieceBuilder};
use spinney_storage::folder::SizeLimits;
use spinney_storage::scratch::{Spool, sort};

use super::one_component::Component;
use super::rows::{NamedRow, Row, RowWriter};
use super::view::Snapshot;
use crate::clusters::{ClusterOptions, ClusterTable};
use crate::external::bridges::BlockEdges;
use crate::external::{SpooledNameOrder, columns};
use crate::ingest::Input;
use crate::options::setters;
use crate::output::{CSV, Output};
use crate::runtime::Workspace;

/// A table of a version's results. In an edge's row the smaller name comes first. See also
/// [`ClusterTable`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Table {
    /// `vertex,component`, where a label is the component's smallest name.
    Components,
    /// `vertex,component` for the components that remain without the bridges.
    TwoEdgeComponents,
    /// `vertex,cluster` for the components over the edges at least as good as this weight.
    Clusters(Weight),
    /// `vertex,parent`; a root is its own parent.
    Forest,
    /// `source,target,weight` for the minimum spanning forest, or the maximum one.
    Msf,
    /// `source,target`, and `weight` if the graph has weights.
    Edges,
    /// `source,target`.
    Bridges,
    /// `vertex`.
    CutVertices,
    /// `source,target,block` for every edge. Blocks are numbered from 0 by their smallest names.
    Blocks,
    /// `vertex,other,cut_off` for each bridge, and with `other` empty for each cut vertex. `cut_off`
    /// counts the other vertices that its loss would part from the largest remaining part of its
    /// component. Largest first.
    ///
    /// With [`Snapshot::with_supply`] it counts those that lose their supply, and each source has a row too. A load adds the
    /// column `load`, whose greatest comes first.
    WeakPoints,
    /// `left,right,weight,size`: the single-linkage tree as SciPy has it, with a row for each edge of the
    /// minimum spanning forest, best first. Vertices are numbered from 0 in name order, and with `n` of
    /// them row `i` makes node `n + i`. A graph with keys has none.
    Linkage,
    /// `vertex,id`, in a store that keeps ids.
    Ids,
    /// `rule,source,target,weight`, where the rule is `same` or `apart`.
    Rules,
    /// `source,target`, and `weight` if the graph has weights, for each edge that rules or unique keys hold back.
    Conflicts,
    /// `vertex` for each that reaches no source, and `load` if there is one. It needs [`Snapshot::with_supply`].
    Unsupplied,
    /// `case,cut_off` for each of [`ExportOptions::cases`], in their order, and `load` if the snapshot has one. With no
    /// sources, `cut_off` sums what is left outside the largest remaining part of each component.
    Outages,
    /// `source,target,group`. Losing any two edges of one group splits their component, and no other two do unless one is a
    /// bridge. Groups are numbered from 0 by their smallest names.
    CutPairs,
}

/// Which part of a table to write, and how to name its vertices.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions<'a> {
    /// Keeps only this component's rows. Labels and block numbers stay those of the whole table.
    pub component: Option<Component>,
    /// For edges and the MSF, where to write `vertex,number`. The rows then have those numbers, which count the table's
    /// vertices from 0 in name order.
    pub relabel: Option<Output<'a>>,
    /// For outages, a table of `case,source,target`. The rows of a case are lost together, and each case by itself. An empty
    /// target loses the vertex, and a row takes one copy of a parallel edge.
    pub cases: Option<Input<'a>>,
}

impl<'a> ExportOptions<'a> {
    setters! {
        component: Component => Some(component),
        relabel: Output<'a> => Some(relabel),
        cases: Input<'a> => Some(cases),
    }

    /// Fails if they do not fit a table. It serves the command, and may change.
    #[doc(hidden)]
    pub fn check(&self, table: Table) -> Result<()> {
        let message = match table {
            _ if self.relabel.is_some() && !matches!(table, Table::Edges | Table::Msf) => {
                "<--relabel> is only for `edges` and `msf`"
            }
            Table::Outages if self.cases.is_none() => {
                "`outages` needs <--cases>, a table of `case,source,target`"
            }
            Table::Outages if self.component.is_some() => {
                "a case may span components; drop <--component>"
            }
            _ if self.cases.is_some() && table != Table::Outages => {
                "<--cases> is only for `outages`"
            }
            _ => return Ok(()),
        };
        Err(error::new(ErrorKind::Input, message))
    }
}

/// An edge of a table that is in name order. The derived order is that of its rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct RankedEdge {
    /// The key of its ends' ranks.
    order: u64,
    ends: [u32; 2],
    cost: u64,
}

/// One table that is being made.
pub(super) struct Export<'a> {
    pub snapshot: &'a Snapshot,
    pub work: &'a Workspace<'a>,
}

impl Snapshot {
    /// Writes a table.
    pub fn export(&self, table: Table, output: Output<'_>) -> Result<()> {
        self.export_with(table, ExportOptions::default(), output)
    }

    /// Writes a table of one component, or with its vertices numbered.
    pub fn export_with(
        &self,
        table: Table,
        how: ExportOptions<'_>,
        output: Output<'_>,
    ) -> Result<()> {
        how.check(table)?;
        if let Some(path) = output.path()
            && how.relabel.as_ref().and_then(Output::path) == Some(path)
        {
            let message =
                "<--relabel> writes a table of its own; give it another file than the edges";
            return Err(error::new(ErrorKind::Input, message));
        }
        if let Some(cases) = how.cases {
            return self.export_outages(cases, output);
        }
        let clusters = ClusterOptions {
            component: how.component.clone(),
            ..ClusterOptions::default()
        };
        let kept = || self.kept_to(how.component.as_ref());
        match table {
            Table::Components => self.export_clusters(ClusterTable::Components, clusters, output),
            Table::Clusters(threshold) => self.export_clusters(
                ClusterTable::Clusters,
                clusters.threshold(threshold),
                output,
            ),
            Table::Linkage => kept()?.export_linkage(output),
            _ => kept()?.export_vertices_or_edges(table, how.relabel, output),
        }
    }

    fn export_vertices_or_edges(
        &self,
        table: Table,
        numbers: Option<Output<'_>>,
        output: Output<'_>,
    ) -> Result<()> {
        if table == Table::Ids {
            self.ids()?;
        }
        let work = self.workspace("a table")?;
        let output =
            output.holding_edges(matches!(table, Table::Edges | Table::Msf | Table::Bridges));
        let rows = RowWriter::open(&work, self, |v| self.has(v), output, CSV)?;
        let numbers = numbers
            .map(|output| RowWriter::open(&work, self, |v| self.has(v), output, CSV))
            .transpose()?;
        if matches!(
            table,
            Table::TwoEdgeComponents
                | Table::Bridges
                | Table::CutVertices
                | Table::Blocks
                | Table::WeakPoints
        ) {
            // Finding them has phases and memory of its own.
            self.blocks()?;
        }
        let export = Export {
            snapshot: self,
            work: &work,
        };
        self.context().run(|| export.write(table, rows, numbers))
    }

    /// Writes `vertex,parent` for a forest that is in memory.
    pub(super) fn write_parents(
        &self,
        work: &Workspace<'_>,
        parent: &[u32],
        rows: RowWriter<'_>,
    ) -> Result<()> {
        let export = Export {
            snapshot: self,
            work,
        };
        self.context().run(|| {
            export.write_pairs(rows, "parent", |order| {
                order.arrange(work.scratch.spool(parent)?)
            })
        })
    }

    pub(super) fn weight_column(&self) -> ColumnSpec {
        let is_real = self.facts().weighting.kind == WeightKind::Real;
        ColumnSpec::new(
            "weight",
            if is_real {
                ColumnType::Real
            } else {
                ColumnType::Signed
            },
        )
    }

    /// The edges in a piece of a table of edges.
    pub(super) fn edges_a_piece(&self, rows: &RowWriter<'_>) -> usize {
        let usual = SizeLimits::default().chunk_edges;
        (rows.piece_rows() * self.context().tuning().sizes.chunk_edges / usual).max(1)
    }
}

impl Export<'_> {
    fn write(
        &self,
        table: Table,
        rows: RowWriter<'_>,
        numbers: Option<RowWriter<'_>>,
    ) -> Result<()> {
        let snapshot = self.snapshot;
        let scratch = &self.work.scratch;
        match table {
            Table::Components | Table::Clusters(_) | Table::Linkage | Table::Outages => {
                unreachable!("`export` writes these")
            }
            Table::TwoEdgeComponents => self.write_pairs(rows, "component", |order| {
                order.vertices_at(order.label_ranks(self.block_edges()?.without_bridges()?)?)
            }),
            Table::Forest => self.write_pairs(rows, "parent", |order| {
                order.arrange(columns::copy(
                    scratch,
                    &snapshot.forest()?.columns().parent,
                )?)
            }),
            Table::Msf => match numbers {
                Some(numbers) => {
                    self.write_relabelled(rows, numbers, true, snapshot.forest_edges(self.work)?)
                }
                None => self.write_in_name_order(rows, true, || snapshot.forest_edges(self.work)),
            },
            Table::Bridges => {
                self.write_in_name_order(rows, false, || self.block_edges()?.bridges())
            }
            Table::Ids => self.write_ids(rows),
            Table::Rules => self.write_rules(rows),
            Table::Conflicts => {
                let is_weighted = snapshot.facts().weighting.weighted();
                let rows = rows.naming_all(snapshot)?;
                self.write_in_name_order(rows, is_weighted, || self.held_edges())
            }
            Table::CutVertices => self.write_cut_vertices(rows),
            Table::Edges => self.write_edges(rows, numbers),
            Table::Blocks => self.write_blocks(rows),
            Table::WeakPoints => self.write_weak_points(rows),
            Table::Unsupplied => self.write_unsupplied(rows),
            Table::CutPairs => self.write_cut_pairs(rows),
        }
    }

    /// Runs the steps that come before the rows can be written.
    pub fn prepare<T>(&self, steps: impl FnOnce(&SpooledNameOrder) -> Result<T>) -> Result<T> {
        self.work.phase("preparing the table", || {
            steps(&SpooledNameOrder::new(
                &self.work.scratch,
                self.snapshot.names()?,
            )?)
        })
    }

    /// Writes each vertex beside another. `others` gives those, in name order.
    fn write_pairs(
        &self,
        rows: RowWriter<'_>,
        heading: &'static str,
        others: impl FnOnce(&SpooledNameOrder) -> Result<Spool<u32>>,
    ) -> Result<()> {
        let columns = self.prepare(|order| {
            Ok([
                self.snapshot.shown_vertices(&self.work.scratch, order)?,
                others(order)?,
            ])
        })?;
        rows.write_columns(self.work, ["vertex", heading], columns, |&[v, _]| v != NONE)
    }

    fn write_cut_vertices(&self, rows: RowWriter<'_>) -> Result<()> {
        let marked = self.prepare(|order| {
            let degrees =
                columns::copy(&self.work.scratch, self.snapshot.blocks()?.columns().degree)?;
            order.arrange(degrees.map(|v, degree| Ok(if degree > 1 { v as u32 } else { NONE }))?)
        })?;
        rows.write_columns(self.work, ["vertex"], [marked], |&[v]| v != NONE)
    }

    pub fn block_edges(&self) -> Result<BlockEdges<'_>> {
        Ok(BlockEdges {
            scratch: &self.work.scratch,
            blocks: self.snapshot.blocks()?,
            copies: self.snapshot.copies()?,
        })
    }

    /// Writes some edges, sorted by the names of their ends.
    fn write_in_name_order(
        &self,
        rows: RowWriter<'_>,
        with_weights: bool,
        edges: impl FnOnce() -> Result<Spool<Edge>>,
    ) -> Result<()> {
        let columns = self.edge_columns(&rows, with_weights);
        let push = self.push_weighted(columns.len());
        self.write_sorted(self.work, rows, columns, edges, push)
    }

    /// Writes some edges, sorted by the names of their ends and then by cost. That is each row's value.
    pub fn write_sorted(
        &self,
        work: &Workspace<'_>,
        rows: RowWriter<'_>,
        columns: Vec<ColumnSpec>,
        edges: impl FnOnce() -> Result<Spool<Edge>>,
        push: impl Fn(NamedRow<'_, 2, u64>, &mut PieceBuilder<'_>) + Sync,
    ) -> Result<()> {
        let export = Export { work, ..*self };
        let sorted = export.prepare(|order| {
            let edges = self.snapshot.shown_edges(edges()?)?;
            let mut ranks = order.rank_ends(edges.clone())?.into_reader();
            let ranked = edges.map(|_, edge| {
                Ok(RankedEdge {
                    order: undirected(ranks.take()?, ranks.take()?),
                    ends: [edge.u, edge.v],
                    cost: edge.cost,
                })
            })?;
            sort(&work.scratch, ranked)
        })?;
        let to_row = |edge: RankedEdge| Row {
            vertices: edge.ends,
            value: edge.cost,
        };
        rows.write_spool(work, columns, sorted, to_row, push)
    }

    /// `source,target`, and perhaps `weight`.
    pub fn edge_columns(&self, rows: &RowWriter<'_>, with_weights: bool) -> Vec<ColumnSpec> {
        let mut columns = rows.name_columns(&["source", "target"]);
        columns.extend(with_weights.then(|| self.snapshot.weight_column()));
        columns
    }

    /// Makes so many cells of an edge's row whose value is its cost.
    pub fn push_weighted(
        &self,
        width: usize,
    ) -> impl Fn(NamedRow<'_, 2, u64>, &mut PieceBuilder<'_>) + Sync + use<> {
        let weighting = self.snapshot.facts().weighting;
        move |row, out| {
            let [source, target] = row.ends();
            out.push(&[source, target, Cell::Weight(weighting.weight(row.value))][..width]);
        }
    }
}
