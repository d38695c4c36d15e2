//! Sealed (immutable) files, and the two checksummed containers that their bodies are built from:
//! blobs of bytes, and packed columns of integers. Mapped files share an allowance of resident bytes.

mod blob;
mod blob_writer;
mod column_page;
mod column_writer;
mod copied_pages;
mod mapped_file;
mod mapped_limit;
mod packed_column;
mod residency;
mod sealed;
mod sealed_writer;
mod trailer;
mod verified_pages;
mod windows;

pub use blob::Blob;
pub use blob_writer::BlobWriter;
pub use column_page::PAGE_VALUES;
pub use mapped_file::{MappedFile, admit_bytes};
pub use mapped_limit::{MappedLimit, limit_mapped_bytes, mapped_allowance};
pub use packed_column::PackedColumn;
pub use sealed::SealedFile;
pub use sealed_writer::SealedWriter;
