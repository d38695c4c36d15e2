//! A value that is built when it is first needed.

use std::sync::OnceLock;

use spinney_base::Result;

/// A part of a version, built when it is first needed.
pub struct Lazy<T>(OnceLock<T>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Lazy(OnceLock::new())
    }
}

impl<T> Lazy<T> {
    /// A part that is built already, unless it is `None`.
    pub fn given(part: impl Into<Option<T>>) -> Self {
        Lazy(part.into().map_or_else(OnceLock::new, OnceLock::from))
    }

    /// Takes the part away, if it is built.
    pub fn take(&mut self) -> Option<T> {
        self.0.take()
    }

    pub fn is_built(&self) -> bool {
        self.0.get().is_some()
    }

    /// Threads that race each build the part: waiting could deadlock a pool that the builder needs.
    #[inline]
    pub fn get(&self, build: impl FnOnce() -> Result<T>) -> Result<&T> {
        match self.0.get() {
            Some(part) => Ok(part),
            None => build().map(|part| self.0.get_or_init(|| part)),
        }
    }
}
