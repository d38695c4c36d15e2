//! A disk in memory that keeps what was written apart from what was synced, for files and for folder
//! entries alike. It can fail any one call, shorten reads and writes, and say what a power cut at any
//! step could have left.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;
use parking_lot::{Mutex, MutexGuard};
use spinney_storage::disk::{Access, Disk, File, Lock, Mapping};

#[derive(Clone)]
enum Edit {
    Write(usize, Vec<u8>),
    Truncate(usize),
}

impl Edit {
    fn apply(&self, data: &mut Vec<u8>) {
        match self {
            Edit::Truncate(len) => data.resize(*len, 0),
            Edit::Write(at, bytes) => {
                data.resize(data.len().max(at + bytes.len()), 0);
                data[*at..at + bytes.len()].copy_from_slice(bytes);
            }
        }
    }
}

#[derive(Clone, Default)]
struct Inode {
    data: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Edit>,
}

#[derive(Clone, Copy, PartialEq)]
enum Node {
    Folder,
    File(usize),
}

type Entries = BTreeMap<PathBuf, Node>;
/// Entries that change together or not at all.
type Relink = Vec<(PathBuf, Option<Node>)>;

fn relink(entries: &mut Entries, changes: &Relink) {
    for (path, node) in changes {
        entries.remove(path);
        entries.extend(node.map(|node| (path.clone(), node)));
    }
}

/// The whole disk at one instant.
#[derive(Clone, Default)]
pub struct Image {
    inodes: Vec<Arc<Inode>>,
    entries: Entries,
    durable: Entries,
    unsynced: Vec<Relink>,
}

impl Image {
    /// The disk after the power comes back. Each unsynced change is kept, lost or torn on its own.
    pub fn after_power_cut(&self, rng: &mut Rng) -> SimDisk {
        let [keep_entry, keep_write] = [(); 2].map(|()| [0.0, 0.5, 0.5, 1.0][rng.usize(..4)]);
        let mut entries = self.durable.clone();
        self.unsynced
            .iter()
            .filter(|_| rng.f64() < keep_entry)
            .for_each(|changes| relink(&mut entries, changes));
        // What is in a folder is lost with it.
        let folders = entries.clone();
        entries.retain(|path, node| {
            *node == Node::Folder || folders.contains_key(path.parent().unwrap())
        });
        let survivor = |inode: &Arc<Inode>| {
            if inode.unsynced.is_empty() && inode.data == inode.durable {
                return inode.clone();
            }
            let mut data = inode.durable.clone();
            for mut edit in inode.unsynced.iter().cloned() {
                if let Edit::Write(_, bytes) = &mut edit
                    && rng.u32(..4) == 0
                {
                    let tear = rng.usize(..=bytes.len());
                    bytes[tear..].fill(rng.u8(..2) * 0xA5);
                }
                if rng.f64() < keep_write {
                    edit.apply(&mut data);
                }
            }
            Arc::new(Inode {
                durable: data.clone(),
                data,
                unsynced: Vec::new(),
            })
        };
        let image = Image {
            inodes: self.inodes.iter().map(survivor).collect(),
            durable: entries.clone(),
            entries,
            unsynced: Vec::new(),
        };
        SimDisk(Arc::new(Mutex::new(State {
            image,
            ..State::default()
        })))
    }

    fn change(&mut self, changes: Relink) {
        relink(&mut self.entries, &changes);
        self.unsynced.push(changes);
    }

    fn edit(&mut self, inode: usize, edit: Edit) {
        let inode = Arc::make_mut(&mut self.inodes[inode]);
        edit.apply(&mut inode.data);
        inode.unsynced.push(edit);
    }
}

#[derive(Default)]
pub struct State {
    pub image: Image,
    locked: BTreeSet<PathBuf>,
    /// The name of every call so far.
    pub calls: Vec<&'static str>,
    /// The call that fails.
    pub failing: Option<usize>,
    /// The most bytes in one read or write.
    pub short: Option<usize>,
    /// Whether every file claims to have another link.
    pub is_linked: bool,
    /// What the test has been told is durable.
    pub acknowledged: usize,
    /// If kept, the disk before each call that changes it, with `acknowledged` at that time.
    pub history: Option<Vec<(Image, usize)>>,
}

#[derive(Clone, Default)]
pub struct SimDisk(Arc<Mutex<State>>);

