//! The space that spools lie in: extents of memory up to a quota, and then of one file with no name.
//!
//! Freed extents are used again, so the file grows only to the most that is ever live at once.

use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use spinney_base::error::IoContext;
use spinney_base::{Array, Result};

use crate::disk::File;

/// Makes the file, once the first extent needs it.
pub type OpenFile = Box<dyn Fn() -> Result<Arc<dyn File>> + Send + Sync>;

/// Told how many more bytes were read or written. An error stops the work.
pub type OnTransfer = Box<dyn Fn(u64) -> Result<()> + Send + Sync>;

/// The sizes of a scratch space.
#[derive(Clone, Copy, Debug)]
pub struct ScratchSettings {
    /// The bytes in an extent: a power of two.
    pub extent_bytes: usize,
    /// The bytes that a reader or a writer moves at a time: a power of two, no more than an extent.
    pub buffer_bytes: usize,
    /// The bytes of extents that may lie in memory.
    pub memory_quota: usize,
}

/// A handle to a scratch space, with the working memory that one operation on it may use.
#[derive(Clone)]
pub struct Scratch {
    pub(super) space: Arc<Space>,
    /// The working memory, in bytes. The quota is beside it.
    pub memory: usize,
}

pub(super) struct Space {
    pub settings: ScratchSettings,
    /// The file's folder, for messages.
    folder: PathBuf,
    open_file: OpenFile,
    on_transfer: OnTransfer,
    state: Mutex<Allocation>,
}

#[derive(Default)]
struct Allocation {
    file: Option<Arc<dyn File>>,
    file_len: u64,
    free_offsets: Vec<u64>,
    /// The bytes of the extents in memory, the free ones included.
    memory_used: usize,
    free_memory: Vec<Array<u8>>,
}

/// A stretch of the space, which is freed when it is dropped.
pub(super) struct Extent {
    space: Arc<Space>,
    place: Place,
}

enum Place {
    Memory(Array<u8>),
    File { file: Arc<dyn File>, offset: u64 },
}

impl Scratch {
    /// A new, empty space. `open_file` makes its file in `folder`.
    pub fn new(
        settings: ScratchSettings,
        memory: usize,
        folder: PathBuf,
        open_file: OpenFile,
        on_transfer: OnTransfer,
    ) -> Scratch {
        debug_assert!(settings.extent_bytes.is_power_of_two());
        debug_assert!(settings.extent_bytes.is_multiple_of(settings.buffer_bytes));
        let space = Space {
            settings,
            folder,
            open_file,
            on_transfer,
            state: Mutex::default(),
        };
        Scratch {
            space: Arc::new(space),
            memory,
        }
    }

    /// The same space, for an operation with other working memory.
    pub fn with_memory(&self, memory: usize) -> Scratch {
        Scratch {
            space: self.space.clone(),
            memory,
        }
    }

    /// The bytes that a reader or a writer holds.
    pub fn buffer_bytes(&self) -> usize {
        self.space.settings.buffer_bytes
    }

    /// How many items of this type make a job for one thread.
    pub fn job_len<T>(&self) -> usize {
        (4 * self.buffer_bytes() / size_of::<T>()).max(1)
    }

    /// How many items of so many bytes an operation may hold at once. They take three quarters of its memory, and
    /// leave the rest to [`Scratch::fan_out`].
    pub fn held_len(&self, item_bytes: usize) -> usize {
        (self.memory / 4 * 3 / item_bytes).max(2)
    }

    /// The bytes that each of so many `streams` may collect in a buffer that grows. They take a third of its memory, since
    /// such a buffer is held twice for a moment, and another may be filled beside it.
    pub fn stream_bytes(&self, streams: usize) -> usize {
        self.memory / 3 / streams
    }

    /// How many spools an operation may write or read side by side, in a quarter of its memory.
    pub fn fan_out(&self) -> usize {
        (self.memory / (4 * self.buffer_bytes())).clamp(2, 1 << 12)
    }
}

impl Extent {
    /// A new extent of `len` bytes, which is a whole one unless it is a spool's last.
    pub fn new(space: &Arc<Space>, len: usize) -> Result<Extent> {
        debug_assert!(len <= space.settings.extent_bytes);
        Ok(Extent {
            place: space.allocate(len)?,
            space: space.clone(),
        })
    }

    pub fn write(&mut self, at: usize, bytes: &[u8]) -> Result<()> {
        match &mut self.place {
            Place::Memory(memory) => memory[at..at + bytes.len()].copy_from_slice(bytes),
            Place::File { file, offset } => file
                .write_all(bytes, *offset + at as u64)
                .io_context("write a scratch file in", &self.space.folder)?,
        }
        (self.space.on_transfer)(bytes.len() as u64)
    }

    pub fn read(&self, at: usize, bytes: &mut [u8]) -> Result<()> {
        match &self.place {
            Place::Memory(memory) => bytes.copy_from_slice(&memory[at..at + bytes.len()]),
            Place::File { file, offset } => file
                .read_exact(bytes, offset + at as u64)
                .io_context("read a scratch file in", &self.space.folder)?,
        }
        (self.space.on_transfer)(bytes.len() as u64)
    }
}

impl Space {
    fn allocate(&self, len: usize) -> Result<Place> {
        let mut state = self.state.lock();
        if len == self.settings.extent_bytes
            && let Some(memory) = state.free_memory.pop()
        {
            return Ok(Place::Memory(memory));
        }
        if state.memory_used + len <= self.settings.memory_quota {
            state.memory_used += len;
            return Ok(Place::Memory(Array::zeroed(len)));
        }
        let file = match &state.file {
            Some(file) => file.clone(),
            None => state.file.insert((self.open_file)()?).clone(),
        };
        let offset = state.free_offsets.pop().unwrap_or_else(|| {
            let end = state.file_len;
            state.file_len += self.settings.extent_bytes as u64;
            end
        });
        Ok(Place::File { file, offset })
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        let mut state = self.space.state.lock();
        match &mut self.place {
            Place::File { offset, .. } => state.free_offsets.push(*offset),
            Place::Memory(memory) if memory.len() == self.space.settings.extent_bytes => {
                state.free_memory.push(std::mem::take(memory));
            }
            Place::Memory(memory) => state.memory_used -= memory.len(),
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::disk::{Disk, OsDisk};

    /// A space in which a few hundred items cross every boundary.
    pub fn tiny_scratch(memory: usize) -> Scratch {
        let settings = ScratchSettings {
            extent_bytes: 256,
            buffer_bytes: 64,
            memory_quota: 1024,
        };
        let folder = std::env::temp_dir();
        let open = || Ok(OsDisk::VOLATILE.scratch(&std::env::temp_dir()).unwrap());
        Scratch::new(
            settings,
            memory,
            folder,
            Box::new(open),
            Box::new(|_| Ok(())),
        )
    }

    #[test]
    fn the_file_holds_only_what_passes_the_quota_and_is_live() {
        let space = tiny_scratch(0).space;
        for _ in 0..3 {
            let extents: Vec<_> = (0..10).map(|_| Extent::new(&space, 256).unwrap()).collect();
            drop(extents);
        }
        let state = space.state.lock();
        assert_eq!(state.memory_used, 1024);
        assert_eq!(state.file_len, 6 * 256);
    }
}
