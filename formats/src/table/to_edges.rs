//! Makes edges of a batch of typed rows.

use super::arrow_column::Integers;
use super::batch::RowBatch;
use super::selection::BatchReading;
use crate::cell::parse_weight;
use crate::edges::ParsedEdges;
use crate::rows::{BadRow, push_pair};

/// Fills `edges` with a batch whose every name is read as it stands. Returns false if the options
/// or a bad cell stand in the way, and `edges` must then be cleared.
pub fn push_plain_rows(batch: &RowBatch, reading: &BatchReading, edges: &mut ParsedEdges) -> bool {
    let BatchReading {
        chosen,
        rules,
        traits,
    } = reading;
    if !chosen.has_simple_ends() || !rules.keeps_integers() || !batch.gaps.is_empty() {
        return false;
    }
    let ends = chosen.ends().map(|at| &batch.columns[at]);
    let copied = match ends.map(|column| column.integers()) {
        [Some(Integers::Int64(u)), Some(Integers::Int64(v))] => {
            copy_naturals(u, v, &mut edges.ends)
        }
        [Some(Integers::Int32(u)), Some(Integers::Int32(v))] => {
            copy_naturals(u, v, &mut edges.ends)
        }
        [Some(Integers::UInt64(u)), Some(Integers::UInt64(v))] => copy_naturals::<i64>(
            bytemuck::cast_slice(u),
            bytemuck::cast_slice(v),
            &mut edges.ends,
        ),
        _ => false,
    };
    let push_ends = |row| {
        ends.iter().all(|column| {
            let cell = column.cell(row);
            cell.and_then(|cell| cell.push_as_end(&traits.cell_rules, edges))
                .is_ok()
        })
    };
    let has_ends = copied || rules.keeps_all_names() && (0..batch.rows).all(push_ends);
    let has_weights =
        |at| (0..batch.rows).all(|row| push_weight(batch, at, row, reading, edges).is_ok());
    has_ends && chosen.weight.is_none_or(has_weights)
}

/// Adds one row by the rules for rows. A bad row may leave its ends behind.
pub fn push_row(
    batch: &RowBatch,
    row: usize,
    reading: &BatchReading,
    edges: &mut ParsedEdges,
) -> Result<(), BadRow> {
    let BatchReading {
        chosen,
        rules,
        traits,
    } = reading;
    if !batch.has_row(row)? {
        return Ok(());
    }
    let cell = |at: usize| batch.columns[at].cell(row);
    if chosen.second.is_some() {
        let row_number = || batch.first_row_number + row as u64;
        let number = |text: &str| parse_weight(text).ok();
        return push_pair(chosen, rules, cell, number, row_number, edges);
    }
    let ends = rules.ends(chosen, &traits.cell_rules, cell)?;
    if rules.push_ends(&ends, chosen.weight.is_some(), edges)
        && let Some(at) = chosen.weight
    {
        push_weight(batch, at, row, reading, edges).map_err(BadRow::in_column(at))?;
    }
    Ok(())
}

#[inline(always)]
fn push_weight(
    batch: &RowBatch,
    column: usize,
    row: usize,
    reading: &BatchReading,
    edges: &mut ParsedEdges,
) -> Result<(), String> {
    let row_number = || batch.first_row_number + row as u64;
    (batch.columns[column].cell(row)?).push_as_weight(&reading.traits.cell_rules, edges, row_number)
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
