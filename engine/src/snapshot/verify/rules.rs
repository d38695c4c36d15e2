//! Checks a version's rules and held edges, once its components have been checked.

use spinney_base::Result;
use spinney_base::edge::ends;
use spinney_storage::edges::EdgeCursor;
use spinney_storage::multiset::{Counted, MultisetCursor};

use super::totals::require;
use crate::rules::{KeyClasses, RankedGraph};
use crate::snapshot::view::Snapshot;

/// Each overruled pair must agree with the edge set and the components. The held edges must be those that the whole
/// graph gives from scratch, where the writer decides only around each batch.
pub fn check(snapshot: &Snapshot) -> Result<()> {
    let overrules = snapshot.overrules()?;
    let kinds = snapshot.stored().columns.kinds.iter();
    let classes = KeyClasses::new(kinds.filter(|kind| kind.since <= snapshot.version()));
    if overrules.tuples.is_blank() && classes.unique_kinds == 0 {
        return Ok(());
    }
    for tuple in overrules.tuples.scan()? {
        let Counted { mut item, count } = tuple?;
        item.swap(0, 1);
        let mut others = MultisetCursor::default()
            .find(&overrules.tuples, item[0])?
            .with_second(item[1])?;
        let is_mirrored = others.take_least()? == Some(Counted { item, count: 1 })
            && others.take_least()?.is_none();
        require(
            count == 1 && is_mirrored,
            "a rule is not the same from both its ends",
        )?;
        require(
            item[0] < snapshot.vertices().into() && snapshot.has(item[0] as u32)?,
            "a rule has a vertex that is gone",
        )?;
    }
    let weighting = snapshot.facts().weighting;
    let work = snapshot.workspace("the checks")?;
    let graph = RankedGraph {
        names: snapshot.names()?,
        edges: snapshot.edges()?,
        overrules,
        classes: snapshot.has_keys().then_some(&classes),
        new_names: &[],
        changes: &[],
        weighting,
    };
    let mut held = work
        .phase("checking the rules", || graph.held_edges(&work))?
        .into_reader();
    let groups = &snapshot.components()?.groups;
    let mut cursor = EdgeCursor::default();
    for pair in overrules.scan(weighting)? {
        let (key, state) = pair?;
        let (u, v) = ends(key);
        require(
            cursor.get(graph.edges, key)? == state.admitted(),
            "an edge differs from its rule",
        )?;
        let must_be_apart = state.is_held || state.is_apart();
        require(
            !must_be_apart || groups.of(u)? != groups.of(v)?,
            "vertices that are kept apart are joined",
        )?;
        let is_rightly_held = !state.is_held || held.remaining() > 0 && held.take()?.key == key;
        require(is_rightly_held, "the wrong edges are held back")?;
    }
    require(
        held.remaining() == 0,
        "an edge is admitted against the rules",
    )
}
