//! The fast paths from a batch of typed rows to edges, which go a column at a time or know its type.

use spinney_base::key_kinds::Cleaning;
use spinney_base::records::KEY_MARK;
use spinney_base::{Name, WeightKind};

use super::batch::RowBatch;
use super::column::{Column, Integers};
use super::selection::Table;
use crate::cell::{InputCell, integer_name};
use crate::columns::RecordColumns;
use crate::edges::{FULL_CHUNK_EDGES, ParsedEdges};
use crate::rows::RowRules;

/// Fills `edges` with a batch whose every name is read as it stands. Returns false if the options
/// or a bad cell stand in the way, and `edges` must then be cleared.
pub fn push_plain_batch(
    table: &Table<'_>,
    batch: &RowBatch,
    rules: &RowRules,
    edges: &mut ParsedEdges,
) -> bool {
    let chosen = &rules.columns;
    let column = |at: usize| table.column_in(batch, at);
    if !rules.keeps_integers() || !batch.gaps.is_empty() {
        return false;
    }
    if let Some(records) = &chosen.records {
        let cells: Option<Vec<_>> = records.cells().map(|at| column(at).integers()).collect();
        return cells.is_some_and(|cells| push_integer_records(&cells, batch.rows, records, edges));
    }
    if !chosen.has_simple_ends() {
        return false;
    }
    let ends = chosen.ends().map(column);
    let inline = &mut edges.ends;
    let copied = match ends.map(|column| column.integers()) {
        [Some(Integers::Int64(u)), Some(Integers::Int64(v))] => copy_naturals(u, v, inline),
        [Some(Integers::Int32(u)), Some(Integers::Int32(v))] => copy_naturals(u, v, inline),
        [Some(Integers::UInt64(u)), Some(Integers::UInt64(v))] => {
            copy_naturals::<i64>(bytemuck::cast_slice(u), bytemuck::cast_slice(v), inline)
        }
        _ => false,
    };
    let push_ends = |row| {
        let mut cells = ends.iter().map(|column| column.cell(row));
        cells.all(|cell| cell.and_then(|cell| cell.push_as_end(edges)).is_ok())
    };
    let has_ends = copied || rules.keeps_all_names() && (0..batch.rows).all(push_ends);
    let push_weights = |weights: &Column| {
        if let Some(doubles) = weights.doubles() {
            edges.kind = WeightKind::Real;
            (edges.weights).extend_from_slice(bytemuck::cast_slice(doubles));
            return doubles.iter().all(|weight| weight.is_finite());
        }
        (0..batch.rows).all(|row| {
            let Ok(Some(weight)) = weights.cell(row).and_then(InputCell::into_weight) else {
                return false;
            };
            edges.push_weight(weight, || batch.first_row_number + row as u64);
            true
        })
    };
    has_ends && chosen.weight.map(column).is_none_or(push_weights)
}

/// Fills `edges` with records whose `cells` are all integers, whose digits go straight into its text.
/// Returns false if they need more than that, or would overfill it.
fn push_integer_records(
    cells: &[Integers<'_>],
    rows: usize,
    records: &RecordColumns,
    edges: &mut ParsedEdges,
) -> bool {
    let keys = &records.keys;
    if records.id.len() > 1
        || !records.id_prefix.is_empty()
        || keys.iter().any(|key| key.cleaning == Cleaning::Digits)
        || !(1..=FULL_CHUNK_EDGES).contains(&(rows * keys.len()))
    {
        return false;
    }
    let prefixes = Vec::from_iter(keys.iter().map(|key| format!("{KEY_MARK}{}", key.prefix)));
    let mut digits = itoa::Buffer::new();
    for row in 0..rows {
        let id = match cells[0] {
            Integers::Int32(values) => integer_name(values[row].into()),
            Integers::Int64(values) => integer_name(values[row]),
            Integers::UInt64(values) => Name::Natural(values[row]),
        };
        let mut parts = cells[1..].iter();
        for (key, prefix) in keys.iter().zip(&prefixes) {
            edges.push_end(id);
            edges.push_text_end(|text| {
                text.push_str(prefix);
                for &part in parts.by_ref().take(key.columns.len()) {
                    text.push_str(match part {
                        Integers::Int32(values) => digits.format(values[row]),
                        Integers::Int64(values) => digits.format(values[row]),
                        Integers::UInt64(values) => digits.format(values[row]),
                    });
                    text.push('/');
                }
                text.pop();
            });
        }
    }
    true
}

/// Appends two columns' values in pairs, unless any is below zero. Returns whether it did.
fn copy_naturals<T: Copy + Into<i64>>(sources: &[T], targets: &[T], ends: &mut Vec<u64>) -> bool {
    debug_assert_eq!(sources.len(), targets.len());
    // An `or` of all the sign bits has no branch, so it is vectorised.
    let values = sources.iter().chain(targets);
    if values.fold(0, |signs, &value| signs | value.into()) < 0 {
        return false;
    }
    let pairs = sources.iter().zip(targets);
    ends.extend(pairs.flat_map(|(&u, &v)| [u.into() as u64, v.into() as u64]));
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bulk_copy_takes_all_rows_or_none() {
        let mut ends = Vec::new();
        assert!(copy_naturals(&[1, 3], &[2, 4], &mut ends));
        assert!(!copy_naturals(&[5, 7], &[6, -8], &mut ends));
        assert_eq!(ends, [1, 2, 3, 4]);
    }
}
