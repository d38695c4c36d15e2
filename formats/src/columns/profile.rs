//! What a table's first rows show of each column: its type, its values, and any sign that it holds
//! no vertices.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::by_option::Headings;
use crate::markers::is_null_marker;
use crate::number::{is_number, whole_number};

/// The most rows in a sample.
pub const SAMPLE_ROWS: usize = 2000;

/// Unix seconds from 1989 to 2039.
const LIKELY_SECONDS: std::ops::Range<i128> = 600_000_000..2_200_000_000;

/// Where a table comes from, which decides what its header means and what advice fits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableOrigin {
    Text,
    /// Text whose names stand in a comment. Its third column is a weight as if it had none.
    CommentedText,
    Typed,
}

/// A table's column names and first rows. A column is read only when it is asked for.
pub struct TableSample<'a> {
    /// Empty if there is no header.
    pub names: &'a [String],
    pub width: usize,
    pub origin: TableOrigin,
    read_column: &'a dyn Fn(usize) -> Vec<String>,
    profiles: RefCell<HashMap<usize, Rc<Profile>>>,
}

impl<'a> TableSample<'a> {
    /// `read_column` gives a column's first cells as text, with a null as an empty one.
    pub fn new(
        names: &'a [String],
        width: usize,
        origin: TableOrigin,
        read_column: &'a dyn Fn(usize) -> Vec<String>,
    ) -> Self {
        TableSample {
            names,
            width,
            origin,
            read_column,
            profiles: RefCell::default(),
        }
    }

    pub fn headings(&self) -> Headings<'a> {
        let (names, width) = (self.names, self.width);
        Headings { names, width }
    }

    /// A column's first cells.
    pub fn cells(&self, column: usize) -> Vec<String> {
        (self.read_column)(column)
    }

    pub(super) fn profile(&self, column: usize) -> Rc<Profile> {
        let mut profiles = self.profiles.borrow_mut();
        let read = || Rc::new(Profile::new((self.read_column)(column)));
        profiles.entry(column).or_insert_with(read).clone()
    }

    /// Two columns side by side.
    pub(super) fn ends(&self, columns: [usize; 2]) -> EndProfiles {
        EndProfiles(columns.map(|column| self.profile(column)))
    }
}

/// What nearly all of a column's values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    /// There is no value to tell by.
    Unknown,
    Integer,
    Fraction,
    /// Dates or times of day.
    Date,
    Text,
    /// Integers and text, as in `1`, `2`, `2_220kV`.
    Mixed,
}

/// A sign that a column holds no vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Counter,
    Time,
    Fraction,
    Constant,
}

impl Flaw {
    /// Completes "the column …".
    pub fn describe(self) -> &'static str {
        match self {
            Flaw::Counter => "counts the rows",
            Flaw::Time => "looks like times",
            Flaw::Fraction => "holds fractions",
            Flaw::Constant => "hardly changes",
        }
    }
}

/// One column's first rows.
pub struct Profile {
    /// A cell for each row.
    pub cells: Vec<String>,
    /// The cells that hold a value.
    pub filled: usize,
    /// The different values, each whole number in its plain spelling.
    pub distinct: HashSet<String>,
    /// The values that are whole numbers, in order.
    pub integers: Vec<i128>,
    pub kind: ValueKind,
}

impl Profile {
    fn new(cells: Vec<String>) -> Profile {
        let mut distinct = HashSet::new();
        let mut integers = Vec::new();
        let mut filled = 0;
        let mut fractions = 0;
        let mut dates = 0;
        for cell in &cells {
            if cell.is_empty() || is_null_marker(cell) {
                continue;
            }
            filled += 1;
            if let Some(integer) = whole_number(cell) {
                integers.push(integer);
                distinct.insert(integer.to_string());
                continue;
            }
            fractions += usize::from(is_number(cell) && cell.contains(['.', ',', '-']));
            dates += usize::from(is_date(cell));
            distinct.insert(cell.clone());
        }
        let is_nearly_all = |count: usize| count * 10 >= filled * 9;
        let kind = if filled == 0 {
            ValueKind::Unknown
        } else if is_nearly_all(dates) {
            ValueKind::Date
        } else if is_nearly_all(integers.len()) {
            ValueKind::Integer
        } else if is_nearly_all(integers.len() + fractions) {
            ValueKind::Fraction
        } else if is_nearly_all(filled - integers.len()) {
            ValueKind::Text
        } else {
            ValueKind::Mixed
        };
        Profile {
            cells,
            filled,
            distinct,
            integers,
            kind,
        }
    }

