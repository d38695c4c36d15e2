//! The one place where a user's bytes come in: files and pipes, unpacked and decoded to UTF-8.

mod archive;
mod decoders;
mod encoding;
mod file;
mod sample;
mod stream;
mod unpack;
mod unread;

pub use encoding::{MIXED_ENCODINGS, name_text};
pub use file::InputFile;
pub use sample::{fill_past_comments, require_text, skip_lines};
pub use stream::{BoxedReader, Input, SAMPLE_BYTES};
pub use unread::{explain_binary_graph, explain_signature, xml_root};
