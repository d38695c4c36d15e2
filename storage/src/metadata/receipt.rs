//! What a store remembers of a request that had an idempotency key, so that a repeat gets the first reply.

/// The record of one request. It has hashes alone, so it keeps no name that is erased.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Receipt {
    /// How many the store had issued before it.
    pub number: u64,
    /// The hash of the key.
    pub key: [u8; 16],
    /// The hash of the request, which a repeat must match.
    pub request: [u8; 16],
    /// The version that the request made.
    pub version: u64,
    /// The size of the store that the reply gave.
    pub bytes_on_disk: u64,
    /// The version's facts, encoded. They are here since a compaction may drop the version.
    pub(crate) facts: Vec<u8>,
}

/// The receipts that a store has issued, by which the catalog is checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IssuedReceipts {
    /// How many there have been.
    pub count: u64,
    /// The key of the newest, if there is one.
    pub last_key: Option<[u8; 16]>,
}

impl IssuedReceipts {
    /// The number of the oldest that is kept, if `kept` are.
    pub fn first_kept(self, kept: u64) -> u64 {
        self.count.saturating_sub(kept)
    }
}
