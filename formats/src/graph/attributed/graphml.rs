//! GraphML: `key`s that declare attributes, then a `graph` of `node`s and `edge`s with their `data`.
//!
//! Nested graphs are flattened. A vertex is named by its id, unless that is one of the `n0`, `n1`, …
//! that igraph makes up and the vertex has a `name`.

use std::collections::HashMap;
use std::rc::Rc;

use spinney_base::{Error, Result};

use super::builder::{EdgeDraft, GraphBuilder, WeightText};
use super::labels::number_in;
use super::xml::{Tag, XmlReader};
use crate::graph::text_stream::TextStream;
use crate::limits::LONGEST_NAME;
use crate::wording::counted;

/// The most bytes that all the keys may take, each with [`BYTES_PER_KEY`] beyond its text.
const MOST_KEY_BYTES: usize = 4 << 20;
const BYTES_PER_KEY: usize = 128;

/// A declared attribute.
struct Key {
    name: String,
    is_real: bool,
}

/// Reads the file's one graph.
pub fn parse(stream: TextStream, graph: &mut GraphBuilder<'_>) -> Result<()> {
    graph.summary.description.push("GraphML".into());
    graph.label_attribute = "name";
    let mut parser = Parser {
        xml: XmlReader::new(stream),
        graph,
        keys: HashMap::new(),
        key_bytes: 0,
        default_weight: None,
        graphs: 0,
    };
    let root = parser.xml.next_child()?;
    if root.is_none_or(|root| root.name != "graphml") {
        let cause = "it does not start with `<graphml>`; if it is not GraphML, drop <--format>";
        return Err(parser.xml.stream().input.refuse(cause));
    }
    parser.read_root()?;
    if let Some(tag) = parser.xml.next_child()? {
        let cause = "a second document starts; put each in a file of its own";
        return Err(parser.refuse(&tag, cause));
    }
    if parser.graphs > 1 {
        let nested = counted(parser.graphs - 1, "nested graph");
        (graph.summary.description).push(format!("{nested} flattened"));
    }
    Ok(())
}

struct Parser<'a, 'b> {
    xml: XmlReader,
    graph: &'a mut GraphBuilder<'b>,
    /// By their ids. NetworkX declares a name once for each type of its values.
    keys: HashMap<String, Rc<Key>>,
    key_bytes: usize,
    default_weight: Option<WeightText>,
    /// The graphs so far, nested ones included.
    graphs: u64,
}

impl Parser<'_, '_> {
    fn read_root(&mut self) -> Result<()> {
        while let Some(tag) = self.xml.next_child()? {
            match tag.name.as_str() {
                "key" if self.graphs > 0 => {
                    return Err(self.refuse(&tag, "a key follows the graph; move it above"));
                }
                "key" => self.read_key(tag)?,
                "graph" if self.graphs > 0 => {
                    let cause = "a second graph starts; put each in a file of its own";
                    return Err(self.refuse(&tag, cause));
                }
                _ => self.read_other(tag)?,
            }
        }
        if self.graphs == 0 {
            let cause = "it holds no `<graph>`; write the file again";
            return Err(self.xml.stream().input.refuse(cause));
        }
        Ok(())
    }

    fn read_key(&mut self, mut tag: Tag) -> Result<()> {
        let id = tag.take("id").unwrap_or_default();
        let name = tag.take("attr.name").or_else(|| tag.take("yfiles.type"));
        let key = Key {
            name: name.unwrap_or_else(|| id.clone()),
            is_real: matches!(tag.take("attr.type").as_deref(), Some("double" | "float")),
        };
        self.key_bytes += id.len() + key.name.len() + BYTES_PER_KEY;
        if self.key_bytes > MOST_KEY_BYTES {
            let cause = "it declares too many keys; write it with fewer attributes";
            return Err(self.refuse(&tag, cause));
        }
        let domain = tag.take("for");
        let is_for_edges = matches!(domain.as_deref(), None | Some("edge" | "all"));
        while let Some(child) = self.xml.next_child()? {
            if child.name == "default"
                && is_for_edges
                && (self.graph).takes_as_weight(&key.name, self.default_weight.is_some())
            {
                self.default_weight = read_weight(&mut self.xml, key.is_real)?;
            } else {
                self.xml.skip_element()?;
            }
        }
        // Some writers give one id to a key for nodes and to another for edges.
        if is_for_edges || !self.keys.contains_key(&id) {
            self.keys.insert(id, Rc::new(key));
        }
        Ok(())
    }

