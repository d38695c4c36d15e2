//! Roots a forest that need not fit in memory, and numbers it in preorder, by an Euler tour.
//!
//! Each root hangs by an edge of its own from one vertex above them all, so the whole forest is one list. Those
//! edges come first. Edge `i` gives the arcs `2i` and `2i + 1`, and the earlier of the two leads down.

use bytemuck::{Pod, Zeroable};
use spinney_base::{Array, NONE, Result};
use spinney_storage::scratch::{Scratch, Spool, for_each_window, gather, scatter, update_window};

use super::list_ranking::ExternalList;

/// A vertex of a rooted forest.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TreeVertex {
    pub vertex: u32,
    /// A root is its own.
    pub parent: u32,
    /// Its number in preorder, and the largest in its subtree.
    pub first: u32,
    pub last: u32,
}

/// The vertices that are their own value in a column, such as roots among parents.
pub fn fixed_points(column: Spool<u32>) -> Result<Spool<u32>> {
    column.filter_map(|v, value| Ok((u64::from(value) == v).then_some(value)))
}

/// Each root, and then the lower end of each edge. Every tree must have one root.
pub fn root(
    scratch: &Scratch,
    roots: Spool<u32>,
    edges: Spool<[u32; 2]>,
) -> Result<Spool<TreeVertex>> {
    let vertices = roots.len() + edges.len();
    if vertices == 0 {
        return scratch.spool(&[]);
    }
    let mut places = link_arcs(scratch, roots.clone(), edges.clone())?
        .into_places()?
        .into_reader();
    // Until the tour's places are turned into preorder numbers, `first` is a place and `last` counts descendants.
    let mut descents = scratch.writer();
    let mut entries = scratch.writer();
    let mut descend = |[u, v]: [u32; 2]| {
        let (forth, back) = (places.take()?, places.take()?);
        let [parent, vertex] = std::hint::select_unpredictable(forth < back, [u, v], [v, u]);
        entries.push(forth.min(back))?;
        descents.push(TreeVertex {
            vertex,
            parent,
            first: forth.min(back),
            last: forth.abs_diff(back) / 2,
        })
    };
    roots.for_each(|_, root| descend([root, root]))?;
    edges.for_each(|_, ends| descend(ends))?;
    let mut words = entry_words(scratch, entries.finish()?, 2 * vertices)?.into_reader();
    descents.finish()?.map(|_, own| {
        let [bits, before] = words.take()?;
        let first = before + (bits & !(u32::MAX << (own.first % u32::BITS))).count_ones();
        Ok(TreeVertex {
            first,
            last: first + own.last,
            ..own
        })
    })
}

/// [`root`] for a forest that has its `parents`.
pub fn of_parents(scratch: &Scratch, parents: Spool<u32>) -> Result<Spool<TreeVertex>> {
    let roots = fixed_points(parents.clone())?;
    let edges = parents
        .filter_map(|v, parent| Ok((v != u64::from(parent)).then_some([parent, v as u32])))?;
    root(scratch, roots, edges)
}

/// The vertices in the order of `number`, which must give each its own.
pub fn arrange(
    scratch: &Scratch,
    vertices: Spool<TreeVertex>,
    number: impl Fn(&TreeVertex) -> u32,
) -> Result<Spool<TreeVertex>> {
    let count = vertices.len();
    scatter(
        scratch,
        vertices,
        count,
        TreeVertex::zeroed(),
        number,
        |cell, &own| *cell = own,
    )
}

/// The tour. An arc into a vertex is followed by the arc out of it that came before its twin, or else by the last.
fn link_arcs(scratch: &Scratch, roots: Spool<u32>, edges: Spool<[u32; 2]>) -> Result<ExternalList> {
    let root_arcs = 2 * roots.len() as u32;
    let vertices = roots.len() + edges.len();
    let mut list = ExternalList::new(scratch, 2 * vertices);
    // Each arc after the vertex that it leaves.
    let mut arcs = scratch.writer::<[u32; 2]>();
    roots.for_each(|at, root| {
        let up = 2 * at as u32 + 1;
        list.link(up, if up + 1 < root_arcs { up + 1 } else { NONE })?;
        arcs.push([root, up])
    })?;
    edges.for_each(|at, [u, v]| {
        let forth = root_arcs + 2 * at as u32;
        arcs.push([u, forth])?;
        arcs.push([v, forth + 1])
    })?;
    let source = |&[vertex, _]: &[u32; 2]| vertex;
    let mut link_window = |window: std::ops::Range<u64>, arcs: Spool<[u32; 2]>| {
        // The first and the latest arc out of each vertex.
        let mut seen = Array::from_fn((window.end - window.start) as usize, |_| [NONE; 2]);
        update_window(
            &mut seen,
            window.start,
            arcs,
            source,
            |[first, latest], &[_, arc]| {
                match std::mem::replace(latest, arc) {
                    NONE => *first = arc,
                    earlier => list.link(arc ^ 1, earlier)?,
                }
                Ok(())
            },
        )?;
        seen.iter()
            .try_for_each(|&[first, latest]| list.link(first ^ 1, latest))
    };
    for_each_window(
        scratch,
        arcs.finish()?,
        0..vertices,
        size_of::<[u32; 2]>(),
        &source,
        &mut link_window,
    )?;
    Ok(list)
}

/// For each of the `entries`, which are places of the tour: a word with a bit for each entry near it, and the number of
/// entries before that word.
fn entry_words(scratch: &Scratch, entries: Spool<u32>, places: u64) -> Result<Spool<[u32; 2]>> {
    let word_of = |&place: &u32| place / u32::BITS;
    let mark = |word: &mut u32, &place: &u32| *word |= 1 << (place % u32::BITS);
    let words = scatter(
        scratch,
        entries.clone(),
        places.div_ceil(u32::BITS.into()),
        0,
        word_of,
        mark,
    )?;
    let mut count = 0;
    let counted = words.map(|_, word| {
        count += word.count_ones();
        Ok([word, count - word.count_ones()])
    })?;
    gather(
        scratch,
        &counted,
        entries.map(|_, place| Ok(word_of(&place)))?,
    )
}
