//! The vertices that a file's header declares, which exist even if no edge touches them.

use std::ops::Range;

use spinney_base::Name;

use crate::edges::ParsedEdges;
use crate::limits::CHUNK_ROWS;
use crate::text::dialect::{BIPARTITE_PREFIXES, Dialect};

/// The declared vertices that have not been read yet: ranges of numbers, each with what goes before them.
#[derive(Clone, Default)]
pub struct DeclaredVertices(Vec<(&'static str, Range<u64>)>);

impl DeclaredVertices {
    /// Vertices that are named by these numbers.
    pub fn numbered(numbers: Range<u64>) -> DeclaredVertices {
        DeclaredVertices(vec![("", numbers)])
    }

    /// Every id from 1 to the last that the header of some text gives.
    pub fn of_text(dialect: &Dialect) -> DeclaredVertices {
        let last_ids = dialect.last_ids.unwrap_or_default();
        let up_to = |last: u64| 1..last.saturating_add(1);
        if !dialect.bipartite {
            return DeclaredVertices::numbered(up_to(last_ids[0].max(last_ids[1])));
        }
        DeclaredVertices(
            BIPARTITE_PREFIXES
                .into_iter()
                .zip(last_ids.map(up_to))
                .collect(),
        )
    }

    /// Their number. It saturates, since a header may declare anything.
    pub fn count(&self) -> u64 {
        let lengths = self.0.iter().map(|(_, range)| range.end - range.start);
        lengths.fold(0, u64::saturating_add)
    }

    /// Moves up to a chunk of them to `edges`, as loops. Returns false if none was left.
    pub fn take_chunk(&mut self, edges: &mut ParsedEdges) -> bool {
        let Some((prefix, numbers)) = self.0.iter_mut().find(|(_, range)| !range.is_empty()) else {
            return false;
        };
        for number in numbers.take(CHUNK_ROWS) {
            match *prefix {
                "" => edges.ends.extend_from_slice(&[number; 2]),
                _ => edges.push_lone_vertex(Name::Text(&format!("{prefix}{number}")), false),
            }
        }
        true
    }
}
