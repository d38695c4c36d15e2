//! Answers single questions as JSON, and tells the quick ones from the rest. It serves the server, and
//! may change.

use spinney_base::Result;

use super::question::{self, Question};
use super::view::Snapshot;

/// What an answer takes, once its snapshot is warmed up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// A few reads.
    FewReads,
    /// A part of the version must first be built from its checkpoint and the journal.
    Journal,
    /// Perhaps a search, or a pass over the edges.
    Long,
}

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
        let asked = question::parse(&words)?;
        if !self.is_restricted() && self.effort(asked.question) == Effort::Journal {
            self.prepare(asked.question)?;
        }
        Ok(self.evaluate_named(asked)?.to_json())
    }

    /// What the answer to a line would take.
    #[doc(hidden)]
    pub fn effort_of(&self, line: &str) -> Result<Effort> {
        Ok(self.effort(question::parse(&question::words_of(line)?)?.question))
    }

    fn effort(&self, question: Question) -> Effort {
        let parts = self.parts();
        let is_built = match question {
            Question::Connected | Question::Component | Question::Size => {
                parts.components.is_built()
            }
            Question::Edge => parts.edges.is_built(),
            Question::Bridge | Question::Biconnected | Question::CutVertex => {
                if !parts.blocks.is_built() && self.facts().blocks.is_none() {
                    return Effort::Long;
                }
                parts.blocks.is_built() && parts.copies.is_built()
            }
            Question::Id => parts.components.is_built() && parts.ids.is_built(),
            Question::Find
            | Question::Bottleneck
            | Question::Path
            | Question::Route
            | Question::Neighbours
            | Question::Members => return Effort::Long,
        };
        if is_built {
            Effort::FewReads
        } else {
            Effort::Journal
        }
    }
}
