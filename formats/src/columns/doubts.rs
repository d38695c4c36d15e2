//! Holds chosen columns against a table's first rows, and words a warning where those speak against
//! the choice. A warning never changes the choice.

use std::collections::HashSet;

use super::headings::words;
use super::profile::{EndProfiles, Flaw, TableOrigin, TableSample, ValueKind};
use super::{column_argument, column_label};
use crate::wording::excerpt;

/// The most columns among which better ends are looked for.
const MOST_COMPARED: usize = 24;

/// Words that make a column a similarity, and words that do so for values up to 1.
const SIMILARITY_WORDS: [&str; 5] = [
    "similarity",
    "probability",
    "jaccard",
    "confidence",
    "match",
];
const SCORE_WORDS: [&str; 8] = [
    "score",
    "sim",
    "prob",
    "proba",
    "cosine",
    "correlation",
    "corr",
    "identity",
];
const DISTANCE_WORDS: [&str; 6] = ["distance", "dist", "cost", "error", "loss", "failure"];

/// Why two columns were taken for the ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Given,
    Names,
    Position,
}

/// The columns that are taken for the ends.
#[derive(Clone, Copy)]
pub struct Guess {
    pub ends: [usize; 2],
    pub basis: Basis,
    /// Another pair that is about as likely.
    pub rival: Option<[usize; 2]>,
}

impl Guess {
    pub fn new(ends: [usize; 2], basis: Basis) -> Guess {
        Guess {
            ends,
            basis,
            rival: None,
        }
    }

    pub fn with_rival(mut self, rival: [usize; 2]) -> Guess {
        self.rival = Some(rival);
        self
    }
}

/// The warning about the ends, if one is due. `spare` has the columns that could have been chosen, and
/// `unexplained` is one of them that is not read, and that neither an option nor its rows account for.
pub fn about_ends(
    table: &TableSample<'_>,
    guess: &Guess,
    spare: &[usize],
    unexplained: Option<usize>,
) -> Option<String> {
    let others = spare.iter().copied().filter(|at| !guess.ends.contains(at));
    let others: Vec<usize> = others.take(MOST_COMPARED).collect();
    if guess.basis == Basis::Given || others.is_empty() {
        return None;
    }
    let label = |at: usize| column_label(table.names, at);
    let better = || best_other_pair(table, guess.ends, &others);
    let (reason, rival) = if let Some([source, target]) = guess.rival {
        let reason = format!("{} and {} could be", label(source), label(target));
        (reason, guess.rival)
    } else if let Some(objection) = objection(table, guess, &others) {
        (objection, better())
    } else {
        let left_out = label(unexplained.filter(|_| guess.basis == Basis::Position)?);
        let reason = format!("only by their position, and {left_out} is left out");
        let look_alike = table.ends(guess.ends).look_alike();
        (reason, better().filter(|_| !look_alike))
    };

    let flags = |ends: [usize; 2]| {
        let [source, target] = ends.map(|at| column_argument(table.names, at));
        format!("<--source {source}> <--target {target}>")
    };
    let [source, target] = guess.ends.map(label);
    let mut warning = format!("{source} and {target} were taken as the ends, but {reason}; ");
    warning += &match rival {
        Some(rival) => format!("pass {} if those are the ends", flags(rival)),
        None => "choose others with <--source> and <--target>".into(),
    };
    if could_list_neighbours(table, guess.ends[1], &others) {
        warning += ", <--format adjacency-list> if each row lists a vertex's neighbours";
    }
    if guess.basis == Basis::Position && table.profile(guess.ends[0]).is_unique() {
        let id = column_argument(table.names, guess.ends[0]);
        warning += &format!(", <--id {id}> with <--key> if each row is a record");
    }
    Some(format!("{warning}, or {} to keep these", flags(guess.ends)))
}

/// What the rows have against the ends. It completes "… were taken as the ends, but …".
fn objection(table: &TableSample<'_>, guess: &Guess, others: &[usize]) -> Option<String> {
    let ends = table.ends(guess.ends);
    if ends.are_equal() {
        return Some("they are equal in each of the first rows".into());
    }
    let has_better = || best_other_pair(table, guess.ends, others).is_some();
    let Some((end, flaw)) = ends.flaw() else {
        let is_due = guess.basis == Basis::Position && ends.differ_in_kind() && has_better();
        return is_due.then(|| "one holds integers and the other text".into());
    };
    let could_be_end = |at: &usize| {
        let other = table.profile(*at);
        other.kind != ValueKind::Unknown && other.flaw().is_none()
    };
    let is_due = match (flaw, guess.basis) {
        (Flaw::Time | Flaw::Fraction, Basis::Position) => true,
        (Flaw::Time | Flaw::Fraction, _) => ends.overlap_of_larger() < 0.2 || has_better(),
        (Flaw::Counter, Basis::Position) => !is_tree(&ends, end) && others.iter().any(could_be_end),
        (Flaw::Counter, _) => false,
        (Flaw::Constant, Basis::Position) => !is_star(&ends),
        (Flaw::Constant, _) => !is_star(&ends) && has_better(),
    };
    let column = column_label(table.names, guess.ends[end]);
    is_due.then(|| format!("{column} {}", flaw.describe()))
}

/// Whether a counter names the vertices of a path, or of a tree in which each has an earlier parent.
fn is_tree(ends: &EndProfiles, counter: usize) -> bool {
    let children = ends.0[counter].numbers().unwrap_or_default();
    let parents = ends.0[1 - counter].numbers().unwrap_or_default();
    let rows = || children.iter().zip(&parents);
    let is_path = ends.0.iter().all(|end| end.flaw() == Some(Flaw::Counter));
    let has_earlier_parents = !ends.differ_in_kind()
        && parents.len() == ends.0[0].cells.len()
        && ends.overlap_of_smaller() >= 0.5
        && rows().all(|(child, parent)| parent < child);
    is_path && ends.overlap_of_smaller() >= 0.5 || has_earlier_parents
}

