//! Delimited text, for edge lists and logs alike.
//!
//! `sniff` tells a file's `layout` from a `sample`, with the help of `separator` and `header`. The
//! layout's `dialect` then splits each `record` of the file, and lends it as a `row`.

pub mod dialect;
pub mod layout;
pub mod neighbour_lists;
pub mod record;
pub mod row;
pub mod sample;
pub mod separator;
pub mod sniff;
pub mod words;

mod attributes;
mod comment_header;
mod decoration;
mod header;
mod size_line;
mod text_header;
mod weight_syntax;
