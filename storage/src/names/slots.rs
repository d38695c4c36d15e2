//! Builds and checks the linear-probing hash table of a name file's text, out of core.
//!
//! The table is half full. [`SlotLayout`] says what a slot holds.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use spinney_base::array::prefetch;
use spinney_base::{Array, Result, parallel};

use super::bundle::BundleSize;
use super::check::require_found;
use crate::encoding::hash_text;
use crate::file::{PackedColumn, SealedWriter};
use crate::metadata::ColumnRef;
use crate::name_sort::NameSpool;
use crate::scratch::{Scratch, Spool, SpoolWriter, scatter};

/// How many entries ahead a slot is prefetched.
const AHEAD: usize = 24;

/// The first slot to try for a string that has this [`hash_text`].
#[inline]
pub fn home(hash: u64, slots: u64) -> u64 {
    ((u128::from(hash) * u128::from(slots)) >> 64) as u64
}

/// The slots to try for a string that has this [`hash_text`], in order.
#[inline]
pub fn probe_sequence(hash: u64, slots: usize) -> impl Iterator<Item = usize> {
    let first = home(hash, slots as u64) as usize;
    (first..slots).chain(0..first)
}

/// The parts of a slot, which is 0 if it is empty. Its low bits are a string's index plus one. Above them
/// is a *tag* made from the string's hash, so that a search reads few strings but the one that it is after.
/// Formats 1 and 2 have the tag 0, which suits any hash.
#[derive(Clone, Copy)]
pub struct SlotLayout {
    index_bits: u32,
}

impl SlotLayout {
    const MOST_TAG_BITS: u32 = 4;

    /// The layout in a table of so many strings.
    pub fn new(strings: u32) -> SlotLayout {
        SlotLayout {
            index_bits: u32::BITS - strings.leading_zeros(),
        }
    }

    #[inline]
    fn tag(self, hash: u64) -> u64 {
        let tags = (1 << Self::MOST_TAG_BITS.min(u32::BITS - self.index_bits)) - 1;
        // The hash's high bits choose the slot.
        (1 + ((u64::from(hash as u16) * tags) >> u16::BITS)).min(tags)
    }

    fn slot(self, index: u32, hash: u64) -> u32 {
        (self.tag(hash) << self.index_bits) as u32 | (index + 1)
    }

    /// The index of a full slot's string.
    #[inline]
    pub fn index(self, slot: u64) -> u32 {
        ((slot & ((1 << self.index_bits) - 1)) as u32).wrapping_sub(1)
    }

    /// Whether a full slot's string may have a hash.
    #[inline]
    pub fn may_have(self, slot: u64, hash: u64) -> bool {
        [0, self.tag(hash)].contains(&(slot >> self.index_bits))
    }
}

/// A string on its way to a slot.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Entry {
    home: u64,
    /// What its slot will hold.
    value: u32,
}

type Sink<'a> = dyn FnMut(&[Entry]) -> Result<()> + Send + 'a;

/// Passes some entries to a sink, a batch at a time.
type Source<'a> = Box<dyn FnOnce(&mut Sink<'_>) -> Result<()> + 'a>;

/// Appends the table of some strings to a file, and returns its place.
pub fn write(file: &mut SealedWriter, scratch: &Scratch, strings: &NameSpool) -> Result<ColumnRef> {
    let len = 2 * strings.words.len();
    let mut builder = Builder {
        scratch,
        slots: scratch.writer(),
        overflow: Vec::new(),
    };
    let source = |sink: &mut Sink<'_>| hash_all(scratch, strings, len, sink);
    builder.fill(Box::new(source), 0..len)?;
    let slots = builder.slots.finish()?;

    // What overflows the last window takes the first empty slots.
    let mut front = slots.clone().into_reader();
    let mut wrapped = Vec::new();
    while let Some(&value) = builder.overflow.last() {
        let mut slot = front.take()?;
        if slot == 0 {
            slot = value;
            builder.overflow.pop();
        }
        wrapped.push(slot);
    }
    PackedColumn::write_from(file, scratch, len, |range, out| {
        let mut values = slots.read(range.clone())?;
        let changed = wrapped.iter().skip(range.start as usize);
        for (value, &slot) in values.iter_mut().zip(changed) {
            *value = slot;
        }
        out.extend(values.into_iter().map(u64::from));
        Ok(())
    })
}

/// Hashes the strings on all threads, for a table of `slots`.
fn hash_all(scratch: &Scratch, strings: &NameSpool, slots: u64, sink: &mut Sink<'_>) -> Result<()> {
    let count = strings.words.len();
    let layout = SlotLayout::new(count as u32);
    let step = scratch.job_len::<[u64; 4]>() as u64;
    let most_text = scratch.job_len::<u8>() as u64;
    let hash = |(): &mut (), job: usize| {
        let mut start = job as u64 * step;
        let job_end = count.min(start + step);
        let mut entries = Vec::with_capacity((job_end - start) as usize);
        while start < job_end {
            let mut end = job_end;
            loop {
                let text = strings.text_range(start..end)?;
                if end == start + 1 || text.end - text.start <= most_text {
                    break;
                }
                end = start.midpoint(end);
            }
            let mut index = start as u32;
            strings.read(start..end, |name| {
                let hash = name.with_text(hash_text);
                entries.push(Entry {
                    home: home(hash, slots),
                    value: layout.slot(index, hash),
                });
                index += 1;
                Ok(())
            })?;
            start = end;
        }
        Ok(entries)
    };
    let jobs = count.div_ceil(step) as usize;
    parallel::ordered(jobs, || (), hash, |entries| sink(&entries))
}

