//! The vertices that supply a network, and what each draws.
//!
//! Loads are summed as 128-bit integers. So a sum is rounded once, and does not depend on the order of its terms.

use std::fmt;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use spinney_base::{ErrorKind, Name, Result, Weight, WeightKind, error};
use spinney_formats::ReadOptions;
use spinney_formats::graph::SecondColumn;
use spinney_formats::output::{ColumnSpec, ColumnType};
use spinney_storage::scratch::{Spool, Value};

use crate::external::subtree_sums::Summand;
use crate::external::weak_points::Measure;
use crate::ingest::{Input, ListFiles, read_list};
use crate::runtime::Context;

/// Lists of up to so many bytes stay in memory, and longer ones go to a scratch file.
const HELD_BYTES: usize = 1 << 20;

/// What some vertices have together.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Tally {
    /// In the units of a [`LoadScale`].
    pub load: i128,
    /// Keys do not count.
    pub vertices: u32,
    pub sources: u32,
}

impl Value for Tally {}

impl Summand for Tally {
    fn plus(self, other: Tally) -> Tally {
        Tally {
            load: self.load + other.load,
            vertices: self.vertices + other.vertices,
            sources: self.sources + other.sources,
        }
    }

    fn minus(self, other: Tally) -> Tally {
        Tally {
            load: self.load - other.load,
            vertices: self.vertices - other.vertices,
            sources: self.sources - other.sources,
        }
    }
}

/// The parts with no source are cut off, if their component had one.
impl Measure for Tally {
    fn with_part(self, part: Tally) -> Tally {
        if part.is_source() {
            self
        } else {
            self.plus(part)
        }
    }

    fn cut_off(self, _lost: Tally, unsupplied: Tally) -> Tally {
        if self.is_source() {
            unsupplied
        } else {
            Tally::default()
        }
    }

    fn is_source(self) -> bool {
        self.sources > 0
    }
}

/// How loads become integers. Fractions are doubled for as long as the sum of all their sizes fits.
#[derive(Clone, Copy)]
pub struct LoadScale {
    pub kind: WeightKind,
    doublings: i32,
}

/// Multiplies by a power of two that may itself be beyond a double.
fn doubled(value: f64, times: i32) -> f64 {
    value * 2f64.powi(times / 2) * 2f64.powi(times - times / 2)
}

impl LoadScale {
    /// The sum of the loads' sizes stays below 2 to this power, which leaves room for its own rounding.
    const BITS: i32 = 124;

    fn new(are_integers: bool, total_size: f64) -> LoadScale {
        if are_integers && total_size < 2f64.powi(62) {
            return LoadScale {
                kind: WeightKind::Integer,
                doublings: 0,
            };
        }
        LoadScale {
            kind: WeightKind::Real,
            doublings: Self::BITS - total_size.max(f64::MIN_POSITIVE).log2().ceil() as i32,
        }
    }

    fn units(self, entry: &Entry) -> i128 {
        match self.kind {
            WeightKind::Real => doubled(entry.real, self.doublings) as i128,
            _ => entry.integer.into(),
        }
    }

    pub fn load(self, units: i128) -> Weight {
        match self.kind {
            WeightKind::Real => Weight::Real(doubled(units as f64, -self.doublings)),
            _ => Weight::Integer(units as i64),
        }
    }

    /// A load as 64 bits, which are never those of [`i64::MIN`].
    pub fn pack(self, units: i128) -> i64 {
        match self.load(units) {
            Weight::Integer(value) => value,
            Weight::Real(value) => (value + 0.0).to_bits() as i64,
        }
    }

    pub fn unpack(self, packed: i64) -> Weight {
        match self.kind {
            WeightKind::Real => Weight::Real(f64::from_bits(packed as u64)),
            _ => Weight::Integer(packed),
        }
    }

    pub fn column(self) -> ColumnSpec {
        let is_real = self.kind == WeightKind::Real;
        ColumnSpec::new(
            "load",
            if is_real {
                ColumnType::Real
            } else {
                ColumnType::Signed
            },
        )
    }
}

/// A row of the sources or of the load.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    line: u64,
    name_bytes: u64,
    /// Its load as a double, and as an integer if it is one.
    real: f64,
    integer: i64,
}

struct List {
    files: ListFiles,
    entries: Spool<Entry>,
    /// The entries' names, end to end.
    names: Spool<u8>,
    /// `None` for the sources.
    scale: Option<LoadScale>,
}

