//! Chooses a table's columns: by the options, else by their names, else from the left.

use spinney_base::records::RememberedColumns;
use spinney_base::{Error, ErrorKind, error};

use super::doubts::{self, Basis, Guess};
use super::ends::{complete, guess_ends};
use super::headings::{self, find_normalized, normalize};
use super::matrix::refuse_matrix;
use super::profile::{TableOrigin, TableSample};
use super::records::{about_common_key, choose_records};
use super::remembered::{explain_missing_columns, recall};
use super::{ChosenColumns, Purpose, column_label};
use crate::number::is_number;
use crate::options::{ReadOptions, SecondColumn};
use crate::summary::ReadSummary;

/// Chooses the columns. `earlier_ends` are those of an earlier file with the same header, which hold
/// whatever this one's rows show. The summary gets any doubts, and what a store should remember.
pub fn choose(
    table: &TableSample<'_>,
    options: &ReadOptions,
    purpose: Purpose,
    earlier_ends: Option<[usize; 2]>,
    summary: &mut ReadSummary,
) -> Result<ChosenColumns, String> {
    if let Purpose::Pairs(second) = purpose {
        return choose_pairs(table, second, &mut summary.warnings);
    }
    let headings = table.headings();
    let recalled = recall(headings, options, purpose)?;
    let options = &*recalled.options;
    let mut columns;
    if let Some(id) = &options.id {
        columns = choose_records(headings, id, options, summary)?;
        complete_records(table, &mut columns, options, purpose)?;
        if let Some(records) = &mut columns.records {
            records.lacking_key =
                (recalled.absent_keys.first().cloned()).or(records.lacking_key.take());
            let doubted = records.keys.iter().filter(|_| options.max_group.is_none());
            let doubt = |key| about_common_key(table, &records.id, key, options);
            summary.warnings.extend(doubted.filter_map(doubt));
        }
        note_absent_keys(&recalled.absent_keys, options.deletes, summary);
    } else {
        columns = choose_ends(table, options, purpose, earlier_ends, summary)?;
        require_keys(table, &columns, options)?;
        let spell = |option: &Option<String>| option.as_deref().map(|it| headings.spell(it));
        summary.columns = headings.with_width(RememberedColumns {
            source: spell(&options.source),
            target: spell(&options.target),
            weight: spell(&options.weight).filter(|_| !options.unweighted),
            ..RememberedColumns::default()
        });
    }
    if columns.op.is_some() {
        [columns.commit, _] = headings::commit_columns(table.names);
    }
    if columns.is_vertex_list() {
        summary.columns = RememberedColumns::default();
    }
    Ok(columns)
}

/// For a store of records, refuses a table with no header whose second ends are not keys' names. It is
/// more likely a table of records whose header was not recognised.
fn require_keys(
    table: &TableSample<'_>,
    chosen: &ChosenColumns,
    options: &ReadOptions,
) -> Result<(), String> {
    let is_guessed = table.names.is_empty() && options.target.is_none();
    if options.remembered.id.is_none() || !is_guessed || chosen.is_vertex_list() {
        return Ok(());
    }
    let is_no_key =
        |cell: &String| !cell.contains('=') && !cell.is_empty() && !options.null.contains(cell);
    if !table.profile(chosen.target).cells.iter().any(is_no_key) {
        return Ok(());
    }
    Err(explain_missing_columns(
        table.headings(),
        &options.remembered,
    ))
}

/// Adds the operation, the time and the score to the columns of records.
fn complete_records(
    table: &TableSample<'_>,
    columns: &mut ChosenColumns,
    options: &ReadOptions,
    purpose: Purpose,
) -> Result<(), String> {
    if purpose == Purpose::Updates {
        columns.op = headings::op_column(table.names).filter(|at| !columns.all().contains(at));
    }
    columns.time = GivenColumns::resolve(table, options)?.time;
    if let Some(score) = &options.score {
        let reword = |cause: String| cause.replacen("is no column", "is no file and no column", 1);
        columns.weight = Some(table.headings().resolve("prefer", score).map_err(reword)?);
    }
    Ok(())
}

