//! Which sets of edges cut a graph, after "Fast Computation of Small Cuts via Cycle Space Sampling".
//!
//! Each edge has a pseudorandom 128-bit *word*, and a set of vertices has the exclusive-or of the words at its members.
//! The edges within the set cancel, so its word is 0 if no edge leaves it, and otherwise only by a chance of 2^-128.

mod pieces;
mod words;

pub use pieces::Pieces;
pub use words::{edge_with_word, vertex_words, word_of};
