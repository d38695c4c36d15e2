//! Finds the vertices whose names can be erased: those that no kept version of their generation has.

use std::sync::Arc;

use spinney_base::Result;
use spinney_storage::commit::Journal;
use spinney_storage::hash_key;
use spinney_storage::metadata::{Generation, Manifest, Section};
use spinney_storage::state::decode_flips;

use crate::runtime::{Context, MemoryPool, Reservation};
use crate::version::Version;

/// A bit for each vertex of a generation's last kept version.
pub struct Erasable {
    words: Vec<u64>,
    memory: Reservation,
    /// Any name that was added after it can go too.
    pub last_version: Version,
}

impl Erasable {
    /// The vertices of a generation that are in no version from `oldest` on and in no tagged one, unless
    /// its files have no name to lose.
    pub fn find(
        context: &Arc<Context>,
        manifest: &Manifest,
        generation: &Generation,
        oldest: u64,
        memory: &MemoryPool,
    ) -> Result<Option<Erasable>> {
        let own = manifest.versions_of(generation);
        let untagged = oldest.max(own.start)..own.end;
        let tagged = (manifest.tags.values().copied()).filter(|version| own.contains(version));
        let Some(last) = tagged.clone().chain(untagged.clone().next_back()).max() else {
            return Ok(None);
        };
        let mut erasable = Erasable {
            words: Vec::new(),
            memory: memory.reserve_bytes("erasable names", 0),
            last_version: Version::open(context, manifest, last)?,
        };
        if erasable.last_version.facts.removed > 0 {
            let words = erasable.last_version.facts.vertices.div_ceil(u64::BITS);
            let bytes = 8 * u64::from(words);
            (memory.budget()).require_bytes(bytes, "a bit for each vertex, to erase names")?;
            erasable.memory.resize(bytes);
            erasable.words = vec![0; words as usize];
            for v in erasable.last_version.removed()?.iter() {
                erasable.set(v?, true);
            }
            for version in tagged.filter(|&version| version < untagged.start.min(last)) {
                erasable.spare(&Version::open(context, manifest, version)?)?;
            }
            if !untagged.is_empty() {
                let first = Version::open(context, manifest, untagged.start)?;
                erasable.spare_changed(context, manifest, &first)?;
            }
        }
        let has_new = ![0, generation.erased].contains(&erasable.digest());
        Ok((has_new || erasable.last_version.has_later_names()).then_some(erasable))
    }

    /// Keeps the names that a version has.
    fn spare(&mut self, version: &Version) -> Result<()> {
        let removed = version.removed()?;
        for number in 0..self.words.len() as u32 {
            let mut bits = self.words[number as usize];
            while bits != 0 {
                let v = number * u64::BITS + bits.trailing_zeros();
                bits &= bits - 1;
                if v < version.facts.vertices && !removed.contains(v)? {
                    self.set(v, false);
                }
            }
        }
        Ok(())
    }

    /// Keeps the names that the versions after `first` add, remove or bring back. Each is in that version
    /// or in the one before.
    fn spare_changed(
        &mut self,
        context: &Context,
        manifest: &Manifest,
        first: &Version,
    ) -> Result<()> {
        for v in first.facts.vertices..self.last_version.facts.vertices {
            self.set(v, false);
        }
        let journal = Journal::open(&context.folder, manifest)?;
        for record in journal.records(first.offset, self.last_version.number) {
            let record = record?;
            if record.version() > first.number {
                decode_flips(record.section(Section::Removed)?, u32::MAX, |v| {
                    self.set(v, false);
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    fn set(&mut self, v: u32, is_erasable: bool) {
        if let Some(word) = self.words.get_mut((v / u64::BITS) as usize) {
            *word &= !(1 << (v % u64::BITS));
            *word |= u64::from(is_erasable) << (v % u64::BITS);
        }
    }

    #[inline]
    pub fn contains(&self, v: u32) -> bool {
        let word = self.words.get((v / u64::BITS) as usize);
        word.is_some_and(|word| word >> (v % u64::BITS) & 1 == 1)
    }

    /// A hash of its vertices; 0 if there is none.
    pub fn digest(&self) -> u64 {
        match self.words.iter().rposition(|&word| word != 0) {
            Some(last) => hash_key(bytemuck::cast_slice(&self.words[..=last]))[0] | 1,
            None => 0,
        }
    }
}
