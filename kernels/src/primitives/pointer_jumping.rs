//! Pointer jumping: finds the root of every vertex of a forest in a logarithmic number of rounds.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;
use spinney_base::Array;
use spinney_base::array::{AtomicArray, grain};

/// Jumps that a thread takes for a vertex between two barriers.
const JUMPS: usize = 5;

/// Points every vertex of a forest at its root. A root is its own parent.
pub fn to_roots(parent: Array<u32>) -> Array<u32> {
    let up = AtomicArray::new(parent);
    let moved = AtomicBool::new(true);
    // Each round at least halves every depth, so only a cycle could outlast these.
    for _ in 0..33 {
        if !moved.swap(false, Relaxed) {
            break;
        }
        up.par_chunks(grain()).for_each(|cells| {
            for cell in cells {
                let above = |v: u32| up[v as usize].load(Relaxed);
                let start = cell.load(Relaxed);
                if above(start) != start {
                    let reached = (0..JUMPS).fold(start, |v, _| above(v));
                    cell.store(reached, Relaxed);
                    if above(reached) != reached && !moved.load(Relaxed) {
                        moved.store(true, Relaxed);
                    }
                }
            }
        });
    }
    up.into_array()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_roots_of_two_long_paths() {
        let parent = Array::from_fn(1000, |v| if v < 998 { v as u32 + 2 } else { v as u32 });
        for (v, &root) in to_roots(parent).iter().enumerate() {
            assert_eq!(root as usize, 998 + v % 2);
        }
    }
}
