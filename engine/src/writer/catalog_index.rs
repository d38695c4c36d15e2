//! The writer's use of the catalog: it is opened when first needed, and then told of each commit.

use std::sync::Arc;

use spinney_base::{ErrorKind, Result, error};
use spinney_storage::commit::{Catalog, Journal};
use spinney_storage::metadata::{LogPosition, Manifest, Receipt};

use crate::runtime::Context;

pub struct CatalogIndex {
    context: Arc<Context>,
    /// While it is open it has all that is published.
    catalog: Option<Catalog>,
    /// What the next commit adds.
    staged_logs: Vec<LogPosition>,
    staged_receipts: Vec<Receipt>,
}

impl CatalogIndex {
    pub fn new(context: &Arc<Context>) -> CatalogIndex {
        CatalogIndex {
            context: context.clone(),
            catalog: None,
            staged_logs: Vec::new(),
            staged_receipts: Vec::new(),
        }
    }

    fn open(&mut self, published: &Manifest) -> Result<&mut Catalog> {
        let folder = &self.context.folder;
        let catalog = match self.catalog.take() {
            Some(catalog) => catalog,
            None => {
                let journal = Journal::open(folder, published)?;
                Catalog::open(
                    folder.path(),
                    published,
                    &journal,
                    self.context.tuning().kept_receipts,
                )?
            }
        };
        Ok(self.catalog.insert(catalog))
    }

    /// Every log's published position. They come from the journal if that is quicker to scan than the catalog is to
    /// open, or if this process cannot open one.
    pub fn logs(&mut self, published: &Manifest) -> Result<Vec<LogPosition>> {
        let is_short = published.newest - published.oldest < self.context.tuning().catalog_versions;
        if self.catalog.is_none() && (is_short || !Catalog::is_usable()) {
            return Catalog::logs_in_journal(
                published,
                &Journal::open(&self.context.folder, published)?,
            );
        }
        self.open(published)?.logs()
    }

    /// The receipt that has a key, whether it is staged or published.
    pub fn receipt(&mut self, published: &Manifest, key: [u8; 16]) -> Result<Option<Receipt>> {
        if let Some(staged) = self.staged_receipts.iter().find(|staged| staged.key == key) {
            return Ok(Some(staged.clone()));
        }
        if self.catalog.is_none() && !Catalog::is_usable() {
            let message = "idempotency keys cannot be looked up in a process that was forked from a writer; serve from a new process";
            return Err(error::new(ErrorKind::Io, message));
        }
        let folder = self.context.folder.clone();
        let found =
            (self.open(published)?).receipt(key, published, || Journal::open(&folder, published));
        found.inspect_err(|_| self.catalog = None)
    }

    pub fn stage_log(&mut self, position: LogPosition) {
        self.staged_logs.pop_if(|last| last.path == position.path);
        self.staged_logs.push(position);
    }

    pub fn stage_receipt(&mut self, receipt: Receipt) {
        self.staged_receipts.push(receipt);
    }

    /// Takes in what was staged, now that `published` has it.
    pub fn committed(&mut self, published: &Manifest) {
        // The commit stands whatever happens here. A catalog that fails is opened again, and catches up from the journal.
        (self.catalog).take_if(|catalog| {
            catalog
                .add_commit(published, &self.staged_logs, &self.staged_receipts)
                .is_err()
        });
        self.staged_logs.clear();
        self.staged_receipts.clear();
    }

    /// Writes the catalog out and closes it, if it is open.
    pub fn close(&mut self) -> Result<()> {
        self.catalog.take().map_or(Ok(()), Catalog::close)
    }
}