impl List {
    fn read(
        context: &Context,
        input: Input<'_>,
        options: &ReadOptions,
        second: Option<SecondColumn>,
    ) -> Result<List> {
        let scratch = (context.folder).scratch_space(HELD_BYTES, Box::new(|_| Ok(())));
        let (mut entries, mut names) = (scratch.writer(), scratch.writer());
        let (mut are_integers, mut total_size) = (true, 0.0);
        let files = read_list(context, input, options, second, |row, file| {
            let (real, integer) = match row.number.unwrap_or(Weight::Integer(0)) {
                Weight::Integer(value) => (value as f64, Some(value)),
                Weight::Real(value) => (value, None),
            };
            are_integers &= integer.is_some();
            total_size += real.abs();
            if !total_size.is_finite() {
                return Err(file.refuse(
                    row.line,
                    "the loads add up to more than a double holds; use a larger unit",
                ));
            }
            names.extend(row.vertex.as_bytes())?;
            entries.push(Entry {
                line: row.line,
                name_bytes: row.vertex.len() as u64,
                real,
                integer: integer.unwrap_or(0),
            })
        })?;
        Ok(List {
            files,
            entries: entries.finish()?,
            names: names.finish()?,
            scale: second.map(|_| LoadScale::new(are_integers, total_size)),
        })
    }

    /// Passes each name and what it adds to `take`, which says whether it knows the name.
    fn for_each(&self, take: &mut impl FnMut(&str, Tally) -> Result<bool>) -> Result<()> {
        let (mut names, mut bytes) = (self.names.clone().into_reader(), Vec::new());
        self.entries.clone().for_each(|row, entry| {
            bytes.resize(entry.name_bytes as usize, 0);
            names.fill(&mut bytes)?;
            let name = str::from_utf8(&bytes).map_err(error::inconsistent)?;
            let own = Tally {
                load: self.scale.map_or(0, |scale| scale.units(&entry)),
                vertices: 0,
                sources: self.scale.is_none().into(),
            };
            match take(name, own)? {
                true => Ok(()),
                false => Err(self
                    .files
                    .with_row(row)
                    .refuse(entry.line, unknown_vertex(name))),
            }
        })
    }
}

/// What a name in a list may stand for, in turn. A data frame writes `7.0` for 7 in a column that has gaps.
#[inline]
pub fn spellings(name: &str) -> impl Iterator<Item = &str> {
    let whole =
        (name.strip_suffix(".0")).filter(|whole| !matches!(Name::new(whole), Name::Text(_)));
    [name].into_iter().chain(whole)
}

/// Why a list is refused that has this name.
pub fn unknown_vertex(name: &str) -> String {
    format!(
        "the graph has no vertex `{name}`; names must match exactly, so mend the row or remove it"
    )
}

/// The vertices that supply a network, and perhaps what each vertex draws, from [`crate::Snapshot::read_supply`].
///
/// It holds names, so it serves any version. A clone is cheap.
#[derive(Clone)]
pub struct Supply {
    sources: Arc<List>,
    load: Option<Arc<List>>,
    /// Whether each name is known to be in some version, so that another may lack it.
    is_checked: bool,
}

impl Supply {
    pub(crate) fn read(
        context: &Context,
        sources: Input<'_>,
        load: Option<Input<'_>>,
        options: &ReadOptions,
    ) -> Result<Supply> {
        let sources = List::read(context, sources, options, None)?;
        if sources.entries.is_empty() {
            let message = "the list of <--sources> has no vertex; give one on each line";
            return Err(error::new(ErrorKind::Input, message));
        }
        let read_load = |load| List::read(context, load, options, Some(SecondColumn::Score));
        let load = load.map(read_load).transpose()?;
        if load.as_ref().is_some_and(|load| load.entries.is_empty()) {
            context.warn(
                "the table of <--load> has no row under its header, so every vertex draws 0",
            )?;
        }
        Ok(Supply {
            sources: Arc::new(sources),
            load: load.map(Arc::new),
            is_checked: false,
        })
    }

    /// `None` if no load is given.
    pub(crate) fn scale(&self) -> Option<LoadScale> {
        self.load.as_ref()?.scale
    }

    /// The same sources, with no load.
    pub(crate) fn without_load(&self) -> Supply {
        Supply {
            load: None,
            ..self.clone()
        }
    }

    /// Passes each name and what it adds to `take`, which says whether it knows the name. One that it does not is an error,
    /// unless the names have been checked.
    pub(crate) fn for_each(&self, mut take: impl FnMut(&str, Tally) -> Result<bool>) -> Result<()> {
        let mut take = |name: &str, own| Ok(take(name, own)? || self.is_checked);
        let mut lists = [&self.sources].into_iter().chain(&self.load);
        lists.try_for_each(|list| list.for_each(&mut take))
    }

    /// Fails unless every name passes a test. Any version may lack a name of the result.
    pub(crate) fn checked(&self, mut is_known: impl FnMut(&str) -> Result<bool>) -> Result<Supply> {
        self.for_each(|name, _| is_known(name))?;
        Ok(Supply {
            is_checked: true,
            ..self.clone()
        })
    }
}

impl fmt::Debug for Supply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Supply")
            .field("sources", &self.sources.entries.len())
            .finish_non_exhaustive()
    }
}
