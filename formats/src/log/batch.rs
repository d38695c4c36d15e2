//! A batch of updates, with names not yet looked up.

use std::ops::Range;

use spinney_base::time::{from_stamp, stamp};
use spinney_base::{Time, Weight};

/// What an update does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Adds an edge and its ends, or gives it a new weight.
    Set,
    /// Deletes an edge.
    Delete,
    /// Adds a vertex.
    AddVertex,
    /// Removes a vertex and its edges.
    RemoveVertex,
    /// Adds a record, or takes all its keys away. The updates that follow give it those of its row.
    Upsert,
    /// Gives two vertices an edge, whatever is set or deleted.
    Same,
    /// Keeps two vertices in different components.
    Apart,
    /// Drops the rule of two vertices.
    Forget,
}

impl Action {
    /// Whether it sets or drops a rule.
    pub fn is_rule(self) -> bool {
        matches!(self, Action::Same | Action::Apart | Action::Forget)
    }

    /// Whether it names one vertex, and not two.
    pub fn names_one_vertex(self) -> bool {
        matches!(
            self,
            Action::AddVertex | Action::RemoveVertex | Action::Upsert
        )
    }

    /// Whether it gives an edge its weight.
    pub fn sets_weight(self) -> bool {
        matches!(self, Action::Set | Action::Same)
    }
}

/// One line of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update<'a> {
    /// What it does.
    pub action: Action,
    /// The edge's ends, or the vertex twice.
    pub ends: [&'a str; 2],
    /// The weight that the edge is set to, or that of the parallel edge to delete.
    pub weight: Option<Weight>,
    /// When it happened.
    pub time: Option<Time>,
    /// The line, or the update's number in a batch made by a program.
    pub line: u64,
}

/// An [`Update`] whose names lie end to end in its batch's text.
#[derive(Clone, Debug)]
struct StoredUpdate {
    source_start: usize,
    target_start: usize,
    target_end: usize,
    action: Action,
    weight: Option<Weight>,
    stamp: u64,
    line: u64,
}

/// Updates that are applied in order, all or none.
#[derive(Clone, Debug, Default)]
pub struct Updates {
    /// All the names, end to end.
    text: String,
    entries: Vec<StoredUpdate>,
    /// The number of updates that are no deletes or removals.
    sets: usize,
    latest: Option<Time>,
    /// Integer names that become vertices before the first update.
    pub declared: Range<u64>,
    /// Whether they come from a table of records, so that each edge's second name is a key's.
    pub are_records: bool,
}

/// How large a batch is.
#[derive(Clone, Copy, Debug, Default)]
pub struct BatchSize {
    /// Its updates.
    pub updates: usize,
    /// Those that may add vertices.
    pub sets: usize,
    /// The bytes of their names.
    pub text_bytes: usize,
    /// The vertices that it declares.
    pub declared: u64,
    /// Whether any update has a time.
    pub is_timed: bool,
}

impl Updates {
    /// Adds an update.
    pub fn push(&mut self, update: Update<'_>) {
        let [source, target] = update.ends;
        let source_start = self.text.len();
        self.text.push_str(source);
        let target_start = self.text.len();
        self.text.push_str(target);
        self.sets += usize::from(!matches!(
            update.action,
            Action::Delete | Action::RemoveVertex
        ));
        self.latest = self.latest.max(update.time);
        self.entries.push(StoredUpdate {
            source_start,
            target_start,
            target_end: self.text.len(),
            action: update.action,
            stamp: stamp(update.time),
            weight: update.weight,
            line: update.line,
        });
    }

    /// Makes it reach a time, even if no update does.
    pub fn reach(&mut self, time: Option<Time>) {
        self.latest = self.latest.max(time);
    }

    /// The number of updates.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// The latest time of any update.
    pub fn latest(&self) -> Option<Time> {
        self.latest
    }

    /// The size of a batch in which these follow an earlier part.
    pub fn size_after(&self, earlier: BatchSize) -> BatchSize {
        BatchSize {
            updates: earlier.updates + self.count(),
            sets: earlier.sets + self.sets,
            text_bytes: earlier.text_bytes + self.text.len(),
            declared: earlier.declared + (self.declared.end - self.declared.start),
            is_timed: earlier.is_timed || self.latest.is_some(),
        }
    }

    /// Whether it only deletes edges and removes vertices.
    pub fn only_removes(&self) -> bool {
        self.sets == 0 && self.declared.is_empty()
    }

    /// Whether applying it would mean nothing.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.declared.is_empty() && self.latest.is_none()
    }

    /// Every update, in order.
    pub fn iter(&self) -> impl Iterator<Item = Update<'_>> + Clone {
        (0..self.count()).map(|i| self.get(i))
    }

    /// Update `i`.
    pub fn get(&self, i: usize) -> Update<'_> {
        let stored = &self.entries[i];
        let source = &self.text[stored.source_start..stored.target_start];
        let target = &self.text[stored.target_start..stored.target_end];
        Update {
            ends: [source, target],
            action: stored.action,
            time: from_stamp(stored.stamp),
            weight: stored.weight,
            line: stored.line,
        }
    }
}
