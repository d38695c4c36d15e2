//! A snapshot's questions, with names of the caller's own type.

use std::any::type_name;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use spinney_base::{ErrorKind, Result, Weight, error};

use super::view::Snapshot;

/// A snapshot whose vertices are named by values of `N`, such as `u64`, from [`Snapshot::typed`].
///
/// A value names the vertex that its text does. An answer with a name that is no `N` is an error.
pub struct TypedSnapshot<N> {
    snapshot: Snapshot,
    name_type: PhantomData<fn(N) -> N>,
}

impl Snapshot {
    /// The same version, for questions with names of another type than text.
    pub fn typed<N: Display + FromStr>(&self) -> TypedSnapshot<N> {
        TypedSnapshot {
            snapshot: self.clone(),
            name_type: PhantomData,
        }
    }
}

/// The value whose text this is. `007` is no integer here, since it names another vertex than `7`.
pub(super) fn parse_exactly<N: Display + FromStr>(text: &str) -> Option<N> {
    text.parse()
        .ok()
        .filter(|value: &N| value.to_string() == text)
}

fn parse_name<N: Display + FromStr>(name: String) -> Result<N> {
    parse_exactly(&name).ok_or_else(|| {
        let message = format!(
            "the name `{name}` is no {}; ask with text instead",
            type_name::<N>()
        );
        error::new(ErrorKind::Input, message)
    })
}

fn parse_names<N: Display + FromStr>(names: Vec<String>) -> Result<Vec<N>> {
    names.into_iter().map(parse_name).collect()
}

impl<N: Display + FromStr> TypedSnapshot<N> {
    /// As [`Snapshot::has_vertex`].
    pub fn has_vertex(&self, v: N) -> Result<bool> {
        self.snapshot.has_vertex(&v.to_string())
    }

    /// As [`Snapshot::connected`].
    pub fn connected(&self, u: N, v: N) -> Result<bool> {
        self.snapshot.connected(&u.to_string(), &v.to_string())
    }

    /// As [`Snapshot::has_edge`].
    pub fn has_edge(&self, u: N, v: N) -> Result<bool> {
        self.snapshot.has_edge(&u.to_string(), &v.to_string())
    }

    /// As [`Snapshot::is_bridge`].
    pub fn is_bridge(&self, u: N, v: N) -> Result<bool> {
        self.snapshot.is_bridge(&u.to_string(), &v.to_string())
    }

    /// As [`Snapshot::biconnected`].
    pub fn biconnected(&self, u: N, v: N) -> Result<bool> {
        self.snapshot.biconnected(&u.to_string(), &v.to_string())
    }

    /// As [`Snapshot::is_cut_vertex`].
    pub fn is_cut_vertex(&self, v: N) -> Result<bool> {
        self.snapshot.is_cut_vertex(&v.to_string())
    }

    /// As [`Snapshot::component`].
    pub fn component(&self, v: N) -> Result<N> {
        parse_name(self.snapshot.component(&v.to_string())?)
    }

    /// As [`Snapshot::id`].
    pub fn id(&self, v: N) -> Result<i64> {
        self.snapshot.id(&v.to_string())
    }

    /// As [`Snapshot::find_id`].
    pub fn find_id(&self, id: i64) -> Result<Option<N>> {
        self.snapshot.find_id(id)?.map(parse_name).transpose()
    }

    /// As [`Snapshot::component_size`].
    pub fn component_size(&self, v: N) -> Result<u64> {
        self.snapshot.component_size(&v.to_string())
    }

    /// As [`Snapshot::members`].
    pub fn members(&self, v: N) -> Result<Vec<N>> {
        parse_names(self.snapshot.members(&v.to_string())?)
    }

    /// As [`Snapshot::neighbours`].
    pub fn neighbours(&self, v: N) -> Result<Vec<N>> {
        parse_names(self.snapshot.neighbours(&v.to_string())?)
    }

    /// As [`Snapshot::bottleneck`].
    pub fn bottleneck(&self, u: N, v: N) -> Result<Option<Weight>> {
        self.snapshot.bottleneck(&u.to_string(), &v.to_string())
    }

    /// As [`Snapshot::route`].
    pub fn route(&self, u: N, v: N) -> Result<Option<Vec<N>>> {
        let names = self.snapshot.route(&u.to_string(), &v.to_string())?;
        names.map(parse_names).transpose()
    }

    /// As [`Snapshot::path`].
    pub fn path(&self, u: N, v: N) -> Result<Option<Vec<N>>> {
        self.snapshot
            .path(&u.to_string(), &v.to_string())?
            .map(parse_names)
            .transpose()
    }
}

impl<N> fmt::Debug for TypedSnapshot<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedSnapshot")
            .field(&self.snapshot)
            .finish()
    }
}
