//! Takes a parser's vertices and edges, and decides on their names, their weights and the note.

use std::borrow::Cow;
use std::collections::BTreeSet;

use html_escape::decode_html_entities;
use spinney_base::{Result, Weight, error};

use super::labels::Labels;
use super::reader::SpilledGraph;
use super::records::{Record, RecordWriter};
use crate::cell::parse_weight;
use crate::columns::Purpose;
use crate::context::OpenContext;
use crate::input::{Input, name_text};
use crate::limits::check_name;
use crate::number::whole_number;
use crate::options::{Names, ReadOptions};
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::wording::{bad_input, counted, excerpt};

/// The most attributes of each kind that a note lists.
const MOST_LISTED: usize = 24;

/// The weight of an edge that has none, in a graph whose other edges do.
const DEFAULT_WEIGHT: Weight = Weight::Integer(1);

/// An edge whose parts are being read.
#[derive(Default)]
pub struct EdgeDraft {
    pub line: u64,
    pub source: Option<String>,
    pub target: Option<String>,
    pub weight: Option<WeightText>,
}

/// A weight as it is written.
#[derive(Clone)]
pub struct WeightText {
    pub text: String,
    /// Whether the file declares it to be a double.
    pub is_real: bool,
}

impl WeightText {
    fn parse(&self) -> Result<Weight, String> {
        match parse_weight(self.text.trim()) {
            Ok(Weight::Integer(value)) if self.is_real => Ok(Weight::Real(value as f64)),
            Ok(weight) => Ok(weight),
            Err(_) => Err(format!(
                "the weight {} is not a finite number of 64 bits; mend it, or pass <--unweighted>",
                excerpt(self.text.as_bytes())
            )),
        }
    }
}

/// The first few names of attributes that are not read.
#[derive(Default)]
pub struct AttributeNames {
    names: BTreeSet<String>,
    has_more: bool,
}

impl AttributeNames {
    pub fn add(&mut self, name: &str) {
        if self.names.contains(name) {
            return;
        }
        if self.names.len() < MOST_LISTED && name.len() < 256 {
            self.names.insert(name.into());
        } else {
            self.has_more = true;
        }
    }

    fn list(&self) -> Option<String> {
        let names = self.names.iter().map(|name| excerpt(name.as_bytes()));
        let names: Vec<String> = names.chain(self.has_more.then(|| "…".into())).collect();
        (!names.is_empty()).then(|| names.join(" "))
    }
}

/// A graph that is being parsed.
pub struct GraphBuilder<'a> {
    /// The parser names its format here, and adds what only it knows.
    pub summary: ReadSummary,
    pub unread_vertex_attributes: AttributeNames,
    pub unread_edge_attributes: AttributeNames,
    /// The attribute that the labels come from.
    pub label_attribute: &'static str,
    /// The vertices from 1 to this exist, whether or not they are added.
    pub last_number: u64,
    /// Whether the format says that an edge with no weight weighs 1.
    pub weighs_one_by_default: bool,
    pub is_directed: bool,
    file: String,
    options: &'a ReadOptions,
    vertices_only: bool,
    rules: RowRules,
    records: RecordWriter,
    labels: Labels,
    vertices: u64,
    edges: u64,
    weighted_edges: u64,
    first_line_without_weight: Option<u64>,
}

impl<'a> GraphBuilder<'a> {
    pub fn new(
        input: &Input,
        options: &'a ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<Self> {
        Ok(GraphBuilder {
            summary: ReadSummary::default(),
            unread_vertex_attributes: AttributeNames::default(),
            unread_edge_attributes: AttributeNames::default(),
            label_attribute: "label",
            last_number: 0,
            weighs_one_by_default: false,
            is_directed: false,
            file: input.name.clone(),
            options,
            vertices_only: purpose == Purpose::Vertices,
            rules: RowRules::new(Default::default(), options),
            records: RecordWriter::new(context.read.scratch)?,
            labels: Labels::new(context.memory.reserve(&input.name)),
            vertices: 0,
            edges: 0,
            weighted_edges: 0,
            first_line_without_weight: None,
        })
    }

    /// The text of a string in GML or Pajek, with entities such as `&#233;` and `&eacute;` replaced.
    pub fn decode(&self, bytes: &[u8], line: u64) -> Result<String> {
        let text = name_text(bytes).map_err(|cause| error::at_line(&self.file, line, cause))?;
        Ok(decode_html_entities(text).into())
    }

