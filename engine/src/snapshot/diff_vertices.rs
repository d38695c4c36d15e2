//! The log that turns one version's vertices into another's.

use spinney_base::{NONE, Name, Result};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType, Syntax};

use super::comparison::Comparison;
use super::rows::Row;
use super::view::Snapshot;
use crate::external::columns::{self, Indexes};
use crate::output::Output;

impl Snapshot {
    /// Writes a log of `+v` and `-v` lines that turns this version's vertices into another's. In a
    /// table's syntax it has the columns `op,vertex`.
    pub fn diff_vertices(&self, to: &Snapshot, output: Output<'_>) -> Result<()> {
        let comparison = Comparison::new(self, to)?;
        let rows = comparison.open(output)?;
        let [remove, add] = match rows.syntax() {
            Syntax::Words => ["-v", "+v"],
            _ => ["remove-vertex", "add-vertex"],
        };
        let mut specs = vec![ColumnSpec::new("op", ColumnType::Text)];
        specs.extend(rows.name_columns(&["vertex"]));
        self.context().run(|| {
            let [_, before, after] = comparison.columns(|side, scratch| {
                columns::copy(scratch, &Indexes(side.vertices().into()))
            })?;
            let mut after = after.into_reader();
            let changed = before.filter_map(|_, before| {
                let after = after.take()?;
                Ok((before != after).then_some([before, after]))
            })?;
            let to_row = |[before, after]: [u32; 2]| Row {
                vertices: [before.min(after)],
                value: if before == NONE { add } else { remove },
            };
            rows.write_spool(&comparison.work, specs, changed, to_row, |row, out| {
                out.push(&[Cell::Name(Name::Text(row.value)), row.cells[0]]);
            })
        })
    }
}
