//! List ranking in any amount of memory, one range of nodes at a time.
//!
//! Ranges are taken from the highest down. Each stretch of the list within a range is *spliced out*: the link into it
//! and the link out of it become one longer link between two lower nodes. So there is always one link for each node
//! that is left, and no more than two for each node are ever moved. Places then travel up again, from the node before each
//! stretch. A range takes 8 bytes a node.

use bytemuck::{Pod, Zeroable};
use spinney_base::array::prefetch;
use spinney_base::{Array, NONE, Result, error};
use spinney_storage::scratch::{Scratch, Spool, SpoolWriter, update_window};

use super::ranges::Ranges;

/// How many stretches ahead a node is prefetched.
const AHEAD: usize = 24;
/// The lowest range is one stretch, whose cache misses cannot overlap. So it has at most one in so many nodes.
const LEAST_RANGES: u64 = 32;

/// A node's successor among those that are left, and how many places further on that is.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Link {
    from: u32,
    /// [`NONE`] at the end of the list.
    to: u32,
    length: u32,
}

/// What a range holds of a node: first its link, and after the splice its stretch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cell {
    /// Its successor; then the first node of its stretch.
    node: u32,
    /// The distance to its successor; then that from the node before its stretch.
    distance: u32,
}

/// Takes a list's links in any order, and gives each node's place. The list starts at node 0.
pub struct ExternalList {
    scratch: Scratch,
    ranges: Ranges,
    /// For each range, the links from it that lead no higher.
    leaving: Vec<SpoolWriter<Link>>,
    /// For each range, the links into it from below.
    entering: Vec<SpoolWriter<Link>>,
}

impl ExternalList {
    /// A list of so many nodes, which is one or more.
    pub fn new(scratch: &Scratch, nodes: u64) -> ExternalList {
        let most = scratch.held_len(size_of::<Cell>());
        let ranges = Ranges::new(nodes, most.min(nodes.div_ceil(LEAST_RANGES) as usize));
        let mut leaving = scratch.writers(2 * ranges.count());
        ExternalList {
            scratch: scratch.clone(),
            ranges,
            entering: leaving.split_off(ranges.count()),
            leaving,
        }
    }

    /// Gives a node its successor, which for the last is [`NONE`].
    #[inline]
    pub fn link(&mut self, from: u32, to: u32) -> Result<()> {
        self.file(Link {
            from,
            to,
            length: 1,
        })
    }

    #[inline]
    fn file(&mut self, link: Link) -> Result<()> {
        let from = self.ranges.of(link.from);
        let to = if link.to == NONE {
            0
        } else {
            self.ranges.of(link.to)
        };
        // Either is as likely, so the choice is made with no branch.
        let writers =
            std::hint::select_unpredictable(from >= to, &mut self.leaving, &mut self.entering);
        writers[from.max(to)].push_ahead(link)
    }

    /// Each node's place.
    pub fn into_places(mut self) -> Result<Spool<u32>> {
        // For each range, the pairs of a node in it and the first node of the stretch that follows it.
        let mut requests = self.scratch.writers(self.ranges.count());
        let mut stretches = Vec::new();
        while let (Some(leaving), Some(mut entering)) = (self.leaving.pop(), self.entering.pop()) {
            if self.leaving.is_empty() {
                entering.push(Link {
                    from: NONE,
                    to: 0,
                    length: 0,
                })?;
            }
            stretches.push(self.splice(leaving.finish()?, entering.finish()?, &mut requests)?);
        }
        // For each range, the pairs of a stretch's first node and the place of the node before it.
        let mut answers = self.scratch.writers::<[u32; 2]>(self.ranges.count());
        let mut places = self.scratch.writer();
        for (number, (asked, cells)) in requests
            .into_iter()
            .zip(stretches.into_iter().rev())
            .enumerate()
        {
            let start = self.ranges.range(number).start;
            let before = std::mem::replace(&mut answers[number], self.scratch.writer());
            let mut own = places_in_range(start, cells, before.finish()?)?;
            let answer = |&mut place: &mut u32, &[_, first]: &[u32; 2]| {
                answers[self.ranges.of(first)].push_ahead([first, place])
            };
            update_window(&mut own, start, asked.finish()?, |&[node, _]| node, answer)?;
            places.extend(&own)?;
        }
        places.finish()
    }

    /// Splices out the highest range that is left, and returns its nodes' stretches.
    fn splice(
        &mut self,
        leaving: Spool<Link>,
        entering: Spool<Link>,
        requests: &mut [SpoolWriter<[u32; 2]>],
    ) -> Result<Spool<Cell>> {
        let range = self.ranges.range(self.leaving.len());
        let mut cells = Array::<Cell>::zeroed((range.end - range.start) as usize);
        let set = |cell: &mut Cell, link: &Link| {
            (cell.node, cell.distance) = (link.to, link.length);
            Ok(())
        };
        update_window(&mut cells, range.start, leaving, |link| link.from, set)?;
        let place = |node: u32| u64::from(node).wrapping_sub(range.start) as usize;
        let mut passed = 0;
        entering.for_each_chunk(|links| {
            // Each link grows along its stretch, and all take a step in turn, so that their cache misses overlap.
            let mut walks = Vec::from_iter(links.iter().map(|&link| (link, link.to)));
            while !walks.is_empty() {
                passed += walks.len();
                let mut left = 0;
                for at in 0..walks.len() {
                    if let Some((ahead, _)) = walks.get(at + AHEAD) {
                        prefetch(&cells, place(ahead.to));
                    }
                    let (mut link, first) = walks[at];
                    let stretch = Cell {
                        node: first,
                        distance: link.length,
                    };
                    let next = std::mem::replace(&mut cells[place(link.to)], stretch);
                    (link.to, link.length) = (next.node, link.length + next.distance);
                    if place(link.to) < cells.len() {
                        walks[left] = (link, first);
                        left += 1;
                    } else if link.from != NONE {
                        requests[self.ranges.of(link.from)].push_ahead([link.from, first])?;
                        self.file(link)?;
                    }
                }
                walks.truncate(left);
            }
            Ok(())
        })?;
        if passed != cells.len() {
            return Err(error::inconsistent("a forest has a cycle"));
        }
        self.scratch.spool(&cells)
    }
}

/// The places of a range's nodes, given their stretches and the place of the node before each stretch.
fn places_in_range(
    start: u64,
    stretches: Spool<Cell>,
    before: Spool<[u32; 2]>,
) -> Result<Array<u32>> {
    let mut bases = Array::<u32>::zeroed(stretches.len() as usize);
    update_window(
        &mut bases,
        start,
        before,
        |&[first, _]| first,
        |base, &[_, place]| {
            *base = place;
            Ok(())
        },
    )?;
    let mut places = Array::<u32>::zeroed(bases.len());
    let mut next = places.iter_mut();
    update_window(
        &mut bases,
        start,
        stretches,
        |cell| cell.node,
        |&mut base, cell| {
            next.next()
                .into_iter()
                .for_each(|place| *place = base + cell.distance);
            Ok(())
        },
    )?;
    Ok(places)
}
