//! A version's sources and load, and the table `unsupplied`.

use bytemuck::{Pod, Zeroable};
use spinney_base::{ErrorKind, NONE, Name, Result, error};
use spinney_formats::ReadOptions;
use spinney_formats::output::Cell;
use spinney_storage::scratch::{Scratch, Spool, gather, scatter};

use super::export::Export;
use super::rows::{Row, RowWriter};
use super::view::Snapshot;
use crate::external::ResolvedGroups;
use crate::external::columns::{self, Indexes};
use crate::external::subtree_sums::Summand;
use crate::ingest::Input;
use crate::runtime::Workspace;
use crate::supply::{LoadScale, Supply, Tally, spellings};

/// The error for a table that needs sources.
pub fn needs_sources() -> spinney_base::Error {
    let message =
        "`unsupplied` needs the vertices that supply the network; list them with <--sources>";
    error::new(ErrorKind::Input, message)
}

/// A row of the sources or of the load.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct VertexTally {
    vertex: u32,
    tally: Tally,
}

impl Snapshot {
    /// Reads a list of the vertices that supply a network, and perhaps a table of each vertex and what it draws, with a header.
    /// The rows of one vertex add up, and a vertex with none draws 0.
    ///
    /// A name that a version lacks is an error once a table of that version is made.
    pub fn read_supply(&self, sources: Input<'_>, load: Option<Input<'_>>) -> Result<Supply> {
        let context = self.context();
        context.run(|| Supply::read(context, sources, load, &self.list_options()))
    }

    /// Fails unless it has every name of a supply. Other versions may lack a name of the result. It serves the server, and may
    /// change.
    #[doc(hidden)]
    pub fn check_supply(&self, supply: &Supply) -> Result<Supply> {
        supply.checked(|name| Ok(self.find_listed(name)?.is_some()))
    }

    /// How to read a list that is about this graph.
    pub(super) fn list_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.remembered.encoding).clone_from(&self.stored().columns.encoding);
        options
    }

    /// The vertex with a name in such a list.
    #[inline]
    pub(super) fn find_listed(&self, name: &str) -> Result<Option<u32>> {
        spellings(name)
            .find_map(|name| self.find(name).transpose())
            .transpose()
    }

    /// Passes each row of a supply to `each`, with its vertex. A what-if may have removed some.
    pub(super) fn for_each_supplied(
        &self,
        supply: &Supply,
        mut each: impl FnMut(u32, Tally) -> Result<()>,
    ) -> Result<()> {
        supply.for_each(|name, own| match self.find_listed(name)? {
            Some(v) => each(v, own).map(|()| true),
            None => Ok(self.is_what_if() && self.names()?.find(Name::new(name))?.is_some()),
        })
    }

    /// For each vertex, 1 if it counts, and 0 if it is a key.
    pub(super) fn counted(&self, scratch: &Scratch) -> Result<Spool<u32>> {
        let vertices = columns::copy(scratch, &Indexes(self.vertices().into()))?;
        vertices.map(|_, v| Ok((!self.is_key(v)?).into()))
    }

    /// Each vertex's own tally.
    pub(super) fn tallies(&self, scratch: &Scratch, supply: &Supply) -> Result<Spool<Tally>> {
        let mut rows = scratch.writer();
        self.for_each_supplied(supply, |vertex, tally| {
            rows.push(VertexTally { vertex, tally })
        })?;
        let add = |own: &mut Tally, row: &VertexTally| {
            own.load += row.tally.load;
            own.sources |= row.tally.sources;
        };
        let one = Tally {
            vertices: 1,
            ..Tally::default()
        };
        let tallies = scatter(
            scratch,
            rows.finish()?,
            self.vertices().into(),
            one,
            |row| row.vertex,
            add,
        )?;
        if !self.has_keys() {
            return Ok(tallies);
        }
        let mut counted = self.counted(scratch)?.into_reader();
        tallies.map(|_, own| {
            let vertices = counted.take()?;
            Ok(Tally { vertices, ..own })
        })
    }

    /// Each vertex that reaches no source, and [`NONE`] for any other.
    pub(super) fn unsupplied(&self, scratch: &Scratch, supply: &Supply) -> Result<Spool<u32>> {
        let mut sources = scratch.writer();
        self.for_each_supplied(supply, |v, own| match own.sources {
            0 => Ok(()),
            _ => sources.push(v),
        })?;
        let components = ResolvedGroups::new(scratch, &self.components()?.groups)?;
        let groups = components.groups()?;
        let supplied = gather(scratch, &groups, sources.finish()?)?;
        let counts = columns::count_each(scratch, supplied, components.count())?;
        let all = gather(scratch, &counts, groups)?
            .map(|v, sources| Ok(if sources == 0 { v as u32 } else { NONE }))?;
        self.where_present(scratch, all, self.vertices())
    }

    /// What the vertices that reach no source have together. Each of them is passed to `each`.
    pub(super) fn unsupplied_tally(
        &self,
        work: &Workspace<'_>,
        supply: &Supply,
        mut each: impl FnMut(u32),
    ) -> Result<Tally> {
        let mut tallies = self.tallies(&work.scratch, supply)?.into_reader();
        let mut sum = Tally::default();
        self.unsupplied(&work.scratch, supply)?
            .for_each(|_, marked| {
                let own = tallies.take()?;
                if marked != NONE {
                    sum = sum.plus(own);
                    each(marked);
                }
                Ok(())
            })?;
        Ok(sum)
    }

    /// The packed load of each of some vertices, which is 0 if the supply has none. A [`NONE`] among them is left out.
    pub(super) fn loads_of(
        &self,
        scratch: &Scratch,
        supply: &Supply,
        vertices: Spool<u32>,
    ) -> Result<Spool<i64>> {
        let vertices = vertices.filter_map(|_, v| Ok((v != NONE).then_some(v)))?;
        match supply.scale() {
            Some(scale) => gather(scratch, &self.tallies(scratch, supply)?, vertices)?
                .map(|_, own| Ok(scale.pack(own.load))),
            None => vertices.map(|_, _| Ok(0)),
        }
    }
}

impl Export<'_> {
    pub fn write_unsupplied(&self, rows: RowWriter<'_>) -> Result<()> {
        let (snapshot, scratch) = (self.snapshot, &self.work.scratch);
        let supply = snapshot.supply().ok_or_else(needs_sources)?;
        let listed = self.prepare(|order| {
            let marked = order.arrange(snapshot.unsupplied(scratch, supply)?)?;
            let mut loads = snapshot
                .loads_of(scratch, supply, marked.clone())?
                .into_reader();
            marked.filter_map(|_, v| {
                (v != NONE)
                    .then(|| Ok([v.into(), loads.take()?]))
                    .transpose()
            })
        })?;
        let mut columns = rows.name_columns(&["vertex"]);
        columns.extend(supply.scale().map(LoadScale::column));
        let to_row = |[v, load]: [i64; 2]| Row {
            vertices: [v as u32],
            value: supply.scale().map(|scale| scale.unpack(load)),
        };
        rows.write_spool(self.work, columns, listed, to_row, |row, out| {
            match row.value {
                Some(load) => out.push(&[row.cells[0], Cell::Weight(load)]),
                None => out.push(&row.cells),
            }
        })
    }
}
