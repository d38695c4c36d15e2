//! What a column's name says of it.

use super::{Purpose, has_remembered_names};
use crate::options::ReadOptions;

/// The usual names of an edge's two ends, as [`normalize`] writes them, best first. A row that has
/// such a pair is a header whatever stands below it. `pairs.rs` finds other pairs by their form.
const END_NAMES: [[&str; 2]; 27] = [
    ["source", "target"],
    ["src", "dst"],
    ["from", "to"],
    ["uniqueidl", "uniqueidr"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["source", "destination"],
    ["source", "dest"],
    ["src", "dest"],
    ["src", "tgt"],
    ["src", "trg"],
    ["src", "target"],
    ["sourceid", "targetid"],
    ["srcid", "dstid"],
    ["fromid", "toid"],
    ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"],
    ["sourcenode", "targetnode"],
    ["startid", "endid"],
    ["nodea", "nodeb"],
    ["vertex1", "vertex2"],
    ["idl", "idr"],
    ["ida", "idb"],
    ["leftid", "rightid"],
    ["idleft", "idright"],
    ["recordidl", "recordidr"],
    ["origin", "destination"],
];
/// The usual names of a column of vertices.
const VERTEX_NAMES: [&str; 8] = [
    "id", "vertex", "node", "uniqueid", "vertexid", "nodeid", "name", "vertices",
];
/// The usual names of a column that says whether to insert or delete.
const OP_NAMES: [&str; 2] = ["op", "operation"];

/// The column that says what each row of a change feed is, as Delta Lake names it.
pub const CHANGE_TYPE: &str = "_change_type";

/// Delta Lake's columns for the number and the time of a row's commit.
const COMMIT_COLUMNS: [&str; 2] = ["_commit_version", "_commit_timestamp"];

/// Words that say a column holds ids.
pub const ID_WORDS: [&str; 7] = ["id", "ids", "uid", "uuid", "guid", "key", "pk"];
/// Words for a vertex, or for what names one.
pub const VERTEX_WORDS: [&str; 16] = [
    "node", "vertex", "bus", "junction", "record", "entity", "point", "n", "v", "number", "no",
    "num", "index", "idx", "code", "name",
];
/// Other words that head columns far more often than they name a vertex.
const HEADING_WORDS: [&str; 22] = [
    "source",
    "target",
    "from",
    "to",
    "parent",
    "child",
    "component",
    "cluster",
    "group",
    "user",
    "person",
    "friend",
    "item",
    "document",
    "doc",
    "duplicate",
    "email",
    "label",
    "sender",
    "recipient",
    "customer",
    "account",
];
/// Words that say a column holds times. `time` itself may be a travel time, so it is left out.
const TIME_WORDS: [&str; 8] = [
    "timestamp",
    "ts",
    "date",
    "datetime",
    "unixtime",
    "unixts",
    "epoch",
    "year",
];

/// The most columns that are searched for the names of ends.
pub const MOST_SEARCHED: usize = 4096;

/// Whether a row has the usual column names, or those that the options ask for.
pub fn is_header(row: &[String], options: &ReadOptions, purpose: Purpose) -> bool {
    let mut asked = options
        .named_columns()
        .flat_map(|whole| whole.split(',').chain([whole]));
    asked.any(|name| name.parse::<usize>().is_err() && find_by_name(row, name).is_some())
        || !usual_ends(row, purpose).is_empty()
        || row.iter().any(|name| name == CHANGE_TYPE)
        || has_remembered_names(row, &options.remembered)
        || (op_column(row).is_some() || options.asks_for_records())
            && !usual_ends(row, Purpose::Vertices).is_empty()
}

/// The column that says what each row does.
pub fn op_column(names: &[String]) -> Option<usize> {
    let of_feed = names.iter().position(|name| name == CHANGE_TYPE);
    of_feed.or_else(|| OP_NAMES.iter().find_map(|op| find_normalized(names, op)))
}

/// In a change feed, the columns of the number and the time of each row's commit.
pub fn commit_columns(names: &[String]) -> [Option<usize>; 2] {
    let position = |wanted: &str| names.iter().position(|name| name == wanted);
    COMMIT_COLUMNS.map(|name| position(CHANGE_TYPE).and(position(name)))
}

/// The source's and the target's column for each usual pair of names, best first.
pub fn usual_ends(names: &[String], purpose: Purpose) -> Vec<[usize; 2]> {
    let searched = names.iter().take(MOST_SEARCHED);
    let names: Vec<String> = searched.map(|name| normalize(name)).collect();
    let position = |wanted: &str| names.iter().position(|name| name == wanted);
    if purpose == Purpose::Vertices {
        let found = VERTEX_NAMES.iter().filter_map(|name| position(name));
        return found.map(|at| [at, at]).collect();
    }
    END_NAMES
        .iter()
        .filter_map(|[source, target]| Some([position(source)?, position(target)?]))
        .collect()
}

/// Whether a cell has a word that is common in headings.
pub fn has_heading_word(cell: &str) -> bool {
    let is_heading = |word: &str| {
        word.len() > 1
            && (ID_WORDS.contains(&word)
                || VERTEX_WORDS.contains(&word)
                || HEADING_WORDS.contains(&word))
    };
    words(cell).iter().any(|word| is_heading(word))
}

/// Whether a name says that its column holds ids or times, and so no weights.
pub fn names_id_or_time(name: &str) -> bool {
    let words = words(name);
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    has(&ID_WORDS) || has(&TIME_WORDS) || has(&["node", "vertex", "index"])
}

/// Whether a name is what a data frame gives its row numbers, which have none.
pub fn is_unnamed(name: &str) -> bool {
    let name = normalize(name);
    name.is_empty() || name.starts_with("unnamed0") || name == "indexlevel0"
}

/// The column with exactly this name, or else with this name in another case.
pub fn find_by_name(names: &[String], wanted: &str) -> Option<usize> {
    let lower = wanted.to_lowercase();
    let exact = names.iter().position(|name| name == wanted);
    exact.or_else(|| names.iter().position(|name| name.to_lowercase() == lower))
}

/// The column whose name [`normalize`] writes as `wanted`.
pub fn find_normalized(names: &[String], wanted: &str) -> Option<usize> {
    names.iter().position(|name| normalize(name) == wanted)
}

/// A name in lower case and without punctuation.
pub fn normalize(name: &str) -> String {
    name.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// A name's words in lower case. Punctuation, a capital, or a change between letters and digits
/// starts one.
pub fn words(name: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut previous = ' ';
    for c in name.chars() {
        let continues = previous.is_alphanumeric()
            && previous.is_numeric() == c.is_numeric()
            && !(previous.is_lowercase() && c.is_uppercase());
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if continues => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        previous = c;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_split_into_words() {
        assert_eq!(words("fromNodeID_2"), ["from", "node", "id", "2"]);
        assert_eq!(words(":START_ID"), ["start", "id"]);
    }
}
