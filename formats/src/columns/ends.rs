//! Guesses which columns are an edge's ends, where the options do not say.

use std::collections::HashMap;

use super::doubts::{Basis, Guess};
use super::pairs::{NamedPair, Strength, named_pairs};
use super::profile::{EndProfiles, Flaw, TableSample};
use super::{Purpose, headings};

/// The most pairs of names whose rows are looked at.
const MOST_PAIRS: usize = 16;

/// Finds the other end, when the options give only the source (`end` 0) or the target (1).
pub fn complete(
    table: &TableSample<'_>,
    given: usize,
    end: usize,
    spare: &[usize],
) -> Option<Guess> {
    let usual = headings::usual_ends(table.names, Purpose::Edges);
    let paired = named_pairs(table.names);
    let paired = paired.iter().map(|pair| pair.columns);
    let partners = paired.filter(|ends| ends.contains(&given)).flatten();
    let usual_ends = usual.iter().flat_map(|ends| [ends[1 - end], ends[end]]);
    let named = usual_ends.chain(partners).find(|at| spare.contains(at));
    let mut ends = [named.or(spare.first().copied())?; 2];
    ends[end] = given;
    let basis = match named {
        Some(_) => Basis::Given,
        None => Basis::Position,
    };
    Some(Guess::new(ends, basis))
}

/// The usually named columns; else two whose names make a pair, unless the first two look as much
/// like ends; else the first two.
pub fn guess_ends(table: &TableSample<'_>, spare: &[usize]) -> Option<Guess> {
    let usual = headings::usual_ends(table.names, Purpose::Edges);
    // Dates under `from` and `to` say when a row holds, so any other named pair comes first.
    let holds_vertices = |ends: &[usize; 2]| spare.len() <= 2 || could_be_named_ends(table, *ends);
    if let Some(&ends) = usual.iter().find(|ends| holds_vertices(ends)) {
        return Some(Guess::new(ends, Basis::Names));
    }
    let mut pairs = named_pairs(table.names);
    pairs.retain(|pair| pair.columns.iter().all(|at| spare.contains(at)));
    pairs.truncate(MOST_PAIRS);
    pairs.retain(|pair| holds_vertices(&pair.columns));

    let Some(best) = pairs.first() else {
        return match usual.first() {
            Some(&ends) => Some(Guess::new(ends, Basis::Names)),
            None => Some(Guess::new(*spare.first_chunk()?, Basis::Position)),
        };
    };
    let first_two = *spare.first_chunk()?;
    let mut guess = weigh_pair(table, best, first_two);
    if guess.basis == Basis::Names && guess.rival.is_none() {
        let as_strong = pairs[1..]
            .iter()
            .filter(|pair| pair.strength == best.strength);
        let mut rivals = as_strong.map(|pair| pair.columns);
        guess.rival = rivals.find(|&rival| !give_one_graph(table, guess.ends, rival));
    }
    Some(guess)
}

/// Whether the rows allow two columns that are named as a pair to be the ends.
fn could_be_named_ends(table: &TableSample<'_>, columns: [usize; 2]) -> bool {
    let ends = table.ends(columns);
    let is_measure = matches!(ends.flaw(), Some((_, Flaw::Time | Flaw::Fraction)));
    let are_constant = ends.0.iter().all(|end| end.flaw() == Some(Flaw::Constant));
    let is_blank = ends.0.iter().any(|end| end.is_blank());
    !(is_measure || are_constant || is_blank || ends.are_equal())
}

/// Decides between a named pair and the first two columns.
fn weigh_pair(table: &TableSample<'_>, pair: &NamedPair, first_two: [usize; 2]) -> Guess {
    let by_name = Guess::new(pair.columns, Basis::Names);
    let by_position = Guess::new(first_two, Basis::Position);
    let shared_columns = first_two.iter().filter(|at| pair.columns.contains(at));
    let shared_columns = shared_columns.count();
    if shared_columns == 2 {
        return by_name;
    }
    let named = table.ends(pair.columns);
    let leading = table.ends(first_two);
    if leading.flaw().is_some() || leading.are_equal() {
        return by_name;
    }
    let leading_share_values = leading.overlap_of_larger() >= 0.2;
    if shared_columns == 1 {
        // `id,from_bus,to_bus` with shuffled ids shares values either way, and there the names decide.
        return if leading_share_values && named.overlap_of_smaller() == 0.0 {
            by_position.with_rival(pair.columns)
        } else {
            by_name
        };
    }
    match pair.strength {
        Strength::Ids | Strength::Vertices if leading_share_values => {
            if give_one_graph(table, first_two, pair.columns) {
                by_position
            } else {
                by_position.with_rival(pair.columns)
            }
        }
        Strength::Ids | Strength::Vertices => by_name,
        _ if leading_share_values || describes_ends(&named, &leading) => by_position,
        Strength::Directed if !leading.look_alike() => by_name,
        _ if leading.look_alike() || !named.look_alike() => by_position.with_rival(pair.columns),
        _ => by_name.with_rival(first_two),
    }
}

/// Whether a pair has far fewer values than the leading columns, as `country_a` and `country_b` have.
fn describes_ends(pair: &EndProfiles, leading: &EndProfiles) -> bool {
    pair.fewer_distinct() * 4 <= leading.fewer_distinct()
}

/// Whether two pairs of columns give the same sampled graph under different names.
fn give_one_graph(table: &TableSample<'_>, first: [usize; 2], second: [usize; 2]) -> bool {
    let first = table.ends(first);
    let second = table.ends(second);
    let mut forward = HashMap::new();
    let mut backward = HashMap::new();
    let mut names = first.rows().flatten().zip(second.rows().flatten());
    names.all(|(name, other)| {
        *forward.entry(name).or_insert(other) == other
            && *backward.entry(other).or_insert(name) == name
    })
}
