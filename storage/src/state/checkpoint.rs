//! A checkpoint: a sealed file that holds columns of state whole.

use std::sync::Arc;

use spinney_base::{Array, Result};

use super::base_column::BaseColumn;
use super::change_limit::ChangeLimit;
use super::paged_column::PagedColumn;
use crate::file::{PackedColumn, SealedFile};
use crate::folder::Folder;
use crate::metadata::{CheckpointFooter, FileRef, SealedKind};

/// An open checkpoint.
#[derive(Clone)]
pub struct Checkpoint {
    pub(crate) file: Arc<SealedFile>,
}

impl Checkpoint {
    /// Writes a new one.
    pub fn write(folder: &Folder, columns: &[Array<u32>]) -> Result<Checkpoint> {
        let mut writer = folder.create_sealed(SealedKind::Checkpoint)?;
        let mut places = Vec::new();
        for values in columns {
            let value = |i: usize| u64::from(values[i]);
            places.push(PackedColumn::write(&mut writer, values.len(), value)?);
        }
        let file = writer.seal(&CheckpointFooter { columns: places })?;
        Ok(Checkpoint { file })
    }

    /// Opens a published one.
    pub fn open(folder: &Folder, file: FileRef) -> Result<Checkpoint> {
        let file = folder.open_sealed(file)?;
        Ok(Checkpoint { file })
    }

    /// The file.
    pub fn identity(&self) -> FileRef {
        self.file.identity()
    }

    pub(crate) fn packed_columns(&self) -> Result<Vec<PackedColumn>> {
        let footer: CheckpointFooter = self.file.footer()?;
        footer
            .columns
            .into_iter()
            .map(|place| PackedColumn::open(&self.file, place))
            .collect()
    }

    /// The columns, which can be changed in memory without touching the file.
    pub fn columns<const N: usize>(&self) -> Result<[PagedColumn; N]> {
        self.paged_columns(None)
    }

    /// The columns, each of which holds no more of its changes in memory than the limit.
    pub fn limited_columns<const N: usize>(&self, limit: &ChangeLimit) -> Result<[PagedColumn; N]> {
        self.paged_columns(Some(limit))
    }

    fn paged_columns<const N: usize>(
        &self,
        limit: Option<&ChangeLimit>,
    ) -> Result<[PagedColumn; N]> {
        let columns: Vec<_> = self
            .packed_columns()?
            .into_iter()
            .map(|column| PagedColumn::backed_by(BaseColumn(Some(column)), limit))
            .collect();
        columns
            .try_into()
            .map_err(|_| self.file.damaged("it has the wrong number of columns"))
    }

    /// Checks every checksum.
    pub fn verify(&self) -> Result<()> {
        self.packed_columns()?
            .iter()
            .try_for_each(PackedColumn::verify)
    }
}
