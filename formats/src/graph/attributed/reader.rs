//! Serves the spilled records of a parsed file as edges between named vertices.

use std::ops::Range;

use spinney_base::{Name, Result, error};

use super::labels::Labels;
use super::records::RecordReader;
use crate::edges::ParsedEdges;
use crate::graph::adjacency::AdjacencyReader;
use crate::limits::{CHUNK_ROWS, LONGEST_NAME};
use crate::summary::ReadSummary;
use crate::wording::excerpt;

/// A file that has been parsed to its end.
pub struct SpilledGraph {
    /// What messages call it.
    pub file: String,
    pub records: RecordReader,
    /// `None` if the ids are the names.
    pub labels: Option<Labels>,
    /// The vertices from 1 to this exist, beside those in the records.
    pub last_number: u64,
    pub is_weighted: bool,
    pub summary: ReadSummary,
}

impl AdjacencyReader for SpilledGraph {
    fn vertices(&self) -> Range<u64> {
        1..self.last_number + 1
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    fn read(&mut self, edges: &mut ParsedEdges) -> Result<bool> {
        while edges.count() < CHUNK_ROWS && edges.text.len() < LONGEST_NAME {
            let Some(record) = self.records.read()? else {
                return Ok(false);
            };
            let name = |id| match self.labels.as_ref().map_or(Some(id), |it| it.of(id)) {
                Some(name) => Ok(Name::new(name)),
                None => Err(error::at_line(&self.file, record.line, lacks_label(id))),
            };
            if let Some(target) = record.target {
                edges.push_end(name(record.source)?);
                edges.push_end(name(target)?);
            } else {
                edges.push_lone_vertex(name(record.source)?);
            }
            if self.is_weighted {
                edges.push_weight(record.weight, || record.line);
            }
        }
        Ok(true)
    }

    fn summary(&self) -> ReadSummary {
        self.summary.clone()
    }
}

fn lacks_label(id: &str) -> String {
    format!(
        "no vertex has the id {}, so this end has no label; add the vertex, \
         or pass <--names integers> to name all by their ids",
        excerpt(id.as_bytes())
    )
}
