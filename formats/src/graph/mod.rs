//! Reads graph files. Many threads take chunks from one [`GraphReader`] and parse them side by side.
//!
//! There are four families of format: text with an edge on each row (`edge_list`), lists of
//! neighbours (`adjacency`), vertices and edges with attributes (`attributed`), and the typed
//! tables of `crate::table`. The second and third are read from front to back, as a `sequence`.

mod adjacency;
mod attributed;
mod declared;
mod detect;
mod edge_list;
mod konect_dynamic;
mod reader;
mod sequence;
mod text_stream;
mod whole_rows;

pub use edge_list::TextBuffer;
pub use reader::GraphReader;

pub use crate::columns::Purpose;
pub use crate::edges::{InexactWeight, OUT_OF_LINE, OutOfLineName, ParsedEdges};
pub use crate::options::SecondColumn;
pub use crate::rows::ListedRow;
pub use crate::table::ColumnChunks;
