//! Runs one task of a job, under its memory cap.

use spinney_base::{ErrorKind, MAX_VERTICES, Name, Result, error};
use spinney_kernels::distributed::keys::KeyTask;
use spinney_kernels::distributed::{Goal, Layout, boruvka, elimination, hand_back};

use super::parcels::{ParcelWriter, Parcels, QueueParcels, Rows};
use crate::keys::LeftOutKeys;
use crate::options::Options;
use crate::runtime::Context;

/// A task's peak memory for each row that it reads: its two names, their table, and their sets.
const BYTES_PER_ROW: u64 = 240;
/// And for each byte: itself, and the rows that it may become.
const BYTES_PER_INPUT_BYTE: u64 = 6;
/// Each row may have two names, which are numbered in a `u32`.
const MOST_ROWS: u64 = MAX_VERTICES;

/// The memory that a task of most steps needs for so many rows, whose parcels have so many bytes.
pub fn task_memory(rows: u64, bytes: u64) -> u64 {
    rows * BYTES_PER_ROW + bytes * BYTES_PER_INPUT_BYTE
}

/// What all tasks of a job share.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    /// What it is for.
    pub goal: Goal,
    /// The slots that a queue has.
    pub slots: u32,
    /// The last level has at most one in this many of the vertices.
    pub last_level_share: u64,
    /// A key that more records have links nothing.
    pub max_group: Option<u32>,
}

/// What a task does. A number is a round's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Sends uses of keys to their slots.
    DealKeys,
    /// Links the records of each key.
    LinkKeys,
    /// One round of elimination. Round 0 sends links to their slots.
    Eliminate(u32),
    /// Labels all that it is given, as whole components.
    Label,
    /// Labels what a round parked.
    HandBack,
    /// The first step of a round of Borůvka's algorithm.
    Propose(u32),
    /// The second.
    Choose(u32),
    /// Finds the MSF of all that it is given.
    Solve,
}

impl Step {
    fn memory(self, parcels: Parcels<'_>) -> u64 {
        match self {
            // An edge gains two more names, in each of the three rows that it may become.
            Step::Propose(1) => task_memory(parcels.rows, 3 * parcels.bytes()),
            // It numbers no names, and holds only the labels, of which each has five rows or more.
            Step::HandBack => task_memory(parcels.rows / 5, parcels.bytes()),
            _ => task_memory(parcels.rows, parcels.bytes()),
        }
    }
}

impl Job {
    /// Runs a task whose own slot is `slot`, on the calling thread.
    pub fn run(
        &self,
        step: Step,
        slot: u32,
        parcels: Parcels<'_>,
        options: &Options,
    ) -> Result<Vec<QueueParcels>> {
        let context = Context::new(&std::env::temp_dir(), options)?;
        let need = step.memory(parcels);
        let what = format_args!("a task of {} rows", parcels.rows);
        context.budget().require_bytes(need, what)?;
        if parcels.rows > MOST_ROWS {
            let message =
                "a task takes up to 2^31 - 2 rows; give the job a lower limit on a task's rows";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        let task = Task {
            job: self,
            layout: Layout::new(self.slots, self.last_level_share),
            slot,
            rows: parcels.rows as usize,
        };
        let mut writer = ParcelWriter::default();
        parcels.read(|rows| task.run(step, rows, &mut writer, &context))??;
        Ok(writer.finish())
    }
}

struct Task<'a> {
    job: &'a Job,
    layout: Layout,
    slot: u32,
    rows: usize,
}

impl Task<'_> {
    fn run(
        &self,
        step: Step,
        rows: Rows<'_, '_>,
        writer: &mut ParcelWriter,
        context: &Context,
    ) -> Result<()> {
        match step {
            Step::DealKeys => self.of_keys().deal(rows, self.rows, writer),
            Step::LinkKeys => self.link_keys(rows, writer, context),
            Step::Eliminate(round) => self.of_round(round, false).run(rows, self.rows, writer),
            Step::Label => self.of_round(0, true).run(rows, self.rows, writer),
            Step::HandBack => hand_back::run(rows, self.job.goal, &self.layout, self.slot, writer)
                .ok_or_else(|| error::inconsistent("a task was not sent all its labels"))?,
            Step::Propose(round) => self.of_boruvka(round).propose(rows, self.rows, writer),
            Step::Choose(round) => self.of_boruvka(round).choose(rows, self.rows, writer),
            Step::Solve => boruvka::solve(rows, self.rows, self.slot, writer),
        }
        Ok(())
    }

    fn link_keys(&self, rows: Rows<'_, '_>, writer: &mut ParcelWriter, context: &Context) {
        let mut left_out = LeftOutKeys::default();
        let add = |key: Name<'_>, records| left_out.add(key.to_string(), records);
        self.of_keys().link(rows, self.rows, writer, add);
        if let Some(note) = self.job.max_group.and_then(|most| left_out.note(most)) {
            context.note(note);
        }
    }

    fn of_keys(&self) -> KeyTask<'_> {
        KeyTask {
            goal: self.job.goal,
            layout: &self.layout,
            max_group: self.job.max_group,
            slot: self.slot,
        }
    }

    fn of_round(&self, number: u32, is_last: bool) -> elimination::Round<'_> {
        elimination::Round {
            goal: self.job.goal,
            layout: &self.layout,
            number,
            is_last,
            slot: self.slot,
        }
    }

    fn of_boruvka(&self, number: u32) -> boruvka::Round<'_> {
        boruvka::Round {
            layout: &self.layout,
            number,
            slot: self.slot,
        }
    }
}
