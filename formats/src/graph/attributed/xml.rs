//! A stream of XML events with their lines, in bounded memory. No entity that a file defines is
//! expanded, and no other file is opened.

use std::fmt::Display;
use std::io::{self, BufRead, Read};

use encoding_rs::Encoding;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use spinney_base::{Error, Result};

use super::DEEPEST;
use crate::graph::text_stream::TextStream;
use crate::limits::LONGEST_ROW;
use crate::wording::excerpt;

/// The most bytes in an element's name, which is kept while the element is open.
const LONGEST_TAG_NAME: usize = 1024;
/// The most attributes of an element.
const MOST_ATTRIBUTES: usize = 256;

/// The encoding that an XML declaration names, if the declaration could be read as ASCII in it.
pub fn declared_encoding(bytes: &[u8]) -> Option<&'static str> {
    let start = bytes
        .get(..bytes.len().min(256))
        .filter(|start| start.starts_with(b"<?xml"))?;
    let Ok(Event::Decl(declaration)) = Reader::from_reader(start).read_event() else {
        return None;
    };
    let encoding = Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())?;
    encoding.is_ascii_compatible().then(|| encoding.name())
}

/// An element's opening tag.
pub struct Tag {
    /// Without any prefix.
    pub name: String,
    /// Each is a name and its value.
    pub attributes: Vec<(String, String)>,
    pub line: u64,
}

impl Tag {
    /// Removes an attribute, and returns its value.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let at = self.attributes.iter().position(|(it, _)| it == name)?;
        Some(self.attributes.remove(at).1)
    }
}

/// Feeds the XML parser, and stops it before one event takes too much memory.
struct Source {
    stream: TextStream,
    event_bytes: usize,
}

impl BufRead for Source {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.event_bytes > LONGEST_ROW {
            return Err(io::Error::other(self.stream.too_long("tag or a text")));
        }
        if self.stream.unread().is_empty() && !self.stream.input.ended {
            self.stream.refill("tag").map_err(io::Error::other)?;
        }
        Ok(self.stream.unread())
    }

    fn consume(&mut self, len: usize) {
        self.event_bytes += self.stream.take_bytes(len).len();
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// An XML file that is read element by element.
pub struct XmlReader {
    reader: Reader<Source>,
    buffer: Vec<u8>,
    /// The number of open elements.
    depth: usize,
}

impl XmlReader {
    pub fn new(stream: TextStream) -> XmlReader {
        let mut reader = Reader::from_reader(Source {
            stream,
            event_bytes: 0,
        });
        reader.config_mut().expand_empty_elements = true;
        XmlReader {
            reader,
            buffer: Vec::new(),
            depth: 0,
        }
    }

    /// Opens the next child of the innermost open element, or closes that element and returns `None`.
    pub fn next_child(&mut self) -> Result<Option<Tag>> {
        self.next_tag(&mut |_| {})
    }

    /// Closes the innermost open element, whatever is left in it.
    pub fn skip_element(&mut self) -> Result<()> {
        self.close_element(&mut |_| {})
    }

    /// Closes the innermost open element, and returns its text, cut a little past `limit` bytes.
    pub fn read_text(&mut self, limit: usize) -> Result<String> {
        let mut text = String::new();
        self.close_element(&mut |piece| {
            if text.len() <= limit {
                text.push_str(piece);
            }
        })?;
        Ok(text)
    }

    fn close_element(&mut self, take_text: &mut dyn FnMut(&str)) -> Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.next_tag(take_text)?;
        }
        Ok(())
    }

    /// Reads up to a tag, and returns it if it opens an element.
    fn next_tag(&mut self, take_text: &mut dyn FnMut(&str)) -> Result<Option<Tag>> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().event_bytes = 0;
            let line = self.stream().line;
            let outcome = self.reader.read_event_into(&mut self.buffer);
            let stream = &self.reader.get_ref().stream;
            let refuse = |cause| stream.refuse(line, cause);
            match outcome {
                Ok(Event::Start(_)) if self.depth == DEEPEST => {
                    return Err(refuse(format!(
                        "elements nest more than {DEEPEST} deep; look for one that is left open"
                    )));
                }
                Ok(Event::Start(start)) => {
                    self.depth += 1;
                    return read_tag(&start, line).map(Some).map_err(refuse);
                }
                Ok(Event::End(_)) => {
                    self.depth -= 1;
                    return Ok(None);
                }
                Ok(Event::Text(text)) => take_text(&text.xml10_content()),
                Ok(Event::CData(text)) => take_text(&text.xml10_content()),
                Ok(Event::GeneralRef(entity)) => take_text(&resolve(&entity).map_err(refuse)?),
                Ok(Event::Eof) if self.depth == 0 => return Ok(None),
                Ok(Event::Eof) => return Err(stream.cut_short("before its last closing tag")),
                Ok(_) => {}
                Err(cause) => return Err(self.explain(&cause, line)),
            }
        }
    }

    fn explain(&self, cause: &quick_xml::Error, line: u64) -> Error {
        let stream = self.stream();
        if let quick_xml::Error::Io(wrapped) = cause
            && let Some(own) = wrapped.get_ref().and_then(|it| it.downcast_ref::<Error>())
        {
            return own.clone();
        }
        match cause {
            quick_xml::Error::Syntax(_) if stream.input.ended && stream.unread().is_empty() => {
                stream.cut_short(format_args!("inside the tag that starts on line {line}"))
            }
            quick_xml::Error::Encoding(_) => stream.refuse(
                line,
                "the text is not UTF-8; name its code page with <--encoding>",
            ),
            cause => stream.refuse(line, ill_formed(cause)),
        }
    }

    pub fn stream(&self) -> &TextStream {
        &self.reader.get_ref().stream
    }
}

fn read_tag(start: &BytesStart<'_>, line: u64) -> Result<Tag, String> {
    if start.name().into_inner().len() > LONGEST_TAG_NAME {
        return Err(ill_formed("an element's name is too long"));
    }
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute.map_err(ill_formed)?;
        if attributes.len() == MOST_ATTRIBUTES {
            return Err(ill_formed("an element has too many attributes"));
        }
        let value = attribute.normalized_value(XmlVersion::Implicit1_0);
        let value = value.map_err(|_| unknown_entity(&attribute.value))?;
        attributes.push((attribute.key.into_inner().into(), value.into()));
    }
    Ok(Tag {
        name: start.local_name().into_inner().into(),
        attributes,
        line,
    })
}

fn resolve(entity: &BytesRef<'_>) -> Result<String, String> {
    match entity.resolve_char_ref().map_err(ill_formed)? {
        Some(character) => Ok(character.into()),
        None => resolve_xml_entity(entity)
            .map(String::from)
            .ok_or_else(|| unknown_entity(&format!("&{};", &**entity))),
    }
}

fn unknown_entity(text: &str) -> String {
    format!(
        "{} has an entity that is not one of XML's own, and those are never expanded; \
         write out its text, and a plain `&` as `&amp;`",
        excerpt(text.as_bytes())
    )
}

fn ill_formed(cause: impl Display) -> String {
    let cause: String = cause.to_string().chars().take(200).collect();
    format!("the XML is not well formed ({cause}); mend it, or write the file again")
}