    /// Whether it has rows, and nothing in any.
    pub fn is_blank(&self) -> bool {
        !self.cells.is_empty() && self.cells.iter().all(String::is_empty)
    }

    /// Whether at least half of its cells are numbers.
    pub fn is_mostly_numbers(&self) -> bool {
        let numbers = self.cells.iter().filter(|cell| is_number(cell)).count();
        numbers * 2 >= self.cells.len()
    }

    /// Whether no value comes twice.
    pub fn is_unique(&self) -> bool {
        self.distinct.len() == self.filled
    }

    pub fn flaw(&self) -> Option<Flaw> {
        let is_constant = match self.distinct.len() {
            1 => self.filled >= 3,
            2 => self.filled >= 10,
            _ => false,
        };
        match self.kind {
            ValueKind::Fraction => Some(Flaw::Fraction),
            ValueKind::Date => Some(Flaw::Time),
            _ if self.is_counter() => Some(Flaw::Counter),
            _ if self.is_unix_time() => Some(Flaw::Time),
            _ if is_constant => Some(Flaw::Constant),
            _ => None,
        }
    }

    /// Each row's number, perhaps behind a prefix as in `L1`, if every row has one.
    pub fn numbers(&self) -> Option<Vec<u64>> {
        let number = |cell: &String| {
            let digits = cell.trim_start_matches(|c: char| !c.is_ascii_digit());
            digits.parse::<u64>().ok()
        };
        self.cells.iter().map(number).collect()
    }

    /// Whether its numbers rise in every row, mostly by one.
    fn is_counter(&self) -> bool {
        let Some(numbers) = self.numbers() else {
            return false;
        };
        let steps = || {
            numbers
                .windows(2)
                .map(|pair| pair[1].saturating_sub(pair[0]))
        };
        numbers.len() >= 4
            && steps().all(|step| step > 0)
            && steps().filter(|&step| step == 1).count() * 2 >= numbers.len()
    }

    /// Whether every value could be a recent time in seconds, milliseconds or finer.
    pub fn is_unix_time(&self) -> bool {
        let in_unit = |per_second: i128| {
            let mut seconds = self.integers.iter().map(|value| value / per_second);
            seconds.all(|seconds| LIKELY_SECONDS.contains(&seconds))
        };
        // Random 63-bit ids are as large as nanoseconds, but clocks seldom fill the last digits.
        let is_coarse = self.integers.iter().all(|value| value % 1000 == 0);
        self.kind == ValueKind::Integer
            && self.filled >= 2
            && ([1, 1000, 1_000_000].into_iter().any(in_unit)
                || is_coarse && in_unit(1_000_000_000))
    }

    /// Whether every value could be a time: as [`Profile::is_unix_time`], also with a fraction, or a
    /// year, or a day such as 20240131.
    pub fn could_be_times(&self) -> bool {
        let all = |test: fn(i128) -> bool| self.integers.iter().copied().all(test);
        let is_day = |day: i128| {
            (1950..2040).contains(&(day / 10_000))
                && (1..=12).contains(&(day / 100 % 100))
                && (1..=31).contains(&(day % 100))
        };
        let is_seconds = |cell: &String| {
            let value = cell.parse::<f64>();
            value.is_ok_and(|value| LIKELY_SECONDS.contains(&(value as i128)))
        };
        match self.kind {
            ValueKind::Integer if self.is_unix_time() => true,
            ValueKind::Integer => {
                self.filled >= 5 && (all(is_day) || all(|year| (1900..2040).contains(&year)))
            }
            ValueKind::Date => true,
            ValueKind::Fraction => self.filled >= 2 && self.distinct.iter().all(is_seconds),
            _ => false,
        }
    }

    /// The middle length of its values.
    fn usual_length(&self) -> usize {
        let mut lengths: Vec<usize> = self.distinct.iter().map(String::len).collect();
        lengths.sort_unstable();
        lengths.get(lengths.len() / 2).copied().unwrap_or(0)
    }
}

/// Two columns, seen as an edge's ends.
pub struct EndProfiles(pub [Rc<Profile>; 2]);

impl EndProfiles {
    /// Whether one holds integers and the other text.
    pub fn differ_in_kind(&self) -> bool {
        let kinds = self.0.each_ref().map(|end| end.kind);
        kinds.contains(&ValueKind::Integer) && kinds.contains(&ValueKind::Text)
    }

