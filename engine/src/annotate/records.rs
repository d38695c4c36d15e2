//! Annotates a table of records, given the graph's names in order and each one's label.

use spinney_base::{NONE, Result};
use spinney_formats::annotate::Edit;
use spinney_storage::scratch::Spool;

use super::AnnotateOptions;
use super::user_table::{UserTable, integer_column, name_column};
use crate::clusters::{Names, kept_vertices};
use crate::ingest::read_scores;
use crate::name_format::NameFormat;
use crate::output::Output;
use crate::runtime::Workspace;

/// Gives the bits of the ids under some labels' ranks, of which none is [`NONE`].
type FindIds<'a> = &'a (dyn Fn(Spool<u32>) -> Result<Spool<u64>> + Sync);

/// What a graph says of its records.
pub struct RecordAnswers<'a> {
    pub names: Names<'a>,
    pub format: NameFormat,
    /// For each name, the rank of its label, or [`NONE`] if it is not in the graph.
    pub labels: Spool<u32>,
    pub ids: Option<FindIds<'a>>,
}

pub fn annotate_records(
    work: &Workspace<'_>,
    mut table: UserTable,
    answers: RecordAnswers<'_>,
    how: AnnotateOptions<'_>,
    output: Output<'_>,
) -> Result<()> {
    let RecordAnswers {
        names,
        format,
        labels,
        ids,
    } = answers;
    if how.drop_duplicates {
        let kept = match how.prefer {
            Some(mut prefer) => {
                prefer.remember(&how.read.remembered);
                let scores = read_scores(work, prefer, &how.read.for_vertex_list())?;
                work.phase("matching scores", || {
                    kept_vertices(work, names, labels, scores)
                })?
            }
            None => labels,
        };
        let is_dropped = kept.map(|rank, kept| {
            Ok(if kept == NONE {
                NONE
            } else {
                u32::from(u64::from(kept) != rank)
            })
        })?;
        let [by_row] = table.match_names(work, names, [is_dropped])?;
        table.tell_of_strangers(work, by_row.clone())?;
        let mut by_row = by_row.into_reader();
        let keeps = |rows: usize| {
            Ok(by_row
                .take_up_to(rows)?
                .into_iter()
                .map(|is_dropped| is_dropped != 1)
                .collect())
        };
        return table.copy(work, Edit::Keep(Box::new(keeps)), output);
    }
    let [by_row] = table.match_names(work, names, [labels])?;
    table.tell_of_strangers(work, by_row.clone())?;
    let additions = work.phase("naming labels", || {
        let mut additions = Vec::new();
        if let Some(find_ids) = ids {
            let known = by_row
                .clone()
                .filter_map(|_, label| Ok((label != NONE).then_some(label)))?;
            let mut ids = find_ids(known)?.into_reader();
            let id_of =
                move |label: u32| (label != NONE).then(|| Ok(ids.take()? as i64)).transpose();
            additions.push(integer_column("component_id", by_row.clone(), id_of));
        }
        additions.insert(0, name_column(work, "component", names, format, by_row)?);
        Ok(additions)
    })?;
    table.copy(work, Edit::Add(additions), output)
}
