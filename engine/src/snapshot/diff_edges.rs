//! The log that turns one version's edges into another's.

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, undirected};
use spinney_base::{Name, Result, Weight, Weighting, parallel};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType, PieceBuilder, Syntax};
use spinney_storage::edges::{EdgeDiff, EdgeSetDiff};
use spinney_storage::multiset::{Copies, Counted};
use spinney_storage::scratch::{Spool, SpoolWriter, sort};

use super::comparison::Comparison;
use super::rows::{NamedRow, Row};
use super::view::Snapshot;
use crate::output::Output;

/// What a line does to its edge.
#[derive(Clone, Copy)]
struct Line {
    is_insert: bool,
    /// `None` for a delete in a simple store.
    weight: Option<Weight>,
}

/// A change to the number of an edge's copies that have one cost. An edge of a simple store that gets
/// another cost gains a copy, and loses none.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct CopyChange {
    key: u64,
    cost: u64,
    count: i64,
}

/// A change that sorts by the entries of its ends' names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct RankedChange {
    order: u64,
    change: CopyChange,
}

/// Whether an edge differs. Its cost alone may change when integers give way to doubles.
fn differs(edge: &EdgeDiff, old: Weighting, new: Weighting) -> bool {
    match (edge.before, edge.after) {
        (Some(before), Some(after)) => {
            !(old.within(before, new.weight(after)) && new.within(after, old.weight(before)))
        }
        (before, after) => before != after,
    }
}

impl Snapshot {
    /// Writes a log that turns this version's edges into another's. In a table's syntax it has the
    /// columns `op,source,target`, and `weight` if the graph has weights. Of parallel edges, each copy
    /// that comes or goes has a line with its weight.
    pub fn diff_edges(&self, to: &Snapshot, output: Output<'_>) -> Result<()> {
        let comparison = Comparison::new(self, to)?;
        let work = &comparison.work;
        let rows = comparison.open(output)?;
        let is_parallel = self.facts().extra_copies.is_some();
        // The weights of deleted copies are written too, so they need the wider weighting.
        let weighed = if is_parallel { comparison.newer } else { to };
        let weighting = weighed.facts().weighting;
        let mut columns = vec![ColumnSpec::new("op", ColumnType::Text)];
        columns.extend(rows.name_columns(&["source", "target"]));
        columns.extend(weighting.weighted().then(|| weighed.weight_column()));
        let push = push_line(rows.syntax(), columns.len());
        let to_row = |change: CopyChange| Row {
            vertices: ends(change.key).into(),
            value: Line {
                is_insert: change.count > 0,
                weight: (is_parallel || change.count > 0).then(|| weighting.weight(change.cost)),
            },
        };
        self.context().run(|| {
            let Comparison { from, to, .. } = &comparison;
            let [before, after] = [from.edges(work)?, to.edges(work)?];
            let difference = EdgeSetDiff::new(&before, &after, self.edges_a_piece(&rows))?;
            let changes = work.phase("preparing the table", || {
                let changes = match from.copies(work)?.zip(to.copies(work)?) {
                    Some((before, after)) => one_by_one(
                        &comparison,
                        copy_changes(&comparison, &difference, [&before, &after])?,
                    ),
                    None => edge_changes(&comparison, &difference),
                };
                in_order_of_entries(&comparison, changes?)
            })?;
            rows.write_spool(work, columns, changes, to_row, push)
        })
    }
}

/// Appends what `changes_of` gives for each edge that differs.
fn push_differences<I: IntoIterator<Item = CopyChange>>(
    comparison: &Comparison<'_>,
    difference: &EdgeSetDiff<'_>,
    out: &mut SpoolWriter<CopyChange>,
    changes_of: impl Fn(EdgeDiff) -> I + Sync,
) -> Result<()> {
    let [old, new] = weightings(comparison);
    let read = |(): &mut (), chunk: usize| {
        let mut found = Vec::new();
        difference.read(chunk, |edge| {
            if differs(&edge, old, new) {
                found.extend(changes_of(edge));
            }
            Ok(())
        })?;
        Ok(found)
    };
    let append = |found: Vec<CopyChange>| {
        comparison.work.context.check_interrupt()?;
        out.extend(&found)
    };
    parallel::ordered(difference.chunks(), || (), read, append)
}

fn weightings(comparison: &Comparison<'_>) -> [Weighting; 2] {
    [&comparison.from, &comparison.to].map(|side| side.snapshot.facts().weighting)
}

