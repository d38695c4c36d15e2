//! A batch of updates that a program builds.

use std::fmt::Display;

use spinney_base::records::RememberedColumns;
use spinney_base::{Error, ErrorKind, Time, TimeSpan, Weight, error};
use spinney_formats::log::{Action, Update, Updates};

/// Updates that become one version. They take effect in order, all or none.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(super) updates: Updates,
    pub(super) window: Option<TimeSpan>,
    /// The columns of the tables of records that updates were read from.
    pub(super) tables: Vec<RememberedColumns>,
    /// The time of the updates that are added next.
    time: Option<Time>,
}

impl Batch {
    /// An empty batch.
    pub fn new() -> Batch {
        Batch::default()
    }

    /// The error for one of a batch's updates.
    pub(super) fn blame(number: u64, cause: String) -> Error {
        error::new(
            ErrorKind::Input,
            format_args!("update {number} of the batch: {cause}"),
        )
    }

    fn push(&mut self, action: Action, ends: [&str; 2], weight: Option<Weight>) -> &mut Batch {
        let line = self.updates.count() as u64 + 1;
        self.updates.push(Update {
            action,
            ends,
            weight,
            time: self.time,
            line,
        });
        self
    }

    /// Adds an edge to an unweighted store, and its ends if they are new. In a store of parallel
    /// edges it adds one more.
    pub fn insert(&mut self, u: &str, v: &str) -> &mut Batch {
        self.push(Action::Set, [u, v], None)
    }

    /// Gives an edge of a weighted store this weight, adding the edge and its ends if they are new.
    /// In a store of parallel edges it adds one more.
    pub fn set(&mut self, u: &str, v: &str, weight: impl Into<Weight>) -> &mut Batch {
        self.push(Action::Set, [u, v], Some(weight.into()))
    }

    /// Deletes an edge, if it is there; of parallel edges, the worst. Its ends stay.
    pub fn delete(&mut self, u: &str, v: &str) -> &mut Batch {
        self.push(Action::Delete, [u, v], None)
    }

    /// Of parallel edges, deletes one of this weight, if there is one. A simple store ignores the weight.
    pub fn delete_weighted(&mut self, u: &str, v: &str, weight: impl Into<Weight>) -> &mut Batch {
        self.push(Action::Delete, [u, v], Some(weight.into()))
    }

    /// Adds a vertex with no edge, unless it is there.
    pub fn add_vertex(&mut self, v: &str) -> &mut Batch {
        self.push(Action::AddVertex, [v, v], None)
    }

    /// Removes a vertex and all its edges, if it is there.
    pub fn remove_vertex(&mut self, v: &str) -> &mut Batch {
        self.push(Action::RemoveVertex, [v, v], None)
    }

    /// In a store of records, gives a record exactly these keys, such as `email=ann@x.org`, and adds it if it is new.
    pub fn upsert(
        &mut self,
        record: &str,
        keys: impl IntoIterator<Item: AsRef<str>>,
    ) -> &mut Batch {
        self.push(Action::Upsert, [record, record], None);
        for key in keys {
            self.insert(record, key.as_ref());
        }
        self
    }

    /// The rule that two vertices, or two records, have an edge whatever is set or deleted.
    pub fn same(&mut self, u: &str, v: &str) -> &mut Batch {
        self.push(Action::Same, [u, v], None)
    }

    /// [`Batch::same`] in a weighted store.
    pub fn same_weighted(&mut self, u: &str, v: &str, weight: impl Into<Weight>) -> &mut Batch {
        self.push(Action::Same, [u, v], Some(weight.into()))
    }

    /// The rule that two vertices are never in one component. Edges that would join them are held back.
    pub fn apart(&mut self, u: &str, v: &str) -> &mut Batch {
        self.push(Action::Apart, [u, v], None)
    }

    /// Drops the rule of two vertices, if they have one.
    pub fn forget(&mut self, u: &str, v: &str) -> &mut Batch {
        self.push(Action::Forget, [u, v], None)
    }

    /// [`Batch::insert`] for each pair. Its names may be integers, or any values with a text.
    pub fn insert_all<N: Display>(
        &mut self,
        edges: impl IntoIterator<Item = (N, N)>,
    ) -> &mut Batch {
        for (u, v) in edges {
            self.insert(&u.to_string(), &v.to_string());
        }
        self
    }

    /// [`Batch::set`] for each edge, with names as in [`Batch::insert_all`].
    pub fn set_all<N: Display, W: Into<Weight>>(
        &mut self,
        edges: impl IntoIterator<Item = (N, N, W)>,
    ) -> &mut Batch {
        for (u, v, weight) in edges {
            self.set(&u.to_string(), &v.to_string(), weight);
        }
        self
    }

    /// [`Batch::delete`] for each pair, with names as in [`Batch::insert_all`].
    pub fn delete_all<N: Display>(
        &mut self,
        edges: impl IntoIterator<Item = (N, N)>,
    ) -> &mut Batch {
        for (u, v) in edges {
            self.delete(&u.to_string(), &v.to_string());
        }
        self
    }

    /// Gives the updates that follow this time, or none.
    pub fn time(&mut self, time: impl Into<Option<Time>>) -> &mut Batch {
        self.time = time.into();
        self
    }

    /// Makes the version also lose the edges that were last set this long before its time, or longer.
    pub fn window(&mut self, window: TimeSpan) -> &mut Batch {
        self.window = Some(window);
        self
    }
}
