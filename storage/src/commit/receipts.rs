//! Makes receipts, and writes and reads the journal's sections of them.

use std::path::Path;

use spinney_base::{Result, error};
use twox_hash::XxHash3_128;

use super::journal::Journal;
use crate::format;
use crate::metadata::{IssuedReceipts, Manifest, Receipt, Section, VersionFacts};

/// The hashes of a request and of its idempotency key.
#[derive(Clone, Copy)]
pub struct KeyedRequest {
    /// As in [`Receipt::key`].
    pub key: [u8; 16],
    /// As in [`Receipt::request`].
    pub request: [u8; 16],
}

impl KeyedRequest {
    /// `settings` are all that the request says beside its body and its key.
    pub fn new(key: &[u8], settings: &[u8], body: &[u8]) -> KeyedRequest {
        let [key, settings, body] =
            [key, settings, body].map(|part| XxHash3_128::oneshot(part).to_le_bytes());
        let request = XxHash3_128::oneshot([settings, body].as_flattened()).to_le_bytes();
        KeyedRequest { key, request }
    }

    /// Issues its receipt for the manifest's newest version, which has these facts.
    pub fn issue(
        self,
        manifest: &mut Manifest,
        facts: &VersionFacts,
        bytes_on_disk: u64,
    ) -> Result<Receipt> {
        let number = manifest.receipts.count;
        manifest.receipts = IssuedReceipts {
            count: number + 1,
            last_key: Some(self.key),
        };
        Ok(Receipt {
            number,
            key: self.key,
            request: self.request,
            version: manifest.newest,
            bytes_on_disk,
            facts: format::encode(facts)?,
        })
    }
}

impl Receipt {
    /// The facts of its version.
    pub fn facts(&self) -> Result<VersionFacts> {
        format::decode(&self.facts, Path::new("a receipt"))
    }

    /// Appends it to a section.
    pub fn append_to(&self, section: Vec<u8>) -> Result<Vec<u8>> {
        format::append_receipt(self, section).map_err(error::inconsistent)
    }
}

/// The receipt at the start of some bytes, which are moved past it.
pub(super) fn take_receipt(bytes: &mut &[u8]) -> Result<Receipt> {
    let (receipt, rest) = format::take_receipt(bytes)
        .map_err(|_| error::inconsistent("a receipt does not decode"))?;
    *bytes = rest;
    Ok(receipt)
}

/// Passes on, in order, those of the newest `kept` receipts that are in the journal's records from `start` on.
pub fn for_each_receipt(
    manifest: &Manifest,
    journal: &Journal,
    start: u64,
    kept: u64,
    mut each: impl FnMut(Receipt) -> Result<()>,
) -> Result<()> {
    if manifest.receipts.count == 0 {
        return Ok(());
    }
    for record in journal.records(start, manifest.newest) {
        let mut section = record?.section(Section::Receipts)?;
        while !section.is_empty() {
            let receipt = take_receipt(&mut section)?;
            if receipt.number >= manifest.receipts.first_kept(kept) {
                each(receipt)?;
            }
        }
    }
    Ok(())
}
