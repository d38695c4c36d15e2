//! GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.
//!
//! Vertices are labelled by `label`, as NetworkX writes them, or by `name`, as igraph does.

use spinney_base::{Error, Result};

use super::DEEPEST;
use super::builder::{EdgeDraft, GraphBuilder, WeightText};
use super::gml_tokens::{TokenKind, Tokens, first_token};
use crate::graph::text_stream::TextStream;
use crate::wording::excerpt;

/// The most keys that are looked at for `graph`, which may follow `Creator` and the like.
const MOST_KEYS_ABOVE: usize = 8;

/// Whether the text starts with `graph [`, after any other keys with plain values.
pub fn is_gml(mut text: &[u8]) -> bool {
    let mut next = || loop {
        let (kind, len) = first_token(text, true)?;
        let token = text.split_off(..len)?;
        if kind != TokenKind::Blank {
            return Some((kind, token));
        }
    };
    for _ in 0..MOST_KEYS_ABOVE {
        match (next(), next()) {
            (Some((TokenKind::Word, key)), Some((TokenKind::Open, _))) => {
                let starts_list = match next() {
                    Some((TokenKind::Word, word)) => is_key(word),
                    Some((kind, _)) => kind == TokenKind::Close,
                    None => true,
                };
                return key.eq_ignore_ascii_case(b"graph") && starts_list;
            }
            (Some((TokenKind::Word, key)), Some((TokenKind::Word | TokenKind::Quoted, _)))
                if is_key(key) => {}
            _ => break,
        }
    }
    false
}

fn is_key(word: &[u8]) -> bool {
    word.first()
        .is_some_and(|first| first.is_ascii_alphabetic() || *first == b'_')
}

/// Reads the file's one graph.
pub fn parse(stream: TextStream, graph: &mut GraphBuilder<'_>) -> Result<()> {
    graph.summary.description.push("GML".into());
    let mut parser = Parser {
        tokens: Tokens::new(stream),
        key: String::new(),
        depth: 0,
    };
    let mut has_graph = false;
    while let Some(value) = parser.next_pair()? {
        if value != TokenKind::Open || !parser.key.eq_ignore_ascii_case("graph") {
            parser.skip(value)?;
        } else if has_graph {
            return Err(parser.refuse("a second graph starts; put each in a file of its own"));
        } else {
            has_graph = true;
            parser.read_graph(graph)?;
        }
    }
    if !has_graph {
        let cause = "it has no `graph [`; if it is not GML, drop <--format>";
        return Err(parser.tokens.stream.input.refuse(cause));
    }
    Ok(())
}

struct Parser {
    tokens: Tokens,
    /// The key of the last pair.
    key: String,
    /// The number of open lists.
    depth: usize,
}

impl Parser {
    /// Moves to the next pair of the innermost list, and returns the kind of its value. Returns
    /// `None` at that list's end.
    fn next_pair(&mut self) -> Result<Option<TokenKind>> {
        match self.tokens.advance()? {
            None if self.depth == 0 => return Ok(None),
            None => return Err(self.tokens.stream.cut_short("before its last `]`")),
            Some(TokenKind::Close) if self.depth > 0 => {
                self.depth -= 1;
                return Ok(None);
            }
            Some(TokenKind::Word) if is_key(&self.tokens.text) => {}
            Some(_) => {
                return Err(self.refuse(&format!(
                    "expected a key, and found {}; look for a stray quote or bracket",
                    excerpt(&self.tokens.text)
                )));
            }
        }
        self.key.clear();
        self.key += &String::from_utf8_lossy(&self.tokens.text);
        let Some(value) = self.tokens.advance()? else {
            return Err(self.tokens.stream.cut_short("after a key"));
        };
        if value == TokenKind::Close {
            let key = excerpt(self.key.as_bytes());
            return Err(self.refuse(&format!("the key {key} has no value; fill it in")));
        }
        self.depth += usize::from(value == TokenKind::Open);
        if self.depth > DEEPEST {
            return Err(self.refuse(&format!(
                "lists nest more than {DEEPEST} deep; look for a missing `]`"
            )));
        }
        Ok(Some(value))
    }

