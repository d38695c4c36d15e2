//! Writes a shard from encoded stripes.

use std::sync::Arc;

use spinney_base::Result;
use spinney_base::error::IoContext;

use super::encoder::StripeEncoder;
use super::reader::Shard;
use super::stripe::{EncodedStripes, IndexEntry};
use crate::disk::File;
use crate::file::{BlobWriter, SealedWriter};
use crate::folder::Folder;
use crate::metadata::{BlobRef, SealedKind, ShardFooter, ShardLayout};

/// The bytes of a spilled index that are copied back at a time.
const COPY_BYTES: usize = 1 << 16;

/// Where a new shard goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShardTarget {
    /// A file of the store.
    Store,
    /// A scratch file, which vanishes when dropped and is not worth compressing with zstd.
    Scratch,
}

/// The front of an index that outgrew its buffer, in a scratch file.
struct SpilledIndex {
    file: Arc<dyn File>,
    len: u64,
}

/// Writes a shard from stripes in key order.
pub struct ShardWriter<'a> {
    folder: &'a Folder,
    file: SealedWriter,
    layout: ShardLayout,
    target: ShardTarget,
    entries: u64,
    /// The index entries after the spilled ones.
    index: Vec<IndexEntry>,
    spilled: Option<SpilledIndex>,
}

impl<'a> ShardWriter<'a> {
    /// Starts a shard.
    pub fn new(folder: &'a Folder, layout: ShardLayout, target: ShardTarget) -> Result<Self> {
        let file = match target {
            ShardTarget::Store => folder.create_sealed(SealedKind::Shard)?,
            ShardTarget::Scratch => folder.scratch_sealed(SealedKind::Shard)?,
        };
        Ok(ShardWriter {
            folder,
            file,
            layout,
            target,
            entries: 0,
            index: Vec::new(),
            spilled: None,
        })
    }

    /// A maker of encoders for this shard, one for each thread.
    pub fn encoder_factory(&self) -> impl Fn() -> StripeEncoder + Sync + use<> {
        let layout = self.layout;
        let stripe_edges = self.folder.sizes.stripe_edges;
        let compress = self.target == ShardTarget::Store;
        move || StripeEncoder::new(layout, stripe_edges, compress)
    }

    /// Appends stripes whose keys follow all so far.
    pub fn append(&mut self, stripes: &EncodedStripes) -> Result<()> {
        let start = self.file.position();
        self.index
            .extend(stripes.index.iter().map(|entry| IndexEntry {
                first_key: entry.first_key,
                offset: start + entry.offset,
            }));
        self.entries += stripes.entries;
        if self.index.len() >= self.folder.sizes.index_entries {
            self.spill_index()?;
        }
        self.file.write(&stripes.bytes)
    }

    /// Moves the index to a scratch file, since memory must not grow with the edges.
    fn spill_index(&mut self) -> Result<()> {
        let spilled = match &mut self.spilled {
            Some(spilled) => spilled,
            none => none.insert(SpilledIndex {
                file: self.folder.scratch()?,
                len: 0,
            }),
        };
        let bytes: &[u8] = bytemuck::cast_slice(&self.index);
        spilled
            .file
            .write_all(bytes, spilled.len)
            .io_context("write in", self.folder.scratch_path())?;
        spilled.len += bytes.len() as u64;
        self.index.clear();
        Ok(())
    }

    /// Ends the shard and opens it.
    pub fn finish(mut self) -> Result<Arc<Shard>> {
        let footer = ShardFooter {
            layout: self.layout,
            entries: self.entries,
            index: self.write_index()?,
        };
        Shard::from_file(self.file.seal(&footer)?)
    }

    /// Appends the whole index, ending in an entry that says where the last stripe ends.
    fn write_index(&mut self) -> Result<BlobRef> {
        self.index.push(IndexEntry {
            first_key: u64::MAX,
            offset: self.file.position(),
        });
        let mut blob = BlobWriter::new(&mut self.file);
        if let Some(spilled) = &self.spilled {
            let mut buffer = vec![0; COPY_BYTES];
            for offset in (0..spilled.len).step_by(COPY_BYTES) {
                let piece = &mut buffer[..COPY_BYTES.min((spilled.len - offset) as usize)];
                spilled
                    .file
                    .read_exact(piece, offset)
                    .io_context("read in", self.folder.scratch_path())?;
                blob.write(piece)?;
            }
        }
        blob.write(bytemuck::cast_slice(&self.index))?;
        blob.finish()
    }
}
