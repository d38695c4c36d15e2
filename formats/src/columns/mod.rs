//! Which columns of a table hold the ends, the weight and the operation, for every format.
//!
//! `choose` goes by the options, then by the `headings` and the `pairs` that they make, then by
//! position. It holds each guess against a `profile` of the column's first rows, and `doubts` says
//! where those speak against it. A table of `records` has an id and keys in place of ends, and a
//! store's `remembered` columns stand in for options that are not given.

mod added;
mod by_option;
mod choose;
mod doubts;
mod ends;
mod headings;
mod key_option;
mod matrix;
mod pairs;
mod profile;
mod records;
mod remembered;

pub use added::AddedColumn;
pub use by_option::{ANY_WIDTH, Headings};
pub use choose::choose;
pub use headings::{CHANGE_TYPE, find_by_name, has_heading_word, is_header, normalize, op_column};
pub use key_option::KeyOption;
pub use pairs::named_pairs;
pub use profile::{SAMPLE_ROWS, TableOrigin, TableSample};
pub use records::RecordColumns;
pub use remembered::{has_remembered_names, recall};

use crate::options::SecondColumn;
use crate::summary::ReadSummary;
use crate::wording::excerpt;

/// The most unused columns that a note lists by name.
const MOST_LISTED: usize = 40;

/// What a table is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Edges, or records.
    Edges,
    /// One name a row.
    Vertices,
    /// Edges and an `op` column if there is one, or an `op` column and one of names.
    Updates,
    /// A vertex and a value, in the first two columns.
    Pairs(SecondColumn),
}

impl Purpose {
    /// Whether the rows may be edges, whose ends may have to be guessed.
    pub fn has_edges(self) -> bool {
        matches!(self, Purpose::Edges | Purpose::Updates)
    }
}

/// The columns that are read, as positions from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ChosenColumns {
    pub source: usize,
    /// The same as `source` in a list of vertices.
    pub target: usize,
    pub weight: Option<usize>,
    pub op: Option<usize>,
    pub time: Option<usize>,
    /// In a change feed, the number of the commit that a row is part of.
    pub commit: Option<usize>,
    /// In a table of losses, the case that a row is part of.
    pub case: Option<usize>,
    /// For an end that several columns make up, all of them but the last: the source's, then the
    /// target's.
    pub qualifiers: [Vec<usize>; 2],
    /// The columns that say which dataset each end is from, if ids must not repeat across those.
    pub datasets: Option<[usize; 2]>,
    /// The id and the keys of a table of records. `source` and `target` are then two of their columns.
    pub records: Option<RecordColumns>,
    /// What the value is, in a table that gives each vertex one.
    pub second: Option<SecondColumn>,
}

impl ChosenColumns {
    /// Two ends, and nothing else.
    pub fn new(source: usize, target: usize) -> ChosenColumns {
        ChosenColumns {
            source,
            target,
            ..ChosenColumns::default()
        }
    }

    /// The two ends from column `source` on, then the weight if there is one.
    pub fn consecutive(source: usize, weighted: bool) -> ChosenColumns {
        ChosenColumns {
            weight: weighted.then_some(source + 2),
            ..ChosenColumns::new(source, source + 1)
        }
    }

    /// The source's column and the target's.
    #[inline]
    pub fn ends(&self) -> [usize; 2] {
        [self.source, self.target]
    }

    /// Whether each row names one vertex rather than an edge.
    pub fn is_vertex_list(&self) -> bool {
        self.source == self.target
            && self.qualifiers[0] == self.qualifiers[1]
            && self.second.is_none()
            && !self.has_keys()
    }

    /// Whether each row gives records and their keys.
    pub fn has_keys(&self) -> bool {
        let records = self.records.as_ref();
        records.is_some_and(|records| !records.keys.is_empty())
    }