/// Fills the table from front to back, a window at a time.
struct Builder<'a> {
    scratch: &'a Scratch,
    slots: SpoolWriter<u32>,
    /// The values that probed past the end of the windows so far.
    overflow: Vec<u32>,
}

impl Builder<'_> {
    /// Appends a range of slots, given the entries whose home is there.
    fn fill(&mut self, source: Source<'_>, range: Range<u64>) -> Result<()> {
        let len = range.end - range.start;
        let window = (self.scratch.memory / 2 / size_of::<u32>()).max(1) as u64;
        if len <= window {
            return self.fill_window(source, range);
        }
        // Widths are powers of two, so a shift finds the part.
        let least_width = len.div_ceil(self.scratch.fan_out() as u64);
        let shift = window.ilog2().max(least_width.next_power_of_two().ilog2());
        let mut writers = self.scratch.writers(len.div_ceil(1 << shift) as usize);
        source(&mut |entries| {
            entries.iter().try_for_each(|&entry| {
                writers[((entry.home - range.start) >> shift) as usize].push(entry)
            })
        })?;
        let parts = writers
            .into_iter()
            .map(SpoolWriter::finish)
            .collect::<Result<Vec<Spool<Entry>>>>()?;
        for (part, start) in parts.into_iter().zip(range.clone().step_by(1 << shift)) {
            let source = move |sink: &mut Sink<'_>| part.for_each_chunk(sink);
            self.fill(Box::new(source), start..range.end.min(start + (1 << shift)))?;
        }
        Ok(())
    }

    fn fill_window(&mut self, source: Source<'_>, range: Range<u64>) -> Result<()> {
        let mut slots = Array::<u32>::zeroed((range.end - range.start) as usize);
        let overflow = &mut self.overflow;
        let carried = overflow.len().min(slots.len());
        slots[..carried].copy_from_slice(overflow.drain(..carried).as_slice());
        let place = |entry: &Entry| (entry.home - range.start) as usize;
        source(&mut |entries| {
            for (i, entry) in entries.iter().enumerate() {
                if let Some(ahead) = entries.get(i + AHEAD) {
                    prefetch(&slots, place(ahead));
                }
                match slots[place(entry)..].iter_mut().find(|slot| **slot == 0) {
                    Some(slot) => *slot = entry.value,
                    None => overflow.push(entry.value),
                }
            }
            Ok(())
        })?;
        self.slots.extend(&slots)
    }
}

/// Where a string is in the table.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Placement {
    slot: u64,
    /// What the slot holds.
    value: u32,
    /// The full slots in a row that end with this one; 0 for a string that is in no slot.
    run: u32,
}

impl Placement {
    /// Whether a search for `text` in a table of `slots` gets here before it meets an empty slot, and
    /// accepts the tag.
    pub fn is_reached_by(self, text: &str, slots: u64, layout: SlotLayout) -> bool {
        let hash = hash_text(text);
        let home = home(hash, slots);
        let wrap = if self.slot < home { slots } else { 0 };
        self.slot + wrap - home < u64::from(self.run) && layout.may_have(self.value.into(), hash)
    }
}

/// A full slot.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FullSlot {
    index: u32,
    placement: Placement,
}

/// The placement of each of `count` strings.
pub fn placements(scratch: &Scratch, slots: &PackedColumn, count: u32) -> Result<Spool<Placement>> {
    let size = BundleSize::within(scratch);
    let mut full = scratch.writer();
    let mut run = last_run(slots, size)?;
    let mut values = Vec::new();
    for piece in size.pieces(0..slots.len() as u64) {
        values.clear();
        slots.read_range(piece.clone(), &mut values)?;
        for (&value, slot) in values.iter().zip(piece) {
            if value == 0 {
                run = 0;
                continue;
            }
            let index = SlotLayout::new(count).index(value);
            require_found(index < count && value <= u32::MAX.into())?;
            run = run.saturating_add(1);
            full.push(FullSlot {
                index,
                placement: Placement {
                    slot,
                    value: value as u32,
                    run,
                },
            })?;
        }
    }
    scatter(
        scratch,
        full.finish()?,
        count.into(),
        Placement::zeroed(),
        |full| full.index,
        |cell, full| *cell = full.placement,
    )
}

/// The full slots in a row at the table's end, from which a search wraps to the front.
fn last_run(slots: &PackedColumn, size: BundleSize) -> Result<u32> {
    let len = slots.len() as u64;
    let mut end = len;
    let mut values = Vec::new();
    while end > 0 {
        let start = end.saturating_sub(size.names());
        values.clear();
        slots.read_range(start..end, &mut values)?;
        if let Some(empty) = values.iter().rposition(|&value| value == 0) {
            end = start + empty as u64 + 1;
            break;
        }
        end = start;
    }
    Ok(u32::try_from(len - end).unwrap_or(u32::MAX))
}
