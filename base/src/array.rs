//! Big arrays on huge pages, and hints to the cache.
#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::cell::Cell;
use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicU32, AtomicU64};

use bytemuck::Pod;
use memmap2::MmapMut;
use rayon::prelude::*;

const HUGE_PAGE: usize = 2 << 20;

/// The fewest cheap items worth handing to another thread.
pub const USUAL_GRAIN: usize = 1 << 14;

thread_local! {
    static GRAIN_OF_THREAD: Cell<usize> = const { Cell::new(USUAL_GRAIN) };
}

/// The items in one job of a parallel loop.
#[inline]
pub fn grain() -> usize {
    GRAIN_OF_THREAD.get()
}

/// Sets this thread's [`grain`], so that tests split small loops too. All threads of a pool must have
/// the same, so this is for a pool's start handler.
pub fn set_grain(items: usize) {
    GRAIN_OF_THREAD.set(items.max(1));
}

/// A fixed array. A big one has its own mapping: it gets huge pages, takes memory only where it is
/// touched, and gives all of it back when dropped, which the memory cap relies on.
pub struct Array<T> {
    items: *mut [T],
    _owner: Owner,
}

#[expect(dead_code, reason = "held only to be dropped")]
enum Owner {
    Heap(Vec<u128>),
    Mapped(MmapMut),
}

// SAFETY: the array owns what `items` points to, as a `Vec` does.
unsafe impl<T: Send> Send for Array<T> {}
// SAFETY: a shared array hands out only shared references.
unsafe impl<T: Sync> Sync for Array<T> {}

impl<T: Pod + Send + Sync> Array<T> {
    /// An array of zeros.
    pub fn zeroed(len: usize) -> Self {
        let bytes = len.saturating_mul(size_of::<T>());
        if bytes < HUGE_PAGE / 8 {
            let mut heap = vec![0u128; bytes.div_ceil(16)];
            let items = &mut bytemuck::cast_slice_mut::<u128, u8>(&mut heap)[..bytes];
            return Array {
                items: bytemuck::cast_slice_mut::<u8, T>(items),
                _owner: Owner::Heap(heap),
            };
        }
        let rounded = if bytes < HUGE_PAGE {
            bytes
        } else {
            bytes.next_multiple_of(HUGE_PAGE)
        };
        let mut map = MmapMut::map_anon(rounded).unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<T>(len).unwrap_or(Layout::new::<T>()))
        });
        // Only a hint: small pages are slower and just as right.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Array {
            items: bytemuck::cast_slice_mut::<u8, T>(&mut map[..bytes]),
            _owner: Owner::Mapped(map),
        }
    }

    /// The same bytes as items of another type.
    pub fn cast<U: Pod>(mut self) -> Array<U> {
        Array {
            items: bytemuck::cast_slice_mut::<T, U>(&mut self),
            _owner: self._owner,
        }
    }

    /// The array of `item(0)`, `item(1)`, …, filled in parallel.
    pub fn from_fn(len: usize, item: impl Fn(usize) -> T + Sync) -> Self {
        let mut array = Self::zeroed(len);
        array
            .par_chunks_mut(grain())
            .enumerate()
            .for_each(|(chunk, slots)| {
                slots
                    .iter_mut()
                    .zip(chunk * grain()..)
                    .for_each(|(slot, i)| *slot = item(i));
            });
        array
    }

    /// The values that `item` gives for `0..len`, in order; a parallel compaction.
    pub fn filter_map(len: usize, item: impl Fn(usize) -> Option<T> + Sync) -> Self {
        let kept =
            |chunk: usize| (chunk * grain()..len.min((chunk + 1) * grain())).filter_map(&item);
        let counts: Vec<usize> = (0..len.div_ceil(grain()))
            .into_par_iter()
            .map(|c| kept(c).count())
            .collect();
        let mut array = Self::zeroed(counts.iter().sum());
        let mut rest = &mut array[..];
        let parts: Vec<_> = counts
            .iter()
            .filter_map(|&count| rest.split_off_mut(..count))
            .collect();
        parts
            .into_par_iter()
            .enumerate()
            .for_each(|(chunk, slots)| {
                slots
                    .iter_mut()
                    .zip(kept(chunk))
                    .for_each(|(slot, value)| *slot = value);
            });
        array
    }
}

impl<T: Pod + Send + Sync> From<&[T]> for Array<T> {
    fn from(items: &[T]) -> Self {
        Array::from_fn(items.len(), |i| items[i])
    }
}

impl<T: Pod + Send + Sync> Default for Array<T> {
    fn default() -> Self {
        Array::zeroed(0)
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` points into the owner's memory, which neither moves nor shrinks.
        unsafe { &*self.items }
    }
}

impl<T> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` makes the reference unique.
        unsafe { &mut *self.items }
    }
}

/// An [`Array`] that threads write at once.
pub struct AtomicArray<T>(Array<T>);

impl<T> AtomicArray<T> {
    /// Starts sharing an array.
    pub fn new(array: Array<T>) -> Self {
        AtomicArray(array)
    }

    /// Ends the sharing.
    pub fn into_array(self) -> Array<T> {
        self.0
    }
}

macro_rules! shared_as {
    ($plain:ty, $atomic:ty) => {
        impl Deref for AtomicArray<$plain> {
            type Target = [$atomic];

            #[inline]
            fn deref(&self) -> &[$atomic] {
                const { assert!(align_of::<$plain>() == align_of::<$atomic>()) };
                // SAFETY: the two types have one layout, the pointer allows writes, and no plain
                // reference to the items exists until `into_array` consumes `self`.
                unsafe { &*(self.0.items as *const [$atomic]) }
            }
        }
    };
}
shared_as!(u32, AtomicU32);
shared_as!(u64, AtomicU64);

/// Starts loading the front of a range of bytes. The processor follows a longer one by itself.
#[inline]
pub fn prefetch_range(bytes: &[u8], range: Range<usize>) {
    const LINE_BYTES: usize = 64;
    const MOST_BYTES: usize = 1024;
    let end = range.end.min(range.start.saturating_add(MOST_BYTES));
    for offset in (range.start..end).step_by(LINE_BYTES) {
        prefetch(bytes, offset);
    }
}

/// Starts loading `items[index]` into the cache. Any index is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has the instruction.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filter_map_keeps_its_order_across_threads() {
        let len = 10 * grain() + 7;
        let multiples = Array::filter_map(len, |i| (i % 3 == 0).then_some(i as u32));
        assert!(multiples.iter().copied().eq((0..len as u32).step_by(3)));
    }

    #[test]
    fn atomic_writes_are_in_the_array_afterwards() {
        let counts = AtomicArray::new(Array::<u32>::zeroed(2));
        (0..1000).into_par_iter().for_each(|i: usize| {
            counts[i % 2].fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        });
        assert_eq!(counts.into_array()[..], [500, 500]);
    }
}
