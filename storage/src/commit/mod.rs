//! Making versions durable: a writer appends to the journal, syncs, and publishes a manifest. The
//! protocol is in `docs/durability.md`.

mod backup;
mod catalog;
mod journal;
mod new_store;
mod publication;
mod publish;
mod receipts;

pub use backup::{Backup, back_up};
pub use catalog::{Catalog, log_digest};
pub use journal::{JOURNAL_START, Journal, JournalRecord, JournalWriter};
pub use new_store::NewStore;
pub use publication::Publication;
pub use publish::{begin_writing, discard_unpublished, publish, read_manifest};
pub use receipts::{KeyedRequest, for_each_receipt};
