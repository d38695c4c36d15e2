//! Keeps each change of a change feed in one batch, and puts its rows in an order that applies it rightly.
//!
//! A *change* is the rows of one commit if the feed numbers those, since Delta Lake leaves them in no order. Otherwise
//! it is one row, or the old and new rows of updates. Its old rows are applied before its new ones.

use std::collections::HashSet;

use super::batch::{Action, Update, Updates};
use crate::text::row::TextRow;
use crate::wording::excerpt;

/// What a row says of the change that it is part of.
#[derive(Clone, Copy)]
pub struct FeedRow {
    commit: Option<u64>,
    /// 1 for the old row of an update, and -1 for the new one.
    pairing: i64,
}

impl FeedRow {
    pub fn read(row: &TextRow<'_>) -> Result<FeedRow, String> {
        let columns = row.dialect().columns();
        let word = row.bytes(columns.commit);
        let commit = (columns.commit).map(|_| String::from_utf8_lossy(&word).parse());
        let explain = |_| {
            let word = excerpt(&word);
            format!("the commit's version {word} is no whole number; mend it")
        };
        Ok(FeedRow {
            commit: commit.transpose().map_err(explain)?,
            pairing: match &*row.bytes(columns.op) {
                b"update_preimage" => 1,
                b"update_postimage" => -1,
                _ => 0,
            },
        })
    }
}

/// The change that a feed has reached.
pub struct ChangeFeed {
    has_records: bool,
    commit: Option<u64>,
    /// Its old rows of updates, less its new ones.
    unpaired: i64,
    /// The first update of each change in the batch.
    starts: Vec<usize>,
}

impl ChangeFeed {
    pub fn new(has_records: bool) -> ChangeFeed {
        ChangeFeed {
            has_records,
            commit: None,
            unpaired: 0,
            starts: Vec::new(),
        }
    }

    /// Whether the change lacks a row. A record's new row needs no old one, since it replaces all the keys.
    pub fn is_half_read(&self) -> bool {
        self.unpaired > 0 || self.unpaired < 0 && !self.has_records
    }

    /// Whether the next row may be part of the same change.
    pub fn may_go_on(&self) -> bool {
        self.commit.is_some() || self.is_half_read()
    }

    /// Fails if the change, which has ended, lacks a row.
    pub fn require_whole(&self) -> Result<(), String> {
        if !self.is_half_read() {
            return Ok(());
        }
        let lacking = if self.unpaired > 0 {
            "update_postimage"
        } else {
            "update_preimage"
        };
        Err(format!(
            "an update before this point has no `{lacking}` row; give the feed with both rows of each update"
        ))
    }

    /// Whether a row starts another change. It fails if the row is out of order.
    pub fn starts_change(&self, row: FeedRow) -> Result<bool, String> {
        match self.commit.zip(row.commit) {
            None => Ok(!self.is_half_read()),
            Some((reached, own)) if own == reached => Ok(false),
            Some((reached, own)) if own > reached => self.require_whole().map(|()| true),
            Some((reached, own)) => Err(format!(
                "commit {own} follows commit {reached}; sort the table by `_commit_version`"
            )),
        }
    }

    /// Counts a row whose updates start at this place in the batch.
    pub fn take(&mut self, row: FeedRow, first_update: usize) {
        if self.starts_change(row) == Ok(true) {
            self.unpaired = 0;
            self.starts.push(first_update);
        }
        self.commit = row.commit;
        self.unpaired += row.pairing;
    }

    /// A batch with each change's old rows first. A record that has a new row too is not removed, so its rules stay.
    pub fn reorder(&mut self, updates: &Updates) -> Updates {
        let is_old =
            |update: &Update<'_>| matches!(update.action, Action::Delete | Action::RemoveVertex);
        let mut ordered = Updates::default();
        let mut upserted = HashSet::new();
        let mut start = 0;
        for end in self.starts.drain(..).chain([updates.count()]) {
            let change = (std::mem::replace(&mut start, end)..end).map(|i| updates.get(i));
            let with = |action| change.clone().filter(move |update| update.action == action);
            if with(Action::RemoveVertex).next().is_some() {
                upserted = with(Action::Upsert).map(|update| update.ends[0]).collect();
            }
            let stays = |old: &Update<'_>| {
                old.action == Action::RemoveVertex && upserted.contains(old.ends[0])
            };
            let old = change.clone().filter(|it| is_old(it) && !stays(it));
            old.chain(change.filter(|update| !is_old(update)))
                .for_each(|update| ordered.push(update));
        }
        ordered
    }
}
