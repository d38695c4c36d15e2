//! The tables with a row for each edge: `edges` and `blocks`. They are in name order, but that the edges
//! of vertices which were added in the generation may come later. Parallel edges follow one another, from
//! best to worst.

use spinney_base::edge::undirected;
use spinney_base::{Edge, EdgeBuf, Name, Result, error, parallel};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType, PieceBuilder};
use spinney_storage::edges::{ChunkPlan, ChunkScanner};
use spinney_storage::multiset::{Copies, Counted};
use spinney_storage::scratch::Spool;

use super::block_numbers::EdgeBlocks;
use super::export::Export;
use super::rows::{NamedRow, Row, RowWriter};
use crate::output::TableSize;
use crate::runtime::Workspace;

/// The rows of the edge set, which has each edge's best copy, in pieces.
struct EdgeRows<'a, F> {
    plan: &'a ChunkPlan<'a>,
    /// Appends a piece's rows.
    fill: F,
    /// Whether a row's value is its cost. If not, an extra copy has the value of the best.
    values_are_costs: bool,
}

impl Export<'_> {
    /// Given where to write the vertices' `numbers`, the rows have those.
    pub fn write_edges(&self, rows: RowWriter<'_>, numbers: Option<RowWriter<'_>>) -> Result<()> {
        let plan = self.edge_pieces(&rows)?;
        let fill = |piece: usize, out: &mut Vec<Row<2, u64>>| {
            ChunkScanner::default().read(&plan, piece, true, |batch| {
                out.extend(batch.edges().map(to_row));
                Ok(())
            })?;
            Ok(out.len() as u64)
        };
        let edges = EdgeRows {
            plan: &plan,
            fill,
            values_are_costs: true,
        };
        let is_weighted = self.snapshot.facts().weighting.weighted();
        if let Some(numbers) = numbers {
            let all = self.work.phase("listing edges", || {
                edges.spool(self.work, self.snapshot.copies()?)
            })?;
            return self.write_relabelled(rows, numbers, is_weighted, all);
        }
        let columns = self.edge_columns(&rows, is_weighted);
        let push = self.push_weighted(columns.len());
        self.write_each_copy(self.work, rows, columns, edges, push)
    }

    pub fn write_blocks(&self, rows: RowWriter<'_>) -> Result<()> {
        let plan = self.edge_pieces(&rows)?;
        let blocks = self.prepare(|order| {
            EdgeBlocks::new(self.work, self.snapshot.blocks()?.groups(), order, &plan)
        })?;
        let fill = |piece: usize, out: &mut Vec<Row<2, u64>>| {
            let edges: EdgeBuf = ChunkScanner::default().collect(&plan, piece, false)?;
            let numbers = blocks.of_piece(piece, edges.batch())?;
            let row = |(edge, number): (Edge, u32)| Row {
                vertices: [edge.u, edge.v],
                value: number.into(),
            };
            out.extend(edges.batch().edges().zip(numbers).map(row));
            Ok(out.len() as u64)
        };
        let edges = EdgeRows {
            plan: &plan,
            fill,
            values_are_costs: false,
        };
        let mut columns = self.edge_columns(&rows, false);
        columns.push(ColumnSpec::new("block", ColumnType::Signed));
        let work = self.work.holding("each vertex's block", blocks.bytes());
        self.write_each_copy(&work, rows, columns, edges, |row, out| {
            let [source, target] = row.ends();
            out.push(&[source, target, Cell::Name(Name::Natural(row.value))]);
        })
    }

    fn edge_pieces(&self, rows: &RowWriter<'_>) -> Result<ChunkPlan<'_>> {
        ChunkPlan::new(self.snapshot.edges()?, self.snapshot.edges_a_piece(rows))
    }

    /// Writes the rows, and one for each extra copy. An edge may have any number of those, so then the
    /// rows are spooled and cut into pieces anew. So are those of a matrix, to count them. Those of placed
    /// vertices are sorted too.
    fn write_each_copy(
        &self,
        work: &Workspace<'_>,
        rows: RowWriter<'_>,
        columns: Vec<ColumnSpec>,
        edges: EdgeRows<'_, impl Fn(usize, &mut Vec<Row<2, u64>>) -> Result<u64> + Sync>,
        push: impl Fn(NamedRow<'_, 2, u64>, &mut PieceBuilder<'_>) + Sync,
    ) -> Result<()> {
        let copies = self.snapshot.copies()?;
        if self.snapshot.names()?.is_placed() {
            return self.write_sorted(work, rows, columns, || edges.spool(work, copies), push);
        }
        if copies.is_some() || rows.syntax().is_matrix() {
            let all = work.phase("listing edges", || {
                self.snapshot.shown_edges(edges.spool(work, copies)?)
            })?;
            return rows.write_spool(work, columns, all, to_row, push);
        }
        let size = TableSize {
            pieces: edges.plan.chunks(),
            progress: self.snapshot.edge_count()?,
        };
        rows.write(work, columns, size, edges.fill, push)
    }
}

fn to_row(edge: Edge) -> Row<2, u64> {
    Row {
        vertices: [edge.u, edge.v],
        value: edge.cost,
    }
}

impl<F: Fn(usize, &mut Vec<Row<2, u64>>) -> Result<u64> + Sync> EdgeRows<'_, F> {
    /// Each row, with its value as the cost, followed by those of its extra copies.
    fn spool(&self, work: &Workspace<'_>, copies: Option<&Copies>) -> Result<Spool<Edge>> {
        let mut all = work.scratch.writer();
        let mut extras = copies.map(Copies::scan).transpose()?.into_iter().flatten();
        let mut next_extra = extras.next().transpose()?;
        let read = |(): &mut (), piece: usize| {
            let mut rows = Vec::new();
            (self.fill)(piece, &mut rows).map(|_| rows)
        };
        let append = |rows: Vec<Row<2, u64>>| {
            for Row {
                vertices: [u, v],
                value,
            } in rows
            {
                all.push(Edge { u, v, cost: value })?;
                while let Some(Counted {
                    item: [key, cost],
                    count,
                }) = next_extra
                    && key == undirected(u, v)
                {
                    let cost = if self.values_are_costs { cost } else { value };
                    for _ in 0..count {
                        all.push(Edge { u, v, cost })?;
                    }
                    next_extra = extras.next().transpose()?;
                }
            }
            Ok(())
        };
        parallel::ordered(self.plan.chunks(), || (), read, append)?;
        if next_extra.is_some() {
            return Err(error::inconsistent(
                "an edge that does not exist has a copy",
            ));
        }
        all.finish()
    }
}