    fn weight_attribute(&self) -> &'a str {
        self.options.weight.as_deref().unwrap_or("weight")
    }

    /// Whether an edge's attribute gives its weight; if not, it is noted as left out. Letter case
    /// matters only if the edge `has_weight` already.
    pub fn takes_as_weight(&mut self, attribute: &str, has_weight: bool) -> bool {
        let wanted = self.weight_attribute();
        let is_wanted =
            attribute == wanted || !has_weight && attribute.eq_ignore_ascii_case(wanted);
        let is_taken = is_wanted && !self.options.unweighted;
        if !is_taken {
            self.unread_edge_attributes.add(attribute);
        }
        is_taken
    }

    fn wants_integers(&self) -> bool {
        self.options.names == Some(Names::Integers)
    }

    /// An id as it is spilled.
    fn checked_id<'b>(&self, id: Option<&'b str>, what: &str) -> Result<Cow<'b, str>, String> {
        let Some(id) = id.filter(|id| !id.is_empty()) else {
            return Err(format!("{what} is missing; fill it in"));
        };
        check_name(id)?;
        if !self.wants_integers() {
            return Ok(id.into());
        }
        match whole_number(id.strip_prefix('n').unwrap_or(id)) {
            Some(number) => Ok(number.to_string().into()),
            None => Err(format!(
                "the id {} is no whole number; drop <--names integers>",
                excerpt(id.as_bytes())
            )),
        }
    }

    /// Leaves out what is at a line if the options say so, or else refuses it.
    pub fn skip(&self, line: u64, cause: String) -> Result<()> {
        let skipped = self.rules.skip_line(line, cause.into());
        skipped.map_err(|row| error::at_line(&self.file, line, row.cause))
    }

    pub fn add_vertex(&mut self, id: Option<&str>, label: Option<&str>, line: u64) -> Result<()> {
        let id = match self.checked_id(id, "a vertex's id") {
            Ok(id) => id,
            Err(cause) => return self.skip(line, cause),
        };
        if !self.wants_integers() {
            self.labels.add(&id, label);
        } else if label.is_some() {
            self.unread_vertex_attributes.add(self.label_attribute);
        }
        self.vertices += 1;
        self.records.push(&Record {
            source: &id,
            target: None,
            weight: DEFAULT_WEIGHT,
            line,
        })
    }

    pub fn add_edge(&mut self, edge: &EdgeDraft) -> Result<()> {
        if self.vertices_only {
            return Ok(());
        }
        let source = self.checked_id(edge.source.as_deref(), "an edge's source");
        let target = self.checked_id(edge.target.as_deref(), "an edge's target");
        let weight = edge.weight.as_ref().map(WeightText::parse).transpose();
        let (source, target, weight) = match (source, target, weight) {
            (Ok(source), Ok(target), Ok(weight)) => (source, target, weight),
            (Err(cause), ..) | (_, Err(cause), _) | (.., Err(cause)) => {
                return self.skip(edge.line, cause);
            }
        };
        self.edges += 1;
        self.weighted_edges += u64::from(weight.is_some());
        if weight.is_none() {
            self.first_line_without_weight.get_or_insert(edge.line);
        }
        self.records.push(&Record {
            source: &source,
            target: Some(&target),
            weight: weight.unwrap_or(DEFAULT_WEIGHT),
            line: edge.line,
        })
    }

    fn describe_weights(&mut self) -> Result<()> {
        let attribute = excerpt(self.weight_attribute().as_bytes());
        if self.weighted_edges == 0 {
            if self.options.weight.is_some() && !self.options.unweighted && self.edges > 0 {
                let way_out = match self.unread_edge_attributes.list() {
                    Some(names) => format!("pass one of {names} to <--weight>, or drop it"),
                    None => "drop <--weight>".into(),
                };
                let cause = format!("no edge has the attribute {attribute}; {way_out}");
                return Err(bad_input(&self.file, cause));
            }
            self.summary.description.push("no weights".into());
            return Ok(());
        }
        (self.summary.description).push(format!("weights from {attribute}"));
        if let Some(line) = self.first_line_without_weight {
            let edges = counted(self.edges - self.weighted_edges, "edge");
            let filled = format!("weight 1 for {edges} with none");
            if self.weighs_one_by_default {
                self.summary.description.push(filled);
            } else {
                self.summary.warnings.push(format!(
                    "took {filled}, first at line {line}; fill them in, or pass <--unweighted>"
                ));
            }
        }
        Ok(())
    }

    /// Once the whole file is parsed: the reader of its edges.
    pub fn finish(mut self) -> Result<SpilledGraph> {
        self.describe_weights()?;
        let mut summary = self.summary;
        let attribute = self.label_attribute;
        let mut labels = None;
        let naming = if self.labels.count == 0 {
            "their ids".into()
        } else if let Some(reason) = self.labels.finish(&self.file, self.last_number)? {
            self.unread_vertex_attributes.add(attribute);
            format!("their ids, since {reason}")
        } else {
            labels = Some(self.labels);
            format!("`{attribute}` (<--names integers> keeps their ids)")
        };
        (summary.description).push(format!("vertices named by {naming}"));
        if self.vertices_only {
            summary.left_out.push("the edges".into());
        } else if self.is_directed {
            summary.left_out.push("the edges' directions".into());
        }
        for (kind, attributes) in [
            ("vertex", &self.unread_vertex_attributes),
            ("edge", &self.unread_edge_attributes),
        ] {
            if let Some(names) = attributes.list() {
                summary.left_out.push(format!("{kind} attributes {names}"));
            }
        }
        (self.rules).describe("line", self.vertices + self.edges, &mut summary);
        let summary = summary.having_read(self.vertices.max(self.last_number), "node");
        Ok(SpilledGraph {
            file: self.file,
            records: self.records.into_reader()?,
            last_number: labels.as_ref().map_or(self.last_number, |_| 0),
            labels,
            is_weighted: self.weighted_edges > 0,
            summary: summary.having_read(self.edges, "edge"),
        })
    }
}
