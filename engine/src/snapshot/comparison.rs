//! Two versions in one numbering of their vertices, ready to be compared.
//!
//! In one generation vertices keep their indexes, so the newer version's names serve both. Versions of
//! different generations are renumbered by the names that either has, which takes a pass over both.

use std::borrow::Cow;

use spinney_base::{ErrorKind, Result, error};
use spinney_formats::output::Syntax;
use spinney_storage::commit::read_manifest;
use spinney_storage::edges::EdgeSet;
use spinney_storage::multiset::Copies;
use spinney_storage::name_sort::merge;
use spinney_storage::names::{NameFile, VertexNames};
use spinney_storage::scratch::{Scratch, Spool, gather};

use super::rows::RowWriter;
use super::view::Snapshot;
use crate::external::SpooledNameOrder;
use crate::external::columns::spread;
use crate::generation::{PresentVertices, Renumbering};
use crate::output::Output;
use crate::runtime::Workspace;
use crate::version;

/// One of the two versions.
pub(super) struct Side<'a> {
    pub snapshot: &'a Snapshot,
    /// `None` if its own indexes are the common ones.
    renumbering: Option<Renumbering>,
}

pub(super) struct Comparison<'a> {
    pub from: Side<'a>,
    pub to: Side<'a>,
    pub newer: &'a Snapshot,
    /// The names that either has, if they are of different generations.
    united_names: Option<VertexNames>,
    /// A workspace beside the changes of both.
    pub work: Workspace<'a>,
}

impl<'a> Comparison<'a> {
    /// The older of two versions and then the newer, unless they cannot be compared.
    pub fn by_age(from: &'a Snapshot, to: &'a Snapshot) -> Result<[&'a Snapshot; 2]> {
        let refuse = |message| Err(error::new(ErrorKind::Unsupported, message));
        let context = from.context();
        let home = |snapshot: &Snapshot| {
            let path = snapshot.context().folder.path();
            path.canonicalize().unwrap_or_else(|_| path.into())
        };
        if home(from) != home(to) {
            return refuse("only versions of one store can be compared");
        }
        let mut by_age = [to, from];
        by_age.sort_by_key(|snapshot| (snapshot.version(), snapshot.is_what_if()));
        let [older, _] = by_age;
        if older.is_what_if() {
            return refuse("a what-if can be compared only with its own version or an earlier one");
        }
        let [old, new] = by_age.map(|snapshot| snapshot.stored().generation);
        // Names were erased after one was opened, which is harmless unless its version went too.
        if old.number == new.number && old.names != new.names {
            let number = older.version().to_string();
            version::resolve(&read_manifest(&context.folder)?, Some(&number))?;
        }
        context.budget().require(0, 0, "a difference")?;
        Ok(by_age)
    }

    pub fn new(from: &'a Snapshot, to: &'a Snapshot) -> Result<Self> {
        let context = from.context();
        let [older, newer] = Comparison::by_age(from, to)?;
        let memory = context.memory_pool();
        from.reserve_changes(&memory);
        to.reserve_changes(&memory);
        let side = |snapshot| Side {
            snapshot,
            renumbering: None,
        };
        let mut comparison = Comparison {
            from: side(from),
            to: side(to),
            newer,
            united_names: None,
            work: Workspace::new(context, &memory),
        };
        if older.stored().generation.number != newer.stored().generation.number {
            context.run(|| comparison.unite())?;
        }
        Ok(comparison)
    }

