//! Finds what a case cuts off without reading the graph.
//!
//! The forest edges that it loses cut the forest into [`Pieces`]. Running sums in preorder give each piece's word and its
//! measure, and the words tell which pieces the other edges join. A case with too many pieces for that scans the edges.

use bytemuck::Pod;
use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::array::prefetch;
use spinney_base::edge::{ends, undirected};
use spinney_base::{Array, NONE, Result};
use spinney_kernels::cuts::{Pieces, word_of};
use spinney_kernels::pass;
use spinney_kernels::primitives::interval::Interval;
use spinney_kernels::rooting::neighbours::Neighbours;
use spinney_storage::multiset::MultisetCursor;
use spinney_storage::scratch::{Spool, gather, scatter};

use super::cases::Loss;
use crate::external::subtree_sums::Summand;
use crate::external::weak_points::Measure;
use crate::runtime::{Budget, Workspace};
use crate::snapshot::view::Snapshot;
use crate::solve::mirrors::{BothCursors, BothDirections};

/// The rows that are taken at a time, and the cases among them that make a job for one thread.
const ROWS_AT_ONCE: usize = 1 << 16;
const CASES_PER_JOB: usize = 128;
/// The most that a case holds for each edge that it loses.
const BYTES_PER_LOST_EDGE: u64 = 256;

/// A column that is read at random: in memory if it fits, and otherwise from its scratch file.
enum Lookup<T> {
    Held(Array<T>),
    Spooled(Spool<T>),
}

impl<T: Pod + Send + Sync> Lookup<T> {
    fn new(column: Spool<T>, is_held: bool) -> Result<Self> {
        Ok(match is_held {
            true => Lookup::Held(column.to_array()?),
            false => Lookup::Spooled(column),
        })
    }

    #[inline]
    fn get(&self, index: u32) -> Result<T> {
        match self {
            Lookup::Held(items) => Ok(items[index as usize]),
            Lookup::Spooled(items) => {
                let mut one = [T::zeroed()];
                items.read_at(index.into(), &mut one).map(|()| one[0])
            }
        }
    }

    #[inline]
    fn prefetch(&self, index: u32) {
        if let Lookup::Held(items) = self {
            prefetch(items, index as usize);
        }
    }

    /// The sum over an interval, in a column of running sums.
    #[inline]
    fn sum(&self, Interval { first, last }: Interval) -> Result<T>
    where
        T: Summand,
    {
        let before = first
            .checked_sub(1)
            .map_or(Ok(T::zeroed()), |at| self.get(at))?;
        Ok(self.get(last)?.minus(before))
    }
}

/// Where a vertex is in the forest.
#[derive(Clone, Copy, Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Place {
    vertex: u32,
    parent: u32,
    subtree: Interval,
    tree: Interval,
}

/// The child, if an edge between two vertices is in the forest.
#[inline]
fn lower_end<'a>(u: &'a Place, v: &'a Place) -> Option<&'a Place> {
    let (upper, lower) =
        std::hint::select_unpredictable(u.subtree.first < v.subtree.first, (u, v), (v, u));
    (lower.parent == upper.vertex).then_some(lower)
}

struct Screen<'a, T> {
    snapshot: &'a Snapshot,
    work: Workspace<'a>,
    /// What is left for the cases.
    budget: Budget,
    places: Lookup<Place>,
    /// These two are running sums in preorder.
    words: Lookup<u128>,
    measures: Lookup<T>,
    /// `None` unless some case loses a vertex.
    rows: Option<BothDirections<'a>>,
}

/// What a thread keeps from case to case.
#[derive(Default)]
struct Buffers<T> {
    lost_keys: Vec<u64>,
    /// The numbers in preorder of each lost edge's ends.
    lost_ends: Vec<[u32; 2]>,
    subtrees: Vec<Interval>,
    pieces: Pieces,
    words: Vec<u128>,
    measures: Vec<T>,
    is_lost: Vec<bool>,
    copies: MultisetCursor,
    rows: BothCursors,
}