    /// Whether a table's edges have weights; `None` if it has no edge to tell by.
    pub fn weighted(&self, has_rows: bool) -> Option<bool> {
        let has_weights = self.weight.is_some();
        (has_weights || has_rows || self.has_keys()).then_some(has_weights)
    }

    /// Whether each end is one cell, which no other cell bears on.
    #[inline]
    pub fn has_simple_ends(&self) -> bool {
        self.qualifiers.iter().all(Vec::is_empty)
            && self.datasets.is_none()
            && self.records.is_none()
    }

    /// Every column that is read, once each: the source, the target, the weight, then the rest.
    pub fn all(&self) -> Vec<usize> {
        let main = [
            Some(self.source),
            Some(self.target),
            self.weight,
            self.op,
            self.time,
            self.commit,
            self.case,
        ];
        let others = self.qualifiers.iter().flatten();
        let others = others.chain(self.datasets.iter().flatten()).copied();
        let others = others.chain(self.records.iter().flat_map(RecordColumns::cells));
        let mut all = Vec::new();
        for column in main.into_iter().flatten().chain(others) {
            if !all.contains(&column) {
                all.push(column);
            }
        }
        all
    }

    /// Adds to a summary what is read from which column, and which columns are not read.
    pub fn describe(&self, names: &[String], width: usize, summary: &mut ReadSummary) {
        let label = |at: usize| column_label(names, at);
        let end_label = |end: usize| {
            let columns = self.qualifiers[end].iter().copied();
            let labels: Vec<String> = columns.chain([self.ends()[end]]).map(label).collect();
            labels.join(" and ")
        };
        let mut read = Vec::new();
        read.extend(self.op.map(|op| format!("op from {}", label(op))));
        read.extend(self.case.map(|case| format!("cases from {}", label(case))));
        if let Some(records) = &self.records {
            read.extend(records.describe(names));
        } else if let Some(second) = self.second {
            read.push(format!("names from {}", end_label(0)));
            read.push(match second {
                SecondColumn::Name => format!("ids from {}", end_label(1)),
                SecondColumn::Score => format!("scores from {}", label(self.source + 1)),
                SecondColumn::Loss if self.source == self.target => "no targets".into(),
                SecondColumn::Loss => format!("targets from {}", end_label(1)),
            });
        } else if self.is_vertex_list() {
            read.push(format!("names from {}", end_label(0)));
        } else {
            read.push(format!("source from {}", end_label(0)));
            read.push(format!("target from {}", end_label(1)));
            read.push(match self.weight {
                Some(weight) => format!("weight from {}", label(weight)),
                None => "no weights".into(),
            });
        }
        read.extend(self.time.map(|time| format!("time from {}", label(time))));
        summary.description.push(read.join(", "));

        let used = self.all();
        let mut unused = (0..width).filter(|at| !used.contains(at));
        let listed = unused.by_ref().take(MOST_LISTED);
        summary.left_out.extend(listed.map(label));
        match unused.count() {
            0 => {}
            more => summary.left_out.push(format!("{more} more columns")),
        }
    }
}

/// What messages call a column.
pub fn column_label(names: &[String], at: usize) -> String {
    match names.get(at) {
        Some(name) if !name.is_empty() => format!("column {}", excerpt(name.as_bytes())),
        _ => format!("column {}", at + 1),
    }
}

/// What to give an option so that it chooses this column: its name if that is plain and unique, or
/// else its position.
pub fn column_argument(names: &[String], at: usize) -> String {
    let is_plain = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && !name.contains(|c: char| "<>,'".contains(c) || c.is_control())
    };
    match names.get(at) {
        Some(name) if is_plain(name) && !names[..at].contains(name) => name.clone(),
        _ => (at + 1).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_column_that_is_read_is_listed_once() {
        let mut chosen = ChosenColumns::new(7, 3);
        chosen.weight = Some(0);
        chosen.qualifiers = [vec![5], vec![5]];
        assert_eq!(chosen.all(), [7, 3, 0, 5]);
    }
}
