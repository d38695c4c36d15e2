//! Answers questions about one vertex or two, as values and as text.

use spinney_base::edge::undirected;
use spinney_base::{Error, ErrorKind, Name, Result, StateColumn, Weight, error};
use spinney_kernels::primitives::edge_order::NameOrder;
use spinney_storage::edges::EdgeCursor;
use spinney_storage::multiset::MultisetCursor;

use super::answer::Answer;
use super::question::{self, AskedQuestion, Question, bad_question};
use super::view::Snapshot;
use crate::version::StoredNameOrder;

impl Snapshot {
    /// The index of the vertex with this name.
    pub(super) fn vertex(&self, name: &str) -> Result<u32> {
        self.find(name)?.ok_or_else(|| self.no_such_vertex(name))
    }

    fn no_such_vertex(&self, name: &str) -> Error {
        let message = format!(
            "version {} has no vertex `{name}`; names must match exactly, so `007` is not `7`",
            self.version()
        );
        error::new(ErrorKind::NotFound, message)
    }

    /// Builds the parts that a question needs.
    pub(super) fn prepare(&self, question: Question) -> Result<()> {
        self.names()?;
        self.counts(0)?;
        match question {
            Question::Connected | Question::Component | Question::Size => {
                self.components().map(drop)
            }
            Question::Members => self.member_index().map(drop),
            Question::Id => self.components().and(self.stored_ids()).map(drop),
            Question::Find if self.ids().is_ok() => self.id_index().map(drop),
            Question::Find => Ok(()),
            Question::Edge => self.whole_edges().map(drop),
            Question::Bridge | Question::Biconnected | Question::CutVertex => {
                self.copies()?;
                self.blocks().map(drop)
            }
            Question::Bottleneck | Question::Path => self.whole_forest().map(drop),
            Question::Neighbours => self.mirror().map(drop),
            Question::Route => self.components().and(self.mirror()).map(drop),
        }
    }

    /// Answers one of the questions whose answer is true or false.
    fn holds(&self, question: Question, u: u32, v: u32, cursor: &mut EdgeCursor) -> Result<bool> {
        Ok(match question {
            Question::Edge => self.edge_cost(u, v, cursor)?.is_some(),
            Question::Bridge => {
                u != v && self.blocks()?.is_bridge(u, v)? && !self.is_doubled(u, v)?
            }
            Question::Biconnected if u == v => self.blocks()?.degree(u)? > 0,
            Question::Biconnected => self.blocks()?.shared(u, v)?.is_some(),
            Question::CutVertex => self.blocks()?.degree(u)? > 1,
            _ => self.are_connected(u, v)?,
        })
    }

    #[inline]
    pub(super) fn are_connected(&self, u: u32, v: u32) -> Result<bool> {
        if self.lacks_components() {
            return Ok(self.root_of(u)? == self.root_of(v)?);
        }
        let groups = &self.components()?.groups;
        Ok(groups.of(u)? == groups.of(v)?)
    }

    /// Whether an edge has an extra copy.
    pub(super) fn is_doubled(&self, u: u32, v: u32) -> Result<bool> {
        match self.copies()? {
            Some(copies) => MultisetCursor::default().has(copies, undirected(u, v)),
            None => Ok(false),
        }
    }

    /// Whether its components would have to be found first.
    fn lacks_components(&self) -> bool {
        self.is_restricted() && !self.parts().components.is_built()
    }

    /// The vertices of `v`'s cluster, if finding them spares it from finding all components.
    fn cluster_alone(&self, v: u32) -> Result<Option<Vec<u32>>> {
        if self.lacks_components() {
            return self.nearby_members(v);
        }
        Ok(None)
    }