/// What each case cuts off, by a measure that `by_vertex` gives for each vertex.
pub fn cut_off<T: Measure + Default>(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    losses: Spool<Loss>,
    loses_vertices: bool,
    by_vertex: Spool<T>,
) -> Result<Spool<T>> {
    let screen = Screen::new(snapshot, work, loses_vertices, by_vertex)?;
    let mut all_edges = None;
    let mut found = work.scratch.writer();
    let mut losses = losses.into_reader();
    while losses.remaining() > 0 {
        work.context.check_interrupt()?;
        let mut rows = losses.take_up_to(ROWS_AT_ONCE)?;
        while losses.remaining() > 0 && losses.peek()?.case == rows[rows.len() - 1].case {
            rows.push(losses.take()?);
            screen.admit(rows.len().saturating_sub(ROWS_AT_ONCE))?;
        }
        let cases = Vec::from_iter(rows.chunk_by(|row, next| row.case == next.case));
        let mut answers = vec![None; cases.len()];
        screen.answer(&cases, &mut answers, None)?;
        if answers.iter().any(Option::is_none) {
            let edges = all_edges.take().map_or_else(|| screen.all_edges(), Ok)?;
            screen.answer(&cases, &mut answers, Some(all_edges.insert(edges)))?;
        }
        answers
            .into_iter()
            .flatten()
            .try_for_each(|own| found.push(own))?;
    }
    found.finish()
}

impl<'a, T: Measure + Default> Screen<'a, T> {
    fn new(
        snapshot: &'a Snapshot,
        work: &Workspace<'a>,
        loses_vertices: bool,
        by_vertex: Spool<T>,
    ) -> Result<Self> {
        let rows = loses_vertices
            .then(|| snapshot.both_directions(None))
            .transpose()?;
        let words = snapshot.words(work)?;
        let vertex_bytes = (size_of::<Place>() + size_of::<u128>() + size_of::<T>()) as u64;
        let is_held =
            (work.context).holds_vertices(work.budget(), snapshot.vertices(), vertex_bytes * 3 / 2);
        work.phase("indexing the forest", || {
            let order = snapshot.preorder(work)?;
            let (words, measures) = (order.running(words)?, order.running(by_vertex)?);
            let mut tree = Interval { first: 0, last: 0 };
            let places = order.vertices.map(|_, own| {
                let subtree = Interval {
                    first: own.first,
                    last: own.last,
                };
                if own.parent == own.vertex {
                    tree = subtree;
                }
                Ok(Place {
                    vertex: own.vertex,
                    parent: own.parent,
                    subtree,
                    tree,
                })
            })?;
            let (count, blank) = (places.len(), bytemuck::Zeroable::zeroed());
            let places = scatter(
                &work.scratch,
                places,
                count,
                blank,
                |own| own.vertex,
                |cell, &own| *cell = own,
            )?;
            let index_bytes = if is_held { count * vertex_bytes } else { 0 };
            let work = work.holding("an index of the forest", index_bytes);
            Ok(Screen {
                snapshot,
                budget: work.budget(),
                work,
                places: Lookup::new(places, is_held)?,
                words: Lookup::new(words, is_held)?,
                measures: Lookup::new(measures, is_held)?,
                rows,
            })
        })
    }

    /// Fails unless every thread can hold a case that loses so many edges.
    fn admit(&self, lost_edges: usize) -> Result<()> {
        let bytes = lost_edges as u64 * BYTES_PER_LOST_EDGE * self.work.context.threads as u64;
        self.budget.require_bytes(
            bytes,
            format_args!("a case that loses {lost_edges} edges or more"),
        )
    }

