//! Formats that describe vertices and edges with attributes: GraphML, GML and Pajek.
//!
//! Only the whole file tells whether it has weights and whether its labels can name its vertices.
//! So a format's parser streams it into a `builder`, which spills `records` to a scratch file and
//! keeps the `labels`, and the `reader` then serves those records as edges.

mod builder;
mod gml;
mod gml_tokens;
mod graphml;
mod labels;
mod pajek;
mod reader;
mod records;
mod xml;

use spinney_base::Result;

use self::builder::GraphBuilder;
pub use self::xml::declared_encoding;
use super::sequence::Sequence;
use super::text_stream::TextStream;
use crate::columns::Purpose;
use crate::context::OpenContext;
use crate::input::{Input, xml_root};
use crate::options::{Format, ReadOptions};

/// The deepest nesting of elements or lists.
const DEEPEST: usize = 256;

/// Reads a whole file into a builder.
type Parser = fn(TextStream, &mut GraphBuilder<'_>) -> Result<()>;

/// The format that the start of some decoded text shows, if it is one of these.
pub fn detect(text: &[u8]) -> Option<Format> {
    if xml_root(text) == Some(b"graphml") {
        Some(Format::GraphMl)
    } else if gml::is_gml(text) {
        Some(Format::Gml)
    } else if pajek::is_pajek(text) {
        Some(Format::Pajek)
    } else {
        None
    }
}

/// The parser of a format, if it is one of these.
pub fn parser(format: Format) -> Option<Parser> {
    match format {
        Format::GraphMl => Some(graphml::parse),
        Format::Gml => Some(gml::parse),
        Format::Pajek => Some(pajek::parse),
        _ => None,
    }
}

/// Parses the whole file, and returns the reader of its edges.
pub fn read(
    parse: Parser,
    input: Input,
    options: &ReadOptions,
    purpose: Purpose,
    context: OpenContext<'_>,
) -> Result<Sequence> {
    if options.source.is_some() || options.target.is_some() {
        let cause = "its format says what the ends are; drop <--source> and <--target>";
        return Err(input.refuse(cause));
    }
    let mut builder = GraphBuilder::new(&input, options, purpose, context)?;
    parse(TextStream::new(input, options), &mut builder)?;
    Ok(builder.finish()?.into_sequence())
}

#[cfg(test)]
mod tests {
    use crate::ReadOptions;
    use crate::testing::read_graph;

    #[test]
    fn only_known_entities_are_replaced() {
        let labels = "1 &#233;&#xE9;&eacute;&yuml;&amp;lt;\n2 \"A&M; R&D &#xD800; &\"";
        let text = format!("*Vertices 2\n{labels}\n*Edges\n1 2\n");
        let read = read_graph(text, &ReadOptions::default()).unwrap();
        assert_eq!(read.rows.last().unwrap(), "éééÿ&lt; A&M; R&D &#xD800; &");
    }
}
