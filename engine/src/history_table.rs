//! A store's versions as a table.

use spinney_base::{Name, Result, Weight, time};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};

use crate::output::{CSV, Output};
use crate::runtime::Context;
use crate::summary::{Summary, TotalWeight};
use crate::version;

/// The columns of counts, each with what it has of a version.
type Count = (&'static str, fn(&Summary) -> Option<u64>);
const COUNTS: [Count; 11] = [
    ("inserted", |it| Some(it.changes.inserted)),
    ("deleted", |it| Some(it.changes.deleted)),
    ("updated", |it| Some(it.changes.updated)),
    ("vertices", |it| Some(it.vertices)),
    ("keys", |it| it.keys),
    ("edges", |it| Some(it.edges)),
    ("components", |it| Some(it.components)),
    ("largest_component", |it| Some(it.largest_component)),
    ("blocks", |it| Some(it.biconnectivity?.blocks)),
    ("bridges", |it| Some(it.biconnectivity?.bridges)),
    ("cut_vertices", |it| Some(it.biconnectivity?.cut_vertices)),
];

/// A forest's weight, if it is an integer that a column can hold.
fn as_integer(weight: TotalWeight) -> Option<i64> {
    match weight {
        TotalWeight::Integer(sum) => sum.try_into().ok(),
        TotalWeight::Real(_) => None,
    }
}

/// See [`crate::Store::export_history`].
pub fn write(context: &Context, output: Output<'_>) -> Result<()> {
    let versions = version::history(context)?;
    let are_integers = (versions.iter()).all(|summary| as_integer(summary.msf_weight).is_some());
    let weights = if are_integers {
        ColumnType::Signed
    } else {
        ColumnType::Real
    };
    let mut columns = vec![
        ColumnSpec::new("version", ColumnType::Signed),
        ColumnSpec::new("time", ColumnType::Text),
    ];
    columns.extend(COUNTS.map(|(heading, _)| ColumnSpec::new(heading, ColumnType::Signed)));
    columns.push(ColumnSpec::new("msf_weight", weights));
    columns.push(ColumnSpec::new("tags", ColumnType::Text));
    output.open(context, CSV)?.write_serially(columns, |rows| {
        for summary in &versions {
            let count =
                |count: Option<u64>| count.map_or(Cell::Null, |it| Cell::Name(Name::Natural(it)));
            let date = summary.time.map_or_else(String::new, time::as_date);
            let tags = summary.tags.join(", ");
            let [date, tags] = [&date, &tags].map(|text| match text.as_str() {
                "" => Cell::Null,
                text => Cell::Name(Name::Text(text)),
            });
            let weight = match summary.msf_weight {
                TotalWeight::Integer(sum) if are_integers => Weight::Integer(sum as i64),
                TotalWeight::Integer(sum) => Weight::Real(sum as f64),
                TotalWeight::Real(sum) => Weight::Real(sum),
            };
            let mut cells = vec![count(Some(summary.version)), date];
            cells.extend(COUNTS.map(|(_, of)| count(of(summary))));
            cells.extend([Cell::Weight(weight), tags]);
            rows.push(&cells)?;
        }
        Ok(())
    })
}
