//! Watches every name that is read for signs that it is no name: a marker for no value, a number in
//! an odd spelling, or a piece of a list. Plain integers cost nothing, as they are never looked at.

use parking_lot::Mutex;
use spinney_base::Name;

use crate::edges::{OUT_OF_LINE, ParsedEdges};
use crate::markers::{is_null_marker, is_total_label};
use crate::number::whole_number;
use crate::wording::{counted, excerpt};

/// What is odd about a name.
#[derive(Clone, Copy)]
enum Oddity {
    NullMarker,
    /// `2.0` or `1e+05`.
    Respelled,
    /// `(1` or `2,`.
    Fragment,
    /// The label of a spreadsheet's last row.
    Total,
}

const ODDITIES: usize = 4;

impl Oddity {
    #[inline]
    fn of(name: &str) -> Option<Oddity> {
        const LONGEST_MARKER: usize = 11;
        const LONGEST_NUMBER: usize = 26;
        let bytes = name.as_bytes();
        let first = *bytes.first()?;
        let last = *bytes.last()?;
        if bytes.len() <= LONGEST_MARKER && !last.is_ascii_digit() {
            if is_null_marker(name) {
                return Some(Oddity::NullMarker);
            }
            if is_total_label(name) {
                return Some(Oddity::Total);
            }
        }
        let could_be_number = bytes.len() <= LONGEST_NUMBER
            && (first.is_ascii_digit() || first == b'-')
            && matches!(bytes, [.., b'0'] | [.., b'+', _, _]);
        if could_be_number && name.contains(['.', '+']) && whole_number(name).is_some() {
            return Some(Oddity::Respelled);
        }
        let is_fragment = match (first, last) {
            (_, b',' | b';' | b':') => true,
            (b'(' | b'[' | b'{', _) => !name.contains([')', ']', '}']),
            (_, b')' | b']' | b'}') => !name.contains(['(', '[', '{']),
            _ => false,
        };
        is_fragment.then_some(Oddity::Fragment)
    }
}

/// How often an oddity came, and its first name in byte order, which no thread's timing changes.
#[derive(Default)]
struct Sighting {
    count: u64,
    example: String,
}

impl Sighting {
    fn add(&mut self, count: u64, example: &str) {
        if count > 0 && (self.count == 0 || example < self.example.as_str()) {
            example.clone_into(&mut self.example);
        }
        self.count += count;
    }
}

#[derive(Default)]
struct Tally {
    names: u64,
    texts: u64,
    minus_ones: u64,
    other_negatives: u64,
    sightings: [Sighting; ODDITIES],
}

impl Tally {
    #[inline]
    fn add_name(&mut self, name: Name<'_>) {
        match name {
            Name::Natural(_) => {}
            Name::Negative(-1) => self.minus_ones += 1,
            Name::Negative(_) => self.other_negatives += 1,
            Name::Text(text) => {
                self.texts += 1;
                if let Some(oddity) = Oddity::of(text) {
                    self.sightings[oddity as usize].add(1, text);
                }
            }
        }
    }
}

/// The odd names of one file.
#[derive(Default)]
pub struct OddNames {
    tally: Mutex<Tally>,
}

impl OddNames {
    /// Looks at a chunk's names. With `only_sources` it passes over each second end, which is a key or a repeat.
    pub fn scan(&self, edges: &ParsedEdges, only_sources: bool) {
        let step = 1 + usize::from(only_sources);
        let mut found = Tally::default();
        // Integer ids, which are the most common, need no walk over the keys.
        if !only_sources || edges.ends.iter().step_by(2).any(|&id| id == OUT_OF_LINE) {
            let ends = edges.out_of_line_names();
            for end in ends.filter(|end| !only_sources || end.index % 2 == 0) {
                found.add_name(end.name);
            }
        }
        let mut tally = self.tally.lock();
        tally.names += (edges.ends.len() / step) as u64;
        tally.texts += found.texts;
        tally.minus_ones += found.minus_ones;
        tally.other_negatives += found.other_negatives;
        for (all, new) in tally.sightings.iter_mut().zip(&found.sightings) {
            all.add(new.count, &new.example);
        }
    }

    /// Looks at the names of one row of a log.
    pub fn scan_row(&self, names: &[&str]) {
        let mut tally = self.tally.lock();
        tally.names += names.len() as u64;
        for name in names {
            tally.add_name(Name::new(name));
        }
    }

    /// The warnings that are due, once every name has been seen.
    pub fn warnings(&self) -> Vec<String> {
        let tally = self.tally.lock();
        let mut warnings = Vec::new();
        let mut warn = |example: &str, count: u64, what: &str, way_out: &str| {
            warnings.push(format!(
                "{} with a name like {}, which {what}; {way_out}, or pass <--names exact> if the \
                 names are right",
                counted(count, "end"),
                excerpt(example.as_bytes())
            ));
        };
        let mut warn_of_null = |marker: &str, count: u64| {
            let what = "was read as a vertex and may stand for no value";
            warn(
                marker,
                count,
                what,
                &format!("pass <--null {marker}> if so"),
            );
        };
        let [markers, respelled, fragments, totals] = &tally.sightings;
        if markers.count > 0 {
            warn_of_null(&markers.example, markers.count);
        }
        if tally.minus_ones > 1 && tally.other_negatives == 0 {
            warn_of_null("-1", tally.minus_ones);
        }
        if respelled.count > 0 {
            let is_shortened = respelled.example.contains("E+1");
            let way_out = if is_shortened {
                "export the ids again if a spreadsheet has rounded them, pass <--names integers> \
                 to read them as numbers"
            } else {
                "pass <--names integers> to read them as numbers"
            };
            let what = "was read as text, apart from the integer that it spells";
            warn(&respelled.example, respelled.count, what, way_out);
        }
        // Some true names end in a bracket or a comma, so only many of them count.
        if fragments.count > 0 && fragments.count * 5 >= tally.names {
            let way_out = "pass <--names integers> to drop the punctuation around numbers, \
                           write the edges as CSV";
            let what = "looks like a piece of a list";
            warn(&fragments.example, fragments.count, what, way_out);
        }
        if totals.count > 0 && tally.texts <= 2 * totals.count && tally.names > 2 * tally.texts {
            let way_out = "pass <--names integers> <--skip-bad-rows> to leave such rows out";
            let what = "may label a sum below the numbers";
            warn(&totals.example, totals.count, what, way_out);
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warnings(rows: &[[&str; 2]]) -> String {
        let names = OddNames::default();
        rows.iter().for_each(|row| names.scan_row(row));
        names.warnings().concat()
    }

    #[test]
    fn each_oddity_names_its_flag() {
        assert!(warnings(&[["1", "\\N"]]).contains("<--null \\N>"));
        assert!(warnings(&[["1", "-1"], ["2", "-1"]]).contains("<--null -1>"));
        assert!(warnings(&[["1", "1e+05"]]).contains("<--names integers>"));
        assert!(warnings(&[["(1", "2)"]]).contains("piece of a list"));
        assert!(warnings(&[["1", "2"], ["Total", "3"]]).contains("sum"));
    }

    #[test]
    fn true_names_pass() {
        let rows = [
            ["10.0.0.10", "12e30"],
            ["Nan", "f(x)"],
            ["-1", "-2"],
            ["-1", "Total"],
        ];
        assert_eq!(warnings(&rows), "");
    }
}
