//! A user's own rows with the answers added, or without the duplicates.
//!
//! The table is read for its names, which are sorted and merged with the graph's. The answers then go back into the order
//! of the rows, and the table is read again and copied. So nothing has to fit in memory.

mod records;
mod user_table;

use std::path::Path;

use spinney_base::{ErrorKind, Result, error};
use spinney_formats::ReadOptions;

pub use self::records::{RecordAnswers, annotate_records};
pub use self::user_table::{UserTable, integer_column, name_column};
use crate::clusters::{Labelled, TakeLabels};
use crate::ingest::Input;
use crate::options::{IngestOptions, Options, setters};
use crate::output::Output;
use crate::runtime::{Context, Workspace};
use crate::snapshot::Snapshot;

/// How to annotate a table.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct AnnotateOptions<'a> {
    /// How to read it. With an `id`, or for a store of records, its rows are records. Otherwise they are edges.
    pub read: ReadOptions,
    /// Add nothing, and leave out the records that [`crate::ClusterTable::Duplicates`] lists.
    pub drop_duplicates: bool,
    /// With `drop_duplicates`, the scores by which each cluster's record is chosen, such as [`Input::scores_in`].
    pub prefer: Option<Input<'a>>,
}

impl<'a> AnnotateOptions<'a> {
    setters! {
        read: ReadOptions => read,
        drop_duplicates: bool => drop_duplicates,
        prefer: Input<'a> => Some(prefer),
    }

    pub(crate) fn check(&self, has_records: bool) -> Result<()> {
        let message = if self.prefer.is_some() && !self.drop_duplicates {
            "<--prefer> chooses the records that stay, so it needs <--drop-duplicates>"
        } else if self.drop_duplicates && !has_records {
            "<--drop-duplicates> is for a table of records; name the column of their ids with <--id>"
        } else {
            return self.prefer.iter().try_for_each(Input::require_files);
        };
        Err(error::new(ErrorKind::Input, message))
    }
}

/// [`Snapshot::annotate`] for the graph of the table itself, with no store to keep. It is read as `graph` says, and
/// [`AnnotateOptions::read`] is not used.
pub fn annotate(
    table: &Path,
    graph: &IngestOptions,
    how: AnnotateOptions<'_>,
    output: Output<'_>,
    options: &Options,
) -> Result<()> {
    if table == Path::new("-") {
        let message = "the table is read twice, so it cannot be standard input; give a file";
        return Err(error::new(ErrorKind::Input, message));
    }
    let how = how.read(graph.read.clone());
    how.check(graph.read.id.is_some())?;
    if graph.read.id.is_none() || !graph.read.unique.is_empty() {
        return Snapshot::load(Input::files([table]), graph, options)?
            .annotate_own(table, how, output);
    }
    let folder = options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let context = Context::new(&folder, options)?;
    let table_to_annotate =
        UserTable::open(&context, table, &how.read, true, &output)?.read_before();
    let taker = FileRecords {
        table: table_to_annotate,
        how,
        output,
    };
    crate::unstored::find_labels(&context, Input::files([table]), graph, &[], taker)
}

struct FileRecords<'a, 'i> {
    table: UserTable,
    how: AnnotateOptions<'i>,
    output: Output<'a>,
}

impl TakeLabels for FileRecords<'_, '_> {
    fn take<I: spinney_base::Index>(
        self,
        work: &Workspace<'_>,
        graph: Labelled<'_, I>,
    ) -> Result<()> {
        let answers = RecordAnswers {
            format: graph.format()?,
            labels: graph.narrow_labels()?,
            names: crate::clusters::Names(graph.names),
            ids: None,
        };
        drop(graph.labels);
        annotate_records(work, self.table, answers, self.how, self.output)
    }
}