/// The difference between two simple graphs, in key order, with costs in the second one's weighting.
fn edge_changes(
    comparison: &Comparison<'_>,
    difference: &EdgeSetDiff<'_>,
) -> Result<Spool<CopyChange>> {
    let mut changes = comparison.work.scratch.writer();
    push_differences(comparison, difference, &mut changes, |edge| {
        [CopyChange {
            key: edge.key,
            cost: edge.after.unwrap_or(0),
            count: if edge.after.is_some() { 1 } else { -1 },
        }]
    })?;
    changes.finish()
}

/// Sorts changes that are in key order by their ends' entries, which differs if vertices are placed.
fn in_order_of_entries(
    comparison: &Comparison<'_>,
    changes: Spool<CopyChange>,
) -> Result<Spool<CopyChange>> {
    let names = comparison.names()?;
    if !names.is_placed() {
        return Ok(changes);
    }
    let scratch = &comparison.work.scratch;
    let all_ends = (changes.clone()).map(|_, change| Ok(<[u32; 2]>::from(ends(change.key))))?;
    let mut entries = names.entries_of(scratch, all_ends.flatten())?.into_reader();
    let ranked = changes.map(|_, change| {
        let order = undirected(entries.take()?, entries.take()?);
        Ok(RankedChange { order, change })
    })?;
    sort(scratch, ranked)?.map(|_, ranked| Ok(ranked.change))
}

/// Makes the cells of a line, in a table of so many columns or as words.
fn push_line(
    syntax: Syntax,
    width: usize,
) -> impl Fn(NamedRow<'_, 2, Line>, &mut PieceBuilder<'_>) + Sync {
    let as_words = syntax == Syntax::Words;
    let [delete, insert] = if as_words {
        ["-", "+"]
    } else {
        ["delete", "insert"]
    };
    move |row, out| {
        let op = Cell::Name(Name::Text(if row.value.is_insert {
            insert
        } else {
            delete
        }));
        let [source, target] = row.ends();
        let weight = row.value.weight;
        let width = if as_words && weight.is_none() {
            3
        } else {
            width
        };
        out.push(&[op, source, target, weight.map_or(Cell::Null, Cell::Weight)][..width]);
    }
}

/// Changes that add up to the difference between two parallel graphs, with costs in the newer one's
/// weighting. Every copy that the first may lack counts as gone, and the second's as new.
fn copy_changes(
    comparison: &Comparison<'_>,
    best_copies: &EdgeSetDiff<'_>,
    [before, after]: [&Copies; 2],
) -> Result<Spool<CopyChange>> {
    let weighting = comparison.newer.facts().weighting;
    let [old, new] = weightings(comparison);
    let change = |key: u64, cost: u64, own: Weighting, count: i64| CopyChange {
        key,
        cost: weighting.convert(own, cost),
        count,
    };
    let mut changes = comparison.work.scratch.writer();
    push_differences(comparison, best_copies, &mut changes, |edge| {
        let gone = edge.before.map(|cost| change(edge.key, cost, old, -1));
        (gone.into_iter()).chain(edge.after.map(|cost| change(edge.key, cost, new, 1)))
    })?;
    let [before, after] = before.unshared_with(after);
    for (extras, own, sign) in [(before, old, -1), (after, new, 1)] {
        for extra in extras.scan()? {
            let Counted {
                item: [key, cost],
                count,
            } = extra?;
            changes.push(change(key, cost, own, sign * count))?;
        }
    }
    changes.finish()
}

/// Adds up the changes, and gives one of 1 or -1 for each copy that comes or goes, in key order.
fn one_by_one(
    comparison: &Comparison<'_>,
    changes: Spool<CopyChange>,
) -> Result<Spool<CopyChange>> {
    let scratch = &comparison.work.scratch;
    let mut sorted = sort(scratch, changes)?.into_reader();
    let mut lines = scratch.writer();
    let mut sum = 0;
    while sorted.remaining() > 0 {
        let change = sorted.take()?;
        sum += change.count;
        let is_alike = |next: CopyChange| next.key == change.key && next.cost == change.cost;
        if sorted.remaining() > 0 && is_alike(sorted.peek()?) {
            continue;
        }
        for _ in 0..sum.abs() {
            lines.push(CopyChange {
                count: sum.signum(),
                ..change
            })?;
        }
        sum = 0;
    }
    lines.finish()
}