    fn label_of(&self, v: u32) -> Result<Name<'_>> {
        if let Some(members) = self.cluster_alone(v)? {
            let order = StoredNameOrder(self.names()?);
            return self.name(
                members
                    .into_iter()
                    .try_fold(v, |u, w| order.smaller(u, w))?,
            );
        }
        let groups = &self.components()?.groups;
        self.name(groups.representative(groups.of(v)?)?)
    }

    pub(super) fn size_of(&self, v: u32) -> Result<u64> {
        if let Some(members) = self.cluster_alone(v)? {
            return members
                .into_iter()
                .map(|w| Ok(u64::from(self.counts(w)?)))
                .sum();
        }
        let components = self.components()?;
        Ok(components
            .shown_sizes()
            .get(components.groups.of(v)?)?
            .into())
    }

    pub(super) fn bottleneck_of(&self, u: u32, v: u32) -> Result<Option<Weight>> {
        Ok(self
            .whole_forest()?
            .bottleneck(u, v, self.limit())?
            .map(|cost| self.facts().weighting.weight(cost)))
    }

    fn holds_for(&self, question: Question, u: &str, v: &str) -> Result<bool> {
        self.holds(
            question,
            self.vertex(u)?,
            self.vertex(v)?,
            &mut EdgeCursor::default(),
        )
    }

    /// Answers a question about two vertices, or about one that is given twice.
    #[inline]
    fn evaluate(
        &self,
        question: Question,
        u: u32,
        v: u32,
        cursor: &mut EdgeCursor,
    ) -> Result<Answer<'_>> {
        Ok(match question {
            Question::Component => Answer::Label(self.label_of(u)?),
            Question::Size => Answer::Count(self.size_of(u)?),
            Question::Id => Answer::Id(self.id_of(u)?),
            Question::Bottleneck => self
                .bottleneck_of(u, v)?
                .map_or(Answer::None, Answer::Weight),
            Question::Path => Answer::of_names(self.path_names(u, v)?),
            Question::Route => Answer::of_names(self.route_names(u, v)?),
            Question::Neighbours => Answer::of_names(self.neighbours_of(u)?),
            Question::Members => Answer::of_names(self.member_names(u)?),
            _ => Answer::Truth(self.holds(question, u, v, cursor)?),
        })
    }

    /// The answer to a question, unless it has a vertex or an id that is not known.
    #[inline]
    pub(super) fn evaluate_known(
        &self,
        asked: &AskedQuestion<'_>,
        cursor: &mut EdgeCursor,
    ) -> Result<Option<Answer<'_>>> {
        if asked.question == Question::Find {
            return self.answer_for_id(asked.u);
        }
        let u = self.find(asked.u)?;
        let v = if asked.u == asked.v {
            u
        } else {
            self.find(asked.v)?
        };
        let answer = |(u, v)| self.evaluate(asked.question, u, v, cursor);
        u.zip(v).map(answer).transpose()
    }

    pub(super) fn evaluate_named(&self, asked: AskedQuestion<'_>) -> Result<Answer<'_>> {
        match self.evaluate_known(&asked, &mut EdgeCursor::default())? {
            Some(answer) => Ok(answer),
            None if asked.question == Question::Find => Err(self.no_such_id(asked.u)),
            None => Err(self
                .vertex(asked.u)
                .err()
                .unwrap_or_else(|| self.no_such_vertex(asked.v))),
        }
    }

    /// [`Snapshot::answer_to`] that gives `None` for a vertex or an id that is not known.
    #[doc(hidden)]
    pub fn answer_if_known(
        &self,
        question: Question,
        u: &str,
        v: &str,
    ) -> Result<Option<Answer<'_>>> {
        self.evaluate_known(
            &AskedQuestion { question, u, v },
            &mut EdgeCursor::default(),
        )
    }

    /// Answers a question about `u` and `v`, or about `u` if it is given twice. It serves the Python package,
    /// and may change.
    #[doc(hidden)]
    pub fn answer_to(&self, question: Question, u: &str, v: &str) -> Result<Answer<'_>> {
        self.evaluate_named(AskedQuestion { question, u, v })
    }

    /// The names along the forest's path, or none if there is no path.
    fn path_names(&self, u: u32, v: u32) -> Result<Vec<Name<'_>>> {
        let path = self
            .whole_forest()?
            .path(u, v, self.limit())?
            .unwrap_or_default();
        self.admit_list(path.len() as u64, "`forest`")?;
        path.into_iter().map(|v| self.name(v)).collect()
    }

    /// Refuses an answer of so many names, if lists are limited. `table` has what it would have said.
    pub(super) fn admit_list(&self, names: u64, table: &str) -> Result<()> {
        match self.context().options.most_listed {
            Some(most) if names > most => Err(bad_question(format_args!(
                "the answer would list {names} names, and the limit is {most}; export {table}"
            ))),
            _ => Ok(()),
        }
    }

    /// Answers a question given as words, such as `["connected", "ann", "bo"]`, or as one line.
    pub fn ask(&self, words: &[impl AsRef<str>]) -> Result<String> {
        let words: Vec<String> = match words {
            [line] => question::words_of(line.as_ref())?,
            _ => words.iter().map(|word| word.as_ref().to_owned()).collect(),
        };
        let mut text = Vec::new();
        self.evaluate_named(question::parse(&words)?)?
            .write_text(&mut text);
        Ok(String::from_utf8_lossy(&text).into_owned())
    }

    /// Whether there is a vertex of this name.
    pub fn has_vertex(&self, name: &str) -> Result<bool> {
        Ok(self.find(name)?.is_some())
    }

    /// Whether a path joins two vertices.
    pub fn connected(&self, u: &str, v: &str) -> Result<bool> {
        self.holds_for(Question::Connected, u, v)
    }

    /// Whether an edge joins two vertices.
    pub fn has_edge(&self, u: &str, v: &str) -> Result<bool> {
        self.holds_for(Question::Edge, u, v)
    }

    /// Whether an edge joins two vertices, and nothing else does.
    pub fn is_bridge(&self, u: &str, v: &str) -> Result<bool> {
        self.holds_for(Question::Bridge, u, v)
    }

    /// Whether two vertices share a block.
    pub fn biconnected(&self, u: &str, v: &str) -> Result<bool> {
        self.holds_for(Question::Biconnected, u, v)
    }

    /// Whether removing a vertex would split its component.
    pub fn is_cut_vertex(&self, v: &str) -> Result<bool> {
        self.holds_for(Question::CutVertex, v, v)
    }

    /// The label of a vertex's component, which is its smallest name.
    pub fn component(&self, v: &str) -> Result<String> {
        Ok(self.label_of(self.vertex(v)?)?.to_string())
    }

    /// The number of vertices in a vertex's component. Keys do not count.
    pub fn component_size(&self, v: &str) -> Result<u64> {
        self.size_of(self.vertex(v)?)
    }

    /// The worst weight on the minimum spanning forest's path between two vertices, which is the
    /// threshold at which they join. `None` if they are apart, or are one vertex.
    pub fn bottleneck(&self, u: &str, v: &str) -> Result<Option<Weight>> {
        self.bottleneck_of(self.vertex(u)?, self.vertex(v)?)
    }

    /// The names along the forest's path from `u` to `v`, or `None` if they are apart.
    pub fn path(&self, u: &str, v: &str) -> Result<Option<Vec<String>>> {
        let names = self.path_names(self.vertex(u)?, self.vertex(v)?)?;
        Ok((!names.is_empty()).then(|| names.iter().map(Name::to_string).collect()))
    }
}
