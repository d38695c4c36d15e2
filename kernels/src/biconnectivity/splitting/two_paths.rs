//! Searches a block for two vertex-disjoint paths between two vertices, from both ends at once.
//!
//! Breadth-first search finds one path. Each side then looks for *ears*: detours that leave the part
//! of the path behind its *reach* and come back beyond it, which moves the reach on. The paths exist
//! once the two reaches cross. A side that runs out of vertices has found a cut vertex at its reach,
//! and goes on past it, so one search takes a whole chain of blocks apart. The sides take turns by
//! work, so the cost follows the small ends of the chain and not its large middle.
//!
//! A side follows an unbranched stretch to its end at once. Distance then counts junctions, and a long
//! country road does not make it search a whole town meanwhile.

use std::collections::VecDeque;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use spinney_base::{Result, StateColumn};

use super::Finding;
use super::block_rows::BlockRows;
use crate::rooting::neighbours::Neighbours;

/// The neighbours that a side first takes of each vertex. A few of a hub's nearly always do.
const FIRST_WANTED: usize = 64;
/// A side takes more of each hub's neighbours once its turns come to this many times what it takes.
const TURNS_BEFORE_MORE: usize = 256;
/// Taking a vertex counts as so many of its neighbours when the sides take turns.
const TURN_PER_VERTEX: usize = 8;

/// The neighbours in a longer row are tested for being in the block only when they are taken.
const LONGEST_CHECKED_ROW: usize = 4;
/// How far ahead in its queue a side prefetches.
const PREFETCH_DISTANCE: usize = 6;

/// A larger table is kept only while the searches fill it.
const MOST_REUSED_MARKS: usize = 1 << 13;

/// What is known of a vertex that has been seen.
#[derive(Clone, Copy)]
enum Mark {
    /// A side came to it from another vertex, or starts at it.
    Reached { side: u8, from: u32 },
    /// It is at this place on the first path.
    OnPath(u32),
}

/// The search from one end.
#[derive(Default)]
struct Side {
    /// The vertices that it has come to, in order. Some lie outside the block.
    queue: VecDeque<u32>,
    /// The vertices of the block that it has taken, and those of them that have more neighbours.
    taken: Vec<u32>,
    partly_read: Vec<u32>,
    /// Vertices to take again, for more of their neighbours.
    again: Vec<u32>,
    wanted: usize,
    turns: usize,
    /// Whether the first of the queue is the only way on from the last vertex taken.
    follows_chain: bool,
    /// Places on the path, counted from this side's end: of the farthest vertex that it has come to,
    /// and of the last cut vertex, or else 0.
    reach: usize,
    cut: usize,
    /// How many of `taken` lie before that cut vertex.
    cut_off: usize,
    /// The edges of its ears since that cut vertex.
    ears: Vec<[u32; 2]>,
}

impl Side {
    fn start(&mut self, end: u32) {
        self.queue.clear();
        self.queue.push_back(end);
        self.taken.clear();
        self.partly_read.clear();
        self.again.clear();
        self.wanted = FIRST_WANTED;
        self.turns = 0;
        self.follows_chain = false;
        self.reach = 1;
        self.cut = 0;
        self.cut_off = 0;
        self.ears.clear();
    }

    /// The next vertex of the block whose neighbours are to be seen, if there is one.
    #[inline]
    fn take<C: StateColumn, G: Neighbours>(
        &mut self,
        rows: &BlockRows<'_, C, G>,
    ) -> Result<Option<u32>> {
        loop {
            let is_stuck = self.queue.is_empty();
            let wants_more = is_stuck || self.turns > TURNS_BEFORE_MORE * self.wanted;
            if wants_more && self.again.is_empty() && !self.partly_read.is_empty() {
                self.wanted *= 8;
                std::mem::swap(&mut self.again, &mut self.partly_read);
            }
            if let Some(v) = self.again.pop() {
                return Ok(Some(v));
            }
            let Some(v) = self.queue.pop_front() else {
                return Ok(None);
            };
            if let Some(&later) = self.queue.get(PREFETCH_DISTANCE) {
                rows.prefetch(later);
            }
            if self.follows_chain || rows.holds(v)? {
                self.follows_chain = false;
                self.taken.push(v);
                return Ok(Some(v));
            }
        }
    }
}

