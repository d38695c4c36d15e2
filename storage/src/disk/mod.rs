//! The file system: the traits that all file operations go through, their real implementation,
//! scratch files, and read-ahead.

mod folder_lock;
mod os;
mod read_ahead;
mod scratch_folder;
mod traits;
mod unnamed;
#[cfg(uring)]
mod uring;

pub(crate) use folder_lock::LOCK_FILE;
pub use os::OsDisk;
pub use read_ahead::ReadMode;
pub(crate) use read_ahead::{READS_IN_FLIGHT, ReadAhead};
pub(crate) use scratch_folder::ScratchFolder;
pub use traits::{Access, Disk, File, Lock, Mapping};
pub use unnamed::UnnamedDisk;
