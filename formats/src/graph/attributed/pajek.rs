//! Pajek: `*Vertices N`, perhaps their labels, then sections of edges, neighbour lists or a matrix.
//!
//! A two-mode network, `*Vertices N M`, numbers its first M vertices and then the rest. Only its
//! matrix differs, with a row for each of the first and a column for each of the rest.

use std::str::FromStr;

use spinney_base::{Error, Result};

use super::builder::{EdgeDraft, GraphBuilder, WeightText};
use crate::graph::text_stream::TextStream;
use crate::wording::excerpt;

/// Whether the first line that is not a comment opens a network.
pub fn is_pajek(text: &[u8]) -> bool {
    let lines = text.split(|byte| b"\r\n".contains(byte));
    let mut lines = lines
        .map(<[u8]>::trim_ascii)
        .filter(|line| !is_comment(line));
    let mut words = Words(lines.next().unwrap_or_default());
    let keyword = words.next().unwrap_or_default();
    keyword.eq_ignore_ascii_case(b"*network")
        || keyword.eq_ignore_ascii_case(b"*vertices")
            && words.next().and_then(number::<u64>).is_some()
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line, [] | [b'%' | b'#', ..] | [b'/', b'*', ..])
}

fn number<T: FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

/// The rest of a line, as words. One in quotes may hold blanks.
struct Words<'a>(&'a [u8]);

/// The most quotes that are tried as the end of a word.
const MOST_INNER_QUOTES: usize = 16;

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let text = self.0.trim_ascii_start();
        // NetworkX does not escape the quotes inside a word. So one closes it only before a blank, and the first
        // that leaves the later ones in pairs is taken.
        let closes =
            |&at: &usize| text[at] == b'"' && text.get(at + 1).is_none_or(u8::is_ascii_whitespace);
        let leaves_pairs = |&at: &usize| {
            memchr::memchr_iter(b'"', &text[at + 1..])
                .count()
                .is_multiple_of(2)
        };
        let mut closing = (1..text.len()).filter(closes).take(MOST_INNER_QUOTES);
        if *text.first()? == b'"'
            && let Some(close) = closing.clone().find(leaves_pairs).or(closing.next())
        {
            self.0 = &text[close + 1..];
            return Some(&text[1..close]);
        }
        let end = text.iter().position(u8::is_ascii_whitespace);
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        self.0 = rest;
        Some(word)
    }
}

/// What the lines below a keyword hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    /// Nothing may come before the next keyword.
    Start,
    Vertices,
    Edges,
    Lists,
    /// With the number of entries read.
    Matrix(u64),
    /// Values for the vertices, such as a project's partition, which have a `*Vertices` of their own.
    Values,
}

/// Reads the file's one network.
pub fn parse(stream: TextStream, graph: &mut GraphBuilder<'_>) -> Result<()> {
    graph.summary.description.push("Pajek".into());
    graph.weighs_one_by_default = true;
    let mut parser = Parser {
        line: stream.line,
        stream,
        graph,
        section: Section::Start,
        has_vertices: false,
        vertex_lines: 0,
        first_mode: None,
    };
    let mut text = Vec::new();
    while let Some(line) = parser.stream.read_line(&mut text)? {
        parser.line = line;
        if !is_comment(&text) {
            parser.read_line(&text)?;
        }
    }
    parser.close_section()?;
    if !parser.has_vertices {
        let cause = "it has no `*Vertices`; if it is not Pajek, pass another <--format>";
        return Err(parser.stream.input.refuse(cause));
    }
    let (listed, declared) = (parser.vertex_lines, parser.graph.last_number);
    if parser.section == Section::Vertices && (1..declared).contains(&listed) {
        let place = format!("after {listed} of {declared} vertices");
        return Err(parser.stream.cut_short(place));
    }
    Ok(())
}