fn note_absent_keys(absent_keys: &[String], deletes: bool, summary: &mut ReadSummary) {
    for key in absent_keys {
        let remark = format!("it has no column for the store's key `{key}`");
        if deletes {
            summary.remarks.push(remark);
        } else {
            summary.warnings.push(format!(
                "{remark}, so that links none of its records; \
                 add it, or name the keys that are meant with <--key>"
            ));
        }
    }
}

/// The first two columns, as a vertex and its value.
fn choose_pairs(
    table: &TableSample<'_>,
    second: SecondColumn,
    warnings: &mut Vec<String>,
) -> Result<ChosenColumns, String> {
    let first = first_data_column(table);
    let mut columns = ChosenColumns::new(first, first);
    columns.second = Some(second);
    match second {
        SecondColumn::Loss => return choose_losses(table, warnings),
        _ if table.width < 2 => {
            return Err("it needs two columns: each vertex, and then its value".into());
        }
        SecondColumn::Name => columns.target = first + 1,
        SecondColumn::Score => columns.weight = Some(first + 1),
    }
    // A data frame numbers its columns if they have no names.
    if let Some([vertex, value]) = table.names.get(first..first + 2)
        && table.origin == TableOrigin::Text
        && is_number(value)
        && [vertex, value] != ["0", "1"]
    {
        let doubt = "its first row was read as the header, but holds a number; \
                     put a header above it if it is data";
        warnings.push(doubt.into());
    }
    Ok(columns)
}

/// The columns `case`, `source` and `target`, or else the first three. With no third, each row loses a vertex.
fn choose_losses(
    table: &TableSample<'_>,
    warnings: &mut Vec<String>,
) -> Result<ChosenColumns, String> {
    let named = |name: &str| find_normalized(table.names, name);
    let mut spare = (first_data_column(table)..table.width)
        .filter(|&at| !["case", "source", "target"].map(named).contains(&Some(at)));
    let mut column = |name: &str| named(name).or_else(|| spare.next());
    let (Some(case), Some(source)) = (column("case"), column("source")) else {
        return Err("it needs the columns `case`, `source` and `target`".into());
    };
    let is_guessed = named("case").is_none() || named("target").is_none() && table.width > 2;
    if is_guessed && !table.names.is_empty() {
        let doubt = "its header is not `case,source,target`, so those were taken from the left; \
                     put that header above it";
        warnings.push(doubt.into());
    }
    Ok(ChosenColumns {
        case: Some(case),
        second: Some(SecondColumn::Loss),
        ..ChosenColumns::new(source, column("target").unwrap_or(source))
    })
}

