//! A version's tables of clusters: finds its labels in name order, and hands them to `crate::clusters`.

use spinney_base::{ErrorKind, NONE, Result, error};
use spinney_storage::scratch::Spool;

use super::restricted::Restriction;
use super::view::Snapshot;
use crate::clusters::{ClusterOptions, ClusterOutput, ClusterTable, Labelled, cost_limits};
use crate::external::{NamesInOrder, ResolvedGroups, SpooledNameOrder};
use crate::output::Output;
use crate::runtime::Workspace;

impl Snapshot {
    /// Writes a table of clusters.
    pub fn export_clusters(
        &self,
        table: ClusterTable,
        mut how: ClusterOptions<'_>,
        output: Output<'_>,
    ) -> Result<()> {
        how.check(table)?;
        // Components at a threshold are those of the edges that it admits, and one of them is chosen.
        let threshold = how
            .thresholds
            .pop_if(|_| table == ClusterTable::Components && how.component.is_some());
        let graph = match threshold {
            Some(threshold) => self.at_threshold(threshold.weight())?,
            None => self.clone(),
        };
        graph
            .kept_to(how.component.as_ref())?
            .write_clusters(table, how, output)
    }

    fn write_clusters(
        &self,
        table: ClusterTable,
        how: ClusterOptions<'_>,
        output: Output<'_>,
    ) -> Result<()> {
        let weighting = self.facts().weighting;
        if how.max_size.is_some() && !weighting.weighted() {
            let message = "<--max-size> cuts the worst edges, and this graph has no weights; \
                           choose a column with <--weight>, or for records use <--max-group>";
            return Err(error::new(ErrorKind::Input, message));
        }
        let context = self.context();
        let views: Vec<Snapshot> = (cost_limits(context, weighting, &how.thresholds)?.into_iter())
            .map(|limit| {
                self.restricted_to(Restriction {
                    limit: limit.min(self.limit()),
                    max_size: how.max_size,
                })
            })
            .collect();
        if table == ClusterTable::Stats {
            return views[0].export_cluster_stats(output);
        }
        let output = ClusterOutput::open(context, table, how, output)?;
        let measured = self.restricted_to(Restriction {
            max_size: views[0].restriction().max_size,
            ..self.restriction()
        });
        let work = measured.workspace("a table")?;
        context.run(|| {
            let mut labels = Vec::new();
            let names = work.phase("preparing the table", || {
                let order = SpooledNameOrder::new(&work.scratch, self.names()?)?;
                for view in views {
                    labels.push(view.counted_label_ranks(&work, &order)?);
                }
                NamesInOrder::first(labels[0].len(), self.names()?, &order, &work.scratch)
            })?;
            let labelled = Labelled {
                names: &names,
                labels,
                has_gaps: self.hides_vertices(),
                version: self.version(),
            };
            output.write(&work, labelled)
        })
    }

    /// In name order, the rank of each vertex's label.
    pub(super) fn label_ranks(
        &self,
        work: &Workspace<'_>,
        order: &SpooledNameOrder,
    ) -> Result<Spool<u32>> {
        if self.is_restricted() && !self.parts().components.is_built() {
            return order.label_ranks(self.forest_edges(work)?);
        }
        let groups = ResolvedGroups::new(&work.scratch, &self.components()?.groups)?;
        order.arrange(order.ranks_of(groups.representatives()?)?)
    }

    /// The same with [`NONE`] for a vertex that has no row. It ends where the keys start.
    pub(super) fn counted_label_ranks(
        &self,
        work: &Workspace<'_>,
        order: &SpooledNameOrder,
    ) -> Result<Spool<u32>> {
        let mut labels = self.label_ranks(work, order)?;
        if self.hides_vertices() {
            let mut present = self.shown_vertices(&work.scratch, order)?.into_reader();
            labels =
                labels.map(|_, label| Ok(if present.take()? == NONE { NONE } else { label }))?;
        }
        if !self.has_keys() {
            return Ok(labels);
        }
        // Keys follow every record in name order.
        let count = u64::from(self.vertices()) - self.key_indexes()?;
        labels.filter_map(|rank, label| Ok((rank < count).then_some(label)))
    }

    /// The number of indexes that are keys', those of removed keys included.
    fn key_indexes(&self) -> Result<u64> {
        let names = self.names()?;
        let mut keys = u64::from(names.sorted() - names.first_key()?);
        for v in names.sorted()..names.count() {
            keys += u64::from(names.is_key(v)?);
        }
        Ok(keys)
    }
}