    fn read_graph(&mut self, mut tag: Tag) -> Result<()> {
        self.graphs += 1;
        self.graph.is_directed |= tag.take("edgedefault").as_deref() == Some("directed");
        while let Some(child) = self.xml.next_child()? {
            match child.name.as_str() {
                "node" => self.read_node(child)?,
                "edge" => self.read_edge(child)?,
                _ => self.read_other(child)?,
            }
        }
        Ok(())
    }

    fn read_node(&mut self, mut tag: Tag) -> Result<()> {
        let id = tag.take("id");
        let is_made_up = |id: &str| id.starts_with('n') && number_in(id).is_some();
        let wants_name = id.as_deref().is_some_and(is_made_up);
        for (name, _) in &tag.attributes {
            self.graph.unread_vertex_attributes.add(name);
        }
        let mut label = None;
        while let Some(key) = self.next_data()? {
            if key.name == "name" && wants_name {
                label = Some(self.xml.read_text(LONGEST_NAME)?);
            } else {
                self.graph.unread_vertex_attributes.add(&key.name);
                self.xml.skip_element()?;
            }
        }
        (self.graph).add_vertex(id.as_deref(), label.as_deref(), tag.line)
    }

    fn read_edge(&mut self, mut tag: Tag) -> Result<()> {
        let mut edge = EdgeDraft {
            line: tag.line,
            source: tag.take("source"),
            target: tag.take("target"),
            weight: None,
        };
        self.graph.is_directed |= tag.take("directed").as_deref() == Some("true");
        // Some writers put the weight in the tag itself.
        for (name, text) in tag.attributes {
            if self.graph.takes_as_weight(&name, edge.weight.is_some()) {
                let is_real = false;
                edge.weight = Some(WeightText { text, is_real });
            }
        }
        while let Some(key) = self.next_data()? {
            if self.graph.takes_as_weight(&key.name, edge.weight.is_some()) {
                edge.weight = read_weight(&mut self.xml, key.is_real)?;
            } else {
                self.xml.skip_element()?;
            }
        }
        edge.weight = edge.weight.or_else(|| self.default_weight.clone());
        self.graph.add_edge(&edge)
    }

    /// Opens the next `data` of a node or an edge, and returns its key. One that is not declared is named by its id.
    fn next_data(&mut self) -> Result<Option<Rc<Key>>> {
        while let Some(mut child) = self.xml.next_child()? {
            if child.name == "data" {
                let (name, is_real) = (child.take("key").unwrap_or_default(), false);
                let declared = self.keys.get(&name).cloned();
                return Ok(declared.or_else(|| Some(Rc::new(Key { name, is_real }))));
            }
            self.read_other(child)?;
        }
        Ok(None)
    }

    /// Reads a graph, passes over what holds no part of one, and refuses the rest.
    fn read_other(&mut self, tag: Tag) -> Result<()> {
        let cause = match tag.name.as_str() {
            "graph" => return self.read_graph(tag),
            "hyperedge" => {
                "a hyperedge is not read; write it as a node with an edge to each of its endpoints"
            }
            "locator" | "include" => {
                "a part of the graph is in another file, which is never opened; put it in this one"
            }
            "node" | "edge" => {
                "a node or an edge is not directly inside a `<graph>`; move it there"
            }
            _ => return self.xml.skip_element(),
        };
        Err(self.refuse(&tag, cause))
    }

    fn refuse(&self, tag: &Tag, cause: &str) -> Error {
        self.xml.stream().refuse(tag.line, cause)
    }
}

/// The text of the open element as a weight, or `None` if it is empty.
fn read_weight(xml: &mut XmlReader, is_real: bool) -> Result<Option<WeightText>> {
    let text = xml.read_text(LONGEST_NAME)?;
    Ok((!text.trim().is_empty()).then_some(WeightText { text, is_real }))
}