/// Chooses the columns of edges or of a list of vertices.
fn choose_ends(
    table: &TableSample<'_>,
    options: &ReadOptions,
    purpose: Purpose,
    earlier_ends: Option<[usize; 2]>,
    summary: &mut ReadSummary,
) -> Result<ChosenColumns, String> {
    let names = table.names;
    let given = GivenColumns::resolve(table, options)?;
    let op = headings::op_column(names).filter(|_| purpose == Purpose::Updates);
    let named_weight = find_normalized(names, "weight").filter(|&at| !given.has(at));
    let weight = given.weight.or(named_weight);
    let first = first_data_column(table);
    let [commit, commit_time] = headings::commit_columns(names);
    let is_spare =
        |at: &usize| !given.has(*at) && ![weight, op, commit, commit_time].contains(&Some(*at));
    let spare: Vec<usize> = (first..table.width).filter(is_spare).collect();

    let time = given.time;
    let has_one_name = spare.len() + given.ends[0].len() == 1 && given.ends[1].is_empty();
    if purpose == Purpose::Vertices || op.is_some() && has_one_name {
        let names = choose_vertices(names, given, &spare)?;
        return Ok(ChosenColumns { op, time, ..names });
    }
    let guess = match (given.ends.each_ref().map(|end| end.last()), earlier_ends) {
        ([Some(&source), Some(&target)], _) => Some(Guess::new([source, target], Basis::Given)),
        (_, Some(ends)) => Some(Guess::new(ends, Basis::Given)),
        ([Some(&source), None], _) => complete(table, source, 0, &spare),
        ([None, Some(&target)], _) => complete(table, target, 1, &spare),
        ([None, None], None) => guess_ends(table, &spare),
    };
    let guess = guess.ok_or(NEEDS_TWO_ENDS)?;
    if guess.basis == Basis::Position && options.format.is_none() && !options.names_columns() {
        refuse_matrix(table)?;
    }

    let mut columns = ChosenColumns::new(guess.ends[0], guess.ends[1]);
    columns.op = op;
    columns.time = time;
    columns.qualifiers = given.ends.map(|mut end| {
        end.pop();
        end
    });
    if columns.is_vertex_list() {
        return Err(NEEDS_TWO_ENDS.into());
    }
    if time.is_some_and(|at| guess.ends.contains(&at) || given.weight == Some(at)) {
        return Err("the column of <--time> is also an end or the weight; choose another".into());
    }
    columns.datasets = dataset_columns(names, &columns);
    if !options.unweighted {
        columns.weight = weight.or_else(|| third_as_weight(table, first, &columns));
    }

    // `--unweighted` accounts for the column that would be the weight, which is the first if none is named so.
    let is_unread = |at: &usize| !columns.all().contains(at) && !is_plainly_no_data(table, *at);
    let mut unread = spare.iter().copied().filter(is_unread);
    let accounted = usize::from(options.unweighted && weight.is_none());
    let unexplained = unread.nth(accounted);
    let warnings = &mut summary.warnings;
    warnings.extend(doubts::about_ends(table, &guess, &spare, unexplained));
    if options.names.is_none() {
        warnings.extend(doubts::about_leading_zeros(table, guess.ends));
        warnings.extend(doubts::about_invisible_characters(table, guess.ends));
    }
    let guessed_weight = columns.weight.filter(|_| given.weight.is_none());
    let rival = unexplained.filter(|_| weight.is_none());
    warnings.extend(guessed_weight.and_then(|at| doubts::about_weight(table, at, rival)));
    let is_similarity = |&at: &usize| doubts::is_similarity(table, at);
    summary.similarity = (columns.weight.filter(is_similarity)).map(|at| column_label(names, at));
    Ok(columns)
}

const NEEDS_TWO_ENDS: &str =
    "an edge needs two different columns for its ends; choose them with <--source> and <--target>";

/// The columns that the options name.
struct GivenColumns {
    /// The source's and the target's; empty where none is given.
    ends: [Vec<usize>; 2],
    weight: Option<usize>,
    time: Option<usize>,
}

impl GivenColumns {
    fn resolve(table: &TableSample<'_>, options: &ReadOptions) -> Result<GivenColumns, String> {
        let end = |flag: &str, wanted: &Option<String>| match wanted {
            Some(wanted) => table.headings().resolve_several(flag, wanted),
            None => Ok(Vec::new()),
        };
        let one = |flag: &str, wanted: &Option<String>| {
            let resolve = |wanted| table.headings().resolve(flag, wanted);
            wanted.as_deref().map(resolve).transpose()
        };
        Ok(GivenColumns {
            ends: [
                end("source", &options.source)?,
                end("target", &options.target)?,
            ],
            weight: one("weight", &options.weight)?,
            time: one("time", &options.time)?,
        })
    }

    /// Whether a column is given as an end or as the time.
    fn has(&self, column: usize) -> bool {
        self.time == Some(column) || self.ends.iter().any(|end| end.contains(&column))
    }
}

fn choose_vertices(
    names: &[String],
    given: GivenColumns,
    spare: &[usize],
) -> Result<ChosenColumns, String> {
    let usual = headings::usual_ends(names, Purpose::Vertices);
    let column = (given.ends[0].last())
        .or(usual.first().map(|[column, _]| column))
        .or(spare.first())
        .ok_or("it has no column of names")?;
    let mut chosen = ChosenColumns::new(*column, *column);
    if let Some((_, qualifiers)) = given.ends[0].split_last() {
        chosen.qualifiers = [qualifiers.to_vec(), qualifiers.to_vec()];
    }
    Ok(chosen)
}

