//! Rows that cannot be read: why, and a count of those that the user chose to skip.

use parking_lot::Mutex;

use crate::summary::ReadSummary;
use crate::wording::counted;

/// How many skipped rows the note shows.
const MOST_SHOWN: usize = 3;

/// Why a row cannot be read.
#[derive(Debug)]
pub struct BadRow {
    /// The column at fault, if it is one.
    pub column: Option<usize>,
    pub cause: String,
    /// False if the fault is the whole file's, so that leaving the row out would not mend it.
    pub is_skippable: bool,
}

impl BadRow {
    /// Gives a cause its column, for use with `map_err`.
    #[inline]
    pub fn in_column(column: usize) -> impl FnOnce(String) -> BadRow {
        move |cause| BadRow {
            column: Some(column),
            ..BadRow::from(cause)
        }
    }
}

impl<Cause: Into<String>> From<Cause> for BadRow {
    #[cold]
    fn from(cause: Cause) -> BadRow {
        BadRow {
            column: None,
            cause: cause.into(),
            is_skippable: true,
        }
    }
}

/// The bad rows that any thread has skipped.
#[derive(Default)]
pub struct SkippedRows {
    state: Mutex<Skipped>,
}

#[derive(Default)]
struct Skipped {
    count: u64,
    /// The number and the cause of the earliest, in order.
    first: Vec<(u64, String)>,
}

impl SkippedRows {
    pub fn add(&self, number: u64, cause: &str) {
        // The way out, which follows the cause, is of no use for a row that is gone.
        let cause = cause.rsplit_once("; ").map_or(cause, |(cause, _)| cause);
        let mut state = self.state.lock();
        state.count += 1;
        let at = state.first.partition_point(|&(other, _)| other < number);
        if at < MOST_SHOWN {
            state.first.insert(at, (number, cause.to_owned()));
            state.first.truncate(MOST_SHOWN);
        }
    }

    pub fn count(&self) -> u64 {
        self.state.lock().count
    }

    /// Adds them to a summary. `unit` is what their numbers count: "line" or "row".
    pub fn describe(&self, unit: &str, good_rows: u64, summary: &mut ReadSummary) {
        let state = self.state.lock();
        if state.count == 0 {
            return;
        }
        let show = |(number, cause): &(u64, String)| format!("{unit} {number}: {cause}");
        let shown: Vec<String> = state.first.iter().map(show).collect();
        let skipped = format!("{} ({})", counted(state.count, "bad row"), shown.join("; "));
        if state.count > good_rows {
            let columns = match summary.columns.id {
                Some(_) => "<--id> and <--key>",
                None => "<--source>, <--target> and <--weight>",
            };
            summary.warnings.push(format!(
                "most rows were skipped: {skipped}; check {columns}, or drop <--skip-bad-rows>"
            ));
        }
        summary.left_out.push(skipped);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_earliest_rows_are_shown_whatever_the_order() {
        let skipped = SkippedRows::default();
        for number in [9, 4, 7, 2] {
            skipped.add(number, "bad; mend it");
        }
        let mut summary = ReadSummary::default();
        skipped.describe("line", 10, &mut summary);
        let expected = "4 bad rows (line 2: bad; line 4: bad; line 7: bad)";
        assert_eq!(summary.left_out, [expected]);
    }
}
