//! Numbers a table's vertices from 0 in name order, for programs that take no other names.

use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, NONE, Name, Result};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_storage::scratch::{Spool, gather, sort};

use super::export::Export;
use super::rows::{Row, RowWriter};
use crate::external::SpooledNameOrder;

impl Export<'_> {
    /// The numbers of each edge's two ends in turn. A vertex that has no row takes no number.
    pub fn number_ends(&self, order: &SpooledNameOrder, edges: Spool<Edge>) -> Result<Spool<u32>> {
        let ranks = order.rank_ends(edges)?;
        if !self.snapshot.hides_vertices() {
            return Ok(ranks);
        }
        let mut next = 0;
        let numbers = self
            .snapshot
            .shown_vertices(&self.work.scratch, order)?
            .map(|_, v| {
                let number = next;
                next += u32::from(v != NONE);
                Ok(number)
            })?;
        gather(&self.work.scratch, &numbers, ranks)
    }

    /// Writes some edges between numbers to `rows`, and `vertex,number` to `names`.
    pub fn write_relabelled(
        &self,
        rows: RowWriter<'_>,
        names: RowWriter<'_>,
        with_weights: bool,
        edges: Spool<Edge>,
    ) -> Result<()> {
        let scratch = &self.work.scratch;
        let (numbered, vertices) = self.prepare(|order| {
            let edges = self.snapshot.shown_edges(edges)?;
            let mut numbers = self.number_ends(order, edges.clone())?.into_reader();
            let numbered = edges
                .map(|_, edge| Ok([undirected(numbers.take()?, numbers.take()?), edge.cost]))?;
            let shown = self.snapshot.shown_vertices(scratch, order)?;
            let shown = shown.filter_map(|_, v| Ok((v != NONE).then_some(v)))?;
            let vertices = shown.map(|number, v| Ok([v, number as u32]))?;
            Ok((sort(scratch, numbered)?, vertices))
        })?;

        let number = |value: u32| Cell::Name(Name::Natural(value.into()));
        let rows = rows.numbered(self.snapshot.shown_count());
        let columns = self.edge_columns(&rows, with_weights);
        let (width, weighting) = (columns.len(), self.snapshot.facts().weighting);
        let to_row = |value| Row {
            vertices: [],
            value,
        };
        rows.write_spool(self.work, columns, numbered, to_row, |row, out| {
            let [key, cost] = row.value;
            let (u, v) = ends(key);
            out.push(&[number(u), number(v), Cell::Weight(weighting.weight(cost))][..width]);
        })?;

        let mut columns = names.name_columns(&["vertex"]);
        columns.push(ColumnSpec::new("number", ColumnType::Signed));
        let to_row = |[v, value]: [u32; 2]| Row {
            vertices: [v],
            value,
        };
        names.write_spool(self.work, columns, vertices, to_row, |row, out| {
            out.push(&[row.cells[0], number(row.value)])
        })
    }
}
