//! A stack whose lower part waits in spools.

use bytemuck::Pod;
use spinney_base::Result;

use super::space::Scratch;
use super::spool::Spool;

/// A stack that holds no more than two extents of its items in memory.
pub struct Stack<T> {
    scratch: Scratch,
    /// It is empty only if the stack is.
    top: Vec<T>,
    below: Vec<Spool<T>>,
    /// The items in each of those.
    spool_len: usize,
}

impl<T: Pod + Send + Sync> Stack<T> {
    /// An empty stack.
    pub fn new(scratch: &Scratch) -> Self {
        Stack {
            scratch: scratch.clone(),
            top: Vec::new(),
            below: Vec::new(),
            spool_len: (scratch.space.settings.extent_bytes / size_of::<T>()).max(1),
        }
    }

    /// Adds an item.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        if self.top.len() == 2 * self.spool_len {
            self.below
                .push(self.scratch.spool(&self.top[..self.spool_len])?);
            self.top.drain(..self.spool_len);
        }
        self.top.push(item);
        Ok(())
    }

    /// The last item.
    #[inline]
    pub fn last_mut(&mut self) -> Option<&mut T> {
        self.top.last_mut()
    }

    /// Takes the last item, if it passes a test.
    #[inline]
    pub fn pop_if(&mut self, test: impl FnOnce(&mut T) -> bool) -> Result<Option<T>> {
        let item = self.top.pop_if(test);
        if self.top.is_empty()
            && let Some(spool) = self.below.pop()
        {
            self.top = spool.read(0..spool.len())?;
        }
        Ok(item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::space::tests::tiny_scratch;

    #[test]
    fn it_gives_back_what_a_vector_would() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut stack = Stack::new(&tiny_scratch(0));
        let mut expected = Vec::new();
        for step in 0..6000u64 {
            if rng.u64(..6000) > step {
                stack.push(step).unwrap();
                expected.push(step);
            } else {
                assert_eq!(stack.pop_if(|_| true).unwrap(), expected.pop());
            }
            assert_eq!(stack.last_mut(), expected.last_mut());
        }
    }
}