struct Parser<'a, 'b> {
    stream: TextStream,
    /// The line that is being read.
    line: u64,
    graph: &'a mut GraphBuilder<'b>,
    section: Section,
    has_vertices: bool,
    vertex_lines: u64,
    /// The number of vertices in the first of two modes.
    first_mode: Option<u64>,
}

impl Parser<'_, '_> {
    fn read_line(&mut self, text: &[u8]) -> Result<()> {
        let words = Words(text);
        if text.starts_with(b"*") {
            self.close_section()?;
            return self.open_section(words);
        }
        match self.section {
            Section::Start => Err(self.refuse(&format!(
                "expected `*Vertices N`, and found {}; add that line",
                excerpt(text)
            ))),
            Section::Vertices => self.read_vertex(words),
            Section::Edges => self.read_edge(words),
            Section::Lists => self.read_list(words),
            Section::Matrix(read) => self.read_entries(words, read),
            Section::Values => Ok(()),
        }
    }

    fn open_section(&mut self, mut words: Words<'_>) -> Result<()> {
        let word = words.next().unwrap_or_default().to_ascii_lowercase();
        // A relation's number may follow, as in `*Arcs :2 "likes"`.
        let keyword = word.split(|&byte| byte == b':').next().unwrap_or_default();
        self.section = match keyword {
            b"*vertices" if self.section == Section::Values => Section::Values,
            b"*network" | b"*vertices" if self.has_vertices => {
                return Err(self.refuse("a second network starts; put each in a file of its own"));
            }
            b"*network" => Section::Start,
            b"*vertices" => {
                self.declare_vertices(words)?;
                Section::Vertices
            }
            b"*partition" | b"*vector" | b"*permutation" | b"*cluster" | b"*hierarchy" => {
                (self.graph.unread_vertex_attributes).add(&String::from_utf8_lossy(keyword));
                Section::Values
            }
            _ if !self.has_vertices => {
                return Err(self.refuse("`*Vertices N` must come first; add that line"));
            }
            b"*edges" | b"*arcs" => Section::Edges,
            b"*edgeslist" | b"*arcslist" => Section::Lists,
            b"*matrix" => Section::Matrix(0),
            _ => {
                return Err(self.refuse(&format!(
                    "the section {} is not read; write the network with `*Edges` or `*Arcs`",
                    excerpt(keyword)
                )));
            }
        };
        self.graph.is_directed |= keyword.starts_with(b"*arcs");
        Ok(())
    }

    fn close_section(&self) -> Result<()> {
        let (rows, columns) = self.matrix_shape();
        match self.section {
            Section::Matrix(read) if read < rows.saturating_mul(columns) => Err(self.refuse(&format!(
                "the matrix is cut short: it has {read} entries, and needs {rows} by {columns}; \
                 fetch or write the file again"
            ))),
            _ => Ok(()),
        }
    }

    fn declare_vertices(&mut self, mut words: Words<'_>) -> Result<()> {
        let Some(vertices) = words.next().and_then(number::<u64>) else {
            return Err(self.refuse("`*Vertices` has no count; fill it in"));
        };
        self.stream.input.check_declared_vertices(vertices)?;
        self.has_vertices = true;
        self.graph.last_number = vertices;
        self.first_mode = words
            .next()
            .and_then(number::<u64>)
            .filter(|&first| first > 0);
        if let Some(first) = self.first_mode {
            if first > vertices {
                return Err(self.refuse("the first mode has more than all the vertices; mend it"));
            }
            let modes = format!("two modes of {first} and {}", vertices - first);
            self.graph.summary.description.push(modes);
        }
        Ok(())
    }

    /// A word as a vertex's id.
    fn id(&self, word: Option<&[u8]>) -> Result<String, String> {
        let last = self.graph.last_number;
        let word = word.ok_or("an edge needs two vertices; fill in the other")?;
        match number(word) {
            Some(number) if (1..=last).contains(&number) => Ok(number.to_string()),
            _ => Err(format!(
                "the vertex {} is not one of 1 to {last}, which `*Vertices` declares; mend it",
                excerpt(word)
            )),
        }
    }

