//! The values that flags take, and their parsers. The enums mirror the engine's, which keeps clap
//! out of the library.

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use spinney::internal::NamedTable;

#[derive(Clone, Copy, ValueEnum)]
pub enum Backend {
    Auto,
    Cpu,
    Cuda,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Op {
    Insert,
    Delete,
    AddVertices,
    RemoveVertices,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Difference {
    Edges,
    Vertices,
    Components,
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

impl From<Backend> for spinney::Backend {
    fn from(value: Backend) -> Self {
        match value {
            Backend::Auto => Self::Auto,
            Backend::Cpu => Self::Cpu,
            Backend::Cuda => Self::Cuda,
        }
    }
}

impl From<Op> for spinney::Op {
    fn from(value: Op) -> Self {
        match value {
            Op::Insert => Self::Insert,
            Op::Delete => Self::Delete,
            Op::AddVertices => Self::AddVertices,
            Op::RemoveVertices => Self::RemoveVertices,
        }
    }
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

/// Parses bytes with a binary unit, such as `512M`, `4GiB` or `1.5g`.
pub fn size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_uppercase();
    let mut number = upper.trim_end_matches("IB").trim_end_matches('B');
    let mut unit = 1.0;
    for (letter, power) in "KMGT".chars().zip(1..) {
        if let Some(digits) = number.strip_suffix(letter) {
            number = digits;
            unit = 1024f64.powi(power);
            break;
        }
    }
    match number.trim().parse::<f64>() {
        Ok(value) if value > 0.0 => Ok((value * unit) as u64),
        _ => Err("expected a size such as 512M or 4G".into()),
    }
}

pub fn share(text: &str) -> Result<f64, String> {
    match text.parse() {
        Ok(share) if (0.0..=1.0).contains(&share) => Ok(share),
        _ => Err("expected a number from 0 to 1".into()),
    }
}

pub fn separator(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character, `tab` or `space`".into()),
    }
}
