//! The section of a journal record that lists changes to a multiset.
//!
//! For each change: the delta of each field from the change before, and then the delta of its count.

use spinney_base::{Result, error};

use super::run::Counted;
use crate::encoding::{put_delta, take_delta};

/// Appends some changes to a section.
pub fn encode_counts<const N: usize>(changes: &[Counted<N>], out: &mut Vec<u8>) {
    let mut last_item = [0; N];
    let mut last_count = 0;
    for change in changes {
        for (last, field) in last_item.iter_mut().zip(change.item) {
            put_delta(out, last, field);
        }
        put_delta(out, &mut last_count, change.count as u64);
    }
}

/// Appends a section's changes to `out`.
pub fn decode_counts<const N: usize>(mut bytes: &[u8], out: &mut Vec<Counted<N>>) -> Result<()> {
    let malformed = || {
        error::inconsistent(
            "a list of copies, times, keys, ids or rules in the journal is malformed",
        )
    };
    let mut item = [0; N];
    let mut count = 0;
    while !bytes.is_empty() {
        for field in item.iter_mut().chain([&mut count]) {
            take_delta(&mut bytes, field).ok_or_else(malformed)?;
        }
        out.push(Counted {
            item,
            count: count as i64,
        });
    }
    Ok(())
}
