//! Warns of a time that may be wrong. A store's time never goes back, so with a window one such row
//! makes every edge expire, and every later row too.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use spinney_base::{Result, Time, TimeSpan, error, time};
use spinney_formats::log::{Action, Updates};

use super::validate::Blame;
use crate::runtime::Context;

/// How far ahead of this machine's clock a time may be. A time with no zone can be 14 hours ahead.
const CLOCK_SLACK: Duration = Duration::from_secs(24 * 3600);

const WAY_BACK: &str = "if that time is wrong, mend its row, and replay the logs into a backup from \
                        before it or into a new store";

/// What the user has not been told yet.
#[derive(Default)]
pub struct TimeDoubts {
    /// The rows that were outside the window when they arrived.
    expired_rows: u64,
    /// The store's time when the last of them did.
    reached: Option<Time>,
}

fn is_in_the_future(time: Time) -> bool {
    let limit = (SystemTime::now() + CLOCK_SLACK).duration_since(UNIX_EPOCH);
    limit.is_ok_and(|limit| i128::from(time.unix_micros()) > limit.as_micros() as i128)
}

/// Warns if a batch's times spell dates, unless the store's time `clock` already did.
pub fn warn_of_calendar_numbers(
    context: &Context,
    updates: &Updates,
    clock: Option<Time>,
    blame: Blame<'_>,
) -> Result<()> {
    if updates.latest().and_then(time::spelled_date).is_none()
        || clock.and_then(time::spelled_date).is_some()
    {
        return Ok(());
    }
    let mut timed = (0..updates.count())
        .map(|i| updates.get(i))
        .filter_map(|it| Some((it.line, it.time?)));
    if let Some((line, first)) = timed.next()
        && let Some(date) = time::spelled_date(first)
        && timed.all(|(_, time)| time::spelled_date(time).is_some())
    {
        let cause = format!(
            "the time {first} was read as Unix seconds, so as {}, but looks like a date; if it is one, \
             write the column of <--time> as {date}",
            time::as_date(first)
        );
        context.warn(error::unspelled(&blame(line, cause)))?;
    }
    Ok(())
}

/// Warns if a batch takes the store's time from `clock` into the future.
pub fn warn_of_future(
    context: &Context,
    updates: &Updates,
    clock: Option<Time>,
    blame: Blame<'_>,
) -> Result<()> {
    let Some(latest) = updates.latest().filter(|&latest| is_in_the_future(latest)) else {
        return Ok(());
    };
    let mut all = (0..updates.count()).map(|i| updates.get(i));
    if !clock.is_some_and(is_in_the_future)
        && let Some(update) = all.find(|update| update.time == Some(latest))
    {
        let cause = format!(
            "the time {} is in the future, and a store's time never goes back, so any <--window> \
             now ends there; {WAY_BACK}",
            time::as_date(latest)
        );
        context.warn(error::unspelled(&blame(update.line, cause)))?;
    }
    Ok(())
}

impl TimeDoubts {
    /// Counts the rows of a batch that the rows before them, or `clock`, have put outside the window.
    pub fn count_expired(&mut self, updates: &Updates, mut clock: Option<Time>, window: TimeSpan) {
        for update in (0..updates.count()).map(|i| updates.get(i)) {
            clock = clock.max(update.time);
            let floor = clock.map_or(0, |now| time::window_start(now, window));
            if update.action == Action::Set && (1..floor).contains(&time::stamp(update.time)) {
                self.expired_rows += 1;
                self.reached = clock;
            }
        }
    }

    /// Warns of the rows that were counted since the last call.
    pub fn warn(&mut self, context: &Context) -> Result<()> {
        if let TimeDoubts {
            expired_rows,
            reached: Some(reached),
        } = std::mem::take(self)
        {
            context.warn(format_args!(
                "rows that arrived already outside <--window>, and so add no edge: {expired_rows}; \
                 the store's time had reached {}; {WAY_BACK}",
                time::as_date(reached)
            ))?;
        }
        Ok(())
    }
}
