//! A list that grows without moving its items, and takes huge pages once it is long.

use bytemuck::Pod;
use spinney_base::Array;

/// The items in the first slab.
const FIRST_LEN: usize = 32;

/// Items in slabs, each twice as long as the one before. Only the part that is used takes memory.
pub struct Slabs<T> {
    slabs: Vec<Array<T>>,
    len: usize,
}

impl<T> Default for Slabs<T> {
    fn default() -> Self {
        Slabs {
            slabs: Vec::new(),
            len: 0,
        }
    }
}

/// The slab that holds an item, and the item's place in it.
#[inline]
fn locate(index: usize) -> (usize, usize) {
    let bits = (index + FIRST_LEN).ilog2();
    let slab = bits - FIRST_LEN.ilog2();
    (slab as usize, index + FIRST_LEN - (1 << bits))
}

impl<T: Pod + Send + Sync> Slabs<T> {
    /// Appends an item of zeros, and returns its index.
    pub fn push_zeroed(&mut self) -> usize {
        if locate(self.len).0 == self.slabs.len() {
            self.slabs
                .push(Array::zeroed(FIRST_LEN << self.slabs.len()));
        }
        self.len += 1;
        self.len - 1
    }

    #[inline]
    pub fn get(&self, index: usize) -> &T {
        let (slab, place) = locate(index);
        &self.slabs[slab][place]
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        let (slab, place) = locate(index);
        &mut self.slabs[slab][place]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_has_its_own_place() {
        let mut slabs = Slabs::<usize>::default();
        for number in 0..1000 {
            assert_eq!(slabs.push_zeroed(), number);
            *slabs.get_mut(number) += number;
        }
        assert!((0..1000).all(|number| *slabs.get(number) == number));
    }
}
