//! What the integers in a typed column of times count.

use spinney_base::Time;

use super::InputCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeUnit {
    Days,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl TimeUnit {
    /// Its length.
    pub fn nanoseconds(self) -> i128 {
        match self {
            TimeUnit::Days => 86_400_000_000_000,
            TimeUnit::Seconds => 1_000_000_000,
            TimeUnit::Milliseconds => 1_000_000,
            TimeUnit::Microseconds => 1000,
            TimeUnit::Nanoseconds => 1,
        }
    }

    /// A count as the text of Unix seconds. One beyond every time gives a text that is refused as such.
    pub fn seconds_text(self, count: i64) -> String {
        let micros = (i128::from(count) * self.nanoseconds()).div_euclid(1000);
        match i64::try_from(micros).ok().and_then(Time::from_unix_micros) {
            Some(time) => time.to_string(),
            None => (micros / 1_000_000).to_string(),
        }
    }

    /// A time as a number of these, which is an integer if it can be. Any other cell stays as it is.
    pub fn convert(self, cell: InputCell<'_>) -> InputCell<'_> {
        let (InputCell::Time(count, unit) | InputCell::TimeOfDay(count, unit)) = cell else {
            return cell;
        };
        let nanos = i128::from(count) * unit.nanoseconds();
        match i64::try_from(nanos / self.nanoseconds()) {
            Ok(whole) if nanos % self.nanoseconds() == 0 => InputCell::Signed(whole),
            _ => InputCell::Double(nanos as f64 / self.nanoseconds() as f64),
        }
    }
}
