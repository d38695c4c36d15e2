//! Finds the ids that two of a command's files give records with no key in common. Those are likely two records, of
//! tables that each count from 1.
//!
//! Memory is bounded, so of many ids only those with the smallest hashes are followed. That is the same choice in each file.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashMap;
use parking_lot::Mutex;
use spinney_base::{Name, Result};
use spinney_storage::hash_key;

use crate::runtime::Context;

const MOST_IDS: usize = 20_000;
/// A record with more keys than this in one file is not doubted.
const MOST_KEYS: usize = 16;
/// Longer ids are not followed.
const LONGEST_ID: usize = 200;

/// What the files have said of one id.
#[derive(Default)]
struct Record {
    id: String,
    /// The last file that had it.
    file: usize,
    /// The hashes of its keys in that file, and in earlier ones. `None` if it was in no earlier one.
    keys: Vec<u64>,
    earlier_keys: Option<Vec<u64>>,
    was_in_doubt: bool,
}

impl Record {
    fn is_in_doubt(&self) -> bool {
        let shares_none = |earlier: &Vec<u64>| {
            earlier.len().max(self.keys.len()) < MOST_KEYS
                && !self.keys.iter().any(|key| earlier.contains(key))
        };
        self.was_in_doubt || self.earlier_keys.as_ref().is_some_and(shares_none)
    }
}

#[derive(Default)]
pub struct SharedIds {
    /// Only hashes with this many leading zeros are followed.
    zeros: AtomicU32,
    records: Mutex<HashMap<u64, Record>>,
}

fn hash(name: Name<'_>) -> u64 {
    name.with_text(|text| hash_key(text.as_bytes())[0])
}

impl SharedIds {
    /// Notes that a file, counted in the order of reading, has a record and perhaps one of its keys.
    #[inline]
    pub fn add(&self, file: usize, id: Name<'_>, key: Option<Name<'_>>) {
        let id_hash = hash(id);
        if id_hash.leading_zeros() < self.zeros.load(Relaxed) || id.with_text(str::len) > LONGEST_ID
        {
            return;
        }
        let mut records = self.records.lock();
        let record = records.entry(id_hash).or_insert_with(|| Record {
            id: id.to_string(),
            file,
            ..Record::default()
        });
        if record.file != file {
            record.was_in_doubt = record.is_in_doubt();
            let earlier = record.earlier_keys.get_or_insert_default();
            earlier.append(&mut record.keys);
            earlier.truncate(MOST_KEYS);
            record.file = file;
        }
        if record.keys.len() < MOST_KEYS {
            record.keys.extend(key.map(hash));
        }
        if records.len() > MOST_IDS {
            let zeros = self.zeros.fetch_add(1, Relaxed) + 1;
            records.retain(|id_hash, _| id_hash.leading_zeros() >= zeros);
        }
    }

    /// Warns of such ids, if there are any.
    pub fn warn(&self, context: &Context) -> Result<()> {
        let records = self.records.lock();
        let in_doubt = records.values().filter(|record| record.is_in_doubt());
        let Some(id) = in_doubt.map(|record| Name::new(&record.id)).min() else {
            return Ok(());
        };
        context.warn(format_args!(
            "two files have the id `{id}` with no key in common, and it is read as one record; \
             if each file has ids of its own, name each with <--dataset>"
        ))
    }
}
