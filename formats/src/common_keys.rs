//! The commonest keys of a table of records, which the note names since they may link strangers.

use std::cmp::Reverse;
use std::collections::HashMap;

use spinney_base::records::{is_key, unmarked};

use crate::edges::ParsedEdges;
use crate::wording::excerpt;

/// The most keys that a note names.
const MOST_NAMED: usize = 3;

/// Estimates how many rows have each of the commonest keys, from a sample of every chunk.
#[derive(Clone, Debug, Default)]
pub struct CommonKeys {
    rows: HashMap<String, u64>,
}

impl CommonKeys {
    const SAMPLED_PER_CHUNK: usize = 512;
    const MOST_KEPT: usize = 2048;
    /// A key on fewer rows is not worth naming.
    const LEAST_ROWS: u64 = 3;

    /// The keys that come more than once in a sample of a chunk of records.
    pub fn of(edges: &ParsedEdges) -> CommonKeys {
        // A prime step does not keep to one of a row's keys.
        let least_step = edges.count().div_ceil(Self::SAMPLED_PER_CHUNK);
        let step = [1, 7, 31, 61]
            .into_iter()
            .find(|&step| step >= least_step)
            .unwrap_or(127);
        let mut counts = HashMap::new();
        let keys = edges.out_of_line_names().filter(|end| end.index % 2 == 1);
        for key in keys.step_by(step).filter(|key| is_key(key.name)) {
            *counts.entry(unmarked(key.name)).or_insert(0) += step as u64;
        }
        let repeated = counts.into_iter().filter(|&(_, rows)| rows > step as u64);
        CommonKeys {
            rows: repeated
                .map(|(key, rows)| (key.to_string(), rows))
                .collect(),
        }
    }

    pub fn add(&mut self, other: CommonKeys) {
        for (key, rows) in other.rows {
            *self.rows.entry(key).or_default() += rows;
        }
        if self.rows.len() > 2 * Self::MOST_KEPT {
            self.rows = self
                .commonest()
                .take(Self::MOST_KEPT)
                .map(|(key, &rows)| (key.clone(), rows))
                .collect();
        }
    }

    fn commonest(&self) -> impl Iterator<Item = (&String, &u64)> {
        let mut all = Vec::from_iter(&self.rows);
        all.sort_unstable_by_key(|&(key, rows)| (Reverse(rows), key));
        all.into_iter()
    }

    /// The part of a note that names them, if any is common.
    pub fn remark(&self) -> Option<String> {
        let common = self
            .commonest()
            .take(MOST_NAMED)
            .filter(|&(_, &rows)| rows >= Self::LEAST_ROWS);
        let named = Vec::from_iter(
            common.map(|(key, rows)| format!("{} (about {rows} rows)", excerpt(key.as_bytes()))),
        );
        (!named.is_empty()).then(|| format!("commonest keys: {}", named.join(", ")))
    }
}