    fn read_vertex(&mut self, mut words: Words<'_>) -> Result<()> {
        let id = self.id(words.next()).map_err(|cause| self.refuse(&cause))?;
        let label = words.next().map(|word| self.graph.decode(word, self.line));
        if words.next().is_some() {
            self.graph.unread_vertex_attributes.add("drawing");
        }
        self.vertex_lines += 1;
        (self.graph).add_vertex(Some(&id), label.transpose()?.as_deref(), self.line)
    }

    /// Reads `U V [WEIGHT]`, which may go on with pairs such as `c Blue`, or times such as `[1-5]`.
    fn read_edge(&mut self, mut words: Words<'_>) -> Result<()> {
        let mut first = words.next();
        if first.is_some_and(|word| word.ends_with(b":")) {
            self.graph.unread_edge_attributes.add("relation");
            first = words.next();
        }
        let (source, target) = match (self.id(first), self.id(words.next())) {
            (Ok(source), Ok(target)) => (source, target),
            (Err(cause), _) | (_, Err(cause)) => return self.graph.skip(self.line, cause),
        };
        let third = words.next();
        let has_more = words.next().is_some();
        let weight = third.filter(|word| {
            let is_parameter = has_more && word.first().is_some_and(u8::is_ascii_alphabetic);
            number::<f64>(word).is_some() || !is_parameter && !word.starts_with(b"[")
        });
        if has_more || weight != third {
            self.graph.unread_edge_attributes.add("drawing or time");
        }
        self.add_edge(source, target, weight)
    }

    /// Reads a vertex and then its neighbours. A minus sign on one only changes how it is drawn.
    fn read_list(&mut self, mut words: Words<'_>) -> Result<()> {
        let source = match self.id(words.next()) {
            Ok(source) => source,
            Err(cause) => return self.graph.skip(self.line, cause),
        };
        for word in words {
            match self.id(word.strip_prefix(b"-").or(Some(word))) {
                Ok(target) => self.add_edge(source.clone(), target, None)?,
                Err(cause) => self.graph.skip(self.line, cause)?,
            }
        }
        Ok(())
    }

    /// The numbers of rows and of columns.
    fn matrix_shape(&self) -> (u64, u64) {
        let vertices = self.graph.last_number;
        match self.first_mode {
            Some(first) => (first, vertices - first),
            None => (vertices, vertices),
        }
    }

    /// Reads a matrix's entries, after the first `read`. A row may take several lines.
    fn read_entries(&mut self, words: Words<'_>, mut read: u64) -> Result<()> {
        let (rows, columns) = self.matrix_shape();
        for word in words {
            if read >= rows.saturating_mul(columns) {
                return Err(self.refuse(&format!(
                    "the matrix has more than {rows} by {columns} entries; correct `*Vertices`"
                )));
            }
            let Some(value) = number::<f64>(word).filter(|value| value.is_finite()) else {
                return Err(self.refuse(&format!(
                    "the entry {} is not a finite number; write 0 for no edge",
                    excerpt(word)
                )));
            };
            if value != 0.0 {
                let source = 1 + read / columns;
                let target = 1 + read % columns + self.first_mode.unwrap_or(0);
                self.add_edge(source.to_string(), target.to_string(), Some(word))?;
            }
            read += 1;
        }
        self.section = Section::Matrix(read);
        Ok(())
    }

    fn add_edge(&mut self, source: String, target: String, weight: Option<&[u8]>) -> Result<()> {
        let weight = weight.filter(|_| self.graph.takes_as_weight("weight", false));
        self.graph.add_edge(&EdgeDraft {
            line: self.line,
            source: Some(source),
            target: Some(target),
            weight: weight.map(|word| WeightText {
                text: String::from_utf8_lossy(word).into(),
                is_real: false,
            }),
        })
    }

    fn refuse(&self, cause: &str) -> Error {
        self.stream.refuse(self.line, cause)
    }
}
