//! The note and the warnings that tell the user how a file, or a folder of them, was read.

use spinney_base::records::RememberedColumns;

use crate::common_keys::CommonKeys;
use crate::wording::counted;

/// The most things left out that the note on a folder lists.
const MOST_LISTED: usize = 60;

/// How a file was read, for people. It is gathered while the file is opened and read.
#[derive(Clone, Debug, Default)]
pub struct ReadSummary {
    /// What messages call the file.
    pub name: String,
    /// The compression, archives and encoding that were undone.
    pub(crate) layers: Vec<String>,
    /// The format, then how it was read.
    pub(crate) description: Vec<String>,
    /// How much was read.
    read: Vec<Count>,
    /// What the file holds that was not read: by name, and by number.
    pub(crate) left_out: Vec<String>,
    counted_left_out: Vec<Count>,
    /// What the note ends with.
    pub(crate) remarks: Vec<String>,
    pub(crate) common_keys: CommonKeys,
    /// Readings that may not be what was meant. They do not name the file.
    pub warnings: Vec<String>,
    /// The column of weights, as messages call it, if more seems to be better there.
    pub similarity: Option<String>,
    /// The columns that the options chose and any legacy encoding, for a store to remember.
    pub columns: RememberedColumns,
    /// The options' keys that it lacks, as one of several datasets may.
    pub unused_keys: Vec<String>,
}

/// So many of something, as in "2 rows with no name".
#[derive(Clone, Debug)]
struct Count {
    count: u64,
    noun: &'static str,
    /// What follows the noun.
    rest: &'static str,
}

impl Count {
    fn add_to(self, counts: &mut Vec<Count>) {
        match counts
            .iter_mut()
            .find(|it| (it.noun, it.rest) == (self.noun, self.rest))
        {
            Some(same) => same.count += self.count,
            None => counts.push(self),
        }
    }

    fn text(&self) -> String {
        counted(self.count, self.noun) + self.rest
    }
}

impl ReadSummary {
    /// Starts with the name of the format.
    pub(crate) fn new(format: impl Into<String>) -> ReadSummary {
        ReadSummary {
            description: vec![format.into()],
            ..ReadSummary::default()
        }
    }

    /// Adds how much was read.
    pub(crate) fn having_read(mut self, count: u64, noun: &'static str) -> ReadSummary {
        Count {
            count,
            noun,
            rest: "",
        }
        .add_to(&mut self.read);
        self
    }

    /// Adds that so many of something were left out, unless none was. `rest` follows the noun.
    pub(crate) fn count_left_out(&mut self, count: u64, noun: &'static str, rest: &'static str) {
        if count > 0 {
            Count { count, noun, rest }.add_to(&mut self.counted_left_out);
        }
    }

    /// The format, the columns, and everything left out.
    pub fn note(&self) -> String {
        let layers: String = self
            .layers
            .iter()
            .map(|layer| format!("{layer}, "))
            .collect();
        let mut parts = self.description.clone();
        parts.push(Vec::from_iter(self.read.iter().map(Count::text)).join(" and "));
        let mut left_out = self.left_out.clone();
        left_out.extend(self.counted_left_out.iter().map(Count::text));
        if !left_out.is_empty() {
            parts.push(format!("left out: {}", left_out.join(", ")));
        }
        parts.extend(
            self.remarks
                .iter()
                .cloned()
                .chain(self.common_keys.remark()),
        );
        format!("{}: {layers}{}", self.name, parts.join("; "))
    }

    /// Takes in the note on one more of a folder's files.
    pub fn add_part(&mut self, part: ReadSummary) {
        let unite = |all: &mut Vec<String>, new: Vec<String>| {
            for item in new {
                let item = if all.len() < MOST_LISTED {
                    item
                } else {
                    "and more".into()
                };
                if !all.contains(&item) {
                    all.push(item);
                }
            }
        };
        unite(&mut self.layers, part.layers);
        unite(&mut self.description, part.description);
        unite(&mut self.left_out, part.left_out);
        unite(&mut self.remarks, part.remarks);
        self.common_keys.add(part.common_keys);
        let files = Count {
            count: 1,
            noun: "file",
            rest: "",
        };
        for count in [files].into_iter().chain(part.read) {
            count.add_to(&mut self.read);
        }
        for count in part.counted_left_out {
            count.add_to(&mut self.counted_left_out);
        }
    }
}
