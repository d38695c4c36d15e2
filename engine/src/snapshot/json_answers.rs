//! Answers single questions as JSON, and tells the quick ones from the rest. It serves the server, and
//! may change.

use spinney_base::Result;

use super::question::{self, Question};
use super::view::Snapshot;

impl Snapshot {
    /// Builds the parts that questions about components need.
    #[doc(hidden)]
    pub fn warm_up(&self) -> Result<()> {
        self.prepare(Question::Connected)
    }

    /// The answer to a line.
    #[doc(hidden)]
    pub fn ask_json(&self, line: &str) -> Result<String> {
        let words = question::words_of(line)?;
        Ok(self.evaluate_named(question::parse(&words)?)?.to_json())
    }

    /// The same after [`Snapshot::warm_up`], or `None` unless it takes only a few reads.
    #[doc(hidden)]
    pub fn ask_json_at_once(&self, line: &str) -> Result<Option<String>> {
        let words = question::words_of(line)?;
        let asked = question::parse(&words)?;
        let parts = self.parts();
        let is_quick = match asked.question {
            Question::Connected | Question::Component | Question::Size => {
                parts.components.is_built()
            }
            Question::Edge => parts.edges.is_built(),
            Question::Bridge => parts.blocks.is_built() && parts.copies.is_built(),
            Question::Biconnected | Question::CutVertex => parts.blocks.is_built(),
            Question::Id => parts.components.is_built() && parts.ids.is_built(),
            Question::Find
            | Question::Bottleneck
            | Question::Path
            | Question::Route
            | Question::Neighbours
            | Question::Members => false,
        };
        let answer = is_quick.then(|| self.evaluate_named(asked)).transpose()?;
        Ok(answer.map(|answer| answer.to_json()))
    }
}
