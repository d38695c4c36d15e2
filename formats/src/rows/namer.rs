//! Tells the vertices that a row names, for a table whose rows are all kept whatever they hold.

use super::bad_rows::BadRow;
use super::pairs::score;
use super::records::RecordRow;
use super::row::Row;
use super::rules::{RowEnds, RowRules};
use crate::annotate::NamedRow;

/// Space for the names of one row.
#[derive(Default)]
pub struct RowNamer {
    record: RecordRow,
    names: [String; 2],
}

impl RowNamer {
    /// A row's names. Only a bad score is a failure.
    pub fn name(&mut self, row: &dyn Row, rules: &RowRules) -> Result<NamedRow<'_>, BadRow> {
        let [first, second] = &mut self.names;
        let Some(columns) = &rules.columns.records else {
            let Ok(RowEnds::Edge([source, target])) = rules.ends(row) else {
                return Ok(NamedRow::default());
            };
            source.as_ref().clone_into(first);
            target.as_ref().clone_into(second);
            let names = Some([first.as_str(), second.as_str()]);
            return Ok(NamedRow { names, score: None });
        };
        let record = self.record.read(row, columns, rules).ok();
        let names = record.filter(|it| it.id_count == 1).map(|mut record| {
            record.for_each_id(|id| id.clone_into(first));
            [first.as_str(); 2]
        });
        let score = score(row, rules)?;
        Ok(NamedRow { names, score })
    }
}
