//! Which store a manifest belongs to, so that a backup replaces only an earlier copy of the same store.

use spinney_base::{ErrorKind, Result, error};

/// What a store is to the others that have its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The one that is written to.
    Original,
    /// A copy that no writer has changed.
    Backup,
    /// A store of format 1 or 2. Those record no id, so the manifest's checksum stands in for one.
    OlderFormat,
}

/// The store that another one goes on from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parent {
    /// Its id.
    pub id: u64,
    /// The last version that the two have in common.
    pub version: u64,
}

/// A store's identity and descent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lineage {
    /// A random number that the store shares with its backups.
    pub id: u64,
    /// Whether it is one of those backups.
    pub role: Role,
    /// The backup that it was restored from, or the store of an older format that it was.
    pub parent: Option<Parent>,
}

impl Lineage {
    /// The lineage of a new store.
    pub fn fresh() -> Result<Lineage> {
        let id = getrandom::u64().map_err(|cause| {
            error::new(
                ErrorKind::Io,
                format_args!("cannot draw the store's id: {cause}"),
            )
        })?;
        Ok(Lineage {
            id,
            role: Role::Original,
            parent: None,
        })
    }

    /// The lineage once a writer has changed a store whose newest version was `version`. A backup
    /// becomes a store of its own, since its later versions need not be its original's.
    pub fn once_written(self, version: u64) -> Result<Lineage> {
        if self.role == Role::Original {
            return Ok(self);
        }
        Ok(Lineage {
            parent: Some(Parent {
                id: self.id,
                version,
            }),
            ..Lineage::fresh()?
        })
    }

    /// Whether this store has been through `version` of the store with that id.
    pub fn goes_on_from(&self, id: u64, version: u64) -> bool {
        let is_parent = |parent: Parent| parent.id == id && version <= parent.version;
        self.id == id || self.parent.is_some_and(is_parent)
    }
}