/// How a side's turn ends.
enum Turn {
    Continued,
    /// It has no vertex left.
    Exhausted,
    /// It came by this edge to a vertex that the other side has, or that lies beyond its reach.
    Met([u32; 2]),
}

/// One thread's tables for such searches.
#[derive(Default)]
pub struct TwoPaths {
    marks: HashMap<u32, Mark>,
    sides: [Side; 2],
    /// The first path, from side 0's end. Empty until it is found.
    path: Vec<u32>,
}

impl TwoPaths {
    /// What has become of the block between two of its vertices, or `None` if the limits stop it.
    pub fn search<C: StateColumn, G: Neighbours>(
        &mut self,
        rows: &mut BlockRows<'_, C, G>,
        ends: [u32; 2],
    ) -> Result<Option<Finding>> {
        self.path.clear();
        self.restart(ends);
        for (end, side) in ends.into_iter().zip(0..) {
            self.marks.insert(end, Mark::Reached { side, from: end });
        }
        while !rows.is_over_limits() {
            let side = self.next_side();
            match self.turn(rows, side)? {
                Turn::Continued => {}
                Turn::Exhausted => {
                    let fragment = rows.fragment(self.sides[side].taken.clone(), None)?;
                    return Ok(Some(Finding::of_fragments(vec![fragment])));
                }
                Turn::Met([own, other]) => {
                    self.path = self.way_back(own).collect();
                    self.path.reverse();
                    let rest: Vec<u32> = self.way_back(other).collect();
                    self.path.extend(rest);
                    if side == 1 {
                        self.path.reverse();
                    }
                    return self.search_ears(rows, ends);
                }
            }
        }
        Ok(None)
    }

    fn restart(&mut self, ends: [u32; 2]) {
        // Clearing a table costs as much as its capacity.
        if self.marks.capacity() > MOST_REUSED_MARKS.max(8 * self.marks.len()) {
            self.marks = HashMap::new();
        }
        self.marks.clear();
        for (side, end) in self.sides.iter_mut().zip(ends) {
            side.start(end);
        }
    }

    fn next_side(&self) -> usize {
        usize::from(self.sides[1].turns < self.sides[0].turns)
    }

