//! Multisets of small tuples, as log-structured merge trees whose counts add up.
//!
//! A change is a tuple with a count, which is negative for a removal. So runs merge in any order, and
//! a change needs no look-up. Five things are stored like this: the rules and the edges that they hold back, the extra copies of parallel edges
//! ([`Copies`]), the times at which edges were set ([`TimeIndex`]), the keys that too many records
//! had ([`KeyHashes`]), and the ids that no component has any more ([`RetiredIds`]).

mod cursor;
mod journal_section;
mod merge;
mod rekey;
mod run;
mod set;
mod time_index;

pub use cursor::{MultisetCursor, Tuples};
pub use journal_section::{decode_counts, encode_counts};
pub use merge::Scan;
pub use run::Counted;
pub use set::Multiset;
pub use time_index::{TimeChanges, TimeIndex};

/// The copies of each edge beyond the best one, which is in the edge set, as `[key, cost]`.
pub type Copies = Multiset<2>;

/// Keys, each as its [`crate::hash_key`].
pub type KeyHashes = Multiset<2>;

/// Each retired id with the id that it leads on to, or with itself if its vertices had all gone.
pub type RetiredIds = Multiset<2>;
