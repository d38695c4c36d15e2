//! Divides a log's rows into batches by the interval of time that each falls in.

use spinney_base::time::{as_date, interval_of, next_interval};
use spinney_base::{Time, TimeSpan};

/// A longer gap is more likely a wrong time.
const MOST_FILLED: i64 = 1_000_000;

/// The interval that a log has reached.
pub struct Intervals {
    length: TimeSpan,
    /// The latest time in the store or in the log.
    clock: Option<Time>,
    batch_has_rows: bool,
    /// Whether an interval with no row gives a batch too.
    fills: bool,
}

impl Intervals {
    pub fn new(length: TimeSpan, clock: Option<Time>, fills: bool) -> Intervals {
        Intervals {
            length,
            clock,
            batch_has_rows: false,
            fills,
        }
    }

    pub fn start_batch(&mut self) {
        self.batch_has_rows = false;
    }

    /// Whether a row of this time belongs to the next batch. It fails if the row is late.
    #[inline]
    pub fn ends_batch(&self, time: Time) -> Result<bool, String> {
        let Some(clock) = self.clock else {
            return Ok(false);
        };
        let interval = interval_of(time, self.length);
        let reached = interval_of(clock, self.length);
        if interval < reached {
            return Err(format!(
                "the time {} is in an earlier interval than {}, which has been reached; \
                 sort the log by time, or drop <--every>",
                as_date(time),
                as_date(clock)
            ));
        }
        let empty = if self.fills {
            interval - reached - 1
        } else {
            0
        };
        if empty > MOST_FILLED {
            return Err(format!(
                "the time {} is {empty} intervals after {}, and <--fill> would make a version of each; \
                 mend the time, or lengthen <--every>",
                as_date(time),
                as_date(clock)
            ));
        }
        Ok(empty > 0 || interval > reached && self.batch_has_rows)
    }

    /// If a batch has ended before its first row, goes on to the next interval and returns its start.
    pub fn fill(&mut self) -> Option<Time> {
        let clock = self.clock.filter(|_| self.fills && !self.batch_has_rows)?;
        self.clock = next_interval(clock, self.length);
        self.clock
    }

    /// Counts a row as part of the batch.
    #[inline]
    pub fn take(&mut self, time: Time) {
        self.clock = self.clock.max(Some(time));
        self.batch_has_rows = true;
    }
}
