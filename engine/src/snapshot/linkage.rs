//! The `linkage` table: the single-linkage tree in SciPy's form.

use spinney_base::{ErrorKind, Name, Result, error};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_storage::scratch::Spool;

use super::export::Export;
use super::rows::{Row, RowWriter};
use super::view::Snapshot;
use crate::external::SpooledNameOrder;
use crate::external::linkage::{self, MergeRow};
use crate::output::{CSV, Output};

impl Snapshot {
    pub(super) fn export_linkage(&self, output: Output<'_>) -> Result<()> {
        if self.has_keys() {
            let message = "records that are linked by <--key> have no weights, and so no linkage; \
                           export `components` or `duplicates`";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        let work = self.workspace("a table")?;
        let rows = RowWriter::open(&work, self, |v| self.has(v), output, CSV)?;
        let export = Export {
            snapshot: self,
            work: &work,
        };
        let integers = |name| ColumnSpec::new(name, ColumnType::Signed);
        let columns = vec![
            integers("left"),
            integers("right"),
            self.weight_column(),
            integers("size"),
        ];
        let weighting = self.facts().weighting;
        self.context().run(|| {
            let merges = export.prepare(|order| export.merges(order))?;
            let to_row = |merge| Row {
                vertices: [],
                value: merge,
            };
            rows.write_spool(&work, columns, merges, to_row, |row, out| {
                let merge: MergeRow = row.value;
                let number = |value: u32| Cell::Name(Name::Natural(value.into()));
                let [left, right] = merge.nodes.map(number);
                out.push(&[
                    left,
                    right,
                    Cell::Weight(weighting.weight(merge.cost)),
                    number(merge.size),
                ]);
            })
        })
    }
}

impl Export<'_> {
    fn merges(&self, order: &SpooledNameOrder) -> Result<Spool<MergeRow>> {
        let edges = self
            .snapshot
            .shown_edges(self.snapshot.forest_edges(self.work)?)?;
        let numbers = self.number_ends(order, edges.clone())?;
        linkage::merges(
            &self.work.scratch,
            edges,
            numbers,
            self.snapshot.shown_count(),
        )
    }
}