    /// Numbers the vertices that either side has in name order.
    fn unite(&mut self) -> Result<()> {
        let Workspace {
            context, scratch, ..
        } = &self.work;
        self.work.phase("matching names", || {
            let present = |side: &Side<'_>| {
                PresentVertices::of(scratch, side.snapshot.names()?, side.snapshot.removed()?)
            };
            let [from, to] = [present(&self.from)?, present(&self.to)?];
            let merged = merge::<u32>(scratch, vec![from.names, to.names])?;
            let file = NameFile::write_sorted(&context.folder.transient(), scratch, &merged.names)?;
            let count = file.count();
            let sides = [(&mut self.from, from.vertices), (&mut self.to, to.vertices)];
            for ((side, vertices), ranks) in sides.into_iter().zip(merged.ranks) {
                let mut vertices = vertices.into_reader();
                let placed = ranks.map(|_, rank| Ok([rank, vertices.take()?]))?;
                let old_of_new = spread(scratch, placed, count.into())?;
                let old_count = side.snapshot.vertices();
                side.renumbering = Some(Renumbering::listing(scratch, old_of_new, old_count)?);
            }
            self.united_names = Some(VertexNames::new(file, None, count));
            Ok(())
        })
    }

    /// The names of the common indexes.
    pub fn names(&self) -> Result<&VertexNames> {
        (self.united_names.as_ref()).map_or_else(|| self.newer.names(), Ok)
    }

    /// Opens the output for a log.
    pub fn open<'b>(&'b self, output: Output<'b>) -> Result<RowWriter<'b>> {
        let is_shown = |v: u32| {
            Ok(self.united_names.is_some()
                || self.from.snapshot.has(v)?
                || self.to.snapshot.has(v)?)
        };
        let has_keys = self.newer.has_keys();
        RowWriter::for_names(
            &self.work,
            self.names()?,
            has_keys,
            is_shown,
            output,
            Syntax::Words,
        )
    }

    /// In name order: every vertex, and the vertices that `by_vertex` gives for it on the two sides, or
    /// [`spinney_base::NONE`] where it is absent.
    pub fn columns(
        &self,
        by_vertex: impl Fn(&Snapshot, &Scratch) -> Result<Spool<u32>>,
    ) -> Result<[Spool<u32>; 3]> {
        self.arranged(by_vertex, Renumbering::vertex_column)
    }

    /// [`Comparison::columns`] in which the vertices that `by_vertex` gives keep their own side's indexes.
    pub fn own_columns(
        &self,
        by_vertex: impl Fn(&Snapshot, &Scratch) -> Result<Spool<u32>>,
    ) -> Result<[Spool<u32>; 3]> {
        self.arranged(by_vertex, Renumbering::column)
    }

    fn arranged(
        &self,
        by_vertex: impl Fn(&Snapshot, &Scratch) -> Result<Spool<u32>>,
        renumber: fn(&Renumbering, Spool<u32>) -> Result<Spool<u32>>,
    ) -> Result<[Spool<u32>; 3]> {
        let scratch = &self.work.scratch;
        self.work.phase("preparing the table", || {
            let names = self.names()?;
            let order = SpooledNameOrder::new(scratch, names)?;
            let column = |side: &Side<'_>| {
                let own = by_vertex(side.snapshot, scratch)?;
                order.arrange(match &side.renumbering {
                    Some(renumbering) => renumber(renumbering, own)?,
                    None => side.snapshot.where_present(scratch, own, names.count())?,
                })
            };
            Ok([order.vertices()?, column(&self.from)?, column(&self.to)?])
        })
    }
}

impl<'a> Side<'a> {
    /// The common indexes of some of its vertices.
    pub fn common(&self, scratch: &Scratch, vertices: Spool<u32>) -> Result<Spool<u32>> {
        match &self.renumbering {
            Some(renumbering) => gather(scratch, renumbering.new_of_old(), vertices),
            None => Ok(vertices),
        }
    }

    /// Its edges between the common indexes.
    pub fn edges(&self, work: &Workspace<'_>) -> Result<Cow<'a, EdgeSet>> {
        let own = self.snapshot.edges()?;
        let Some(renumbering) = &self.renumbering else {
            return Ok(Cow::Borrowed(own));
        };
        let shard = renumbering.edges(work, &work.context.folder.transient(), own)?;
        Ok(Cow::Owned(EdgeSet::from_shard(shard, renumbering.count())))
    }

    /// Their extra copies, if the store is parallel.
    pub fn copies(&self, work: &Workspace<'_>) -> Result<Option<Copies>> {
        let common = |own: &Copies| match &self.renumbering {
            Some(renumbering) => renumbering.copies(&work.context.folder.transient(), own),
            None => Ok(own.clone()),
        };
        self.snapshot.copies()?.map(common).transpose()
    }
}
