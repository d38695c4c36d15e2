//! Finds the vertices whose names can be erased: those that no kept version has.

use std::sync::Arc;

use spinney_base::Result;
use spinney_storage::commit::Journal;
use spinney_storage::metadata::{Manifest, Section};
use spinney_storage::state::decode_flips;

use crate::runtime::{Budget, Context};
use crate::version::Version;

/// A bit for each vertex of the oldest kept version. Any later vertex is in the version that added it.
pub struct Erasable(Vec<u64>);

impl Erasable {
    /// The vertices that are in no version from `oldest` on and in no tagged one, if there are any. It
    /// warns of each tag that keeps a name which would be erased without it.
    pub fn find(
        context: &Arc<Context>,
        manifest: &Manifest,
        oldest: u64,
        budget: Budget,
    ) -> Result<Option<Erasable>> {
        let first = Version::open(context, manifest, oldest)?;
        let words = first.facts.vertices.div_ceil(u64::BITS);
        budget.require_bytes(
            16 * u64::from(words),
            "two bits for each vertex, to erase names",
        )?;
        let mut erasable = Erasable(vec![0; words as usize]);
        for v in first.removed()?.iter() {
            erasable.set(v?, true);
        }
        // A vertex that a later version removes or brings back is in that one or the one before.
        let journal = Journal::open(&context.folder, manifest)?;
        for record in journal.records(first.offset, manifest.newest) {
            let record = record?;
            if record.version() > oldest {
                decode_flips(record.section(Section::Removed)?, u32::MAX, |v| {
                    erasable.set(v, false);
                    Ok(())
                })?;
            }
        }
        // Two tags may keep one name, and each is warned of.
        let mut kept = Erasable(vec![0; words as usize]);
        for (tag, &tagged) in manifest.tags.iter().filter(|&(_, &tagged)| tagged < oldest) {
            let version = Version::open(context, manifest, tagged)?;
            let removed = version.removed()?;
            let mut count = 0;
            for v in 0..version.facts.vertices {
                if erasable.contains(v) && !removed.contains(v)? {
                    kept.set(v, true);
                    count += 1;
                }
            }
            if count > 0 {
                context.warn(format_args!(
                    "removed names that the tag `{tag}` keeps in the store: {count}; \
                     to erase them, delete the tag and compact again"
                ));
            }
        }
        for (word, kept) in erasable.0.iter_mut().zip(kept.0) {
            *word &= !kept;
        }
        Ok(erasable.0.iter().any(|&word| word != 0).then_some(erasable))
    }

    fn set(&mut self, v: u32, is_erasable: bool) {
        if let Some(word) = self.0.get_mut((v / u64::BITS) as usize) {
            *word &= !(1 << (v % u64::BITS));
            *word |= u64::from(is_erasable) << (v % u64::BITS);
        }
    }

    #[inline]
    pub fn contains(&self, v: u32) -> bool {
        let word = self.0.get((v / u64::BITS) as usize);
        word.is_some_and(|word| word >> (v % u64::BITS) & 1 == 1)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> u64 {
        size_of_val(&self.0[..]) as u64
    }
}