/// The first column after a data frame's row numbers, or after the blank ones of indented text.
fn first_data_column(table: &TableSample<'_>) -> usize {
    let is_passed_over = |at: usize| match table.names.get(at) {
        Some(name) => headings::is_unnamed(name),
        None => table.origin != TableOrigin::Typed && table.profile(at).is_blank(),
    };
    let could_be_first = 0..table.width.saturating_sub(2);
    could_be_first.take_while(|&at| is_passed_over(at)).count()
}

/// Whether a column is a data frame's row index, or has neither a name nor a value.
fn is_plainly_no_data(table: &TableSample<'_>, column: usize) -> bool {
    let profile = table.profile(column);
    match table.names.get(column) {
        Some(name) => headings::is_unnamed(name) && (profile.is_blank() || profile.is_unique()),
        None => profile.is_blank() || profile.cells.is_empty(),
    }
}

/// With no header, a third column of numbers is the weight, not counting the time. Names in a comment
/// can only rule it out.
fn third_as_weight(table: &TableSample<'_>, first: usize, chosen: &ChosenColumns) -> Option<usize> {
    let mut untimed = (first..table.width).filter(|&at| chosen.time != Some(at));
    let third = untimed.nth(2)?;
    if chosen.all().contains(&third) {
        return None;
    }
    let profile = table.profile(third);
    let could_be_weight = match table.names.get(third) {
        None => !profile.cells.is_empty() || table.origin == TableOrigin::Typed,
        Some(name) => {
            table.origin == TableOrigin::CommentedText
                && chosen.source.max(chosen.target) < third
                && !headings::names_id_or_time(name)
        }
    };
    (could_be_weight && profile.is_mostly_numbers()).then_some(third)
}

/// Splink's columns of datasets, if the ends are its ids alone, which need only be unique in each.
fn dataset_columns(names: &[String], chosen: &ChosenColumns) -> Option<[usize; 2]> {
    let dataset_of = |end: usize| {
        let side = normalize(names.get(end)?).pop()?;
        find_normalized(names, &format!("sourcedataset{side}")).filter(|&at| at != end)
    };
    let columns = [dataset_of(chosen.source)?, dataset_of(chosen.target)?];
    chosen.has_simple_ends().then_some(columns)
}

impl ReadOptions {
    /// The positions, from 0, of the source, the target and any weight among columns with these names.
    /// It goes by the names alone, and takes one column for each end.
    pub fn columns(&self, names: &[String]) -> Result<(usize, usize, Option<usize>), Error> {
        let refuse = |cause: &str| error::new(ErrorKind::Input, cause);
        let table = TableSample::new(names, names.len(), TableOrigin::Typed, &|_| Vec::new());
        let chosen = choose(&table, self, Purpose::Edges, None, &mut Default::default());
        let chosen = chosen.map_err(|cause| refuse(&cause))?;
        if chosen.records.is_some() {
            return Err(refuse("a table of records has no source and target"));
        }
        if !chosen.qualifiers.iter().all(Vec::is_empty) {
            return Err(refuse("an end of several columns has no one position"));
        }
        Ok((chosen.source, chosen.target, chosen.weight))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(header: &str, options: ReadOptions) -> (usize, usize, Option<usize>) {
        let names: Vec<String> = header.split(',').map(String::from).collect();
        options.columns(&names).unwrap()
    }

    #[test]
    fn options_come_first_then_names_then_position() {
        let none = ReadOptions::default;
        assert_eq!(choose("Weight,To,From", none()), (2, 1, Some(0)));
        assert_eq!(choose("a,to,from", none().source("A")), (0, 1, None));
        assert_eq!(choose("k,m,n", none().target("1")), (1, 0, None));
        assert_eq!(choose("Unnamed: 0,k,m", none()), (1, 2, None));
        assert_eq!(choose("name,bus0,bus1", none()), (1, 2, None));
        assert_eq!(
            choose("name,bus0,bus1", none().target("bus1")),
            (1, 2, None)
        );
    }
}
