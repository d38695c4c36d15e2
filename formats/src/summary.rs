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
    read: Counts,
    /// What the file holds that was not read: by name, and by number.
    pub(crate) left_out: Vec<String>,
    counted_left_out: Counts,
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

/// Numbers of things, each kind in the order that it first came.
#[derive(Clone, Debug, Default)]
struct Counts(Vec<(Kind, u64)>);

/// A noun and what follows it, as in "2 rows with no name".
type Kind = [&'static str; 2];

impl Counts {
    fn add(&mut self, more: impl IntoIterator<Item = (Kind, u64)>) {
        for (kind, count) in more {
            match self.0.iter_mut().find(|(own, _)| *own == kind) {
                Some((_, sum)) => *sum += count,
                None => self.0.push((kind, count)),
            }
        }
    }

    fn texts(&self) -> impl Iterator<Item = String> {
        (self.0.iter()).map(|&([noun, rest], count)| counted(count, noun) + rest)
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
        self.read.add([([noun, ""], count)]);
        self
    }

    /// Adds that so many of something were left out, unless none was. `rest` follows the noun.
    pub(crate) fn count_left_out(&mut self, count: u64, noun: &'static str, rest: &'static str) {
        (self.counted_left_out).add((count > 0).then_some(([noun, rest], count)));
    }

    /// Adds whether the edges have weights, and that the file's are left out if it has some and they have none.
    pub(crate) fn describe_weights(&mut self, are_read: bool, file_has_weights: bool) {
        let reading = if are_read { "weighted" } else { "no weights" };
        self.description.push(reading.into());
        if file_has_weights && !are_read {
            self.left_out.push("the weights".into());
        }
    }

    /// The format, the columns, and everything left out.
    pub fn note(&self) -> String {
        let layers = String::from_iter(self.layers.iter().map(|layer| format!("{layer}, ")));
        let mut parts = self.description.clone();
        parts.push(Vec::from_iter(self.read.texts()).join(" and "));
        let mut left_out = self.left_out.clone();
        left_out.extend(self.counted_left_out.texts());
        if !left_out.is_empty() {
            parts.push(format!("left out: {}", left_out.join(", ")));
        }
        parts.extend_from_slice(&self.remarks);
        parts.extend(self.common_keys.remark());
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
        self.read.add([(["file", ""], 1)]);
        self.read.add(part.read.0);
        self.counted_left_out.add(part.counted_left_out.0);
    }
}
