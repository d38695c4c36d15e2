//! How an option names columns: by their names, or by their positions from 1.

use super::headings::{find_by_name, is_unnamed};

/// The width of text that has no row to go by, so that any position may be asked for.
pub const ANY_WIDTH: usize = u16::MAX as usize;

/// A table's column names, which are empty if it has no header, and its number of columns.
#[derive(Clone, Copy)]
pub struct Headings<'a> {
    pub names: &'a [String],
    pub width: usize,
}

impl<'n> Headings<'n> {
    /// The headings of a table in which every column has a name.
    pub fn of(names: &'n [String]) -> Self {
        let width = names.len();
        Headings { names, width }
    }

    /// The column that the option `flag` gives, by position from 1 or else by name.
    pub fn resolve(&self, flag: &str, wanted: &str) -> Result<usize, String> {
        let position = self.position(wanted).filter(|_| wanted.trim() == wanted);
        match position.or_else(|| find_by_name(self.names, wanted)) {
            Some(at) => Ok(at),
            None if self.width == ANY_WIDTH && self.names.is_empty() => Err(format!(
                "<--{flag} {wanted}> is no column: the file has no header and no row; write it again with its header"
            )),
            None if self.names.is_empty() => Err(format!(
                "<--{flag} {wanted}> is no column: there is no header, and positions go from 1 to {}",
                self.width
            )),
            None => Err(format!(
                "<--{flag} {wanted}> is no column; the columns are {}",
                self.names.join(", ")
            )),
        }
    }

    /// The columns that it gives: one, or several joined by commas.
    pub fn resolve_several(&self, flag: &str, wanted: &str) -> Result<Vec<usize>, String> {
        let resolve_part = |part: &str| self.resolve(flag, part.trim());
        match self.resolve(flag, wanted) {
            Err(_) if wanted.contains(',') => wanted.split(',').map(resolve_part).collect(),
            whole => whole.map(|column| vec![column]),
        }
    }

    /// The same, where it is no fault if the table lacks them.
    pub fn columns(&self, option: &str) -> Option<Vec<usize>> {
        self.resolve_several("", option).ok()
    }

    /// The column that a part of an option gives by its position.
    pub fn position(&self, part: &str) -> Option<usize> {
        let position = part.trim().parse::<usize>().ok()?;
        (1..=self.width).contains(&position).then(|| position - 1)
    }

    /// A column's name, if an option with that name would choose it.
    pub fn usable_name(&self, at: usize, is_alone: bool) -> Option<&str> {
        let name = self.names.get(at)?;
        let is_usable = !is_unnamed(name)
            && self.position(name).is_none()
            && (is_alone || !name.contains(',') && name.trim() == name)
            && find_by_name(self.names, name) == Some(at);
        is_usable.then_some(name)
    }

    /// The parts of an option: itself if it is a column's name, or else what its commas divide.
    pub fn parts<'a>(&self, option: &'a str) -> Vec<&'a str> {
        match find_by_name(self.names, option) {
            Some(_) => vec![option],
            None => option.split(',').collect(),
        }
    }

    /// An option as it was typed, with each position turned into a name where that is usable.
    pub fn spell(&self, option: &str) -> String {
        let parts = self.parts(option);
        let spell = |part: &&str| match self.position(part) {
            Some(at) => match self.usable_name(at, parts.len() == 1) {
                Some(name) => name.to_owned(),
                None => (at + 1).to_string(),
            },
            None => (*part).to_owned(),
        };
        parts.iter().map(spell).collect::<Vec<_>>().join(",")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{read_graph, records};

    #[test]
    fn a_name_with_a_comma_wins_over_two_columns() {
        let names = ["a", "b", "a,b"].map(String::from);
        assert_eq!(Headings::of(&names).columns("a,b"), Some(vec![2]));
        assert_eq!(Headings::of(&names).columns("b,1"), Some(vec![1, 0]));
    }

    #[test]
    fn a_name_in_an_empty_file_is_refused_for_that() {
        let refusal = read_graph("", &records("id", &["k"])).unwrap_err();
        assert!(refusal.contains("no header and no row"), "{refusal}");
    }

    #[test]
    fn a_position_is_spelled_as_a_name_that_would_choose_it() {
        let names = ["", "a", "a", "b,c", "2"].map(String::from);
        let table = Headings::of(&names);
        let spelled = ["1", "2", "3", "4", "5", "A, 4", "B,C"].map(|option| table.spell(option));
        assert_eq!(spelled, ["1", "a", "3", "b,c", "5", "A,4", "B,C"]);
    }
}
