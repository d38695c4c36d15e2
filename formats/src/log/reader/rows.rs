//! Turns a log's rows into updates, and says where its batches end.

use spinney_base::Result;

use crate::log::batch::{Action, Updates};
use crate::log::change_feed::{ChangeFeed, FeedRow};
use crate::log::grammar::{Grammar, RowAction, RowHead, UpdateRules};
use crate::log::intervals::Intervals;
use crate::log::konect::Directions;
use crate::rows::{BadRow, OddNames, RecordRow};
use crate::text::row::TextRow;

/// What a log's rows mean, and what those so far have left behind.
pub struct LogRows {
    pub grammar: Grammar,
    pub rules: UpdateRules,
    /// `None` if the format or the options leave no doubt about the names.
    pub odd_names: Option<OddNames>,
    /// `None` unless it is a KONECT log that may be directed.
    pub directions: Option<Directions>,
    /// `None` unless batches go by time.
    pub intervals: Option<Intervals>,
    /// `None` unless it is a change feed.
    pub feed: Option<ChangeFeed>,
    /// Scratch space for a row of records.
    pub record: RecordRow,
}

impl LogRows {
    /// Adds the updates of a row that starts at `at` in its text, and says what it did. `None` leaves it for the
    /// next batch: it is in the next interval, or it starts a feed's next change and the batch `is_full`.
    #[inline]
    pub fn read(
        &mut self,
        row: &TextRow<'_>,
        at: usize,
        is_full: bool,
        updates: &mut Updates,
    ) -> Result<Option<RowAction>> {
        let Some(head) = self.read_head(row, is_full, updates.count()).transpose() else {
            updates.reach(self.intervals.as_mut().and_then(Intervals::fill));
            return Ok(None);
        };
        let is_spared = match &mut self.directions {
            Some(directions) => directions.spares_edge(&row.text[at..])?,
            None => false,
        };
        let read = head
            .map_err(BadRow::from)
            .and_then(|head| match head.action {
                RowAction::Update(_) if is_spared => Ok(RowAction::Nothing),
                RowAction::Update(action) => self.read_update(row, head, action, updates),
                RowAction::Commit if self.intervals.is_some() => Ok(RowAction::Nothing),
                action => Ok(action),
            });
        let skip = |bad| (row.dialect().rules.skip(row, bad)).map(|()| RowAction::Nothing);
        read.or_else(skip).map(Some)
    }

    /// A row's head, unless the row belongs to the next batch. `count` is the number of updates before it.
    #[inline]
    fn read_head(
        &mut self,
        row: &TextRow<'_>,
        is_full: bool,
        count: usize,
    ) -> Result<Option<RowHead>, String> {
        let head = self.grammar.read_head(row)?;
        let mut ends_batch = match (&self.intervals, head.time) {
            (Some(intervals), Some(time)) => intervals.ends_batch(time)?,
            _ => false,
        };
        if let Some(feed) = &mut self.feed {
            let row = FeedRow::read(row)?;
            ends_batch = feed.starts_change(row)? && (ends_batch || is_full);
            if !ends_batch {
                feed.take(row, count);
            }
        }
        Ok((!ends_batch).then_some(head))
    }

    #[inline]
    fn read_update(
        &mut self,
        row: &TextRow<'_>,
        head: RowHead,
        action: Action,
        updates: &mut Updates,
    ) -> Result<RowAction, BadRow> {
        let (grammar, count) = (self.grammar, updates.count());
        let records = row.dialect().columns().records.as_ref();
        match records {
            Some(columns) => {
                grammar.read_records(row, columns, head, action, &mut self.record, updates)?
            }
            None => grammar.read_update(row, head, action, self.rules, updates)?,
        }
        if updates.count() == count {
            return Ok(RowAction::Nothing);
        }
        if let (Some(intervals), Some(time)) = (&mut self.intervals, head.time) {
            intervals.take(time);
        }
        if let Some(odd_names) = &self.odd_names
            && matches!(action, Action::Set | Action::AddVertex | Action::Upsert)
        {
            // A key is not watched.
            let ends = updates.get(updates.count() - 1).ends;
            odd_names.scan_row(&ends[..if records.is_some() { 1 } else { 2 }]);
        }
        Ok(head.action)
    }
}