    /// The numbers in preorder of every edge's ends.
    fn all_edges(&self) -> Result<Spool<u32>> {
        let scratch = &self.work.scratch;
        let all_ends = Mutex::new(scratch.writer());
        pass::visit(&self.snapshot.graph("listing edges")?, false, |batch| {
            let mut all_ends = all_ends.lock();
            batch
                .edges()
                .try_for_each(|edge| all_ends.extend(&[edge.u, edge.v]))
        })?;
        let numbers = match &self.places {
            Lookup::Held(places) => {
                scratch.spool(&Array::from_fn(places.len(), |v| places[v].subtree.first))?
            }
            Lookup::Spooled(places) => places.clone().map(|_, place| Ok(place.subtree.first))?,
        };
        gather(scratch, &numbers, all_ends.into_inner().finish()?)
    }

    /// Fills in the answers that are missing. Without `all_edges`, it leaves those of the cases that need them.
    fn answer(
        &self,
        cases: &[&[Loss]],
        answers: &mut [Option<T>],
        all_edges: Option<&Spool<u32>>,
    ) -> Result<()> {
        let step = if all_edges.is_some() {
            1
        } else {
            CASES_PER_JOB
        };
        let jobs = cases.par_chunks(step).zip(answers.par_chunks_mut(step));
        jobs.try_for_each_init(Buffers::default, |buffers, (cases, answers)| {
            self.prefetch(cases);
            for (case, answer) in cases
                .iter()
                .zip(answers)
                .filter(|(_, answer)| answer.is_none())
            {
                *answer = self.answer_one(case, buffers, all_edges)?;
            }
            Ok(())
        })
    }

    /// Starts loading what some cases will read, so that their cache misses overlap.
    fn prefetch(&self, cases: &[&[Loss]]) {
        let Lookup::Held(places) = &self.places else {
            return;
        };
        let edges = (cases.iter().copied().flatten()).filter(|loss| loss.ends[1] != NONE);
        (edges.clone().flat_map(|loss| loss.ends)).for_each(|v| self.places.prefetch(v));
        for loss in edges {
            let [u, v] = loss.ends.map(|end| &places[end as usize]);
            if let Some(Interval { first, last }) = lower_end(u, v).map(|child| child.subtree) {
                for number in [first - 1, last] {
                    self.words.prefetch(number);
                    self.measures.prefetch(number);
                }
            }
        }
    }

    fn answer_one(
        &self,
        case: &[Loss],
        own: &mut Buffers<T>,
        all_edges: Option<&Spool<u32>>,
    ) -> Result<Option<T>> {
        self.list_lost_edges(case, own)?;
        self.cut_forest(own)?;
        if own.subtrees.is_empty() {
            return Ok(Some(T::zeroed()));
        }
        match all_edges {
            Some(all_edges) => self.join_by_edges(own, all_edges.clone())?,
            None if !self.join_by_words(own)? => return Ok(None),
            None => {}
        }
        self.measure(case, own).map(Some)
    }

    /// An edge is lost with one of its ends, or once each of its copies has a row.
    fn list_lost_edges(&self, case: &[Loss], own: &mut Buffers<T>) -> Result<()> {
        let keys = &mut own.lost_keys;
        keys.clear();
        let edges = case.iter().filter(|loss| loss.ends[1] != NONE);
        keys.extend(edges.map(|loss| undirected(loss.ends[0], loss.ends[1])));
        keys.sort_unstable();
        let (mut kept, mut at) = (0, 0);
        while let Some(&key) = keys.get(at) {
            let rows = keys[at..].iter().take_while(|&&other| other == key).count();
            keys[kept] = key;
            kept += usize::from(rows as i64 > self.snapshot.extra_copies(key, &mut own.copies)?);
            at += rows;
        }
        keys.truncate(kept);
        let Some(rows) = &self.rows else {
            return Ok(());
        };
        for v in lost_vertices(case) {
            rows.row(&mut own.rows, v, |batch| {
                let seen = batch
                    .edges()
                    .filter(|edge| self.snapshot.limit().admits(edge.cost));
                keys.extend(seen.map(|edge| undirected(edge.u, edge.v)));
                self.admit(keys.len()).map(|()| true)
            })?;
        }
        keys.sort_unstable();
        keys.dedup();
        Ok(())
    }

