//! Which indexes are a snapshot's vertices, which of those are keys, and the way between an index and a name.

use spinney_base::key_kinds::cleaned_key;
use spinney_base::records::{KEY_MARK, unmarked};
use spinney_base::{NONE, Name, Result};
use spinney_storage::scratch::{Scratch, Spool};

use super::view::Snapshot;

impl Snapshot {
    /// Whether an index is that of one of its vertices.
    #[inline]
    pub(super) fn has(&self, v: u32) -> Result<bool> {
        Ok(v < self.vertices() && (self.facts().removed == 0 || !self.removed()?.contains(v)?))
    }

    /// Whether it is a graph of records and keys.
    pub(super) fn has_keys(&self) -> bool {
        self.facts().keys.is_some()
    }

    #[inline]
    pub(super) fn is_key(&self, v: u32) -> Result<bool> {
        Ok(self.has_keys() && self.names()?.is_key(v)?)
    }

    /// Whether an index is that of a vertex that counts and labels speak of: any but a key.
    #[inline]
    pub(super) fn counts(&self, v: u32) -> Result<bool> {
        Ok(self.has(v)? && !self.is_key(v)?)
    }

    /// A kept name as users see it.
    #[inline]
    pub(super) fn shown<'a>(&self, name: Name<'a>) -> Name<'a> {
        if self.has_keys() {
            unmarked(name)
        } else {
            name
        }
    }

    /// A vertex's name as users see it.
    pub(super) fn name(&self, v: u32) -> Result<Name<'_>> {
        Ok(self.shown(self.names()?.name(v)?))
    }

    /// The vertex with this name. Of a record and a key that are spelled alike, it is the record.
    #[inline]
    pub(super) fn find(&self, name: &str) -> Result<Option<u32>> {
        if !self.has_keys() {
            return self.find_kept(Name::new(name));
        }
        match self.find_kept(Name::new(name))? {
            Some(record) if !name.starts_with(KEY_MARK) => Ok(Some(record)),
            _ => match cleaned_key(&self.stored().columns.kinds, name) {
                Some(key) => self.find_kept(Name::new(&format!("{KEY_MARK}{key}"))),
                None => Ok(None),
            },
        }
    }

    /// The vertex with a name as the store keeps it, where a key's starts with [`KEY_MARK`].
    #[inline]
    pub(super) fn find_kept(&self, name: Name<'_>) -> Result<Option<u32>> {
        match self.names()?.find(name)? {
            Some(v) if self.has(v)? => Ok(Some(v)),
            _ => Ok(None),
        }
    }

    /// A column by vertex, with [`NONE`] for each vertex that has no row and then up to `len`.
    pub(super) fn where_present(
        &self,
        scratch: &Scratch,
        column: Spool<u32>,
        len: u32,
    ) -> Result<Spool<u32>> {
        if !self.hides_vertices() && len == self.vertices() {
            return Ok(column);
        }
        let mut masked = scratch.writer();
        column
            .for_each(|v, value| masked.push(if self.shows(v as u32)? { value } else { NONE }))?;
        for _ in self.vertices()..len {
            masked.push(NONE)?;
        }
        masked.finish()
    }

    /// A column by vertex, with [`NONE`] for each key.
    pub(super) fn without_keys(&self, column: Spool<u32>) -> Result<Spool<u32>> {
        if !self.has_keys() {
            return Ok(column);
        }
        column.map(|v, value| Ok(if self.is_key(v as u32)? { NONE } else { value }))
    }
}
