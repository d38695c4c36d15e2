//! Warns of the removed names that a compaction cannot erase, since a tag keeps them.

use std::sync::Arc;

use spinney_base::Result;
use spinney_storage::metadata::Manifest;
use spinney_storage::names::VertexNames;
use spinney_storage::state::VertexSet;

use crate::runtime::Context;
use crate::version::Version;

/// The vertices that a version has.
struct Members {
    generation: u64,
    names: VertexNames,
    removed: VertexSet,
}

impl Members {
    fn open(context: &Arc<Context>, manifest: &Manifest, version: u64) -> Result<Members> {
        let version = Version::open(context, manifest, version)?;
        Ok(Members {
            generation: version.generation.number,
            names: version.names()?,
            removed: version.removed()?,
        })
    }

    fn has(&self, v: u32) -> Result<bool> {
        Ok(v < self.names.count() && !self.removed.contains(v)?)
    }

    /// Whether it has the name of another version's vertex.
    fn shares(&self, other: &Members, v: u32) -> Result<bool> {
        if self.generation == other.generation {
            return self.has(v);
        }
        let own = self.names.find(other.names.name(v)?)?;
        own.map_or(Ok(false), |own| self.has(own))
    }

    /// The number of its names that none of some other versions has.
    fn count_only_here(&self, others: &[Members; 2]) -> Result<u64> {
        let mut count = 0;
        let mut note = |v: u32| -> Result<()> {
            let [first, second] = others;
            count += u64::from(self.has(v)? && !first.shares(self, v)? && !second.shares(self, v)?);
            Ok(())
        };
        match others
            .iter()
            .find(|other| other.generation == self.generation)
        {
            Some(other) => other.removed.iter().try_for_each(|v| note(v?))?,
            // In name order, the look-ups go through the others' names from front to back.
            None => {
                (0..self.names.count()).try_for_each(|entry| note(self.names.vertex(entry)?))?
            }
        }
        Ok(count)
    }
}

/// Warns of each tag before `oldest` that keeps a name which neither that version nor the newest has.
pub fn warn_of_tags(context: &Arc<Context>, manifest: &Manifest, oldest: u64) -> Result<()> {
    let open = |version: u64| Members::open(context, manifest, version);
    for (tag, &tagged) in manifest.tags.iter().filter(|&(_, &tagged)| tagged < oldest) {
        let count = open(tagged)?.count_only_here(&[open(manifest.newest)?, open(oldest)?])?;
        if count > 0 {
            context.warn(format_args!(
                "removed names that the tag `{tag}` keeps in the store: {count}; \
                 to erase them, delete the tag and compact again"
            ))?;
        }
    }
    Ok(())
}
