//! Tells whether a row of words names the columns when the rows below it are words too.

use super::sample::SampleRow;
use crate::columns::{has_heading_word, named_pairs, normalize};

/// What a first row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Header,
    /// It could be either.
    Unsure,
    Data,
}

/// Things that hold for all of a column's names or for none, as for emails or codes.
const TRAITS: [fn(&str) -> bool; 5] = [
    |name| name.contains(|c: char| c.is_ascii_digit()),
    |name| name.starts_with(char::is_uppercase),
    |name| name.contains(char::is_lowercase),
    |name| name.contains(['@', '.', ':', '/']),
    |name| name.is_ascii(),
];

/// The fewest rows whose traits mean anything.
const LEAST_ROWS: usize = 4;

/// Two cells of a first row, and the names below them.
struct Ends<'a> {
    headings: [&'a str; 2],
    names: [Vec<&'a str>; 2],
}

impl<'a> Ends<'a> {
    fn new(row: &'a SampleRow, body: &'a [SampleRow], columns: [usize; 2]) -> Ends<'a> {
        let below = |column: usize| {
            let others = body.iter().filter(|other| other.cells != row.cells);
            let cells = others.filter_map(|other| other.cells.get(column));
            cells
                .map(String::as_str)
                .filter(|name| !name.is_empty())
                .collect()
        };
        Ends {
            headings: columns.map(|column| row.cells[column].as_str()),
            names: columns.map(below),
        }
    }

    fn all_names(&self) -> impl Iterator<Item = &'a str> {
        self.names.iter().flatten().copied()
    }

    /// Whether either heading comes again as a name.
    fn recur(&self) -> bool {
        self.all_names().any(|name| self.headings.contains(&name))
    }

    /// Whether a name is the stem with a short tag, as `node7` is of `node`.
    fn use_stem(&self, stem: &str) -> bool {
        self.all_names().map(normalize).any(|name| {
            let tag = name.strip_prefix(stem).or(name.strip_suffix(stem));
            tag.is_some_and(|tag| tag.len() <= 1 || tag.bytes().all(|b| b.is_ascii_digit()))
        })
    }

    /// Whether each heading differs in some trait from every name below it.
    fn are_unlike(&self) -> bool {
        self.headings
            .iter()
            .zip(&self.names)
            .all(|(heading, names)| {
                let sets_apart =
                    |has: &fn(&str) -> bool| names.iter().all(|name| has(name) != has(heading));
                names.len() >= LEAST_ROWS && TRAITS.iter().any(sets_apart)
            })
    }
}

/// Judges a row that has usual names. `node1` and `node2` may be just the first of many nodes.
pub fn judge_usual_names(row: &SampleRow, body: &[SampleRow], has_number: bool) -> Verdict {
    let pairs = named_pairs(&row.cells);
    let Some(pair) = pairs.iter().find(|pair| pair.differs_by_one_character) else {
        return Verdict::Header;
    };
    let ends = Ends::new(row, body, pair.columns);
    let has_other_words = row.cells.len() > 2 && !has_number;
    if has_other_words || pair.stem.is_empty() || !ends.use_stem(&pair.stem) {
        Verdict::Header
    } else if has_number || ends.recur() {
        Verdict::Data
    } else {
        Verdict::Unsure
    }
}

/// Judges any other row of words, which is as wide as the rows of `body`.
pub fn judge_words(row: &SampleRow, body: &[SampleRow]) -> Verdict {
    let pairs = named_pairs(&row.cells);
    let last = row.cells.len() - 1;
    let first = usize::from(row.cells[0].is_empty()).min(last);
    let columns = pairs
        .first()
        .map_or([first, last.min(first + 1)], |pair| pair.columns);
    let ends = Ends::new(row, body, columns);
    if ends.all_names().next().is_none() || ends.recur() {
        return Verdict::Data;
    }
    let names_empty_column = body.iter().all(|below| below.cells.len() <= last);
    if let Some(pair) = pairs.first() {
        if !pair.differs_by_one_character || names_empty_column {
            return Verdict::Header;
        }
        if ends.use_stem(&pair.stem) && pair.stem.is_empty() {
            return Verdict::Data;
        }
        let is_numbered = |name: &&str| name.ends_with(|c: char| c.is_ascii_digit());
        let numbered = ends.all_names().filter(is_numbered).count();
        let are_all_numbered =
            is_numbered(&ends.headings[0]) && numbered * 2 > ends.all_names().count();
        return match pair.stem.len() {
            _ if ends.are_unlike() => Verdict::Header,
            _ if ends.use_stem(&pair.stem) => Verdict::Data,
            0 if ends.headings == ["u", "v"] => Verdict::Header,
            1 | 2 if are_all_numbered => Verdict::Data,
            _ if are_all_numbered || pair.stem.is_empty() => Verdict::Unsure,
            _ => Verdict::Header,
        };
    }
    if last > 0 && ends.are_unlike() {
        return Verdict::Header;
    }
    if names_empty_column {
        return Verdict::Unsure;
    }
    if ends.all_names().any(has_heading_word) {
        return Verdict::Data;
    }
    match ends.headings.map(has_heading_word) {
        [true, true] => Verdict::Header,
        [false, false] => Verdict::Data,
        _ => Verdict::Unsure,
    }
}

#[cfg(test)]
mod tests {
    use super::super::sample::sample_rows;
    use super::*;

    fn judge(text: &str) -> Verdict {
        let rows = sample_rows(text.replace('/', "\n").as_bytes(), b' ');
        judge_words(&rows[0], &rows[1..])
    }

    #[test]
    fn headings_differ_from_the_names_below_them() {
        for text in [
            "record_a record_b/ann bo",
            "word1 word2/cat dog/dog eel",
            "vertex component/ann ann",
            "original copy/d1 d2/d3 d4/d5 d6/d7 d8",
        ] {
            assert_eq!(judge(text), Verdict::Header, "{text}");
        }
        assert_eq!(judge("person pal/ann bo/cy di"), Verdict::Unsure);
    }

    #[test]
    fn names_that_happen_to_pair_up_are_data() {
        for text in [
            "a b/c d",
            "p1 p2/q1 q2",
            "user1 user2/user8 user9",
            "left right/up left",
        ] {
            assert_eq!(judge(text), Verdict::Data, "{text}");
        }
    }
}