    /// Passes over the last pair's value.
    fn skip(&mut self, value: TokenKind) -> Result<()> {
        let depth = self.depth;
        while value == TokenKind::Open && self.depth >= depth {
            self.next_pair()?;
        }
        Ok(())
    }

    fn read_graph(&mut self, graph: &mut GraphBuilder<'_>) -> Result<()> {
        while let Some(value) = self.next_pair()? {
            self.key.make_ascii_lowercase();
            match (self.key.as_str(), value) {
                ("node", TokenKind::Open) => self.read_node(graph)?,
                ("edge", TokenKind::Open) => self.read_edge(graph)?,
                ("node" | "edge", _) => {
                    return Err(self.refuse("a node or an edge is a list; put it in `[` and `]`"));
                }
                ("directed", TokenKind::Word) => graph.is_directed = self.tokens.text != b"0",
                _ => self.skip_attribute(value)?,
            }
        }
        Ok(())
    }

    /// Passes over an attribute, unless it shows that parts of the graph would be lost with it.
    fn skip_attribute(&mut self, value: TokenKind) -> Result<()> {
        if value == TokenKind::Open && matches!(self.key.as_str(), "node" | "edge" | "graph") {
            let key = &self.key;
            return Err(self.refuse(&format!(
                "`{key}` starts inside another list; look for a missing `]`"
            )));
        }
        self.skip(value)
    }

    fn read_node(&mut self, graph: &mut GraphBuilder<'_>) -> Result<()> {
        let line = self.tokens.line;
        let mut id = None;
        let mut label = None;
        let mut name = None;
        while let Some(value) = self.next_pair()? {
            let is_plain = value != TokenKind::Open;
            match self.key.as_str() {
                "id" if is_plain => self.read_id(value, graph, &mut id)?,
                "label" if is_plain => label = Some(self.text(graph)?),
                "name" if is_plain => name = Some(self.text(graph)?),
                key => {
                    graph.unread_vertex_attributes.add(key);
                    self.skip_attribute(value)?;
                }
            }
        }
        match (&label, &name) {
            (Some(_), Some(_)) => graph.unread_vertex_attributes.add("name"),
            (None, Some(_)) => graph.label_attribute = "name",
            (_, None) => {}
        }
        graph.add_vertex(id.as_deref(), label.or(name).as_deref(), line)
    }

    fn read_edge(&mut self, graph: &mut GraphBuilder<'_>) -> Result<()> {
        let mut edge = EdgeDraft {
            line: self.tokens.line,
            ..EdgeDraft::default()
        };
        while let Some(value) = self.next_pair()? {
            let is_plain = value != TokenKind::Open;
            match self.key.as_str() {
                "source" if is_plain => self.read_id(value, graph, &mut edge.source)?,
                "target" if is_plain => self.read_id(value, graph, &mut edge.target)?,
                key if graph.takes_as_weight(key, edge.weight.is_some()) => {
                    edge.weight = Some(WeightText {
                        text: self.text(graph)?,
                        is_real: false,
                    });
                    self.skip(value)?;
                }
                _ => self.skip_attribute(value)?,
            }
        }
        graph.add_edge(&edge)
    }

    /// Reads the last value as an id. A number is one id however it is spelled.
    fn read_id(
        &self,
        value: TokenKind,
        graph: &GraphBuilder<'_>,
        id: &mut Option<String>,
    ) -> Result<()> {
        if id.is_some() {
            let key = &self.key;
            return Err(self.refuse(&format!("`{key}` is given twice; remove or rename one")));
        }
        let text = self.text(graph)?;
        *id = Some(match text.parse::<i64>() {
            Ok(number) if value == TokenKind::Word => number.to_string(),
            _ => text,
        });
        Ok(())
    }

    /// The last value.
    fn text(&self, graph: &GraphBuilder<'_>) -> Result<String> {
        graph.decode(&self.tokens.text, self.tokens.line)
    }

    fn refuse(&self, cause: &str) -> Error {
        self.tokens.stream.refuse(self.tokens.line, cause)
    }
}
