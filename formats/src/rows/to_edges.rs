//! Makes edges of a row. This is the general path, which every fast one must match.

use spinney_base::{Name, Result};

use super::bad_rows::BadRow;
use super::pairs::push_pair;
use super::records::RecordRow;
use super::row::Row;
use super::rules::{RowEnds, RowRules};
use crate::cell::NULL_WEIGHT;
use crate::edges::ParsedEdges;

/// Adds a row's edges, or skips it if it is bad and the options say so. `record` is scratch space.
#[inline(always)]
pub fn push_row(
    row: &impl Row,
    rules: &RowRules,
    record: &mut RecordRow,
    edges: &mut ParsedEdges,
) -> Result<()> {
    let count = edges.count();
    let pushed = match &rules.columns.records {
        Some(columns) => (record.read(row, columns, rules)).map(|it| it.push_edges(edges)),
        None if rules.columns.second.is_some() => push_pair(row, rules, edges),
        None => push_edge(row, rules, edges),
    };
    pushed.or_else(|bad| {
        edges.truncate(count);
        rules.skip(row, bad)
    })
}

#[inline(always)]
fn push_edge(row: &impl Row, rules: &RowRules, edges: &mut ParsedEdges) -> Result<(), BadRow> {
    let weight_column = rules.columns.weight;
    match rules.counted(rules.ends(row)?) {
        RowEnds::Edge([source, target]) => {
            edges.push_end(Name::new(&source));
            edges.push_end(Name::new(&target));
            if let Some(at) = weight_column {
                let weight = row.weight(at).and_then(|it| Ok(it.ok_or(NULL_WEIGHT)?));
                edges.push_weight(weight.map_err(BadRow::in_column(at))?, || row.line());
            }
        }
        RowEnds::Lone(name) => edges.push_lone_vertex(Name::new(&name), weight_column.is_some()),
        RowEnds::Neither => {}
    }
    Ok(())
}
