//! Answers `GET /export/NAME`.

use hyper::StatusCode;
use spinney::internal::{NamedTable, TableKind};
use spinney::{ClusterOptions, Store, Supply, Table};

use crate::parameters::{Choice, Parameters};
use crate::reply::{Refusal, Reply};
use crate::routes::Service;
use crate::streaming::{self, Chunks};

/// One table that was asked for.
struct Export {
    table: TableKind,
    choice: Choice,
    clusters: ClusterOptions<'static>,
}

impl Export {
    fn parse(name: &str, query: Option<&str>) -> Result<Export, Refusal> {
        let Some(table) = NamedTable::find(name) else {
            let known = Vec::from_iter(NamedTable::ALL.iter().map(|table| table.name)).join(", ");
            let message = format!("`{name}` is not a table; export one of {known}");
            return Err(Refusal::new(StatusCode::NOT_FOUND, message));
        };
        if table.kind == TableKind::Other(Table::Outages) {
            return Err(Refusal::bad_request(
                "`outages` reads a file of cases; use `spinney export` for it",
            ));
        }
        let has_clusters = matches!(table.kind, TableKind::OfClusters(_));
        let mut parameters =
            Parameters::parse(query, if has_clusters { &["max_size"] } else { &[] })?;
        let mut clusters = ClusterOptions::default();
        if has_clusters {
            for threshold in parameters
                .take("threshold")
                .iter()
                .flat_map(|list| list.split(','))
            {
                clusters.thresholds.push(threshold.parse()?);
            }
            let max_size = parameters.number("max_size")?;
            clusters.max_size = max_size.map(|size| u32::try_from(size).unwrap_or(u32::MAX));
        }
        let is_unbounded = clusters.thresholds.is_empty() && clusters.max_size.is_none();
        if table.needs_limit() && is_unbounded {
            return Err(Refusal::bad_request(
                "`clusters` needs `threshold` or `max_size`",
            ));
        }
        let choice = parameters.choice()?;
        Ok(Export {
            table: table.kind,
            choice,
            clusters,
        })
    }

    fn write(
        self,
        store: &Store,
        supply: Option<Supply>,
        chunks: &mut Chunks,
    ) -> spinney::Result<()> {
        let mut snapshot = store.snapshot(self.choice.version.name(store)?.as_deref())?;
        if let Some(threshold) = self.choice.threshold {
            snapshot = snapshot.at_threshold(threshold)?;
        }
        if let Some(supply) = &supply {
            snapshot = snapshot.with_supply(supply);
        }
        let output = chunks.output(snapshot.version());
        match self.table {
            TableKind::OfClusters(table) => snapshot.export_clusters(table, self.clusters, output),
            TableKind::Other(table) => snapshot.export(table, output),
        }
    }
}

pub async fn respond(service: &Service, name: &str, query: Option<&str>) -> Result<Reply, Refusal> {
    let export = Export::parse(name, query)?;
    let turn = (service.lanes.try_for_table())
        .ok_or_else(|| Refusal::busy("other exports are under way"))?;
    let supply = service.supply.clone();
    streaming::respond(service, turn, |store, chunks| {
        export.write(store, supply, chunks)
    })
    .await
}
