//! The pieces that a spanning forest falls into when it loses some edges, and the parts that the other edges make of them.
//!
//! Vertices go by their numbers in preorder. A piece is then a subtree's interval, less those of the pieces below it.

use spinney_base::NONE;

use crate::primitives::interval::Interval;

/// The most pieces that are joined by their words. Some subset of so many cancels by a chance of at most 2^-64.
const MOST_OPEN_PIECES: usize = 64;

#[derive(Clone, Copy)]
struct Piece {
    subtree: Interval,
    /// The piece that it was cut from, or [`NONE`] if it has its tree's root.
    above: u32,
    /// Another piece of its part, or itself if it stands for the part.
    link: u32,
}

/// The pieces of some trees, in preorder. It keeps its memory from one use to the next.
#[derive(Default)]
pub struct Pieces {
    pieces: Vec<Piece>,
    /// Each number at which the piece changes, with the piece from there on, which is [`NONE`] between trees.
    stretches: Vec<(u32, u32)>,
    /// The pieces whose word is not 0, each with a bit for every cancelling subset that has it.
    open: Vec<(u64, u32)>,
    /// Independent combinations of their words, each with a bit for every open piece in it.
    basis: Vec<(u128, u64)>,
}

impl Pieces {
    /// Starts again, with each piece a part of its own. `subtrees` are those below the lost edges, and their whole trees.
    pub fn cut(&mut self, subtrees: &mut Vec<Interval>) {
        subtrees.sort_unstable_by_key(|subtree| subtree.first);
        subtrees.dedup();
        self.pieces.clear();
        self.stretches.clear();
        let mut above = NONE;
        for (&subtree, link) in subtrees.iter().zip(0..) {
            above = self.close_before(above, subtree.first);
            self.pieces.push(Piece {
                subtree,
                above,
                link,
            });
            self.stretches.push((subtree.first, link));
            above = link;
        }
        self.close_before(above, NONE);
    }

    /// Climbs from a piece to the one whose subtree has a number, and ends the stretches on the way.
    fn close_before(&mut self, mut piece: u32, number: u32) -> u32 {
        while let Some(own) = self.pieces.get(piece as usize)
            && own.subtree.last < number
        {
            piece = own.above;
            self.stretches.push((own.subtree.last + 1, piece));
        }
        piece
    }

    /// The piece that has a vertex, unless its tree lost no edge.
    #[inline]
    pub fn piece_of(&self, number: u32) -> Option<usize> {
        let after = (self.stretches).partition_point(|&(start, _)| start <= number);
        let (_, piece) = self.stretches[after.checked_sub(1)?];
        (piece != NONE).then_some(piece as usize)
    }

    /// Whether a piece is the first of its tree.
    pub fn has_root(&self, piece: usize) -> bool {
        self.pieces[piece].above == NONE
    }

    /// Turns the sum over each piece's subtree into the sum over the piece.
    pub fn take_out_lower<T: Copy>(&self, sums: &mut [T], minus: impl Fn(T, T) -> T) {
        for (at, piece) in self.pieces.iter().enumerate() {
            if piece.above != NONE {
                sums[piece.above as usize] = minus(sums[piece.above as usize], sums[at]);
            }
        }
    }

    /// The first piece of a piece's part.
    pub fn part_of(&mut self, mut piece: usize) -> usize {
        while self.pieces[piece].link as usize != piece {
            let next = self.pieces[piece].link as usize;
            self.pieces[piece].link = self.pieces[next].link;
            piece = next;
        }
        piece
    }

    /// Puts two pieces in one part.
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.part_of(a), self.part_of(b));
        self.pieces[a.max(b)].link = a.min(b) as u32;
    }

    /// Joins the pieces that edges connect, given each one's word over the edges that remain. Returns false, and joins
    /// nothing, if they are too many for the words to be trusted.
    ///
    /// The subsets whose words cancel are the unions of parts. Gaussian elimination gives a basis of those, and two pieces
    /// are in one part if no subset of the basis has just one of them.
    pub fn join_by_words(&mut self, words: &[u128]) -> bool {
        self.open.clear();
        let open = words.iter().zip(0..).filter(|&(&word, _)| word != 0);
        self.open.extend(open.map(|(_, piece)| (0, piece)));
        if self.open.len() > MOST_OPEN_PIECES {
            return false;
        }
        self.basis.clear();
        for at in 0..self.open.len() {
            let (mut word, mut subset) = (words[self.open[at].1 as usize], 1 << at);
            for &(earlier, its_subset) in &self.basis {
                if word ^ earlier < word {
                    word ^= earlier;
                    subset ^= its_subset;
                }
            }
            if word != 0 {
                self.basis.push((word, subset));
                continue;
            }
            for (member, (subsets, _)) in self.open.iter_mut().enumerate() {
                *subsets |= (subset >> member & 1) << at;
            }
        }
        self.open.sort_unstable();
        for part in self.open.chunk_by(|a, b| a.0 == b.0) {
            for &(_, piece) in part {
                self.pieces[piece as usize].link = part[0].1;
            }
        }
        true
    }
}