/// Whether an end that hardly changes is a hub, as at the top of a sorted edge list.
fn is_star(ends: &EndProfiles) -> bool {
    let edges: HashSet<[&String; 2]> = ends.rows().collect();
    !ends.differ_in_kind() && edges.len() * 10 >= ends.rows().count() * 9
}

/// The two columns that look most like ends, other than the chosen two.
fn best_other_pair(
    table: &TableSample<'_>,
    chosen: [usize; 2],
    others: &[usize],
) -> Option<[usize; 2]> {
    let mut columns: Vec<usize> = chosen.iter().chain(others).copied().collect();
    columns.sort_unstable();
    let mut best: Option<(f64, [usize; 2])> = None;
    for (index, &first) in columns.iter().enumerate() {
        for &second in &columns[index + 1..] {
            let pair = [first, second];
            let ends = table.ends(pair);
            let is_chosen = pair.iter().all(|at| chosen.contains(at));
            if is_chosen || ends.flaw().is_some() || ends.are_equal() || !ends.look_alike() {
                continue;
            }
            // Ends mostly stand side by side, and near the left.
            let score =
                ends.overlap_of_larger() - 0.05 * (second - first) as f64 - 0.05 * index as f64;
            if best.is_none_or(|(best, _)| score > best) {
                best = Some((score, pair));
            }
        }
    }
    best.map(|(_, pair)| pair)
}

/// Whether text with no header has three or more columns of one kind of value after its first.
fn could_list_neighbours(table: &TableSample<'_>, target: usize, others: &[usize]) -> bool {
    let is_alike = |&at: &usize| table.ends([target, at]).look_alike();
    table.origin == TableOrigin::Text
        && table.names.is_empty()
        && others.len() >= 2
        && others.iter().all(is_alike)
}

/// The warning about a number that the ends spell with and without leading zeros.
pub fn about_leading_zeros(table: &TableSample<'_>, ends: [usize; 2]) -> Option<String> {
    let ends = table.ends(ends);
    let is_padded = |name: &&String| {
        name.len() > 1 && name.starts_with('0') && name.bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut padded = ends.rows().flatten().filter(is_padded).peekable();
    padded.peek()?;
    let names: HashSet<&str> = ends.rows().flatten().map(String::as_str).collect();
    let (padded, plain) = padded.find_map(|name| {
        let plain = &name[name.find(|digit| digit != '0').unwrap_or(name.len() - 1)..];
        names.contains(plain).then_some((name, plain))
    })?;
    Some(format!(
        "`{padded}` and `{plain}` were read as two vertices; pass <--names integers> if they are \
         one, or <--names exact> if not"
    ))
}

/// The warning about two names that differ only in characters that cannot be seen.
pub fn about_invisible_characters(table: &TableSample<'_>, ends: [usize; 2]) -> Option<String> {
    let is_odd_space = |c: char| c.is_whitespace() && !c.is_ascii();
    let has_no_width = |c: char| {
        matches!(
            c,
            '\u{AD}' | '\u{200B}' | '\u{200E}' | '\u{2060}' | '\u{FEFF}'
        )
    };
    let is_invisible = |c: char| is_odd_space(c) || has_no_width(c);
    let ends = table.ends(ends);
    let mut odd = ends
        .rows()
        .flatten()
        .filter(|name| name.contains(is_invisible))
        .peekable();
    odd.peek()?;
    let names: HashSet<&str> = ends.rows().flatten().map(String::as_str).collect();
    odd.find_map(|name| {
        let seen = name.replace(has_no_width, "").replace(is_odd_space, " ");
        let twin = names.get(seen.trim())?;
        let character = u32::from(name.chars().find(|&c| is_invisible(c))?);
        Some(format!(
            "{} was read as two vertices, since one spelling has the invisible U+{character:04X}; \
             mend the file if they are one, or pass <--names exact> if not",
            excerpt(twin.as_bytes())
        ))
    })
}

/// The warning about a weight that the user did not choose, if one is due. `rival` is a column that is left
/// out with no reason, if the weight was taken by its position.
pub fn about_weight(
    table: &TableSample<'_>,
    column: usize,
    rival: Option<usize>,
) -> Option<String> {
    let [label, keep] = [column_label, column_argument].map(|spell| spell(table.names, column));
    let doubt = match rival {
        _ if table.profile(column).could_be_times() => "looks like times;".into(),
        Some(rival) => format!(
            "only by its position, and {} is left out; choose another with <--weight>, add <--maximum> if high \
             values count as close,",
            column_label(table.names, rival)
        ),
        None => return None,
    };
    Some(format!(
        "{label} was taken as the weight, but {doubt} pass <--unweighted> to leave it out, or <--weight {keep}> to keep it"
    ))
}

/// Whether a column's name and values say that more is better.
pub fn is_similarity(table: &TableSample<'_>, column: usize) -> bool {
    let words = table
        .names
        .get(column)
        .map_or_else(Vec::new, |name| words(name));
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_share = |cell: &String| {
        let value = cell.replace(',', ".").parse::<f64>();
        value.is_ok_and(|value| value.abs() <= 1.0)
    };
    let holds_shares = || {
        let profile = table.profile(column);
        profile.filled > 0 && profile.distinct.iter().all(is_share)
    };
    !has(&DISTANCE_WORDS) && (has(&SIMILARITY_WORDS) || has(&SCORE_WORDS) && holds_shares())
}
