//! Serves the spilled records of a parsed file as edges between named vertices.

use spinney_base::{Name, error};

use super::labels::Labels;
use super::records::RecordReader;
use crate::graph::sequence::Sequence;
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

impl SpilledGraph {
    pub fn into_sequence(mut self) -> Sequence {
        Sequence::new(1..self.last_number + 1, self.is_weighted, move |sink| {
            while let Some(record) = self.records.read()? {
                let name = |id| match self.labels.as_ref().map_or(Some(id), |it| it.of(id)) {
                    Some(name) => Ok(Name::new(name)),
                    None => Err(error::at_line(&self.file, record.line, lacks_label(id))),
                };
                let source = name(record.source)?;
                match record.target {
                    Some(target) => {
                        sink.edge([source, name(target)?], Some(record.weight), record.line)?
                    }
                    None => sink.vertex(source)?,
                }
            }
            Ok(self.summary)
        })
    }
}

fn lacks_label(id: &str) -> String {
    format!(
        "no vertex has the id {}, so this end has no label; add the vertex, \
         or pass <--names integers> to name all by their ids",
        excerpt(id.as_bytes())
    )
}
