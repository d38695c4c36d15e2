//! Looks up many names or vertices at once.
//!
//! One look-up is a chain of reads that each miss the cache. So a few dozen take each step together, and
//! prefetch the next.

use std::ops::Range;

use spinney_base::parallel::filter_map;
use spinney_base::{NONE, Result, StateColumn};

use super::vertex_names::VertexNames;
use crate::encoding::hash_text;

/// The look-ups that take their steps together.
const NAMES_AT_ONCE: usize = 64;

impl VertexNames {
    /// Sets each of `vertices` to the vertex with that name, or to [`NONE`].
    pub fn find_all(&self, names: &[&str], vertices: &mut [u32]) -> Result<()> {
        let chunks = names.chunks(NAMES_AT_ONCE);
        for (names, vertices) in chunks.zip(vertices.chunks_mut(NAMES_AT_ONCE)) {
            let hashes = Vec::from_iter(names.iter().map(|name| hash_text(name)));
            self.base.find_all(names, &hashes, vertices)?;
            if let Some(placement) = &self.placement {
                placement.vertices.prefetch_all(vertices);
                for entry in vertices.iter_mut() {
                    *entry = self.vertex(*entry)?;
                }
            }
            if self.count() > self.sorted() {
                self.find_all_added(names, &hashes, vertices)?;
            }
        }
        Ok(())
    }

    /// Looks for the names that are still missing among the added ones.
    fn find_all_added(&self, names: &[&str], hashes: &[u64], vertices: &mut [u32]) -> Result<()> {
        let missing = Vec::from_iter((0..names.len()).filter(|&i| vertices[i] == NONE));
        let missing_hashes = Vec::from_iter(missing.iter().map(|&i| hashes[i]));
        self.recent.prefetch_all(&missing_hashes);
        for added in &self.added {
            added.file.text.prefetch_searches(&missing_hashes)?;
        }
        for i in missing {
            vertices[i] = self.find_added(names[i], hashes[i])?.unwrap_or(NONE);
        }
        Ok(())
    }

    /// Starts loading the entries of some vertices.
    pub fn prefetch_entries(&self, vertices: &[u32]) {
        if let Some(placement) = &self.placement {
            placement.entries.prefetch_all(vertices);
        }
    }

    /// Copies of the names of some vertices. They are read in stored order, and can be sorted afterwards without
    /// making more of a mapped file resident.
    pub fn copies_of(&self, vertices: &[u32]) -> Result<Vec<String>> {
        let entries = filter_map(vertices, |v| self.entry(v).map(Some))?;
        let mut in_order: Vec<(u32, usize)> = entries.into_iter().zip(0..).collect();
        in_order.sort_unstable();
        let copy = |(entry, place)| Ok(Some((place, self.entry_name(entry)?.to_string())));
        let mut copies = vec![String::new(); vertices.len()];
        for (place, name) in filter_map(&in_order, copy)? {
            copies[place] = name;
        }
        Ok(copies)
    }

    /// Starts loading the names of some vertices.
    pub fn prefetch_names(&self, vertices: &[u32]) -> Result<()> {
        self.prefetch_entries(vertices);
        let entries: Result<Vec<u32>> = vertices.iter().map(|&v| self.entry(v)).collect();
        let entries = entries?;
        self.base.prefetch_names(&entries)?;
        for added in &self.added {
            (added.file.text).prefetch_strings(&within(&entries, added.vertices.clone()))?;
        }
        let recent = within(&entries, self.in_files..self.count());
        self.recent.prefetch_strings(&recent);
        Ok(())
    }
}

/// Those of the indexes that lie in a range, counted from its start.
pub(super) fn within(indexes: &[u32], range: Range<u32>) -> Vec<u32> {
    let inside = indexes.iter().filter(|index| range.contains(index));
    inside.map(|index| index - range.start).collect()
}
