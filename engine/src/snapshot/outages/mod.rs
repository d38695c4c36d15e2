//! The table `outages`: what each of many cases cuts off. [`cases`] reads them, and [`screen`] answers each from an index
//! that one pass builds.

mod cases;
mod screen;

use spinney_base::{Name, Result};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_storage::name_sort::unpack;
use spinney_storage::scratch::{Spool, gather_lazily};

use self::cases::Cases;
use super::view::Snapshot;
use crate::external::weak_points::Measure;
use crate::ingest::Input;
use crate::output::{CSV, OpenOutput, Output, TableSize};
use crate::runtime::Workspace;
use crate::supply::Tally;

impl Snapshot {
    pub(super) fn export_outages(&self, cases: Input<'_>, output: Output<'_>) -> Result<()> {
        let work = &self.workspace("a table")?;
        let output = output.open(self.context(), CSV)?;
        self.context().run(|| {
            let cases = Cases::read(self, work, cases)?;
            let count = |count: u32| Cell::Name(Name::Natural(count.into()));
            let Some(supply) = self.supply() else {
                let counted = self.counted(&work.scratch)?;
                return self.write_outages(
                    work,
                    cases,
                    counted,
                    None,
                    |own| [count(own), Cell::Null],
                    output,
                );
            };
            let tallies = work.phase("finding sources", || self.tallies(&work.scratch, supply))?;
            let scale = supply.scale();
            let cells = |own: Tally| {
                let load = scale.map_or(Cell::Null, |scale| Cell::Weight(scale.load(own.load)));
                [count(own.vertices), load]
            };
            self.write_outages(
                work,
                cases,
                tallies,
                scale.map(|scale| scale.column()),
                cells,
                output,
            )
        })
    }

    /// `cells` gives `cut_off` and `load` for what a case cuts off.
    fn write_outages<T: Measure + Default>(
        &self,
        work: &Workspace<'_>,
        cases: Cases,
        by_vertex: Spool<T>,
        load: Option<ColumnSpec>,
        cells: impl Fn(T) -> [Cell<'static>; 2] + Sync,
        output: OpenOutput<'_>,
    ) -> Result<()> {
        let format = cases.name_format()?;
        let cut_off = screen::cut_off(self, work, cases.losses, cases.loses_vertices, by_vertex)?;
        let mut columns = vec![
            ColumnSpec::new("case", format.kind),
            ColumnSpec::new("cut_off", ColumnType::Signed),
        ];
        columns.extend(load);
        let output = output.fitted(format.mean_text_bytes, work);
        let (width, step) = (columns.len(), output.piece_rows);
        let size = TableSize {
            pieces: cut_off.len().div_ceil(step as u64) as usize,
            progress: cut_off.len(),
        };
        let mut names = gather_lazily(&work.scratch, &cases.names, cases.ranks)?;
        let mut cut_off = cut_off.into_reader();
        let next_piece = |_| {
            let some = cut_off.take_up_to(step)?;
            Ok((names.take(some.len())?, some))
        };
        output.write_prepared(columns, size, next_piece, |(names, some), out| {
            for (name, &own) in unpack(&names).zip(&some) {
                let [count, load] = cells(own);
                out.push(&[Cell::Name(name?), count, load][..width]);
            }
            Ok(some.len() as u64)
        })
    }
}