    fn cut_forest(&self, own: &mut Buffers<T>) -> Result<()> {
        own.lost_ends.clear();
        own.subtrees.clear();
        for &key in &own.lost_keys {
            let (u, v) = (self.places.get(ends(key).0)?, self.places.get(ends(key).1)?);
            own.lost_ends.push([u.subtree.first, v.subtree.first]);
            if let Some(child) = lower_end(&u, &v) {
                own.subtrees.extend([child.tree, child.subtree]);
            }
        }
        own.pieces.cut(&mut own.subtrees);
        Ok(())
    }

    /// See [`Pieces::join_by_words`].
    fn join_by_words(&self, own: &mut Buffers<T>) -> Result<bool> {
        own.words.clear();
        for &subtree in &own.subtrees {
            own.words.push(self.words.sum(subtree)?);
        }
        own.pieces.take_out_lower(&mut own.words, u128::minus);
        for (&key, numbers) in own.lost_keys.iter().zip(&own.lost_ends) {
            let word = word_of(key);
            for piece in numbers
                .iter()
                .filter_map(|&number| own.pieces.piece_of(number))
            {
                own.words[piece] ^= word;
            }
        }
        Ok(own.pieces.join_by_words(&own.words))
    }

    fn join_by_edges(&self, own: &mut Buffers<T>, all_edges: Spool<u32>) -> Result<()> {
        self.work.context.check_interrupt()?;
        let mut lost = Vec::from_iter(own.lost_ends.iter().map(|&[u, v]| undirected(u, v)));
        lost.sort_unstable();
        let mut numbers = all_edges.into_reader();
        while numbers.remaining() > 0 {
            let (u, v) = (numbers.take()?, numbers.take()?);
            if let Some((a, b)) = own.pieces.piece_of(u).zip(own.pieces.piece_of(v))
                && a != b
                && lost.binary_search(&undirected(u, v)).is_err()
            {
                own.pieces.join(a, b);
            }
        }
        Ok(())
    }

    /// Sums what each component loses, once the pieces are joined. A lost vertex is a part of its own by then.
    fn measure(&self, case: &[Loss], own: &mut Buffers<T>) -> Result<T> {
        let Buffers {
            pieces,
            measures,
            is_lost,
            subtrees,
            ..
        } = own;
        measures.clear();
        for &subtree in subtrees.iter() {
            measures.push(self.measures.sum(subtree)?);
        }
        pieces.take_out_lower(measures, T::minus);
        is_lost.clear();
        is_lost.resize(measures.len(), false);
        for v in lost_vertices(case) {
            if let Some(piece) = pieces.piece_of(self.places.get(v)?.subtree.first) {
                is_lost[piece] = true;
            }
        }
        let [mut cut_off, mut whole, mut lost, mut parts] = [T::zeroed(); 4];
        // Backwards, so that a part is whole when its first piece comes, and a tree when its root's does.
        for piece in (0..measures.len()).rev() {
            let (part, sum) = (pieces.part_of(piece), measures[piece]);
            if part != piece {
                measures[part] = measures[part].plus(sum);
                continue;
            }
            whole = whole.plus(sum);
            match is_lost[piece] {
                true => lost = lost.plus(sum),
                false => parts = parts.with_part(sum),
            }
            if pieces.has_root(piece) {
                cut_off = cut_off.plus(whole.cut_off(lost, parts));
                [whole, lost, parts] = [T::zeroed(); 3];
            }
        }
        Ok(cut_off)
    }
}

fn lost_vertices(case: &[Loss]) -> impl Iterator<Item = u32> {
    (case.iter().filter(|loss| loss.ends[1] == NONE)).map(|loss| loss.ends[0])
}
