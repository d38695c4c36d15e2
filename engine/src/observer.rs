//! The callback by which a caller hears notes and progress, and stops the work.

use spinney_base::Spelling;

/// What a phase's progress counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Bytes.
    Bytes,
    /// Edges or rows.
    Edges,
}

/// Hears what the engine is doing. Any thread may call it.
pub trait Observer: Send + Sync {
    /// Something worth knowing, such as how a file was read.
    fn note(&self, _text: &str) {}

    /// Something that may not be what was meant.
    fn warn(&self, _text: &str) {}

    /// How notes and warnings should name options. [`crate::Error::message`] does the same for errors.
    fn spelling(&self) -> Spelling {
        Spelling::Rust
    }

    /// A phase starts, perhaps inside another.
    fn begin(&self, _phase: &str, _total: Option<u64>, _unit: Unit) {}

    /// The innermost phase has done this much more.
    fn advance(&self, _amount: u64) {}

    /// The innermost phase ends.
    fn end(&self) {}

    /// Whether to stop soon, with [`crate::ErrorKind::Interrupted`]. Nothing committed is lost.
    fn interrupted(&self) -> bool {
        false
    }
}
