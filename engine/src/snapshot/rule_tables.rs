//! The tables `rules` and `conflicts`. A row counts as a component's if either of its ends is in it.

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, Name, Result};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_storage::scratch::{Spool, sort};

use super::export::Export;
use super::rows::{Row, RowWriter};
use crate::rules::{PairState, Rule};

/// A row of `rules`. The derived order is that of the rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct RankedRule {
    /// The key of its ends' ranks.
    order: u64,
    ends: [u32; 2],
    is_same: u64,
    cost: u64,
}

impl Export<'_> {
    /// Spools what `to_item` makes of each overruled pair, given its ends. One that has rows comes first.
    fn overruled<T: Pod>(
        &self,
        to_item: impl Fn([u32; 2], PairState) -> Option<T>,
    ) -> Result<Spool<T>> {
        let snapshot = self.snapshot;
        let mut items = self.work.scratch.writer();
        for pair in snapshot.overrules()?.scan(snapshot.facts().weighting)? {
            let (key, state) = pair?;
            let (u, v) = ends(key);
            let ends = if snapshot.shows(u)? { [u, v] } else { [v, u] };
            items.extend(to_item(ends, state).as_slice())?;
        }
        items.finish()
    }

    /// The edges within the threshold that are held back.
    pub fn held_edges(&self) -> Result<Spool<Edge>> {
        let limit = self.snapshot.limit();
        self.overruled(|[u, v], state| {
            let cost = state
                .wanted()
                .filter(|&cost| state.is_held && limit.admits(cost))?;
            Some(Edge { u, v, cost })
        })
    }

    pub fn write_rules(&self, rows: RowWriter<'_>) -> Result<()> {
        let sorted = self.prepare(|order| {
            let rules = self.overruled(|ends, state| {
                let (is_same, cost) = match state.rule? {
                    Rule::Same(cost) => (1, cost),
                    Rule::Apart => (0, 0),
                };
                Some(RankedRule {
                    order: 0,
                    ends,
                    is_same,
                    cost,
                })
            })?;
            let all_ends = rules.clone().map(|_, rule| Ok(rule.ends))?;
            let mut ranks = order.ranks_of(all_ends.flatten())?.into_reader();
            let ranked = rules.map(|_, rule| {
                let order = undirected(ranks.take()?, ranks.take()?);
                Ok(RankedRule { order, ..rule })
            })?;
            sort(&self.work.scratch, ranked)
        })?;
        let rows = rows.without_keys(&self.snapshot.with_all_rows())?;
        let mut columns = vec![ColumnSpec::new("rule", ColumnType::Text)];
        columns.extend(rows.name_columns(&["source", "target"]));
        columns.push(self.snapshot.weight_column());
        let weighting = self.snapshot.facts().weighting;
        let to_row = |rule: RankedRule| Row {
            vertices: rule.ends,
            value: (rule.is_same == 1).then_some(rule.cost),
        };
        rows.write_spool(self.work, columns, sorted, to_row, |row, out| {
            let rule = if row.value.is_some() { "same" } else { "apart" };
            let cost = row.value.filter(|_| weighting.weighted());
            let [source, target] = row.ends();
            let weight = cost.map_or(Cell::Null, |cost| Cell::Weight(weighting.weight(cost)));
            out.push(&[Cell::Name(Name::Text(rule)), source, target, weight]);
        })
    }
}
