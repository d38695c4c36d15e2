//! Tells the vertices that a row names, for a table whose rows are all kept whatever they hold.

use spinney_base::Weight;

use super::bad_rows::BadRow;
use super::pairs::optional_score;
use super::records::{NameBuffers, RecordRows, RowCells};
use super::rules::{RowEnds, RowRules};
use crate::annotate::NamedRow;
use crate::cell::{CellRules, InputCell};
use crate::columns::ChosenColumns;

pub struct RowNamer<'a> {
    chosen: &'a ChosenColumns,
    rules: &'a RowRules,
    /// `None` unless the rows are records.
    records: Option<RecordRows<'a>>,
    buffers: NameBuffers,
    names: [String; 2],
}

impl<'a> RowNamer<'a> {
    pub fn new(chosen: &'a ChosenColumns, rules: &'a RowRules) -> Self {
        RowNamer {
            chosen,
            rules,
            records: chosen.records.as_ref().map(RecordRows::new),
            buffers: NameBuffers::default(),
            names: Default::default(),
        }
    }

    /// A row's names. Only a bad score is a failure. `number` reads a score from text.
    #[inline]
    pub fn name(
        &mut self,
        cells: &impl RowCells,
        number: impl FnOnce(&str) -> Option<Weight>,
    ) -> Result<NamedRow<'_>, BadRow> {
        let cell = |column: usize| match cells.items(column) {
            items if items.len() == 1 => cells.item(column, items.start),
            _ => Ok(InputCell::Null),
        };
        let Some(records) = &mut self.records else {
            let Ok(RowEnds::Edge(ends)) = self.rules.ends(self.chosen, &CellRules::FILE, cell)
            else {
                return Ok(NamedRow::default());
            };
            self.names
                .iter_mut()
                .zip(ends)
                .for_each(|(name, end)| name.replace_range(.., &end));
            let names = Some(self.names.each_ref().map(String::as_str));
            return Ok(NamedRow { names, score: None });
        };
        let mut ids = 0;
        records.clear();
        if records.push(cells, self.rules).is_ok() {
            records.for_each_id(0, &mut self.buffers, |id| {
                ids += 1;
                self.names[0].replace_range(.., id);
            });
        }
        let read_score = |at: usize| {
            cell(at)
                .and_then(|cell| optional_score(cell, self.rules, number))
                .map_err(BadRow::in_column(at))
        };
        Ok(NamedRow {
            names: (ids == 1).then_some([self.names[0].as_str(); 2]),
            score: self.chosen.weight.map(read_score).transpose()?.flatten(),
        })
    }
}
