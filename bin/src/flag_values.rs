//! The values that commands take as arguments. The enums mirror the engine's, which keeps clap
//! out of the library.

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use spinney::Subject;
use spinney::internal::NamedTable;

/// What `diff` writes.
#[derive(Clone, Copy)]
pub enum Difference {
    Edges,
    Vertices,
    Of(Subject),
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Kernel {
    Cc,
    Forest,
    Msf,
    Bcc,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Family {
    Kron,
    Urand,
    Road,
    Records,
}

impl From<Kernel> for spinney::Kernel {
    fn from(value: Kernel) -> Self {
        match value {
            Kernel::Cc => Self::Components,
            Kernel::Forest => Self::Forest,
            Kernel::Msf => Self::Msf,
            Kernel::Bcc => Self::Blocks,
        }
    }
}

impl From<Family> for spinney::Family {
    fn from(value: Family) -> Self {
        match value {
            Family::Kron => Self::Kron,
            Family::Urand => Self::Urand,
            Family::Road => Self::Road,
            Family::Records => Self::Records,
        }
    }
}

/// Parses a table's name.
pub fn table() -> impl TypedValueParser<Value = NamedTable> {
    PossibleValuesParser::new(NamedTable::ALL.iter().map(|table| table.name))
        .try_map(|name| NamedTable::find(&name).ok_or("there is no such table"))
}

fn subject_names() -> impl Iterator<Item = &'static str> {
    Subject::NAMED.iter().map(|&(name, _)| name)
}

/// Parses the subject of `changes`.
pub fn subject() -> impl TypedValueParser<Value = Subject> {
    PossibleValuesParser::new(subject_names()).try_map(|name| name.parse())
}

/// Parses the subject of `diff`.
pub fn difference() -> impl TypedValueParser<Value = Difference> {
    let names = ["edges", "vertices"].into_iter().chain(subject_names());
    PossibleValuesParser::new(names).try_map(|name| match name.as_str() {
        "edges" => Ok(Difference::Edges),
        "vertices" => Ok(Difference::Vertices),
        other => other.parse().map(Difference::Of),
    })
}