    /// The vertices by which a side came to `v`, from `v` back to its end or to the path.
    fn way_back(&self, v: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(v), |v| match self.marks[v] {
            Mark::Reached { from, .. } if from != *v => Some(from),
            _ => None,
        })
    }

    /// A place on the path as counted from one side's end, given it from side 0's, or the reverse.
    #[inline]
    fn place_from(&self, side: usize, place: usize) -> usize {
        if side == 0 {
            place
        } else {
            self.path.len() - 1 - place
        }
    }

    /// Sees the neighbours of a side's next vertex.
    #[inline]
    fn turn<C: StateColumn, G: Neighbours>(
        &mut self,
        rows: &mut BlockRows<'_, C, G>,
        side: usize,
    ) -> Result<Turn> {
        let Some(v) = self.sides[side].take(rows)? else {
            return Ok(Turn::Exhausted);
        };
        if !rows.read(v, self.sides[side].wanted)? {
            self.sides[side].partly_read.push(v);
        }
        let row = rows.row();
        self.sides[side].turns += TURN_PER_VERTEX + row.len();
        let reached = Mark::Reached {
            side: side as u8,
            from: v,
        };
        let is_short = row.len() <= LONGEST_CHECKED_ROW;
        let queued = self.sides[side].queue.len();
        if is_short {
            row.iter().for_each(|&w| rows.prefetch(w));
        }
        for &w in row {
            let mark = match self.marks.entry(w) {
                Entry::Vacant(entry) => {
                    if !is_short || rows.holds(w)? {
                        entry.insert(reached);
                        self.sides[side].queue.push_back(w);
                    }
                    continue;
                }
                Entry::Occupied(entry) => *entry.get(),
            };
            match mark {
                Mark::Reached { side: owner, .. } if usize::from(owner) == side => {}
                Mark::Reached { .. } => return Ok(Turn::Met([v, w])),
                Mark::OnPath(place) => {
                    let place = self.place_from(side, place as usize);
                    if place + self.sides[1 - side].reach >= self.path.len() {
                        return Ok(Turn::Met([v, w]));
                    }
                    if place > self.sides[side].reach {
                        self.add_ear(side, [v, w]);
                        self.advance(side, place);
                    }
                }
            }
        }
        let own = &mut self.sides[side];
        if is_short && own.queue.len() == queued + 1 {
            own.queue.rotate_right(1);
            own.follows_chain = true;
        }
        Ok(Turn::Continued)
    }

    /// Records the ear that an edge closes.
    fn add_ear(&mut self, side: usize, edge: [u32; 2]) {
        let mut ears = std::mem::take(&mut self.sides[side].ears);
        ears.push(edge);
        for end in edge {
            let steps = self.way_back(end).zip(self.way_back(end).skip(1));
            ears.extend(steps.map(<[u32; 2]>::from));
        }
        self.sides[side].ears = ears;
    }

    /// Moves a side's reach on, which lets it take the vertices of the path that it passes.
    fn advance(&mut self, side: usize, reach: usize) {
        for place in self.sides[side].reach..reach {
            let v = self.path[self.place_from(side, place)];
            self.sides[side].queue.push_back(v);
        }
        self.sides[side].reach = reach;
    }

    /// The second half of the search, once there is a path.
    fn search_ears<C: StateColumn, G: Neighbours>(
        &mut self,
        rows: &mut BlockRows<'_, C, G>,
        ends: [u32; 2],
    ) -> Result<Option<Finding>> {
        self.restart(ends);
        for (&v, place) in self.path.iter().zip(0..) {
            self.marks.insert(v, Mark::OnPath(place));
        }
        while self.sides[0].reach + self.sides[1].reach < self.path.len() {
            if rows.is_over_limits() {
                return Ok(None);
            }
            let side = self.next_side();
            match self.turn(rows, side)? {
                Turn::Continued => {}
                Turn::Exhausted => {
                    let own = &mut self.sides[side];
                    own.cut = own.reach;
                    own.cut_off = own.taken.len();
                    own.ears.clear();
                    let next = own.reach + 1;
                    self.advance(side, next);
                }
                Turn::Met(edge) => {
                    self.add_ear(side, edge);
                    break;
                }
            }
        }
        self.finding(rows).map(Some)
    }

    /// What lies before each side's cut vertex, and the edges that hold the middle together.
    fn finding<C: StateColumn, G: Neighbours>(
        &self,
        rows: &mut BlockRows<'_, C, G>,
    ) -> Result<Finding> {
        let cuts = [0, 1].map(|side| self.place_from(side, self.sides[side].cut));
        let middle = &self.path[cuts[0]..=cuts[1]];
        let mut finding = Finding {
            fragments: Vec::new(),
            biconnected: Some(cuts.map(|place| self.path[place])),
            certificate: middle.windows(2).map(|step| [step[0], step[1]]).collect(),
        };
        for (side, cut) in self.sides.iter().zip(cuts) {
            finding.certificate.extend(&side.ears);
            if side.cut_off > 0 {
                let vertices = side.taken[..side.cut_off].to_vec();
                let fragment = rows.fragment(vertices, Some(self.path[cut]))?;
                finding.fragments.push(fragment);
            }
        }
        Ok(finding)
    }
}