    fn shared_values(&self) -> f64 {
        let [first, second] = &self.0;
        first.distinct.intersection(&second.distinct).count() as f64
    }

    /// The number of different values in the column that has fewer.
    pub fn fewer_distinct(&self) -> usize {
        self.0[0].distinct.len().min(self.0[1].distinct.len())
    }

    /// The part of the smaller set of values that both have. A sorted edge list starts with few
    /// sources, so only this can speak against a pair.
    pub fn overlap_of_smaller(&self) -> f64 {
        self.shared_values() / self.fewer_distinct().max(1) as f64
    }

    /// The part of the larger set of values that both have. Ratings from 1 to 5 are all ids too, so
    /// only this can speak for a pair.
    pub fn overlap_of_larger(&self) -> f64 {
        let more = self.0[0].distinct.len().max(self.0[1].distinct.len());
        self.shared_values() / more.max(1) as f64
    }

    /// Whether they look drawn from one set, even one too large for a sample to show shared values.
    pub fn look_alike(&self) -> bool {
        let [first, second] = &self.0;
        let is_varied = |end: &Profile| end.filled >= 3 && end.distinct.len() * 2 > end.filled;
        let are_varied_alike = is_varied(first)
            && is_varied(second)
            && first.usual_length().abs_diff(second.usual_length()) <= 1;
        !self.differ_in_kind() && (self.overlap_of_larger() >= 0.2 || are_varied_alike)
    }

    /// The first of the two that has a flaw, as 0 or 1, and the flaw. Ids that look like Unix times
    /// in both are no flaw.
    pub fn flaw(&self) -> Option<(usize, Flaw)> {
        let are_large_ids = self.0.iter().all(|end| end.is_unix_time());
        let mut flaws = (0..2).filter_map(|end| Some((end, self.0[end].flaw()?)));
        flaws.find(|&(_, flaw)| !(are_large_ids && flaw == Flaw::Time))
    }

    /// Each row's two cells.
    pub fn rows(&self) -> impl Iterator<Item = [&String; 2]> {
        let [first, second] = &self.0;
        first.cells.iter().zip(&second.cells).map(|(u, v)| [u, v])
    }

    /// Whether there are several rows, and each would be a loop.
    pub fn are_equal(&self) -> bool {
        self.0[0].filled >= 3 && self.rows().all(|[u, v]| u == v)
    }
}

/// Whether a cell starts with a date, or is a time of day.
fn is_date(cell: &str) -> bool {
    let start = cell.split([' ', 'T']).next().unwrap_or(cell);
    let lengths = |mark: char| {
        let length = |part: &str| {
            part.bytes()
                .all(|b| b.is_ascii_digit())
                .then_some(part.len())
        };
        start
            .split(mark)
            .map(length)
            .collect::<Option<Vec<usize>>>()
    };
    ['-', '/', '.', ':'].into_iter().any(|mark| {
        matches!(
            (mark, lengths(mark).as_deref()),
            ('-' | '/' | '.', Some([4, 1..=2, 1..=2] | [1..=2, 1..=2, 4]))
                | ('/', Some([1..=2, 1..=2, 2]))
                | (':', Some([1..=2, 2] | [1..=2, 2, 2]))
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flaw(cells: &str) -> Option<Flaw> {
        Profile::new(cells.split(' ').map(String::from).collect()).flaw()
    }

    #[test]
    fn columns_that_hold_no_vertices_are_told() {
        assert_eq!(flaw("1 2 3 5 6"), Some(Flaw::Counter));
        assert_eq!(flaw("L9 L10 L11 L12"), Some(Flaw::Counter));
        assert_eq!(flaw("1600000020 1600000000"), Some(Flaw::Time));
        assert_eq!(flaw("2024-01-31T10:00 2024-02-01"), Some(Flaw::Time));
        assert_eq!(flaw("0.5 1.0 NA 0.25"), Some(Flaw::Fraction));
        assert_eq!(flaw("binds binds binds"), Some(Flaw::Constant));
    }

    #[test]
    fn ids_have_no_flaw() {
        for cells in ["1 1 2 3", "2.0 7.0 3.0", "10.0.0.1 10.0.0.7", "b a 3"] {
            assert_eq!(flaw(cells), None, "{cells}");
        }
    }
}