impl SimDisk {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }

    /// A disk that durably holds the files of a real folder at `path`.
    pub fn holding(real: &Path, path: &Path) -> SimDisk {
        let disk = SimDisk::default();
        disk.create_folder(path).unwrap();
        for entry in real.read_dir().unwrap().map(Result::unwrap) {
            let file = disk
                .open(&path.join(entry.file_name()), Access::Create)
                .unwrap();
            file.write_all(&std::fs::read(entry.path()).unwrap(), 0)
                .unwrap();
            file.sync().unwrap();
        }
        disk.sync_folder(path).unwrap();
        disk.sync_folder(path.parent().unwrap()).unwrap();
        disk
    }

    fn call(&self, name: &'static str, changes: bool) -> io::Result<MutexGuard<'_, State>> {
        let mut guard = self.state();
        let state = &mut *guard;
        if let Some(history) = state.history.as_mut().filter(|_| changes) {
            history.push((state.image.clone(), state.acknowledged));
        }
        state.calls.push(name);
        if state.failing == Some(state.calls.len() - 1) {
            Err(ErrorKind::StorageFull.into())
        } else {
            Ok(guard)
        }
    }

    fn new_file(&self, image: &mut Image) -> (usize, Arc<dyn File>) {
        image.inodes.push(Arc::default());
        (
            image.inodes.len() - 1,
            Arc::new(SimFile(self.clone(), image.inodes.len() - 1, true)),
        )
    }
}

impl Disk for SimDisk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Arc<dyn File>> {
        let image = &mut self.call("open", access == Access::Create)?.image;
        match (image.entries.get(path).copied(), access) {
            (Some(Node::File(inode)), _) => {
                if access == Access::Create {
                    image.edit(inode, Edit::Truncate(0));
                }
                Ok(Arc::new(SimFile(self.clone(), inode, true)))
            }
            (None, Access::Create) => {
                let (inode, file) = self.new_file(image);
                image.change(vec![(path.into(), Some(Node::File(inode)))]);
                Ok(file)
            }
            _ => Err(ErrorKind::NotFound.into()),
        }
    }

    fn scratch(&self, _: &Path) -> io::Result<Arc<dyn File>> {
        let inode = self.new_file(&mut self.call("scratch", false)?.image).0;
        Ok(Arc::new(SimFile(self.clone(), inode, false)))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let image = &mut self.call("rename", true)?.image;
        let node = *image.entries.get(from).ok_or(ErrorKind::NotFound)?;
        image.change(vec![(from.into(), None), (to.into(), Some(node))]);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let image = &mut self.call("remove", true)?.image;
        image.entries.get(path).ok_or(ErrorKind::NotFound)?;
        image.change(vec![(path.into(), None)]);
        Ok(())
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        let image = &mut self.call("create folder", true)?.image;
        if image.entries.contains_key(path) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        image.change(vec![(path.into(), Some(Node::Folder))]);
        Ok(())
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        self.remove(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        let entries = &self.call("list", false)?.image.entries;
        entries.get(path).ok_or(ErrorKind::NotFound)?;
        Ok(entries
            .keys()
            .filter(|entry| entry.parent() == Some(path))
            .map(|entry| entry.file_name().unwrap().to_str().unwrap().into())
            .collect())
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        let Image {
            durable, unsynced, ..
        } = &mut self.call("sync folder", true)?.image;
        unsynced
            .extract_if(.., |changes| changes[0].0.parent() == Some(path))
            .for_each(|changes| relink(durable, &changes));
        Ok(())
    }

    fn is_shared(&self, _: &Path) -> io::Result<bool> {
        Ok(self.call("read links", false)?.is_linked)
    }

    fn lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        struct Held(SimDisk, PathBuf);
        impl Drop for Held {
            fn drop(&mut self) {
                self.0.state().locked.remove(&self.1);
            }
        }
        let free = self.call("lock", false)?.locked.insert(path.into());
        Ok(free.then(|| Box::new(Held(self.clone(), path.into())) as Lock))
    }
}

/// A disk, an inode, and whether the file has a name.
struct SimFile(SimDisk, usize, bool);

impl File for SimFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let state = self.0.call("read", false)?;
        let rest = state.image.inodes[self.1]
            .data
            .get(offset as usize..)
            .unwrap_or(&[]);
        let count = rest
            .len()
            .min(buffer.len())
            .min(state.short.unwrap_or(usize::MAX));
        buffer[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let mut state = self.0.call("write", self.2)?;
        let count = bytes.len().min(state.short.unwrap_or(usize::MAX));
        state
            .image
            .edit(self.1, Edit::Write(offset as usize, bytes[..count].into()));
        Ok(count)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.0.call("size", false)?.image.inodes[self.1].data.len() as u64)
    }

    fn truncate(&self, len: u64) -> io::Result<()> {
        self.0
            .call("truncate", true)?
            .image
            .edit(self.1, Edit::Truncate(len as usize));
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        // As on Linux, a failed sync forgets that the data still needs writing.
        let outcome = self.0.call("sync", true).map(drop);
        let mut state = self.0.state();
        let Inode {
            durable, unsynced, ..
        } = Arc::make_mut(&mut state.image.inodes[self.1]);
        unsynced
            .drain(..)
            .filter(|_| outcome.is_ok())
            .for_each(|edit| edit.apply(durable));
        outcome
    }

    fn map(&self, len: u64) -> io::Result<Mapping> {
        Ok(Box::new(
            self.0.call("map", false)?.image.inodes[self.1].data[..len as usize].to_vec(),
        ))
    }
}
